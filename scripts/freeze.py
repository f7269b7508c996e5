"""Freezes what a release offers, gives and stores, for the tests in tests/compatibility.

    python scripts/freeze.py CHECKOUT RECORDINGS FOLDER

CHECKOUT is the release's tree, RECORDINGS the folder of real recordings, and FOLDER a new one to write to.
No command writes some of the samples, so those call the release's own modules, by their names in 3d2d107.
"""

# ruff: noqa: I001 - the order of imports would depend on which of the release's modules still exist

import contextlib
import json
import math
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

LABELS = ("F3", "C3", "P3", "F4", "C4", "P4")
RATE_HZ = 100
PREFERENCES = {
    **{"profile": "1986", "mains": "50", "turn_uv": 2.0, "overvoltage_uv": 500.0, "lead_off_kohm": 20.0},
    **{"ischemia_pct": 40.0, "suppression_pct": 25.0},
    **{"scale_uv": 200, "span_s": 300, "trend": "aEEG", "volume_pct": 40, "marks": ["clamp on", "5 µg"]},
}
TESTS = Path(__file__).resolve().parents[1] / "tests" / "compatibility"


def glassbox(*arguments: str) -> None:
    from monitor.cli.main import glassbox as command

    command.main(arguments, standalone_mode=False)


def write_lines(path: Path, entries: dict[str, object]) -> None:
    """JSON with an entry on each line."""
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def freeze_results(data: Path, scratch: Path) -> None:
    for name in fingerprints.INPUTS:
        glassbox(*fingerprints.analyze_arguments(name, data, scratch), "--overwrite")
        write_lines(fingerprints.file_of(name), fingerprints.fingerprint(scratch))


def head_uv(duration_s: int) -> np.ndarray:
    """Alpha and delta, of other frequencies at each electrode."""
    turns = 2 * np.pi * np.arange(duration_s * RATE_HZ)[:, None] / RATE_HZ
    places = np.arange(len(LABELS))
    return np.round(12 * np.sin(turns * (9 + 0.37 * places)) + 20 * np.sin(turns * (1.5 + 0.23 * places)), 1)


def freeze_recording() -> None:
    from monitor.monitoring import run_source
    from monitor.settings import AlarmLimits, Plan

    from monitor import stream

    class Head(stream.Source):
        channels = tuple(stream.Channel(label, RATE_HZ, limits=(-200, 200)) for label in LABELS)
        info = stream.SourceInfo("head", stream.Origin.SIMULATED, channels)

        def read(self, columns: Sequence[int]) -> Iterator[stream.SourceItem]:
            before, after = np.split(head_uv(68)[:, columns], [64 * RATE_HZ])
            yield from (stream.Mark(2.5, "clamp on"), stream.Mark(5, "5 µg, bolus"), stream.Baseline(62))
            yield stream.LimitChange(63, AlarmLimits(ischemia_pct=40, suppression_pct=25))
            yield from (stream.Samples(before), stream.Gap(RATE_HZ, "unplugged"), stream.Samples(after))

    run_source(Head(), Plan(source="head", speed=math.inf, record=Path("head.edf"), chosen={"turn_uv": 2.0}))
    with tempfile.TemporaryDirectory() as results:
        glassbox("analyze", "head.edf", "--out", results, "--no-report")
        write_lines(fingerprints.file_of("head.edf"), fingerprints.fingerprint(Path(results)))
    for ending in ("csv", "parquet"):
        glassbox(
            *f"analyze head.edf --out results_{ending} --format {ending} --duration 6 --no-report".split()
        )


def freeze_folder() -> None:
    Path("cases/ward").mkdir(parents=True)
    for name, seconds in (("a.csv", 3), ("ward/b.csv", 4)):
        np.savetxt(f"cases/{name}", head_uv(seconds), "%g", ",", header=",".join(LABELS), comments="")
    Path("manifest.csv").write_text("file,left,right\nward/b.csv,C3,C4\n")
    options = "--out cases_results --manifest manifest.csv --rate 100 --mains 50 --no-report --workers 1"
    glassbox("analyze", "cases", *options.split())


def freeze_board() -> None:
    from firmware_sim.protocols.glassbox import Command, Encoder, FrameType
    from monitor.bench.hil import BenchPlan, ExpectedSine, SourceOptions, run_bench
    from monitor.bench.hil_files import write_hil_json
    from monitor.bench.signals import Sine
    from tests.bench.rigs import rig_of

    plan = BenchPlan("serial:rig", SourceOptions(), 5, ExpectedSine(10, 100))
    write_hil_json(Path("hil.json"), run_bench(plan, host=rig_of("glassbox", Sine(10, 100)).host))
    board = rig_of("glassbox", Sine(10, 100)).board
    start = Encoder().encode(Command(FrameType.HELLO), Command(FrameType.START))
    Path("from_host.bin").write_bytes(start)
    Path("from_board.bin").write_bytes(b"".join(board.advance(0.1, each) for each in [start, *[b""] * 14]))


def freeze_preferences(scratch: Path) -> None:
    from monitor import preferences

    preferences.preferences_path = lambda: scratch / "preferences.json"
    preferences.save_preferences(PREFERENCES)
    Path("preferences.json").write_bytes(preferences.preferences_path().read_bytes())


def freeze_streams() -> None:
    from tests import loopback

    loopback.run(sys.executable, TESTS / "streams.py").check_returncode()


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    checkout, data, folder = (Path(each).resolve() for each in sys.argv[1:])
    os.environ["PYTHONPATH"] = str(checkout)
    sys.path[:0] = str(checkout), str(TESTS)
    import fingerprints
    import interface

    folder.mkdir(parents=True)
    with contextlib.chdir(folder), tempfile.TemporaryDirectory() as scratch:
        Path(".gitattributes").write_text("* -text\n")  # a case is known by its bytes, line endings included
        write_lines(Path("interface.json"), interface.promises_of(interface.describe_interface()))
        freeze_recording()
        freeze_folder()
        freeze_board()
        freeze_preferences(Path(scratch))
        freeze_streams()
        freeze_results(data, Path(scratch))
