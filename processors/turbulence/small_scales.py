"""Writes the dissipation, the noise and the scales of the eddies."""

from collections.abc import Callable
from functools import partial

import numpy as np

from processors.constants import Z90
from processors.geometry.levels import at_height
from processors.record import Unmeasurable
from processors.result import Result
from processors.turbulence import dissipation, statistics
from processors.turbulence.field import Field

#: Relative error of ε that no length of record removes: the constants' and the cell's model.
_MODEL_ERROR = 0.08
_STRUCTURE_ERROR = 0.25
_DISSIPATION = ("dissipation", "dissipation_low", "dissipation_high", "kolmogorov_scale")


def measure_small_scales(result: Result, field: Field, hub: float) -> None:
    view = field.view
    record, levels = view.record, view.record.levels
    refusals = dissipation.refusals(field)
    profile = np.where([reason is None for reason in refusals], field.fit.level**1.5, np.nan)
    result.profile["dissipation"] = profile
    known = np.isfinite(field.fit.level)
    level = int(np.argmin(np.where(known, np.abs(levels - hub), np.inf)))

    def spectral(estimate: Callable[[], float]) -> float:
        if refusals[level] is not None:
            raise Unmeasurable(refusals[level])
        return estimate()

    def vertical() -> float:
        if record.vertical is None and not record.point_meter:
            raise Unmeasurable("there is no vertical beam")
        return dissipation.integral(field, -1, hub)

    def structure() -> float:
        if record.point_meter:
            raise Unmeasurable("a structure function needs cells along a beam")
        rate = dissipation.structure_function(record.beams, hub)
        # Eddies of this energy that dissipated so fast would be smaller than the lags.
        energy = max(float(field.variances[:, level].sum()) / 2, 0.0)
        if not energy**1.5 / rate > 3 * record.slanted[0].cell_length:
            raise Unmeasurable("velocity differences are too large for the turbulence's energy")
        return rate

    estimates: dict[str, Callable[[], float]] = {
        "dissipation_spectral": partial(spectral, partial(at_height, levels, profile, hub)),
        "dissipation_integral": partial(spectral, partial(dissipation.integral, field, 0, hub)),
        "dissipation_integral_vertical": partial(spectral, vertical),
        "dissipation_structure": structure,
    }
    for name, estimate in estimates.items():
        try:
            result.set(name, estimate())
        except Unmeasurable as reason:
            result.withhold([name], str(reason))
    _write_best(result, float(np.hypot(1.5 * field.fit.error[level], _MODEL_ERROR)))
    band = view.transform.band_frequency[dissipation.inertial_range(field)[-1, level]]
    if refusals[level] is None and len(band):
        result.set("inertial_band_low", band[0])
        result.set("inertial_band_high", band[-1])
    else:
        result.withhold(
            ["inertial_band_low", "inertial_band_high"],
            refusals[level] or "it lies under the noise",
        )
    _write_noise(result, field, hub)
    _write_integral_scales(result, field, level)


def _write_best(result: Result, spectral_error: float) -> None:
    """The spectral fit uses most of the data; the structure function stands in at slack water."""
    spectral = result.number("dissipation_spectral")
    structure = result.number("dissipation_structure")
    best, error = (
        (structure, _STRUCTURE_ERROR) if np.isnan(spectral) else (spectral, spectral_error)
    )
    if np.isnan(best):
        result.withhold(_DISSIPATION, result.verdict("dissipation_spectral").reason)
        return
    viscosity = statistics.kinematic_viscosity(result.number("temperature"))
    spread = np.exp(Z90 * error)
    # The last is Thiébaut et al. (2020), eq. 14.
    values = (best, best / spread, best * spread, (viscosity**3 / best) ** 0.25)
    for name, value in zip(_DISSIPATION, values, strict=True):
        result.set(name, value)
    if np.isnan(spectral):
        reason = result.verdict("dissipation_spectral").reason
        result.doubt(_DISSIPATION, f"from the structure function alone: {reason}")
    elif spread > 1.5:
        result.doubt(_DISSIPATION, "the inertial range barely stands clear of the noise")
    elif max(spectral / structure, structure / spectral) > 3:
        result.doubt(_DISSIPATION, "the spectrum and the structure function differ over threefold")
    elif np.sqrt(result.number("tke_wave")) > 0.5 * result.number("speed"):
        result.doubt(_DISSIPATION, "the waves move the eddies about as fast as the current does")


def _write_noise(result: Result, field: Field, hub: float) -> None:
    """Thiébaut et al. (2020), eq. 6: the floor's density times the Nyquist frequency."""
    record = field.view.record
    density = field.fit.noise[0]
    if record.point_meter:
        # Each receiver's noise spreads over all three components.
        density = field.fit.noise.sum(axis=0) / record.noise_spread
    profile = np.sqrt(density * record.rate / 2)
    groups = slice(None) if record.point_meter else slice(1)
    floor, eddies = (part[groups, :, -1].sum(axis=0) for part in (field.noise, field.isotropic))
    result.profile["noise"] = np.where(floor > 0.1 * eddies, profile, np.nan)
    value = at_height(record.levels, result.profile["noise"], hub)
    result.set("noise", value, "the noise floor lies below the turbulence at every frequency")
    if at_height(record.levels, floor / eddies, hub) < 0.7:
        result.doubt(["noise"], "the spectrum never falls to the noise floor")


def _write_integral_scales(result: Result, field: Field, level: int) -> None:
    view, transform = field.view, field.view.transform
    known = np.isfinite(field.variances[0])
    weights = view.near[level, known] / view.near[level, known].sum()
    spectrum = np.maximum(weights @ field.spectra[0, known], 0)
    edges = (transform.edges - 0.5) * transform.resolution
    variance = max(float(field.variances[0, level]), float(spectrum @ transform.band_width))
    time = statistics.integral_time(edges, spectrum, variance)
    if "tke" not in result.values:
        result.withhold(["integral_time", "integral_length"], result.verdict("tke").reason)
        return
    result.set("integral_time", time, "the eddies outlast the window")
    result.set("integral_length", time * result.number("speed"), "the eddies outlast the window")
    if not result.number("speed") >= dissipation.SLOWEST_FLOW:
        result.withhold(["integral_length"], "the flow is too slow for Taylor's hypothesis")
