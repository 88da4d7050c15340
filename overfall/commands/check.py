"""`overfall check`: validate the settings, and try each link and sink."""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer, panel: str) -> None:
    app.command(rich_help_panel=panel)(check)


def check(config: Annotated[Path, typer.Option(metavar="FILE", help="The settings.")]) -> None:
    """Validate the settings, and try each link and sink.

    It is safe beside a running monitor.
    """
    import asyncio

    from overfall.settings import load
    from processors.errors import OverfallError
    from streamer.live import check as checking

    findings = asyncio.run(checking.check(load(config)))
    findings.insert(0, checking.Finding("settings", True, str(config)))
    width = max(len(finding.subject) for finding in findings)
    for subject, ok, detail in findings:
        verdict = typer.style("ok    " if ok else "FAILED", fg="green" if ok else "red")
        typer.echo(f"{verdict}  {subject:{width}}  {detail}")
    if failed := [finding.subject for finding in findings if not finding.ok]:
        raise OverfallError(f"failed: {', '.join(failed)}")
