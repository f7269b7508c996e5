"""The real window and the recorder, through a sped-up day of artifacts, outages and corrupt frames."""

import csv
import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

import click
import psutil

from monitor.acquisition.monitoring import run_plan
from monitor.display.app import run_live
from monitor.display.speaker import Speaker
from monitor.display.window import MonitorWindow
from monitor.model.settings import PAGES, Output, Plan, SourceOptions
from monitor.sources.files import open_recording
from scripts.benchmarks.figure import Figure
from scripts.soaking.faulty_board import BOARDS, Account, FaultyBoard, Tally, faults_over
from scripts.soaking.researcher import SoakUser

LEVEL_PCT = 10
SLOWER_PCT = 25
ALIKE_PCT = 99
# A board that has lost its power cannot say for how long. The host then estimates, to within its polling.
ESTIMATE_S = 0.5


@dataclass(frozen=True)
class Frame:
    case_s: float
    page: str
    cpu_ms: float  # of the window's thread, so that painting counts and waiting for other threads does not
    monitor_mb: float
    source_mb: float


@click.command()
@click.option("--hours", type=click.FloatRange(0.25, 240), default=24, show_default=True)
@click.option("--channels", type=click.Choice(list(BOARDS)), default=19, show_default=True)
@click.option("--screenshot", type=Path, help="Save the window at the end.")
def soak(hours: float, channels: int, screenshot: Path | None) -> None:
    """Run the window with recording through a sped-up source with faults. The exit status is the verdict.

    Its pages are turned, and marks are made and corrected. With no screen, the window is drawn off screen.
    A day of 19 channels needs about 8 GB in the temporary folder, and one of two channels 2 GB.
    """
    length_s, started = hours * 3600, time.monotonic()
    with tempfile.TemporaryDirectory(prefix="glassbox-soak-") as name:
        folder = Path(name)
        for kind in ("CONFIG", "DATA"):  # the user's preferences and cases stay out of it
            os.environ[f"XDG_{kind}_HOME"] = name
        researcher = SoakUser(length_s)
        frames, account = _monitor(
            folder, FaultyBoard(length_s, channels), researcher, screenshot or folder / "end.png"
        )
        speed = length_s / (time.monotonic() - started)
        summary = json.loads((folder / "live" / "summary.json").read_text(encoding="utf-8"))
        figures = [
            *_accounts(folder, account, summary, len(faults_over(length_s).unplugs)),
            *_steadiness(frames, length_s),
            *_reproduction(folder),
            *_marks(folder, researcher),
        ]
    faults = ", ".join(f"{count} {reason}" for reason, count in account.sent.reasons.most_common())
    alarms = ", ".join(f"{each['count']} {kind}" for kind, each in summary["totals"]["alarms"].items())
    click.echo(f"{hours:g} h of {channels} channels at {speed:.0f} times real time: {len(frames):,} frames.")
    click.echo(f"Gaps: {faults}.\nAlarms: {alarms}.\n\n| What | Target | Measured | Met |\n|---|---|---|---|")
    for each in figures:
        click.echo(f"| {each.what} | {each.target} | {each.measured} | {'yes' if each.met else '**no**'} |")
    passed = all(each.met for each in figures)
    click.echo(f"\n{'PASSED' if passed else 'FAILED'} in {time.monotonic() - started:.0f} s")
    sys.exit(not passed)


def _monitor(
    folder: Path, board: FaultyBoard, researcher: SoakUser, screenshot: Path
) -> tuple[list[Frame], Account]:
    frames, is_usual, shown_s = [], False, 0.0
    processes = psutil.Process(), psutil.Process(board.process.pid)
    refresh, last_cpu_s = MonitorWindow.refresh, time.thread_time()

    def measured_refresh(window: MonitorWindow, *, last_look: bool = False) -> None:
        nonlocal last_cpu_s, is_usual, shown_s
        cpu_ms, latest = 1000 * (time.thread_time() - last_cpu_s), window.station.case.history.latest
        if latest is not None and board.account is None and is_usual:
            with suppress(psutil.Error):
                sizes_mb = (each.memory_info().rss / 1e6 for each in processes)
                frames.append(Frame(latest.time_s, window.station.view.page, cpu_ms, *sizes_mb))
        # A frame with no new signal draws nothing, and one with a key in it draws all.
        before_s, shown_s = shown_s, window.station.moment_s
        is_usual = not researcher.act(window) and shown_s > before_s
        last_cpu_s = time.thread_time()
        refresh(window, last_look=last_look)

    plan = Plan(source="serial:soak", record=folder / "case.bdf", output=Output(folder=folder / "live"))
    with (
        board,
        mock.patch("monitor.acquisition.monitoring.open_source", return_value=board),
        mock.patch.multiple(Speaker, look_for_device=mock.DEFAULT, play=mock.DEFAULT),  # no tones
        mock.patch.object(MonitorWindow, "refresh", measured_refresh),
    ):
        run_live(plan, screenshot)
    if board.account is None:
        raise click.ClickException("The window was closed before the end.")
    return frames, board.account


