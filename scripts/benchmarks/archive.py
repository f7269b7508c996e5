"""The archive at 4 and at 40 hours of EEG, with one worker and two, and beside `analyze` of a folder.

Each hour is a recording of its own: the simulated operation, two channels at 250 Hz, begun at another point.
The store is SQLite and the algorithm `waves`. Times are the whole commands', start-up included, and memory is
the largest resident size of any of them.
"""

import shutil
import tempfile
from pathlib import Path

import edfio
import numpy as np

from scripts.benchmarks._command import Cost, cost_of
from scripts.benchmarks.analyze import RATE_HZ, RepeatedOperation
from scripts.benchmarks.figure import Figure, hours_or

MANY_HOURS = max(round(hours_or(40)), 2)
FEW_HOURS = max(MANY_HOURS // 10, 1)
TARGET_OVER_ANALYZE = 1.5
TARGET_GAIN = 1.6
TARGET_GROWTH_PCT = 20
QUESTION = ("--group-by", "case", "--having", "sum(waves.suppression_s) > 300")


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (cases := folder / "cases").mkdir()
        files = _write_hours(cases, MANY_HOURS)
        _archive("add", files[0], "--db", folder / "warm.db")
        _archive("run", "waves", "--db", folder / "warm.db")  # compiles the kernels, if need be
        few = [_archive("add", *files[:FEW_HOURS], "--db", folder / "few.db")]
        few.append(_archive("run", "waves", "--db", folder / "few.db"))
        many = [_archive("add", *files, "--db", folder / "many.db")]
        signal_mb = shutil.copyfile(folder / "many.db", folder / "two.db").stat().st_size / 1e6
        many.append(_archive("run", "waves", "--db", folder / "many.db"))
        plain = cost_of("analyze", cases, "--out", folder / "results", "--no-report", "--workers", 1)
        two = _archive("run", "waves", "--db", folder / "two.db", "--workers", 2)
        query = _archive("query", "--db", folder / "many.db", *QUESTION)
        edf_mb = sum(file.stat().st_size for file in files) / 1e6
        all_mb = (folder / "many.db").stat().st_size / 1e6

    gain = many[1].seconds / two.seconds
    ratio = many[1].seconds / plain.seconds
    figures = [
        Figure(
            f"`archive run waves` on {MANY_HOURS} h over `analyze` of the same files, one worker each",
            f"{TARGET_OVER_ANALYZE} times as long",
            f"{ratio:.2f} times ({many[1].seconds:.1f} s and {plain.seconds:.1f} s)",
            ratio <= TARGET_OVER_ANALYZE,
        ),
        Figure(
            f"`archive run waves` on {MANY_HOURS} h: two workers over one",
            f"{TARGET_GAIN} times as fast",
            f"{gain:.2f} times ({two.seconds:.0f} s and {many[1].seconds:.0f} s)",
            gain >= TARGET_GAIN,
        ),
    ]
    for command, small, large in zip(("add", "run waves"), few, many, strict=True):
        per_hour = small.seconds / FEW_HOURS, large.seconds / MANY_HOURS
        figures.append(_level(f"`archive {command}`, time for an hour", *per_hour, "{:.2f} s"))
        figures.append(_level(f"`archive {command}`, peak memory", small.peak_mb, large.peak_mb, "{:.0f} MB"))
    sizes = f"{signal_mb / MANY_HOURS:.1f} MB, and {all_mb / MANY_HOURS:.1f} MB with `waves`"
    return [
        *figures,
        Figure(
            "An hour in the archive",
            f"under its EDF's {edf_mb / MANY_HOURS:.1f} MB",
            sizes,
            signal_mb < edf_mb,
        ),
        Figure(
            f"`archive query` by case on {MANY_HOURS} h",
            "under 5 s",
            f"{query.seconds:.1f} s",
            query.seconds < 5,
        ),
    ]


def _level(what: str, small: float, large: float, form: str) -> Figure:
    return Figure(
        f"{what} at {FEW_HOURS} h and at {MANY_HOURS} h",
        f"grows by under {TARGET_GROWTH_PCT} %",
        f"{form.format(small)} and {form.format(large)}",
        large < small * (1 + TARGET_GROWTH_PCT / 100),
    )


def _write_hours(folder: Path, hours: int) -> list[Path]:
    hour = np.concatenate([item.values for item in RepeatedOperation(3600).read([0, 1])])
    files = [folder / f"case{number:03}.edf" for number in range(hours)]
    for number, file in enumerate(files):
        signals = [
            edfio.EdfSignal(
                values, RATE_HZ, label=label, physical_dimension="uV", physical_range=(-1000, 1000)
            )
            for label, values in zip(("C3", "C4"), np.roll(hour, 7 * RATE_HZ * number, axis=0).T, strict=True)
        ]
        edfio.Edf(signals).write(file)
    return files


def _archive(*arguments: object) -> Cost:
    return cost_of("archive", *arguments)
