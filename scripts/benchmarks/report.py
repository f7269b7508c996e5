"""What the report of a day of two channels at 250 Hz costs, and whether its memory is flat.

The time is the processor's, spent in the report's listener while the case runs and when it ends.
"""

import math
import tempfile
import time
from pathlib import Path

from monitor.acquisition.monitoring import run_plan
from monitor.model.settings import Plan
from monitor.model.stream import Mark
from monitor.pipeline.updates import Update
from monitor.recorder.writer import write_recording
from monitor.results.report import PdfReport
from scripts.benchmarks._command import cost_of
from scripts.benchmarks.analyze import TARGET_GROWTH_PCT, RepeatedOperation
from scripts.benchmarks.figure import Figure

DAY_S = 86_400
MARKS = 30
TARGET_S = 10


class TimedReport(PdfReport):
    seconds = 0.0

    def update(self, update: Update) -> None:
        self.seconds -= time.thread_time()
        super().update(update)
        self.seconds += time.thread_time()

    def end(self) -> None:
        self.seconds -= time.thread_time()
        super().end()
        self.seconds += time.thread_time()


def measure() -> list[Figure]:
    peaks_mb = []
    with tempfile.TemporaryDirectory() as folder:
        for length_s in (DAY_S // 10, DAY_S):
            case = Path(folder) / f"{length_s}.edf"
            marks = [Mark(length_s * (index + 0.5) / MARKS, f"mark {index}") for index in range(MARKS)]
            write_recording(case, RepeatedOperation(length_s), marks=marks)
            peaks_mb.append(cost_of("analyze", case, "--out", folder, "--overwrite").peak_mb)
        report = TimedReport(Path(folder) / "report.pdf")
        run_plan(Plan(source=str(case), speed=math.inf), report)
    growth_pct = 100 * (peaks_mb[1] / peaks_mb[0] - 1)
    return [
        Figure(
            f"The report of 24 h with {MARKS} marks",
            f"under {TARGET_S} s",
            f"{report.seconds:.1f} s",
            report.seconds < TARGET_S,
        ),
        Figure(
            "Peak memory of `analyze` with it, over that for 2.4 h",
            f"within {TARGET_GROWTH_PCT} %",
            f"{growth_pct:+.0f} % ({peaks_mb[1]:.0f} and {peaks_mb[0]:.0f} MB)",
            growth_pct <= TARGET_GROWTH_PCT,
        ),
    ]