def _accounts(folder: Path, account: Account, summary: dict[str, Any], unplugs: int) -> Iterator[Figure]:
    sent, recorded, rate_hz = account.sent, Tally(account.sent.channels), summary["rate_hz"]
    with open_recording(folder / "case.bdf", SourceOptions()) as recording:
        for item in recording.read(range(sent.channels)):
            recorded.add(item)
    timeline = sent.data + sent.gap
    astray_s = (timeline - account.taken) / rate_hz
    yield Figure(
        "Data and gaps, against the samples that the board took",
        f"within {ESTIMATE_S} s for each loss of power",
        f"{sent.data:,} + {sent.gap:,} against {account.taken:,}: {astray_s:+.2f} s after {unplugs} losses",
        abs(astray_s) <= ESTIMATE_S * unplugs,
    )
    lost = timeline - round(summary["duration_s"] * rate_hz)
    yield Figure("Samples that the pipeline missed", "0", f"{lost:,}", lost == 0)
    yield Figure(
        "The recording's values and gaps",
        "those that came",
        f"{recorded.data:,} + {recorded.gap:,}, {'the same' if recorded == sent else 'not the same'}",
        recorded == sent,
    )


def _steadiness(frames: list[Frame], length_s: float) -> Iterator[Figure]:
    """The second hour against the last. A short run takes thirds."""
    span_s = min(3600, length_s / 3)
    early = [each for each in frames if span_s <= each.case_s < 2 * span_s]
    late = [each for each in frames if each.case_s >= length_s - span_s]
    for what, pages, name, unit, limit_pct in (
        ("The monitor's memory", PAGES, "monitor_mb", "MB", LEVEL_PCT),
        ("The serial source's memory", PAGES, "source_mb", "MB", LEVEL_PCT),
        *((f"A frame's CPU time on the {page} page", (page,), "cpu_ms", "ms", SLOWER_PCT) for page in PAGES),
    ):
        first, last = (
            median([getattr(each, name) for each in part if each.page in pages] or [math.nan])
            for part in (early, late)
        )
        yield Figure(
            f"{what} (median), early and at the end",
            f"at most {limit_pct} % more",
            f"{first:.1f} and {last:.1f} {unit}",
            last <= first * (1 + limit_pct / 100),
        )


def _reproduction(folder: Path) -> Iterator[Figure]:
    again = Output(folder=folder / "again")
    run_plan(Plan(source=str(folder / "case.bdf"), speed=math.inf, output=again, report=False))
    for table in ("waves", "trends"):
        with (
            (folder / "live" / f"{table}.csv").open("rb") as live,
            (again.folder / f"{table}.csv").open("rb") as read,
        ):
            rows = alike = -1  # the header is no row
            for seen, reproduced in zip_longest(live, read):
                rows += 1
                alike += seen == reproduced
        yield Figure(
            f"Rows of {table}.csv that the recording gives again",
            f"{ALIKE_PCT} %",
            f"{alike:,} of {rows:,} identical",
            alike >= rows * ALIKE_PCT / 100 > 0,
        )


def _marks(folder: Path, researcher: SoakUser) -> Iterator[Figure]:
    for name, whose in (("live", "the case's results"), ("again", "an analysis of its recording")):
        with (folder / name / "events.csv").open(encoding="utf-8") as table:
            rows = [row for row in csv.DictReader(table) if row["kind"] == "mark"]
        is_same = [(float(row["time_s"]), row["text"]) for row in rows] == researcher.marks
        yield Figure(
            f"Marks in {whose}, after {researcher.corrections} corrections",
            f"the {len(researcher.marks)} that were left standing",
            f"{len(rows)}, {'the same' if is_same else 'not the same'}",
            is_same and bool(rows),
        )


if __name__ == "__main__":
    soak(prog_name="scripts/soak")
