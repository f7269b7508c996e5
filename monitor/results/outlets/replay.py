"""`glassbox replay`: any source as LSL streams."""

import heapq
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from monitor.model.settings import SourceOptions
from monitor.model.stream import (
    BadSpan,
    Channel,
    LockLost,
    Mark,
    Notice,
    Origin,
    SeriesValues,
    Source,
    SourceInfo,
)
from monitor.results.outlets.outlet import linger, open_outlet
from monitor.results.outlets.schedule import Parcel, ReplayTrack, in_time, parcels, plan_tracks, time_of
from monitor.sources.files.recording import Recording, is_bad_span
from monitor.sources.lsl import extras
from monitor.sources.lsl.description import DescribedChannel
from monitor.sources.lsl.scope import load_pylsl
from monitor.system.errors import InputError

# A reader connects to one stream after the other. This is its time for the rest, once it has the first.
OTHER_READERS_S = 0.7


class Replay:
    """Time stamps count the signal's own time from the start, so a gap is a step in them."""

    def __init__(
        self, source: Source, name: str, options: SourceOptions, *, speed: float, loop: bool
    ) -> None:
        _require_microvolts(source.info)
        self.info = source.info
        self.tracks = plan_tracks(self.info, name)
        self._source, self._speed, self._loop = source, speed, loop
        self._is_locked = (self.info.phase_locked or options.phase_locked) and not _loses_lock(source)
        self._parcels = self._schedule()
        if self.info.origin is not Origin.LIVE:
            # A source can be slow to start, and that time would be made up in one burst.
            self._parcels = itertools.chain(list(itertools.islice(self._parcels, 1)), self._parcels)
        self._pylsl = load_pylsl(options.lsl_scope)
        # First, so that whoever finds the signal finds its marks too.
        self._markers = open_outlet(
            self._pylsl, f"{name}-markers", "Markers", [DescribedChannel("text")], self.info, is_text=True
        )
        self._extras = None
        if _has_extras(source):
            self._extras = open_outlet(
                self._pylsl,
                extras.stream_name(name),
                extras.KIND,
                [DescribedChannel("json")],
                self.info,
                is_text=True,
            )
        self._outlets = {track: self._open(track) for track in self.tracks}

    def wait_for_a_reader(self, timeout_s: float) -> None:
        """LSL gives a reader only what is sent after it has connected."""
        main = self._outlets[self.tracks[0]]
        if self.info.origin is not Origin.LIVE and _wait_until(main.have_consumers, timeout_s):
            _wait_until(lambda: all(outlet.have_consumers() for outlet in self._all_outlets), OTHER_READERS_S)

    def run(self, on_notice: Callable[[str], None], duration_s: float | None = None) -> None:
        start_s = self._pylsl.local_clock()
        for parcel in self._parcels:
            if duration_s is not None and parcel.due_s >= duration_s:
                break
            if self.info.origin is not Origin.LIVE:
                time.sleep(max(0.0, start_s + parcel.due_s / self._speed - self._pylsl.local_clock()))
            match parcel.content:
                case np.ndarray() as values:
                    stamps_s = start_s + parcel.due_s - np.arange(len(values))[::-1] / parcel.track.rate_hz
                    self._outlets[parcel.track].push_chunk(values, stamps_s.tolist())
                case Mark(time_s, text):
                    self._markers.push_sample([text.encode(errors="replace")], start_s + time_s)
                case BadSpan() | SeriesValues() as extra if self._extras is not None:
                    self._extras.push_sample([extras.encode_extra(extra)], start_s + time_of(extra))
                case Notice(text):
                    on_notice(text)
                case LockLost() if self._is_locked:
                    # A description never changes, so the stream starts anew with another.
                    self._is_locked = False
                    self._outlets.clear()
                    self._outlets = {track: self._open(track) for track in self.tracks}
        linger(self._all_outlets)

    def close(self) -> None:
        self._outlets, self._markers, self._extras = {}, None, None

    @property
    def _all_outlets(self) -> list[Any]:
        return [*self._outlets.values(), self._markers, *filter(None, [self._extras])]

    def _schedule(self) -> Iterator[Parcel]:
        each = (parcels(self._source, track, speed=self._speed, loop=self._loop) for track in self.tracks)
        return in_time(heapq.merge(*each, key=lambda parcel: parcel.due_s), self.tracks[0])

    def _open(self, track: ReplayTrack) -> Any:
        channels = [self.info.channels[column] for column in track.columns]
        details = {
            "phase_locked": str(self._is_locked).lower(),
            "speed": self._speed,
        }
        kind = "EEG" if any(channel.is_eeg for channel in channels) else "Misc"
        described = [_describe(channel) for channel in channels]
        return open_outlet(
            self._pylsl, track.name, kind, described, self.info, rate_hz=track.rate_hz, details=details
        )


def _require_microvolts(info: SourceInfo) -> None:
    eeg: Sequence[Channel] = [channel for channel in info.channels if channel.is_eeg]
    if not info.channels:
        raise InputError(f"{info.name} holds no signal to replay.")
    if eeg and all(channel.problem for channel in eeg):
        raise InputError(str(eeg[0].problem))


def _loses_lock(source: Source) -> bool:
    """A recording knows that beforehand."""
    return isinstance(source, Recording) and any(isinstance(change, LockLost) for _, change in source.changes)


def _has_extras(source: Source) -> bool:
    labels = {channel.label for channel in source.info.channels}
    return isinstance(source, Recording) and (
        any(map(is_bad_span, source.marks)) or bool(source.series().keys() - labels)
    )


def _describe(channel: Channel) -> DescribedChannel:
    # A unit that the values belie is not passed on.
    is_doubted = channel.problem is not None and channel.is_eeg
    unit = "unknown" if is_doubted else "microvolts" if channel.unit == "uV" else channel.unit
    return DescribedChannel(
        channel.label, unit, "EEG" if channel.is_eeg else "AUX", channel.limits, channel.step
    )


def _wait_until(condition: Callable[[], bool], timeout_s: float) -> bool:
    """In short sleeps, for Ctrl+C cannot interrupt a wait inside liblsl."""
    end_s = time.monotonic() + timeout_s
    while not condition() and time.monotonic() < end_s:
        time.sleep(0.02)
    return condition()
