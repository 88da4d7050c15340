"""The terms of the TKE budget."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Final

import numpy as np

from dashboards.report import drawing
from dashboards.report.content import (
    Lack,
    Plot,
    Section,
    number,
)
from dashboards.report.drawing import BLUE, GREEN, GREY, ORANGE, PINK
from dashboards.report.record import Record
from processors.pings import Array
from processors.site.axes import TIDES
from processors.site.budget import budget
from processors.site.history import middles
from processors.site.statistics import median

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_BURSTS: Final = 5
_TERMS: Final = {
    "production": ("shear production", BLUE, "-"),
    "dissipation": ("dissipation", ORANGE, "--"),
    "diffusion": ("diffusion", GREEN, "-."),
    "advection": ("vertical advection", PINK, ":"),
    "change": ("rate of change", GREY, "-"),
}


def section(record: Record) -> Section:
    made = Section("The turbulence budget")
    made.figures["budget"] = figures = {
        tide: dict.fromkeys(["production_over_dissipation"]) for tide in TIDES
    }
    heights, gridded = record.gridded
    speed, time = record.barotropic_speed, middles(record.table)[record.profiled]
    budgets = {}
    for tide, mask in record.tides.items():
        chosen = (mask & record.calm & record.working)[record.profiled] & (speed > 0)
        if chosen.sum() < _LEAST_BURSTS or heights.size < 3:
            continue
        # The scaling by U³ holds only in a developed flow.
        chosen &= speed >= median(speed[chosen])
        terms = budget(time, heights, speed, gridded, chosen)
        both = np.isfinite(terms["production"]) & (terms["dissipation"] > 0)
        if both.any():
            budgets[tide] = terms
            ratio = terms["production"][both].sum() / terms["dissipation"][both].sum()
            figures[tide]["production_over_dissipation"] = ratio
    if not budgets:
        return made.add(
            Lack(
                "The budget needs profiles of production and dissipation in"
                f" {_LEAST_BURSTS} calm windows of one tide, at or above the cut-in speed."
            )
        )
    ratios = " and ".join(
        f"{number(figures[tide]['production_over_dissipation'])} on the {tide}" for tide in budgets
    )
    caption = (
        "The terms of the TKE budget over the cube of the depth-mean speed U, averaged over the"
        " faster half of the calm windows. Diffusion is by Calvino et al.'s closure; the others"
        " are measured. Horizontal advection cannot be measured at one place."
    )
    return made.add(
        f"Summed over the measured heights, production over dissipation is {ratios}. Wall theory"
        " expects 1; Calvino et al. found from 1 to 4.",
        Plot(caption, partial(_draw, heights, budgets), 2.8),
    )


def _draw(heights: Array, budgets: dict[str, dict[str, Array]], figure: Figure) -> None:
    panels = drawing.panels(figure, len(budgets), sharex=True, sharey=True)
    for axes, (tide, terms) in zip(panels, budgets.items(), strict=True):
        for term, (name, colour, dashes) in _TERMS.items():
            if np.isfinite(terms[term]).any():
                axes.plot(1e6 * terms[term], heights, dashes, color=colour, label=name)
        axes.set(title=tide.capitalize(), xlabel="Term over U³ (10⁻⁶ m⁻¹)")
    panels[0].set_ylabel("Height above the bed (m)")
    panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5))
