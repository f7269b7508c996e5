"""The marks beside a WAV file: Spike Recorder's `name, time`, or Audacity's `start, end, name`."""

import math
import re
import unicodedata
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from monitor.model.stream import Mark
from monitor.sources.files.recording import stretched
from monitor.sources.files.text.cells import is_comment, is_missing, plain_code, split_line, to_number
from monitor.sources.files.text.heading import time_unit_s
from monitor.sources.files.text.lines import read_lines
from monitor.system.errors import InputError

_ENDINGS = ("-events.txt", ".txt", "-EVENTS.TXT", ".TXT")

# The first that a line allows. A comma comes late, for it may be the time's decimal mark.
_DELIMITERS = (";", "\t", ", ", ",", " ")

_CLOCK = r"(?:([0-9]{1,3}):)?([0-9]{1,4}):([0-5][0-9](?:[.,][0-9]+)?)"
_START_TITLE = re.compile(
    r"(?i)time|zeit|temps|tiempo|onset|start|begin|latency|position|sample|frame|^\W*(t|m?s|sec\w*)\W*$"
)


class _MarkColumns(NamedTuple):
    start: int
    end: int | None = None
    length: int | None = None
    name: int | None = None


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
    header = _find_header(every, rows)
    titles = [title.strip("\"'#% ") for title in _split_titles(every[header])] if header else []
    columns = _named_columns(titles) or _time_columns(list(rows.values()))
    if not any(_to_mark(cells, columns) for cells in rows.values()):  # such as "start,error", a spoilt mark
        header, titles, columns = 0, [], _time_columns(list(rows.values()))
    marks = {number: mark for number, cells in rows.items() if (mark := _to_mark(cells, columns))}
    _drop_total(marks)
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
    if lost := [number for number in lines if header < number < first]:
        notes.append(
            f'Line {lost[0]} of {path.name} is "{lines[lost[0]][:40]}", which has no time, and is left out'
            f"{f' with {len(lost) - 1} more' * (len(lost) > 1)}."
        )
    unit_s = _unit_s(path.name, titles[columns.start]) if columns.start < len(titles) else 1.0
    return [stretched(mark, unit_s) for mark in marks.values()]


def _split_titles(line: str) -> list[str]:
    delimiter = next((each for each in ";\t," if each in line), r" +(?![(\[])")
    return [title.strip(" ,") for title in re.split(delimiter, line.lstrip("#%/ "))]


def _find_header(lines: dict[int, str], rows: dict[int, list[str]]) -> int:
    """The last line of two or more names above the marks, or 0. A mark that lacks its time has one name."""
    found = 0
    for number, line in lines.items():
        names = [name for name in _split_titles(line) if name.strip()]
        is_worded = all(re.search(r"[^\W\d]", name) and not is_missing(name.strip()) for name in names)
        if len(names) > 1 and is_worded and any(map(_START_TITLE.search, names)):
            found = number
        elif found and rows.get(number):
            break
    return found if sum(bool(cells) for number, cells in rows.items() if number < found) < 2 else 0


def _named_columns(titles: list[str]) -> _MarkColumns | None:
    end, length, name = (
        next((at for at, title in enumerate(titles) if re.match(pattern, title)), None)
        for pattern in (r"(?i)(end|stop|offset)", r"(?i)(dur|length)", r"(?i)(name|label|text|desc)")
    )
    starts = [at for at, title in enumerate(titles) if _START_TITLE.search(title) and at not in (end, length)]
    return _MarkColumns(starts[0], end, length, name) if len(starts) == 1 else None


def _unit_s(name: str, title: str) -> float:
    if not (unit_s := time_unit_s(title)) and re.search("(?i)sample|frame", title):
        raise InputError(f'{name} gives its times as "{title[:40]}". Give them in seconds.')
    return unit_s or 1.0


def _drop_total(marks: dict[int, Mark]) -> None:
    """A spreadsheet's last row may add up the times."""
    if len(marks) < 3 or not re.match(r"(?i)total|sum", (last := marks[max(marks)]).text):
        return
    if math.isclose(2 * last.time_s, sum(mark.time_s for mark in marks.values())):
        marks.popitem()


def _split(line: str) -> list[str]:
    """By the first delimiter that sets off a number with a fraction, or failing that any number."""
    ways = [cells for delimiter in _DELIMITERS if len(cells := _split_at(line, delimiter)) > 1]
    for number in (_CLOCK, r"([0-9]{1,3}[.,'\u00a0\u202f ])?[0-9]*[.,][0-9]+(e[-+]?[0-9]+)?", "[0-9]+"):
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


def _time_columns(rows: list[list[str]]) -> _MarkColumns:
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

    if _are_spans([row for row in rows if row]):
        return _MarkColumns(0, 1)
    return _MarkColumns(max(range(len(times)), key=likeness))


def _are_spans(rows: list[list[str]]) -> bool:
    """Audacity writes both ends with six decimals. Saved again, they are two times in order, and a name."""
    if 2 * sum(all(re.fullmatch(r"[0-9]+[.,][0-9]{6}", cell) for cell in row[:2]) for row in rows) > len(
        rows
    ):
        return True
    ends = [(_seconds(row[0]), _seconds(row[1])) for row in rows if len(row) > 2]
    starts = [start for start, end in ends if start is not None and end is not None and start <= end]
    return len(starts) > 0.8 * len(rows) and any(start % 1 for start in starts)


def _to_mark(cells: list[str], columns: _MarkColumns) -> Mark | None:
    start_s, end_s, length_s = (
        _seconds(cells[at]) if at is not None and at < len(cells) else None for at in columns[:3]
    )
    if start_s is None:
        return None
    length_s = (length_s or 0.0) if end_s is None else end_s - start_s
    named = (cell for at, cell in enumerate(cells) if at not in columns[:3] and columns.name in (None, at))
    name = next(named, "") or "mark"
    name = unicodedata.normalize("NFC", name).replace("\u00a0", " ")
    return Mark(start_s, plain_code(name), length_s) if length_s >= 0 else None


def _seconds(cell: str) -> float | None:
    """A lone comma is the decimal mark: a time in seconds needs its fraction."""
    if clock := re.fullmatch(_CLOCK, cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    seconds = to_number(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")
    return seconds if seconds is not None and math.isfinite(seconds) else None
