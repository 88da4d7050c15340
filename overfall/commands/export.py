"""`overfall export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    JSONL = "jsonl"
    CSV = "csv"
    NETCDF = "netcdf"


_BY_SUFFIX = {".csv": Format.CSV, ".nc": Format.NETCDF, ".nc4": Format.NETCDF}


def register(app: typer.Typer, panel: str) -> None:
    app.command(rich_help_panel=panel)(export)


def export(
    store: Annotated[Path, typer.Option(metavar="DIR", help="The store to read.")],
    form: Annotated[
        Format | None,
        typer.Option(
            "--format",
            metavar="NAME",
            case_sensitive=False,
            help="jsonl, csv or netcdf. By default from --output's suffix, else jsonl.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, text goes to standard output.")
    ] = None,
    instrument: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    stream: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only windows that start from this time.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="Only windows that start before this time.")
    ] = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Add the spectra and the forecast to JSON Lines.")
    ] = False,
    lean: Annotated[
        bool, typer.Option("--no-directional", help="Leave the directional spectrum out of NetCDF.")
    ] = False,
) -> None:
    """Write the stored final results as JSON Lines, CSV or CF NetCDF."""
    from streamer.export import files
    from streamer.export.selection import Selection
    from streamer.store import Store

    form = form or _BY_SUFFIX.get(output.suffix.lower() if output else "", Format.JSONL)
    selection = Selection.typed(instrument, stream, start, end)
    with Store(store) as opened:
        files.export(opened, selection, form, output, curves=curves, directional=not lean)
