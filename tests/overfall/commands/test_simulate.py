import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from streamer.formats import new_decoder
from streamer.formats.events import Block
from tests.support.servers import free_port


@pytest.fixture
def simulate(overfall, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status, _, errors = overfall("simulate", *arguments)
        return status, errors

    return run


def pings(data):
    decoder = new_decoder()
    blocks = [e for e in decoder.feed(data) + decoder.finish() if isinstance(e, Block)]
    return sum(len(block.pings) for block in blocks if block.part == "main")


@pytest.mark.parametrize(
    ("name", "first_bytes", "count"),
    [
        ("a.ad2cp", b"\xa5\x0a", 80),
        ("a.000", b"\x7f\x7f", 80),
        ("a.wpr", b"\xa5\x05\x18\x00WPR", 82),
        ("a.VEC", b"\xa5\x05\x18\x00VEC", 640),
    ],
)
def test_the_name_chooses_the_format(simulate, name, first_bytes, count):
    assert simulate(name, "--duration", "40", "--burst", "20")[0] == 0
    data = Path(name).read_bytes()
    assert data.startswith(first_bytes)
    assert pings(data) == count


def test_the_truth_has_a_line_for_each_burst(simulate):
    timing = "--duration 5400 --burst 120 --interval 2640 --start 2027-05-01T02:00+02:00"
    sea = "--depth 20 --speed 1.5 --hm0 0 --storm --hub-height 8 --rotor-diameter 6"
    assert simulate("--truth", "t.jsonl", *timing.split(), *sea.split())[0] == 0
    lines = [json.loads(line) for line in Path("t.jsonl").read_text().splitlines()]
    assert [line["start"] for line in lines[:2]] == ["2027-05-01T00:00:00Z", "2027-05-01T00:44:00Z"]
    assert [line["hm0"] > 2.5 for line in lines] == [False, True, False]
    assert lines[0]["rotor_speed"] == pytest.approx(1.5, abs=0.15)
    assert pings(Path("simulated.ad2cp").read_bytes()) == 3 * 240


def test_a_file_is_replaced_only_when_asked(simulate):
    Path("a.000").write_text("measured")
    assert simulate("a.000", "--duration", "5")[0] == 2
    assert simulate("a.000", "--force", "--sample-rate", "7")[0] == 2
    assert Path("a.000").read_text() == "measured"
    assert simulate("a.000", "--duration", "5", "--force")[0] == 0


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("--model sonar", 2, "unknown model"),
        ("--start yesterday", 2, "--start"),
        ("--duration nan", 2, "--duration"),
        ("--depth 0", 2, "depth"),
        ("--cell-size 0", 2, "cell_size"),
        ("--seed -1", 2, "seed"),
        ("--hub-height 99", 2, "height"),
        ("--truth t --rotor-diameter 99", 2, "rotor_diameter"),
        ("same --truth same", 2, "its own"),
        ("serial:///dev/null", 2, "not serial://"),
        ("tcp://127.0.0.1", 2, "port"),
        ("nowhere/a.ad2cp --duration 5", 1, "No such file"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(simulate, arguments, status, cause):
    code, error = simulate(*arguments.split())
    assert (code, error.count("\n")) == (status, 1)
    assert cause in error
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_it_serves_until_interrupted():
    port = free_port()
    command = f"-m overfall simulate tcp://127.0.0.1:{port} --backlog 30 --burst 30".split()
    with subprocess.Popen([sys.executable, *command], stderr=subprocess.PIPE, text=True) as server:
        try:
            assert "Listening" in server.stderr.readline()
            with socket.create_connection(("127.0.0.1", port), timeout=60) as link:
                assert pings(link.makefile("rb").read(40_000)) > 30
        finally:
            server.send_signal(signal.SIGTERM)
        assert (server.wait(60), server.stderr.read()) == (0, "")
