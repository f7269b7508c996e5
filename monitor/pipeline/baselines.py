"""The user's baselines: which are in force, which were before, and what the case's past offers."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.stream import Baseline
from monitor.montage.leads import Montage
from monitor.pipeline.trends.lead import BASELINE_LEAST_S

# Each second of the last ten minutes is kept. Of the whole case, every second, then every other, and so on:
# after a day, a baseline from the past may lie up to half a minute before the time that was asked for.
_RECENT_S = 600
_KEPT_OF_CASE = 4096
_MOST_UNDONE = 100

# With less fast activity than a single small wave a second, there is nothing to lose half of.
_LEAST_UV_PER_S = 2.0
_NO_SIGNAL = f"less than {BASELINE_LEAST_S} s of usable signal without hum"

Levels = NDArray[np.float64]  # each lead's fast activity in µV/s, or NaN


class PastMinutes:
    """What a baseline would have been at each second of the case."""

    def __init__(self) -> None:
        self._recent: deque[tuple[int, list[float]]] = deque(maxlen=_RECENT_S)
        self._thinned: dict[int, list[float]] = {}
        self._step_s = 1

    def extend(self, times_s: range, levels: NDArray[np.float64]) -> None:
        for second, row in zip(times_s, levels.tolist(), strict=True):
            self._recent.append((second, row))
            if second % self._step_s == 0:
                self._thinned[second] = row
            if len(self._thinned) > _KEPT_OF_CASE:
                self._step_s *= 2
                self._thinned = {at: kept for at, kept in self._thinned.items() if at % self._step_s == 0}

    def before(self, time_s: float) -> tuple[int, list[float] | None]:
        """The last second that is kept up to this time, and its levels. A long gap has none."""
        second = min(math.floor(time_s), self._recent[-1][0] if self._recent else 0)
        if (levels := dict(self._recent).get(second)) is not None:
            return second, levels
        second -= second % self._step_s
        return second, self._thinned.get(second)


class Baselines:
    def __init__(self, montage: Montage) -> None:
        self._montage = montage
        self.past = PastMinutes()
        self.levels: Levels = np.full(len(montage.leads), np.nan)
        self._earlier: deque[Levels] = deque(maxlen=_MOST_UNDONE)

    def obey(self, command: Baseline, events: list[Event], notices: list[str]) -> None:
        """A change gives an event, and what cannot be done a notice."""
        if command.action == "set":
            text = self._set(command, notices)
        else:
            text = self._clear(notices) if command.action == "clear" else self._undo(notices)
        if text:
            events.append(Event(command.time_s, command.time_s, "", "baseline", text))

    def _set(self, command: Baseline, notices: list[str]) -> str:
        asked_s = command.time_s if command.taken_s is None else min(command.taken_s, command.time_s)
        second, found = self.past.before(asked_s)
        levels = np.array(found or [np.nan] * len(self.levels))
        for lack, lacks in ((_NO_SIGNAL, np.isnan(levels)), ("no fast waves", levels < _LEAST_UV_PER_S)):
            if titles := ", ".join(map(self._montage.title, np.flatnonzero(lacks).tolist())):
                notices.append(
                    f"No baseline was set for {titles} at {asked_s:.0f} s: the minute before has {lack}. "
                    + ("Set it again later." if command.taken_s is None else "Choose another time.")
                )
        is_fit = levels >= _LEAST_UV_PER_S
        if not is_fit.any():
            return ""
        self._change(np.where(is_fit, levels, self.levels))
        origin = "" if command.taken_s is None else f", from the minute before {second} s"
        return self._describe(np.where(is_fit, levels, np.nan)) + origin

    def _clear(self, notices: list[str]) -> str:
        if np.isnan(self.levels).all():
            notices.append("There is no baseline to clear.")
            return ""
        self._change(np.full_like(self.levels, np.nan))
        return "cleared"

    def _undo(self, notices: list[str]) -> str:
        if not self._earlier:
            notices.append("There is no change of the baseline to undo.")
            return ""
        self.levels = self._earlier.pop()
        return f"undone: {self._describe(self.levels)}"

    def _change(self, levels: Levels) -> None:
        self._earlier.append(self.levels)
        self.levels = levels

    def _describe(self, levels: Levels) -> str:
        """The pair's levels, or else those of the first lead that has one."""
        known = np.flatnonzero(levels > 0).tolist()
        told = [lead for lead in known if lead < self._montage.pair_size] or known[:1]
        texts = [f"{self._montage.title(lead)} {levels[lead]:.0f} µV/s" for lead in told]
        return f"fast activity {', '.join(texts)}" if texts else "no baseline"
