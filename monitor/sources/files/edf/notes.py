"""What Glassbox keeps in a recording's annotations, beside the user's marks.

Each note is an ordinary EDF+ annotation that other programs can show. The first, `glassbox setup {...}`,
carries the version of them all. docs/recording.md lists them.
"""

import json
import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from monitor.model.settings import AlarmLimits, Settings
from monitor.model.stream import (
    MARK_ITEM_KINDS,
    Baseline,
    Channel,
    Impedance,
    LimitChange,
    LockLost,
    Mark,
    Origin,
    SeriesValues,
    SourceInfo,
)
from monitor.sources.files.edf.header import Header, SignalHeader, fingerprint
from monitor.sources.files.edf.scale import Scale
from monitor.system.errors import InputError
from monitor.system.text import printable

NOTES_VERSION = 2

_PREFIX = "glassbox "
# MNE leaves out of its filters and epochs whatever is annotated with this word.
_GAP = "BAD_ACQ_SKIP gap"
_PADDING = "BAD_ACQ_SKIP padding"
# A text that one record cannot hold goes in pieces.
_PIECE = _PREFIX + "piece "
_LAST_PIECE = _PREFIX + "last_piece "

_CHANNEL_FIELDS = {"rate_hz": float, "is_eeg": bool, "is_bad": bool, "step": float, "label": str, "unit": str}
_REASON_LENGTH = 80

Timed = Mark | Baseline | LimitChange | Impedance | LockLost


class _NewerVersion(InputError):
    pass


@dataclass(frozen=True)
class GapNote:
    time_s: float
    duration_s: float
    reason: str = ""


@dataclass
class Notes:
    """What the annotations of a file say. Those of another program's file are all marks."""

    timed: list[tuple[float, Timed]] = field(default_factory=list)  # in time order
    gaps: list[GapNote] = field(default_factory=list)  # in time order; the last may pass the file's end
    end_s: float | None = None  # where the padding of the last record begins
    recorded: dict[str, Any] = field(default_factory=dict)
    channels: dict[int, dict[str, Any]] = field(default_factory=dict)  # `Channel` fields, by signal
    minimum_is_missing: bool = False  # a signal's lowest code stands for NaN
    phase_locked: bool = False
    start: datetime | None = None
    relayed: Origin | None = None
    remarks: tuple[str, ...] = ()
    # Times and values by turns, for each name and unit.
    series_pairs: dict[tuple[str, str], array[float]] = field(default_factory=dict)

    def series(self, stretch: float) -> Iterator[SeriesValues]:
        for (name, unit), pairs in self.series_pairs.items():
            time_s, values = np.reshape(pairs, (-1, 2)).T
            order = np.argsort(time_s, kind="stable")
            yield SeriesValues(time_s[order].round(3) * stretch, values[order], name, unit)


def encode_setup(
    info: SourceInfo, recorded: Mapping[str, Any], signals: Sequence[SignalHeader], scales: Sequence[Scale]
) -> str:
    """All that the header cannot say. `info.channels` are the file's signals."""
    runs: list[list[Any]] = []
    for channel, signal, scale in zip(info.channels, signals, scales, strict=True):
        details = _describe_channel(channel, signal, scale)
        if runs and runs[-1][1] == details:
            runs[-1][0] += 1
        else:
            runs.append([1, details])
    setup = {
        "version": NOTES_VERSION,
        "start": info.start and info.start.isoformat(),
        "phase_locked": info.phase_locked,
        "origin": (info.relayed or info.origin).value,
        "signals": fingerprint(signals),
        "channels": runs,
        "recorded": dict(recorded),
    }
    return _note("setup", setup)


def encode_mark(mark: Mark) -> str:
    """The text itself, unless it would break the annotation or pass for one of our notes."""
    text = mark.text
    if mark.kind != "mark":
        return _note(mark.kind, {"text": text, "about": mark.about})
    is_plain = text.isprintable() and text == text.strip() != ""
    return text if is_plain and not text.startswith((_PREFIX, _GAP, _PADDING)) else _note("mark", text)


def encode_gap(reason: str) -> str:
    return f"{_GAP}: {printable(reason).strip()[:_REASON_LENGTH]}" if reason else _GAP


def encode_padding() -> str:
    return _PADDING


def encode_impedance(impedance: Impedance) -> str:
    return _note("impedance_kohm", [float(kohm) if math.isfinite(kohm) else None for kohm in impedance.kohm])


