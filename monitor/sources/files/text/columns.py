"""The job of each column: by the program that wrote it, by its name, or else by its first values."""

import re
from dataclasses import dataclass, replace
from enum import Enum
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from monitor.montage import labels
from monitor.sources.files.channels import find_eeg
from monitor.sources.files.text.cells import (
    assume_decimal_mark,
    find_decimal_mark,
    is_missing,
    is_number,
    to_number,
)
from monitor.sources.files.text.dates import UNIX_S, is_date_text, is_time_text
from monitor.sources.files.text.heading import is_time_name, listed_names, stated_unit, unit_in_name
from monitor.sources.files.text.layout import TextLayout
from monitor.sources.files.text.lines import ROW_FOR_SAMPLE
from monitor.sources.files.text.programs import Program, find_program
from monitor.system.errors import InputError

_MARKS_NAME = re.compile(
    r"(^| )(MARK(S|ERS?)?|TRIG(GERS?)?|EVENTS?|ANNOTATIONS?|STIM|STIMULUS|STI"
    r"|ELEMENTS|LABELS?|COMMENTS?|NOTES?|REMARKS?|TAGS?|TRG|TTL|BUTTON"
    r"|EREIGNIS|EVENTO|MARQUEUR)"
    r"( (\d+|ID|CODE|VALUE|VALUE INT|NAME|TYPE|TEXT|DESCRIPTION|IN|CHANNEL|HARDWARE|ONSET))?$"
)
_MOST_KINDS = 8
_COUNTER_NAME = re.compile(
    r"(EEG )?(SAMPLE |PACKET |PACKAGE |FRAME )?(INDEX|IDX|COUNT|COUNTER|NUM|NUMBER|NO|NR|ID|SEQ|SEQUENCE|N)"
    r"|SAMPLES?|SAMPLEINDEX|PACKET|FRAME|ROW|UNNAMED 0"
)

Values = NDArray[np.float64]

# In a column that says whose each row is: `EEG`, `/muse/eeg`.
EEG_ROW = r"(?i)^(.*[/_ ])?(raw|(raw)?e[ex]g)$"
_SENSOR_NAME = re.compile(r"TYPE|KIND|SENSOR|SOURCE|STREAM|SIGNAL|MODALITY|ADDRESS|PATH")
CHANNEL_NAME = re.compile(
    r"(CHANNEL|CH|CHAN|ELECTRODE|LEAD|VARIABLE|SIGNAL|SENSOR)( (NAME|ID|NO|NUMBER|INDEX|LABEL))?"
)


class ColumnRole(Enum):
    EEG = "EEG"
    OTHER = "another signal"
    TIME = "time in numbers"
    CLOCK = "time in text"
    DATE = "date"
    COUNTER = "counter"
    MARKS = "marks"
    SENSOR = "the sensor of each row"
    NONE = "none"


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # empty where the file gives none
    job: ColumnRole
    unit: str = ""
    decimal_mark: str | None = None

    @property
    def title(self) -> str:
        return f'"{self.name}"' if self.name else str(self.index + 1)


@dataclass(frozen=True)
class Columns:
    program: Program
    all: tuple[Column, ...]

    def having(self, *jobs: ColumnRole) -> list[Column]:
        """By job, in the order given, and then from left to right."""
        return [column for job in jobs for column in self.all if column.job is job]


def find_columns(name: str, layout: TextLayout) -> Columns:
    marks = _decimal_marks(layout)
    values = [
        np.clip(np.array([to_number(cell, mark or ".") for cell in cells], float), -1e100, 1e100)
        for cells, mark in zip(layout.sample, marks, strict=True)
    ]
    program = find_program(layout, values)
    names = program.name_columns(layout) or _named_above(layout, values)
    names = [*("" if _is_nameless(each, layout) else each for each in names), *[""] * layout.width][
        : layout.width
    ]
    units = [*layout.heading.units, *[""] * layout.width]
    usual_unit = stated_unit(layout.preamble.replace(layout.heading.line or "\0", "")) or program.unit

    columns = []
    for index, (label, cells) in enumerate(zip(names, layout.sample, strict=True)):
        job = _job(label, cells, values[index], index, layout.width)
        if job is ColumnRole.TIME and re.match(r"(FREQ|FREQUENCY|HZ)$", labels.spaced(label)):
            raise InputError(f"{name} holds a spectrum, not samples. Export the raw EEG.")
        unit = units[index] or unit_in_name(label) or (usual_unit if job is ColumnRole.EEG else "")
        columns.append(Column(index, label, job, unit, marks[index]))
    found = Columns(program, _demote(columns, values))
    if not found.having(ColumnRole.SENSOR):
        eeg = [values[each.index] for each in found.having(ColumnRole.EEG)]
        for column, cells in zip(found.all, layout.sample, strict=True):
            _refuse_two_delimiters(name, column, cells)
            _refuse_stacked_channels(name, column.name, cells)
            _refuse_mixed_rows(name, column, cells, eeg)
    return found


