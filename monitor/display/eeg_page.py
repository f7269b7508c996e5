"""The EEG page: all leads, stacked, on a grid of seconds. A drag measures."""

import math
from itertools import groupby, zip_longest
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray
from PyQt6.QtCore import QPointF, QRectF
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import QWidget

from monitor.display.box import draw_veil
from monitor.display.canvas import CENTER, RIGHT, Canvas, color_of, hatching, tinted, urgency
from monitor.display.stage import Axis, Layer, PixelItem, Stage, TimeArea, whole
from monitor.display.trace import LABEL_GROUND, ground_of, label_spans, lit_stretch
from monitor.model.events import PRIORITIES
from monitor.results.projection import band_of
from monitor.view import navigation, theme, wording
from monitor.view.eeg import EegRow, EegScene, Measurement, compose_eeg, measure
from monitor.view.raster import argb, draw_trace, fill_boxes
from monitor.view.station import Station
from monitor.view.status import Veil
from monitor.view.time_axis import clock_start, time_ticks

NAMES_WIDTH, SCALE_WIDTH = 112, 58
_TOP, _BOTTOM = 26, 26
_CHAIN_GAP = 0.35  # of a row
_FEWEST_ROWS = 3  # a lone lead gets no more gain than one of these
_ROOMY_ROW = 60  # has room for larger labels, and for the bars of its waves
_FINE_GRID_S, _FINE_GRID_ROOM = 0.2, 14
_BAND_PIXELS = np.array([argb(color) for color in theme.BAND_COLORS.values()], np.uint32)


