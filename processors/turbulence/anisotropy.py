"""The large, flat eddies: what a profiler's turbulence holds beyond the isotropic model.

The bed and the surface confine them, so they are horizontal. Slanted beams feel them only
faintly, beside the vertical velocity, and every care here is to keep the two apart.
"""

from dataclasses import replace

import numpy as np

from processors.constants import VERTICAL_SHARE
from processors.geometry.levels import pooled
from processors.pings import Array
from processors.turbulence import model
from processors.turbulence.fit import ModelFit, Observation, at_roll_off
from processors.turbulence.view import View

#: (u² - v²)/(u² + v² - 2w²) for the deviations 2.30, 1.63 and 1.27 of Nezu and Nakagawa (1993).
_CHANNEL_SPLIT = 0.56
#: Their flat eddies' kinetic energy over the vertical variance, and how far a site may differ.
_CHANNEL_ENERGY = 1 / (2 * VERTICAL_SHARE) - 1.5
_CHANNEL_SCATTER = 0.6


def without_flat_eddies(
    view: View, slanted: Observation, cross: Array, clean: Array
) -> Observation:
    """For large eddies, observe the sum of the beams in place of the beams themselves.

    A common horizontal velocity cancels in it, and so does any flow without divergence. `clean`
    says, for each level and band, whether taking out the waves left the sum alone.
    """
    summed = _sum_of_beams(view)
    low = np.s_[..., : view.large_bands]
    large = view.large[low]
    power, shape, count = slanted.power.copy(), slanted.shape.copy(), slanted.count.copy()
    power[low] = np.where(large, np.einsum("ij,lijb->lb", summed, cross), power[low])
    expected = np.einsum("ij,rlijb->rlb", summed, view.isotropic_cross_spectra)
    shape[low] = np.where(large, expected, shape[low])
    count[low] *= np.where(large, clean[low] / len(summed), 1.0)
    return replace(slanted, power=power, shape=shape, count=count)


def departure(
    view: View,
    fit: ModelFit,
    true: Array,
    isotropic: Array,
    noise: Array,
    excess: Array,
    cross: Array,
    clean: Array,
) -> tuple[Array, Array]:
    """Return how the (3, level, band) `true` spectra depart from isotropy, in m²/s²/Hz.

    `isotropic`, `noise` and `excess` are the parts of the slanted beams' (level, band) spectrum,
    and `cross` their co-spectra. Also returns the sampling error of the energy, in m²/s².
    """
    low, width = np.s_[:, : view.large_bands], view.transform.band_width
    beams = len(view.record.slanted)
    expected = (
        at_roll_off(view.isotropic_cross_spectra, fit.roll_off) * fit.level[:, None, None, None]
    )
    expected += np.eye(beams)[:, :, None] * noise[low][:, None, None]
    unexpected = cross - expected

    # What the sum of the beams shows beyond the model is chance in the vertical velocity.
    summed = _sum_of_beams(view)
    in_flat = view.flatness * excess
    in_flat[low] -= (
        (view.flatness * clean)[low] * np.einsum("ij,lijb->lb", summed, unexpected) / beams
    )
    parts = (excess - in_flat) * np.minimum(true / (isotropic + 1e-30), 3.0)
    flat = in_flat / view.sine_squared

    # The model's own eddies in the other combinations of beams scatter the estimate.
    others = np.einsum("ij,ljkb->likb", np.eye(beams) - summed, expected)
    level = np.einsum("liib->lb", others) / beams / view.sine_squared
    count = (np.diff(view.transform.edges) * view.transform.independence)[: view.large_bands]
    smooth = np.maximum(pooled(view.wide, flat[low]), 0)
    scatter = level * (level + 2 * smooth) / (count * (beams - 1)) * view.flatness[low] ** 2
    error = np.sqrt(scatter @ width[: view.large_bands] ** 2)

    # Flat eddies are tall, so neighbouring heights share them. A short or slow record says little
    # about them, and is drawn towards the proportions of an open channel.
    vertical = fit.level * model.variance(fit.roll_off)
    measured = pooled(view.wide, flat @ width) / pooled(view.wide, vertical) * vertical
    doubt = pooled(view.wide, error)
    belief = 1 / (1 + (doubt / (_CHANNEL_SCATTER * vertical)) ** 2)
    energy = belief * measured + (1 - belief) * _CHANNEL_ENERGY * vertical
    form = true[0] * view.flatness
    flat += (energy - flat @ width)[:, None] * form / (form @ width)[:, None]

    shift = _streamwise_shift(view, flat, expected, unexpected)
    parts[0] += flat + shift
    parts[1] += flat - shift
    return parts, doubt * np.sqrt(belief)


def _sum_of_beams(view: View) -> Array:
    """(beam, beam) the projection on the combination of beams that gives the vertical velocity."""
    vertical = np.linalg.pinv([beam.direction for beam in view.record.slanted])[2]
    return np.asarray(np.outer(vertical, vertical) / (vertical @ vertical))


def _streamwise_shift(view: View, flat: Array, expected: Array, unexpected: Array) -> Array:
    """(level, band) half the flat eddies' spectrum along the flow less that across it.

    They span all the beams, so for them alone rotated velocities are true, at any heading.
    """
    along, across, _ = np.linalg.pinv(view.directions[:, view.groups[0]]).transpose(1, 0, 2)
    outer = [vector[:, :, None] * vector[:, None] for vector in (along, across)]
    difference, rotated = (
        np.einsum("lij,lijb->lb", outer[0] + sign * outer[1], unexpected) / 2 for sign in (-1, 1)
    )
    confusion = np.einsum("lij,lijb->lb", outer[0] + outer[1], expected) / 2
    low = np.s_[:, : view.large_bands]
    coherent = np.maximum(pooled(view.wide, flat[low]), 0)
    clarity = coherent / (coherent + confusion + 1e-30)
    # What the rotation misses divides as what it shows does, or as in an open channel.
    width = view.transform.band_width[: view.large_bands]
    shown, split = (pooled(view.wide, (clarity * part) @ width) for part in (rotated, difference))
    doubt = pooled(view.wide, (clarity * confusion) @ width) / 4 + 1e-30
    ratio = np.clip((split + _CHANNEL_SPLIT * doubt) / (np.maximum(shown, 0) + doubt), -1, 1)
    shift = ratio[:, None] * flat
    shift[low] += clarity * (difference - ratio[:, None] * rotated)
    return np.asarray(shift)
