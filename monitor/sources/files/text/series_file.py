"""`--series`: a table with a column for each series (wide), or with a row for each value (long)."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import SeriesValues
from monitor.sources.files.text.cells import is_missing
from monitor.sources.files.text.dates import is_date_text, is_time_text
from monitor.sources.files.text.series_table import MAX_SERIES, SeriesColumn, SeriesTable, is_time_title
from monitor.sources.files.text.series_times import TimeColumn, Times
from monitor.system.errors import InputError
from monitor.system.text import printable

_NAME_TITLE = re.compile(
    r"(?i)(\w*[ _]?name|series|param(eter)?|variable|signal|label|channel|track|item|drug)"
)
_VALUE_TITLE = re.compile(r"(?i)(value(num)?|val|wert|valeur|valor|reading|result)")
_UNIT_TITLE = re.compile(r"(?i)(units?|(value)?uom|einheit|unité|unidad)")
_COUNTER_TITLE = re.compile(
    r"(?i)(|unnamed.*|index|row|no\.?|nr\.?|#|((case|patient|subject|record)[ _]?)?id)"
)
_LONGEST_NAME = 100

Groups = dict[tuple[str, str], NDArray[np.intp]]  # the rows of each name and unit


def read_series_files(
    paths: Sequence[Path], start: datetime | None, duration_s: float | None
) -> tuple[list[SeriesValues], list[str]]:
    """Each series whole and in the order of time, on the timeline of a case; and what the user must be told.

    `duration_s` is None for a case with no end yet.
    """
    found: dict[str, SeriesValues] = {}
    notes: list[str] = []
    for path in dict.fromkeys(map(Path, paths)):
        try:
            table = SeriesTable(path, notes)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror or error}. Check --series.") from error
        series = list(_series_of(table, TimeColumn(table.name, "", start, duration_s, notes)))
        for each in _within_case(table.name, series, start, duration_s, notes):
            own = printable(each.name)[:_LONGEST_NAME]
            names = (own, f"{own} ({path.stem})", f"{own} ({path.stem} {len(found) + 1})")
            name = next(name for name in names if name not in found)
            found[name] = replace(each, name=name, unit=printable(each.unit)[:_LONGEST_NAME])
    spellings = Counter(re.sub(r"[\W_]", "", name.casefold()) for name in found)
    if alike := [f'"{name}"' for name in found if spellings[re.sub(r"[\W_]", "", name.casefold())] > 1]:
        notes.append(f"These names are spelled differently, so each is a series: {', '.join(alike)[:200]}.")
    return list(found.values()), notes


def _series_of(table: SeriesTable, case: TimeColumn) -> Iterator[SeriesValues]:
    filled = [column for column in table.columns if not all(map(is_missing, column.cells))]
    clocks = _time_columns(table, filled)
    others = [each for each in filled if each not in clocks and not _COUNTER_TITLE.fullmatch(each.name)]
    numeric = [column for column in others if column.is_numeric]
    names, units, values = (_titled(others, title) for title in (_NAME_TITLE, _UNIT_TITLE, _VALUE_TITLE))
    texts = [column for column in others if column not in numeric and column not in (units, values)]
    if values and not names and len(texts) == 1 and not any(map(is_missing, texts[0].cells)):
        names = texts[0]
    if names and values:
        numeric = [values]
    elif names and (names in numeric or len(numeric) != 1):
        names = None
    if not numeric:
        raise InputError(f"{table.name} has no column of numbers beside its times. Choose another --series.")
    groups = _groups(table, names, units if len(numeric) == 1 else None)
    times_s = _times(table, clocks, case, groups).round(6)
    if unused := [each.title for each in others if each not in (*numeric, names, units)]:
        case.notes.append(
            f"In {table.name}, these columns are no series, and are left out: {', '.join(unused)[:200]}."
        )
    for column in numeric:
        numbers, unit_in_cells = table.numbers(column)
        for (name, unit), rows in groups.items():
            rows = rows[np.isfinite(numbers[rows])]
            rows = rows[np.argsort(times_s[rows], kind="stable")]
            _require_one_value_at_a_time(table, column, rows, times_s, numbers)
            yield SeriesValues(
                times_s[rows], numbers[rows], name or column.name, unit or column.unit or unit_in_cells
            )


def _titled(columns: list[SeriesColumn], title: re.Pattern[str]) -> SeriesColumn | None:
    """Of several, the one that varies most: the parameter's name, and not the patient's."""
    titled = [column for column in columns if title.fullmatch(column.name)]
    return max(titled, key=lambda column: len(set(column.cells)), default=None)


def _is_written_time(column: SeriesColumn) -> bool:
    return is_time_text(column.cells[0]) or is_date_text(column.cells[0])


def _time_columns(table: SeriesTable, columns: list[SeriesColumn]) -> list[SeriesColumn]:
    """Beside the first, a column such as `inspiratory time` holds times only if it never goes back."""
    found: list[SeriesColumn] = []
    for column in columns:
        if _is_written_time(column):
            found.append(column)
        elif is_time_title(column.title) and column.is_numeric:
            steps = np.diff(table.numbers(column)[0])
            if not any(not is_date_text(each.cells[0]) for each in found) or (
                len(steps) and (steps > 0).all()
            ):
                found.append(column)
    return found


def _groups(table: SeriesTable, names: SeriesColumn | None, units: SeriesColumn | None) -> Groups:
    blank = [""] * len(table.lines)
    rows: dict[tuple[str, str], list[int]] = {}
    last_units: dict[str, str] = {}
    for row, (name, unit) in enumerate(
        zip((names and names.cells) or blank, (units and units.cells) or blank, strict=True)
    ):
        if names and not name:
            raise table.refusal(row, names, "names no series", "Fill in its name.")
        last_units[name] = unit or last_units.get(name, "")
        rows.setdefault((name, last_units[name]), []).append(row)
    if len(rows) > MAX_SERIES:
        raise InputError(f"{table.name} has more than {MAX_SERIES} series. Keep the rows that you need.")
    return {key: np.array(own) for key, own in rows.items()}


def _times(table: SeriesTable, columns: list[SeriesColumn], case: TimeColumn, groups: Groups) -> Times:
    """Another device's elapsed time begins when that was started, so its clock is the better guide."""
    dates = [column for column in columns if all(map(is_date_text, set(column.cells)))]
    written = [column for column in columns if column not in dates and _is_written_time(column)]
    numbered = [column for column in columns if not _is_written_time(column)]
    is_our_own = [column.name for column in table.columns[:4]] == ["time_s", "name", "value", "unit"]
    if numbered and (is_our_own or not (written and case.start)):
        column = numbered[0]
        times_s, unit = table.numbers(column)
        if np.isfinite(times_s).all():
            times_s = replace(case, title=f"{column.title} {unit}".strip()).from_numbers(times_s)
    elif written:
        column = max(written, key=lambda each: len(set(each.cells)))
        cells = column.cells
        if dates and re.match(r"\d+:", cells[0]):
            cells = [f"{date} {time}" for date, time in zip(dates[0].cells, cells, strict=True)]
        times_s = replace(case, title=column.title).from_texts(cells, list(groups.values()))
    else:
        raise InputError(f"{table.name} has no column of times. Add one, such as time_s or clock.")
    for row in np.flatnonzero(~np.isfinite(times_s))[:1]:
        raise table.refusal(int(row), column, "is no time like those above it", "Mend or remove that line.")
    return times_s


