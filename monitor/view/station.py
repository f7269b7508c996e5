"""What the user can do to a running monitor or a review. The window draws this, and keys call it."""

import bisect
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from monitor.acquisition.watchdog import Annunciator, Watchdog
from monitor.model.events import PRIORITIES, Event
from monitor.model.settings import AlarmLimits, Plan, Settings
from monitor.montage.leads import Montage
from monitor.results.history.overview import OverviewColumns
from monitor.results.history.store import History, by_time
from monitor.system.errors import InputError
from monitor.view import wording
from monitor.view.companions import Companions
from monitor.view.preferences import DISPLAY_DEFAULTS, SCALES_UV, SPANS_S, TREND_VIEWS, save_preferences

SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300)

Choice = TypeVar("Choice")
Number = TypeVar("Number", int, float)

MESSAGE_S = 8.0
AFTER_EVENT_S = 4.0  # a jump to an event lands this much later, which puts it in the middle of the trace


@dataclass
class View:
    """What the user has chosen to look at."""

    scale_uv: int
    span_s: int
    trend: str
    held_s: float | None = None  # the moment at the front of the boxes; None follows the present
    frozen: bool = False  # held where the present was, as opposed to moved back
    playing: bool = False  # of a review, whose moment is always held
    speed: float = 1

    def moment_s(self, present_s: float) -> float:
        return present_s if self.held_s is None else min(self.held_s, present_s)


def stepped(choices: Sequence[Number], current: Number, direction: int) -> Number:
    """The next larger choice, or with -1 the next smaller; at either end, `current` itself."""
    beyond = [choice for choice in choices if (choice - current) * direction > 0]
    return (min if direction > 0 else max)(beyond, default=current)


def cycled(choices: Sequence[Choice], current: Choice, by: int = 1) -> Choice:
    """A neighbor of `current`, going round at either end."""
    return choices[(choices.index(current) + by) % len(choices)]


class OpenCase:
    """A source on its way into the window: its run, and what is kept of it."""

    def __init__(self, watchdog: Watchdog, history: History, *, review: bool = False) -> None:
        self.plan, self.acquisition = watchdog.plan, watchdog.acquisition
        self.watchdog, self.history, self.review = watchdog, history, review
        self.companions: Companions | None = None

    @classmethod
    def start(cls, plan: Plan, *, review: bool = False, clock: Callable[[], float] = time.monotonic) -> Self:
        watchdog, history = Watchdog(plan, clock), History(clock)
        watchdog.start(history)
        return cls(watchdog, history, review=review)

    @property
    def montage(self) -> Montage:
        """Once the source is open."""
        assert self.history.setup is not None
        return self.history.setup.montage

    @property
    def limits(self) -> AlarmLimits:
        """The alarm limits in force."""
        if self.history.latest is not None:
            return self.history.latest.limits
        return Settings.from_flat({**self.plan.preferred, **self.plan.chosen}).limits

    def start_companions(self) -> None:
        """For a review, once the case itself has been analyzed."""
        analyzed = self.watchdog.ended and not self.watchdog.failure
        if self.review and analyzed and self.companions is None and self.history.setup:
            self.companions = Companions(self.plan, self.history.setup)

    def finish(self) -> None:
        """Stop, wait until all is written, and raise what went wrong, if anything did."""
        if self.companions is not None:
            self.companions.cancel()
        self.acquisition.stop()
        self.acquisition.join()


