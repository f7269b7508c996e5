"""The keys that belong to one page. They work once the source is open."""

from collections.abc import Callable
from functools import partial

from monitor.view import eeg, navigation, wording
from monitor.view.keys import Answers, Binding, Request, both_ways, key_for
from monitor.view.station import Station
from monitor.view.time_axis import change_time_axis, clock_start


def page_bindings(station: Station, answers: Answers, page: str) -> list[Binding]:
    return {"waves": _waves, "eeg": _eeg, "trends": _trends}[page](station, answers)


def _steps(key: str, meaning: str, action: Callable[[int], object], caption: Callable[[], str]) -> Binding:
    """With Shift, it goes the other way."""
    return Binding(key, meaning, both_ways(key, f"Shift+{key}", action), caption, steps=True)


def _pair(station: Station) -> Binding:
    def names() -> str:
        return " | ".join(station.case.montage.leads[index].name for index in station.pair)

    return _steps("V", "The next pair of leads", station.change_pair, names)


def _waves(station: Station, answers: Answers) -> list[Binding]:
    view = station.view
    scale = both_ways("Down", "Up", partial(station.change, "scale_uv", goes_round=False))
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
            both_ways("Down", "Up", partial(eeg.change_sensitivity, station)),
            lambda: f"{view.sensitivity_uv or view.fitted_uv} µV",
            steps=True,
        ),
        key_for(
            "Z",
            "Shrink a large signal to fit, or not",
            partial(eeg.toggle_fitting, station),
            lambda: "fixed" if view.sensitivity_uv else "auto",
        ),
        _steps("S", "More seconds a page", partial(navigation.zoom, station), lambda: f"{view.page_s} s"),
        _steps("J", "Low-cut filter", changing("low_cut_hz"), lambda: f"low {hertz(view.low_cut_hz)}"),
        _steps("K", "High-cut filter", changing("high_cut_hz"), lambda: f"high {hertz(view.high_cut_hz)}"),
        key_for(
            "U",
            "Notch filter: the hum seen, off, 50, 60",
            partial(station.change, "notch", 1),
            notch_caption,
        ),
        key_for(
            "I",
            "Negative or positive up",
            partial(station.change, "upward", 1),
            lambda: f"{view.upward[:3]}. up",
        ),
        key_for(
            "D",
            "Mark each detected wave",
            toggle_waves,
            lambda: "waves " + ("on" if view.marks_waves else "off"),
        ),
        Binding(
            "Shift+↑ ↓",
            "The lead that the caliper measures",
            both_ways("Shift+Down", "Shift+Up", partial(eeg.change_lead, station)),
            repeats=True,
        ),
    ]


def _trends(station: Station, answers: Answers) -> list[Binding]:
    view, zoom = station.view, partial(navigation.zoom, station)

    def zoom_caption() -> str:
        return wording.length(view.zoom_s) if view.zoom_s else "whole case"

    zooms = both_ways("Down", "Up", zoom) | both_ways("S", "Shift+S", zoom)
    return [
        _steps("T", "The next preset", partial(station.change, "preset"), lambda: view.preset),
        key_for("D", "Add or drop trends", answers[Request.PANELS], "add or drop"),
        Binding("↑  ↓", "Zoom in or out, as S does too", zooms, zoom_caption, steps=True),
        key_for(
            "K",
            "Elapsed or clock time",
            partial(change_time_axis, station),
            lambda: "clock time" if clock_start(station) else "elapsed time",
        ),
        _pair(station),
    ]
