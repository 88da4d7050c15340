"""The report's sections, in the order of the page. Each is a function of one stream's record."""

from dashboards.report.sections import (
    budget,
    coverage,
    currents,
    dissipation,
    eof,
    extremes,
    forecast,
    peaks,
    power,
    profiles,
    separations,
    tidal_model,
    turbulence,
    waves,
)

SECTIONS = (
    coverage.section,
    currents.section,
    power.section,
    profiles.section,
    turbulence.section,
    waves.section,
    tidal_model.section,
    budget.section,
    eof.section,
    peaks.section,
    dissipation.section,
    separations.section,
    forecast.section,
    extremes.section,
)
