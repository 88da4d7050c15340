"""The `overfall` command."""

import importlib
import os
import pkgutil
import sys

import typer

from overfall import commands
from processors.errors import OverfallError, UsageError


def build() -> typer.Typer:
    app = typer.Typer(
        help="Currents, waves and turbulence at a tidal turbine, live or from archives.",
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        if not module.name.startswith("_"):
            importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    return app


def main() -> None:
    """Run a command. A user's mistake gives one line and no traceback."""
    try:
        status = build()(prog_name="overfall", standalone_mode=False)
    except OverfallError as error:
        status = _report(str(error), 2 if isinstance(error, UsageError) else 1)
    except BrokenPipeError:
        # The reader has left, as `head` does; keep the interpreter's last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except OSError as error:
        status = _report(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except Exception as error:
        if not hasattr(error, "format_message"):
            raise
        status = _report(error.format_message(), getattr(error, "exit_code", 2))
    sys.exit(status if isinstance(status, int) else 0)


def _report(message: str, status: int) -> int:
    print("overfall:", " ".join(message.split()), file=sys.stderr)
    return status
