"""The marks beside a WAV file: Spike Recorder's `name, time`, or Audacity's `start, end, name`."""

import math
import re
from itertools import pairwise
from pathlib import Path

from monitor.model.stream import Mark
from monitor.sources.files.recording import stretched
from monitor.sources.files.text.cells import is_comment, is_missing, plain_code, split_line, to_number
from monitor.sources.files.text.heading import is_time_name, time_unit_s
from monitor.sources.files.text.lines import read_lines
from monitor.system.errors import InputError

_ENDINGS = ("-events.txt", ".txt", "-EVENTS.TXT", ".TXT")

# The first that a line allows. A comma comes late, for it may be the time's decimal mark.
_DELIMITERS = (";", "\t", ", ", ",", " ")

_CLOCK = r"(?:([0-9]{1,3}):)?([0-9]{1,4}):([0-5][0-9](?:[.,][0-9]+)?)"
_HEADER_WORD = re.compile(r"(?i)(?<![a-z])(time|zeit|onset|start|latency|position|sample|frame|sec)")


def find_marks_file(recording: Path) -> Path | None:
    paths = (recording.with_name(recording.stem + ending) for ending in _ENDINGS)
    return next((path for path in paths if path.is_file()), None)


def read_marks_file(path: Path, notes: list[str]) -> list[Mark]:
    """Lines before the first mark and after the last get a note. One between them is refused."""
    every = {number: line.strip() for number, line in read_lines(path) if line.strip(' \t,;"')}
    lines = {
        number: line for number, line in every.items() if not is_comment(line) or re.match("#[0-9]", line)
    }
    rows = {number: _split(line) for number, line in lines.items()}
    start, end = _time_columns(list(rows.values()))
    marks = {number: mark for number, cells in rows.items() if (mark := _to_mark(cells, start, end))}
    first = min(marks, default=0)
    strays = [number for number in lines if number not in marks and number > first]
    if strays and strays[0] < max(marks, default=0):
        raise InputError(
            f'Line {strays[0]} of {path.name} is "{lines[strays[0]][:40]}", '
            "not a mark and its time in seconds. "
            "Mend or remove that line."
        )
    if len({mark.time_s for mark in marks.values()}) * 3 < len(marks):
        raise InputError(f"{path.name} has no column of times. Give each mark a line such as: blink, 2.5")
    if strays:
        notes.append(f"From line {strays[0]} on, {path.name} holds no marks, and is left out.")
    above = {number: line for number, line in every.items() if number < first}
    header = max((number for number, line in above.items() if _is_header(line)), default=0)
    if lost := [number for number in above if number > header and number in lines]:
        notes.append(
            f'Line {lost[0]} of {path.name} is "{lines[lost[0]][:40]}", which has no time, and is left out'
            f"{f' with {len(lost) - 1} more' * (len(lost) > 1)}."
        )
    unit_s = _unit_s(path.name, above[header], start) if header else 1.0
    return [stretched(mark, unit_s) for mark in marks.values()]


def _is_header(line: str) -> bool:
    """Two or more names, where a mark such as `start,` with its time missing has one."""
    names = [
        cell
        for cell in re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else " ", line.lstrip("#%/ "))
        if cell.strip()
    ]
    is_worded = all(re.search(r"[^\W\d]", name) and not is_missing(name.strip()) for name in names)
    return len(names) > 1 and is_worded and bool(_HEADER_WORD.search(line) or any(map(is_time_name, names)))


def _unit_s(name: str, header: str, column: int) -> float:
    cells = re.split(r"[,;\t]\s*", header)
    title = cells[column] if column < len(cells) else header
    if not (unit_s := time_unit_s(title)) and re.search("(?i)sample|frame", title):
        raise InputError(f'{name} gives its times as "{title.strip()[:40]}". Give them in seconds.')
    return unit_s or 1.0


def _split(line: str) -> list[str]:
    """By the first delimiter that sets off a number with a fraction, or failing that any number."""
    ways = [cells for delimiter in _DELIMITERS if len(cells := _split_at(line, delimiter)) > 1]
    for number in (_CLOCK, r"[0-9]*[.,][0-9]+(e[-+]?[0-9]+)?", "[0-9]+"):
        for cells in ways:
            if any(re.fullmatch(rf"(?i)[-+]?{number}", cell) for cell in cells):
                return cells
    return []


def _split_at(line: str, delimiter: str) -> list[str]:
    is_plain = delimiter == ", " and '"' not in line
    parts = line.split(delimiter) if is_plain else split_line(line, delimiter[0])
    cells = [part.strip().rstrip(",").strip('"') for part in parts]
    if delimiter == " " and len(cells) > 2 and _seconds(cells[0]) is None:  # a name of several words
        return [" ".join(cells[:-1]), cells[-1]]
    return cells


def _time_columns(rows: list[list[str]]) -> tuple[int, int | None]:
    """Where the start is, and the end if there is one. Times are what has fractions and goes up."""
    times = [
        [_seconds(row[at]) for row in rows if at < len(row)]
        for at in range(min(4, max([2, *map(len, rows)])))
    ]

    def likeness(at: int) -> tuple[int, int, int, bool]:
        known = [time for time in times[at] if time is not None]
        return (
            sum(time % 1 > 0 for time in known),
            len(known),
            sum(b > a for a, b in pairwise(known)),
            at == 1,
        )

    is_span = [len(row) > 1 and _is_span(row) for row in rows]
    return (0, 1) if sum(is_span) * 2 > len(rows) else (max(range(len(times)), key=likeness), None)


def _is_span(cells: list[str]) -> bool:
    """Audacity writes both ends with six decimals, even where they are one."""
    return all(re.fullmatch(r"[0-9]+[.,][0-9]{6}", cell) for cell in cells[:2])


def _to_mark(cells: list[str], start: int, end: int | None) -> Mark | None:
    start_s = _seconds(cells[start]) if start < len(cells) else None
    end_s = start_s if end is None or start_s is None else _seconds(cells[end])
    if start_s is None or end_s is None or end_s < start_s:
        return None
    name = next((cell for at, cell in enumerate(cells) if at not in (start, end)), "")
    return Mark(start_s, plain_code(name) or "mark", end_s - start_s)


def _seconds(cell: str) -> float | None:
    """A lone comma is the decimal mark: a time in seconds needs its fraction."""
    if clock := re.fullmatch(_CLOCK, cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    seconds = to_number(cell, "." if "." in cell else ",")
    return seconds if seconds is not None and math.isfinite(seconds) else None
