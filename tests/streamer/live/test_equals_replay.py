"""Whatever happens on the way, the monitor ends with the results and alerts of a replay."""

import os
import random
import select
import signal

import pytest

from tests.support.influx_proxy import InfluxProxy
from tests.support.live import DataPort, Site, bursts, pieces, publish, stream, subscribed
from tests.support.servers import Influxd, Mosquitto, wait_until

pytestmark = pytest.mark.slow

SMALL_FILES = {"rotate_mb": 0.03}


def connections(monitor):
    return monitor.stations[0].supervisor.connections


def test_the_stream_has_alerts_to_compare(tmp_path):
    results, alerts = Site(tmp_path, "tcp://127.0.0.1:1").replayed(stream())
    assert len(results) == 6
    assert [a["state"] for a in alerts if a["name"] == "fast"] == ["firing", "resolved"] * 2


def test_a_real_recording_through_a_socket_reaches_influxdb_as_its_replay(tmp_path, shared):
    recording = shared / "real" / "AWAC_test01.wpr"
    with Influxd() as influxd, DataPort() as port:
        influx = {"url": influxd.url, "bucket": "overfall"}
        site = Site(tmp_path, port.url, {"window": 600}, influx=influx)
        expected = site.replayed(recording)
        # The last window is cut short, and would close only when it should have ended.
        closed = expected[0][:-1]
        with site.process() as process:
            for piece in pieces(recording.read_bytes(), 1460):
                port.send(piece)
            wait_until(lambda: len(influxd.query("SELECT * FROM conditions")) == len(closed))
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
        rows = influxd.query("SELECT * FROM conditions")
    assert site.history()[0] == closed
    assert [(row["time"], row["speed"]) for row in rows] == [
        (result["start"], result["speed"]) for result in closed
    ]
    assert sum(row["speed"] is not None for row in rows) >= 4
    assert port.heard == b""


