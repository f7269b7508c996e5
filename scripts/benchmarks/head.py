"""`glassbox analyze --no-report` of the 19 channels of the 10-20 system, with every lead watched."""

import tempfile
from pathlib import Path

from scripts.benchmarks.analyze import analyze, figures_of, write_cases
from scripts.benchmarks.figure import Figure, hours_or

LABELS = "Fp1 Fp2 F3 F4 F7 F8 T3 T4 C3 C4 T5 T6 P3 P4 O1 O2 Fz Cz Pz".split()  # noqa: SIM905
TARGET_SPEED = 1500
TARGET_MB = 600


def measure() -> list[Figure]:
    hours = hours_or(24)
    with tempfile.TemporaryDirectory() as folder:
        _, tenth, whole = map(analyze, write_cases(Path(folder), hours, LABELS))  # the first may compile
    return figures_of(f"{len(LABELS)} channels", hours, whole, tenth, TARGET_SPEED, TARGET_MB)
