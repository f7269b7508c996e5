"""What the user can do to a running monitor or a review. No Qt: the window draws this, and keys call it."""

import bisect
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from monitor.model.events import Event
from monitor.model.settings import AlarmLimits, Plan
from monitor.results.history.store import by_time
from monitor.system.errors import InputError
from monitor.view import wording
from monitor.view.case_feed import CaseFeed
from monitor.view.preferences import DISPLAY_DEFAULTS, SCALES_UV, SPANS_S, TREND_VIEWS, save_preferences
from monitor.view.view import SPEEDS, View, cycled, stepped

MESSAGE_S = 8.0
AFTER_EVENT_S = 4.0  # a jump to an event lands this much later, which puts it in the middle of the trace


class Station:
    def __init__(
        self, feed: CaseFeed, preferences: Mapping[str, Any], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.feed = feed
        self.preferences = {**DISPLAY_DEFAULTS, **preferences}
        self.view = View(*(self.preferences[name] for name in ("scale_uv", "span_s", "trend")))
        self.clock = clock
        self._ticked_at = clock()
        self._message = ("", 0.0)
        self._recording_path: Path | None = None
        self._events: tuple[object, tuple[Event, ...]] = (None, ())
        if feed.plan.head_start_s in SPANS_S:  # the boxes start full
            self.view.span_s = min(self.view.span_s, int(feed.plan.head_start_s))
        if feed.review:
            self.view.held_s = float(self.view.span_s)

    @property
    def moment_s(self) -> float:
        return self.view.moment_s(self.feed.history.present_s)

    @property
    def message(self) -> str:
        """The answer to the last key for a while, and otherwise the source's last notice."""
        text, until = self._message
        if self.clock() < until:
            return text
        if self.feed.failure and self.view.held_s is not None:  # a held picture has no veil to say it on
            return f"The analysis stopped early. {self.feed.failure}"
        notice, companions = self.feed.history.notice, self.feed.companions
        return "  ".join([f"Note: {notice}"] * bool(notice) + ([companions.report] if companions else []))

    @property
    def events(self) -> tuple[Event, ...]:
        """All that the event list holds, by time. It is the same object until there is news."""
        history, companions = self.feed.history, self.feed.companions
        ongoing = history.latest.ongoing if history.latest else ()
        raised = [replace(each, end_s=float("inf")) for each in ongoing if each.kind.startswith("alarm_")]
        parts = history.log, companions.spikes if companions else (), raised
        if parts != self._events[0]:
            self._events = parts, tuple(sorted((event for part in parts for event in part), key=by_time))
        return self._events[1]

    def say(self, text: str) -> None:
        self._message = text, self.clock() + MESSAGE_S

    def tick(self) -> None:
        """Take note of the feed's news, and move a review that is playing on by the time that has passed."""
        self.feed.start_companions()
        if (path := self.feed.acquisition.recording_path) not in (None, self._recording_path):
            self._recording_path = path
            self.say(f"Recording to {path}")
        passed_s, self._ticked_at = self.clock() - self._ticked_at, self.clock()
        if self.view.playing:
            self.step(passed_s * self.view.speed)
            self.view.playing = not (self.feed.over and self.moment_s >= self.feed.history.present_s)

    def seek(self, time_s: float) -> None:
        """While the monitor runs, a move up to the present makes the view live again."""
        feed, present_s = self.feed, self.feed.history.present_s
        self.view.frozen = False
        self.view.held_s = None if time_s >= present_s and not feed.review else max(time_s, 0.0)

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
        self.view.held_s = self.feed.history.present_s if self.view.frozen else None

    def toggle_play(self) -> None:
        self.view.playing = not self.view.playing
        if self.view.playing and self.feed.over and self.moment_s >= self.feed.history.present_s:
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
        extra = self.feed.companions.views if self.feed.companions else ()
        self.view.trend = cycled((*TREND_VIEWS, *extra), self.view.trend, by)
        if self.view.trend in TREND_VIEWS:
            self.remember({"trend": self.view.trend})

    @property
    def arrived_s(self) -> float:
        """The present of the source, which a live one can have reached well before the analysis has."""
        return max(self.feed.history.present_s, self.feed.acquisition.arrived_s)

    def mark(self, text: str, time_s: float | None = None) -> None:
        if self._is_monitoring():
            time_s = self.arrived_s if time_s is None else time_s
            self.feed.acquisition.mark(text, time_s)
            self.say(f"Marked “{text}” at {wording.elapsed(time_s)}.")

    def mark_preset(self, number: int) -> None:
        if number <= len(self.preferences["marks"]):
            self.mark(self.preferences["marks"][number - 1])

    def set_baseline(self) -> None:
        if self._is_monitoring():
            self.feed.acquisition.set_baseline()
            self._message = ("", 0.0)  # makes way for the pipeline's refusal, should one come

    def change_settings(self, changes: Mapping[str, Any]) -> None:
        """New alarm limits hold at once. The analysis of a case stays as it began."""
        limits = asdict(self.feed.limits)
        if limits.keys() & changes.keys():
            self.feed.acquisition.set_limits(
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
        shown = self.feed.failure
        try:
            self.feed.finish()
        except InputError as error:
            if str(error) != shown:
                self.say(f"The last case did not end well. {error}")
        self.feed.history.close()
        self.feed = CaseFeed.start(replace(plan, preferred=dict(self.preferences)), clock=self.clock)
        self.view.held_s = None

    def _is_monitoring(self) -> bool:
        feed = self.feed
        monitoring = feed.history.setup is not None and not feed.over and not feed.catching_up
        if not monitoring:
            self.say("Nothing is being monitored, so nothing was set.")
        return monitoring