@pytest.mark.parametrize("model", ["signature", "workhorse", "awac", "vector"])
def test_a_link_cut_in_mid_record(tmp_path, model):
    data = stream(model)
    with DataPort() as port:
        site = Site(tmp_path, port.url, archive={"rotate_mb": len(data) / 8e6})
        with site.monitor():
            sent = 0
            for count, piece in enumerate(pieces(data, len(data) // 3 + 7), 1):
                port.send(piece)
                port.cut()
                sent += len(piece)
                wait_until(lambda sent=sent: site.archived() == sent)
                wait_until(lambda count=count: len(list(site.store.rglob("*.raw"))) > count)
            site.assert_reaches(site.replayed(data))
    files = sorted((site.store / "raw/adcp").glob("*.raw"))
    assert site.replayed(files[0].parent) == site.history()
    # A file from the middle of the stream can be read alone.
    alone = site.replayed(files[1])[0]
    assert any(result in [r["speed"] for r in site.history()[0]] for result in speeds(alone))


def speeds(results):
    return [result["speed"] for result in results if result["speed"] is not None]


def test_kill_9_in_mid_record_on_a_socket(tmp_path):
    # An AWAC's samples mean nothing without its configuration, and carry no times.
    data, chance = stream("awac"), random.Random(1)
    moments = sorted(chance.sample(range(1000, len(data)), 3))
    with DataPort() as port:
        site = Site(tmp_path, port.url, archive={"rotate_mb": 0.005})
        for start, end in zip([0, *moments], [*moments, len(data)], strict=True):
            with site.process():
                port.accept()
                port.send(data[start:end])
                wait_until(lambda end=end: site.archived() == end)
                if end == len(data):
                    site.assert_reaches(site.replayed(data))


def test_kill_9_at_random_moments_while_messages_pour_in(tmp_path):
    data, chance = stream(), random.Random(2)
    with Mosquitto() as broker, Influxd() as influxd:
        influx = {"url": influxd.url, "bucket": "overfall"}
        site = Site(tmp_path, f"{broker.url}/adcp/raw", archive=SMALL_FILES, influx=influx)
        expected = site.replayed(data)
        with site.process():
            wait_until(lambda: subscribed(site))
        publish(broker, pieces(data, 97))
        moments = sorted(chance.sample(range(len(data) // 2), 2))
        for reached in (
            *(lambda moment=moment: site.archived() > moment for moment in moments),
            lambda: len(site.history()[0]) >= 2,
        ):
            with site.process():
                wait_until(reached)
        with site.process():
            site.assert_reaches(expected)
            wait_until(lambda: len(influxd.query("SELECT speed FROM conditions")) == 6)
        assert site.archived() == len(data)
        assert [row["speed"] for row in influxd.query("SELECT speed FROM conditions")] == speeds(
            expected[0]
        )


def test_the_broker_restarts_and_messages_come_while_the_monitor_is_down(tmp_path):
    data = stream("vector")
    first, second, third = (pieces(part, 211) for part in pieces(data, len(data) // 3 + 1))
    with Mosquitto() as broker:
        site = Site(tmp_path, f"{broker.url}/adcp/raw")
        with site.monitor() as monitor:
            wait_until(lambda: connections(monitor))
            publish(broker, first)
            broker.stop()
            broker.start()
            publish(broker, second)
            wait_until(lambda: connections(monitor) > 1)
        publish(broker, third)
        broker.stop()
        broker.start()
        with site.monitor():
            site.assert_reaches(site.replayed(data))


def test_a_publisher_repeats_itself_in_mid_record(tmp_path):
    data = stream("awac")
    parts = pieces(data, 1001)
    with Mosquitto() as broker:
        site = Site(tmp_path, f"{broker.url}/adcp/raw")
        with site.monitor() as monitor:
            wait_until(lambda: connections(monitor))
            publish(broker, parts[:4] + parts[3:12] + parts[7:])
            site.assert_reaches(site.replayed(data))
    assert site.archived() == len(data)


def test_a_serial_line_across_a_restart(tmp_path):
    data = stream("vector")
    instrument, port = os.openpty()
    site = Site(tmp_path, f"serial://{os.ttyname(port)}?baud=115200")
    try:
        sent = 0
        for half in pieces(data, len(data) // 2 + 5):
            with site.monitor() as monitor:
                wait_until(lambda monitor=monitor: connections(monitor))
                for piece in pieces(half, 1000):
                    sent += os.write(instrument, piece)
                wait_until(lambda sent=sent: site.archived() == sent)
                if sent == len(data):
                    site.assert_reaches(site.replayed(data))
        assert select.select([instrument], [], [], 0)[0] == [], "something was written to it"
    finally:
        os.close(instrument)
        os.close(port)


def test_a_watched_folder_across_a_restart(tmp_path):
    data = stream("workhorse")
    (tmp_path / "in").mkdir()
    site = Site(tmp_path, "file://in")
    first, second, third = pieces(data, len(data) // 3 + 11)
    (tmp_path / "in/a.000").write_bytes(first)
    with site.monitor():
        wait_until(lambda: site.archived() == len(first))
    (tmp_path / "in/a.000").write_bytes(first + second)
    (tmp_path / "in/b.000").write_bytes(third)
    with site.monitor():
        site.assert_reaches(site.replayed(data))
    assert site.archived() == len(data)


@pytest.mark.parametrize("model", ["signature", "workhorse"])
def test_bursts_are_windows_across_a_restart(tmp_path, model):
    data = stream(model, interval=600)
    with DataPort() as port:
        site = Site(tmp_path, port.url, {"window": None}, archive=SMALL_FILES)
        with site.monitor():
            port.send(data[: len(data) * 3 // 5])
            wait_until(lambda: len(site.history()[0]) >= 3)
            wait_until(lambda: site.archived() == len(data) * 3 // 5)
        port.cut()
        with site.monitor() as monitor:
            port.send(data[len(data) * 3 // 5 :])
            site.assert_reaches(site.replayed(data))
            # The pause between bursts is neither stale data nor a jump of the clock.
            assert monitor.stations[0].scanner.timing.pause == pytest.approx(480, abs=1)
    assert site.events("clock_jump") == []


@pytest.mark.parametrize("name", ["nortec_awac.nmea", "signature-in-air.nmea"])
def test_telemetry_a_line_to_a_message(tmp_path, shared, name):
    lines = (shared / "real" / name).read_bytes().splitlines(keepends=True)[:400]
    with Mosquitto() as broker:
        site = Site(tmp_path, f"{broker.url}/adcp/raw", {"window": 1}, archive={"rotate_mb": 0.01})
        with site.monitor() as monitor:
            wait_until(lambda: connections(monitor))
            publish(broker, lines)
            site.assert_reaches(site.replayed(b"".join(lines)))
    assert site.archived() == sum(map(len, lines))


def test_late_data_revise_a_result_even_after_a_restart(tmp_path):
    recordings = bursts()
    parts = [data for _, data in recordings[1].pieces(30)]
    early = [recordings[0].configuration, recordings[0].data, parts[0], *parts[2:]]
    early = b"".join(early + [recording.data for recording in recordings[2:]])
    with DataPort() as port:
        site = Site(tmp_path, port.url, archive=SMALL_FILES)
        with site.monitor():
            port.send(early)
            site.assert_reaches(site.replayed(early))
        assert site.history()[0][1]["pings"] == 180
        port.cut()
        with site.monitor():
            port.send(parts[1] + recordings[-1].data)
            site.assert_reaches(site.replayed(stream()))


def test_influxdb_is_down_for_the_whole_run_and_then_answers_with_errors(tmp_path):
    with Influxd() as influxd, InfluxProxy(influxd) as proxy, DataPort() as port:
        site = Site(tmp_path, port.url, influx={"url": proxy.url, "bucket": "overfall"})
        results, alerts = expected = site.replayed(stream())
        proxy.fail(503)
        with site.monitor() as monitor:
            port.send(stream())
            site.assert_reaches(expected)
            wait_until(lambda: monitor.values[""]["sink_backlog_s"] > 0)
            assert any("influx" in problem for problem in monitor.health()["problems"])
        for status in (400, 401, 413, 429, 500):
            proxy.fail(status)
            asked = len(proxy.requests)
            with site.monitor():
                wait_until(lambda asked=asked: len(proxy.requests) > asked + 1)
        assert influxd.query("SELECT * FROM conditions") == []
        influxd.stop()
        proxy.recover()
        influxd.start()
        with site.monitor() as monitor:
            wait_until(lambda: len(influxd.query("SELECT speed FROM conditions")) == len(results))
            wait_until(lambda: len(fast_events(influxd)) >= 4)
            assert monitor.values[""]["sink_rejected"] == 0
        rows = influxd.query("SELECT speed, revision FROM conditions")
        assert [(row["time"], row["speed"], row["revision"]) for row in rows] == [
            (result["start"], result["speed"], 1) for result in results
        ]
        assert fast_events(influxd) == [
            (a["time"], a["state"]) for a in alerts if a["name"] == "fast"
        ]


def fast_events(influxd):
    rows = influxd.query("SELECT * FROM alerts WHERE rule = 'fast'")
    return [(row["time"], row["state"]) for row in rows]
