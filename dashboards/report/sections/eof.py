"""Togneri's separation of waves and turbulence over the whole record."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Final

import numpy as np

from dashboards.report import drawing
from dashboards.report.content import (
    Grid,
    Lack,
    Plot,
    Section,
    number,
    percent,
)
from dashboards.report.drawing import BLUE, INK, ORANGE, YELLOW
from dashboards.report.record import Record
from processors.pings import Array
from processors.site.eof import LEAST_BURSTS, LEAST_LEVELS, Separation, separate
from processors.site.grid import finite_mean
from processors.site.history import middles
from streamer.text import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS: Final = (
    *("mode1_variance", "mode1_variance_interval", "r_hm0", "r_hm0_interval"),
    *("r_linear_theory", "linear_theory_difference", "bursts"),
)
#: A first mode that follows the wave height less than this is not the waves'.
_LEAST_R: Final = 0.7


def section(record: Record) -> Section:
    made = Section("Waves and turbulence by EOF")
    made.figures["eof"] = figures = dict.fromkeys(_KEYS)
    hm0 = record["hm0"][record.profiled]
    split = separate(record.profiles, record["depth"][record.profiled], hm0)
    if split is None:
        needs = f"{LEAST_BURSTS} windows with a depth and {LEAST_LEVELS} or more levels of TKE"
        return made.add(Lack(f"The analysis by empirical orthogonal functions needs {needs}."))
    share, r = split.mode1_variance, split.r_hm0
    values = (
        *(float(share.value), [share.low, share.high], float(r.value), [r.low, r.high]),
        *(split.r_linear, split.linear_difference, split.bursts.size),
    )
    figures |= dict(zip(_KEYS, values, strict=True))
    made.add(
        f"The energy profiles of {counted(split.bursts.size, 'window')}, with the waves left in and"
        " lined up at their highest cells, are split into empirical orthogonal functions (EOF;"
        " Togneri et al. 2021). Where waves dominate, the first mode is theirs.",
        Grid(
            "The first mode. Intervals are 95 %, from redrawing runs of windows.",
            ["", "Here", "Interval", "Togneri et al."],
            [
                [
                    "Share of the variance",
                    percent(float(share.value), 1),
                    f"{percent(float(share.low), 1)} to {percent(float(share.high), 1)}",
                    "97.1 %",
                ],
                [
                    "Correlation with Hm0",
                    number(float(r.value)),
                    f"{number(float(r.low))} to {number(float(r.high))}",
                    "0.94 to 0.96",
                ],
                ["Correlation with linear theory", number(split.r_linear), "", "0.94 to 0.96"],
                ["Mean difference from it in waves", percent(split.linear_difference), "", "37 %"],
            ],
        ),
    )
    if not r.value >= _LEAST_R:
        return made.add(
            Lack(
                "The first mode is not seen to follow the wave height, so it cannot be taken for"
                " the waves, and no separation is shown. The method needs a record with a storm."
            )
        )
    caption = (
        "Left: the mean energy and its two parts, shaded by their 95 % intervals. Right: the waves'"
        f" energy in the highest cell, usually {number(split.below_surface[0], 1)} m down, by the"
        " first mode and by linear theory. In calms, the mode takes up some of the tide's"
        " turbulence."
    )
    time = middles(record.table)[record.profiled][split.bursts]
    return made.add(Plot(caption, partial(_draw, split, time)))


def _draw(split: Separation, time: Array, figure: Figure) -> None:
    left, right = drawing.panels(figure, 2, width_ratios=[2, 3])
    for name, mean, colour, dashes in (
        ("total", split.mean_total, INK, "-"),
        ("waves", split.mean_wave, BLUE, "--"),
        ("turbulence", split.mean_turbulence, ORANGE, "-."),
    ):
        left.fill_betweenx(split.below_surface, mean.low, mean.high, color=colour, alpha=0.13, lw=0)
        left.plot(mean.value, split.below_surface, dashes, color=colour, label=name)
    if np.isfinite(theory := finite_mean(split.wave_linear, axis=0)).any():
        left.plot(theory, split.below_surface, ":", color=YELLOW, label="linear theory")
    left.set(
        xlabel="Mean energy (m²/s²)", ylabel="Usual depth below the surface (m)", xlim=(0, None)
    )
    left.set_ylim(split.below_surface[-1], 0)
    left.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, columnspacing=1)
    if np.isfinite(split.wave_linear[:, 0]).any():
        drawing.against_time(right, time, split.wave_linear[:, 0], YELLOW, label="linear theory")
    drawing.against_time(right, time, split.wave[:, 0], BLUE, label="first mode")
    right.set(xlabel="Time (UTC)", ylabel="Wave energy (m²/s²)")
    right.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
