"""The companion commands on long recordings of 19 channels, and what the search costs the monitor.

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

from monitor.montage.electrodes import lay_out
from monitor.spikes.detector import SpikeDetector
from scripts.added_spikes import TEN_TWENTY, Signal, add_spikes, resting_like
from scripts.benchmarks.figure import Figure

RATE_HZ = 500
HOUR_S = 3600
TARGET_S = 30
MOST_GROWTH = 1.2

# The peak that `getrusage` gives a child includes its parent's.
_WITH_PEAK = """
import atexit, pathlib, runpy
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]))
runpy.run_module("monitor", run_name="__main__")
"""
_MADE_S = 600  # a longer recording repeats it


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run("spikes", write_case(folder / "short.edf", _MADE_S))  # compiles the kernels, if need be
        seconds, _ = run("spikes", write_case(folder / "hour.edf", HOUR_S))
        found = (folder / "spikes.csv").read_text("utf-8").count("\n") - 1
        what = "`spikes` on 1 h of 19 channels at 500 Hz, with its figures"
        speed = Figure(what, f"under {TARGET_S} s", f"{seconds:.1f} s ({found} spikes)", seconds < TARGET_S)
        return [speed, _search_cost(), *memory(folder, 8)]


def memory(folder: Path, hours: int) -> list[Figure]:
    """On four channels at 128 Hz, to keep the files small."""
    cases = [write_case(folder / f"{each}.edf", each * HOUR_S, 128, 4) for each in (1, hours)]
    figures = []
    for command in ("spikes", "bands", "drowsiness"):
        short_mb, long_mb = (run(command, case)[1] for case in cases)
        what = f"Peak memory of `{command}`, for 1 h and for {hours} h"
        measured = f"{short_mb:.0f} and {long_mb:.0f} MB"
        figures.append(
            Figure(what, f"within {MOST_GROWTH - 1:.0%}", measured, long_mb < MOST_GROWTH * short_mb)
        )
    return figures


def _search_cost() -> Figure:
    detector, samples_uv = SpikeDetector(RATE_HZ, lay_out(TEN_TWENTY), explains=False), _signal(RATE_HZ).T
    detector.push(samples_uv[:, : 20 * RATE_HZ])
    started = time.process_time()
    for block in np.split(samples_uv, 10, axis=1):
        detector.push(block)
    cost_ms = 1000 * (time.process_time() - started) / _MADE_S
    return Figure(
        "The monitor's search of 19 channels, for each second", "under 1 ms", f"{cost_ms:.2f} ms", cost_ms < 1
    )


def _signal(rate_hz: int) -> Signal:
    return add_spikes(resting_like(_MADE_S, rate_hz), rate_hz, TEN_TWENTY, np.arange(3.0, _MADE_S, 6))


def write_case(path: Path, length_s: int, rate_hz: int = RATE_HZ, channels: int = 19) -> Path:
    """Fewer channels are those from T3 on."""
    columns = dict(zip(TEN_TWENTY, _signal(rate_hz).T, strict=True))
    labels = TEN_TWENTY if channels == len(TEN_TWENTY) else TEN_TWENTY[TEN_TWENTY.index("T3") :][:channels]
    signals = [
        EdfSignal(
            np.tile(columns[label], length_s // _MADE_S),
            rate_hz,
            label=label,
            physical_dimension="uV",
            physical_range=(-500, 500),
        )
        for label in labels
    ]
    Edf(signals).write(path)
    return path


def run(command: str, case: Path) -> tuple[float, float]:
    """The command's seconds and its peak memory in MB. Its results go beside the case."""
    arguments = [
        sys.executable,
        "-c",
        _WITH_PEAK,
        command,
        str(case),
        "--out",
        str(case.parent),
        "--overwrite",
    ]
    started = time.perf_counter()
    printed = subprocess.run(arguments, stdout=subprocess.PIPE, check=True).stdout
    return time.perf_counter() - started, int(printed.split()[-1]) / 1024
