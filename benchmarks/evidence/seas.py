"""Simulated bursts with known answers: the reference seas, and seeded ones from the simulator."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.evidence.inputs import bursts_in
from processors.analysis import analyse_burst
from processors.burst import Burst
from processors.options import Options
from processors.result import Result
from streamer import simulator
from streamer.simulator import Instrument, Sea, WaveSystem, record_burst
from streamer.simulator.instrument import Model, cells_to_surface

_START = datetime(2026, 3, 1, tzinfo=UTC)
_WEATHER = ("following", "opposing", "crossing", "two-systems", "calm")
#: Degrees from where the current goes to where the waves go.
_WAVE_ANGLE = {"following": 0, "opposing": 180, "crossing": 90}


@dataclass(frozen=True)
class Case:
    name: str
    burst: Burst
    setup: dict[str, float]
    truth: dict[str, Any]
    description: str = ""

    def analyse(self, separation: str = "auto") -> Result:
        site: dict[str, Any] = {k: v for k, v in self.setup.items() if k != "window"}
        return analyse_burst(self.burst, Options(**site, separation=separation))


def reference_seas(folder: Path, only: str = "") -> Iterator[Case]:
    """Yield the seas that were made apart from the product's simulator."""
    for name, entry in json.loads((folder / "seas/truth.json").read_text()).items():
        if only in name:
            yield _case(name, (folder / "seas" / name).read_bytes(), **entry)


def seeded_seas(
    model: Model, count: int, seed: int, only: str = "", cache_folder: Path | None = None
) -> Iterator[Case]:
    """Yield seas of every weather in turn. A seed's first seas do not depend on `count`."""
    for index in range(count):
        weather = _WEATHER[index % len(_WEATHER)]
        name = f"{model}-{index:02}-{weather}"
        if only not in name:
            continue
        if cache_folder is None:
            data, entry = _simulate(model, weather, index, seed)
        else:
            path = cache_folder / f"{name}-seed{seed}-{_simulator_version()}.json"
            if not path.exists():
                data, entry = _simulate(model, weather, index, seed)
                cache_folder.mkdir(parents=True, exist_ok=True)
                path.with_suffix(".bin").write_bytes(data)
                path.write_text(json.dumps(entry))
            data, entry = path.with_suffix(".bin").read_bytes(), json.loads(path.read_text())
        yield _case(name, data, **entry)


def _case(
    name: str, data: bytes, setup: dict[str, float], truth: dict[str, Any], description: str = ""
) -> Case:
    longest = max(bursts_in(data, setup["window"]), key=lambda burst: len(burst.main))
    return Case(name, longest, setup, truth, description)


def _simulate(model: Model, weather: str, index: int, seed: int) -> tuple[bytes, dict[str, Any]]:
    rng = np.random.default_rng([seed, index, *model.encode()])
    sea = _draw_sea(rng, weather, deepest=60 if model in ("signature", "workhorse") else 35)
    instrument = _draw_instrument(rng, model, sea)
    duration = float(rng.choice([600, 900, 1200]))
    hub = sea.reference
    diameter = round(rng.uniform(0.35, 0.45) * sea.depth, 1)
    recording = record_burst(sea, instrument, _START, duration, int(rng.integers(1 << 32)))
    setup = {"window": duration, "instrument_height": instrument.height}
    if model != "vector":
        setup |= {"hub_height": hub, "rotor_diameter": diameter}
    cells = "" if model == "vector" else f"{instrument.cell_size:g} m cells, "
    description = (
        f"{sea.depth:g} m deep, {duration:g} s at {instrument.sample_rate:g} Hz, {cells}"
        f"tilt {np.hypot(instrument.pitch, instrument.roll):.0f}°"
    )
    entry = {"setup": setup, "truth": recording.truth(hub, diameter), "description": description}
    return recording.configuration + recording.data, entry


def _draw_sea(rng: np.random.Generator, weather: str, deepest: float) -> Sea:
    depth, speed, direction = round(rng.uniform(20, deepest)), *rng.uniform([1, 0], [3.2, 360])
    tke = (rng.uniform(0.07, 0.14) * speed) ** 2
    vertical_share = rng.uniform(0.13, 0.22)
    eddy_size = rng.uniform(0.12, 0.35) * depth
    return Sea(
        depth,
        speed,
        direction,
        tke=tke,
        dissipation=(2 * tke * vertical_share) ** 1.5 / eddy_size,
        waves=_draw_waves(rng, weather, direction, depth),
        reference_height=round(rng.uniform(0.38, 0.48) * depth, 1),
        profile="log" if rng.random() < 0.3 else "power",
        shear_exponent=1 / rng.uniform(5, 10),
        veer=rng.uniform(-10, 10) / depth,
        tke_decay=rng.uniform(0.5, 1.6),
        vertical_share=vertical_share,
        stress=rng.uniform(0.1, 0.45),
        eddy_length=rng.uniform(0.4, 1.2) * depth,
    )


def _draw_waves(
    rng: np.random.Generator, weather: str, current: float, depth: float
) -> tuple[WaveSystem, ...]:
    def system(hm0: float, tp: float, direction: float) -> WaveSystem:
        return WaveSystem(hm0, tp, direction % 360, rng.uniform(12, 32), rng.uniform(1, 5))

    anywhere = rng.uniform(0, 360)
    if weather == "calm":
        return (system(rng.uniform(0.05, 0.5), rng.uniform(3.5, 6), anywhere),)
    if weather == "two-systems":
        swell = system(rng.uniform(1, 2.5), rng.uniform(11, 16), anywhere)
        apart = rng.choice([-1, 1]) * rng.uniform(40, 100)
        return swell, system(rng.uniform(1, 2), rng.uniform(5.5, 7.5), anywhere + apart)
    hm0 = rng.uniform(1.2, min(6, 0.18 * depth))
    # From a steep wind sea to an old swell.
    tp = min(16, rng.uniform(4.3, 7) * hm0**0.5)
    turn = rng.choice([-1, 1]) * _WAVE_ANGLE[weather] + rng.uniform(-30, 30)
    return (system(hm0, max(tp, 6.5), current + 180 + turn),)


def _draw_instrument(rng: np.random.Generator, model: Model, sea: Sea) -> Instrument:
    rates = {"signature": [2, 4, 4, 8], "workhorse": [1, 2, 2], "awac": [2], "vector": [8, 16, 32]}
    cell_size = float(rng.choice([0.5, 0.75, 1, 1] if sea.depth < 40 else [1, 1, 1.5, 2]))
    pitch, roll = (rng.uniform(-1, 1, 2) * rng.choice([2, 4, 8])).round(1)
    return Instrument(
        model,
        sample_rate=float(rng.choice(rates[model])),
        cells=cells_to_surface(sea.depth, cell_size),
        cell_size=cell_size,
        height=sea.reference if model == "vector" else round(rng.uniform(0.4, 1.5), 1),
        heading=round(rng.uniform(0, 360), 1),
        pitch=pitch,
        roll=roll,
        noise=Instrument(model).beam_noise * rng.uniform(0.7, 1.3) / cell_size**0.5,
        spikes=rng.uniform(0, 0.01),
        lost_echoes=rng.uniform(0, 0.04),
        noise_correlation=rng.uniform(0, 0.15),
    )


@cache
def _simulator_version() -> str:
    """Return a digest of the code that makes the seas, so that a cache never goes stale."""
    sources = [Path(__file__), *sorted(Path(simulator.__file__).parent.rglob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]
