"""Choosing the marks that a method learns from or averages on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from monitor.companions.loading import Screened
from monitor.model.stream import Mark
from monitor.sources.files.recording import place_marks
from monitor.sources.files.text.marks_file import find_marks_file, read_marks_file
from monitor.system.errors import InputError

_LISTED = 12


def with_marks_beside(recording: Screened, path: Path) -> Screened:
    """The recording with the marks of the marks file beside it, if there is one."""
    beside = find_marks_file(path)
    if beside is None or beside.samefile(path):
        return recording
    notes = [f"The marks of {path.name} are taken from {beside.name}."]
    try:
        marks = place_marks(beside.name, read_marks_file(beside, notes), recording.duration_s, notes)
    except OSError as error:
        raise InputError(f"Cannot read {beside}: {error.strerror or error}.") from error
    return replace(recording, marks=tuple(marks), notes=(*recording.notes, *notes))


def marks_of_each(recordings: Sequence[Screened], texts: Sequence[str] | None) -> list[list[Mark]]:
    """For each recording, its marks with one of these texts, or all. Every text must occur somewhere."""
    for recording in recordings:
        if not recording.marks:
            raise InputError(
                f"{recording.info.name} has no marks. Give a file with annotations or a marker column, "
                f"or put lines of NAME, SECONDS into {Path(recording.info.name).stem}-events.txt beside it."
            )
    counts = Counter(_plain(mark.text) for recording in recordings for mark in recording.marks)
    wanted = set(counts) if texts is None else set(map(_plain, texts))
    if missing := sorted(wanted - set(counts)):
        names = ", ".join(recording.info.name for recording in recordings)
        known = ", ".join(f'"{text}" ({count})' for text, count in counts.most_common(_LISTED))
        raise InputError(
            f'There is no mark "{missing[0]}" in {names}. The commonest marks are: {known}. '
            "Choose with --marker."
        )
    return [[mark for mark in recording.marks if _plain(mark.text) in wanted] for recording in recordings]


def _plain(text: str) -> str:
    return " ".join(text.split())  # BrainVision pads its numbers, as in `S  1`
