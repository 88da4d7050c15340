"""Ways to tell waves from turbulence. A new one is a module and a line in this table."""

from collections.abc import Callable

from processors.separation import auto, linear_theory, moving_average, none, stopband, swt
from processors.separation.interface import Separated, Task

METHODS: dict[str, Callable[[Task], Separated]] = {
    "auto": auto.separate,
    "stopband": stopband.separate,
    "moving-average": moving_average.separate,
    "swt": swt.separate,
    "linear-theory": linear_theory.separate,
    "none": none.separate,
}
