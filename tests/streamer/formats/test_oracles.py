"""Real recordings, against DOLfYN, Nortek's own export, and the physics of the water."""

import numpy as np
import pytest
import scipy.io

from processors.geometry.frames import to_frame
from streamer.formats.heads import nortek_attitude
from tests.support.decoding import decode

#: DOLfYN is slow, so it gets no more of a file than this.
SIZE = 400_000


def real(shared, name, size=None):
    return decode((shared / "real" / name).read_bytes()[:size])


def time_first(variable):
    values = variable.transpose(variable.dims[-1], ...).to_numpy()
    return np.where(values < -32.7, np.nan, values)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "stream"),
    [
        ("BenchFile01.ad2cp", "burst"),
        ("Sig1000_BadTime01.ad2cp", "burst"),
        ("Sig1000_online.ad2cp", "burst"),
        ("Sig_SkippedPings01.ad2cp", "burst"),
        ("Sig500_dp_ice.ad2cp", "burst"),
        ("Sig500_dp_ice.ad2cp", "average"),
        ("Sig100_avg.ad2cp", "average"),
        ("RDI_test01.000", "profile"),
        ("RDI_7f79_2.000", "profile"),
        ("sentinelv_b5.pd0", "profile"),
        ("TRDI-WHB600Hz-1323_20160404.pd0", "profile"),
        ("AWAC_test01.wpr", "profile"),
        ("vector_data01.VEC", "point"),
    ],
)
def test_every_frame_equals_dolfyns(shared, dolfyn, dolfyn_read, name, stream):
    suffix = "_avg" if stream == "average" else ""
    theirs = dolfyn_read(shared / "real" / name, SIZE)[-1 if suffix else 0]
    ours = real(shared, name, SIZE).pings(stream)
    time = theirs[f"time{suffix}"].to_numpy().astype("datetime64[ns]").astype(np.int64)
    # DOLfYN drops the last ping of some files, and pads others with one that isn't there.
    count = min(len(time), len(ours))
    assert abs(len(time) - len(ours)) <= 1
    assert np.abs(time[:count] - ours.time[:count]).max() < 1e6
    if stream != "point":
        np.testing.assert_allclose(ours.layout.ranges, theirs[f"range{suffix}"], atol=1e-3)
    # DOLfYN averages its sensors with the fifth beam's, even where that ping is missing.
    sound = (
        np.abs(ours.sensors["pressure"][:count] - theirs[f"pressure{suffix}"].values[:count]) < 0.05
    )
    assert sound.sum() >= count - 1
    if suffix and theirs.has_imu:
        # DOLfYN transposes the AHRS matrix of bursts to its own convention, but not of averages.
        theirs["orientmat_avg"].values = theirs["orientmat_avg"].values.transpose(1, 0, 2)
    # DOLfYN interpolates a Vector's compass between system records, so compare where they fall.
    rows = np.flatnonzero(sound & ((ours.time[:count] % 10**9 == 0) | (stream != "point")))
    theirs[f"vel{suffix}"] = theirs[f"vel{suffix}"].where(theirs[f"vel{suffix}"] > -32.7)
    for frame, system in (("beam", "beam"), ("instrument", "inst"), ("earth", "earth")):
        turned = theirs if theirs.coord_sys == system else dolfyn.rotate2(theirs, system, False)
        expected = time_first(turned[f"vel{suffix}"])[rows]
        sign = -1 if frame == "beam" and theirs.inst_make == "TRDI" else 1
        velocity = sign * to_frame(ours, frame)[rows].reshape(expected.shape)
        whole = np.broadcast_to(np.isfinite(expected).all(axis=1, keepdims=True), expected.shape)
        assert whole.mean() > 0.3
        np.testing.assert_allclose(velocity[whole], expected[whole], atol=1e-4, err_msg=frame)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "sign"), [("Sig500_dp_ice.ad2cp", 1), ("sentinelv_b5.pd0", -1)])