def _named_above(layout: TextLayout, values: list[Values]) -> list[str]:
    """A line such as `labels: C3 C4` may name every column, or only those of signals."""
    jobs = [_job("", cells, values[at], at, layout.width) for at, cells in enumerate(layout.sample)]
    signals = [at for at, job in enumerate(jobs) if job is ColumnRole.EEG]
    for names in listed_names(layout.preamble):
        if len(names) == layout.width:
            return names
        if len(names) == len(signals):
            return [names[signals.index(at)] if at in signals else "" for at in range(layout.width)]
    return []


def _is_nameless(label: str, layout: TextLayout) -> bool:
    """A header that only numbers its columns says nothing of what they hold."""
    return labels.is_placeholder(label) or all(
        re.fullmatch("[0-9]*", each) for each in layout.heading.names or "x"
    )


def _decimal_marks(layout: TextLayout) -> list[str | None]:
    own = [find_decimal_mark(cells) for cells in layout.sample]
    usual = max(".,", key=own.count) if any(own) else None
    return [
        mark or usual or assume_decimal_mark(cells, layout.shape.delimiter)
        for mark, cells in zip(own, layout.sample, strict=True)
    ]


def _refuse_two_delimiters(name: str, column: Column, cells: list[str]) -> None:
    """A row's time is parted from a list of samples, and the first of them would be lost with it."""
    parts = (re.split("[,;]", cell) for cell in cells)
    if (
        column.job is ColumnRole.NONE
        and not column.name
        and all(
            len(each) == 2 and is_number(each[1]) and (is_number(each[0]) or is_time_text(each[0]))
            for each in parts
        )
    ):
        raise InputError(f'{name} parts its numbers in two ways, as in "{cells[0][:40]}". {ROW_FOR_SAMPLE}')


def _refuse_stacked_channels(name: str, label: str, cells: list[str]) -> None:
    """Read as it stands, a long table would mix its channels into one."""
    kinds = set(cells)
    is_named = CHANNEL_NAME.fullmatch(labels.spaced(label)) or (
        not any(map(is_number, kinds)) and all(map(labels.says_eeg, kinds))
    )
    is_listing = (
        is_named
        and 1 < len(kinds) <= len(cells) / 4
        and cells[: len(kinds)] == cells[len(kinds) :][: len(kinds)]
    )
    if is_listing or (
        len(kinds) > 1 and all(map(labels.sites, kinds)) and not _MARKS_NAME.search(labels.spaced(label))
    ):
        raise stacked_channels(name, cells[0], cells[-1])


def stacked_channels(name: str, one: str, other: str) -> InputError:
    return InputError(
        f"{name} has a row for each channel, such as {one[:40]} and {other[:40]}. {ROW_FOR_SAMPLE}"
    )


def _refuse_mixed_rows(name: str, column: Column, cells: list[str], eeg: list[Values]) -> None:
    """A column tells one sensor's rows from another's if the EEG is far smoother among those of each kind."""
    kinds, kind_of = np.unique(cells, return_inverse=True)
    if not 1 < len(kinds) <= _MOST_KINDS or column.job is ColumnRole.COUNTER or labels.says_eeg(column.name):
        return
    for values in [each for each in eeg if len(np.unique(each)) > 10 * _MOST_KINDS][:1]:
        apart = sum(np.nansum(np.abs(np.diff(values[kind_of == kind]))) for kind in range(len(kinds)))
        if np.nansum(np.abs(np.diff(values))) > 1.5 * apart > 0:
            raise InputError(
                f"{name} mixes the rows of several sensors or channels, as column {column.title} shows: "
                f"{', '.join(kinds)[:80]}. Keep only the EEG. {ROW_FOR_SAMPLE}"
            )


def _job(label: str, cells: list[str], values: Values, index: int, width: int) -> ColumnRole:
    filled = [cell for cell in cells if not is_missing(cell)]
    if _MARKS_NAME.search(labels.spaced(label)):
        is_analog = _swings(values[np.isfinite(values)]) and len(set(filled)) > len(cells) / 4
        return ColumnRole.OTHER if is_analog else ColumnRole.MARKS
    if sum(map(is_time_text, filled)) * 2 > len(filled):
        return ColumnRole.CLOCK
    # A channel with cells that are no numbers must be refused, not passed over as text.
    if sum(map(is_number, filled)) * 10 < len(filled) and not labels.sites(label):
        if len(filled) == len(cells) and _names_sensors(label, cells):
            return ColumnRole.SENSOR
        return ColumnRole.DATE if is_date_text(filled[0]) else ColumnRole.NONE
    is_letter = label.upper() == "H" and np.count_nonzero(np.diff(values) < 0) > 2  # the eighth, and no hours
    if is_time_name(label) and not (is_letter or _swings(values[np.isfinite(values)])):
        return ColumnRole.TIME if filled else ColumnRole.NONE
    if labels.says_eeg(label):
        return ColumnRole.EEG
    if width > 1 and (job := _job_by_values(label, values[np.isfinite(values)], index)):
        return job
    return ColumnRole.EEG if labels.is_eeg(label) else ColumnRole.OTHER


