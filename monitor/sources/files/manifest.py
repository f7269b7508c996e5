"""The table that gives files their own channels, unit, rate and baseline, and facts about their cases."""

import difflib
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from monitor.model.settings import SENSITIVITIES, TABLED_LEADS, UNITS, Plan
from monitor.sources.files.text.cells import SPACES, find_decimal_mark, split_line, to_number
from monitor.sources.files.text.lines import read_chunks
from monitor.sources.files.units import microvolts_per
from monitor.system.errors import InputError

_COLUMNS = {
    "file": ("file", "filename", "filepath", "path", "recording", "source", "name", "case"),
    "left": ("left", "leftchannel"),
    "right": ("right", "rightchannel"),
    "unit": ("unit", "units"),
    "rate": ("rate", "ratehz", "samplerate", "samplingrate", "sampleratehz", "samplingratehz", "fs", "sfreq"),
    "scale": ("scale", "scaleuv", "uvpercount"),
    "baseline": ("baseline", "baselines", "baselinesec", "baselineseconds"),
    "montage": ("montage",),
    "tables": ("tables",),
    "seizure_sensitivity": ("seizuresensitivity",),
}
_KNOWN = [name for names in _COLUMNS.values() for name in names]
_UNIT_AFTER = {"rate": "hz", "scale": "uv|µv", "baseline": "s|sec|seconds"}
_CHOICES = {"tables": TABLED_LEADS, "seizure_sensitivity": SENSITIVITIES}
_EMPTY = ("", "-", "na", "n/a", "nan", "none", "null")
_USAGE = f"Its columns are file, and any of {', '.join(list(_COLUMNS)[1:])}."


@dataclass(frozen=True)
class Entry:
    line: int
    file: str
    left: str | None = None
    right: str | None = None
    unit: str | None = None
    rate: float | None = None
    scale: float | None = None
    baseline: float | None = None
    montage: str | None = None
    tables: str | None = None
    seizure_sensitivity: str | None = None
    facts: dict[str, str] = field(default_factory=dict)  # the user's own columns

    def applied_to(self, plan: Plan) -> Plan:
        """An empty cell leaves what the command line says."""
        options = replace(plan.options, rate_hz=self.rate or plan.options.rate_hz)
        if self.unit or self.scale:
            options = replace(options, unit=self.unit, scale_uv=self.scale)
        return replace(
            plan,
            left=self.left or plan.left,
            right=self.right or plan.right,
            montage=self.montage or plan.montage,
            tables=self.tables or plan.tables,
            options=options,
            chosen={**plan.chosen, "seizure_sensitivity": self.seizure_sensitivity}
            if self.seizure_sensitivity
            else plan.chosen,
            baseline_s=self.baseline or plan.baseline_s,
        )


def read_manifest(path: Path) -> list[Entry]:
    """Any fault is refused at once, before hours of work are done with a wrong option."""
    try:
        with path.open("rb") as file, closing(read_chunks(file, path.name)) as chunks:
            lines = [line for chunk, _ in chunks for line in chunk.split("\n")]
    except OSError as error:
        raise InputError(f"Cannot read the manifest {path}: {error.strerror}.") from error
    first, delimiter, header = _find_header(path.name, lines)
    places = _place_columns(path.name, header)
    rows = {number: cells for number, cells in _rows(lines, first + 1, delimiter) if cells != header}
    numeric = (
        cells[at]
        for cells in rows.values()
        for key, at in places.items()
        if key in _UNIT_AFTER and at < len(cells)
    )
    mark = find_decimal_mark(numeric) or (None if delimiter == ";" else ".")
    entries = []
    for number, cells in rows.items():
        where = f"Line {number} of {path.name}"
        if any(cells[len(header) :]):
            raise InputError(
                f"{where} has {len(cells)} cells, and the header has {len(header)}. Mend that line."
            )
        given = {
            key: cells[at]
            for key, at in places.items()
            if at < len(cells) and cells[at].lower() not in _EMPTY
        }
        own = [
            (name, cell)
            for at, (name, cell) in enumerate(zip(header, cells, strict=False))
            if at not in places.values()
        ]
        facts = {name: _with_point(cell, mark) for name, cell in own if name and cell}
        entries.append(replace(_entry(where, number, given, mark), facts=facts))
    return entries


