"""The table in a file of outside series: its header, its rows, and the numbers in them."""

import re
import sys
import unicodedata
from collections import Counter
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.sources.files.text.cells import (
    COMMENT,
    SPACES,
    assume_decimal_mark,
    find_decimal_mark,
    find_delimiter,
    is_comment,
    is_missing,
    is_number,
    is_value,
    split_line,
    to_number,
)
from monitor.sources.files.text.dates import is_date_text, is_time_text
from monitor.sources.files.text.heading import TIME_UNITS_S, is_time_name
from monitor.sources.files.text.lines import find_encoding, read_lines
from monitor.system.errors import InputError

MAX_BYTES = 64_000_000
MAX_LINES = 2_000_000
MAX_SERIES = 256

_HEAD_LINES = 200
_FOOTER_LINES = 20
_NARROWED = {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type them
_EXAMPLE = 'such as "time_s,MAP (mmHg)"'
_UNIT_IN_TITLE = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_UNIT_IN_CELL = re.compile(r"(.*\d)\s*([%°]?[^\W\d_][\w/·²³]*|%)")


@dataclass(frozen=True)
class SeriesColumn:
    name: str
    unit: str
    cells: list[str]

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def is_numeric(self) -> bool:
        filled = [cell for cell in set(self.cells) if not is_missing(cell)]
        return bool(filled) and 2 * sum(is_number(_without_unit(cell)[0]) for cell in filled) >= len(filled)


class SeriesTable:
    """Titles above it, comments within it and remarks below it are passed over."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        _require_text(path)
        self.name = path.name
        lines = (each for each in read_lines(path, MAX_LINES) if re.search(r"\w", each[1]))
        head = list(islice(lines, _HEAD_LINES))
        if len(head) < 2:
            raise InputError(f"{self.name} has no rows of values. Give it some, under a line {_EXAMPLE}.")
        body = [line for _, line in head if re.search(r"\d", line) and not is_comment(line)]
        self._delimiter = find_delimiter(body[-60:])
        at, titles, self._key = self._find_header(head)
        if len(titles) > MAX_SERIES + 3:
            raise InputError(
                f"{self.name} has more than {MAX_SERIES} series. Keep the columns that you need."
            )
        units = self._split(head[at + 1][1])
        has_units = not any(map(_is_time_or_number, units))
        self.lines: list[int] = []
        cells = self._read_rows(chain(head[at + 1 + has_units :], lines), titles, notes)
        units = [unit.strip("()[] ") for unit in units * has_units] + [""] * len(titles)
        self.columns = [
            SeriesColumn(*_name_and_unit(title, unit), own)
            for title, unit, own in zip(titles, units, cells, strict=False)
        ]
        distinct = {_without_unit(cell)[0] for own in cells for cell in set(own)}
        self._mark = find_decimal_mark(distinct)

    def numbers(self, column: SeriesColumn) -> tuple[NDArray[np.float64], str]:
        """NaN for an empty cell. Also gives the unit, where the cells have one, as `98 %` does."""
        parts = {cell: _without_unit(cell) for cell in dict.fromkeys(column.cells)}
        suffixes = Counter(parts[cell][1] for cell in column.cells if not is_missing(cell))
        unit = max(suffixes, key=suffixes.__getitem__, default="")
        plain = [number for number, _ in parts.values()]
        mark = find_decimal_mark(plain) or self._mark or assume_decimal_mark(plain, self._delimiter)
        values = {}
        for cell, (number, suffix) in parts.items():
            value = to_number(number, mark)
            if value is None or suffix not in ("", unit) or abs(value) > 1e30:
                fault = (
                    "may be read with a decimal point or a decimal comma"
                    if is_number(cell)
                    else "is no number"
                )
                raise self.refusal(
                    column.cells.index(cell), column, fault, "Write it as 1234.5, or leave it empty."
                )
            values[cell] = value
        return np.array([values[cell] for cell in column.cells]), unit

    def refusal(self, row: int, column: SeriesColumn, fault: str, way_out: str) -> InputError:
        return InputError(
            f'On line {self.lines[row]} of {self.name}, "{column.cells[row][:40]}" in column '
            f'"{column.title[:40]}" {fault}. {way_out}'
        )

    def _split(self, line: str) -> list[str]:
        line = line if line.isascii() else unicodedata.normalize("NFC", line.translate(_NARROWED))
        cells = split_line(line, self._delimiter)
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _find_header(self, head: list[tuple[int, str]]) -> tuple[int, list[str], int]:
        """Its place, its titles, and a column that has a time in each row."""
        rows = [self._split(line) for _, line in head]
        found = []
        for at, (_, line) in enumerate(head):
            titles = self._split(re.sub(COMMENT + r"[#%/ ]*(?=\w)", "", line))
            if self._delimiter == SPACES:
                titles = re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", " ".join(titles))
            if len(titles) < 2 or any(map(_is_time_or_number, titles)):
                continue
            below = [
                row
                for row, (_, text) in zip(rows[at + 1 : at + 21], head[at + 1 :], strict=False)
                if not is_comment(text)
            ]
            if (
                below
                and len(below[0]) == len(titles) + 1
                and [row[:1] for row in below[:2]] == [["1"], ["2"]]
            ):
                titles.insert(0, "")  # R gives its row numbers no name
            for key, title in enumerate(titles):
                fits = _is_time_or_number if is_time_title(title) else is_time_text
                if any(fits(row[key]) for row in below[:2] if key < len(row)):
                    count = sum(key < len(row) <= len(titles) and fits(row[key]) for row in below)
                    found.append(
                        (
                            is_time_title(title),
                            count >= len(below) / 2,
                            not is_comment(line),
                            -at,
                            -key,
                            titles,
                        )
                    )
        if not found:
            raise InputError(
                f"{self.name} has no header that names a column of times and one of values, with rows below "
                f"it. Begin it with a line {_EXAMPLE}."
            )
        *_, at, key, titles = max(found)
        return -at, titles, -key

    def _read_rows(
        self, lines: chain[tuple[int, str]], titles: list[str], notes: list[str]
    ) -> list[list[str]]:
        columns: list[list[str]] = [[] for _ in titles]
        strays: list[tuple[int, str]] = []
        for number, line in lines:
            cells = self._split(line)
            if is_comment(line) or cells == titles:
                continue
            is_row = len(cells) > self._key and _is_time_or_number(cells[self._key])
            if strays and (is_row or len(strays) > _FOOTER_LINES):
                raise InputError(
                    f'Line {strays[0][0]} of {self.name}, "{strays[0][1][:40]}", has no readable time. '
                    "Mend or remove that line."
                )
            if not is_row:
                strays.append((number, line))
            elif len(cells) > len(titles) or (self._delimiter == SPACES and len(cells) < len(titles)):
                raise InputError(
                    f"Line {number} of {self.name} has {len(cells)} cells, and the header {len(titles)}. "
                    "Give each column a name. With decimal commas, separate the cells by semicolons."
                )
            else:
                self.lines.append(number)
                for column, cell in zip(columns, chain(cells, [""] * len(titles)), strict=False):
                    column.append(sys.intern(cell))
        if strays:
            notes.append(f"From line {strays[0][0]} on, {self.name} holds no times, and is left out.")
        return columns


def is_time_title(title: str) -> bool:
    return is_time_name(title) or bool(re.match(r"(?i)clock|uhrzeit|datum|heure|hora\b|epoch", title))


def _is_time_or_number(cell: str) -> bool:
    if cell.isdecimal() or is_value(cell) or is_date_text(cell):
        return True
    number, unit = _without_unit(cell)
    return unit in TIME_UNITS_S and is_number(number)


def _name_and_unit(title: str, unit: str) -> tuple[str, str]:
    title = " ".join(title.split())
    named = _UNIT_IN_TITLE.fullmatch(title[:200])
    unit = "" if is_missing(unit) else unit
    return (named[1], named[2].strip()) if named and unit in ("", named[2]) else (title, unit)


def _without_unit(cell: str) -> tuple[str, str]:
    found = _UNIT_IN_CELL.fullmatch(cell) if len(cell) < 60 and not is_number(cell) else None
    return (found[1], found[2]) if found else (cell, "")


def _require_text(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"There is no file {path} for --series. Check the path.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB for --series. "
            "Keep the columns and the hours that you need."
        )
    with path.open("rb") as file:
        if find_encoding(file.read(4096)) is None:
            raise InputError(f"{path.name} is not a text file. For --series, save the table as CSV.")
