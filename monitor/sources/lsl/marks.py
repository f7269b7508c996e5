"""Places the marks of a marker stream on the signal's timeline. There is no I/O here."""

from collections import deque
from dataclasses import dataclass

from monitor.model.stream import Mark
from monitor.sources.lsl.placement import StampTimeline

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


class MarkPlacer:
    """A mark waits until the timeline has come as far as it, so none ever lies in the future."""

    def __init__(self, timeline: StampTimeline) -> None:
        self._timeline = timeline
        self._waiting: deque[Marker] = deque(maxlen=MOST_WAITING)

    def push(self, marker: Marker) -> None:
        self._waiting.append(marker)

    def poll(self, now_s: float) -> list[Mark]:
        timeline = self._timeline
        marks = []
        while self._waiting and timeline.position:
            marker = self._waiting[0]
            if timeline.laid_arrival_s < marker.arrival_s > now_s - SIGNAL_WAIT_S:
                break
            position = self._position_of(marker)
            if position > timeline.position + 0.5:
                break
            self._waiting.popleft()
            time_s = min(max(position, 0.0), timeline.position) / timeline.rate_hz
            marks.append(Mark(round(time_s, 6), marker.text, marker.duration_s))
        return marks

    def _position_of(self, marker: Marker) -> float:
        timeline = self._timeline
        by_stamp = timeline.stamps.position_of(marker.stamp_s)
        by_arrival = timeline.arrivals.position_of(marker.arrival_s)
        ahead_s = (by_stamp - by_arrival) * timeline.arrivals.period_s
        return by_stamp if -BELIEVED_PAST_S < ahead_s < BELIEVED_FUTURE_S else by_arrival
