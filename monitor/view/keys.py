"""Every key, in one table: the window binds it, the footer shows the main ones, and help lists them all."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from monitor.view import wording
from monitor.view.preferences import MAX_PRESETS
from monitor.view.station import Station

STEP_S = 4.0  # half of the trace


@dataclass(frozen=True)
class Binding:
    shown: str  # the keys, as help names them
    meaning: str
    actions: dict[str, Callable[[], object]]  # by Qt's name for a key
    caption: Callable[[], str] | None = None  # of its button in the footer, which presses the first key


class Request(Enum):
    """What a key asks of whoever shows the station."""

    MARK = auto()
    TIME = auto()
    SETTINGS = auto()
    SOURCE = auto()
    HELP = auto()
    FULL_SCREEN = auto()
    LEAVE_FULL_SCREEN = auto()
    PICTURE = auto()
    CLOSE = auto()


Answers = Mapping[Request, Callable[[], object]]


def bindings(station: Station, answers: Answers) -> dict[str, list[Binding]]:
    """By topic."""
    first = {"Playing": _playing(station)} if station.case.review else {"The case": _case(station, answers)}
    return first | {
        "Time": _time(station, answers),
        "The picture": _picture(station),
        "The window": _window(station, answers),
    }


def _both_ways(
    forward: str, backward: str, action: Callable[[int], object]
) -> dict[str, Callable[[], object]]:
    return {forward: partial(action, 1), backward: partial(action, -1)}


def _case(station: Station, answers: Answers) -> list[Binding]:
    presets: dict[str, Callable[[], object]] = {
        str(number): partial(station.mark_preset, number) for number in range(1, MAX_PRESETS + 1)
    }
    return [
        Binding(
            "M",
            "Mark this moment, with a preset or your own text",
            {"M": answers[Request.MARK]},
            lambda: "Mark",
        ),
        Binding("1 … 9", "Set a preset mark at once", presets),
        Binding("B", "Take the last minute as the baseline", {"B": station.set_baseline}, lambda: "Baseline"),
        Binding(
            "A",
            "Pause alarm audio for 2 minutes, or end the pause",
            {"A": lambda: station.annunciator.toggle_pause()},  # each case has its own
            lambda: "Resume audio" if station.annunciator.pause_left_s else "Pause audio",
        ),
        Binding("L", "Alarm limits and settings", {"L": answers[Request.SETTINGS]}, lambda: "Limits"),
        Binding("O", "Open another source", {"O": answers[Request.SOURCE]}, lambda: "Source"),
        Binding(
            "Space",
            "Freeze the picture, or go live again",
            {"Space": station.toggle_freeze},
            lambda: "Freeze" if station.view.held_s is None else "Go live",
        ),
    ]


def _playing(station: Station) -> list[Binding]:
    view = station.view
    faster_or_slower = _both_ways("+", "-", station.change_speed) | {"=": partial(station.change_speed, 1)}
    return [
        Binding(
            "Space",
            "Play or pause",
            {"Space": station.toggle_play},
            lambda: "Pause" if view.playing else "Play",
        ),
        Binding("+  −", "Faster, slower", faster_or_slower, lambda: f"Speed ×{view.speed:g}"),
    ]


def _time(station: Station, answers: Answers) -> list[Binding]:
    review = station.case.review
    return [
        Binding(
            "←  →",
            f"Back or forward by {STEP_S:g} s",
            _both_ways("Right", "Left", lambda by: station.step(by * STEP_S)),
        ),
        Binding(
            "PgUp  PgDn",
            "Back or forward by a whole box",
            _both_ways("PgDown", "PgUp", lambda by: station.step(by * station.view.span_s)),
        ),
        Binding(
            "N  Shift+N",
            "The next event, or the one before",
            _both_ways("N", "Shift+N", station.go_to_neighbor),
            (lambda: "Next event") if review else None,
        ),
        Binding("G", "Go to a time", {"G": answers[Request.TIME]}, (lambda: "Go to") if review else None),
        Binding(
            "Home  End",
            "The start; the end" if review else "The start; live again",
            {
                "Home": lambda: station.seek(min(station.view.span_s, station.case.history.present_s / 2)),
                "End": station.go_to_end,
            },
        ),
    ]


def _picture(station: Station) -> list[Binding]:
    view = station.view
    return [
        Binding(
            "↑  ↓",
            "Taller or shorter waves",
            _both_ways("Down", "Up", station.change_scale),
            lambda: f"Scale {view.scale_uv} µV",
        ),
        Binding(
            "S  Shift+S",
            "A longer or shorter span of time",
            _both_ways("S", "Shift+S", station.change_span),
            lambda: f"Span {wording.length(view.span_s)}",
        ),
        Binding(
            "T  Shift+T",
            "The next trend, or the one before",
            _both_ways("T", "Shift+T", station.change_trend),
            lambda: "Trend",
        ),
    ]


def _window(station: Station, answers: Answers) -> list[Binding]:
    def escape() -> None:
        looks_back = station.view.held_s is not None and not station.case.review
        (station.go_to_end if looks_back else answers[Request.LEAVE_FULL_SCREEN])()

    return [
        Binding(
            "F  F11",
            "Full screen",
            dict.fromkeys(("F", "F11"), answers[Request.FULL_SCREEN]),
            lambda: "Full screen",
        ),
        Binding("P", "Save the window as a PNG file", {"P": answers[Request.PICTURE]}, lambda: "Picture"),
        Binding(
            "Esc",
            "Leave full screen" if station.case.review else "Live again, or leave full screen",
            {"Esc": escape},
        ),
        Binding("H  F1", "This help", dict.fromkeys(("H", "F1", "?"), answers[Request.HELP]), lambda: "Help"),
        Binding("Ctrl+Q", "Close", {"Ctrl+Q": answers[Request.CLOSE]}),
    ]
