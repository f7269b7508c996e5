"""What the pipeline tells its listeners. Unknown numbers are NaN throughout."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import AlarmLimits, Settings
from monitor.model.stream import SourceInfo
from monitor.montage.leads import Montage
from monitor.pipeline.findings import Event

TREND_COLUMNS = (
    "edge_hz",
    "amplitude_uv",
    "delta_per_s",
    "theta_per_s",
    "alpha_per_s",
    "beta_per_s",
    "fast_uv_per_s",
    "fast_pct",
    "asymmetry_pct",
    "suppression_pct",
    "bursts_per_min",
    "sef95_hz",
    "median_hz",
    "aeeg_low_uv",
    "aeeg_high_uv",
    "emg_uv",
    "quality_pct",
)

# One second of one lead. `time_s` is the second's end, and `channel` a position in `Montage.leads`.
TREND = np.dtype(
    [("time_s", np.float64), ("channel", np.int16), *((name, np.float64) for name in TREND_COLUMNS)]
)

SPECTRUM_HZ = np.arange(1, 61) / 2


class Priority(Enum):
    HIGH = "high"
    MEDIUM = "medium"
    TECHNICAL = "technical"


class Readiness(Enum):
    LEARNING = "learning"
    ARMED = "armed"
    BLIND = "blind"


@dataclass(frozen=True)
class Alarm:
    kind: str  # the event kind, such as `alarm_ischemia`
    side: str  # `L`, `R`, or empty for both
    priority: Priority
    text: str  # for the banner, as it stands now: `LEFT: fast activity lost (−78 %)`
    since_s: float


@dataclass(frozen=True)
class Update:
    """What one `Pipeline.push` brought, and how things stand after it."""

    time_s: float  # the end of the timeline so far
    stalled_s: float  # how long ago, by the clock, the last sample came; 0 while data flows

    # New since the last update.
    waves: NDArray[np.void]  # of `findings.WAVE`
    trends: NDArray[np.void]  # of `TREND`, by time and then by lead
    spectra: NDArray[np.float32]  # µV²/Hz at `SPECTRUM_HZ`, a row for each row of `trends`
    events: tuple[Event, ...]  # marks, and the spans that have ended; each comes once
    trace_start: int  # where `trace_uv` begins, in 960 Hz samples on the timeline
    trace_uv: NDArray[np.float32]  # (leads, samples) as the detectors get it; NaN or left out in a gap
    notices: tuple[str, ...]

    # How things stand.
    ongoing: tuple[Event, ...]  # spans and alarms that have not ended, with `end_s` at the present
    alarms: tuple[Alarm, ...]  # the most urgent first
    readiness: dict[str, Readiness]  # of `alarm_ischemia`, `alarm_suppression` and `alarm_rhythmic`
    status: tuple[int, ...]  # of each lead: `Status` flags, and `GAP`
    impedance_kohm: tuple[float, ...]  # of each lead
    mains_hz: int | None  # the hum that has been seen or set, if any
    limits: AlarmLimits = field(default_factory=AlarmLimits)  # those in force


@dataclass(frozen=True)
class Setup:
    """What is monitored, and how."""

    info: SourceInfo
    montage: Montage
    settings: Settings


class Listener(Protocol):
    """Is called on the thread that runs the pipeline, and so must return quickly."""

    def begin(self, setup: Setup) -> None: ...

    def update(self, update: Update) -> None: ...

    def end(self) -> None: ...
