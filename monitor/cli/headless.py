"""The monitor in a terminal: each side's numbers each second, and a line for each alarm and event."""

import math
import os
import shutil
import sys
import threading
from collections import deque
from collections.abc import Iterator, Sequence

import click
import numpy as np

from firmware_sim.packets import GAP, status_name
from monitor.acquisition.watchdog import SLOW_START, Watchdog
from monitor.cli.terminal import warn
from monitor.model.events import Alarm, Group, kinds_in
from monitor.model.settings import Plan
from monitor.model.stream import Origin
from monitor.model.trends import SHORT_LABELS, TRENDS, Trend
from monitor.pipeline.updates import Setup, Update
from monitor.results.alarm_log import AlarmLog
from monitor.system.interrupts import on_interrupt
from monitor.system.text import printable
from monitor.view.wording import elapsed

_BANNERS = {Origin.SIMULATED: "SIMULATED", Origin.FILE: "REPLAY", Origin.LIVE: "LIVE"}
_LOGGED_EVENTS = kinds_in(Group.MARK, Group.GAP, Group.FINDING)
_SLOW_START = f"No numbers yet. {SLOW_START}"
_MICRO, _MINUS = str.maketrans("µ", "u"), str.maketrans("−", "-")  # not every terminal has them
_POLL_S = 0.1
_MAX_LINES = 10_000
_PIPE_COLUMNS = 100
_POOR_QUALITY_PCT = 80


def run_headless(plan: Plan, notes: Sequence[str] = ()) -> None:
    """Run to the end, or until Ctrl-C or SIGTERM. `notes` are shown unless the plan is refused."""
    lines, watchdog = Lines(), Watchdog(plan)
    watchdog.start(lines)
    acquisition = watchdog.acquisition
    with on_interrupt(acquisition.stop):
        try:
            _follow(watchdog, lines, notes)
        except OSError:
            # Whoever read the output has gone. Python would try once more to flush it at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        finally:
            acquisition.stop()
            acquisition.join()
    if acquisition.summary is not None:
        for note in acquisition.summary["notes"]:
            if note not in lines.notes_given:
                warn(note)
        if acquisition.results_folder is not None:
            _say(f"Results: {acquisition.results_folder}")


def _follow(watchdog: Watchdog, lines: Lines, notes: Sequence[str]) -> None:
    """Printing happens here, so that a terminal that blocks holds up nothing else."""
    waiting_for = recording_path = None
    acquisition = watchdog.acquisition
    running = True
    while running:
        running = not acquisition.wait(_POLL_S)
        if lines.begun or acquisition.waiting_for:
            for note in notes:
                warn(note)
            notes = ()
        if acquisition.waiting_for not in (None, waiting_for):
            waiting_for = acquisition.waiting_for
            click.echo(printable(waiting_for), err=True)
        if lines.begun and acquisition.recording_path != recording_path:
            recording_path = acquisition.recording_path
            _say(f"Recording to {recording_path}")
        lines.consult(watchdog)
        while lines.notes:
            warn(lines.notes.popleft())
        for line in lines.take():
            _say(line)


