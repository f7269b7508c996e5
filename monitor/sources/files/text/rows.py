"""From a chunk of lines to rows of cells and of numbers. Each row keeps its line, for messages."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from monitor.sources.files.text.cells import (
    COMMENT,
    DATE_THEN_TIME,
    ERROR_VALUE,
    SPACES,
    is_number,
    split_line,
    to_number,
)
from monitor.sources.files.text.columns import Column
from monitor.sources.files.text.layout import TextLayout
from monitor.system.errors import InputError


def flags(array: Any) -> NDArray[np.bool_]:
    return array.to_numpy(zero_copy_only=False)


@dataclass(frozen=True)
class Rows:
    name: str
    lines: NDArray[np.int64]  # of each row, from 1
    cells: Any  # of all rows, one after another, and an empty one at the end
    starts: NDArray[np.int64]
    lengths: NDArray[np.int64]

    @classmethod
    def split(cls, name: str, chunk: str, first_line: int, layout: TextLayout) -> Self:
        """Blank lines and comments are no rows. Nor is the header, where a second recording repeats it."""
        delimiter = layout.shape.delimiter
        lines = pc.split_pattern(pa.array([chunk]), "\n").flatten()
        bare = pc.utf8_trim(lines, " ") if delimiter == "\t" else pc.utf8_trim_whitespace(lines)
        keep = flags(pc.not_equal(bare, "")) & flags(pc.not_equal(lines, layout.heading.line or ""))
        if any(sign in chunk for sign in "#%/"):
            is_comment, is_error = (
                flags(pc.match_substring_regex(lines, each)) for each in (COMMENT, ERROR_VALUE)
            )
            keep &= is_error | ~is_comment
        bare = bare.filter(keep)

        if '"' in chunk or "'" in chunk:
            rows = pa.array([split_line(line, delimiter) for line in bare.to_pylist()], pa.list_(pa.string()))
        elif delimiter == SPACES:
            joined = pc.replace_substring_regex(bare, DATE_THEN_TIME, r"\1T\2") if ":" in chunk else bare
            rows = pc.ascii_split_whitespace(joined)
        else:
            rows = pc.split_pattern(bare, delimiter)
        offsets = rows.offsets.to_numpy().astype(np.int64)
        cells = pa.concat_arrays([pc.utf8_trim_whitespace(rows.flatten()), pa.array([""])])
        return cls(name, np.flatnonzero(keep) + first_line, cells, offsets[:-1], np.diff(offsets))

    def filled(self, first_column: int = 0) -> NDArray[np.int64]:
        """How many cells of each row, from this column on, are not empty."""
        totals = np.concatenate([[0], np.cumsum(flags(pc.not_equal(self.cells, "")))])
        return (
            totals[self.starts + self.lengths] - totals[self.starts + np.minimum(first_column, self.lengths)]
        )

    def only(self, keep: NDArray[np.bool_]) -> Rows:
        return Rows(self.name, self.lines[keep], self.cells, self.starts[keep], self.lengths[keep])

    def require_width(self, layout: TextLayout, spare: int = 0) -> None:
        """A cell too few or too many moves the rest of its row into the wrong channels."""
        wrong = self.lengths < layout.shape.least_cells
        if self.lengths.max(initial=0) > layout.width:
            wrong |= self.filled(layout.width + spare) > 0
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                f"Line {self.lines[row]} of {self.name} has {self.lengths[row]} cells where the table has "
                f'{layout.width}. It starts with "{self.texts(0)[row].as_py()[:40]}". '
                "Mend or remove that line."
            )

    def texts(self, index: int) -> Any:
        return self.cells.take(np.where(index < self.lengths, self.starts + index, len(self.cells) - 1))

    def numbers(self, column: Column, *, strict: bool = True) -> NDArray[np.float64]:
        """NaN for an empty cell. One that is no number is refused, or is NaN too unless `strict`."""
        texts = self.texts(column.index)
        if (values := _plain_numbers(texts, column.decimal_mark)) is not None:
            return values
        coded = pc.dictionary_encode(texts)
        kinds = [to_number(text, column.decimal_mark) for text in coded.dictionary.to_pylist()]
        indices = coded.indices.to_numpy()
        if strict and None in kinds:
            row = int(np.argmax(indices == kinds.index(None)))
            raise self.refusal(row, column, _why_no_number(texts[row].as_py(), column.decimal_mark))
        return np.array(kinds, float)[indices]

    def refusal(self, row: int, column: Column, why: str) -> InputError:
        cell = re.sub(r"[\x00-\x1f]", " ", self.texts(column.index)[row].as_py()[:40])
        return InputError(
            f'Line {self.lines[row]} of {self.name} has "{cell}" in column {column.title}, {why}'
        )


def _plain_numbers(texts: Any, decimal_mark: str | None) -> NDArray[np.float64] | None:
    """The quick way, for cells that are all empty or plain numbers."""
    if decimal_mark != "." and pc.any(pc.match_substring(texts, ".")).as_py():
        return None
    if decimal_mark == ",":
        texts = pc.replace_substring(texts, ",", ".")
    if pc.any(is_empty := pc.equal(texts, "")).as_py():
        texts = pc.if_else(is_empty, "nan", texts)
    try:
        return pc.cast(texts, pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None


def _why_no_number(cell: str, decimal_mark: str | None) -> str:
    if not is_number(cell):
        return "which is no number. Mend that line, or empty the cell to make it a gap."
    if decimal_mark:
        return f'where other lines have "{decimal_mark}" as their decimal mark. Use one mark throughout.'
    return (
        "whose mark may be decimal or may group thousands. Save the numbers without marks between thousands."
    )
