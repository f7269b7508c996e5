"""How a line falls into cells, and which delimiter a file uses."""

import csv
import re
from collections.abc import Sequence

from monitor.sources.files.text.dates import is_time_text
from monitor.sources.files.text.numbers import is_number
from monitor.system.errors import InputError

SPACES = " "  # as a delimiter: any run of white space. It also serves a file of one column
_DELIMITERS = ("\t", ";", "|", ",", SPACES)

# A spreadsheet's error value starts as a comment does.
COMMENT = r'^\s*"?(?:%|//|#)'
ERROR_VALUE = r'^\s*"?#(?:N/A|NV\b|[A-Z/0]+!)'

# Between spaces, a date and its time are one cell.
DATE_THEN_TIME = r"(\d[-/.]\d+[-/.]\d+) +(\d+:\d)"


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
