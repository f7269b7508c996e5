"""`glassbox spikes` on an hour of 19 channels at 500 Hz, from start-up to its last figure.

The signal is seeded noise with the spectrum and spread of resting EEG, a waxing alpha rhythm, and a spike
every 6 s, so that the search, the judging and the drawing all have their full work.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from edfio import Edf, EdfSignal

from scripts.added_spikes import TEN_TWENTY, add_spikes, resting_like
from scripts.benchmarks.figure import Figure

RATE_HZ = 500
HOUR_S = 3600
TARGET_S = 30


def measure() -> list[Figure]:
    _run(40)  # compiles the kernels, if need be
    seconds, found = _run(HOUR_S)
    what = "`spikes` on 1 h of 19 channels at 500 Hz, with its figures"
    return [Figure(what, f"under {TARGET_S} s", f"{seconds:.1f} s ({found} spikes)", seconds < TARGET_S)]


def _run(length_s: int) -> tuple[float, int]:
    """The command's seconds, and how many spikes it wrote."""
    times_s = np.arange(3.0, length_s - 1, 6)
    samples_uv = add_spikes(resting_like(length_s, RATE_HZ), RATE_HZ, TEN_TWENTY, times_s)
    signals = [
        EdfSignal(column, RATE_HZ, label=label, physical_dimension="uV", physical_range=(-500, 500))
        for label, column in zip(TEN_TWENTY, samples_uv.T, strict=True)
    ]
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case.edf"
        Edf(signals).write(case)
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "monitor", "spikes", str(case), "--out", folder],
            stdout=subprocess.DEVNULL,
            check=True,
        )
        seconds = time.perf_counter() - started
        return seconds, (Path(folder) / "spikes.csv").read_text("utf-8").count("\n") - 1
