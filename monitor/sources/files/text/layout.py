"""Where the table in a text file begins, how its rows are split, and what the lines above it say."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from monitor.montage.labels import says_eeg
from monitor.sources.files.channels import require_channel_count
from monitor.sources.files.text.cells import (
    SPACES,
    comma_is_decimal,
    find_delimiter,
    is_comment,
    is_missing,
    is_number,
    is_value,
    split_line,
)
from monitor.sources.files.text.dates import is_time_text
from monitor.sources.files.text.heading import Heading, find_heading, is_time_name, trimmed
from monitor.sources.files.text.lines import ROW_FOR_SAMPLE
from monitor.system.errors import InputError

# The layout is judged from about this many characters of the first lines.
HEAD_LINES = 5000
SAMPLE_CHARACTERS = 150_000
DELIMITER_LINES = 60


@dataclass(frozen=True)
class RowShape:
    """What a row of samples looks like."""

    delimiter: str
    least_cells: int
    value_columns: frozenset[int]  # those that hold numbers or times

    def is_row(self, line: str) -> bool:
        cells = split_line(line, self.delimiter)
        if is_comment(line) or len(cells) < self.least_cells:
            return False
        values = [cell for column, cell in enumerate(cells) if cell and column in self.value_columns]
        return all(is_value(cell) or is_missing(cell) for cell in values) and bool(
            set(values) - {"-", "--", "."}
        )


@dataclass(frozen=True)
class TextLayout:
    shape: RowShape
    first_line: int  # of the samples, from 0
    width: int
    heading: Heading
    preamble: str  # all that comes before the samples
    sample: list[list[str]]  # the cells of the first rows, by column
    notes: tuple[str, ...] = ()


def find_layout(name: str, chunk: str) -> TextLayout:
    lines = chunk.split("\n", HEAD_LINES)[:HEAD_LINES]
    body = [line for line in lines if re.search("[0-9]", line) and not is_comment(line)]
    shape = _find_shape(name, lines, body)
    require_channel_count(name, shape.least_cells, ROW_FOR_SAMPLE)
    if (named := _named_width(lines, shape)) and named == shape.least_cells - 1:
        shape = replace(shape, least_cells=named, value_columns=shape.value_columns - {named})
    first = next((index for index, line in enumerate(lines) if shape.is_row(line)), len(lines))
    zeros = _opening_zeros(lines, first, shape.delimiter)
    notes = tuple(f"Line {index + 1} of {name} is a row of zeros, and is left out." for index in zeros)
    lines = ["" if index in zeros else line for index, line in enumerate(lines)]
    first += first in zeros
    following = [
        line for line in _first_few(lines[first:]) if re.search(r"\w", line) and not is_comment(line)
    ]
    rows = [split_line(line, shape.delimiter)[:named] for line in following if shape.is_row(line)]
    if not rows or len(rows) * 2 < len(following):  # prose has a number now and then
        raise _no_table(name)
    if _is_numbered_header(rows):
        first, rows = first + 1, rows[1:]
    first = _with_damaged_rows(lines, first, shape)

    [(usual, _)] = Counter(map(len, rows)).most_common(1)
    used = max(column + 1 for row in rows if len(row) == usual for column, cell in enumerate(row) if cell)
    require_channel_count(name, used, ROW_FOR_SAMPLE)
    heading = find_heading(name, lines[:first], shape.delimiter, rows)
    width = max(len(heading.names) or used, shape.least_cells)
    sample = [[row[column] if column < len(row) else "" for row in rows] for column in range(width)]
    return TextLayout(shape, first, width, heading, "\n".join(lines[:first]), sample, notes)


def _named_width(lines: Sequence[str], shape: RowShape) -> int | None:
    """The cells of a header that the first row fits. Later rows may have one more, for marks."""
    rows = (
        split_line(line, shape.delimiter) for line in lines[:200] if line.strip() and not is_comment(line)
    )
    for names, cells in pairwise(map(trimmed, rows)):
        if len(cells) >= max(2, shape.least_cells - 1) and all(map(is_value, cells)):
            known = sum(is_time_name(each) or says_eeg(each) for each in names if not is_value(each))
            return len(names) if len(names) == len(cells) and known >= 2 else None
    return None


def _opening_zeros(lines: Sequence[str], first: int, delimiter: str) -> list[int]:
    """Some programs write their empty buffer first. It is no sample if the next row has a wall clock."""
    for index in range(max(0, first - 1), min(first + 1, len(lines) - 1)):
        cells, following = (split_line(line, delimiter) for line in lines[index : index + 2])
        has_clock = any(
            is_time_text(cell) or re.match(r"1[0-9]{9}|1\.[0-9]+[eE]\+?(0?9|12)$", cell) for cell in following
        )
        if (
            has_clock
            and len(cells) > 2
            and all(re.fullmatch(r"0*[.,]?0*", cell) for cell in cells)
            and any(cells)
        ):
            return [index]
    return []


def _no_table(name: str) -> InputError:
    return InputError(
        f"{name} holds no table of samples. Choose a recording, "
        "or a text file with a row of numbers for each sample."
    )


def _first_few(lines: Sequence[str]) -> Sequence[str]:
    longest = max(map(len, lines[:20]), default=0)
    return lines[: min(1000, max(30, SAMPLE_CHARACTERS // (longest + 1)))]


def _find_shape(name: str, lines: Sequence[str], body: Sequence[str]) -> RowShape:
    """From lines all over the head, of which titles and headers are too few to count."""
    spread = body[:: -max(1, len(body) // DELIMITER_LINES, sum(map(len, body)) // SAMPLE_CHARACTERS)]
    delimiter = find_delimiter(spread)
    filled = [line for line in lines if line.strip() and not is_comment(line)]
    if delimiter == "," and comma_is_decimal(name, filled):
        delimiter = SPACES
    rows = [cells for line in spread if any(map(is_value, cells := split_line(line, delimiter)))]
    if not rows:
        raise _no_table(name)
    [(usual, _)] = Counter(map(len, rows)).most_common(1)
    rows = [row for row in rows if len(row) >= usual]
    value_columns, used = set(), 0
    for column in range(usual):
        cells = [row[column] for row in rows if not is_missing(row[column])]
        if cells:
            used = column + 1
        if cells and sum(map(is_value, cells)) * 2 > len(cells):
            value_columns.add(column)
    return RowShape(delimiter, used, frozenset(value_columns))


def _is_numbered_header(rows: list[list[str]]) -> bool:
    """pandas heads columns that have no names with 0, 1, 2, and people do with 1, 2, 3."""
    names = rows[0][1:] if not rows[0][0] else rows[0]
    if names not in ([str(number + first) for number in range(len(names))] for first in (0, 1)):
        return False
    later = [cell for row in rows[1:20] for cell in row]
    return len(names) > 1 and (not rows[0][0] or any(re.search("[.,]", cell) for cell in later))


def _with_damaged_rows(lines: Sequence[str], first: int, shape: RowShape) -> int:
    """A first row with a bad cell is no title: it must be refused as any other would be."""
    while first and not is_comment(lines[first - 1]) and "=" not in lines[first - 1]:
        cells = split_line(lines[first - 1], shape.delimiter)
        has_fraction = any(is_number(cell) and not cell.isdigit() for cell in cells)
        above = split_line(lines[first - 2], shape.delimiter) if first > 1 else []
        is_under_header = len(above) > 1 and all(is_time_name(each) or says_eeg(each) for each in above[:2])
        is_like_row = is_value(cells[0] if cells else "") or sum(map(is_value, cells)) * 2 > len(cells)
        is_full = len(cells) >= max(2, shape.least_cells)
        if not (has_fraction and (is_under_header or (is_like_row and is_full))):
            break
        first -= 1
    return first
