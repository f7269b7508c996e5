"""How quickly the simulated patient is made."""

from collections import deque

from monitor.sources.simulated import SimulatedSource
from scripts.benchmarks.figure import Figure, best_seconds

HOUR_S = 3600
TARGET_S = 30


def measure() -> list[Figure]:
    source = SimulatedSource("anesthesia", duration_s=HOUR_S)
    (hour_s,) = best_seconds(lambda: deque(source.read([0, 1]), maxlen=0), rounds=3)
    day_s = 24 * hour_s
    return [
        Figure("Making 24 h of `sim:anesthesia`", f"under {TARGET_S} s", f"{day_s:.0f} s", day_s < TARGET_S)
    ]
