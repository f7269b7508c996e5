"""The annotations of an EDF+ or BDF+ file: when each record starts, and the marks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from monitor.model.stream import Mark
from monitor.sources.files.edf.header import Header, decode_text
from monitor.sources.files.edf.records import Records
from monitor.sources.files.recording import Hole, require_gap_count, require_mark_count
from monitor.system.errors import InputError

_NUMBER = rb"(?:[0-9]{1,20}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_STAMP = re.compile(rb"([+-]?%s)(?:\x15(%s)?)?" % (_NUMBER, _NUMBER))
_ONSET_ALONE = re.compile(rb"([+-]%s)\x14\x14" % _NUMBER)

# Nihon Kohden leaves out the zero that ends the list with a record's onset.
_UNENDED_ONSET = re.compile(rb"^([^\x14]*\x14\x14)(?=[+-][0-9])")

MAX_SIGNAL_BYTES = 1 << 26


@dataclass
class Annotations:
    """Times count from the first sample, which comes `first_onset_s` after the header's start."""

    first_onset_s: float = 0.0
    marks: list[Mark] = field(default_factory=list)
    holes: list[Hole] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_annotations(records: Records, header: Header, name: str) -> Annotations:
    signals = [signal for signal in header.signals if signal.is_annotations and signal.samples]
    clock = _RecordClock(header, name)
    lists = _Lists(name)
    if not signals and clock.is_discontinuous:
        raise InputError(
            f"{name} is {header.format} but has no annotations to place its gaps. Export it again."
        )
    for signal in signals:
        if signal.samples * header.sample_bytes > MAX_SIGNAL_BYTES:
            raise InputError(
                f"A record of {name} has over {MAX_SIGNAL_BYTES >> 20} MB of annotations. Split it."
            )
        for data in records.bytes_by_record(signal):
            onset_s = lists.parse(data)
            if signal is signals[0]:
                clock.tick(onset_s)
    first_s = clock.first_onset_s or 0.0
    found = Annotations(
        first_s, [Mark(round(m.time_s - first_s, 9), m.text, m.duration_s) for m in lists.marks]
    )
    if header.notes and lists.unreadable > max(2, header.records / 2):
        raise InputError(
            f"The records of {name} do not lie where its header says, so its samples cannot be trusted. "
            "Copy or export the recording again."
        )
    if lists.unreadable:
        found.notes.append(
            f"{name} has damaged annotations, which are left out ({lists.unreadable:,} in all)."
        )
    if clock.is_trusted:
        found.holes = clock.holes
    if found.holes and not clock.is_discontinuous:
        found.notes.append(
            f"{name} is not marked as discontinuous, but its records' times show gaps, which are kept."
        )
    return found


class _Lists:
    """Gathers the marks of time-stamped annotation lists."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.marks: list[Mark] = []
        self.unreadable = 0

    def parse(self, data: bytes) -> float | None:
        """Take the marks of one record, and return the onset that it starts with."""
        if alone := _ONSET_ALONE.fullmatch(data):
            return float(alone[1])
        record_onset_s = None
        for index, (onset_s, duration_s, texts) in enumerate(self._split(data)):
            if index == 0 and not texts[0]:
                record_onset_s = onset_s
            self.marks += [Mark(onset_s, decode_text(text), duration_s) for text in texts if text.strip()]
            require_mark_count(self._name, len(self.marks))
        return record_onset_s

    def _split(self, data: bytes) -> Iterator[tuple[float, float, list[bytes]]]:
        for match in re.finditer(rb"[^\0]+", _UNENDED_ONSET.sub(b"\\1\0", data)):
            stamp, *texts = match[0].split(b"\x14")
            if texts and (times := _STAMP.fullmatch(stamp.replace(b",", b"."))):
                yield float(times[1]), float(times[2] or 0), texts
            else:
                self.unreadable += 1


class _RecordClock:
    """Finds the gaps between records from their onsets, without keeping the onsets."""

    def __init__(self, header: Header, name: str) -> None:
        self._name = name
        self._record_s = header.record_s
        self.is_discontinuous = header.format.endswith("+D")
        # Onsets are rounded, so less than half a sample is no gap. A continuous file needs more.
        fastest = max(signal.samples for signal in header.signals if not signal.is_annotations)
        self._least_gap_s = (
            max(0.001, header.record_s / fastest / 2) if self.is_discontinuous else header.record_s / 2
        )
        self._records = 0
        self._missing_s = 0.0
        self._last_onset_s = -float("inf")
        self.first_onset_s: float | None = None
        self.holes: list[Hole] = []
        self.is_trusted = True

    def tick(self, onset_s: float | None) -> None:
        expected_s = self._records * self._record_s + self._missing_s
        self._records += 1
        if onset_s is None or onset_s < self._last_onset_s + self._record_s / 2:
            self._distrust(
                "has no time" if onset_s is None else f"starts at {onset_s:g} s, before the last has ended"
            )
        elif self.is_trusted:
            self._last_onset_s = onset_s
            if self.first_onset_s is None:
                self.first_onset_s = onset_s
            late_s = onset_s - self.first_onset_s - expected_s
            if late_s > self._least_gap_s:
                self.holes.append(Hole(expected_s, late_s, "not recorded"))
                self._missing_s += late_s
                require_gap_count(self._name, len(self.holes))

    def _distrust(self, fault: str) -> None:
        """A continuous file needs no onsets. A discontinuous one has no timeline without them."""
        if self.is_discontinuous:
            raise InputError(
                f"Record {self._records:,} of {self._name} {fault}, so its gaps cannot be placed. "
                "Export it again."
            )
        self.is_trusted = False
