"""Score every separation on simulated seas with known answers, and print Markdown tables.

python -m benchmarks.accuracy [--methods auto] [--detail] [--seed 1] [--cache FOLDER]
"""

import argparse
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.evidence.inputs import reference_folder
from benchmarks.evidence.markdown import figure, print_table, verdict
from benchmarks.evidence.scores import LIMITS, Limit, Trial, score
from benchmarks.evidence.seas import Case, reference_seas, seeded_seas
from processors.options import SEPARATIONS

GROUPS = {
    "reference": "Reference seas",
    "profilers": "Seeded seas, Signature and Workhorse",
    "vector": "Seeded seas, Vector",
    "awac": "Seeded seas, AWAC wave bursts",
}
#: A point meter sees no rotor, and a wave burst has one cell, near the surface.
_CANNOT_MEASURE = {
    "vector": {"rotor_speed", "tke_profile"},
    "awac": {limit.name for limit in LIMITS} - {"depth", "hm0", "te", "wave_direction"},
}
_BY_NAME = {limit.name: limit for limit in LIMITS}
_SEPARATED = [_BY_NAME[name] for name in ("tke", "tke_profile", "ti", "dissipation")]


def main() -> None:
    arguments = _arguments()
    with threadpool_limits(1):
        for group in arguments.groups:
            trials: dict[str, list[Trial]] = {method: [] for method in arguments.methods}
            descriptions = []
            for case in _cases(group, arguments):
                descriptions.append(case.description)
                for method, done in trials.items():
                    done.append(Trial(case.name, case.setup, case.truth, case.analyse(method)))
            if descriptions:
                _report(group, trials, descriptions if arguments.detail else None)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--methods", nargs="+", choices=SEPARATIONS, default=SEPARATIONS, help="first in full")
    add("--groups", nargs="+", choices=list(GROUPS), default=list(GROUPS))
    add("--seas", type=int, default=40, help="seeded profiler seas; the other groups get a quarter")
    add("--seed", type=int, default=0)
    add("--only", default="", metavar="TEXT", help="only seas whose name holds this")
    add("--detail", action="store_true", help="also each sea's signed errors, and why any is null")
    add("--cache", type=Path, metavar="FOLDER", help="keep the seeded seas here between runs")
    return parser.parse_args()


