"""How a line falls into cells, and the numbers in them as people and spreadsheets write them."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from monitor.sources.files.channels import code_text
from monitor.sources.files.text.dates import is_time_text
from monitor.system.errors import InputError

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

SPACES = " "  # as a delimiter: any run of white space. It also serves a file of one column
_DELIMITERS = ("\t", ";", "|", ",", SPACES)

# A spreadsheet's error value starts as a comment does.
COMMENT = r'^\s*"?(?:%|//|#)'
ERROR_VALUE = r'^\s*"?#(?:N/A|NV\b|[A-Z/0]+!)'

# Between spaces, a date and its time are one cell.
DATE_THEN_TIME = r"(\d[-/.]\d+[-/.]\d+) +(\d+:\d)"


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


def is_comment(line: str) -> bool:
    return bool(re.match(COMMENT, line)) and not re.match(ERROR_VALUE, line)


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        cells = re.findall(r'"[^"]*"|\S+', re.sub(DATE_THEN_TIME, r"\1T\2", line))
    elif '"' in line and len(line) <= csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def is_value(cell: str) -> bool:
    return is_number(cell) or is_time_text(cell)


def find_delimiter(lines: Sequence[str]) -> str:
    """The one that leaves the most digits in cells that are numbers or times."""

    def digits_read(delimiter: str) -> int:
        if delimiter != SPACES and sum(delimiter in line for line in lines) * 2 <= len(lines):
            return -1
        cells = (cell for line in lines for cell in split_line(line, delimiter))
        return sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))

    return max(_DELIMITERS, key=digits_read)


def comma_is_decimal(name: str, lines: Sequence[str]) -> bool:
    """Whether lines such as `12,5` hold one number and not two, by their digits and by the header."""
    matches = [
        re.fullmatch(r'\s*("?)([-+−]?[0-9]+)(?:,([0-9]+)(?:[eE][-+]?[0-9]+)?)?\1\s*', line) for line in lines
    ]
    first = next((index for index, match in enumerate(matches) if match), len(lines))
    rows = [match for match in matches[first:-1] or matches[first:] if match]
    if not rows or len(rows) < 0.9 * (len(lines) - first - 1):
        return False
    fractions = [row[3] or "" for row in rows]
    if any(row[1] or row[2] == "-0" for row in rows) or any(re.match("0[0-9]", each) for each in fractions):
        return True
    heading = split_line(lines[first - 1], ",") if first else []
    if len(heading) == 2:
        return False
    if "" in fractions or (
        len(heading) == 1 and not re.search(r"\s", heading[0]) and max(map(len, fractions)) == 1
    ):
        return True
    if sum(len(each) > 1 for each in fractions) >= 100:  # one fraction in ten would start with a zero
        return False
    raise InputError(
        f'In {name}, a row such as "{rows[0][0].strip()}" may be one number with a decimal comma, '
        "or two numbers. Save it with decimal points, or with a header that names both columns."
    )
