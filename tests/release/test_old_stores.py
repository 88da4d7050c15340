"""Each release leaves a store in stores/, which is never made again and must always open whole."""

import gzip

import pytest

from streamer.store import Store
from tests.support.release import SIMULATE, STORES, run, strict_lines, unpack_store
from tests.support.servers import Influxd

pytestmark = pytest.mark.slow


@pytest.fixture(params=sorted(STORES.iterdir()), ids=lambda folder: folder.name)
def kept(request, tmp_path):
    unpack_store(request.param, tmp_path)
    return request.param


def recorded(kept, name):
    return strict_lines(gzip.decompress((kept / f"{name}.jsonl.gz").read_bytes()).decode())


def narrowed(now, then):
    """Return `now` without the keys that were added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: narrowed(value, then[key]) for key, value in now.items() if key in then}
    return now


@pytest.mark.parametrize(
    ("name", "command"), [("results", "export --curves"), ("alerts", "alerts --all --json")]
)
def test_it_gives_all_that_it_gave_then(kept, tmp_path, name, command):
    then = recorded(kept, name)
    now = strict_lines(run(tmp_path, f"{command} --store data").stdout)
    assert len(now) == len(then) > 0
    assert list(map(narrowed, now, then)) == then


def test_it_takes_more_data_ends_its_alert_and_empties_its_outbox(kept, tmp_path):
    with Store(tmp_path / "data") as store:
        assert store.outbox.backlog()["influx"].count > 0
    run(
        tmp_path,
        f"simulate calm.ad2cp --start 2026-03-01T00:30Z --duration 600 {SIMULATE} --hm0 0.4",
    )
    with Influxd() as influx:
        replay = f"replay calm.ad2cp --config site.toml --store data --influx-url {influx.url}"
        [calm] = strict_lines(run(tmp_path, f"{replay} --json").stdout)
        points = influx.query("SELECT hm0 FROM conditions")

    results = [*recorded(kept, "results"), calm]
    assert points == [{"time": one["start"], "hm0": pytest.approx(one["hm0"])} for one in results]
    with Store(tmp_path / "data") as store:
        states = [event.state for event in store.alert_events() if event.name == "storm"]
        assert states == ["firing", "resolved"]
        assert store.outbox.backlog() == {}
