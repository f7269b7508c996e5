"""What the pipeline tells its listeners. Unknown numbers are NaN throughout."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Alarm, Event, Readiness
from monitor.model.settings import AlarmLimits, Settings
from monitor.model.stream import SeriesValues, SourceInfo
from monitor.montage.leads import Lead, Montage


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
    episodes: tuple[Event, ...]  # the banners that have ended; `events` has a row for each of their latches
    trace_start: int  # where `trace_uv` begins, in 960 Hz samples on the timeline
    trace_uv: NDArray[np.float32]  # (leads, samples) as the detectors get it; NaN or left out in a gap
    notices: tuple[str, ...]

    # How things stand.
    ongoing: tuple[Event, ...]  # spans and episodes that have not ended, with `end_s` at the present
    alarms: tuple[Alarm, ...]  # the most urgent first, and advisories last
    readiness: dict[str, Readiness]  # of each clinical alarm, by its kind
    status: tuple[int, ...]  # of each lead: `Status` flags, and `GAP`
    impedance_kohm: tuple[float, ...]  # of each lead
    mains_hz: int | None  # the hum that has been seen or set, if any
    limits: AlarmLimits = field(default_factory=AlarmLimits)  # those in force
    armed_s: dict[str, int] = field(default_factory=dict)  # for how long each clinical alarm has been armed
    # Of `DETAILS`, a row for each row of `trends`.
    details: dict[str, NDArray[np.float32]] = field(default_factory=dict)
    depth_totals: dict[str, float | None] = field(default_factory=dict)  # of the case so far
    series: tuple[SeriesValues, ...] = ()  # as they came, which may be ahead of the present
    baselines: tuple[float, ...] = ()  # those in force: each lead's fast activity in µV/s


@dataclass(frozen=True)
class Setup:
    """What is monitored, and how."""

    info: SourceInfo
    montage: Montage
    settings: Settings
    tables: str = "pair"

    @property
    def tabled(self) -> tuple[Lead, ...]:
        """The leads whose waves, trends and artifacts the tables hold. They are the montage's first."""
        return self.montage.leads if self.tables == "all" else self.montage.pair


class Listener(Protocol):
    """Is called on the thread that runs the pipeline, and so must return quickly."""

    def begin(self, setup: Setup) -> None: ...

    def update(self, update: Update) -> None: ...

    def end(self) -> None: ...


@runtime_checkable
class SampleListener(Protocol):
    """A listener that also gets every channel of the monitored rate, as it came, before each update."""

    def hear_samples(self, start: int, columns: Sequence[int], values: NDArray[np.float64]) -> None:
        """`start` counts the source's samples, and `columns` are positions in `info.channels`."""
