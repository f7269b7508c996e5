"""Every key, in one table: the window binds it, the bars show the main ones as buttons, help lists all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from monitor.view import eeg, navigation, wording
from monitor.view.choices import EVENT_FILTERS, PAGE_TITLES, cycled
from monitor.view.numbers import toggle_explanation
from monitor.view.preferences import MAX_PRESETS
from monitor.view.station import Station
from monitor.view.time_axis import change_time_axis, clock_start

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


def bindings(station: Station, answers: Answers, page: str) -> dict[str, list[Binding]]:
    """By topic. A page's own keys work once the source is open."""
    first = {"Playing": _playing(station)} if station.case.review else {"The case": _case(station, answers)}
    return first | {
        "Time": _time(station, answers),
        THIS_PAGE: {"waves": _waves, "eeg": _eeg, "trends": _trends}[page](station, answers),
        "The window": _window(station, answers),
    }


def _key(
    key: str, meaning: str, action: Callable[[], object], caption: Callable[[], str] | str = ""
) -> Binding:
    words = (lambda: caption) if isinstance(caption, str) else caption
    return Binding(key, meaning, {key: action}, words if caption else None)


def _both_ways(forward: str, backward: str, action: Callable[[int], object]) -> Actions:
    return {forward: partial(action, 1), backward: partial(action, -1)}


def _steps(key: str, meaning: str, action: Callable[[int], object], caption: Callable[[], str]) -> Binding:
    """With Shift, it goes the other way."""
    return Binding(key, meaning, _both_ways(key, f"Shift+{key}", action), caption, steps=True)


def _case(station: Station, answers: Answers) -> list[Binding]:
    presets: Actions = {
        str(number): partial(station.mark_preset, number) for number in range(1, MAX_PRESETS + 1)
    }
    return [
        _key("M", "Mark this moment", answers[Request.MARK], "Mark"),
        Binding("1 … 9", "Set a preset mark at once", presets),
        _key("B", "Take the last minute as the baseline", station.set_baseline, "Baseline"),
        _key(
            "A",
            "Pause alarm audio for 2 minutes, or resume",
            lambda: station.annunciator.toggle_pause(),  # each case has its own
            lambda: "Resume audio" if station.annunciator.pause_left_s else "Pause audio",
        ),
        _key("L", "Alarm limits and settings", answers[Request.SETTINGS], "Limits"),
        _key("O", "Open another source", answers[Request.SOURCE], "Source"),
        _key(
            "Space",
            "Freeze the picture, or go live again",
            station.toggle_freeze,
            lambda: "Freeze" if station.view.held_s is None else "Go live",
        ),
    ]


def _playing(station: Station) -> list[Binding]:
    view = station.view
    faster_or_slower = _both_ways("+", "-", station.change_speed) | {"=": partial(station.change_speed, 1)}
    return [
        _key("Space", "Play or pause", station.toggle_play, lambda: "Pause" if view.playing else "Play"),
        Binding("+  −", "Faster, slower", faster_or_slower, lambda: f"Speed ×{view.speed:g}", steps=True),
    ]


def _time(station: Station, answers: Answers) -> list[Binding]:
    view, review = station.view, station.case.review

    def change_filter(by: int) -> None:
        view.event_filter = cycled(list(EVENT_FILTERS), view.event_filter, by)

    def open_event() -> None:
        station.open_event(view.event) if view.event else station.turn_to_eeg()

    step, turn, move = (
        partial(each, station) for each in (navigation.step, navigation.turn, navigation.move_selection)
    )
    selection_keys = _both_ways("Shift+Right", "Shift+Left", lambda by: move(0, by))
    selection_keys |= _both_ways("Ctrl+Right", "Ctrl+Left", lambda by: move(by, by))
    return [
        Binding("←  →", "A step back or forward", _both_ways("Right", "Left", step), repeats=True),
        Binding(
            "PgUp  PgDn",
            "A page back or forward",
            _both_ways("PgDown", "PgUp", turn),
            (lambda: "Page") if review else None,
            steps=True,
            repeats=True,
        ),
        Binding(
            "Home  End",
            "The start; the end" if review else "The start; live again",
            {"Home": partial(navigation.go_to_start, station), "End": station.go_to_end},
        ),
        _key("G", "Go to a time", answers[Request.TIME], "Go to" * review),
        Binding(
            "N",
            "The next event of the list",
            _both_ways("N", "Shift+N", station.go_to_neighbor),
            (lambda: "Event") if review else None,
            steps=True,
        ),
        Binding("Enter", "Show that event in the EEG", dict.fromkeys(("Return", "Enter"), open_event)),
        Binding("E", "Which events are listed", _both_ways("E", "Shift+E", change_filter)),
        _key("C", "Caliper: select a range, or drop it", partial(navigation.toggle_selection, station)),
        Binding("Shift+← →", "Move its end; with Ctrl, all of it", selection_keys, repeats=True),
        _key("X", "Export the range, or the page", answers[Request.EXPORT], "Export"),
    ]