def _require_one_value_at_a_time(
    table: SeriesTable, column: SeriesColumn, rows: NDArray[np.intp], times_s: Times, numbers: Times
) -> None:
    """Or several series, or several patients, would be drawn as one line."""
    clashes = rows[1:][(np.diff(times_s[rows]) == 0) & (np.diff(numbers[rows]) != 0)]
    if len(clashes) > max(len(rows) / 4, 1):
        raise table.refusal(
            int(clashes[0]),
            column,
            "is one of many values that share their time with another",
            'Save the times with their seconds, or name the columns of a long table "name" and "value".',
        )


def _within_case(
    file: str, series: list[SeriesValues], start: datetime | None, duration_s: float | None, notes: list[str]
) -> list[SeriesValues]:
    times_s = np.concatenate([each.time_s for each in series])
    if not len(times_s):
        raise InputError(f"{file} has no values. Choose another --series.")
    end_s = math.inf if duration_s is None else duration_s + 1e-6
    kept = []
    for each in series:
        if (inside := (each.time_s >= 0) & (each.time_s <= end_s)).any():
            kept.append(replace(each, time_s=each.time_s[inside], values=each.values[inside]))
    if not kept:
        began = f" ({start:%Y-%m-%d %H:%M:%S %Z}".rstrip() + ")" if start else ""
        lasts = "" if duration_s is None else f", which lasts {duration_s:,.0f} s"
        raise InputError(
            f"The times of {file} run from {times_s.min():,.0f} to {times_s.max():,.0f} s after the "
            f"start{began} of the case{lasts}, so none falls within it. "
            "Check the file, its unit of time and its time zone."
        )
    if outside := len(times_s) - sum(len(each.time_s) for each in kept):
        notes.append(
            f"{file} has values from before or after the case, which are left out ({outside:,} in all)."
        )
    return kept
