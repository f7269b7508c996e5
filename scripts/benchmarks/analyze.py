"""`glassbox analyze --no-report` of a day of two channels at 250 Hz: its speed and its memory.

The signal is the simulated operation, resampled and repeated. The time is the whole command's, start-up
included, and the memory is the largest resident size that the process reaches.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from monitor.model.stream import Channel, Origin, Samples, Source, SourceInfo
from monitor.recorder.writer import write_recording
from monitor.sources.simulated import SimulatedSource
from scripts.benchmarks._command import Cost, cost_of
from scripts.benchmarks.figure import Figure

RATE_HZ = 250
DAY_S = 86_400
TARGET_SPEED = 3000
TARGET_MB = 500
TARGET_GROWTH_PCT = 20


class RepeatedOperation(Source):
    def __init__(self, seconds: float) -> None:
        blocks = [
            item.values for item in SimulatedSource("anesthesia").read([0, 1]) if isinstance(item, Samples)
        ]
        self._values = resample_poly(np.concatenate(blocks), 25, 96)
        self._samples = round(seconds * RATE_HZ)
        channels = tuple(Channel(label, RATE_HZ, limits=(-1000, 1000)) for label in ("C3", "C4"))
        self.info = SourceInfo("day", Origin.FILE, channels, duration_s=seconds)

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        for start in range(0, self._samples, len(self._values)):
            yield Samples(self._values[: self._samples - start, list(columns)])


def measure() -> list[Figure]:
    _analyze(60)  # compiles the kernels, if need be
    _, tenth_mb = _analyze(DAY_S / 10)
    seconds, day_mb = _analyze(DAY_S)
    speed, growth_pct = DAY_S / seconds, 100 * (day_mb / tenth_mb - 1)
    what = "`analyze --no-report` of 24 h, 2 channels at 250 Hz"
    return [
        Figure(
            what,
            f"{TARGET_SPEED:,} times real time",
            f"{speed:,.0f} times ({seconds:.1f} s)",
            speed >= TARGET_SPEED,
        ),
        Figure("Its peak memory", f"under {TARGET_MB} MB", f"{day_mb:.0f} MB", day_mb < TARGET_MB),
        Figure(
            "That over the memory for 2.4 h",
            f"within {TARGET_GROWTH_PCT} %",
            f"{growth_pct:+.0f} % ({tenth_mb:.0f} MB)",
            growth_pct <= TARGET_GROWTH_PCT,
        ),
    ]


def _analyze(length_s: float) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case.edf"
        write_recording(case, RepeatedOperation(length_s))
        return cost_of("analyze", case, "--out", folder, "--no-report")