class EegPage(Stage):
    def __init__(self, parent: QWidget, station: Station) -> None:
        super().__init__(parent)
        self._station = station
        self.shown: EegScene | None = None
        self.times = TimeArea(QRectF(0, 0, 1, 1), 0, 1)
        self.baselines: list[float] = []  # the y of each row
        self.px_per_uv = self._pitch = 1.0
        self._veil: Veil | None = None
        Layer(self, self._draw_ground)
        self._axis, self._pixels = self.add(Axis("bottom")), self.add(PixelItem())
        Layer(self, self._draw_labels)

    @property
    def measurement(self) -> Measurement | None:
        selected = self._station.view.selected
        return measure(self.shown, *selected) if self.shown and selected else None

    @property
    def scale_bar(self) -> tuple[float, float]:
        """Its microvolts, which are 100 wherever that is a handy length, and its pixels."""
        assert self.shown is not None
        bar_uv = 100 if 50 <= self.shown.sensitivity_uv <= 150 else self.shown.sensitivity_uv
        return bar_uv, bar_uv * self.px_per_uv

    def show_eeg(self, veil: Veil | None) -> None:
        self.shown = scene = compose_eeg(self._station)
        self._veil = veil
        unit = self.unit
        area = whole(
            QRectF(self.rect()).adjusted(
                NAMES_WIDTH * unit, _TOP * unit, -SCALE_WIDTH * unit, -_BOTTOM * unit
            )
        )
        self.times = TimeArea(area, scene.start_s, scene.end_s)
        places = np.cumsum([1 + _CHAIN_GAP * row.begins_chain for row in scene.rows])
        self._pitch = area.height() / (places[-1] + 0.6)
        self.baselines = (area.top() + (places - 0.2) * self._pitch).tolist()
        self.px_per_uv = min(self._pitch, area.height() / _FEWEST_ROWS) / scene.sensitivity_uv
        ticks = time_ticks(scene.start_s, scene.end_s, area.width() / unit / 90, clock_start(self._station))
        self._axis.show_ticks(area, unit, (scene.start_s, scene.end_s), ticks, 15)
        self._paint_traces(scene, self._pixels.cleared(area))

    def clicked(self, point: QPointF) -> None:
        self._choose_lead(point)
        self._station.view.selection = None

    def dragged(self, start: QPointF, point: QPointF) -> None:
        self._choose_lead(start)
        navigation.select(self._station, self.times.time_s(start), self.times.time_s(point))

    def _choose_lead(self, point: QPointF) -> None:
        if self.shown is not None:
            nearest = int(np.abs(np.subtract(self.baselines, point.y())).argmin())
            self._station.view.lead = self.shown.rows[nearest].name

    def _gain(self, scene: EegScene, row: EegRow) -> float:
        """Pixels downward for each microvolt. An ECG is always positive up."""
        return self.px_per_uv / row.shrink * (1 if scene.negative_up and not row.is_heart else -1)

    def _paint_traces(self, scene: EegScene, pixels: NDArray[np.uint32]) -> None:
        """A large wave runs into its neighbors' rows, as on paper. Nothing is cut flat."""
        ratio, area = self._pixels.ratio, self.times.area
        left, step = (
            ratio * (self.times.x(scene.first_s) - area.left()),
            ratio * self.times.px_per_s / scene.rate_hz,
        )
        width = max(ratio * self.unit * (1.0 if len(scene.rows) > 8 else 1.4), 1)
        for row, baseline in zip(scene.rows, self.baselines, strict=True):
            y = row.values * (ratio * self._gain(scene, row)) + ratio * (baseline - area.top())
            draw_trace(pixels, y, left, step, width * (1.5 if row.is_lit else 1), row.color)
            if len(row.waves):
                self._paint_waves(scene, row, pixels, y, ratio * (baseline - area.top()))

    def _paint_waves(
        self,
        scene: EegScene,
        row: EegRow,
        pixels: NDArray[np.uint32],
        y: NDArray[np.float64],
        baseline: float,
    ) -> None:
        """A dot where each wave ended, and below a bar as long as its period. Slow ones lie lower."""
        ratio, unit = self._pixels.ratio, self.unit * self._pixels.ratio
        ends_s, frequency_hz = row.waves["time_s"], row.waves["frequency_hz"]
        bands = band_of(frequency_hz)
        left, right = (
            ratio * (self.times.x(each) - self.times.area.left())
            for each in (ends_s - 1 / frequency_hz, ends_s)
        )
        top = baseline + min(ratio * self._pitch * 0.36, len(pixels) * 0.22) + 4 * unit * (bands < 2)
        bars = np.column_stack([left + unit, top, right - unit, top + 2.5 * unit])
        dot_y = np.interp((ends_s - scene.first_s) * scene.rate_hz, np.arange(len(y)), y)
        is_roomy = self._pitch >= _ROOMY_ROW * self.unit
        reach = unit * (2 if is_roomy or scene.end_s - scene.start_s < 5 else 1.1)
        dots = np.column_stack([right - reach, dot_y - reach, right + reach, dot_y + reach])
        fill_boxes(pixels, dots, _BAND_PIXELS[bands])
        if is_roomy or row is scene.rows[scene.chosen]:
            fill_boxes(pixels, bars, _BAND_PIXELS[bands])

    def _row_band(self, at: int, start_s: float, end_s: float) -> QRectF:
        return self.times.band(start_s, end_s, self.baselines[at] - self._pitch / 2, self._pitch)

    def _draw_ground(self, canvas: Canvas) -> None:
        if (scene := self.shown) is None:
            return
        times, fill = self.times, canvas.painter.fillRect
        fill(times.area, QColor(theme.FLOOR))
        is_fine = times.px_per_s * _FINE_GRID_S >= _FINE_GRID_ROOM * self.unit
        for step_s, color in ((_FINE_GRID_S, theme.FINE_GRID), (1, theme.SECONDS_GRID))[not is_fine :]:
            numbers = range(math.ceil(scene.start_s / step_s), math.ceil(scene.end_s / step_s))
            times.grid(canvas, (number * step_s for number in numbers), color)
        for at, row in enumerate(scene.rows):
            for span in row.spans:
                if brush := ground_of(span, self.unit):
                    fill(self._row_band(at, span.time_s, min(span.end_s, self._present_s)).toRect(), brush)
            for event in sorted(row.events, key=lambda event: urgency(event.kind)):
                if event.kind in PRIORITIES:
                    band = self._row_band(at, event.time_s, min(event.end_s, self._present_s))
                    band.setTop(band.bottom() - 3 * self.unit)
                    fill(band.toRect(), tinted(color_of(event), 0.45))
                else:
                    fill(self._row_band(at, *lit_stretch(event)), tinted(theme.MARK, 0.28))
        if selected := self._station.view.selected:
            fill(times.band(*selected), tinted(theme.INK, 0.09))
        if not scene.is_kept:
            fill(times.area, hatching(self.unit))

    @property
    def _present_s(self) -> float:
        return self._station.case.history.present_s

    def _draw_labels(self, canvas: Canvas) -> None:
        if (scene := self.shown) is None:
            return
        area = self.times.area
        for at, row in enumerate(scene.rows):
            self._draw_name(canvas, row, self.baselines[at], is_chosen=at == scene.chosen)
            y = self.baselines[at] - self._pitch / 2 + 9 * self.unit
            label_spans(
                canvas, self.times, list(row.spans), y, 12 if self._pitch < _ROOMY_ROW * self.unit else 15
            )
        self._draw_events(canvas, scene)
        self._draw_scale_bar(canvas, scene)
        if self._station.moment_s < scene.end_s:
            self.times.upright(canvas, self._station.moment_s, theme.NOT_LIVE, 1.5)
        if scene.note:
            canvas.label(
                area.right(), area.bottom() - 14 * self.unit, scene.note, 14, theme.INK, LABEL_GROUND, RIGHT
            )
        if measured := self.measurement:
            self._draw_caliper(canvas, scene, measured)
        if veil := self._veil or (
            None if scene.is_kept else Veil("NOT KEPT", "The disk had no room for it.")
        ):
            draw_veil(canvas, area, veil)

    def _draw_name(self, canvas: Canvas, row: EegRow, y: float, *, is_chosen: bool) -> None:
        unit, right = self.unit, self.times.area.left() - 6 * self.unit
        size = min(19, 0.55 * self._pitch / unit + 2)
        size *= min(max((right - 22 * unit) / canvas.width_of(row.name or " ", size, bold=True), 0.62), 1)
        if row.is_lit:
            canvas.label(right, y, row.name, size, theme.BACKGROUND, row.color, RIGHT, bold=True, room=right)
        elif is_chosen and self._station.view.lead:
            canvas.label(right, y, row.name, size, row.color, theme.RAISED, RIGHT, bold=True, room=right)
        else:
            canvas.text(
                right - 0.55 * size * unit, y, row.name, size, row.color, RIGHT, room=right - 8 * unit
            )
        if row.shrink != 1:
            words = f"÷{row.shrink:g}" if row.unit == "µV" else "fitted"
            canvas.label(
                self.times.area.right() + 4 * unit, y, words, 13, theme.BACKGROUND, row.color, bold=True
            )

    def _draw_events(self, canvas: Canvas, scene: EegScene) -> None:
        """Their names stand above the traces, in the room up to the next. Those of one moment share it."""
        times, area = self.times, self.times.area
        events = sorted(
            {*scene.marks, *(event for row in scene.rows for event in row.events)},
            key=attrgetter("time_s", "side", "kind"),
        )
        for event in events:
            if event in scene.marks or event.kind in PRIORITIES:
                times.upright(canvas, event.time_s, color_of(event), 1.3, dashed=True)
        names = [
            wording.describe_event(each) if each.kind in PRIORITIES else wording.name_of(each)
            for each in events
        ]
        gap, y = 12 * self.unit, area.top() - 13 * self.unit
        lefts = [max(times.x(event.time_s), area.left()) for event in events]
        groups = [list(group) for _, group in groupby(range(len(events)), lambda at: round(lefts[at]))]
        free_from = area.left()
        for group, after in zip_longest(groups, groups[1:]):
            left, stop = lefts[group[0]], lefts[after[0]] if after else self.width()
            widths = [canvas.width_of(names[at], 16) + gap + 2 for at in group]
            if not after:  # the last may end at its line, where it cannot begin there
                left = max(min(left, stop - sum(widths)), free_from)
            share = min((stop - left) / sum(widths), 1)
            for at, width in zip(group, widths, strict=True):
                if (room := share * width - gap) > 40 * self.unit or share == 1:
                    free_from = left = (
                        left + canvas.text(left, y, names[at], 16, color_of(events[at]), room=room) + gap
                    )

    def _draw_scale_bar(self, canvas: Canvas, scene: EegScene) -> None:
        """Beside leads that are not shrunk, as far down as it can be."""
        (bar_uv, length), unit, area = self.scale_bar, self.unit, self.times.area
        shrunk = [y for y, row in zip(self.baselines, scene.rows, strict=True) if row.shrink != 1]
        bottoms = np.arange(area.bottom() - 44 * unit, area.top() + length, -10 * unit).tolist() or [
            area.bottom()
        ]
        free = (
            each for each in bottoms if not any(-54 * unit < each - y < length + 30 * unit for y in shrunk)
        )
        x, bottom = area.right() + SCALE_WIDTH * unit / 2, next(free, bottoms[0])
        fill, ink = canvas.painter.fillRect, QColor(theme.INK)
        fill(QRectF(x - 1.25 * unit, bottom - length, 2.5 * unit, length), ink)
        for y in (bottom, bottom - length):
            fill(QRectF(x - 6 * unit, y - unit / 2, 12 * unit, unit), ink)
        canvas.text(x, bottom + 15 * unit, f"{bar_uv:g}", 16, theme.INK, CENTER)
        canvas.text(x, bottom + 33 * unit, "µV", 15, align=CENTER)

    def _draw_caliper(self, canvas: Canvas, scene: EegScene, measured: Measurement) -> None:
        area, gain = self.times.area, self._gain(scene, scene.rows[measured.row])
        ends = (self.baselines[measured.row] + gain * value for value in (measured.low, measured.high))
        top, bottom = sorted(min(max(y, area.top()), area.bottom()) for y in ends)
        frame = self.times.band(measured.start_s, measured.end_s, top, max(bottom - top, 1))
        canvas.painter.setPen(canvas.pen(theme.INK, 1.3))
        canvas.painter.setBrush(tinted(theme.INK, 0.06))
        canvas.painter.drawRect(frame)
        y = (
            top - 20 * self.unit
            if top > area.top() + 36 * self.unit
            else min(bottom, area.center().y()) + 20 * self.unit
        )
        x = frame.center().x()
        canvas.label(x, y, measured.text, 18, theme.BACKGROUND, theme.INK, x / self.width(), bold=True)
