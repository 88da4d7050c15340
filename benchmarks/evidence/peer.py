"""DOLfYN's point-meter dissipation, from its own reading of the file."""

import contextlib
import io
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from processors.burst import Burst
from processors.pings import Array
from processors.result import Result


def dolfyn_dissipation(path: Path) -> Callable[[Burst, tuple[float, float]], Array]:
    """Return a function of a window and a band in Hz: the rates in m2/s3 from u, v and w.

    It follows DOLfYN's own steps: despike, turn to the flow's axes, take spectra, estimate the
    noise near the Nyquist frequency, and average the compensated spectrum over the band.
    """
    from mhkit import dolfyn
    from mhkit.dolfyn.adv import api

    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        dataset = dolfyn.read(str(path), nens=100_000)

    def estimate(burst: Burst, band: tuple[float, float]) -> Array:
        start, end = (np.datetime64(t.replace(tzinfo=None)) for t in (burst.start, burst.end))
        window = dataset.isel(time=(dataset.time >= start) & (dataset.time < end))
        spikes = api.clean.GN2002(window.vel, npt=window.sizes["time"] // 2)
        velocity = api.clean.clean_fill(window.vel, spikes, npt=12, method="cubic")
        velocity = velocity.fillna(velocity.mean("time"))
        x, y, _ = velocity.mean("time").values
        speed = np.hypot(x, y)
        velocity.values[:2] = np.array([[x, y], [-y, x]]) / speed @ velocity.values[:2]
        samples = window.sizes["time"]
        binner = api.ADVBinner(n_bin=samples, fs=dataset.fs, n_fft=samples // 4)
        # Without overlap, the tapers would hide half of a record whose turbulence comes in patches.
        spectra = binner.power_spectral_density(velocity, freq_units="Hz", pct_overlap=0.5)
        noise = binner.doppler_noise_level(spectra, pct_fN=0.9)
        speeds = spectra[0, :, 0] * 0 + speed
        rates = binner.dissipation_rate_LT83(spectra, speeds, freq_range=band, noise=noise)
        return np.asarray(rates.values.reshape(3, -1).mean(axis=1))

    return estimate


def fitted_band(result: Result) -> tuple[float, float] | None:
    """Return the frequencies in Hz between which a result found its inertial range."""
    low, high = result.number("inertial_band_low"), result.number("inertial_band_high")
    return (low, high) if low < high else None
