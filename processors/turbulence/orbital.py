"""The waves' own share of the velocity variance at each height."""

import numpy as np

from processors.currents.mean import flow_axes
from processors.pings import Array
from processors.record import Unmeasurable
from processors.scene import Scene
from processors.turbulence.view import View
from processors.waves.array_fit import WaveFit
from processors.waves.bands import spread_gain
from processors.waves.sources import Source


def linear_wave_energy(scene: Scene, sea: Source | None) -> Array:
    """Return (level,) half the orbital variances that a surface spectrum implies, in m²/s².

    Togneri et al. (2021), eq. 7, for each frequency and direction, with the horizontal term.
    """
    if sea is None or scene.waves is None:
        raise Unmeasurable("no wave spectrum was measured")
    gain = _component_gains(scene, scene.waves).sum(axis=0)
    energy = np.maximum(gain @ sea.density[: gain.shape[1]], 0) * sea.resolution / 2
    return np.where(scene.record.levels < scene.record.depth, energy, np.nan)


def measured_wave_variances(scene: Scene, view: View, removed: Array) -> Array:
    """Return (3, level) orbital variances along the flow, across it and up, in m²/s².

    Their size is that of the (group, level, band) spectra that were `removed` from the beams.
    For a profiler, theory turns the slanted beams' share into components.
    """
    fit, transform = scene.waves, view.transform
    if scene.record.point_meter:
        return np.asarray(np.maximum(removed @ transform.band_width, 0))
    if fit is None or not fit.felt.any():
        return np.asarray(np.zeros((3, 1)) * removed[0, :, 0])
    beams = view.by_group(view.on_levels([transform.in_bands(gain) for gain in fit.gain]))[0]
    surface = removed[0] * transform.band_width / np.maximum(beams, 1e-12)
    components = transform.in_bands(_component_gains(scene, fit))
    return np.asarray(np.maximum((components * surface).sum(axis=2), 0))


def _component_gains(scene: Scene, fit: WaveFit) -> Array:
    """(3, level, bin) each component's spectrum per unit of surface spectrum, in 1/s²."""
    assert scene.flow is not None
    plane = fit.bands.plane
    horizontal, vertical = (part**2 for part in plane.orbital(scene.record.levels))
    along = ((flow_axes(scene.flow.velocity)[:, 0, :2] @ plane.towards.T) ** 2).astype(np.float32)
    parts = (horizontal * along, horizontal * (1 - along), vertical)
    return np.array([spread_gain(fit.bands, fit.spread, part) for part in parts])
