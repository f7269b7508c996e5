"""The three panels of one side: its box, its trace and its trend strip."""

from dataclasses import replace

from PyQt6.QtWidgets import QWidget

from monitor.display.box import Box
from monitor.display.layout import SideLayout
from monitor.display.trace import Trace
from monitor.display.trend_strip import TrendStrip
from monitor.view.preferences import TREND_VIEWS
from monitor.view.scene import Scene
from monitor.view.station import Station
from monitor.view.status import Veil

_STRIP_PIXELS = 1000  # a strip is charted anew when the case has grown by a pixel, and at least by a second


class SidePanels:
    def __init__(self, parent: QWidget, station: Station, index: int) -> None:
        self._station, self._index = station, index
        self._charted: object = None
        self._charted_until_s = 0
        self.box, self.trace, self.strip = Box(parent, index), Trace(parent, index), TrendStrip(parent)
        self.strip.sought.connect(station.seek)

    def place(self, layout: SideLayout | None, unit: float) -> None:
        """Hide them if they have no place."""
        self._charted = None
        if layout is not None:
            self.box.unit = self.trace.unit = unit
            self.strip.set_unit(unit)
            self.box.setGeometry(layout.box)
            self.trace.setGeometry(layout.trace)
            self.strip.setGeometry(layout.trend)
        for panel in (self.box, self.trace, self.strip):
            panel.setVisible(layout is not None)

    def show_scene(self, scene: Scene, veil: Veil | None) -> None:
        self.box.show_scene(scene, veil)
        self.trace.show_scene(scene, veil)
        self.strip.show_stretch(None if scene.at_present else (scene.time_s - scene.span_s, scene.time_s))

    def show_case(self) -> None:
        feed, trend, events = self._station.feed, self._station.view.trend, self._station.events
        history = feed.history
        assert history.setup is not None
        overview, present_s = history.leads[self._index].overview, history.present_s
        length_s = max(present_s, (history.setup.info.duration_s or 0) if feed.review else 0)
        charted = (history, trend, len(events), history.ended)
        if charted == self._charted and overview.seconds - self._charted_until_s <= length_s / _STRIP_PIXELS:
            return
        self._charted, self._charted_until_s = charted, overview.seconds
        if feed.companions is not None and trend not in TREND_VIEWS:
            columns = feed.companions.columns[self._index]
        else:
            columns = overview.columns()
        sides = ("", history.setup.montage.pair[self._index].side)
        own = [
            each if each.end_s <= present_s else replace(each, end_s=present_s)
            for each in events
            if each.side in sides
        ]
        self.strip.show_case(trend, columns, own, length_s)
