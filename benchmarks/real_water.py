"""Check the analysis on public recordings of real water, and print Markdown tables.

python -m benchmarks.real_water
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.evidence import recordings
from benchmarks.evidence.added_waves import with_waves
from benchmarks.evidence.inputs import reference_folder
from benchmarks.evidence.markdown import figure, print_table, verdict
from benchmarks.evidence.peer import dolfyn_dissipation, fitted_band
from processors.options import SEPARATIONS
from processors.pings import Array

SCALINGS = (0.5, 1, 2, 4)
#: The two windows get the first and the last 700 s of the surface record.
STRETCHES = (np.s_[:2800], np.s_[-2800:])
DISSIPATIONS = tuple(
    f"dissipation{method}"
    for method in ("", "_spectral", "_integral", "_integral_vertical", "_structure")
)


def main() -> None:
    folder = reference_folder()
    if not (folder / "real").is_dir():
        sys.exit(f"No reference recordings in {folder}: set OVERFALL_TEST_DATA.")
    with threadpool_limits(1):
        print_table(
            "Hm0 from each sensor",
            ["Recording", "Surface tracking", "Pressure", "Velocities", "Within 10 %"],
            _wave_heights(folder),
        )
        print_table(
            "The Vector's peaks",
            ["Window", "Speed", "Measured peak", "Predicted", "Difference", "Within 15 %"],
            _peaks(folder),
        )
        print_table(
            "The Vector's dissipation, in 10⁻⁶ m²/s³",
            [
                "Window",
                "Band",
                "Overfall",
                "DOLfYN, w",
                "Difference",
                "Within 30 %",
                "DOLfYN, u and v",
            ],
            _dissipation(folder),
        )
        print_table(
            "TKE after adding real waves, over the same method's TKE without them",
            ["Waves added", "Their energy, 10⁻³ m²/s²", *(f"`{name}`" for name in SEPARATIONS)],
            _added_waves(folder),
        )
        print_table(
            "Dissipation in a weak flow, from five beams",
            ["Field", "m²/s³", "Flag's reason"],
            _weak_flow(folder),
        )


def _wave_heights(folder: Path) -> Iterator[list[str]]:
    for name, measurement, sources in (
        ("burst_data.mat", recordings.awac_arrays(folder), ("pressure", "velocity")),
        ("awac-wave-burst-repacked.wpr", recordings.awac_wave_burst(folder), ("pressure",)),
    ):
        result = measurement.analyse()
        surface = result.number("hm0_surface")
        heights = [result.number(f"hm0_{source}") for source in sources]
        cells = [f"{figure(h)} m ({_percent(h / surface - 1)})" for h in heights]
        met = all(abs(height / surface - 1) <= 0.1 for height in heights)
        yield [f"`{name}`", f"{figure(surface)} m", *[*cells, "no real geometry"][:2], verdict(met)]


def _peaks(folder: Path) -> Iterator[list[str]]:
    for window in recordings.vector_windows(folder, 180):
        result = window.analyse()
        speeds = [result.number(n) for n in ("speed", "peak_speed", "peak_speed_predicted")]
        difference = speeds[2] / speeds[1] - 1
        cells = [f"{figure(speed)} m/s" for speed in speeds]
        met = abs(difference) <= 0.15
        yield [f"{result.start:%H:%M}", *cells, _percent(difference), verdict(met)]


def _dissipation(folder: Path) -> Iterator[list[str]]:
    """Only w shows turbulence: u and v have 25 times its noise, and the mooring's sway."""
    peer = dolfyn_dissipation(folder / "real/vector_data01.VEC")
    for window in recordings.vector_windows(folder, 180):
        result = window.analyse()
        ours, band = result.number("dissipation"), fitted_band(result)
        u, v, w = peer(window.burst, band) if band else np.full(3, np.nan)
        difference = ours / w - 1
        yield [
            f"{result.start:%H:%M}",
            f"{band[0]:.2f} to {band[1]:.1f} Hz" if band else "",
            *(figure(1e6 * rate) for rate in (ours, w)),
            _percent(difference),
            verdict(abs(difference) <= 0.3),
            ", ".join(figure(1e6 * rate, ".0f") for rate in (u, v)),
        ]


def _added_waves(folder: Path) -> Iterator[list[str]]:
    """Each cell has both 10-minute windows. The first row is what the others are divided by."""
    surface, rate = recordings.real_surface(folder)
    windows = recordings.vector_windows(folder, 600)

    def tke(window: recordings.Measurement) -> list[float]:
        return [window.analyse(separation=name).number("tke") for name in SEPARATIONS]

    def cells(values: Array) -> Iterator[str]:
        return (", ".join(map(figure, pair)) for pair in np.transpose(values))

    originals = np.array([tke(window) for window in windows])
    yield ["None: TKE in 10⁻³ m²/s²", "", *cells(1000 * originals)]
    # A method that declines when it finds no waves would have taken nothing out.
    originals = np.where(np.isnan(originals), originals[:, [SEPARATIONS.index("none")]], originals)
    for scaling in SCALINGS:
        wavy, energy = zip(
            *(
                with_waves(window, scaling * surface[stretch], rate, seed)
                for seed, (window, stretch) in enumerate(zip(windows, STRETCHES, strict=True))
            ),
            strict=True,
        )
        returned = np.array([tke(window) for window in wavy]) / originals
        yield [f"{scaling:g} times", *cells(np.column_stack([1000 * np.array(energy), returned]))]


def _weak_flow(folder: Path) -> Iterator[list[str]]:
    result = recordings.five_beam_arrays(folder).analyse()
    for name in DISSIPATIONS:
        yield [f"`{name}`", figure(result.number(name), ".1e"), result.verdict(name).reason]


def _percent(share: float) -> str:
    return figure(100 * share, "+z.0f") + " %"


if __name__ == "__main__":
    main()
