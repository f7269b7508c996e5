"""Numbers as people and spreadsheets write them."""

import math
import re
from collections import Counter
from collections.abc import Iterable

from monitor.sources.files.triggers import code_text

MISSING_WORDS = frozenset(
    {"", "-", "--", "?", ".", "na", "n/a", "null", "none", "<na>", "nat"}
    | {sign + word for sign in ("", "+", "-") for word in ("nan", "inf", "infinity")}
    | {"#n/a", "#num!", "#div/0!", "#value!", "#ref!", "#nv"}
)

_GROUP_SPACES = " '’\u00a0\u202f\u2009"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_GROUP_SPACES}][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", other + _GROUP_SPACES) for mark, other in (".,", ",.")}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_WORDS


def _readings(cell: str) -> dict[str, float]:
    """What the cell is worth with each decimal mark that it allows: `1,234` allows both."""
    cell = cell.replace("−", "-").replace("–", "-")
    return {mark: float(cell.translate(_TO_PLAIN[mark])) for mark in ".," if _PATTERNS[mark].fullmatch(cell)}


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def to_number(cell: str, decimal_mark: str | None) -> float | None:
    """NaN for an empty cell, and None for one that is no number, or is two while the mark is unknown."""
    if is_missing(cell):
        return math.nan
    readings = _readings(cell)
    if decimal_mark:
        return readings.get(decimal_mark)
    values = set(readings.values())
    return values.pop() if len(values) == 1 else None


def plain_code(cell: str) -> str:
    """A code reads the same whether it was saved as `2`, `2.0` or `2,000`. Other text stays as it is."""
    is_code = re.fullmatch(r"[+-]?[0-9]{1,15}([.,][0-9]*)?([eE][+-][0-9]{1,2})?", cell)
    return code_text(float(cell.replace(",", "."))) if is_code else cell


def find_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of these cells need. None if they would all do with either."""
    needed = Counter(next(iter(readings)) for cell in cells if len(readings := _readings(cell)) == 1)
    return needed.most_common(1)[0][0] if needed else None


def assume_decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """For cells such as `1.234` and `12,500`, where nothing else in the file decides.

    Thousands go unmarked below 1,000, so a mark that every cell has, with three digits after it, is decimal.
    """
    numbers = [cell for cell in cells if is_number(cell)]
    if delimiter != "," and numbers and all("," in cell for cell in numbers):
        return ","
    is_point = delimiter != ";" or (numbers and all("." in cell for cell in numbers))
    return "." if is_point and any("." in cell for cell in numbers) else None
