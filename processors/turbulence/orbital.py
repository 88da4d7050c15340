"""The waves' own share of the velocity variance at each height."""

import numpy as np

from processors.currents.mean import flow_axes
from processors.pings import Array
from processors.record import Unmeasurable
from processors.scene import Scene
from processors.spectra import power
from processors.turbulence.view import View
from processors.waves.array_fit import WaveFit, spread_gain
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


def measured_wave_variances(scene: Scene, view: View) -> Array:
    """Return (3, level) orbital variances along the flow, across it and up, in m²/s².

    The size is that of the waves taken out of the beams; theory gives only the components' ratio.
    """
    fit = scene.waves
    if fit is None or not fit.felt.any():
        return np.zeros((3, len(scene.record.levels)))
    slanted = slice(len(scene.record.slanted))
    found = [
        power(waves) + (1 - kept) * background
        for waves, kept, background in zip(fit.waves, fit.retention, fit.background, strict=True)
    ]
    seen, per_surface = (view.on_levels(cells)[slanted].sum(axis=0) for cells in (found, fit.gain))
    surface = seen / np.maximum(per_surface, 1e-12)
    variances = np.einsum("clb,lb->cl", _component_gains(scene, fit), surface)
    return np.asarray(variances * scene.transform.resolution)


def _component_gains(scene: Scene, fit: WaveFit) -> Array:
    """(3, level, bin) each component's spectrum per unit of surface spectrum, in 1/s²."""
    assert scene.flow is not None
    plane = fit.bands.plane
    horizontal, vertical = (part**2 for part in plane.orbital(scene.record.levels))
    along = ((flow_axes(scene.flow.velocity)[:, 0, :2] @ plane.towards.T) ** 2).astype(np.float32)
    parts = (horizontal * along, horizontal * (1 - along), vertical)
    return np.array([spread_gain(fit.bands, fit.spread, part) for part in parts])
