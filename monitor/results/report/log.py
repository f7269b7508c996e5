"""The report's list of alarms and marks."""

from collections import Counter

from monitor.model.events import PRIORITIES, Event
from monitor.results.report.chart import ALARM_COLORS, MARK_COLOR
from monitor.results.report.digest import CaseDigest
from monitor.results.report.sheet import (
    LEFT,
    LINE,
    MUTED,
    NAMES,
    RIGHT,
    Sheet,
    elapsed,
    length,
    shortened,
    time_of_day,
    wrapped,
)

# Where the page cannot hold all, the kinds share its lines by these weights, and 1 for the others.
_WEIGHTS = {"alarm_ischemia": 4, "alarm_rhythmic": 4, "mark": 4, "baseline": 2, "alarm_suppression": 2}

_CLOCK_X, _LENGTH_RIGHT, _KIND_X, _TEXT_X = LEFT + 42, LEFT + 130, LEFT + 150, LEFT + 206
_MOST_LINES_OF_A_TEXT = 3


def draw_log(sheet: Sheet, digest: CaseDigest, y: float, bottom: float) -> None:
    start = digest.setup.info.start
    y = sheet.table(y, LEFT, [RIGHT], [["Alarms and marks", ""]])
    if not digest.events:
        sheet.text(LEFT, y, "None.")
        return
    sheet.text(LEFT, y, "elapsed", color=MUTED)
    sheet.text(_CLOCK_X, y, "clock" if start else "", color=MUTED)
    sheet.text(_LENGTH_RIGHT, y, "lasted", color=MUTED, ha="right")
    entries = _choose(digest.events, int((bottom - y) / LINE) - 1)
    for event, lines in entries:
        y += LINE
        sheet.text(LEFT, y, elapsed(event.time_s))
        sheet.text(_CLOCK_X, y, time_of_day(start, event.time_s), color=MUTED)
        if event.end_s > event.time_s:
            sheet.text(_LENGTH_RIGHT, y, length(event.end_s - event.time_s), ha="right")
        color = ALARM_COLORS[PRIORITIES[event.kind]] if event.kind in PRIORITIES else MARK_COLOR
        sheet.box(_KIND_X - 8, y - 5.5, 5, 5, color)
        sheet.text(_KIND_X, y, NAMES[event.kind])
        for index, line in enumerate(lines):
            sheet.text(_TEXT_X, y + index * LINE, line)
        y += (len(lines) - 1) * LINE
    if left_out := digest.counts - Counter(event.kind for event, _ in entries):
        counts = ", ".join(f"{count} {NAMES[kind].lower()}" for kind, count in left_out.most_common())
        sheet.text(
            LEFT, y + LINE, shortened(f"Only in the table of events: {counts}.", RIGHT - LEFT), style="italic"
        )


def _by_precedence(events: list[Event]) -> list[Event]:
    """The kinds take turns, and within a kind the longest go first."""
    taken: Counter[str] = Counter()
    turns = []
    for event in sorted(events, key=lambda each: (each.time_s - each.end_s, each.time_s)):
        turns.append((taken[event.kind] / _WEIGHTS.get(event.kind, 1), event))
        taken[event.kind] += 1
    return [event for _, event in sorted(turns, key=lambda turn: turn[0])]


def _choose(events: list[Event], free_lines: int) -> list[tuple[Event, list[str]]]:
    """The events that fit, in the order of time, each with the lines of its text."""
    most_lines = _MOST_LINES_OF_A_TEXT if len(events) < free_lines else 1
    entries = []
    for event in _by_precedence(events):
        lines = wrapped(event.text, RIGHT - _TEXT_X, most_lines)
        free_lines -= len(lines)
        if free_lines < 0:
            break
        entries.append((event, lines))
    return sorted(entries, key=lambda entry: entry[0].time_s)
