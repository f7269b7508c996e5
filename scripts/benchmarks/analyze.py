"""`glassbox analyze --no-report` of a day of two channels at 250 Hz: beside the last release.

The signal is the simulated operation, resampled and repeated. The time is the whole command's, start-up
included, and the memory is the largest resident size that the process reaches.
"""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyedflib
from pyedflib.highlevel import make_signal_headers
from scipy.signal import resample_poly

from monitor.model.stream import Channel, Origin, Samples, Source, SourceInfo
from monitor.sources.simulated import SimulatedSource
from scripts.benchmarks._command import RELEASED, Cost, cost_of, unpack_released
from scripts.benchmarks.figure import Figure, hours_or

RATE_HZ = 250
TARGET_SPEED = 3000
TARGET_MB = 500
TARGET_GROWTH_PCT = 20


class RepeatedOperation(Source):
    def __init__(self, seconds: float, labels: Sequence[str] = ("C3", "C4")) -> None:
        """Each further pair of channels has the same operation a little later."""
        blocks = [
            item.values for item in SimulatedSource("anesthesia").read([0, 1]) if isinstance(item, Samples)
        ]
        pair = resample_poly(np.concatenate(blocks), 25, 96)
        self._values = np.column_stack([np.roll(pair[:, at % 2], at // 2 * 777) for at in range(len(labels))])
        self._samples = round(seconds * RATE_HZ)
        channels = tuple(Channel(label, RATE_HZ, limits=(-1000, 1000)) for label in labels)
        self.info = SourceInfo("day", Origin.FILE, channels, duration_s=seconds)

    def read(self, columns: Sequence[int]) -> Iterator[Samples]:
        for start in range(0, self._samples, len(self._values)):
            yield Samples(self._values[: self._samples - start, list(columns)])


def measure() -> list[Figure]:
    hours = hours_or(24)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        peer = unpack_released(folder / "released")
        minute, tenth, whole = write_cases(folder, hours, ("C3", "C4"))
        analyze(minute), analyze(minute, tree=peer)  # each compiles its kernels, if need be
        turns = [(analyze(whole), analyze(whole, tree=peer)) for _ in range(2)]
        ours, theirs = map(min, zip(*turns, strict=True))
        speed, *memory = figures_of("2 channels", hours, ours, analyze(tenth), TARGET_SPEED, TARGET_MB)
    measured = f"{ours.seconds:.1f} s against {theirs.seconds:.1f} s"
    return [
        speed,
        Figure(f"The same against commit {RELEASED}", "no slower", measured, ours.seconds <= theirs.seconds),
        *memory,
    ]


def write_cases(folder: Path, hours: float, labels: Sequence[str]) -> list[Path]:
    """Of a minute, of a tenth of these hours, and of all."""
    cases = {folder / f"{round(seconds)}s.edf": round(seconds) for seconds in (60, 360 * hours, 3600 * hours)}
    for case, seconds in cases.items():
        _write_plain_edf(case, RepeatedOperation(seconds, labels))
    return list(cases)


def _write_plain_edf(path: Path, source: RepeatedOperation) -> None:
    """As another program would, for the last release cannot read today's annotations."""
    labels = [channel.label for channel in source.info.channels]
    with pyedflib.EdfWriter(str(path), len(labels)) as writer:
        writer.setSignalHeaders(make_signal_headers(labels, "uV", RATE_HZ, -1000, 1000))
        for block in source.read(range(len(labels))):
            for second in block.values.reshape(-1, RATE_HZ, len(labels)):
                writer.blockWritePhysicalSamples(second.T.ravel())


def analyze(case: Path, **where: Any) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return cost_of("analyze", case, "--out", folder, "--no-report", **where)


def figures_of(what: str, hours: float, whole: Cost, tenth: Cost, speed: int, most_mb: int) -> list[Figure]:
    reached, growth_pct = 3600 * hours / whole.seconds, 100 * (whole.peak_mb / tenth.peak_mb - 1)
    return [
        Figure(
            f"`analyze --no-report` of {hours:g} h, {what} at {RATE_HZ} Hz",
            f"{speed:,} times real time",
            f"{reached:,.0f} times ({whole.seconds:.1f} s)",
            reached >= speed,
        ),
        Figure("Its peak memory", f"under {most_mb} MB", f"{whole.peak_mb:.0f} MB", whole.peak_mb < most_mb),
        Figure(
            f"That over the memory for {hours / 10:g} h",
            f"within {TARGET_GROWTH_PCT} %",
            f"{growth_pct:+.0f} % ({tenth.peak_mb:.0f} MB)",
            growth_pct <= TARGET_GROWTH_PCT,
        ),
    ]