def _cases(group: str, arguments: argparse.Namespace) -> Iterable[Case]:
    count, choice = arguments.seas, (arguments.seed, arguments.only, arguments.cache)
    if group == "profilers":
        workhorses = count * 3 // 8
        return chain(
            seeded_seas("signature", count - workhorses, *choice),
            seeded_seas("workhorse", workhorses, *choice),
        )
    if group != "reference":
        return seeded_seas("vector" if group == "vector" else "awac", count // 4, *choice)
    folder = reference_folder()
    if not (folder / "seas").is_dir():
        print(f"No reference seas in {folder}: set OVERFALL_TEST_DATA.", file=sys.stderr)
        return ()
    return reference_seas(folder, arguments.only)


def _report(group: str, trials: dict[str, list[Trial]], descriptions: list[str] | None) -> None:
    method, first = next(iter(trials.items()))
    limits = [limit for limit in LIMITS if limit.name not in _CANNOT_MEASURE.get(group, ())]
    title = GROUPS[group]
    header = ["Field", "Seas", "Median error", "Worst", "Limits", "Bias", "Verdict"]
    print_table(f"{title}: `{method}`", header, _limit_rows(limits, first))
    separated = [limit for limit in _SEPARATED if limit in limits]
    if len(trials) > 1 and separated:
        print_table(
            f"{title}: median / worst error of each separation, in %",
            ["Separation", *(f"`{limit.name}`" for limit in separated)],
            (
                [f"`{name}`", *(_median_and_worst(limit, done) for limit in separated)]
                for name, done in trials.items()
            ),
        )
    header = ["Check", "Seas", "Share"]
    print_table(f"{title}: 90 % intervals and peaks", header, _coverage_rows(limits, first))
    if descriptions:
        _print_detail(title, limits, first, descriptions)


def _limit_rows(limits: Sequence[Limit], trials: Sequence[Trial]) -> Iterator[list[str]]:
    for limit in limits:
        if found := score(limit, trials):
            unit = limit.unit
            note = f" ({found.worst_sea})" if found.worst > limit.worst else ""
            yield [
                f"`{limit.name}`",
                f"{found.seas}" + (f" ({found.nulls} null)" if found.nulls else ""),
                f"{found.median:.1f}{unit}",
                f"{found.worst:.{2 if limit.worst < 5 else 1}f}{unit}",
                f"{limit.median:g} / {limit.worst:g}{unit}",
                "" if limit.name == "tke_profile" else figure(found.bias, "+z.1f") + unit,
                verdict(found.met) + note,
            ]


def _median_and_worst(limit: Limit, trials: Sequence[Trial]) -> str:
    found = score(limit, trials)
    return f"{found.median:.0f} / {found.worst:.0f}" if found else ""


def _coverage_rows(limits: Sequence[Limit], trials: Sequence[Trial]) -> Iterator[list[str]]:
    checks: dict[str, list[bool]] = {}
    for limit in limits:
        name = limit.name
        if name in ("hm0", "tke", "ti", "dissipation"):
            counted = [trial for trial in trials if limit.applies(trial.truth)]
            checks[f"`{name}` interval holds the truth"] = [
                trial.covered(name, trial.truth[name]) for trial in counted
            ]
            checks[f"`{name}` interval holds the sea state's long-run value"] = [
                trial.covered(name, trial.truth["expected"][name])
                for trial in counted
                if name in trial.truth.get("expected", ())
            ]
    if _BY_NAME["speed"] in limits:
        peaks = [(t, t.truth["peak_speed"]) for t in trials if "peak_speed" in t.truth]
        checks["`peak_speed_predicted` interval holds the true peak"] = [
            trial.covered("peak_speed_predicted", true) for trial, true in peaks
        ]
        for name in ("peak_speed_predicted", "peak_speed"):
            checks[f"`{name}` within 15 % of the true peak"] = [
                abs(trial.result.number(name) / true - 1) <= 0.15 for trial, true in peaks
            ]
        checks["`peak_speed_predicted` within 15 % of `peak_speed`"] = [
            abs(t.result.number("peak_speed_predicted") / t.result.number("peak_speed") - 1) <= 0.15
            for t in trials
        ]
    for check, outcomes in checks.items():
        if outcomes:
            yield [check, str(len(outcomes)), f"{100 * np.mean(outcomes):.0f} %"]


def _print_detail(
    title: str, limits: Sequence[Limit], trials: Sequence[Trial], descriptions: Sequence[str]
) -> None:
    def cell(limit: Limit, trial: Trial) -> str:
        error = trial.error(limit.name)
        if not limit.applies(trial.truth):
            return f"({figure(error, '+z.0f')})"
        return figure(error, "+z.1f") + ("" if abs(error) <= limit.worst else "!")

    rows = (
        [
            trial.name,
            *(f"{trial.truth[name]:.1f}" for name in ("speed", "hm0")),
            f"{trial.truth['tke_wave'] / trial.truth['tke']:.1f}",
            *(cell(limit, trial) for limit in limits),
            description,
        ]
        for trial, description in zip(trials, descriptions, strict=True)
    )
    header = ["Sea", "U", "Hm0", "waves/TKE", *(limit.name for limit in limits), ""]
    print_table(f"{title}: signed errors (! is past the limit, brackets don't count)", header, rows)
    for trial in trials:
        for limit in limits:
            name = limit.name.removesuffix("_profile")
            if limit.applies(trial.truth) and math.isnan(trial.error(limit.name)):
                print(f"- {trial.name}, `{limit.name}`: {trial.result.verdict(name).reason}")
    print()


if __name__ == "__main__":
    main()
