"""Follows the marker streams of a signal as they come and go, and places their marks on its timeline."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Mark
from monitor.sources.files.recording import as_item
from monitor.sources.lsl import extras
from monitor.sources.lsl.choosing import choose_extras, choose_markers
from monitor.sources.lsl.description import Description
from monitor.sources.lsl.network import Directory, Inlet
from monitor.sources.lsl.placement import StampTimeline
from monitor.sources.steady_clock import now_s

# A stamp further than this from the mark's arrival is of another clock than the signal's.
BELIEVED_PAST_S = 60.0
BELIEVED_FUTURE_S = 5.0

SIGNAL_WAIT_S = 1.0  # for the samples around a mark, which show whether the clock has just jumped
MOST_WAITING = 10_000


@dataclass(frozen=True)
class Marker:
    text: str
    stamp_s: float  # on the clock of the signal's sender; NaN where that is unknown
    arrival_s: float
    duration_s: float = 0.0
    is_extra: bool = False  # of a replay, which sends these ahead of their time


class MarkPlacer:
    """A mark waits until the timeline has come as far as it, so none ever lies in the future."""

    def __init__(self, timeline: StampTimeline) -> None:
        self._timeline = timeline
        self._waiting: deque[Marker] = deque(maxlen=MOST_WAITING)

    def push(self, marker: Marker) -> None:
        self._waiting.append(marker)

    def poll(self, now_s: float) -> list[Mark | extras.Extra]:
        timeline = self._timeline
        marks: list[Mark | extras.Extra] = []
        while self._waiting and timeline.position:
            marker = self._waiting[0]
            if timeline.laid_arrival_s < marker.arrival_s > now_s - SIGNAL_WAIT_S:
                break
            position = self._position_of(marker)
            if position > timeline.position + 0.5 and not marker.is_extra:
                break
            self._waiting.popleft()
            if marker.is_extra:
                extra = extras.decode_extra(marker.text, round(max(position, 0.0) / timeline.rate_hz, 6))
                marks += [extra] if extra else []
                continue
            time_s = min(max(position, 0.0), timeline.position) / timeline.rate_hz
            marks.append(as_item(Mark(round(time_s, 6), marker.text, marker.duration_s)))
        return marks

    def _position_of(self, marker: Marker) -> float:
        timeline = self._timeline
        by_stamp = timeline.stamps.position_of(marker.stamp_s)
        by_arrival = timeline.arrivals.position_of(marker.arrival_s)
        ahead_s = (by_stamp - by_arrival) * timeline.arrivals.period_s
        return by_stamp if -BELIEVED_PAST_S < ahead_s < BELIEVED_FUTURE_S else by_arrival


class MarkerStreams:
    def __init__(self, directory: Directory, wanted: str | None) -> None:
        self._directory = directory
        self._wanted = wanted
        self._connections: dict[str, Inlet] = {}

    def look(self, signal: Description, streams: Sequence[Description]) -> None:
        self._connections = {uid: each for uid, each in self._connections.items() if not each.is_lost}
        for stream in (*choose_markers(signal, streams, self._wanted), *choose_extras(signal, streams)):
            if stream.uid not in self._connections:
                self._connections[stream.uid] = self._directory.connect(stream)

    def pull(self, signal: Inlet) -> list[Marker]:
        markers = []
        for connection in self._connections.values():
            offset_s, is_extra = 0.0, connection.stream.kind == extras.KIND
            if connection.stream.host != signal.stream.host and connection.is_ready():
                offset_s = connection.clock_offset_s() - signal.clock_offset_s()
            for values, stamp_s in zip(*connection.pull() or ((), ()), strict=True):
                for text, duration_s in decode_marker(connection.stream, values):
                    markers.append(Marker(text, float(stamp_s) + offset_s, now_s(), duration_s, is_extra))
        return markers


def decode_marker(stream: Description, values: NDArray[Any]) -> list[tuple[str, float]]:
    """The texts and durations of the marks in one sample."""
    if stream.is_text:
        text = " ".join(value.decode(errors="replace") for value in values).strip()
        return [(text, 0.0)] if text else []
    if stream.kind == "annotations" and stream.channels:
        # mne-lsl has a channel for each text, which holds the duration, or -1 for none.
        return [
            (stream.channels[index].label, max(float(values[index]), 0.0)) for index in np.flatnonzero(values)
        ]
    return [(" ".join(np.format_float_positional(value, trim="-") for value in values), 0.0)]
