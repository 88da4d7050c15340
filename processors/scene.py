"""A record in the frequency domain, with its waves found: what every later step starts from."""

from dataclasses import dataclass

import numpy as np

from processors.currents.mean import MeanFlow
from processors.pings import Array
from processors.record import Record
from processors.spectra import Transform, noise_floor, plan, power
from processors.turbulence.fit import ModelFit, fit_model
from processors.turbulence.model import along_beam_coherence
from processors.turbulence.view import View
from processors.waves.array_fit import Background, Bands, WaveFit, fit_waves, plan_bands


@dataclass(frozen=True, slots=True)
class Scene:
    record: Record
    transform: Transform
    #: None where too few beams are valid for a current.
    flow: MeanFlow | None
    view: View | None
    #: For each of the record's beams, (cell, bin) coefficients and their power.
    coefficients: tuple[Array, ...]
    power: tuple[Array, ...]
    #: (bin,) coefficients of the tracked surface and of the pressure head, in m.
    surface: Array | None
    pressure: Array | None
    #: None where the depth is unknown.
    waves: WaveFit | None


def build_scene(record: Record, flow: MeanFlow | None) -> Scene:
    """Transform every series once and fit the waves; raises `Unmeasurable` for a broken record."""
    transform = plan(record)
    coefficients = tuple(transform.of_beam(beam, beam.velocity) for beam in record.beams)
    powers = tuple(power(beam) for beam in coefficients)
    surface, pressure = (
        None if trace is None else transform.of_trace(trace)
        for trace in (record.surface, record.pressure)
    )
    view = None if flow is None or not record.beams else View(record, flow, transform)
    waves = None
    if record.depth > 0 and len((bands := plan_bands(record, flow, transform)).counts):
        backgrounds = [] if view is None else _backgrounds(view, powers, bands)
        responses = (bands.plane.exists.astype(float), bands.plane.pressure(record.head_height))
        sensors = [
            (sensor, response, noise_floor(sensor))
            for sensor, response in zip((surface, pressure), responses, strict=True)
            if sensor is not None and len(sensor) >= bands.edges[-1]
        ]
        if backgrounds or sensors:
            waves = fit_waves(record, bands, coefficients, backgrounds, sensors)
    return Scene(record, transform, flow, view, coefficients, powers, surface, pressure, waves)


def _backgrounds(view: View, powers: tuple[Array, ...], bands: Bands) -> list[Background]:
    """A first estimate of turbulence and noise, from the floor under the waves' peaks."""
    observations = view.observations(view.spectra(powers))
    fit = fit_model(observations, view.near, view.wide, below_peaks=True)
    frequency = (bands.edges[:-1] + bands.edges[1:] - 1) / 2 * view.transform.resolution
    return [
        _background(view, fit, group, index, frequency)
        for group, beams in enumerate(view.groups)
        for index in beams
    ]


def _background(view: View, fit: ModelFit, group: int, index: int, frequency: Array) -> Background:
    beam, levels = view.record.beams[index], view.record.levels
    known = np.isfinite(fit.level) & (fit.noise[group] > 0)
    if not known.any():
        cells = len(beam.height)
        unknown = np.broadcast_to(np.eye(cells), (len(frequency), cells, cells))
        return Background(unknown, np.ones((len(frequency), cells), np.complex64))

    def at_cells(values: Array) -> Array:
        return np.asarray(np.interp(beam.height, levels[known], values[known]))

    speed, roll_off = at_cells(view.speed), at_cells(fit.roll_off)
    turbulence = at_cells(fit.level) * view.seen(group, frequency[:, None], speed, roll_off)
    k = 2 * np.pi * frequency / speed.mean()
    along = float(view.directions[known, index, 0].mean())
    # Cells overlap, so even one cell's own water is spread over about half its length.
    step = np.diff(beam.distance).min(initial=1e9)
    apart = np.rint(np.abs(beam.distance[:, None] - beam.distance) / step).astype(np.intp)
    across = np.arange(apart.max() + 1) * step * np.sqrt(max(1 - along**2, 0.0))
    lags = np.hypot(across, 0.5 * beam.cell_length)
    coherence = along_beam_coherence(k[:, None], float(np.median(roll_off)), lags)
    deviation = np.sqrt(turbulence)
    covariance = (
        (coherence / coherence[:, :1])[:, apart] * deviation[..., None] * deviation[:, None]
    )
    each = np.arange(len(beam.height))
    covariance[:, each, each] += at_cells(fit.noise[group]) + 0.02 * turbulence + 1e-9
    delay = np.exp(-1j * k[:, None] * along * beam.distance).astype(np.complex64)
    return Background(covariance, delay)
