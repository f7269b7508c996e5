"""The keys, in one table: the window binds it, the bars show the main ones as buttons, help lists all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from monitor.model.events import Event
from monitor.sources.files.mark_book import JUDGED_KINDS
from monitor.view import marking, navigation
from monitor.view.choices import EVENT_FILTERS, PAGE_TITLES, cycled
from monitor.view.numbers import toggle_explanation
from monitor.view.open_case import CaseMode
from monitor.view.preferences import MAX_PRESETS
from monitor.view.station import Station

THIS_PAGE = "This page"  # the topic whose buttons stand beside the tabs; the others' are in the footer
PAGE_KEYS = dict(zip(PAGE_TITLES, ("F2", "F3", "F4"), strict=True))

Actions = dict[str, Callable[[], object]]  # by Qt's name for a key


@dataclass(frozen=True)
class Binding:
    shown: str  # the keys, as help names them
    meaning: str
    actions: Actions
    caption: Callable[[], str] | None = None  # of its button, which presses the first key
    steps: bool = False  # the second key goes the other way, and the button has an arrow for each
    repeats: bool = False  # while its key is held


class Request(Enum):
    """What a key asks of whoever shows the station."""

    MARK = auto()
    EDIT = auto()
    UNDO = auto()
    BASELINE = auto()
    BASELINES = auto()
    END = auto()
    CASES = auto()
    TIME = auto()
    SETTINGS = auto()
    SOURCE = auto()
    PANELS = auto()
    EXPORT = auto()
    HELP = auto()
    FULL_SCREEN = auto()
    LEAVE_FULL_SCREEN = auto()
    PICTURE = auto()
    CLOSE = auto()


Answers = Mapping[Request, Callable[[], object]]


def bindings(station: Station, answers: Answers, mode: CaseMode) -> dict[str, list[Binding]]:
    """By topic: those that are the same on every page."""
    review = mode is CaseMode.REVIEW
    cases, window = _cases(answers, mode), _window(station, answers, mode)
    if mode is CaseMode.STANDBY:
        return {"Cases": [*cases, _settings(answers)], "The window": window}
    return {
        "Marks": _marks(station, answers, review),
        **({"Playing": _playing(station)} if review else {"Alarms": _alarms(station, answers)}),
        "Time": _time(station, answers, review),
        "Cases": cases,
        "The window": window,
    }


def key_for(
    key: str, meaning: str, action: Callable[[], object], caption: Callable[[], str] | str = ""
) -> Binding:
    words = (lambda: caption) if isinstance(caption, str) else caption
    return Binding(key, meaning, {key: action}, words if caption else None)


def both_ways(forward: str, backward: str, action: Callable[[int], object]) -> Actions:
    return {forward: partial(action, 1), backward: partial(action, -1)}


def _marks(station: Station, answers: Answers, review: bool) -> list[Binding]:
    presets: Actions = {
        str(number): partial(marking.add_preset, station, number) for number in range(1, MAX_PRESETS + 1)
    }
    verdicts = {"Y": "accepted", "Shift+Y": "rejected"}
    return [
        key_for(
            "M",
            "A mark or a drug, " + ("here" if review else "now or earlier"),
            answers[Request.MARK],
            "Mark",
        ),
        Binding("1 … 9", "Set a preset mark at once", presets),
        Binding(
            "Ctrl+M  Del",
            "Edit the chosen mark; delete it",
            {"Ctrl+M": answers[Request.EDIT]}
            | dict.fromkeys(("Del", "Backspace"), partial(marking.delete_chosen, station)),
        ),
        Binding(
            "Y  Shift+Y",
            "Accept the chosen spike or seizure; reject it",
            {key: partial(marking.judge_chosen, station, verdict) for key, verdict in verdicts.items()},
        ),
        key_for("Ctrl+Z", "Undo", answers[Request.UNDO], "Undo"),
    ]


def buttons_of(event: Event | None) -> tuple[tuple[str, str], ...]:
    """What can be done to the chosen event of the list: each key, and its caption."""
    if event is not None and event.kind in JUDGED_KINDS:
        return ("Y", "accept"), ("Shift+Y", "reject")
    return (("Ctrl+M", "edit"), ("Del", "delete")) if event is not None and event.kind == "mark" else ()


def _alarms(station: Station, answers: Answers) -> list[Binding]:
    return [
        Binding(
            "B  Shift+B",
            "The last minute as the baseline; another, or none",
            {"Shift+B": answers[Request.BASELINES], "B": answers[Request.BASELINE]},
            lambda: "Baseline",
        ),
        key_for("Q", "Acknowledge the alarm that sounds", station.acknowledge, "Acknowledge"),
        key_for(
            "A",
            "Pause all alarm audio for 2 minutes, or resume",
            lambda: station.annunciator.toggle_pause(),  # each case has its own
            lambda: "Resume audio" if station.annunciator.pause_left_s else "Pause audio",
        ),
        _settings(answers),
    ]


def _settings(answers: Answers) -> Binding:
    return key_for("L", "Alarm limits, switches and settings", answers[Request.SETTINGS], "Limits")


def _cases(answers: Answers, mode: CaseMode) -> list[Binding]:
    ending = key_for(
        "Ctrl+E",
        "End the case, and go to standby",
        answers[Request.END],
        "End case" * (mode is CaseMode.LIVE),
    )
    return [
        key_for("O", "A new case: its name and its source", answers[Request.SOURCE], "New case"),
        key_for("R", "Review or resume an earlier case", answers[Request.CASES], "Cases"),
        *[ending] * (mode is not CaseMode.STANDBY),
    ]


def _playing(station: Station) -> list[Binding]:
    view = station.view
    faster_or_slower = both_ways("+", "-", station.change_speed) | {"=": partial(station.change_speed, 1)}
    return [
        key_for("Space", "Play or pause", station.toggle_play, lambda: "Pause" if view.playing else "Play"),
        Binding("+  −", "Faster, slower", faster_or_slower, lambda: f"Speed ×{view.speed:g}", steps=True),
    ]


def _time(station: Station, answers: Answers, review: bool) -> list[Binding]:
    view = station.view

    def change_filter(by: int) -> None:
        view.event_filter = cycled(list(EVENT_FILTERS), view.event_filter, by)

    def open_event() -> None:
        station.open_event(view.event) if view.event else station.turn_to_eeg()

    step, turn, move = (
        partial(each, station) for each in (navigation.step, navigation.turn, navigation.move_selection)
    )
    selection_keys = both_ways("Shift+Right", "Shift+Left", lambda by: move(0, by))
    selection_keys |= both_ways("Ctrl+Right", "Ctrl+Left", lambda by: move(by, by))
    freezing = key_for(
        "Space",
        "Freeze the picture, or go live again",
        station.toggle_freeze,
        lambda: "Freeze" if view.held_s is None else "Go live",
    )
    return [
        *[freezing] * (not review),
        Binding("←  →", "A step back or forward", both_ways("Right", "Left", step), repeats=True),
        Binding(
            "PgUp  PgDn",
            "A page back or forward",
            both_ways("PgDown", "PgUp", turn),
            (lambda: "Page") if review else None,
            steps=True,
            repeats=True,
        ),
        Binding(
            "Home  End",
            "The start; the end" if review else "The start; live again",
            {"Home": partial(navigation.go_to_start, station), "End": station.go_to_end},
        ),
        key_for("G", "Go to a time", answers[Request.TIME], "Go to" * review),
        Binding(
            "N",
            "The next event of the list",
            both_ways("N", "Shift+N", station.go_to_neighbor),
            (lambda: "Event") if review else None,
            steps=True,
        ),
        Binding("Enter", "Show that event in the EEG", dict.fromkeys(("Return", "Enter"), open_event)),
        Binding("E", "Which events are listed", both_ways("E", "Shift+E", change_filter)),
        key_for("C", "Caliper: select a range, or drop it", partial(navigation.toggle_selection, station)),
        Binding("Shift+← →", "Move its end; with Ctrl, all of it", selection_keys, repeats=True),
        key_for("X", "Export the range, or the page", answers[Request.EXPORT], "Export"),
    ]


def _window(station: Station, answers: Answers, mode: CaseMode) -> list[Binding]:
    view = station.view

    def escape() -> None:
        if view.selection or view.explains_depth:
            view.selection, view.explains_depth = None, False
        elif view.held_s is not None and not station.case.review:
            station.go_to_end()
        else:
            answers[Request.LEAVE_FULL_SCREEN]()

    def show(page: str) -> None:
        view.page = page

    pages = both_ways("Tab", "Shift+Tab", lambda by: show(cycled(list(PAGE_TITLES), view.page, by)))
    of_a_case = [
        Binding("Tab", "The next page", pages),
        Binding(
            "F2  F3  F4", "Waves, EEG, trends", {key: partial(show, page) for page, key in PAGE_KEYS.items()}
        ),
        key_for("W", "Why this depth index", partial(toggle_explanation, station)),
    ]
    return [
        *of_a_case * (mode is not CaseMode.STANDBY),
        Binding("F  F11", "Full screen", dict.fromkeys(("F", "F11"), answers[Request.FULL_SCREEN])),
        key_for("P", "Save the window as a PNG file", answers[Request.PICTURE], "Picture"),
        key_for("Esc", "Drop the range; live again; leave full screen", escape),
        Binding("H  F1", "This help", dict.fromkeys(("H", "F1", "?"), answers[Request.HELP]), lambda: "Help"),
        key_for("Ctrl+Q", "Close", answers[Request.CLOSE]),
    ]
