"""Choosing the marks that a method learns from or averages on."""

from collections import Counter
from collections.abc import Sequence

from monitor.companions.recording import Screened
from monitor.errors import InputError
from monitor.stream import Mark

_LISTED = 12


def marks_of_each(recordings: Sequence[Screened], texts: Sequence[str] | None) -> list[list[Mark]]:
    """For each recording, its marks with one of these texts, or all. Every text must occur somewhere."""
    for recording in recordings:
        if not recording.marks:
            raise InputError(
                f"{recording.info.name} has no marks. Give a file with annotations or a marker column, "
                "or a WAV file with its marks file beside it."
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
