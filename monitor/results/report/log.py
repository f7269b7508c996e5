"""The report's two lists: the phases between marks, and the alarms and marks."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from monitor.model.events import KINDS, Event, Group
from monitor.model.stream import VERDICTS
from monitor.results.drawings.phrases import elapsed, kind_name, length, mark_label, time_of_day
from monitor.results.drawings.sheet import LINE, MUTED, PALE, SMALL, color_of, shortened, wrapped
from monitor.results.report.digest import CaseDigest
from monitor.results.report.paper import LEFT, RIGHT, Paper
from monitor.results.report.phases import PHASE_TRENDS
from monitor.results.report.worst import by_precedence, weight_of

MOST_PHASES = 40
MOST_LOG_LINES = 120
_SHORTEST_PHASE_S = 5
_MOST_PHASE_TRENDS = 6
_MOST_LINES_OF_A_TEXT = 3

_CLOCK_X, _LENGTH_RIGHT, _KIND_X, _TEXT_X = LEFT + 42, LEFT + 130, LEFT + 150, LEFT + 216


def find_phases(marks: list[Event], duration_s: float) -> list[tuple[str, float, float]]:
    """Each with its name, start and end. Marks that come within seconds of each other begin one phase."""
    names: dict[float, list[str]] = {0.0: ["Start"]}
    latest_s = 0.0
    for mark in sorted(marks, key=lambda mark: mark.time_s):
        if mark.kind == "mark" and mark.time_s <= duration_s - 1:
            latest_s = mark.time_s if mark.time_s >= latest_s + _SHORTEST_PHASE_S else latest_s
            names.setdefault(latest_s, []).append(mark_label(mark))
    return [
        ("; ".join(dict.fromkeys(names[start])), start, end) for start, end in pairwise([*names, duration_s])
    ]


def draw_phases(paper: Paper, digest: CaseDigest) -> None:
    every = find_phases(digest.course.marks, digest.duration_s)
    if len(every) < 2:
        return
    phases = sorted(sorted(every, key=lambda each: each[1] - each[2])[:MOST_PHASES], key=lambda each: each[1])
    means = np.array([digest.phases.between(start_s, end_s) for _, start_s, end_s in phases])
    known = [at for at in range(len(PHASE_TRENDS)) if np.isfinite(means[..., at]).any()]
    columns = sorted(sorted(known, key=lambda at: not PHASE_TRENDS[at].large)[:_MOST_PHASE_TRENDS])
    rights = [RIGHT - 52 * place for place in reversed(range(len(columns)))]
    lasted_x = RIGHT - 52 * len(columns) - 4
    from_x = lasted_x - 48
    sides = " / ".join(shortened(lead.title, 80) for lead in digest.course.pair)
    aside = f"the {len(phases)} longest of {len(every)}; " * (len(every) > len(phases)) + f"means, {sides}"
    paper.heading("Phases between marks", aside, with_height=LINE * (2 * len(phases) + 2))
    sheet, y = paper.sheet, paper.y
    heads = [("from", "", from_x), ("lasted", "", lasted_x)]
    heads += [
        (PHASE_TRENDS[at].label, PHASE_TRENDS[at].unit, x) for at, x in zip(columns, rights, strict=True)
    ]
    for label, unit, x in heads:
        sheet.text(x, y, shortened(label, 50, SMALL), size=SMALL, color=MUTED, ha="right")
        sheet.text(x, y + 8, unit, size=SMALL, color=MUTED, ha="right")
    y += 8 + LINE
    for row, ((name, start_s, end_s), values) in enumerate(zip(phases, means, strict=True)):
        lines = wrapped(name, from_x - 36 - LEFT, 2)
        if row % 2 == 0:
            sheet.box(LEFT - 2, y - 8, RIGHT - LEFT + 4, LINE * len(lines), PALE)
        sheet.text(from_x, y, elapsed(start_s), ha="right")
        sheet.text(lasted_x, y, length(end_s - start_s), ha="right")
        for at, x in zip(columns, rights, strict=True):
            cells = (
                f"{each:.{PHASE_TRENDS[at].decimals}f}" if math.isfinite(each) else "–"
                for each in values[:, at]
            )
            sheet.text(x, y, " / ".join(cells), ha="right")
        for line in lines:
            sheet.text(LEFT, y, line)
            y += LINE
    paper.y = y + LINE


def verdict_on(event: Event, digest: CaseDigest) -> str:
    """What a reviewer last said of a finding or an alarm, to follow its text."""
    said = [
        mark.kind
        for mark in digest.course.marks
        if mark.kind in VERDICTS and mark.kind != event.kind and abs(mark.time_s - event.time_s) < 0.01
        if event.text and mark.text.endswith(event.text)
    ]
    return f" ({said[-1]} on review)" if said else ""


def draw_log(paper: Paper, digest: CaseDigest) -> None:
    start = digest.setup.info.start
    paper.heading("Alarms and marks", with_height=3 * LINE)
    if not digest.events:
        paper.paragraph("None.", 1)
    else:
        paper.sheet.text(LEFT, paper.y, "elapsed", color=MUTED)
        paper.sheet.text(_CLOCK_X, paper.y, "clock" if start else "", color=MUTED)
        paper.sheet.text(_LENGTH_RIGHT, paper.y, "lasted", color=MUTED, ha="right")
        paper.y += LINE
    entries = _choose(digest)
    for event, lines in entries:
        paper.need(LINE * (len(lines) - 1))
        sheet, y = paper.sheet, paper.y
        sheet.text(LEFT, y, elapsed(event.time_s))
        sheet.text(_CLOCK_X, y, time_of_day(start, event.time_s), color=MUTED)
        if event.end_s > event.time_s:
            sheet.text(_LENGTH_RIGHT, y, length(event.end_s - event.time_s), ha="right")
        sheet.box(_KIND_X - 8, y - 5.5, 5, 5, color_of(event.kind))
        sheet.text(_KIND_X, y, shortened(kind_name(event.kind), _TEXT_X - _KIND_X - 3))
        for index, line in enumerate(lines):
            sheet.text(_TEXT_X, y + index * LINE, line)
        paper.y += len(lines) * LINE
    if left_out := digest.counts - Counter(event.kind for event, _ in entries):
        counts = ", ".join(f"{count:,} {KINDS[kind].label}" for kind, count in left_out.most_common())
        paper.paragraph(f"Only in the table of events: {counts}.", 2, MUTED)
    paper.y += LINE


def _choose(digest: CaseDigest) -> list[tuple[Event, list[str]]]:
    """The events that fit, in the order of time, each with the lines of its text."""
    free_lines, entries = MOST_LOG_LINES, []
    most_lines = _MOST_LINES_OF_A_TEXT if len(digest.events) < free_lines else 1
    for event in by_precedence(digest.events, weight_of):
        verdict = "" if KINDS[event.kind].group is Group.MARK else verdict_on(event, digest)
        lines = wrapped(event.text + verdict, RIGHT - _TEXT_X, most_lines)
        free_lines -= len(lines)
        if free_lines < 0:
            break
        entries.append((event, lines))
    return sorted(entries, key=lambda entry: entry[0].time_s)
