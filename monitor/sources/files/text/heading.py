"""The names of a table's columns, and what the lines above it say of rate and unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.montage import labels
from monitor.sources.files.text.cells import (
    COMMENT,
    SPACES,
    is_comment,
    is_number,
    is_value,
    split_line,
    to_number,
)
from monitor.sources.files.text.dates import is_time_text
from monitor.sources.files.units import microvolts_per
from monitor.system.errors import InputError

HEADER_LINES = 30  # the header is sought this far above the first row

TIME_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "\u03bcs", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
_TIME_NAME = re.compile(
    r"(^| )(\w*TIME(S|STAMPS?|POINT)?|ZEIT(STEMPEL)?|TEMPS|TIEMPO|TEMPO|TIJD|ELAPSED|UNIX|DATE)( |$)"
    r"|^TS?( \D+)?$"
)
_RAW_UNITS = ("count", "counts", "adc", "lsb", "a.u.", "au")

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|sampled at"
    r"|\b(?:fs|srate|sfreq)|^[^\w\n]*rate|abtastrate)"
    r"(?:[ _(\[]+(k?)hz[)\]]?)?[\s\"':=,;]*(?:eeg_)?([0-9][0-9.,]*[0-9]|[0-9])\s*(k?)",
    re.IGNORECASE | re.MULTILINE,
)
_UNIT = re.compile(r"(?:\bunits?[\s\"':=,;]+|\bin |[(\[])([^\W\d_]+)(?![\w/])", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    names: tuple[str, ...] = ()  # none where the file has no header
    units: tuple[str, ...] = ()  # from a row of units under the names
    line: str | None = None


def is_time_name(name: str) -> bool:
    is_unit = name.strip("()[] ").lower() in TIME_UNITS_S
    return is_unit or (bool(_TIME_NAME.search(labels.spaced(name))) and not labels.sites(name))


def time_unit_s(text: str) -> float | None:
    """The unit that a time column's name gives: `time_ms`, `Time (s)`, `timeMs`."""
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).lower())
    return next((TIME_UNITS_S[word] for word in reversed(words) if word in TIME_UNITS_S), None)


def unit_in_name(name: str) -> str:
    """The unit that a channel's name ends in: `C3 (uV)`, `C3_mV`, `EEG [counts]`."""
    *_, last = re.split(r"[\s_/,(\[]+", name.rstrip(")] "))
    return last if _is_voltage(last) or last.lower() in _RAW_UNITS else ""


def _is_voltage(text: str) -> bool:
    return microvolts_per(text) is not None and not is_number(text)


def stated_rate_hz(name: str, preamble: str) -> float | None:
    rates = {}
    for match in _RATE.finditer(preamble):
        # No EEG is sampled at 1.000 Hz, so there the mark groups thousands.
        is_kilo = bool(match[1] or match[3])
        digits = (
            re.sub("[.,]", "", match[2])
            if re.fullmatch(r"\d\d?[.,]\d{3}", match[2]) and not is_kilo
            else match[2]
        )
        rate_hz = to_number(digits.replace(",", "."), ".")
        if rate_hz and 1e-6 < rate_hz < 1e9:
            rates[rate_hz * (1000 if is_kilo else 1)] = match[0]
    if len(rates) > 1:
        listed = " and ".join(f"{rate_hz:g}" for rate_hz in rates)
        raise InputError(f"{name} states rates of {listed} Hz. Give that of its EEG with --rate.")
    return next(iter(rates), None)


def stated_unit(preamble: str) -> str:
    """The one unit of voltage that the lines above the table name, if they name just one."""
    found = {
        microvolts_per(match[1]): match[1] for match in _UNIT.finditer(preamble) if _is_voltage(match[1])
    }
    return found.popitem()[1] if len(found) == 1 else ""


