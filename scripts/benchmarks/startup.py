"""How long `glassbox --help` takes, beside a Python that does nothing, and the very first `analyze`."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from monitor.recorder.writer import write_recording
from scripts.benchmarks.analyze import RepeatedOperation, analyze
from scripts.benchmarks.figure import Figure, best_seconds
from scripts.benchmarks.head import LABELS

TARGET_S = 0.3
FIRST_TARGET_S = 12


def measure() -> list[Figure]:
    return [_help(), _first_analysis(["C3", "C4"]), _first_analysis(LABELS)]


def _first_analysis(labels: list[str]) -> Figure:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.edf")
        write_recording(case, RepeatedOperation(600, labels))
        first, second = (analyze(case, NUMBA_CACHE_DIR=str(Path(folder, "cache"))).seconds for _ in range(2))
    what = f"The first `analyze --no-report`, of 10 min and {len(labels)} channels"
    measured = f"{first:.1f} s; the second takes {second:.1f} s"
    return Figure(what, f"{FIRST_TARGET_S} s", measured, first <= FIRST_TARGET_S)


def _help() -> Figure:
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    help_s, python_s = best_seconds(
        partial(run, [sys.executable, "-m", "monitor", "--help"]), partial(run, [sys.executable, "-c", ""])
    )
    measured = f"{help_s:.2f} s, of which Python itself takes {python_s:.2f} s"
    return Figure("`glassbox --help`, warm", f"{TARGET_S} s", measured, help_s <= TARGET_S)
