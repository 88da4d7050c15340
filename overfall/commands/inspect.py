"""`overfall inspect`: what is in a file, and what is wrong with it."""

import json
from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer, panel: str) -> None:
    app.command(rich_help_panel=panel)(inspect)


def inspect(
    file: Annotated[Path, typer.Argument(help="A recording, plain or packed, or a NetCDF file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    settings: Annotated[
        bool, typer.Option("--settings", help="Print starter settings for the instrument.")
    ] = False,
) -> None:
    """Show what is in a file, and what is wrong with it."""
    from overfall.inspection import summary, text
    from processors.errors import UsageError

    if as_json and settings:
        raise UsageError("choose either --json or --settings")
    facts = summary.summarise(file)
    if as_json:
        print(json.dumps(facts, allow_nan=False))
    else:
        print(text.starter_settings(facts) if settings else text.readable(facts))