def _names_sensors(label: str, cells: list[str]) -> bool:
    """Sensors take turns. A column that says `raw` for a while, and then no more, names a condition."""
    may_be = not label or _SENSOR_NAME.search(labels.spaced(label)) or len(list(groupby(cells))) > 4
    return bool(may_be) and len({cell for cell in cells if re.match(EEG_ROW, cell)}) == 1


def _job_by_values(label: str, values: Values, index: int) -> ColumnRole | None:
    is_named_counter = bool(_COUNTER_NAME.fullmatch(labels.spaced(label)))
    if len(values) < 3:
        return ColumnRole.OTHER if label else None
    if np.all(np.abs(values) > UNIX_S[0]) and np.ptp(values) < 1e-3 * abs(values[0]):
        return ColumnRole.TIME
    if _counts(values) or (
        is_named_counter and np.all(values % 1 == 0) and np.mean(np.diff(values) >= 0) > 0.8
    ):
        return ColumnRole.COUNTER
    if labels.is_eeg(label) and _rises_steadily(values, strictly=index > 0):
        return ColumnRole.TIME
    return ColumnRole.OTHER if label and not np.ptp(values) else None  # a subject's number, say


def _swings(values: Values) -> bool:
    """Whether these go up and down as a signal does, and as no clock does."""
    is_mixed = len(values) > 20 and 0.25 < np.mean(np.diff(values) < 0) < 0.75
    return bool(is_mixed and abs(values[-1] - values[0]) < 0.9 * np.ptp(values))


def _counts(values: Values) -> bool:
    steps = np.diff(values)
    wraps = steps[steps < 0]
    goes_round = (
        len(wraps) and np.all(wraps < -14) and np.mean(np.isin(steps, (0, 1, 2))) > 0.9 and steps.max() > 0
    )
    return bool(
        np.all(values % 1 == 0) and (np.mean(steps == 1) > 0.8 or (goes_round and np.mean(steps > 0) > 0.05))
    )


def _rises_steadily(values: Values, strictly: bool) -> bool:
    """An electrode's drift can rise too, so only the first column gets the benefit of the doubt."""
    steps = np.diff(values)
    usual = np.median(steps)
    if usual > 0 and np.mean(np.abs(steps - usual) < 0.35 * usual) > 0.9:
        return True
    if strictly or len(values) < 20 or values[-1] <= values[0]:
        return False
    line = np.linspace(values[0], values[-1], len(values))
    return bool(np.mean(steps >= 0) > 0.95 and np.sum(steps > 0) > 1) or bool(
        np.std(values - line) < np.ptp(line) / 100
    )


def _demote(columns: list[Column], values: list[Values]) -> tuple[Column, ...]:
    """Take from the EEG what only shows as something else beside its neighbors."""
    names = [column.name if column.job is ColumnRole.EEG else "other" for column in columns]
    is_eeg = find_eeg(names, [column.unit for column in columns])
    for first in range(len(columns) - 2):
        three = slice(first, first + 3)
        is_unnamed = all(
            each.job is ColumnRole.EEG and not labels.says_eeg(each.name) for each in columns[three]
        )
        is_xyz = [labels.spaced(each.name) for each in columns[three]] == ["X", "Y", "Z"]
        if is_xyz or (is_unnamed and _is_accelerometer(np.array(values[three]))):
            is_eeg[three] = [False] * 3
    return tuple(
        replace(column, job=ColumnRole.OTHER) if column.job is ColumnRole.EEG and not keep else column
        for column, keep in zip(columns, is_eeg, strict=True)
    )


def _is_accelerometer(axes: Values) -> bool:
    """Three axes that add up to gravity, in g or m/s². Some boards write zeros between their readings."""
    if np.all(axes == np.round(axes), axis=1).any():  # a column of marks beside two axes
        return False
    gravity = np.hypot.reduce(axes, axis=0)
    gravity = gravity[gravity > 0]
    return len(gravity) > 2 and any(np.mean(np.abs(gravity / g - 1) < 0.25) > 0.9 for g in (1, 9.81))
