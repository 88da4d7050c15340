"""What a site's learner starts from: the stored results, and an earlier survey."""

from datetime import UTC, datetime

from processors.site import history
from processors.site.learner import SiteLearner
from processors.site.options import SiteOptions
from streamer.settings import MonitorSettings, SiteSettings
from streamer.store import Store


def site_options(site: SiteSettings) -> SiteOptions:
    return SiteOptions(
        latitude=site.latitude,
        flood_direction=site.flood_direction,
        ebb_direction=site.ebb_direction,
        cut_in_speed=site.cut_in_speed,
        speed_limit=site.speed_limit,
    )


def learner_for(
    settings: MonitorSettings, store: Store, instrument: str, stream: str, before: datetime
) -> SiteLearner:
    """Return a learner that has seen the stream's stored results that start before a time."""
    learner = SiteLearner(site_options(settings.site))
    day = history.midnight(before.timestamp())
    first, first_profile = (
        datetime.fromtimestamp(day - span, UTC) for span in (history.SPAN, history.PROFILE_SPAN)
    )
    names = [*history.COLUMNS, *(f"{name}_flag" for name in history.SCREENED)]
    profiles = store.profiles(history.PROFILE_NAMES, instrument, stream, first_profile, before)
    learner.restore(
        store.columns(names, instrument, stream, first, before),
        ((start.timestamp(), profile) for start, profile in profiles),
    )
    return learner
