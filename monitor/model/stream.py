"""What flows from a source into the pipeline.

Time is the sample count: a source's timeline starts at its first sample, and only `Samples` and `Gap` move
it. Everything else either names its own time on that timeline or holds from the next sample on.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import AlarmLimits

MIN_RATE_HZ = 50.0
MAX_RATE_HZ = 20_000.0


class Origin(Enum):
    SIMULATED = "simulated"
    FILE = "file"
    LIVE = "live"


@dataclass(frozen=True)
class Channel:
    label: str
    rate_hz: float
    is_eeg: bool = True  # False for counters, markers, accelerometers, ECG and the like
    unit: str = "uV"  # of its values as they are read: every voltage of known size comes in uV
    limits: tuple[float, float] | None = None  # the rails, where the source declares them
    step: float | None = None  # the size of one count, where the values are whole counts
    problem: str | None = None  # why its values cannot be taken as microvolts, as a message for the user
    is_bad: bool = False  # someone has marked it so, and it is monitored only if it is asked for by name


@dataclass(frozen=True)
class SourceInfo:
    name: str  # for the user's eyes: `case04.edf`, `sim:carotid`, `lsl:Muse`
    origin: Origin
    channels: tuple[Channel, ...]
    phase_locked: bool = False  # 960 Hz, locked to 60 Hz mains
    start: datetime | None = None
    duration_s: float | None = None  # gaps included; None while the end is unknown
    notes: tuple[str, ...] = ()  # assumptions and repairs that the user must be shown
    recorded: Mapping[str, Any] = field(default_factory=dict)  # how a Glassbox recording was monitored
    relayed: Origin | None = None  # where a live stream says that it only passes on a scenario or a file
    mains_hz: int | None = None  # where the source states it
    device: str = ""  # tells a live source from others of its name; empty where nothing does
    case: str = ""  # the name that the user gave the case, and below it the notes
    case_notes: str = ""

    @property
    def staged(self) -> Origin | None:
        """Whether the signal was simulated or replayed when it was monitored. Opening a file is no replay."""
        return self.relayed or (self.origin if self.origin is Origin.SIMULATED else None)


@dataclass(frozen=True)
class Samples:
    """Consecutive samples, shaped (samples, columns). A NaN or an infinity is a gap in its own column."""

    values: NDArray[np.float64]


@dataclass(frozen=True)
class Gap:
    """Samples that every column lacks."""

    samples: int
    reason: str = ""


@dataclass(frozen=True)
class Impedance:
    """A reading for each column, NaN where there is none. It holds from the next sample on."""

    kohm: tuple[float, ...]


@dataclass(frozen=True)
class LockLost:
    """From the next sample on, and for the rest of the case, the source is not phase-locked."""


@dataclass(frozen=True)
class Mark:
    """What a person has put on the timeline. Its text says it all, for a reader who knows no kinds."""

    time_s: float
    text: str
    duration_s: float = 0.0
    kind: str = "mark"  # or another of `MARK_ITEM_KINDS`
    about: str = ""  # the finding of a verdict, or the kind of alarm that was acknowledged or switched


VERDICTS = ("accepted", "rejected")
ALARM_CONTROLS = ("acknowledged", "switched_off", "switched_on")
MARK_ITEM_KINDS = ("mark", *VERDICTS, *ALARM_CONTROLS)


@dataclass(frozen=True)
class BadSpan:
    """A stretch that someone has marked as bad. It does not count, in any lead."""

    time_s: float
    duration_s: float
    text: str = ""


@dataclass(frozen=True, eq=False)
class SeriesValues:
    """The next values of an outside series, such as a pressure or another monitor's index."""

    time_s: NDArray[np.float64]
    values: NDArray[np.float64]
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Baseline:
    """Changes the baseline from `time_s` on, once the timeline has come that far."""

    time_s: float
    action: Literal["set", "clear", "undo"] = "set"
    taken_s: float | None = None  # the end of the minute that is set, if that is not `time_s`


@dataclass(frozen=True)
class LimitChange:
    """New alarm limits, from `time_s` on."""

    time_s: float
    limits: AlarmLimits


@dataclass(frozen=True)
class Notice:
    """A warning for the user that changes no sample, such as a clock that runs 3 % fast."""

    text: str


@dataclass(frozen=True)
class Idle:
    """A live source has nothing yet. It says so at least ten times a second, so its reader never hangs."""

    reason: str = ""
    is_refusal: bool = False  # something has come in the source's place, and is not taken for this reason


@dataclass(frozen=True)
class Stall:
    """From acquisition, which owns the clock: no sample has come for this long. The next one ends it."""

    seconds: float
    reason: str = ""
    is_refusal: bool = False


@dataclass(frozen=True)
class RecorderFault:
    """From acquisition: why the recording is in trouble, or None once it is sound again."""

    text: str | None


# These name their own times. One that a file holds comes no later than the samples that it falls in.
SelfTimed = Mark | BadSpan | SeriesValues | Baseline | LimitChange
SourceItem = Samples | Gap | Impedance | LockLost | SelfTimed | Notice | Idle
Item = SourceItem | Stall | RecorderFault


class Source(ABC):
    """A scenario, a file, a stream or a board. Only a live one keeps time: the others go at full speed."""

    info: SourceInfo

    @abstractmethod
    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        """Yield the channels at these positions of `info.channels`, which must share a rate.

        Blocks have a bounded size. A source that is not live starts over at each call.
        """

    def close(self) -> None:  # noqa: B027 - many sources hold nothing open
        """Let go of the file, port or stream."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
