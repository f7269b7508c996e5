"""The clock by which live sources time their gaps."""

import sys
import time


def now_s() -> float:
    """It goes on while the computer sleeps, unlike `time.monotonic`, so such a gap has its true length."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.monotonic()
