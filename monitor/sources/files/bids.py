"""What the Brain Imaging Data Structure (BIDS) keeps beside a recording: channels, events and mains.

By its inheritance principle, such a file may also lie in a folder above, under a name with fewer entities.
"""

import json
import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from monitor.model.settings import SourceOptions
from monitor.model.stream import Channel, Mark
from monitor.montage import labels
from monitor.sources.files.limits import MAX_SIDECAR_BYTES, require_size
from monitor.sources.files.recording import Recording, is_bad_span, place_marks, stretched
from monitor.sources.files.text.cells import is_missing, split_line, to_number
from monitor.sources.files.text.lines import read_lines
from monitor.system.errors import InputError

DESCRIPTION = "dataset_description.json"
RECORDING_NAME = re.compile(r"(sub-[^_]+(?:_[^_-]+-[^_]+)*)_(i?eeg)\.[\w.]+")
_INNER_FOLDER = re.compile(r"i?eeg|(sub|ses)-.+")
_SAME_TIME_S = 0.02


def apply_sidecars(recording: Recording, path: Path, options: SourceOptions) -> None:
    """They overrule the recording's own file. One that is not named as BIDS has it is left as it is."""
    if not (named := RECORDING_NAME.fullmatch(path.name)):
        return
    entities = set(named[1].split("_"))
    info, notes = recording.info, list(recording.info.notes)
    facts: dict[str, Any] = {}
    for sidecar in reversed(list(_inherited(path, entities, f"{named[2]}.json"))):
        facts |= _read_facts(sidecar)
    if (mains := str(facts.get("PowerLineFrequency")).removesuffix(".0")) in ("50", "60"):
        info = replace(info, mains_hz=int(mains))
    if table := next(_inherited(path, entities, "channels.tsv"), None):
        info = replace(info, channels=_with_types(info.channels, table, notes))
    if (table := next(_inherited(path, entities, "events.tsv"), None)) and (events := _events(table, notes)):
        stated_hz = facts.get("SamplingFrequency")
        if options.rate_hz and isinstance(stated_hz, int | float) and 0 < stated_hz < 1e9:
            events = [stretched(mark, stated_hz / options.rate_hz) for mark in events]
        recording.marks = _instead_of_own(recording, events, table.name, notes)
    recording.info = replace(info, notes=tuple(notes))


def sidecars_of(path: Path) -> list[Path]:
    """All that may apply to a recording."""
    if not (named := RECORDING_NAME.fullmatch(path.name)):
        return []
    endings = (f"{named[2]}.json", "channels.tsv", "events.tsv")
    return [each for ending in endings for each in _inherited(path, set(named[1].split("_")), ending)]


def _inherited(path: Path, entities: set[str], ending: str) -> Iterator[Path]:
    """The files with this ending that apply to a recording, the nearest first."""
    for folder in path.absolute().parents:
        found = {each: set(each.name.split("_")) for each in folder.glob(f"*{ending}")}
        fitting = [each for each, parts in found.items() if parts <= {*entities, ending}]
        yield from sorted(fitting, key=lambda each: (-len(found[each]), each))
        if (folder / DESCRIPTION).exists() or not _INNER_FOLDER.fullmatch(folder.name):
            return


def _read_facts(path: Path) -> dict[str, Any]:
    require_size(path, MAX_SIDECAR_BYTES, "Mend or remove it.")
    try:
        facts = json.loads("\n".join(line for _, line in read_lines(path)))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is no valid JSON: {error}. Mend or remove it.") from error
    return facts if isinstance(facts, dict) else {}


def read_table(path: Path, needed: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The line and the filled cells of each row."""
    names: list[str] = []
    for number, line in read_lines(path):
        cells = split_line(line, "\t")
        if names and any(cells):
            yield (
                number,
                {name: cell for name, cell in zip(names, cells, strict=False) if cell not in ("", "n/a")},
            )
        elif any(cells) and needed not in (names := [cell.lower().replace(" ", "_") for cell in cells]):
            raise InputError(
                f'{path.name} has no column "{needed}". Give it a header, with tabs between the names.'
            )


def _with_types(channels: tuple[Channel, ...], table: Path, notes: list[str]) -> tuple[Channel, ...]:
    rows = {row.get("name", "").casefold(): row for _, row in read_table(table, "name")}
    typed = []
    for channel in channels:
        row = rows.pop(channel.label.casefold(), {})
        is_eeg = channel.is_eeg and labels.is_eeg(channel.label, row.get("type", ""))
        is_bad = row["status"].lower() == "bad" if "status" in row else channel.is_bad
        typed.append(replace(channel, is_eeg=is_eeg, is_bad=is_bad))
    if lost := [row.get("name", "") for row in rows.values() if row.get("status", "").lower() == "bad"]:
        notes.append(
            f"{table.name} calls channels bad that the recording does not have: {', '.join(lost[:20])}."
        )
    return tuple(typed)


def _events(table: Path, notes: list[str]) -> list[Mark]:
    marks, untimed = [], 0
    for number, row in read_table(table, "onset"):
        if is_missing(row.get("onset", "")):
            untimed += 1
            continue
        cells = row["onset"], row.get("duration", "")
        onset_s, duration_s = (
            to_number(cell, "," if "," in cell and "." not in cell else ".") for cell in cells
        )
        if onset_s is None or duration_s is None or duration_s < 0:
            raise InputError(
                f"Line {number} of {table.name} has no onset and duration in seconds. Mend that line."
            )
        text = next((row[name] for name in ("trial_type", "event_type", "value") if name in row), "event")
        marks.append(
            Mark(onset_s, unicodedata.normalize("NFC", text), 0.0 if math.isnan(duration_s) else duration_s)
        )
    if untimed:
        notes.append(f"{table.name} has events without an onset, which are left out ({untimed:,} in all).")
    return marks


def _instead_of_own(recording: Recording, events: list[Mark], name: str, notes: list[str]) -> list[Mark]:
    """The file mostly repeats the events under other names. Only its bad spans are kept besides."""
    slots = {round(mark.time_s / _SAME_TIME_S, 0) + near for mark in events for near in (-1, 0, 1)}
    bad = {round(mark.time_s, 2) for mark in events if is_bad_span(mark)}
    spans = [mark for mark in recording.marks if is_bad_span(mark) and round(mark.time_s, 2) not in bad]
    others = [mark for mark in recording.marks if not is_bad_span(mark)]
    if lost := sum(round(mark.time_s / _SAME_TIME_S, 0) not in slots for mark in others):
        notes.append(
            f"The marks are those of {name}. It lacks {lost:,} of {recording.info.name}, which are left out."
        )
    events = [mark for mark in events if not (recording.holes and mark.text.startswith("BAD_ACQ_SKIP"))]
    return place_marks(name, events + spans, recording.info.duration_s or 0, notes)