class Station:
    def __init__(
        self, case: OpenCase, preferences: Mapping[str, Any], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.case = case
        self.preferences = {**DISPLAY_DEFAULTS, **preferences}
        self.view = View(*(self.preferences[name] for name in ("scale_uv", "span_s", "trend")))
        self.clock = clock
        self._ticked_at = clock()
        self._message = ("", 0.0)
        self._recording_path: Path | None = None
        self._events: tuple[object, tuple[Event, ...]] = (None, ())
        if case.plan.head_start_s in SPANS_S:  # the boxes start full
            self.view.span_s = min(self.view.span_s, int(case.plan.head_start_s))
        if case.review:
            self.view.held_s = float(self.view.span_s)

    @property
    def moment_s(self) -> float:
        return self.view.moment_s(self.case.history.present_s)

    @property
    def message(self) -> str:
        """The answer to the last key for a while, and otherwise the source's last notice."""
        text, until = self._message
        if self.clock() < until:
            return text
        if (
            self.case.watchdog.failure and self.view.held_s is not None
        ):  # a held picture has no veil to say it on
            return f"The analysis stopped early. {self.case.watchdog.failure}"
        notice, companions = self.case.history.notice, self.case.companions
        return "  ".join([f"Note: {notice}"] * bool(notice) + ([companions.report] if companions else []))

    @property
    def events(self) -> tuple[Event, ...]:
        """All that the event list holds, by time. It is the same object until there is news."""
        history, companions = self.case.history, self.case.companions
        ongoing = history.latest.ongoing if history.latest else ()
        raised = [replace(each, end_s=float("inf")) for each in ongoing if each.kind in PRIORITIES]
        parts = history.log, companions.spikes if companions else (), raised
        if parts != self._events[0]:
            self._events = parts, tuple(sorted((event for part in parts for event in part), key=by_time))
        return self._events[1]

    @property
    def annunciator(self) -> Annunciator:
        return self.case.watchdog.annunciator

    @property
    def length_s(self) -> float:
        """Of the whole case, which a review knows before it has been analyzed."""
        setup = self.case.history.setup if self.case.review else None
        return max(self.case.history.present_s, (setup.info.duration_s or 0) if setup else 0)

    def charted(self, index: int) -> tuple[OverviewColumns, list[Event]]:
        """The columns and the events for the trend strip of a lead of the pair."""
        case, present_s = self.case, self.case.history.present_s
        sides = ("", case.montage.pair[index].side)
        events = [
            each if each.end_s <= present_s else replace(each, end_s=present_s)
            for each in self.events
            if each.side in sides
        ]
        if case.companions is not None and self.view.trend not in TREND_VIEWS:
            return case.companions.columns[index], events
        return case.history.leads[index].overview.columns(), events

    def say(self, text: str) -> None:
        self._message = text, self.clock() + MESSAGE_S

    def tick(self) -> None:
        """Take note of the case's news, and move a review that is playing on by the time that has passed."""
        self.case.start_companions()
        if (path := self.case.acquisition.recording_path) not in (None, self._recording_path):
            self._recording_path = path
            self.say(f"Recording to {path}")
        passed_s, self._ticked_at = self.clock() - self._ticked_at, self.clock()
        if self.view.playing:
            self.step(passed_s * self.view.speed)
            self.view.playing = not (self.case.watchdog.over and self.moment_s >= self.case.history.present_s)

    def seek(self, time_s: float) -> None:
        """While the monitor runs, a move up to the present makes the view live again."""
        case, present_s = self.case, self.case.history.present_s
        self.view.frozen = False
        self.view.held_s = None if time_s >= present_s and not case.review else max(time_s, 0.0)

    def step(self, by_s: float) -> None:
        self.seek(self.moment_s + by_s)

    def go_to_end(self) -> None:
        self.seek(float("inf"))

    def go_to_event(self, event: Event) -> None:
        self.seek(event.time_s + AFTER_EVENT_S)

    def go_to_neighbor(self, direction: int) -> None:
        """The next event, or with -1 the one before."""
        events, here_s = self.events, self.moment_s - AFTER_EVENT_S + direction * 1e-6
        index = bisect.bisect(events, here_s, key=by_time) - (direction < 0)
        if 0 <= index < len(events):
            self.go_to_event(events[index])
        else:
            self.say("There is no later event." if direction > 0 else "There is no earlier event.")

    def toggle_freeze(self) -> None:
        self.view.frozen = self.view.held_s is None
        self.view.held_s = self.case.history.present_s if self.view.frozen else None

    def toggle_play(self) -> None:
        self.view.playing = not self.view.playing
        if self.view.playing and self.case.watchdog.over and self.moment_s >= self.case.history.present_s:
            self.seek(0)

    def change_speed(self, by: int) -> None:
        self.view.speed = stepped(SPEEDS, self.view.speed, by)

    def change_scale(self, by: int) -> None:
        self.view.scale_uv = stepped(SCALES_UV, self.view.scale_uv, by)
        self.remember({"scale_uv": self.view.scale_uv})

    def change_span(self, by: int) -> None:
        self.view.span_s = cycled(SPANS_S, self.view.span_s, by)
        self.remember({"span_s": self.view.span_s})

    def change_trend(self, by: int) -> None:
        extra = self.case.companions.views if self.case.companions else ()
        self.view.trend = cycled((*TREND_VIEWS, *extra), self.view.trend, by)
        if self.view.trend in TREND_VIEWS:
            self.remember({"trend": self.view.trend})

    @property
    def arrived_s(self) -> float:
        """The present of the source, which a live one can have reached well before the analysis has."""
        return max(self.case.history.present_s, self.case.acquisition.arrived_s)

    def mark(self, text: str, time_s: float | None = None) -> None:
        if self._is_monitoring():
            time_s = self.arrived_s if time_s is None else time_s
            self.case.acquisition.mark(text, time_s)
            self.say(f"Marked “{text}” at {wording.elapsed(time_s)}.")

    def mark_preset(self, number: int) -> None:
        if number <= len(self.preferences["marks"]):
            self.mark(self.preferences["marks"][number - 1])

    def set_baseline(self) -> None:
        if self._is_monitoring():
            self.case.acquisition.set_baseline()
            self._message = ("", 0.0)  # makes way for the pipeline's refusal, should one come

    def change_settings(self, changes: Mapping[str, Any]) -> None:
        """New alarm limits hold at once. The analysis of a case stays as it began."""
        limits = asdict(self.case.limits)
        if limits.keys() & changes.keys():
            self.case.acquisition.set_limits(
                AlarmLimits(**{name: changes.get(name, limits[name]) for name in limits})
            )
        self.remember(changes)

    def remember(self, changes: Mapping[str, Any]) -> None:
        self.preferences |= changes
        try:
            save_preferences(changes)
        except InputError as error:
            self.say(f"This change will not outlast the window. {error}")

    def switch_to(self, plan: Plan) -> None:
        """End the present case, and begin another."""
        shown = self.case.watchdog.failure
        try:
            self.case.finish()
        except InputError as error:
            if str(error) != shown:
                self.say(f"The last case did not end well. {error}")
        self.case.history.close()
        self.case = OpenCase.start(replace(plan, preferred=dict(self.preferences)), clock=self.clock)
        self.view.held_s = None

    def _is_monitoring(self) -> bool:
        case = self.case
        monitoring = (
            case.history.setup is not None and not case.watchdog.over and not case.acquisition.catching_up
        )
        if not monitoring:
            self.say("Nothing is being monitored, so nothing was set.")
        return monitoring
