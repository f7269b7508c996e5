"""What a whole `glassbox` command costs, start-up included."""

import io
import os
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

RELEASED = "3d2d107"
_ROOT = Path(__file__).parents[2]


class Cost(NamedTuple):
    seconds: float
    peak_mb: float  # the largest resident size


def cost_of(*arguments: object, tree: Path = _ROOT, **variables: str) -> Cost:
    """With the code in `tree`, and these environment variables."""
    command = [sys.executable, "-m", "monitor", *map(str, arguments)]
    peak_bytes, started = 0, time.perf_counter()
    child = psutil.Popen(command, stdout=subprocess.DEVNULL, cwd=tree, env=os.environ | variables)
    while child.poll() is None:
        with suppress(psutil.Error):
            peak_bytes = max(peak_bytes, child.memory_info().rss)
        time.sleep(0.02)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    return Cost(time.perf_counter() - started, peak_bytes / 1e6)


def unpack_released(folder: Path) -> Path:
    """The tree of the last release, as a peer."""
    packed = subprocess.check_output(["git", "archive", RELEASED], cwd=_ROOT)
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder)
    return folder
