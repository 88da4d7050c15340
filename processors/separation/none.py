"""No separation: the waves count as turbulence, as they do in most other tools."""

import numpy as np

from processors.separation.interface import Separated, Task


def separate(task: Task) -> Separated:
    coefficients = task.scene.coefficients
    return Separated(task.scene.power, waves=lambda beam: np.zeros_like(coefficients[beam]))