def _pair(station: Station) -> Binding:
    def names() -> str:
        return " | ".join(station.case.montage.leads[index].name for index in station.pair)

    return _steps("V", "The next pair of leads", station.change_pair, names)


def _waves(station: Station, answers: Answers) -> list[Binding]:
    view = station.view
    scale = _both_ways("Down", "Up", partial(station.change, "scale_uv", goes_round=False))
    return [
        _pair(station),
        Binding("↑  ↓", "Taller or shorter waves", scale, lambda: f"{view.scale_uv} µV", steps=True),
        _steps("S", "A longer span", partial(navigation.zoom, station), lambda: wording.length(view.span_s)),
        _steps("T", "The next trend in the strips", station.change_trend, lambda: view.trend),
    ]


def _eeg(station: Station, answers: Answers) -> list[Binding]:
    view = station.view

    def changing(name: str) -> Callable[[int], None]:
        return partial(station.change, name)

    def hertz(value: float) -> str:
        return f"{value:g} Hz" if value else "off"

    def toggle_waves() -> None:
        view.marks_waves = not view.marks_waves

    def notch_caption() -> str:
        notch_hz = eeg.filters_of(station).notch_hz
        return "notch " + (f"auto {notch_hz or ''}".strip() if view.notch == "auto" else hertz(notch_hz))

    return [
        _steps(
            "V",
            "The next montage",
            partial(eeg.change_montage, station),
            lambda: eeg.shown_montage(station)[0],
        ),
        Binding(
            "↑  ↓",
            "Taller or shorter traces",
            _both_ways("Down", "Up", partial(eeg.change_sensitivity, station)),
            lambda: f"{view.sensitivity_uv or view.fitted_uv} µV",
            steps=True,
        ),
        _key(
            "Z",
            "Shrink a large signal to fit, or not",
            partial(eeg.toggle_fitting, station),
            lambda: "fixed" if view.sensitivity_uv else "auto",
        ),
        _steps("S", "More seconds a page", partial(navigation.zoom, station), lambda: f"{view.page_s} s"),
        _steps("J", "Low-cut filter", changing("low_cut_hz"), lambda: f"low {hertz(view.low_cut_hz)}"),
        _steps("K", "High-cut filter", changing("high_cut_hz"), lambda: f"high {hertz(view.high_cut_hz)}"),
        _key(
            "U",
            "Notch filter: the hum seen, off, 50, 60",
            partial(station.change, "notch", 1),
            notch_caption,
        ),
        _key(
            "I",
            "Negative or positive up",
            partial(station.change, "upward", 1),
            lambda: f"{view.upward[:3]}. up",
        ),
        _key(
            "D",
            "Mark each detected wave",
            toggle_waves,
            lambda: "waves " + ("on" if view.marks_waves else "off"),
        ),
        Binding(
            "Shift+↑ ↓",
            "The lead that the caliper measures",
            _both_ways("Shift+Down", "Shift+Up", partial(eeg.change_lead, station)),
            repeats=True,
        ),
    ]


def _trends(station: Station, answers: Answers) -> list[Binding]:
    view, zoom = station.view, partial(navigation.zoom, station)

    def zoom_caption() -> str:
        return wording.length(view.zoom_s) if view.zoom_s else "whole case"

    zooms = _both_ways("Down", "Up", zoom) | _both_ways("S", "Shift+S", zoom)
    return [
        _steps("T", "The next preset", partial(station.change, "preset"), lambda: view.preset),
        _key("D", "Add or drop trends", answers[Request.PANELS], "add or drop"),
        Binding("↑  ↓", "Zoom in or out, as S does too", zooms, zoom_caption, steps=True),
        _key(
            "K",
            "Elapsed or clock time",
            partial(change_time_axis, station),
            lambda: "clock time" if clock_start(station) else "elapsed time",
        ),
        _pair(station),
    ]


def _window(station: Station, answers: Answers) -> list[Binding]:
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

    pages = _both_ways("Tab", "Shift+Tab", lambda by: show(cycled(list(PAGE_TITLES), view.page, by)))
    return [
        Binding("Tab", "The next page", pages),
        Binding(
            "F2  F3  F4", "Waves, EEG, trends", {key: partial(show, page) for page, key in PAGE_KEYS.items()}
        ),
        _key("W", "Why this depth index", partial(toggle_explanation, station)),
        Binding(
            "F  F11",
            "Full screen",
            dict.fromkeys(("F", "F11"), answers[Request.FULL_SCREEN]),
            lambda: "Full screen",
        ),
        _key("P", "Save the window as a PNG file", answers[Request.PICTURE], "Picture"),
        _key("Esc", "Drop the range; live again; leave full screen", escape),
        Binding("H  F1", "This help", dict.fromkeys(("H", "F1", "?"), answers[Request.HELP]), lambda: "Help"),
        _key("Ctrl+Q", "Close", answers[Request.CLOSE]),
    ]
