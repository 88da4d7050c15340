"""The stopband filter of Perez et al. (2020), section 2.3.1."""

import numpy as np

from processors.pings import Array
from processors.record import Unmeasurable
from processors.separation.interface import Separated, Task, filtered


def separate(task: Task) -> Separated:
    transform = task.scene.transform
    if task.options.wave_band[1] >= transform.rate / 2:
        raise Unmeasurable("the wave band reaches beyond half the sample rate")
    return filtered(
        task.scene, response(transform.frequency, transform.rate, task.options.wave_band)
    )


def response(frequency: Array, rate: float, band: tuple[float, float]) -> Array:
    """Return the gain of a second-order Butterworth stopband run forwards and back; all in Hz."""
    warped, low, high = (np.tan(np.pi * np.asarray(f) / rate) for f in (frequency, *band))
    off_centre = (low * high - warped**2) ** 4
    return np.asarray(off_centre / (off_centre + (warped * (high - low)) ** 4))