def test_the_fifth_beam_equals_dolfyns(shared, dolfyn_read, name, sign):
    theirs = dolfyn_read(shared / "real" / name, SIZE)[0]
    count = theirs.sizes["time_b5"]
    ours = (
        real(shared, name).pings("burst" if sign > 0 else "profile", "vertical").take(slice(count))
    )
    np.testing.assert_allclose(sign * ours.velocity[:, 0], time_first(theirs.vel_b5), atol=1e-6)
    np.testing.assert_array_equal(ours.correlation[:, 0], time_first(theirs.corr_b5))
    assert np.abs(theirs.time_b5.to_numpy().astype(np.int64) - ours.time).max() < 1e6


def test_all_three_frames_equal_norteks_export(shared):
    path = shared / "real" / "BenchFile01.mat"
    vendor = scipy.io.loadmat(path, simplify_cells=True)["Data"]
    decoded = real(shared, "BenchFile01.ad2cp")
    for frame, names in {
        "beam": ["Beam1", "Beam2", "Beam3", "Beam4"],
        "instrument": ["X", "Y", "Z1", "Z2"],
        "earth": ["East", "North", "Up1", "Up2"],
    }.items():
        expected = np.stack([vendor[f"Burst_Vel{name}"] for name in names], axis=1)
        np.testing.assert_allclose(to_frame(decoded.pings(), frame), expected, atol=1e-5)
    fifth, surface = decoded.pings(part="vertical"), decoded.pings(part="surface")
    np.testing.assert_allclose(fifth.velocity[:, 0], vendor["IBurst_VelBeam5"], atol=1e-6)
    np.testing.assert_allclose(
        surface.sensors["surface_range"], vendor["Burst_AltimeterDistanceAST"]
    )


@pytest.mark.parametrize(
    ("name", "stream"),
    [
        ("Sig500_dp_ice.ad2cp", "average"),
        ("Sig500_dp_ice.ad2cp", "burst"),
        ("Sig1000_online.ad2cp", "burst"),
    ],
)
def test_the_ahrs_agrees_with_compass_and_tilt(shared, name, stream):
    pings = real(shared, name).pings(stream)
    angles = (pings.sensors[angle] for angle in ("heading", "pitch", "roll"))
    np.testing.assert_allclose(pings.attitude, nortek_attitude(*angles, z_down=False), atol=0.01)


def test_a_sentinels_fifth_beam_rises_with_the_other_four(shared):
    decoded = real(shared, "sentinelv_b5.pd0")
    four = to_frame(decoded.pings(), "earth")[:, 2, 20:30].mean(axis=1)
    fifth = decoded.pings(part="vertical").velocity[:, 0, 20:30].mean(axis=1)
    assert np.corrcoef(four, fifth)[0, 1] > 0.7


def test_wave_packets_agree_with_the_ensembles_between_them(shared):
    decoded = real(shared, "RDI_7f79_2.000")
    waves, profile = decoded.pings("waves"), decoded.pings("profile")
    assert len(waves) == 1229
    cells = np.searchsorted(profile.layout.ranges, waves.layout.ranges)
    from_waves = np.nanmean(to_frame(waves, "earth")[:, :2], axis=0)
    np.testing.assert_allclose(from_waves, profile.velocity[:, :2, cells].mean(axis=0), atol=0.03)
    assert waves.sensors["pressure"].mean() == pytest.approx(
        profile.sensors["pressure"].mean(), abs=0.03
    )


def test_a_loggers_capture_of_a_vector(shared):
    pings = real(shared, "20141011.vel3d.log").pings()
    assert len(pings) == 1440
    assert set(np.diff(pings.time)) == {125_000_000}
    assert np.hypot(*pings.velocity[:, :2, 0].mean(axis=0)) == pytest.approx(0.14, abs=0.005)


def test_an_awacs_surface_follows_its_pressure(shared):
    decoded = real(shared, "awac-wave-burst-repacked.wpr")
    surface = decoded.pings(part="surface").sensors["surface_range"]
    assert len(surface) == 2 * 999
    assert 4 * np.std(surface) == pytest.approx(1.54, abs=0.1)
    assert np.corrcoef(surface[::2], decoded.pings().sensors["pressure"])[0, 1] > 0.7
