"""Time a whole analysis with the `swt` separation against the plain transform, in CPU time.

python -m benchmarks.swt [--full]
"""

import argparse
import os
import time
from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.evidence.inputs import bursts_in
from benchmarks.evidence.markdown import print_table, verdict
from processors.analysis import analyse_burst
from processors.options import Options
from processors.pings import Array
from processors.separation.synchrosqueezing import VOICES, wave_series
from streamer.simulator import Instrument, Sea, WaveSystem, record_burst

REQUIRED = 20
#: (depth in m, instrument, seconds). The first is the plan of Perez et al. in Banks Strait.
PLANS = (
    (35.0, Instrument("signature", sample_rate=8, cells=70, cell_size=0.5), 900),
    (30.0, Instrument("signature", sample_rate=4, cells=32), 600),
    (30.0, Instrument("workhorse", sample_rate=2, cells=32), 1200),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--full", action="store_true", help="transform every cell, not a sample")
    sample = None if parser.parse_args().full else 8
    os.environ["SSQ_PARALLEL"] = "0"
    header = ["Burst", "Wet series", "Plain", "Whole analysis", "Ratio", "Transform alone"]
    with threadpool_limits(1):
        rows = [_compare(*plan, sample) for plan in PLANS]
    print_table("`swt` against plain `ssq_cwt`", [*header, f"{REQUIRED} times"], rows)


def _compare(depth: float, instrument: Instrument, seconds: int, sample: int | None) -> list[str]:
    from ssqueezepy import Wavelet, ssq_cwt

    sea, start = Sea(depth, waves=(WaveSystem(3, 10),)), datetime(2026, 3, 1, tzinfo=UTC)
    recording = record_burst(sea, instrument, start, seconds)
    (burst,) = bursts_in(recording.configuration + recording.data, seconds)
    options = Options(instrument_height=instrument.height, separation="swt")
    beams = [part.velocity for part in (burst.main, burst.vertical) if part]
    # Only the cells clear of side lobes count, which is the fewest that the peer could get by on.
    clear = (depth - instrument.height) * np.cos(np.radians(instrument.head.beam_angle))
    wet: Array = np.hstack(beams)[..., instrument.ranges + instrument.cell_size < clear]
    series = np.ascontiguousarray((wet - wet.mean(axis=0)).reshape(len(wet), -1).T)

    rate, wavelet, chosen = instrument.sample_rate, Wavelet("morlet"), series[:sample]
    ssq_cwt(series[0], wavelet, nv=VOICES, fs=rate)
    began = time.process_time()
    for row in chosen:
        ssq_cwt(row, wavelet, nv=VOICES, fs=rate)
    plain = (time.process_time() - began) * len(series) / len(chosen)
    whole = _cpu_time(lambda: analyse_burst(burst, options))
    alone = _cpu_time(lambda: wave_series(series, rate, options.wave_band))
    return [
        f"{instrument.model.title()}, {rate:g} Hz, {seconds} s",
        str(len(series)),
        f"{plain:.1f} s",
        f"{whole:.3f} s",
        f"{plain / whole:.0f}",
        f"{plain / alone:.0f}",
        verdict(plain / whole >= REQUIRED),
    ]


def _cpu_time(job: Callable[[], object], runs: int = 3) -> float:
    """Return the mean over a few runs, after one that pays for imports and tables."""
    job()
    began = time.process_time()
    for _ in range(runs):
        job()
    return (time.process_time() - began) / runs


if __name__ == "__main__":
    main()
