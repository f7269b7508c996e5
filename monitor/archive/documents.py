"""What the archive stores, in the same shape in every store. `docs/archive.md` describes it."""

import json
import keyword
import re
from collections.abc import Container
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from monitor.model.settings import AlarmLimits
from monitor.model.stream import (
    BadSpan,
    Baseline,
    Channel,
    Gap,
    Impedance,
    LimitChange,
    LockLost,
    Mark,
    Notice,
    Origin,
    SourceInfo,
)

FORMAT = 2
INTERVAL_S = 30

Document = dict[str, Any]
Cue = Gap | Impedance | Baseline | LimitChange | LockLost | Notice

_CUES: dict[str, type[Cue]] = {
    "gap": Gap,
    "impedance": Impedance,
    "baseline": Baseline,
    "limits": LimitChange,
    "lock_lost": LockLost,
    "notice": Notice,
}
_CUE_NAMES = {kind: name for name, kind in _CUES.items()}


@dataclass(frozen=True)
class Result:
    """What one algorithm found in one interval."""

    interval: int
    fields: dict[str, float | str | None]  # which queries can use
    tables: bytes  # as `packing.encode_tables` gives them


def border(interval: int, rate_hz: float) -> int:
    """The interval's first sample. Where 30 s is no whole number of samples, intervals differ by one."""
    return round(interval * INTERVAL_S * rate_hz)


def tracks_of(info: SourceInfo) -> list[list[int]]:
    """The channels' positions, in groups of one rate. The first has the most EEG."""
    by_rate: dict[float, list[int]] = {}
    for column, channel in enumerate(info.channels):
        by_rate.setdefault(channel.rate_hz, []).append(column)
    return sorted(by_rate.values(), key=lambda track: -sum(info.channels[each].is_eeg for each in track))


def storable(text: str) -> str:
    """A file's name may hold bytes that are no UTF-8, and SQLite's JSON ends a text at a zero."""
    return text.encode(errors="replace").decode().replace("\0", "?")


def field_name(text: str, taken: Container[str] = ()) -> str:
    """A name that a query can use: `BIS/SR` becomes `BIS_SR`."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    name = name if name[:1].isalpha() else f"x{name}"
    name += "_" * keyword.iskeyword(name)
    while name in taken:
        name += "_"
    return name


def encode_mark(mark: Mark | BadSpan) -> Document:
    content = {
        "time_s": float(mark.time_s),
        "text": storable(mark.text),
        "duration_s": float(mark.duration_s),
    }
    if isinstance(mark, BadSpan):
        return content | {"kind": "bad"}
    return content if mark.kind == "mark" else content | {"kind": mark.kind, "about": mark.about}


def decode_mark(content: Document) -> Mark | BadSpan:
    if content.get("kind") == "bad":
        return BadSpan(content["time_s"], content["duration_s"], content["text"])
    return Mark(**content)


def encode_info(info: SourceInfo) -> Document:
    content = {
        "source": info.name,
        "start": info.start and info.start.isoformat(),
        "simulated": Origin.SIMULATED in (info.origin, info.relayed),
        "phase_locked": info.phase_locked,
        "channels": [asdict(channel) for channel in info.channels],
        "notes": info.notes,
        "recorded": dict(info.recorded),
        "mains_hz": info.mains_hz,
    }
    return json.loads(storable(json.dumps(content, ensure_ascii=False, default=lambda value: value.item())))


def decode_info(recording: Document) -> SourceInfo:
    return SourceInfo(
        name=recording["case"],
        origin=Origin.FILE,
        relayed=Origin.SIMULATED if recording["simulated"] else None,
        channels=tuple(
            Channel(**each | {"limits": each["limits"] and tuple(each["limits"])})
            for each in recording["channels"]
        ),
        phase_locked=recording["phase_locked"],
        start=recording["start"] and datetime.fromisoformat(recording["start"]),
        duration_s=recording["duration_s"],
        notes=tuple(recording["notes"]),
        recorded=recording["recorded"],
        mains_hz=recording.get("mains_hz"),
    )


def encode_cue(sample: int, cue: Cue) -> list[Any]:
    details = {"samples": int(cue.samples), "reason": cue.reason} if isinstance(cue, Gap) else asdict(cue)
    return [int(sample), _CUE_NAMES[type(cue)], details]


def decode_cue(encoded: list[Any]) -> tuple[int, Cue]:
    sample, name, details = encoded
    if "limits" in details:
        details = details | {"limits": AlarmLimits(**details["limits"])}
    if "kohm" in details:
        details = {"kohm": tuple(details["kohm"])}
    return sample, _CUES[name](**details)
