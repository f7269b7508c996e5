"""The marks beside a WAV file: Spike Recorder's `name, time`, or Audacity's `start, end, name`."""

import math
from contextlib import closing
from pathlib import Path

from monitor.errors import InputError
from monitor.formats.readers.recording import require_mark_count
from monitor.formats.readers.text.lines import read_chunks
from monitor.formats.readers.text.numbers import to_number
from monitor.formats.readers.text.splitting import is_comment, split_line
from monitor.stream import Mark

_ENDINGS = ("-events.txt", ".txt", "-EVENTS.TXT", ".TXT")

# The first that a line allows. A comma comes late, for it may be the time's decimal mark.
_DELIMITERS = (";", "\t", ", ", ",", " ")


def find_marks_file(recording: Path) -> Path | None:
    paths = (recording.with_name(recording.stem + ending) for ending in _ENDINGS)
    return next((path for path in paths if path.is_file()), None)


def read_marks_file(path: Path, notes: list[str]) -> list[Mark]:
    """Lines before the first mark and after the last are titles and remarks. One between them is refused."""
    marks: list[Mark] = []
    stray, number = None, 0
    with path.open("rb") as file, closing(read_chunks(file, path.name)) as chunks:
        for line in (line for chunk, _ in chunks for line in chunk.split("\n")):
            number += 1
            if is_comment(line) or not line.strip(' \t,;"'):
                continue
            if (mark := _parse(line)) is None:
                stray = stray or (number, line.strip()[:40])
            elif stray and marks:
                raise InputError(
                    f'Line {stray[0]} of {path.name} is "{stray[1]}", not a mark and its time in seconds. '
                    "Mend or remove that line."
                )
            else:
                marks.append(mark)
                stray = None
                require_mark_count(path.name, len(marks))
    if stray:
        notes.append(f"From line {stray[0]} on, {path.name} holds no marks, and is left out.")
    return marks


def _parse(line: str) -> Mark | None:
    for delimiter in _DELIMITERS:
        cells = (
            line.split(delimiter) if delimiter == ", " and '"' not in line else split_line(line, delimiter[0])
        )
        cells = [cell.strip() for cell in cells]
        times = [_seconds(cell) for cell in cells]
        if delimiter == "\t" and len(cells) == 3 and (label := _audacity_label(cells)):
            return label
        while cells and not cells[-1]:
            del cells[-1], times[-1]
        if len(cells) == 2 and times[1] is not None and (text := cells[0].rstrip(",").strip('" ')):
            return Mark(times[1], text)
    return None


def _audacity_label(cells: list[str]) -> Mark | None:
    start_s, end_s = _seconds(cells[0]), _seconds(cells[1])
    if start_s is None or end_s is None or end_s < start_s or (cells[0].isdigit() and not cells[2]):
        return None
    return Mark(start_s, cells[2] or "mark", end_s - start_s)


def _seconds(cell: str) -> float | None:
    """A lone comma is the decimal mark: a time in seconds needs its fraction."""
    seconds = to_number(cell, "." if "." in cell else ",")
    return seconds if seconds is not None and math.isfinite(seconds) else None
