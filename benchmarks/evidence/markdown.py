"""Tables that read well in a terminal and can be pasted into the docs."""

import math
from collections.abc import Iterable, Sequence


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    print(f"### {title}\n")
    for line in lines:
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def figure(value: float, form: str = ".2f") -> str:
    return format(value, form) if math.isfinite(value) else "null"


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"
