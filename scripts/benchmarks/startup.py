"""How long `glassbox --help` takes, beside a Python that does nothing."""

import subprocess
import sys
from functools import partial

from scripts.benchmarks.figure import Figure, best_seconds

TARGET_S = 0.3


def measure() -> list[Figure]:
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    help_s, python_s = best_seconds(
        partial(run, [sys.executable, "-m", "monitor", "--help"]), partial(run, [sys.executable, "-c", ""])
    )
    measured = f"{help_s:.2f} s, of which Python itself takes {python_s:.2f} s"
    return [Figure("`glassbox --help`, warm", f"{TARGET_S} s", measured, help_s <= TARGET_S)]
