"""What the report adds to `glassbox analyze` of two channels at 250 Hz, and whether its memory is flat."""

import tempfile
from pathlib import Path

from monitor.model.stream import Mark
from monitor.recorder.writer import write_recording
from scripts.benchmarks._command import Cost, cost_of
from scripts.benchmarks.analyze import DAY_S, TARGET_GROWTH_PCT, RepeatedOperation
from scripts.benchmarks.figure import Figure

MARKS = 30
TARGET_S = 10


def measure() -> list[Figure]:
    [(_, tenth_mb)] = _analyze(DAY_S / 10, [])
    (seconds, day_mb), (without_s, _) = _analyze(DAY_S, [], ["--no-report"])
    added_s, growth_pct = seconds - without_s, 100 * (day_mb / tenth_mb - 1)
    return [
        Figure(
            f"The report of 24 h with {MARKS} marks",
            f"adds under {TARGET_S} s",
            f"{added_s:.1f} s",
            added_s < TARGET_S,
        ),
        Figure(
            "Peak memory with it, over that for 2.4 h",
            f"within {TARGET_GROWTH_PCT} %",
            f"{growth_pct:+.0f} % ({day_mb:.0f} and {tenth_mb:.0f} MB)",
            growth_pct <= TARGET_GROWTH_PCT,
        ),
    ]


def _analyze(length_s: float, *runs: list[str]) -> list[Cost]:
    marks = [Mark(length_s * (index + 0.5) / MARKS, f"mark {index}") for index in range(MARKS)]
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case.edf"
        write_recording(case, RepeatedOperation(length_s), marks=marks)
        return [cost_of("analyze", case, "--out", folder, "--overwrite", *options) for options in runs]