def _say(line: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    text = printable(line).translate(_MINUS).encode(encoding, errors="replace").decode(encoding)
    click.secho(text, bold=" ALARM " in text)


class Lines:
    """A listener that turns updates into lines. At speed, only the latest numbers wait to be printed."""

    def __init__(self) -> None:
        self.begun = False
        self.notes: deque[str] = deque(maxlen=_MAX_LINES)
        self.notes_given: deque[str] = deque(maxlen=_MAX_LINES)
        self._log: deque[tuple[float, str]] = deque(maxlen=_MAX_LINES)
        self._numbers: list[tuple[float, str]] = []
        self._columns = shutil.get_terminal_size((_PIPE_COLUMNS, 0)).columns
        self._lock = threading.Lock()
        self._alarms = AlarmLog()
        self._own_alarm: Alarm | None = None  # the watchdog's
        self._stalled_second = 0
        self._silence: list[Alarm] = []
        self._has_sides = True

    def begin(self, setup: Setup) -> None:
        info, montage = setup.info, setup.montage
        self._has_sides = not montage.is_one_sided
        self._titles = [montage.title(index) for index in range(len(montage.pair))]
        leads = ", ".join(
            title if title.casefold() == lead.name.casefold() else f"{title} {lead.name}"
            for title, lead in zip(self._titles, montage.pair, strict=True)
        )
        leads += "" if montage.sides_confirmed else " (sides unconfirmed)"
        leads += (len(montage.leads) > len(montage.pair)) * f" ({len(montage.leads)} leads watched)"
        banner = _BANNERS[info.relayed or info.origin]
        heading = (
            f"{banner} {info.name}: {leads} at {montage.rate_hz:g} Hz. Not a medical device. Ctrl-C ends."
        )
        self._log.append((-math.inf, heading))
        if info.case:
            self._log.append((-math.inf, f"Case: {info.case}"))
        self._note(info.notes)
        self.begun = True

    def update(self, update: Update) -> None:
        self._note(update.notices)
        with self._lock:
            self._log.extend((time_s, f"{elapsed(time_s)}  {text}") for time_s, text in self._news(update))
            if len(update.trends):
                self._numbers = self._latest_numbers(update)

    def consult(self, watchdog: Watchdog) -> None:
        """Add what no update can tell, for none may come."""
        if watchdog.slow_to_start and _SLOW_START not in self.notes_given:
            self._note([_SLOW_START])
        stalled_s, alarm = watchdog.stalled_s, watchdog.own_alarm if self.begun else None
        time_s = watchdog.timeline_s + stalled_s
        with self._lock:
            if alarm and not self._own_alarm:
                self._log.append((time_s, f"{elapsed(time_s)}  ALARM {alarm.kind}  {alarm.text}"))
            elif self._own_alarm and not alarm and not stalled_s and not watchdog.over:
                self._log.append((time_s, f"{elapsed(time_s)}  ended {self._own_alarm.kind}"))
            if stalled_s and int(stalled_s) != self._stalled_second:
                self._numbers = [(time_s, f"{elapsed(time_s)}  no data for {stalled_s:.1f} s")]
        self._own_alarm, self._stalled_second = alarm, int(stalled_s)

    def end(self) -> None:
        pass

    def take(self) -> list[str]:
        with self._lock:
            lines = [*self._log, *self._numbers]
            self._log.clear()
            self._numbers = []
        return [line for _, line in sorted(lines, key=lambda entry: entry[0])]

    def _note(self, notes: Sequence[str]) -> None:
        self.notes += notes
        self.notes_given += notes

    def _news(self, update: Update) -> Iterator[tuple[float, str]]:
        for change in self._alarms.changes(update):
            name = f"{change.kind} {change.side * self._has_sides}".strip()
            yield change.time_s, f"ALARM {name}  {change.text}" if change.raised else f"ended {name}"
        # The reason for a silence comes after its alarm, and may change.
        silence = [each for each in update.alarms if each.kind == "alarm_signal" and not each.leads]
        if silence and self._silence and silence[0].text not in (self._silence[0].text, "No data"):
            yield update.time_s + update.stalled_s, f"ALARM alarm_signal  {silence[0].text}"
        self._silence = silence
        for event in update.events:
            if event.kind in _LOGGED_EVENTS:
                length = f" of {event.end_s - event.time_s:.2f} s" if event.kind == "gap" else ""
                yield event.time_s, f"{event.kind}{length}{': ' if event.text else ''}{event.text}"

    def _latest_numbers(self, update: Update) -> list[tuple[float, str]]:
        """A line for each side, with like numbers one above the other."""
        rows = update.trends[update.trends["channel"] < len(self._titles)][-len(self._titles) :]
        time_s = float(rows[0]["time_s"])
        width = max(min(map(len, self._titles)) + 1, *map(len, self._titles))
        heads = [f"{elapsed(time_s)} {title:>{width}} " for title in self._titles]
        lines = [
            head + _describe(row, status, self._columns - len(head))
            for head, row, status in zip(heads, rows, update.status, strict=False)
        ]
        # An alarm stays in view, for the line that raised it scrolls away.
        lines += [f"{elapsed(time_s)}  !! {alarm.text}" for alarm in update.alarms]
        return [(time_s, line) for line in lines]


def _describe(row: np.void, status: int, columns: int) -> str:
    """The large numbers first. The others give way where the terminal is narrow, but a fault never does."""
    shown = sorted(
        (each for each in TRENDS.values() if each.shown and not each.of_signal),
        key=lambda each: not each.large,
    )
    numbers = [_number(trend, row) for trend in shown]
    flags = "gap" if status & GAP else status_name(status)
    faults = [flags] * (flags != "ok")
    faults += [f"quality {row['quality_pct']:.0f} %"] * bool(
        row["quality_pct"] < _POOR_QUALITY_PCT and not faults
    )
    tail = f"  [{faults[0]}]" if faults else ""
    while len(numbers) > 1 and len("  ".join(numbers) + tail) > columns:
        numbers.pop()
    return "  ".join(numbers) + tail


def _number(trend: Trend, row: np.void) -> str:
    label = SHORT_LABELS.get(trend.name) or trend.label.split()[0]
    digits, unit = len(f"{trend.limits[1]:.{trend.decimals}f}"), f" {trend.unit.translate(_MICRO)}".rstrip()
    value = row[trend.name]
    if trend.of_baseline and math.isfinite(row[trend.of_baseline]):
        value, unit = row[trend.of_baseline], " %".ljust(len(unit))
    text = f"{value:{digits}.{trend.decimals}f}{unit}"
    return f"{label} {text if math.isfinite(value) else '--'.center(len(text))}"
