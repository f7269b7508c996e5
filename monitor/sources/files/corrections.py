"""The log of what people have done to a recording's marks, in a file beside it.

The recording itself is never changed. The log only grows, and its file is replaced whole, so a kill leaves
it as it was before a change or as it is after.
"""

import hashlib
import json
import math
import secrets
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from operator import attrgetter
from pathlib import Path
from typing import Any

from monitor.model.stream import MARK_ITEM_KINDS, Mark, SourceInfo
from monitor.system.errors import InputError
from monitor.system.files import write_json

FORMAT = 1
ENDING = ".corrections.json"

# A recording rounds a mark's time, though far more finely than this.
SAME_TIME_S = 1e-4


@dataclass(frozen=True)
class Correction:
    """Takes `before` away and puts `after` in. A new mark has no `before`, and a deleted one no `after`."""

    before: Mark | None
    after: Mark | None
    undoes: str = ""  # the id of the correction that it reverses
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    at: str = field(default_factory=lambda: datetime.now().astimezone().isoformat(timespec="seconds"))


def corrections_path(recording: Path) -> Path:
    return recording.with_name(recording.name + ENDING)


def corrections_digest(recording: Path) -> str | None:
    """Changes with each correction, and is None where there is none. For results that are kept."""
    try:
        return hashlib.sha256(corrections_path(recording).read_bytes()).hexdigest()[:32]
    except OSError, ValueError:
        return None


def corrected(originals: Iterable[Mark], log: Iterable[Correction]) -> list[Mark]:
    """In order of time. A mark that was made live is in the recording and in the log, and counts once."""
    alike: dict[tuple[str, str], list[Mark]] = defaultdict(list)
    for mark in originals:
        alike[mark.kind, mark.text].append(mark)

    def standing(wanted: Mark) -> Mark | None:
        marks = alike[wanted.kind, wanted.text]
        return next((mark for mark in marks if abs(mark.time_s - wanted.time_s) < SAME_TIME_S), None)

    for each in log:
        if each.before and (found := standing(each.before)):
            alike[found.kind, found.text].remove(found)
        if each.after and not standing(each.after):
            alike[each.after.kind, each.after.text].append(each.after)
    return sorted((mark for marks in alike.values() for mark in marks), key=attrgetter("time_s"))


class CorrectionsFile:
    """Knows its recording by the start, so that a file left behind never marks another patient."""

    def __init__(self, recording: Path, info: SourceInfo) -> None:
        self.path = corrections_path(recording)
        self._start = info.start and info.start.isoformat()
        self._rate_hz = info.channels[0].rate_hz if info.channels else 1.0

    def read(self) -> tuple[Correction, ...] | None:
        """None where it is of another recording."""
        try:
            if not self.path.is_file():
                return ()
        except OSError:  # such as a name too long for the ending
            return ()
        try:
            return self._decode(json.loads(self.path.read_bytes()))
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from error
        except (ValueError, TypeError, KeyError, ArithmeticError, RecursionError) as error:
            raise InputError(
                f"{self.path} is damaged. Restore it, or move it away to see the marks as they were recorded."
            ) from error

    def write(self, log: Sequence[Correction]) -> None:
        """Add what the file lacks. What another window has put there meanwhile stays."""
        stored = self.read()
        known = {each.id for each in stored or ()}
        if not (new := [each for each in log if each.id not in known]):
            return
        try:
            if stored is None:
                self.path.rename(self.path.with_suffix(f".{secrets.token_hex(3)}.json"))
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}.") from error
        entries = [asdict(each) for each in (*(stored or ()), *new)]
        content = {"format": FORMAT, "start": self._start, "rate_hz": self._rate_hz, "log": entries}
        write_json(self.path, content)

    def _decode(self, content: dict[str, Any]) -> tuple[Correction, ...] | None:
        if content["format"] > FORMAT:
            raise InputError(
                f"{self.path} was written by a newer Glassbox, in format {content['format']}. "
                f"This one reads up to format {FORMAT}. Upgrade Glassbox."
            )
        if content["start"] != self._start:
            return None
        # With another --rate, a mark stays at its sample.
        stretch = content["rate_hz"] / self._rate_hz
        return tuple(
            Correction(
                _decode_mark(each["before"], stretch),
                _decode_mark(each["after"], stretch),
                *(str(each[key]) for key in ("undoes", "id", "at")),
            )
            for each in content["log"]
        )


def _decode_mark(fields: dict[str, Any] | None, stretch: float) -> Mark | None:
    if fields is None:
        return None
    mark = Mark(**fields)
    is_text = isinstance(mark.text, str) and isinstance(mark.about, str)
    times_s = mark.time_s * stretch, mark.duration_s * stretch
    if not (is_text and mark.kind in MARK_ITEM_KINDS and all(0 <= each < math.inf for each in times_s)):
        raise ValueError("this is no mark")
    return replace(mark, time_s=times_s[0], duration_s=times_s[1])