def encode_baseline(baseline: Baseline) -> str:
    if baseline == Baseline(baseline.time_s):
        return _PREFIX + "baseline"
    return _note("baseline_change", {"action": baseline.action, "taken_s": baseline.taken_s})


def encode_series(pieces: Iterable[SeriesValues], at_s: float) -> str:
    """Times count from the note's own, so they stay true where another program cuts the file."""

    def row(each: SeriesValues) -> list[Any]:
        values = [float(f"{value:.7g}") for value in each.values]
        return [each.name, each.unit, (each.time_s - at_s).round(3).tolist(), values]

    return _note("series", list(map(row, pieces)))


def encode_lock_lost() -> str:
    return _PREFIX + "lock_lost"


def encode_limits(limits: AlarmLimits) -> str:
    return _note("limits", asdict(limits))


def encode_alarm(kind: str, side: str, text: str, raised: bool) -> str:
    """For people to read: Glassbox itself raises a recording's alarms anew from its signal."""
    words = (kind, side, "raised:" if raised else "ended:", printable(text).strip())
    return _PREFIX + " ".join(word for word in words if word)


def split_text(text: str, most_bytes: int) -> Iterator[str]:
    """`text` in pieces of at most this size, which `decode_notes` joins again."""
    if len(text.encode()) <= most_bytes:
        yield text
        return
    while text:
        piece = text.encode()[: most_bytes - len(_LAST_PIECE) - 2].decode(errors="ignore")
        text = text[len(piece) :]
        # The quotes keep a reader from trimming a space at the cut.
        yield f'{_PIECE if text else _LAST_PIECE}"{piece}"'


def decode_notes(annotations: Iterable[Mark], header: Header, path: Path) -> Notes:
    """Make sense of the annotations of any EDF or BDF file, given in the file's order."""
    notes = Notes()
    annotations = list(annotations)
    if not any(each.text.startswith(_PREFIX + "setup {") for each in annotations):
        notes.timed = [(each.time_s, each) for each in annotations]
    else:
        for annotation in _joined(annotations):
            try:
                _decode(annotation, notes, header, path)
            except _NewerVersion:
                raise
            except (
                ValueError,
                TypeError,
                KeyError,
                AttributeError,
                ArithmeticError,
                RecursionError,
            ) as error:
                raise InputError(
                    f"{path} has a damaged Glassbox note at {annotation.time_s:g} s: "
                    f"{annotation.text[:60]!r}. Use an unedited copy of the recording."
                ) from error
    notes.timed.sort(key=lambda entry: entry[0])
    notes.gaps.sort(key=lambda gap: gap.time_s)
    return notes


def _note(name: str, content: Any) -> str:
    text = json.dumps(content, separators=(",", ":"), ensure_ascii=False)
    if not text.isprintable():
        text = json.dumps(content, separators=(",", ":"))
    return f"{_PREFIX}{name} {text}"


def _describe_channel(channel: Channel, signal: SignalHeader, scale: Scale) -> dict[str, Any]:
    details: dict[str, Any] = {"rate_hz": channel.rate_hz}
    if not channel.is_eeg:
        details["is_eeg"] = False
    if channel.is_bad:
        details["is_bad"] = True
    if channel.limits is not None:
        details["limits"] = [float(f"{scale.as_read(limit):.12g}") for limit in channel.limits]
    if channel.step is not None:
        details["step"] = float(f"{max(channel.step, scale.step):.12g}")
    if channel.problem is not None and channel.is_eeg:
        details["problem"] = True
    if channel.label != signal.label:
        details["label"] = channel.label
    if channel.unit != signal.unit:
        details["unit"] = channel.unit
    return details


def _joined(annotations: Iterable[Mark]) -> Iterator[Mark]:
    """With the pieces of each long text put together. A crash may have cut the last ones off."""
    begun: dict[tuple[float, float], str] = {}
    for each in annotations:
        when = each.time_s, each.duration_s
        if each.text.startswith(_PIECE + '"'):
            begun[when] = begun.get(when, "") + each.text[len(_PIECE) + 1 : -1]
        elif each.text.startswith(_LAST_PIECE + '"'):
            text = begun.pop(when, "") + each.text[len(_LAST_PIECE) + 1 : -1]
            yield Mark(each.time_s, text, each.duration_s)
        else:
            yield each


