"""What the user can do to a running monitor or a review. The window draws this, and keys call it."""

import bisect
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from monitor.acquisition.watchdog import Annunciator
from monitor.model.events import KINDS, Alarm, Event, Group
from monitor.model.settings import AlarmLimits, Plan, Settings
from monitor.results.history.store import LOGGED_KINDS, NOTICE_S, by_time, starting_between
from monitor.sources import is_live
from monitor.system.errors import InputError
from monitor.view.choices import EVENT_FILTERS, View, cycled, stepped
from monitor.view.open_case import CaseMode, OpenCase, with_marks
from monitor.view.preferences import CHOICES, DISPLAY_DEFAULTS, save_preferences

SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300)
MESSAGE_S, LONG_MESSAGE_S = 8.0, 60.0
_NEAR_S = 31.0  # over half of the longest page of EEG


class Station:
    def __init__(
        self, case: OpenCase, preferences: Mapping[str, Any], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.case = case
        self.preferences = {**DISPLAY_DEFAULTS, **preferences}
        self.view = View(case.plan.page, **{name: self.preferences[name] for name in CHOICES})
        self.clock = clock
        self._ticked_at = clock()
        self._message = ("", 0.0)
        self._report = ("", 0.0)  # of the companion methods, and when it came
        self._recording_path: Path | None = None
        self._events: tuple[object, tuple[Event, ...]] = (None, ())
        self._groups: dict[str, tuple[Event, ...]] = {}  # those events, by a filter's name
        self.monitored = Plan(source=case.plan.source) if case.review else case.plan  # the last, or this one
        self.is_leaving = False  # the case was told to end, and its results are being written
        self.last_words = ""  # what became of the case before
        self._next: Plan | None = None
        if case.plan.head_start_s in CHOICES["span_s"][1]:  # the boxes start full
            self.view.span_s = min(self.view.span_s, int(case.plan.head_start_s))
        self.view.begin_case(review=case.review)

    @property
    def moment_s(self) -> float:
        return self.view.moment_s(self.case.history.present_s)

    @property
    def message(self) -> str:
        """The answer to the last key for a while, and otherwise the source's last notice."""
        text, until = self._message
        if trouble := self.case.acquisition.marks.trouble:
            return f"{trouble}  {text}" if self.clock() < until else trouble
        if self.clock() < until:
            return text
        if (
            self.case.watchdog.failure and self.view.held_s is not None
        ):  # a held picture has no veil to say it on
            return f"The analysis stopped early. {self.case.watchdog.failure}"
        if self.case.acquisition.summary and (folder := self.case.acquisition.results_folder):
            return f"The results are in {folder}"
        notice, (report, since) = self.case.history.notice, self._report
        is_news = bool(report) and self.clock() - since < NOTICE_S
        return "  ".join([f"Note: {notice}"] * bool(notice) + [report] * is_news)

    @property
    def events(self) -> tuple[Event, ...]:
        """All that the event list can hold, by time. It is the same object until there is news."""
        history, companions = self.case.history, self.case.companions
        ongoing = history.latest.ongoing if history.latest else ()
        raised = [replace(each, end_s=float("inf")) for each in ongoing if each.kind in LOGGED_KINDS]
        book = self.case.acquisition.marks
        parts = history.log, companions.spikes if companions else (), raised
        if (parts, book.events) != self._events[0]:
            self._events = (parts, book.events), with_marks((each for part in parts for each in part), book)
            self._groups = {}
        return self._events[1]

    @property
    def revision(self) -> tuple[int, int]:
        """Changes with each new event, and with each correction."""
        return len(self.events), len(self.case.acquisition.marks.log)

    @property
    def chosen_event(self) -> Event | None:
        """The one that was gone to, as it stands, for as long as the cursor is near it."""
        if (wanted := self.view.event) is None:
            return None
        alike = starting_between(self.listed_events, wanted.time_s, wanted.time_s)
        alike = tuple(each for each in alike if (each.kind, each.side) == (wanted.kind, wanted.side))
        if wanted in alike or wanted.kind == "mark":
            alike = tuple(each for each in alike if each == wanted)
        for event in alike[:1]:
            until_s = event.time_s if self.view.held_s is None else event.end_s
            if event.time_s - _NEAR_S <= self.moment_s <= until_s + _NEAR_S:
                return event
        return None

    @property
    def listed_events(self) -> tuple[Event, ...]:
        """Those that pass the list's filter."""
        return self._filtered(self.view.event_filter)

    @property
    def marks(self) -> tuple[Event, ...]:
        """With baselines and the like. Every page takes them from here."""
        return self._filtered("marks")

    def _filtered(self, name: str) -> tuple[Event, ...]:
        events = self.events
        if name not in self._groups:
            self._groups[name] = tuple(
                each for each in events if KINDS[each.kind].group in EVENT_FILTERS[name]
            )
        return self._groups[name]

    @property
    def pair(self) -> tuple[int, ...]:
        """The leads that the boxes, the numbers and the trends show."""
        return self.view.pair or tuple(range(len(self.case.montage.pair)))

    @property
    def annunciator(self) -> Annunciator:
        return self.case.watchdog.annunciator

    @property
    def length_s(self) -> float:
        """Of the whole case, which a review knows before it has been analyzed."""
        setup = self.case.history.setup if self.case.review else None
        return max(self.case.history.present_s, (setup.info.duration_s or 0) if setup else 0)

    def say(self, text: str, lasting_s: float = MESSAGE_S) -> None:
        self._message = text, self.clock() + lasting_s * bool(text)

    def tick(self) -> None:
        """Take note of the case's news, and move a review that is playing on by the time that has passed."""
        if not self.is_leaving:
            self.case.start_companions()
        elif self.case.mode is CaseMode.STANDBY or not self.case.acquisition.running:
            self._open_next()
        if (report := self.case.companions.report if self.case.companions else "") != self._report[0]:
            self._report = report, self.clock()
        if (path := self.case.acquisition.recording_path) not in (None, self._recording_path):
            self._recording_path = path
            if self.clock() >= self._message[1]:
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
        self.view.point_at(event, self.case.history.leads_of(event))
        self.seek(event.time_s + self.view.after_event_s)

    def open_event(self, event: Event) -> None:
        """What was found in the EEG is shown in the EEG."""
        if KINDS[event.kind].group in (Group.FINDING, Group.ALARM) and self.case.history.leads_of(event):
            self.turn_to_eeg()
        self.go_to_event(event)

    def open_alarm(self, alarm: Alarm) -> None:
        """Its leads, at the moment of which its banner tells."""
        self.turn_to_eeg()
        self.view.point_at(None, alarm.leads)
        if not self.case.review and not self.case.watchdog.over:
            self.go_to_end()

    def turn_to_eeg(self) -> None:
        """In a bipolar montage, if there is one."""
        if self.case.history.setup is None:
            return
        montages, view = self.case.montages, self.view
        view.page, shown = "eeg", montages.get(view.montage, self.case.montage)
        chains = [name for name, each in montages.items() if each.name in ("auto", "banana")]
        if chains and shown.name not in ("auto", "banana"):
            view.montage = chains[0]

    def go_to_neighbor(self, direction: int) -> None:
        """The next event of the list, or with -1 the one before."""
        events, view = self.listed_events, self.view
        here_s = self.moment_s - view.after_event_s
        if (chosen := self.chosen_event) and abs(chosen.time_s - here_s) <= view.after_event_s:
            index = events.index(chosen) + direction  # the case's end may have kept it from the middle
        else:
            index = bisect.bisect(events, here_s + direction * 1e-6, key=by_time) - (direction < 0)
        if 0 <= index < len(events):
            self.go_to_event(events[index])
        else:
            self.say("There is no later event." if direction > 0 else "There is no earlier event.")

    def show_pair_of(self, lead: int) -> None:
        """A lead and its mirror, or a lead alone where it has none."""
        self.view.pair = next((pair for pair in self.case.montage.mirrors if lead in pair), (lead,))

    def change_pair(self, by: int) -> None:
        montage = self.case.montage
        rights = {right for _, right in montage.mirrors}
        firsts = [lead for lead in montage.reading_order if lead not in rights]
        self.show_pair_of(cycled(firsts, self.pair[0], by))

    def toggle_freeze(self) -> None:
        self.view.frozen = self.view.held_s is None
        self.view.held_s = self.case.history.present_s if self.view.frozen else None

    def toggle_play(self) -> None:
        self.view.playing = not self.view.playing
        if self.view.playing and self.case.watchdog.over and self.moment_s >= self.case.history.present_s:
            self.seek(0)

    def change_speed(self, by: int) -> None:
        self.view.speed = stepped(SPEEDS, self.view.speed, by)

    def change(self, name: str, by: int, *, goes_round: bool = True) -> None:
        """Step through one of `CHOICES`."""
        step = cycled if goes_round else stepped
        self.choose(name, step(CHOICES[name][1], getattr(self.view, name), by))

    def choose(self, name: str, value: Any) -> None:
        setattr(self.view, name, value)
        if value in CHOICES[name][1]:
            self.remember({name: value})

    def change_trend(self, by: int) -> None:
        extra = self.case.companions.views if self.case.companions else ()
        self.choose("trend", cycled((*CHOICES["trend"][1], *extra), self.view.trend, by))

    @property
    def arrived_s(self) -> float:
        """The present of the source, which a live one can have reached well before the analysis has."""
        return max(self.case.history.present_s, self.case.acquisition.present_s)

    @property
    def default_limits(self) -> AlarmLimits:
        """Those with which a new case begins."""
        return Settings.from_flat(self.preferences).limits

    def set_limits(self, limits: AlarmLimits, *, as_defaults: bool) -> None:
        """They hold at once, and for this case alone unless they are to be the defaults."""
        if self.case.is_running and limits != self.case.watchdog.limits:
            self.case.acquisition.set_limits(limits)
        if as_defaults and limits != self.default_limits:
            self.remember(asdict(limits))

    def acknowledge(self, alarm: Alarm | None = None) -> None:
        """This one, or else the most urgent that sounds."""
        done = self.case.watchdog.acknowledge(alarm) if self.case.mode is CaseMode.LIVE else None
        self.say(f"Acknowledged: {done.text}. Any other alarm still sounds." if done else "No alarm sounds.")

    def remember(self, changes: Mapping[str, Any]) -> None:
        self.preferences |= changes
        try:
            save_preferences(changes)
        except InputError as error:
            self.say(f"This change will not outlast the window. {error}")

    @property
    def is_at_stake(self) -> bool:
        """A case runs that is a patient's, or is kept as one, and so must not end by a slip of the hand."""
        case = self.case
        is_a_case = is_live(case.source) or case.acquisition.case_folder is not None
        return is_a_case and case.is_running and case.history.setup is not None and not self.is_leaving

    def switch_to(self, plan: Plan | None) -> None:
        """End the present case. Once its results are written, begin another, or with None go to standby."""
        self.is_leaving, self._next = True, plan
        self.view.playing = False
        self.case.acquisition.stop()

    def _open_next(self) -> None:
        """A bed goes on publishing. Nothing else carries over from one patient to the next."""
        plan, before, self.is_leaving = self._next, self.monitored, False
        self.last_words = self.case.close()
        self.say(self.last_words.replace("\n", " ") if plan else "", LONG_MESSAGE_S)
        if plan is not None and not plan.review:
            plan = replace(plan, preferred=dict(self.preferences), publish=before.publish, bed=before.bed)
            if before.publish and before.options.lsl_scope == "lan":  # a process has one scope
                plan = replace(plan, options=replace(plan.options, lsl_scope="lan"))
            self.monitored = plan
        self.case = OpenCase.start(plan, self.clock) if plan else OpenCase.standby()
        self.view.begin_case(review=self.case.review)
