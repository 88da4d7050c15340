"""The default: subtract the plane waves that were fitted to this very burst.

The fit takes a known share of the turbulence with it, which is given back. A band in which the
beams feel no waves is left as it is.
"""

import numpy as np

from processors.pings import Array
from processors.separation.interface import Separated, Task
from processors.separation.none import separate as leave_alone
from processors.spectra import power


def separate(task: Task) -> Separated:
    scene, fit = task.scene, task.scene.waves
    if fit is None or not fit.felt.any():
        return leave_alone(task)
    bins = fit.bands.edges[-1]
    cleaned = [beam.copy() for beam in scene.power]
    for index, beam in enumerate(cleaned):
        left = scene.coefficients[index][:, :bins] - fit.waves[index]
        beam[:, :bins] = power(left) / fit.retention[index]

    def waves(beam: int) -> Array:
        return np.pad(fit.waves[beam], ((0, 0), (0, scene.power[beam].shape[1] - bins)))

    return Separated(cleaned, waves=waves)
