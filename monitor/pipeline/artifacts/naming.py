"""From each second's findings in all leads to events, and to what they cost the quality."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import Status
from monitor.model.events import Event
from monitor.model.trends import TRENDS
from monitor.montage.leads import Lead, Montage
from monitor.pipeline.artifacts import contact
from monitor.pipeline.streaks import Changes, Streaks, Switches
from monitor.pipeline.trends.seconds import Tail

Columns = dict[str, NDArray[Any]]

# What a second that counts loses of its worth, in quarters.
_IN_THE_NUMBERS, _KEPT_OUT = 2, 1
_QUALITY_WINDOW_S = TRENDS["quality_pct"].window_s
_MUSCLE_OR_HUM = int(Status.EMG | Status.MAINS)

# The chain's flags that each of these raises. They give no events of their own within it, or this near it.
_EXPLAINS = {"sensor_check": {"dead", "overvoltage", "cautery", "emg", "mains"}, "blink": {"overvoltage"}}
_NEAR_S = 1.0
_NAMED_WITHIN_S = 3


def line_text(hz: float) -> str:
    return f"line at {hz:.1f} Hz"


def pulses_text(per_s: float) -> str:
    return f"pulses at {per_s:.1f} a second"


class _Lasting(NamedTuple):
    """An artifact that lasts while its column is not 0."""

    kind: str
    column: str
    text: Callable[[float], str]
    found_after_s: int


_LASTING = (
    _Lasting("periodic", "line_hz", line_text, 6),
    _Lasting("periodic", "pulses_per_s", pulses_text, 3),
    _Lasting("ecg", "heart_per_min", "{:.0f} a minute".format, 3),
    _Lasting("noise", "is_white", lambda _: "white noise", contact.WHITE_S + 1),
    _Lasting("noise", "is_drying", lambda _: "drying electrode", contact.DRYING_S),
    _Lasting("bridge", "is_bridged", lambda _: "", contact.BRIDGE_S + 1),
)


class LastingArtifacts:
    """Adds the column `is_bridged`, and lowers `quality_pct`."""

    def __init__(self, montage: Montage) -> None:
        self._leads, self._mirrors = montage.leads, np.array(montage.mirrors, np.intp).reshape(-1, 2)
        self._alike, self._unlike, self._bridges = Streaks(), Streaks(), Switches()
        self._costs = Tail(_QUALITY_WINDOW_S, 0, np.int64, len(self._leads))
        self._changes = Changes(len(_LASTING) * len(self._leads))
        self._open: dict[int, Event] = {}
        self._ended_s: dict[int, float] = {}
        self._time_s = 0.0

    @property
    def ongoing(self) -> list[Event]:
        return [replace(event, end_s=self._time_s) for event in self._open.values()]

    def push(self, times_s: range, columns: Columns) -> list[Event]:
        """Those that have ended."""
        columns["is_bridged"] = self._find_bridges(columns)
        values = np.concatenate([columns[each.column] for each in _LASTING], axis=1)
        self._lower_quality(times_s, columns)
        self._time_s, ended = float(times_s[-1]), []
        for row, keys in self._changes(values != 0):
            for key in keys:
                if key in self._open:
                    self._ended_s[key] = times_s[row] - 1.0
                    ended.append(replace(self._open.pop(key), end_s=self._ended_s[key]))
                else:
                    each, lead = _LASTING[key // len(self._leads)], self._leads[key % len(self._leads)]
                    start_s = max(float(times_s[row] - each.found_after_s), self._ended_s.get(key, 0.0))
                    text = each.text(values[row, key])
                    self._open[key] = Event(start_s, start_s, lead.side, each.kind, text, lead.name)
        return ended

    def _find_bridges(self, columns: Columns) -> NDArray[np.bool_]:
        is_bridged = np.zeros(columns["counted_s"].shape, bool)
        if len(self._mirrors):
            left, right = self._mirrors.T
            is_alike = contact.are_alike(columns["segment"][:, left], columns["segment"][:, right])
            # Cautery reaches both sides alike, and so does a heartbeat.
            is_own = (columns["counted_s"] >= 0.5) & (columns["heart_per_min"] == 0)
            on = self._alike(is_alike & is_own[:, left] & is_own[:, right]) >= contact.BRIDGE_S
            is_bridged[:, left] = is_bridged[:, right] = self._bridges(on, self._unlike(~is_alike) >= 3)
        return is_bridged

    def _lower_quality(self, times_s: range, columns: Columns) -> None:
        is_in = (columns["flags"] & _MUSCLE_OR_HUM != 0) | columns["is_bridged"]
        is_kept_out = columns["line_hz"] + columns["pulses_per_s"] + columns["heart_per_min"] > 0
        costs = np.maximum(_IN_THE_NUMBERS * is_in, _KEPT_OUT * (is_kept_out | columns["has_blink"]))
        sums = np.cumsum(self._costs.extend(costs), axis=0)
        elapsed_s = np.minimum(np.arange(times_s.start, times_s.stop), _QUALITY_WINDOW_S)[:, np.newaxis]
        columns["quality_pct"] *= 1 - (sums[_QUALITY_WINDOW_S:] - sums[:-_QUALITY_WINDOW_S]) / (4 * elapsed_s)


class ExplainedSpans:
    """Holds the chain's spans back until it is known whether a blink or a sensor check explains them."""

    def __init__(self, leads: Sequence[Lead]) -> None:
        self.held: list[Event] = []
        self._causes: dict[str, list[Event]] = {lead.name: [] for lead in leads}

    def note(self, events: Iterable[Event]) -> None:
        for event in events:
            if event.kind in _EXPLAINS:
                self._causes[event.lead].append(event)

    def release(
        self, spans: Iterable[Event], time_s: float, open_since_s: Callable[[str], float]
    ) -> list[Event]:
        """`open_since_s` tells for a lead where a check may have begun. At infinity, all are released."""
        released, waiting, self.held = [], [*self.held, *spans], []
        for span in waiting:
            if span.kind not in _EXPLAINS["sensor_check"]:
                released.append(span)
            elif span.end_s > min(time_s - _NAMED_WITHIN_S, open_since_s(span.lead) - _NEAR_S):
                self.held.append(span)
            elif not any(_explains(cause, span) for cause in self._causes[span.lead]):
                released.append(span)
        for causes in self._causes.values():
            while causes and causes[0].end_s < time_s - 60:
                del causes[0]
        return released


def _explains(cause: Event, span: Event) -> bool:
    is_within = cause.time_s - _NEAR_S <= span.time_s and span.end_s <= cause.end_s + _NEAR_S
    overlaps = span.time_s < cause.end_s and cause.time_s < span.end_s
    return is_within and overlaps and span.kind in _EXPLAINS[cause.kind]
