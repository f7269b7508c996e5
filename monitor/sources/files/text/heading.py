"""The names of a table's columns, and what the lines above it say of rate and unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import pyarrow as pa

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
from monitor.sources.files.text.dates import TimeReader, is_time_text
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

_FILLER = r"(?:[\s\"':=,;_\[]|\.(?![0-9])|\.{2,}|-{2,}|-?>|\(eeg\)|\bis\b|\bof\b)*"
_NUMBER = r"((?:[0-9][0-9.,]*[0-9]|[0-9])(?:e\+?0?[0-9](?![0-9]))?)"
_RATE_TAIL = (
    rf"(?:(?:[ _(\[]+(?:in )?)?(k?)(?:hz|sps|1/s|samples/s(?:ec)?)[)\]]?)?{_FILLER}"
    rf"(?:eeg_)?{_NUMBER}\s*(k?)"
)
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _.-]?(?:rate|freq(?:uency)?)|sampled at|sampling(?= ?[:=])"
    r"|samples(?: per |/)sec(?:ond)?|(?<![a-z])(?:fs|srate|sfreq)"
    r"|^[^\w\n]*(?:(?:eeg|data|acquisition) )?rate"
    r"|abtast(?:rate|frequenz)|échantillonnage|muestreo)" + _RATE_TAIL,
    re.IGNORECASE | re.MULTILINE,
)
# These count only where no line has the words above, and the times do not show the rate.
_LOOSE_RATE = re.compile(rf"(?im)^[^\w\n]*(?:freq(?:uency)?(?!\D*[56]0\b)|sr){_RATE_TAIL}")  # but not mains
_COUNTED_RATE = re.compile(rf"(?i)(){_NUMBER} ?(k?)(?:sps\b|samples ?(?:/|per ) ?s)")
_BARE_RATE = re.compile(
    r"(?im)^(?!.*(?:filt|pass|notch|band|[hl]pf?\b|cut|stim|tone))"
    r"[^\n]*?(?<![\w.,-])()([1-9][0-9]{2,4}) ?()hz\b"
)
_INTERVAL = re.compile(
    rf"(?im)(?:sampl(?:e|ing)[ _.-]?(?:interval|period)|^[^\w\n]*(?:interval|dt|time step))"
    r"(?:[ _(\[]+(\w+)[)\]]?)??"
    rf"{_FILLER}([0-9]+(?:[.,][0-9]+)?(?:e-?[0-9]{{1,2}})?) ?([^\W\d]*)"
)
_PER_SAMPLE = re.compile(r"(?<![\w.,])()([0-9]+(?:[.,][0-9]+)?) ?([^\W\d]+)/sample")
_UNIT = re.compile(
    rf"(?:(?<![a-z])(?:unit(?:s|é|_?name|_label)?|einheit|unidad|dimension){_FILLER}|\bin |[(\[])"
    r"([^\W\d_]+)(?![\w/]| ?[x*] ?[0-9])",
    re.IGNORECASE,
)
_SIZE = r"(?P<size>[0-9]*[.,]?[0-9]+(?:e-?[0-9]{1,2})?)"
_OF_UNIT, _COUNT = r"(?P<unit>[^\W\d_]+)", "(?:bit|bin|count|lsb|digit|step)s?"
# `0.1 uV/bit`, `LSB = 0.1 uV`, `uV per count: 0.1`; and with the power -1, `10 counts/uV` and `Bins/uV=10`.
_SCALES = {
    rf"{_SIZE} ?{_OF_UNIT} ?(?:/|per ) ?{_COUNT}": 1,
    rf"(?:resolution|lsb|units?|scal(?:e|ing)[ _]factor)[\s:=,;]+{_SIZE} ?{_OF_UNIT}(?![\w/])": 1,
    rf"(?:resolution|lsb) ?[(\[]{_OF_UNIT}[)\]][\s:=,;]+{_SIZE}": 1,
    rf"{_OF_UNIT} ?(?:/|per ) ?{_COUNT}\)? ?[:=] ?{_SIZE}": 1,
    rf"{_SIZE} ?{_COUNT} ?(?:/|per ) ?{_OF_UNIT}": -1,
    rf"{_COUNT} ?(?:/|per ) ?{_OF_UNIT}\)? ?[:=] ?{_SIZE}": -1,
}
_NAME_LIST = re.compile(
    r"(?i)(?<![a-z])(?:labels?|columns?|channels?|names|electrodes|fields)"
    r"[\"' .]*[:=][ \t,;]*\[?(.+?)(?:\]|, *\w+ ?[:=]|$)",
    re.MULTILINE,
)
_START = re.compile(
    r"(?im)^[^\w\n]*(?:recording |start )?(?:start(?:ed)?|recorded|date)"
    r"[ _]?(?:time|at|on)?[\s\"':=,;]+([0-9][^\n\"]+)"
)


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
    *_, last = re.split(r"[\s_/,.(\[]+|-(?=[mµun]V)", name.rstrip(".)] "))
    return last if _is_voltage(last) or last.lower() in _RAW_UNITS else ""


def _is_voltage(text: str) -> bool:
    return microvolts_per(text) is not None and not is_number(text)


def stated_rate_hz(name: str, text: str, *, loosely: bool = False) -> float | None:
    """Of several, those that follow the name of another sensor do not count."""
    rates: dict[float, str] = {}
    matches = list(_RATE.finditer(text))
    leading = [re.split(r"[\n:=,;]", text[max(0, each.start() - 40) : each.start()])[-1] for each in matches]
    matches = [each for each, words in zip(matches, leading, strict=True) if labels.is_eeg(words)] or matches
    if loosely and not matches:
        matches = [*_LOOSE_RATE.finditer(text), *_COUNTED_RATE.finditer(text)]
        matches = matches or list(_BARE_RATE.finditer(text))
        for before, digits, after in _INTERVAL.findall(text) + _PER_SAMPLE.findall(text):
            unit_s = TIME_UNITS_S.get(after.lower()) or TIME_UNITS_S.get(before.lower(), 0)
            step_s = float(digits.replace(",", ".")) * unit_s
            rates |= {float(f"{1 / step_s:.9g}"): digits} if 1e-9 < step_s < 1e6 else {}
    for match in matches:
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


def stated_scale_uv(preamble: str) -> float | None:
    """From words such as `0.5 uV/bit`, if all agree."""
    sizes = {
        float(f"{size**power * unit_uv:.9g}")
        for pattern, power in _SCALES.items()
        for found in re.finditer(rf"(?i)(?<![\w.,]){pattern}", preamble)
        if (size := float(found["size"].replace(",", "."))) > 1e-30
        and (unit_uv := microvolts_per(found["unit"]))
    }
    return size if len(sizes) == 1 and 1e-9 < (size := sizes.pop()) < 1e9 else None


def stated_start(preamble: str) -> datetime | None:
    reader = TimeReader()
    if texts := [text for found in _START.findall(preamble) if is_time_text(text := found.strip(" \t,;"))]:
        reader.read(pa.array(texts[:1]))
    return reader.start


def listed_names(preamble: str) -> Iterator[list[str]]:
    for listed in _NAME_LIST.findall(preamble):
        parts = re.split(r"[,;\t]" if re.search(r"[,;\t]", listed.strip(" \t,;")) else " ", listed)
        names = [name for part in parts if (name := part.strip("\"' "))]
        if not any(map(is_number, names)):
            yield names


def find_heading(name: str, lines: Sequence[str], delimiter: str, rows: list[list[str]]) -> Heading:
    """Of the lines above the rows, the one that fits them and names the most that we know."""
    used = sorted(len(trimmed(row)) for row in rows)[len(rows) * 9 // 10]  # a stray long row is refused later
    best, best_known, misfit = Heading(), -1, None
    units: tuple[str, ...] = ()
    for number, line in reversed(list(enumerate(lines, 1))[-HEADER_LINES:]):
        cells = trimmed([" ".join(cell.split()) for cell in _split_names(line, delimiter, used)])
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


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((column + 1 for column, cell in enumerate(cells) if cell), default=0)]


def _split_names(line: str, delimiter: str, used: int) -> list[str]:
    if is_comment(line):
        line = re.sub(
            COMMENT + r"[#%/ ]*(?:(?:columns?|channels?|labels?|fields) ?[:=])?",
            "",
            line,
            flags=re.IGNORECASE,
        )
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
    if _NAME_LIST.search(cells[0]) and not is_comment(line):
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
