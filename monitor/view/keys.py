"""Every key, in one table: the window binds it, the footer shows the main ones, and help lists them all."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from monitor.view import wording
from monitor.view.preferences import MAX_PRESETS

if TYPE_CHECKING:
    from monitor.display.window import MonitorWindow

STEP_S = 4.0  # half of the trace


@dataclass(frozen=True)
class Binding:
    shown: str  # the keys, as help names them
    meaning: str
    actions: dict[str, Callable[[], object]]  # by Qt's name for a key
    caption: Callable[[], str] | None = None  # of its button in the footer, which presses the first key


def bindings(window: "MonitorWindow") -> dict[str, list[Binding]]:
    """By topic."""
    first = {"Playing": _playing(window)} if window.station.feed.review else {"The case": _case(window)}
    return first | {"Time": _time(window), "The picture": _picture(window), "The window": _window(window)}


def _both_ways(
    forward: str, backward: str, action: Callable[[int], object]
) -> dict[str, Callable[[], object]]:
    return {forward: partial(action, 1), backward: partial(action, -1)}


def _case(window: "MonitorWindow") -> list[Binding]:
    station = window.station
    presets: dict[str, Callable[[], object]] = {
        str(number): partial(station.mark_preset, number) for number in range(1, MAX_PRESETS + 1)
    }
    return [
        Binding(
            "M",
            "Mark this moment, with a preset or your own text",
            {"M": window.ask_for_mark},
            lambda: "Mark",
        ),
        Binding("1 … 9", "Set a preset mark at once", presets),
        Binding("B", "Take the last minute as the baseline", {"B": station.set_baseline}, lambda: "Baseline"),
        Binding(
            "A",
            "Pause alarm audio for 2 minutes, or end the pause",
            {"A": window.annunciator.toggle_pause},
            lambda: "Resume audio" if window.annunciator.pause_left_s else "Pause audio",
        ),
        Binding("L", "Alarm limits and settings", {"L": window.ask_for_settings}, lambda: "Limits"),
        Binding("O", "Open another source", {"O": window.ask_for_source}, lambda: "Source"),
        Binding(
            "Space",
            "Freeze the picture, or go live again",
            {"Space": station.toggle_freeze},
            lambda: "Freeze" if station.view.held_s is None else "Go live",
        ),
    ]


def _playing(window: "MonitorWindow") -> list[Binding]:
    station, view = window.station, window.station.view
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


def _time(window: "MonitorWindow") -> list[Binding]:
    station, review = window.station, window.station.feed.review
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
        Binding("G", "Go to a time", {"G": window.ask_for_time}, (lambda: "Go to") if review else None),
        Binding(
            "Home  End",
            "The start; the end" if review else "The start; live again",
            {
                "Home": lambda: station.seek(min(station.view.span_s, station.feed.history.present_s / 2)),
                "End": station.go_to_end,
            },
        ),
    ]


def _picture(window: "MonitorWindow") -> list[Binding]:
    station, view = window.station, window.station.view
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


def _window(window: "MonitorWindow") -> list[Binding]:
    return [
        Binding(
            "F  F11",
            "Full screen",
            dict.fromkeys(("F", "F11"), window.toggle_full_screen),
            lambda: "Full screen",
        ),
        Binding("P", "Save the window as a PNG file", {"P": window.save_dated_picture}, lambda: "Picture"),
        Binding(
            "Esc",
            "Leave full screen" if window.station.feed.review else "Live again, or leave full screen",
            {"Esc": window.escape},
        ),
        Binding("H  F1", "This help", dict.fromkeys(("H", "F1", "?"), window.show_help), lambda: "Help"),
        Binding("Ctrl+Q", "Close", {"Ctrl+Q": window.close}),
    ]
