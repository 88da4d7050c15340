import numpy as np
import pytest

from processors.geometry.frames import to_frame
from streamer.formats import new_decoder
from streamer.formats.hints import Hints
from tests.support.decoding import Decoded, decode
from tests.support.wire import (
    awac_profile,
    classic_setup,
    nanoseconds,
    ramp,
    wave_header,
    wave_sample,
)


def burst(samples=20):
    return [classic_setup(), wave_header(0, samples), *map(wave_sample, range(samples))]


def assert_in_place(decoded, count):
    """Each sample's pressure tells its index."""
    pings = decoded.pings("waves")
    index = np.round((pings.sensors["pressure"] - 20) * 1000)
    assert (len(pings), pings.time.tolist()) == (count, nanoseconds(*index / 2))


def test_a_profile():
    decoded = decode([classic_setup(averaging=60, interval=600), awac_profile(0)])
    pings = decoded.pings()
    np.testing.assert_allclose(pings.velocity[0], ramp(3, 3) / 1000, 1e-6)
    assert (pings.layout.frame, pings.layout.ranges) == ("earth", (1.4, 2.4, 3.4))
    assert (pings.layout.pings_averaged, pings.layout.sample_rate) == (420, 1 / 600)
    assert pings.sensors["pressure"][0] == pytest.approx(70)
    assert decoded.blocks["profile", "main"][0].serial == "WPR 1234"


def test_the_fine_scale_is_applied():
    pings = decode([classic_setup(fine=True), awac_profile(0)]).pings()
    assert pings.velocity[0, 0, 0] == pytest.approx(0.01)


@pytest.mark.parametrize(("status", "upward"), [(0x30, 1), (0x31, -1)])
def test_water_leaving_the_head_rises_or_sinks_with_its_orientation(status, upward):
    records = [classic_setup(frame=2), awac_profile(0, np.full((3, 1), 906), status)]
    earth = to_frame(decode(records).pings(), "earth")
    assert earth[0, :, 0] == pytest.approx([0, 0, upward], abs=2e-3)


def test_profiles_without_configuration_are_unusable_until_described():
    assert "cell_size and blanking" in decode(awac_profile(0)).pings().layout.unusable
    hints = Hints(cell_size=2, blanking=0.5, coordinates="earth")
    layout = decode(awac_profile(0), hints).pings().layout
    assert (layout.unusable, layout.doubts, layout.ranges) == (None, (), (2.5, 4.5, 6.5))


def test_a_wave_burst_tracks_the_surface_at_twice_its_rate():
    decoded = decode(burst(3))
    main, surface = decoded.pings(), decoded.pings(part="surface")
    assert main.time.tolist() == nanoseconds(0, 0.5, 1)
    assert main.velocity[0, :, 0] == pytest.approx([0.1, 0.2, 0.3])
    assert (main.layout.ranges, main.layout.burst_duration) == ((18,), 1.5)
    assert surface.time.tolist() == nanoseconds(*np.arange(6) / 4)
    assert surface.sensors["surface_range"] == pytest.approx(20 + np.arange(6) / 1000)


def test_ranges_are_unsigned_and_a_fourth_velocity_is_no_range():
    samples = [wave_sample(0, (40_000, 40_100)), wave_sample(1, (0, 65_000))]
    surface = decode([classic_setup(), wave_header(0, 2), *samples]).pings(part="surface")
    np.testing.assert_allclose(surface.sensors["surface_range"], [40, 40.1, np.nan, np.nan])


def test_suv_samples_are_in_the_earth_frame_with_their_own_attitude():
    pings = decode([classic_setup(), wave_header(0, 1), wave_sample(0, suv=True)]).pings()
    assert pings.layout.frame == "earth"
    assert [pings.sensors[name][0] for name in ("heading", "pitch", "roll")] == [90, -2, 3]


def test_a_clean_burst_is_given_out_as_it_comes():
    assert_in_place(Decoded().add(new_decoder().feed(b"".join(burst()[:7]))), 5)


@pytest.mark.parametrize("stamp", [b"", b"2024/05/17 10:00:00.123 "])
@pytest.mark.parametrize("remains", [bytes(24), wave_sample(0)[:10]])
def test_damaged_samples_do_not_shift_the_later_ones(stamp, remains):
    records = burst()
    records[6] = records[15] = remains
    assert_in_place(decode([stamp + record for record in records]), 18)


def test_a_short_burst_is_given_up_at_the_next_profile():
    records = burst()
    records[6] = bytes(24)
    events = new_decoder().feed(b"".join([*records, awac_profile(60)]))
    assert_in_place(Decoded().add(events), 19)


def test_samples_whose_header_was_lost_are_not_added_to_the_burst_before():
    decoded = decode([*burst(4), *map(wave_sample, range(4))])
    assert_in_place(decoded, 4)
    assert decoded.skipped.total() == 4 * 24


def test_a_wave_burst_without_configuration_needs_its_rate():
    unknown = decode(burst()[1:])
    assert not unknown.blocks
    assert "sample_rate" in "".join(unknown.skipped)
    assert_in_place(decode(burst()[1:], Hints(sample_rate=2)), 20)