def _decode(annotation: Mark, notes: Notes, header: Header, path: Path) -> None:
    time_s, text = annotation.time_s, annotation.text
    if text.startswith(_GAP):
        _decode_gap(GapNote(time_s, annotation.duration_s, text[len(_GAP) + 2 :]), notes)
    elif text == _PADDING:
        notes.end_s = time_s if notes.end_s is None else notes.end_s
    elif not text.startswith(_PREFIX):
        notes.timed.append((time_s, annotation))
    else:
        name, _, content = text.removeprefix(_PREFIX).partition(" ")
        if name == "setup":
            _decode_setup(json.loads(content), notes, header, path)
        elif name == "series":
            for label, unit, offsets_s, values in json.loads(content):
                pairs = notes.series_pairs.setdefault((str(label), str(unit)), array("d"))
                for offset_s, value in zip(offsets_s, values, strict=True):
                    pairs.extend((time_s + offset_s, value))
        elif (item := _decode_timed(annotation, name, content, notes)) is not None:
            notes.timed.append((time_s, item))


def _decode_gap(gap: GapNote, notes: Notes) -> None:
    """A gap after padding is where the case was resumed, and the padding is a part of it."""
    if notes.end_s is not None:
        gap = GapNote(notes.end_s, gap.time_s + gap.duration_s - notes.end_s, gap.reason)
        notes.end_s = None
    if notes.gaps and (last := notes.gaps[-1]).time_s + last.duration_s > gap.time_s:
        # The monitor died while it was filling that one in.
        notes.gaps[-1] = GapNote(last.time_s, gap.time_s - last.time_s, last.reason)
    notes.gaps.append(gap)


def _decode_timed(annotation: Mark, name: str, content: str, notes: Notes) -> Timed | None:
    match name:
        case "mark":
            return Mark(annotation.time_s, str(json.loads(content)), annotation.duration_s)
        case "baseline":
            return Baseline(annotation.time_s)
        case "baseline_change":
            action, taken_s = (json.loads(content)[key] for key in ("action", "taken_s"))
            if action not in ("set", "clear", "undo") or not math.isfinite(taken_s or 0):
                raise ValueError("this is no change of a baseline")
            return Baseline(annotation.time_s, action, taken_s)
        case _ if name in MARK_ITEM_KINDS:
            text, about = (str(json.loads(content)[key]) for key in ("text", "about"))
            return Mark(annotation.time_s, text, annotation.duration_s, name, about)
        case "lock_lost":
            return LockLost()
        case "limits":
            return LimitChange(annotation.time_s, Settings.from_flat(json.loads(content)).limits)
        case "impedance_kohm":
            kohm = tuple(math.nan if each is None else float(each) for each in json.loads(content))
            return Impedance(kohm) if len(kohm) == len(notes.channels) else None
    return None


def _decode_setup(setup: dict[str, Any], notes: Notes, header: Header, path: Path) -> None:
    if setup["version"] > NOTES_VERSION:
        raise _NewerVersion(
            f"{path} was recorded by a newer Glassbox, in version {setup['version']} of its notes. "
            f"This one reads up to version {NOTES_VERSION}. Upgrade Glassbox."
        )
    origin = Origin(setup["origin"])
    notes.relayed = None if origin is Origin.LIVE else origin
    if not header.is_laid_out_like_ours or fingerprint(header.signals) != setup["signals"]:
        notes.remarks = (
            "Another program has changed the signals, so the recorded settings and impedance are not used.",
        )
        return
    details = [each for count, each in setup["channels"] for _ in range(min(count, len(header.signals)))]
    for index, (signal, each) in enumerate(zip(header.signals, details, strict=True)):
        notes.channels[index] = _decode_channel(each, signal, path)
        if not math.isclose(each["rate_hz"], signal.samples / header.record_s, rel_tol=0.01):
            raise ValueError("the rate is not the header's")
    notes.minimum_is_missing = True
    notes.recorded = dict(setup["recorded"])
    Settings.from_flat(notes.recorded.get("settings", {}))
    if not isinstance(notes.recorded.get("montage", ""), str):
        raise TypeError("the montage has no name")
    notes.phase_locked = bool(setup["phase_locked"])
    notes.start = setup["start"] and datetime.fromisoformat(setup["start"])


def _decode_channel(details: dict[str, Any], signal: SignalHeader, path: Path) -> dict[str, Any]:
    known: dict[str, Any] = {"is_eeg": True, "limits": None, "step": None, "problem": None}
    known |= {name: kind(details[name]) for name, kind in _CHANNEL_FIELDS.items() if name in details}
    if "limits" in details:
        low, high = details["limits"]
        known["limits"] = float(low), float(high)
    if "problem" in details:
        known["problem"] = (
            f'{path.name}: the unit of "{signal.label}" was unknown when it was recorded. '
            "Give it with --unit or --scale."
        )
    return known
