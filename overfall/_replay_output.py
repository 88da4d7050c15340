"""What `overfall replay` shows: results on standard output, all else on standard error."""

from __future__ import annotations

import io
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from overfall.table import Table
from streamer.replay import Replayed, Summary
from streamer.text import counted

#: Seconds between redrawings of the progress bar.
_REDRAW = 0.1


def show(replayed: Iterable[Replayed], summary: Summary, *, as_json: bool) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    began, fired = time.monotonic(), 0
    table = None
    with _printer(summary) as write:
        for result, alerts in replayed:
            fired += sum(alert.state == "firing" for alert in alerts)
            if as_json:
                write([json.dumps(result.to_json(), allow_nan=False)])
                for alert in alerts:
                    _tell(f"alert {alert.name} {alert.state}: {alert.message}")
            else:
                table = table or Table(summary.instruments)
                write([_printable(line) for line in table.rows(result, alerts)])
    if table:
        for note in table.notes():
            _write([_printable(note)])
        _tell("")
    resumed = f" ({summary.resumed:,} in the store already)" if summary.resumed else ""
    _tell(
        f"{counted(summary.windows, 'window')}{resumed} and {counted(fired, 'alert')} from"
        f" {counted(summary.files, 'file')} ({summary.size / 1e6:,.1f} MB)"
        f" in {time.monotonic() - began:.1f} s"
    )
    for line in summary.omissions():
        _tell(f"  {line}")


def _tell(line: str) -> None:
    print(_printable(line), file=sys.stderr, flush=True)


def _printable(line: str) -> str:
    """A file's name may hold a terminal's control codes."""
    return line if line.isprintable() else "".join(c if c.isprintable() else "?" for c in line)


def _write(lines: list[str]) -> None:
    print(*lines, sep="\n", flush=True)


@contextmanager
def _printer(summary: Summary) -> Iterator[Callable[[list[str]], None]]:
    """Give a way to print results, which keeps a progress bar below them on a terminal."""
    if not sys.stderr.isatty():
        yield _write
        return
    from rich import progress
    from rich.console import Console

    # It is redrawn by hand: a thread of its own would be running when the workers are forked.
    bar = progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    drawn = 0.0
    with bar:
        task = bar.add_task("Reading", total=None)

        def write(lines: list[str]) -> None:
            nonlocal drawn
            if sys.stdout.isatty():
                bar.console.out("\n".join(lines), highlight=False)
            else:
                _write(lines)
            if time.monotonic() - drawn > _REDRAW:
                drawn, done = time.monotonic(), counted(summary.windows, "window")
                bar.update(task, description=done, total=summary.size, completed=summary.done)
                bar.refresh()

        yield write
