"""A case's marks as they stand: those that its source gave, and what people have done to them since."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Self

from monitor.model.events import Event, Group, kinds_in
from monitor.model.settings import require_choice
from monitor.model.stream import ALARM_CONTROLS, VERDICTS, Mark, SourceInfo
from monitor.sources.files.corrections import SAME_TIME_S, Correction, CorrectionsFile, corrected
from monitor.sources.files.limits import MAX_MARKS
from monitor.sources.files.recording import Recording, is_bad_span
from monitor.system.errors import InputError

MAX_TEXT = 10_000
JUDGED_KINDS = (*kinds_in(Group.FINDING), "alarm_rhythmic")

# A change returns once it is on the disk. One that does not answer may hold up the window for this long.
_SAVE_S = 1.0
# The present moves on while a key is pressed.
_AHEAD_S = 1.0


class MarkBook:
    """The same live and in review. Any thread may use it, and a refused change raises `InputError`."""

    def __init__(self) -> None:
        self.log: tuple[Correction, ...] = ()
        self.trouble: str | None = None  # why the last change is not on the disk
        self.end_s = math.inf  # of a finished recording. A mark that a crash has left past it stands there
        self.present_s: Callable[[], float] = lambda: math.inf  # of a running case
        self._originals: list[Mark] = []
        self._controls: list[Mark] = []
        self._file: CorrectionsFile | None = None
        self._standing: tuple[list[Mark], tuple[Mark, ...], tuple[Event, ...]] | None = None
        self._changing = threading.RLock()
        self._saving = threading.Lock()

    @classmethod
    def correct(cls, recording: Recording, path: Path) -> Self:
        """Give a file that has just been opened its corrected marks. This is the one place that does."""
        book, file = cls(), CorrectionsFile(path, recording.info)
        log = file.read()
        book._file, book.log, book.end_s = file, log or (), recording.info.duration_s or 0.0
        for mark in recording.marks:
            book.hear(mark)
        note = f"{file.path.name} is of another recording, and is not used." if log is None else ""
        if log:
            marks = book.annotations()
            if any(each.before for each in log) or len(marks) != len(recording.marks):
                note = f"The marks of {path.name} are as corrected in {file.path.name}."
            recording.marks = marks
        if note:
            recording.info = replace(recording.info, notes=(*recording.info.notes, note))
        return book

    @property
    def marks(self) -> tuple[Mark, ...]:
        """By time. It is the same object until there is news."""
        return self._now()[1]

    @property
    def events(self) -> tuple[Event, ...]:
        """`marks`, as the tables and the window have them."""
        return self._now()[2]

    def annotations(self) -> list[Mark]:
        """`marks`, and with them the spans that are marked as bad."""
        return [self._placed(mark) for mark in self._now()[0]]

    def mark_of(self, event: Event) -> Mark | None:
        found = self._find(Mark(event.time_s, event.text, kind=event.kind))
        return found and self._placed(found)

    def add(self, mark: Mark) -> Mark | None:
        """Return it as it is kept, or None if it was there already."""
        with self._changing:
            mark = self._checked(mark)
            if self._find(mark):
                return None
            self._enter(Correction(None, mark))
        self.save()
        return mark

    def edit(self, mark: Mark, *, text: str | None = None, time_s: float | None = None) -> Mark:
        with self._changing:
            before = self._editable(mark)
            after = replace(mark, text=mark.text if text is None else text)
            after = self._checked(after if time_s is None else replace(after, time_s=time_s))
            if self._find(after) not in (None, before):
                raise InputError("There is such a mark at that time already. Delete this one instead.")
            if after != mark:
                self._enter(Correction(before, after))
        self.save()
        return after

    def delete(self, mark: Mark) -> None:
        with self._changing:
            self._enter(Correction(self._editable(mark), None))
        self.save()

    @property
    def undoable(self) -> Correction | None:
        """The last change that still holds. What was done to an alarm is history, and cannot be undone."""
        undone = {each.undoes for each in self.log}
        changes = (each for each in reversed(self.log) if not each.undoes and each.id not in undone)
        return next(
            (each for each in changes if not (each.after and each.after.kind in ALARM_CONTROLS)), None
        )

    def undo(self) -> Correction | None:
        """Return the change that was reversed, if there was one."""
        with self._changing:
            if last := self.undoable:
                self._enter(Correction(last.after, last.before, undoes=last.id))
        self.save()
        return last

    def judge(self, finding: Event, verdict: str | None) -> None:
        """Accept or reject a spike or a seizure, which itself stays. None takes the verdict back."""
        if finding.kind not in JUDGED_KINDS:
            raise InputError("Only a detected spike or seizure can be accepted or rejected.")
        with self._changing:
            before, after = self._verdict_on(finding), None
            if verdict is not None:
                require_choice("A verdict", verdict, VERDICTS)
                text = f"{verdict}: {finding.text or finding.kind}"
                after = self._checked(Mark(finding.time_s, text, kind=verdict, about=subject_of(finding)))
            if (before and before.kind) != verdict:
                self._enter(Correction(before, after))
        self.save()

    def verdict_on(self, finding: Event) -> str | None:
        found = self._verdict_on(finding)
        return found.kind if found else None

    @property
    def controls(self) -> list[Mark]:
        """What was done to the alarms, by time. One that was done live may be there twice."""
        logged = [each.after for each in self.log if each.after and each.after.kind in ALARM_CONTROLS]
        return sorted([*self._controls, *logged], key=lambda mark: mark.time_s)

    # The rest is for the run.

    def hear(self, mark: Mark) -> bool:
        """Take a mark of the source's, unless there are more than a recording may hold."""
        with self._changing:
            if has_room := len(self._originals) < MAX_MARKS:
                self._originals.append(mark)
                self._controls += [mark] * (mark.kind in ALARM_CONTROLS)
                self._standing = None
            return has_room

    def take_over(self, other: MarkBook) -> None:
        """Go on with a recording's marks."""
        with self._changing:
            self._originals, self._controls, self._file = other._originals, other._controls, other._file
            self.log, self.end_s, self._standing = (*other.log, *self.log), other.end_s, None

    def reopen(self) -> None:
        """The recording is to grow again, and so each mark goes back to its own time."""
        with self._changing:
            self.end_s, self._standing, self._file = math.inf, None, None

    def keep_beside(self, recording: Path, info: SourceInfo) -> None:
        self._file = CorrectionsFile(recording, info)
        self.save()

    def save(self) -> None:
        if self._file is not None and self.log:
            self.trouble = f"{self._file.path.name} is not written yet: the disk does not answer."
            thread = threading.Thread(target=self._write, args=(self._file,), name="marks", daemon=True)
            thread.start()
            thread.join(_SAVE_S)

    def _write(self, file: CorrectionsFile) -> None:
        with self._saving:
            try:
                file.write(self.log)
                self.trouble = None
            except InputError as error:
                self.trouble = f"The marks' changes are not kept. {error}"

    def _enter(self, correction: Correction) -> None:
        self.log, self._standing = (*self.log, correction), None

    def _now(self) -> tuple[list[Mark], tuple[Mark, ...], tuple[Event, ...]]:
        with self._changing:
            if self._standing is None:
                standing = corrected(self._originals, self.log)
                marks = tuple(self._placed(mark) for mark in standing if not is_bad_span(mark))
                self._standing = standing, marks, tuple(map(as_event, marks))
            return self._standing

    def _placed(self, mark: Mark) -> Mark:
        return mark if mark.time_s <= self.end_s else replace(mark, time_s=self.end_s)

    def _find(self, wanted: Mark) -> Mark | None:
        alike = (mark for mark in self._now()[0] if (mark.kind, mark.text) == (wanted.kind, wanted.text))
        return next((mark for mark in alike if _coincide(self._placed(mark), wanted.time_s)), None)

    def _verdict_on(self, finding: Event) -> Mark | None:
        about = (mark for mark in self._now()[0] if mark.about == subject_of(finding))
        return next(
            (mark for mark in about if mark.kind in VERDICTS and _coincide(mark, finding.time_s)), None
        )

    def _editable(self, mark: Mark) -> Mark:
        if mark.kind != "mark":
            raise InputError("Only a mark can be edited or deleted, and no verdict or alarm's history.")
        if (found := self._find(mark)) is None:
            raise InputError(f'There is no mark "{mark.text}" at {mark.time_s:g} s. Choose it again.')
        return found

    def _checked(self, mark: Mark) -> Mark:
        latest_s = self.end_s if math.isfinite(self.end_s) else self.present_s()
        if not (0 <= mark.time_s <= latest_s + _AHEAD_S and math.isfinite(mark.time_s)):
            raise InputError(
                f"A mark cannot be at {mark.time_s:g} s. Give a time from 0 to {latest_s:.0f} s."
            )
        if not 0 < len(mark.text.strip()) <= MAX_TEXT:
            raise InputError(f"A mark needs a text, of at most {MAX_TEXT:,} characters.")
        text = mark.text.encode(errors="replace").decode()
        return self._placed(replace(mark, time_s=float(mark.time_s), text=text))


def as_event(mark: Mark) -> Event:
    return Event(mark.time_s, mark.time_s + mark.duration_s, "", mark.kind, mark.text)


def subject_of(finding: Event) -> str:
    """What a verdict on it is `about`."""
    return f"{finding.kind} {finding.side}".strip()


def _coincide(mark: Mark, time_s: float) -> bool:
    return abs(mark.time_s - time_s) < SAME_TIME_S