def find_heading(name: str, lines: Sequence[str], delimiter: str, rows: list[list[str]]) -> Heading:
    """Of the lines above the rows, the one that fits them and names the most that we know."""
    used = sorted(len(_trimmed(row)) for row in rows)[
        len(rows) * 9 // 10
    ]  # a stray long row is refused later
    best, best_known, misfit = Heading(), -1, None
    units: tuple[str, ...] = ()
    for number, line in reversed(list(enumerate(lines, 1))[-HEADER_LINES:]):
        cells = _trimmed([" ".join(cell.split()) for cell in _split_names(line, delimiter, used)])
        known = sum(is_time_name(cell) or labels.says_eeg(cell) for cell in set(cells) if not cell.isdigit())
        if best_known < 1 and not units and len(cells) <= used and _is_unit_row(cells):
            units = tuple(cell.strip("()[] ") for cell in cells)
        elif not _could_be_names(cells, line, used) or (is_comment(line) and not known):
            continue
        elif names := _fit(cells, rows, used):
            if known > best_known and best_known < 2:  # two known names settle it
                best, best_known = Heading(names, units, line), known
        elif known >= 2 and not is_comment(line) and (delimiter != SPACES or known == len(cells)):
            misfit = misfit or (number, len(cells))
    if misfit and best_known < 1:
        raise InputError(
            f"In {name}, the header on line {misfit[0]} has {misfit[1]} names, "
            f"but the rows have {used} cells. "
            "Give each column a name. With decimal commas, separate the cells by semicolons."
        )
    return best if best.names else Heading(units=units)


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((column + 1 for column, cell in enumerate(cells) if cell), default=0)]


def _split_names(line: str, delimiter: str, used: int) -> list[str]:
    if is_comment(line):
        line = re.sub(COMMENT + r"[#%/ ]*(?:columns?:)?", "", line, flags=re.IGNORECASE)
    if delimiter != SPACES:
        return split_line(line, delimiter)
    if used == 1:
        return [re.sub(r"^\[(.*)\]$", r"\1", line.strip().strip("\"'"))]
    # Spaces may also lie within a name.
    ways = (
        split_line(line, SPACES),
        re.split(r"\s{2,}|\t", line.strip()),
        re.findall(r"(?i)(?:date |eeg |left |right )?\S+(?: [(\[][^)\]]*[)\]]| \d+\b)?", line),
    )
    return next((cells for cells in ways if len(cells) == used), ways[0])


def _is_unit_row(cells: list[str]) -> bool:
    """Units of voltage, and no name of a channel. The single `uV` of a file of one column is such a row."""
    return any(map(_is_voltage, cells)) and not any(map(labels.says_eeg, cells))


def _could_be_names(cells: list[str], line: str, used: int) -> bool:
    if not any(re.search(r"\w", cell) for cell in cells) or (_RATE.search(line) and len(cells) <= 3):
        return False
    if used == 1 and len(cells) == 1:
        return len(labels.words_of(cells[0])) <= 3 and not re.search("[:=]", cells[0])
    return not any(is_value(cell) and not cell.isdigit() for cell in cells)


def _fit(cells: list[str], rows: list[list[str]], used: int) -> tuple[str, ...]:
    """The names of the columns, if there are as many as the rows have, or a known reason why not."""
    first = [row[0] for row in rows[:3]]
    is_index = first in (["0", "1", "2"], ["1", "2", "3"]) or all(map(is_time_text, first))
    is_clock_named = is_time_text(first[0]) and any(map(is_time_name, cells))
    if len(cells) == used - 1 > 0 and is_index and not is_clock_named and any(map(labels.says_eeg, cells)):
        return ("", *cells)  # R and pandas give their index no name
    longest = max(map(len, rows))
    # Mind Monitor ends a row before its last column, which holds marks, where there is none.
    if (
        len(cells) >= used
        and not any(labels.says_eeg(cell) for cell in cells[longest:])
        and len(cells) <= longest + 2
    ):
        return tuple(cells)
    return ()
