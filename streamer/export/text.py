"""Results as JSON Lines and CSV."""

import csv
import json
from collections import defaultdict
from collections.abc import Iterable
from typing import TextIO

from processors.burst import iso
from processors.catalogue import METRICS
from processors.result import Flag, Result

#: A spreadsheet runs a cell that starts with one of these.
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_jsonl(results: Iterable[Result], file: TextIO, *, curves: bool = False) -> None:
    for result in results:
        file.write(json.dumps(result.to_json(curves=curves), allow_nan=False) + "\n")


def write_csv(results: Iterable[Result], file: TextIO) -> None:
    """Write the scalars, their flags and the reasons. A null is an empty cell."""
    writer = csv.writer(file, lineterminator="\n")
    flags = [f"{name}_flag" for name in METRICS]
    writer.writerow(["instrument", "stream", "start", "end", *METRICS, *flags, "reasons"])
    for result in results:
        row = [
            *(result.instrument, result.stream, iso(result.start), iso(result.end)),
            *(result.values.get(name) for name in METRICS),
            *(int(result.verdict(name).flag) for name in METRICS),
            reasons(result),
        ]
        writer.writerow([_as_text(cell) if isinstance(cell, str) else cell for cell in row])


def reasons(result: Result) -> str:
    """Return each reason once, after the metrics that it applies to: "hm0 tp: why | ti: why"."""
    metrics = defaultdict(list)
    for name in METRICS:
        flag, reason = result.verdict(name)
        if flag != Flag.GOOD:
            metrics[reason].append(name)
    return " | ".join(f"{' '.join(names)}: {reason}" for reason, names in metrics.items())


def _as_text(cell: str) -> str:
    cell = cell.replace("\r", " ")
    return (
        f"'{cell}" if cell.startswith("\t") or cell.lstrip().startswith(_FORMULA_STARTS) else cell
    )
