"""`overfall grafana`: dashboards and alert rules, as files or through Grafana's API."""

import sys
from pathlib import Path
from typing import Annotated

import typer

_NOBODY = (
    "Grafana's alerts reach nobody: the settings have no [webhook], no [email]"
    " and no grafana.contact_point."
)


def register(app: typer.Typer, panel: str) -> None:
    group = typer.Typer(help="Make Grafana's dashboards and alert rules for a site.")
    group.command()(export)
    group.command()(push)
    app.add_typer(group, name="grafana", rich_help_panel=panel)


def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Grafana's provisioning folder.")],
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="The settings.")] = None,
) -> None:
    """Write provisioning files: dashboards as *.json, the rest as *.yaml."""
    from dashboards.grafana import export as files
    from dashboards.grafana.bundle import bundle
    from overfall.settings import load
    from processors.errors import UsageError

    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file; the export needs a folder")
    settings = load(config)
    made = bundle(settings, settings.grafana)
    for path in files.export(made, folder):
        print(path)
    needed = ", ".join(files.variables([made.data_source, made.receivers]))
    print(
        f"The files hold no secrets: Grafana reads {needed} from its environment.", file=sys.stderr
    )
    if not made.reaches_somebody:
        print(_NOBODY, file=sys.stderr)


def push(config: Annotated[Path, typer.Option(metavar="FILE", help="The settings.")]) -> None:
    """Create or update the same in a running Grafana, leaving everything else alone."""
    from dashboards.grafana import push as api
    from dashboards.grafana.bundle import bundle
    from overfall.settings import load

    settings = load(config)
    made = bundle(settings, settings.grafana)
    for done in api.push(made, settings.grafana):
        print(done)
    if not made.reaches_somebody:
        print(_NOBODY, file=sys.stderr)