def _with_point(cell: str, decimal_mark: str | None) -> str:
    """A number with a decimal comma would be text to whatever reads the results."""
    return cell.replace(",", ".") if decimal_mark != "." and re.fullmatch(r"-?\d+,\d+", cell) else cell


def _rows(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the number of its first line. A quoted cell, such as a remark, may span lines."""
    row, number = "", 0
    for index, line in enumerate(lines[first:], first + 1):
        row, number = (f"{row} {line}", number) if row else (line, index)
        if re.search(rf'(^|[{delimiter}]) *"', row) and row.count('"') % 2 and index < len(lines):
            continue
        if not row.lstrip('" ').startswith(("# ", "```")) and any(cells := split_line(row, delimiter)):
            yield number, cells
        row = ""


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _find_header(name: str, lines: list[str]) -> tuple[int, str, list[str]]:
    """The line and the delimiter that give the most known names, `file` among them."""
    candidates = [
        (index, each) for index in range(min(len(lines), 50)) for each in (",", ";", "\t", "|", SPACES)
    ]

    def known(candidate: tuple[int, str]) -> int:
        line, delimiter = lines[candidate[0]], candidate[1]
        if delimiter == SPACES and re.search("[,;\t|]", line):
            return 0
        cells = [_plain(cell) for cell in split_line(line, delimiter)]
        return sum(cell in _KNOWN for cell in cells) if set(cells) & set(_COLUMNS["file"]) else 0

    index, delimiter = max(candidates, key=known, default=(0, ","))
    if not candidates or not known((index, delimiter)):
        raise InputError(f"The manifest {name} has no header with a column named file. {_USAGE}")
    return index, delimiter, split_line(lines[index], delimiter)


def _place_columns(name: str, header: list[str]) -> dict[str, int]:
    """Other columns are the user's own, unless they look like a slip for one of ours."""
    plain = [_plain(cell) for cell in header]
    for cell, word in zip(header, plain, strict=True):
        is_close = difflib.get_close_matches(
            word, _COLUMNS.keys() - _CHOICES.keys(), 1, 0.8
        ) or word.startswith(("channel", "baseline"))
        if word not in _KNOWN and is_close and word not in ("weight", "height"):
            raise InputError(
                f'The manifest {name} has a column "{cell}", which Glassbox does not know. {_USAGE}'
            )
        if word in _KNOWN and plain.count(word) > 1:
            raise InputError(f'The manifest {name} has two columns "{cell}". Keep one of them.')
    found = {key: [plain.index(each) for each in names if each in plain] for key, names in _COLUMNS.items()}
    return {key: places[0] for key, places in found.items() if places}


def _entry(where: str, line: int, given: dict[str, str], decimal_mark: str | None) -> Entry:
    if "file" not in given:
        raise InputError(f"{where} names no file. Mend or remove that line.")
    if "unit" in given and "scale" in given:
        raise InputError(f"{where} has both a unit and a scale. Give only one of them.")
    unit = next(
        (each for each in UNITS if microvolts_per(each) == microvolts_per(given.get("unit", ""))), None
    )
    if "unit" in given and (unit is None or not given["unit"][-1].isalpha()):
        raise InputError(f'{where} has the unit "{given["unit"]}". Give one of: {", ".join(UNITS)}.')
    words: dict[str, Any] = {key: given.get(key, "").lower() or None for key in _CHOICES}
    for key, word in words.items():
        if word not in (None, *_CHOICES[key]):
            raise InputError(f'{where} has the {key} "{word}". Give one of: {", ".join(_CHOICES[key])}.')
    # A spreadsheet may have turned the position 2 into 2.0.
    left, right = (
        re.sub(r"^([0-9]+)[.,]0+$", r"\1", given.get(side, "")) or None for side in ("left", "right")
    )
    rate, scale, baseline = (
        _positive(where, key, given[key], decimal_mark) if key in given else None for key in _UNIT_AFTER
    )
    return Entry(line, given["file"], left, right, unit, rate, scale, baseline, given.get("montage"), **words)


def _positive(where: str, key: str, cell: str, decimal_mark: str | None) -> float:
    number = to_number(re.sub(rf"(?i)\s*({_UNIT_AFTER[key]})$", "", cell), decimal_mark)
    if number is None or not 0 < number < float("inf"):
        raise InputError(
            f'{where} has the {key} "{cell}". Give a plain number above 0, '
            "with the same decimal mark on every "
            "line and no mark between thousands."
        )
    return number
