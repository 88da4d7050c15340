"""The same bytes give the same pings, however they are cut and whichever copy decodes them."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.formats import new_decoder
from tests.support import wire
from tests.support.decoding import FUZZ_FACTOR, Decoded, assert_same, decode

RECORDINGS = wire.recordings()
each_recording = pytest.mark.parametrize("name", RECORDINGS)


@each_recording
def test_single_bytes(name):
    data = b"".join(RECORDINGS[name])
    whole = decode(data)
    assert whole.blocks
    assert_same(whole, decode(data, cuts=range(len(data))))


@pytest.mark.slow
@each_recording
@settings(max_examples=12 * FUZZ_FACTOR, deadline=None, derandomize=True, database=None)
@given(data=st.data())
def test_any_cuts_of_any_loss(name, data):
    records = RECORDINGS[name]
    lost = data.draw(st.sets(st.integers(0, len(records) - 1), max_size=3))
    raw = b"".join(record[: 9 if index in lost else None] for index, record in enumerate(records))
    cuts = data.draw(st.lists(st.integers(0, len(raw)), max_size=12))
    assert_same(decode(raw), decode(raw, cuts=cuts))


@each_recording
def test_a_scan_gives_the_same_times_offsets_and_layouts(name):
    scan = decode(RECORDINGS[name], bulk=False)
    assert_same(decode(RECORDINGS[name]), scan, arrays=())
    for blocks in scan.blocks.values():
        assert all(b.pings.velocity is None and b.pings.attitude is None for b in blocks)


@pytest.mark.slow
@each_recording
def test_a_pickled_copy_of_a_scan_takes_over_in_full(name):
    data = b"".join(RECORDINGS[name])
    for cut in np.linspace(0, len(data), 9).astype(int):
        scan, full = new_decoder(bulk=False), new_decoder()
        scan.feed(data[:cut])
        full.feed(data[:cut])
        copy = pickle.loads(pickle.dumps(scan))
        copy.bulk = True
        assert_same(*(Decoded().add(one.feed(data[cut:]) + one.finish()) for one in (full, copy)))


@each_recording
@pytest.mark.parametrize("junk", [b"2024/05/17 10:00:00.123 ", bytes(48), b"\r\nbanner\r\n"])
def test_junk_between_records_changes_nothing(name, junk):
    records = RECORDINGS[name]
    clean = decode(records)
    for step in (1, 5):
        padded = [junk * (index % step == 0) + record for index, record in enumerate(records)]
        assert_same(clean, decode(padded), offsets=False)


@pytest.mark.parametrize("name", ["signature", "awac", "vector"])
def test_a_configuration_repeated_after_any_record_changes_nothing(name):
    setup, *records = RECORDINGS[name]
    clean = decode(RECORDINGS[name])
    assert [configuration.raw for configuration in clean.configurations] == [setup]
    assert_same(clean, decode([setup + record for record in records]), offsets=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "Sig500_dp_ice.ad2cp",
        "Sig1000_online.ad2cp",
        "Sig1000_BadTime01.ad2cp",
        "RDI_7f79_2.000",
        "sentinelv_b5.pd0",
        "vector_burst_mode01.VEC",
        "20141011.vel3d.log",
        "awac-wave-burst-repacked.wpr",
        "nortec_awac.nmea",
    ],
)
def test_real_recordings_at_random_cuts(shared, name):
    data = (shared / "real" / name).read_bytes()
    cuts = np.random.default_rng(1).integers(0, len(data), 100)
    assert_same(decode(data), decode(data, cuts=cuts))
