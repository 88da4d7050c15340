"""The turbulence at every height: the model fitted to the wave-free spectra, and its departures.

Beam variances alone weigh the vertical velocity five to eight times as much as the horizontal
ones, so the usual formulas either assume their ratio or magnify the sampling error of a fifth
beam. Here small eddies are isotropic, and any beam measures them. What large eddies hold beyond
the isotropic model is horizontal, since the bed and the surface confine them.
"""

from dataclasses import dataclass, replace

import numpy as np

from processors.geometry.levels import pooled
from processors.pings import Array
from processors.scene import Scene
from processors.separation.interface import Separated
from processors.turbulence import anisotropy, model
from processors.turbulence.fit import ModelFit, Observation, at_roll_off, fit_model
from processors.turbulence.orbital import measured_wave_variances
from processors.turbulence.view import View

#: The share of the waves' spectrum that a linear fit may leave behind in a real sea.
_WAVE_LEAK = 0.005


@dataclass(frozen=True, slots=True)
class Field:
    view: View
    fit: ModelFit
    #: (beam, level, band) in m²/s²/Hz: as measured, and without waves; both with noise.
    raw: Array
    cleaned: Array
    #: (beam, level, band) how far `cleaned` can be believed, from 0 to 1.
    trust: Array
    #: (group, level, band) the isotropic model and the noise, as the beams record them.
    isotropic: Array
    noise: Array
    #: (3, level, band) true spectra along the flow, across it and up.
    spectra: Array
    #: (3, level) true variances in m²/s², with the eddies too small to record.
    variances: Array
    #: (level,) the sampling error of the large eddies' kinetic energy, in m²/s².
    sampling_error: Array
    #: (3, level) the waves' variances, in m²/s².
    orbital: Array

    def variances_from(self, spectra: Array, noise_kept: Array | float = 1.0) -> Array:
        """Return the (3, level) variances if (beam, level, band) `spectra` were all turbulence.

        What they lack of the cleaned spectra is turbulence lost; what they add is waves left in.
        """
        view, width = self.view, self.view.transform.band_width
        source = slice(None) if view.record.point_meter else slice(0, 1)
        cleaned = view.by_group(np.minimum(self.cleaned, self.raw))
        change = (view.by_group(spectra) + self.noise * (1 - noise_kept) - cleaned)[source]
        own = np.maximum(cleaned - self.noise, 0.3 * self.isotropic)[source]
        lost = (np.maximum(self.spectra, 0) * np.clip(-change / own, 0, 1.5)) @ width
        waves = (view.by_group(self.raw) - cleaned)[source] @ width
        left_in = self.orbital * np.minimum(np.maximum(change, 0) @ width / (waves + 1e-30), 1)
        return np.asarray(self.variances + left_in - pooled(view.near, lost.T).T)


def estimate_field(scene: Scene, view: View, separated: Separated) -> Field:
    raw, cleaned = view.spectra(scene.power), view.spectra(separated.power)
    retention = np.ones_like(raw)
    if scene.waves is not None and scene.waves.felt.any():
        lost = [view.transform.in_bands(1 - beam) for beam in scene.waves.retention]
        retention -= view.on_levels(lost)
    leak = _WAVE_LEAK * np.maximum(raw - cleaned, 0) / (retention * cleaned + 1e-30)
    trust = np.minimum(retention / 0.6, 1) ** 2 / (1 + (leak / 0.2) ** 2)

    observations = view.observations(cleaned, trust)
    cross = None
    if view.record.point_meter:
        fit = _fit_vertical_component(view, observations)
    else:
        bins = view.transform.edges[view.large_bands]
        waves = separated.waves
        assert waves is not None
        cross = view.cross_spectra(
            [scene.coefficients[i][:, :bins] - waves(i)[:, :bins] for i in view.groups[0]]
        )
        untouched = view.by_group(retention)[0] > 0.9
        observations[0] = anisotropy.without_flat_eddies(view, observations[0], cross, untouched)
        fit = fit_model(observations, view.near, view.wide)

    isotropic = np.array([at_roll_off(s, fit.roll_off) for s in view.shapes]) * fit.level[:, None]
    noise = view.by_group(view.noise_gain) * fit.noise[..., None]
    measured = view.by_group(raw)
    wave_free = _bridged(
        view, view.by_group(cleaned), measured, isotropic + noise + 1e-30, view.by_group(trust)
    )
    excess = wave_free - noise - isotropic
    # Where noise drowns the small eddies, their excess is noise too, and the model stands alone.
    audible = (isotropic / (isotropic + 0.5 * noise + 1e-30)) ** 2
    heard = excess * np.maximum(audible, view.flatness)

    along = (1.0, 0.0, 0.0)
    true = np.array(
        [model.point_spectrum(view.wavenumber, fit.roll_off[:, None], a) for a in along]
    )
    true *= (fit.level * 2 * np.pi / view.speed)[:, None]
    if cross is None:
        departure, sampling_error = heard, 0 * fit.level
    else:
        departure, sampling_error = anisotropy.departure(
            view, fit, true, isotropic[0], noise[0], heard[0], cross, untouched
        )
    # Eddies longer than the window have gone into the mean.
    in_mean = true[..., 0] * view.transform.resolution / 2
    variances = fit.level * model.variance(fit.roll_off) - in_mean
    variances = variances + departure @ view.transform.band_width
    return Field(
        view=view,
        fit=fit,
        raw=raw,
        cleaned=cleaned,
        trust=trust,
        isotropic=isotropic,
        noise=noise,
        spectra=true + departure,
        variances=pooled(view.near, variances.T).T,
        sampling_error=sampling_error,
        orbital=measured_wave_variances(scene, view, measured - wave_free),
    )


def _fit_vertical_component(view: View, components: list[Observation]) -> ModelFit:
    """A point meter's vertical component is its quietest, and the last that a swaying mount shakes.

    It alone sets the model. The other two have for their noise what is left at the top.
    """
    vertical = replace(components[2], count=components[2].count * np.where(view.large, 0.1, 1.0))
    fit = fit_model([vertical], view.near, view.wide)
    top = view.transform.band_width * (view.transform.band_frequency > 0.2 * view.record.rate)
    noise = [
        (each.power - fit.level[:, None] * at_roll_off(each.shape, fit.roll_off))
        @ top
        / (each.noise_gain @ top)
        for each in components[:2]
    ]
    return replace(fit, noise=np.maximum(np.concatenate([noise, fit.noise]), 1e-12))


def _bridged(view: View, cleaned: Array, raw: Array, expected: Array, trust: Array) -> Array:
    """Replace (group, level, band) spectra that cannot be believed from the bands beside them.

    Their ratio to the `expected` spectrum is averaged as a logarithm, so that one sharp peak
    nearby does not fill the gap; and no band can have held more turbulence than it held in all.
    """
    logs = np.log(view.transform.band_frequency)
    nearness = 1 / (1 + ((logs[:, None] - logs) / 0.3) ** 4)
    bins = np.diff(view.transform.edges)
    count = np.array([len(group) for group in view.groups])[:, None, None] * bins
    # The logarithm of a mean of few estimates falls short by about 1/(2n).
    ratio = np.log(np.maximum(cleaned / expected, 1e-3)) + 0.55 / count
    weight = trust * np.minimum(bins, 4)
    beside = expected * np.exp((weight * ratio) @ nearness / (weight @ nearness + 1e-30))
    return np.asarray(trust * cleaned + (1 - trust) * np.minimum(beside, raw))
