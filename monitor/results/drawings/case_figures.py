"""Each drawing as a figure of its own, 180 mm wide, from a case's tables."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.settings import Settings, require_between, require_choice, require_positive
from monitor.model.stream import SeriesValues
from monitor.model.trends import SPECTRUM_HZ, TREND_COLUMNS
from monitor.results.course import Course, LeadLabel
from monitor.results.drawings.box import draw_boxes
from monitor.results.drawings.eeg import draw_eeg
from monitor.results.drawings.phrases import elapsed
from monitor.results.drawings.sheet import MUTED, Area, Sheet, abridged, sheet_style, text_width
from monitor.results.drawings.trends import TrendChart
from monitor.results.eeg_window import EegWindow
from monitor.system.errors import InputError
from monitor.system.files import whole_file

BOX_SPAN_S = 60.0
LONGEST_BOX_S = 1800

# In points.
_WIDTH = 510.0
_MARGIN = 8.0
_TOP = 20.0


class TabledCase(Protocol):
    """What `monitor.analyze` gives."""

    @property
    def waves(self) -> NDArray[np.void]: ...
    @property
    def trends(self) -> NDArray[np.void]: ...
    @property
    def events(self) -> NDArray[np.void]: ...
    @property
    def summary(self) -> Mapping[str, Any]: ...


def box_figure(
    case: TabledCase, at_s: float | None = None, span_s: float = BOX_SPAN_S, scale_uv: float | None = None
) -> Figure:
    """The pair's boxes with `at_s`, or else the case's end, at their front."""
    duration_s = case.summary["duration_s"]
    at_s = duration_s if at_s is None else at_s
    require_between("The time of the box, in s,", at_s, 0, duration_s)
    require_between("The span of the box, in s,", span_s, 1, LONGEST_BOX_S)
    require_positive("The scale", scale_uv)
    start_s = max(at_s - span_s, 0)
    span = start_s, max(at_s, start_s + 1)
    pair = _leads(case.summary)[: len(case.summary["channels"])]
    with sheet_style():
        sheet, area = _sheet(case.summary, span, 215)
        draw_boxes(sheet, area, pair, case.waves, case.trends, _events(case), span, scale_uv)
    return sheet.figure


def eeg_figure(case: TabledCase, window: EegWindow, row_uv: float | None = None) -> Figure:
    """`row_uv` is the voltage between two leads' zero lines, if it is not to fit the signal."""
    require_positive("The scale", row_uv)
    with sheet_style():
        sheet, area = _sheet(
            case.summary, (window.start_s, window.end_s), 100 + 19 * max(len(window.leads), 4)
        )
        draw_eeg(sheet, area, window, _events(case), _clock(case.summary), row_uv)
    return sheet.figure


def trends_figure(
    case: TabledCase,
    start_s: float = 0.0,
    end_s: float | None = None,
    *,
    names: Sequence[str] | None = None,
    series: Sequence[SeriesValues] = (),
    spectra: NDArray[np.float32] | None = None,
) -> Figure:
    """`names` are columns of the trends. `spectra`, in µV²/Hz, has a row for each row of the trends."""
    summary = case.summary
    end_s = summary["duration_s"] if end_s is None else min(end_s, summary["duration_s"])
    if not 0 <= start_s < end_s:
        raise InputError(
            f"There are no trends from {start_s:g} to {end_s:g} s. "
            f"Choose a range within the case's {summary['duration_s']:g} s."
        )
    pair_size, limits = len(summary["channels"]), Settings.from_flat(summary["settings"]).limits
    leads = _leads(summary)[: None if summary["tables"] == "all" else pair_size]
    course = Course(leads, pair_size, limits, _clock(summary), (start_s, end_s))
    if spectra is None:
        spectra = np.broadcast_to(np.float32(math.nan), (len(case.trends), len(SPECTRUM_HZ)))
    events = _events(case)
    course.reach(end_s)
    course.add_trends(case.trends, spectra)
    course.add_events(events)
    course.add_series(series)
    # The tables give new limits in words only.
    course.limits += [(event.time_s, None) for event in events if event.kind == "limits"]
    return course_figure(course, summary, names)


def course_figure(course: Course, summary: Mapping[str, Any], names: Sequence[str] | None = None) -> Figure:
    for name in names or ():
        require_choice("A trend", name, TREND_COLUMNS)
    with sheet_style():
        chart = TrendChart(course, _MARGIN, _WIDTH - 2 * _MARGIN, names)
        height = chart.least_height(chart.panels) + sum(
            each.height / 2 for each in chart.panels if each.grows
        )
        sheet, area = _sheet(summary, (course.start_s, course.end_s), height)
        chart.draw(sheet, area.y, height, chart.panels)
    return sheet.figure


def save_figure(figure: Figure, path: Path) -> None:
    """With its text as text, so that it can be edited."""
    with sheet_style(), whole_file(path) as draft:
        figure.savefig(draft, dpi=300, facecolor="white")


def _sheet(summary: Mapping[str, Any], span: tuple[float, float], height: float) -> tuple[Sheet, Area]:
    """Under a line that says what the figure is of."""
    sheet, room = Sheet(_WIDTH, _TOP + height + _MARGIN), _WIDTH - 2 * _MARGIN
    cautions = ["SIMULATED"] * (summary["origin"] == "simulated")
    cautions += ["REPLAY"] * bool(summary.get("replayed"))
    cautions += ["sides unconfirmed"] * (not summary["sides_confirmed"] and len(summary["channels"]) > 1)
    facts = "  ·  ".join(["", f"{elapsed(span[0])} to {elapsed(span[1])}", *cautions])
    sheet.text(_MARGIN, 13, abridged(summary["source"], room - text_width(facts)) + facts, color=MUTED)
    return sheet, Area(_MARGIN, _TOP, room, height)


def _leads(summary: Mapping[str, Any]) -> list[LeadLabel]:
    words = {"L": "LEFT", "R": "RIGHT"} if summary["sides_confirmed"] else {}
    titles = {name: words.get(side, name) for side, name in summary["channels"].items()}
    return [
        LeadLabel(each["name"], each["side"], titles.get(each["name"], each["name"]))
        for each in summary["leads"]
    ]


def _events(case: TabledCase) -> list[Event]:
    names = [field.name for field in fields(Event) if field.name in (case.events.dtype.names or ())]
    return [Event(**dict(zip(names, row, strict=True))) for row in case.events[names].tolist()]


def _clock(summary: Mapping[str, Any]) -> datetime | None:
    return datetime.fromisoformat(summary["start"]) if summary["start"] else None
