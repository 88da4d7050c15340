"""`overfall run`: the live monitor."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer, panel: str) -> None:
    app.command(rich_help_panel=panel)(run)


def run(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The settings.")],
    verbose: Annotated[bool, typer.Option("--verbose", help="Log every window too.")] = False,
) -> None:
    """Monitor the instruments live, until Ctrl-C or SIGTERM."""
    from overfall.settings import load

    settings = load(config)

    from overfall.running import log_to_stderr, run_monitor

    log_to_stderr(verbose=verbose)
    run_monitor(settings)
