"""What a whole `glassbox` command costs, start-up included."""

import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    peak_mb: float  # the largest resident size


def cost_of(*arguments: object) -> Cost:
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    peak_bytes, started = 0, time.perf_counter()
    child = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while child.poll() is None:
        with suppress(psutil.Error):
            peak_bytes = max(peak_bytes, child.memory_info().rss)
        time.sleep(0.02)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return Cost(time.perf_counter() - started, peak_bytes / 1e6)
