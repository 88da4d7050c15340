"""The command as a script runs it, and the stores that releases have left behind.

`python -m tests.support.release` keeps a store written by this version, before it is released.
"""

import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import overfall
from tests.support.servers import free_port

ROOT = Path(__file__).resolve().parents[2]
STORES = ROOT / "tests/release/stores"
#: Rough water, in short bursts.
SIMULATE = "--burst 300 --interval 600 --depth 16 --cell-size 2 --speed 2 --hm0 2"
_SETTINGS = """\
[site]
name = "race"
hub_height = 7.0
rotor_diameter = 6.0

[[instruments]]
name = "upstream"
height = 0.7

[[alerts]]
name = "storm"
metric = "hm0"
above = 1.0
hysteresis = 0.2
"""


def environment():
    """Return a user's environment: this installation first on the path, and no settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("OVERFALL_")}
    return kept | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{kept['PATH']}"}


def run(folder, words, status=0):
    """Run `overfall` in a folder, and fail unless it ends with this status."""
    command = [sys.executable, "-m", "overfall", *words.split()]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def strict_lines(text):
    """Parse JSON Lines, refusing NaN and Infinity."""

    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return [json.loads(line, parse_constant=refuse) for line in text.splitlines()]


def unpack_store(kept, folder):
    """Put a kept store in `folder`/data, beside its site.toml."""
    (folder / "data").mkdir()
    database = gzip.decompress((kept / "overfall.db.gz").read_bytes())
    (folder / "data/overfall.db").write_bytes(database)
    shutil.copy(kept / "site.toml", folder)


def keep_store(target):
    target.mkdir()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "site.toml").write_text(_SETTINGS)
        run(folder, f"simulate race.ad2cp --duration 1800 {SIMULATE}")
        # Nothing listens there, so the messages stay in the outbox.
        down = f"--influx-url http://127.0.0.1:{free_port()}"
        run(folder, f"replay race.ad2cp --config site.toml --store data {down}", status=1)
        run(folder, "alerts --store data --acknowledge storm --by watch --note seen")
        for file, words in (("results", "export --curves"), ("alerts", "alerts --all --json")):
            text = run(folder, f"{words} --store data").stdout
            (target / f"{file}.jsonl.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
        database = (folder / "data/overfall.db").read_bytes()
        (target / "overfall.db.gz").write_bytes(gzip.compress(database, mtime=0))
        shutil.copy(folder / "site.toml", target)


if __name__ == "__main__":
    keep_store(STORES / overfall.__version__)
