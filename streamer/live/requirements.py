"""What the settings must hold for a live run, beyond being valid."""

from pathlib import Path

from processors.errors import UsageError
from streamer.links.address import parse_link
from streamer.links.base import Endpoint
from streamer.settings import MonitorSettings


def store_folder(settings: MonitorSettings) -> Path:
    if settings.store is None:
        raise UsageError('the settings name no store; add a first line such as: store = "data"')
    return settings.store


def endpoints(settings: MonitorSettings) -> list[Endpoint]:
    """Return each instrument's link, or say why the settings cannot be run."""
    if not settings.instruments:
        raise UsageError("the settings list no instrument; add [[instruments]] with a link")
    found = []
    for instrument in settings.instruments:
        if instrument.link is None:
            raise UsageError(f"the instrument {instrument.name} has no link")
        address = parse_link(instrument.link)
        if address.scheme == "file" and settings.store:
            raw = settings.store.resolve() / "raw"
            if Path(address.path).resolve().is_relative_to(raw):
                raise UsageError(f"the instrument {instrument.name} would watch its own archive")
        found.append(Endpoint(settings.site.name, instrument.name, address))
    return found
