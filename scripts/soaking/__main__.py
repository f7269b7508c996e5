"""The real window and the recorder, through a sped-up day of artifacts, outages and corrupt frames."""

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
from unittest import mock

import click
import psutil

from firmware_sim.units import RATE_HZ
from monitor.acquisition.monitoring import run_plan
from monitor.display.app import run_live
from monitor.display.speaker import Speaker
from monitor.display.window import MonitorWindow
from monitor.model.settings import Output, Plan, SourceOptions
from monitor.sources.files import open_recording
from scripts.benchmarks.figure import Figure
from scripts.soaking.faulty_board import Account, FaultyBoard, Tally, faults_over

LEVEL_PCT = 10
SLOWER_PCT = 25
ALIKE_PCT = 99
# A board that has lost its power cannot say for how long. The host then estimates, to within its polling.
ESTIMATE_S = 0.5


@dataclass(frozen=True)
class Frame:
    case_s: float
    cpu_ms: float  # of the window's thread, so that painting counts and waiting for other threads does not
    monitor_mb: float
    source_mb: float


@click.command()
@click.option("--hours", type=click.FloatRange(1, 240), default=24, show_default=True)
@click.option("--screenshot", type=Path, help="Save the window at the end.")
def soak(hours: float, screenshot: Path | None) -> None:
    """Run the window with recording through a sped-up source with faults. The exit status is the verdict.

    With no screen, the window is drawn off screen. A day needs about 2 GB in the temporary folder.
    """
    length_s, started = hours * 3600, time.monotonic()
    with tempfile.TemporaryDirectory(prefix="glassbox-soak-") as name:
        folder = Path(name)
        os.environ["XDG_CONFIG_HOME"] = name  # the user's preferences stay out of it
        frames, account = _monitor(folder, length_s, screenshot or folder / "end.png")
        speed = length_s / (time.monotonic() - started)
        summary = json.loads((folder / "live" / "summary.json").read_text(encoding="utf-8"))
        figures = [
            *_accounts(folder, account, summary["duration_s"], len(faults_over(length_s).unplugs)),
            *_steadiness(frames, length_s),
            *_reproduction(folder),
        ]
    faults = ", ".join(f"{count} {reason}" for reason, count in account.sent.reasons.most_common())
    alarms = ", ".join(f"{each['count']} {kind}" for kind, each in summary["totals"]["alarms"].items())
    click.echo(f"{hours:g} h at {speed:.0f} times real time: {len(frames):,} frames.")
    click.echo(f"Gaps: {faults}.\nAlarms: {alarms}.\n\n| What | Target | Measured | Met |\n|---|---|---|---|")
    for each in figures:
        click.echo(f"| {each.what} | {each.target} | {each.measured} | {'yes' if each.met else '**no**'} |")
    passed = all(each.met for each in figures)
    click.echo(f"\n{'PASSED' if passed else 'FAILED'} in {time.monotonic() - started:.0f} s")
    sys.exit(not passed)


def _monitor(folder: Path, length_s: float, screenshot: Path) -> tuple[list[Frame], Account]:
    board, frames = FaultyBoard(length_s), []
    processes = psutil.Process(), psutil.Process(board.process.pid)
    refresh, last_cpu_s = MonitorWindow.refresh, time.thread_time()

    def measured_refresh(window: MonitorWindow, *, last_look: bool = False) -> None:
        nonlocal last_cpu_s
        cpu_ms, latest = 1000 * (time.thread_time() - last_cpu_s), window.station.case.history.latest
        if latest is not None and board.account is None:
            with suppress(psutil.Error):
                frames.append(Frame(latest.time_s, cpu_ms, *(p.memory_info().rss / 1e6 for p in processes)))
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


def _accounts(folder: Path, account: Account, monitored_s: float, unplugs: int) -> Iterator[Figure]:
    sent, recorded = account.sent, Tally()
    with open_recording(folder / "case.bdf", SourceOptions()) as recording:
        for item in recording.read([0, 1]):
            recorded.add(item)
    timeline = sent.data + sent.gap
    astray_s = (timeline - account.taken) / RATE_HZ
    yield Figure(
        "Data and gaps, against the samples that the board took",
        f"within {ESTIMATE_S} s for each loss of power",
        f"{sent.data:,} + {sent.gap:,} against {account.taken:,}: {astray_s:+.2f} s after {unplugs} losses",
        abs(astray_s) <= ESTIMATE_S * unplugs,
    )
    lost = timeline - round(monitored_s * RATE_HZ)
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
    for what, name, unit, limit_pct in (
        ("The monitor's memory", "monitor_mb", "MB", LEVEL_PCT),
        ("The serial source's memory", "source_mb", "MB", LEVEL_PCT),
        ("A frame's CPU time", "cpu_ms", "ms", SLOWER_PCT),
    ):
        first, last = (median(getattr(each, name) for each in part) for part in (early, late))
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


if __name__ == "__main__":
    soak(prog_name="scripts/soak")
