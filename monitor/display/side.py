"""The three panels of one side: its box, its trace and its trend strip."""

from dataclasses import replace

from PyQt6.QtWidgets import QWidget

from monitor.display.box import Box
from monitor.display.layout import SideLayout
from monitor.display.scene import TRACE_S, Scene
from monitor.display.standing import Veil
from monitor.display.station import Station
from monitor.display.trace import Trace
from monitor.display.trend_strip import TrendStrip
from monitor.history.overview import Columns
from monitor.history.store import starting_between
from monitor.pipeline.findings import Event
from monitor.preferences import TREND_VIEWS

_STRIP_STEPS = (
    600  # a strip is charted anew when the case has grown by about a pixel, or by a second if that is more
)


class SidePanels:
    def __init__(self, parent: QWidget, station: Station, index: int) -> None:
        self._station, self._index = station, index
        self.box, self.trace, self.strip = Box(parent, index), Trace(parent, index), TrendStrip(parent)
        self.strip.sought.connect(station.seek)

    def place(self, layout: SideLayout | None, unit: float) -> None:
        """Hide them if they have no place."""
        if layout is not None:
            self.box.unit = unit
            self.trace.set_unit(unit)
            self.strip.set_unit(unit)
            self.box.setGeometry(layout.box)
            self.trace.setGeometry(layout.trace)
            self.strip.setGeometry(layout.trend)
        for panel in (self.box, self.trace, self.strip):
            panel.setVisible(layout is not None)

    def show_scene(self, scene: Scene, veil: Veil | None) -> None:
        companions = self._station.feed.companions
        spikes = (
            starting_between(companions.spikes, scene.time_s - TRACE_S, scene.time_s) if companions else ()
        )
        self.box.show_scene(scene, veil)
        self.trace.show_scene(scene, veil is not None, tuple(filter(self._is_own, spikes)))
        self.strip.show_stretch(None if scene.at_present else (scene.time_s - scene.span_s, scene.time_s))

    def show_case(self) -> None:
        station, history = self._station, self._station.feed.history
        assert history.setup is not None
        length_s = (history.setup.info.duration_s or 0) if station.feed.review else 0
        length_s = max(length_s, history.present_s)
        grown = history.present_s // max(2 ** (int(length_s) // _STRIP_STEPS).bit_length() / 2, 1)
        version = (history, grown, len(station.events), history.ended)
        self.strip.show_case(station.view.trend, version, length_s, self._columns, self._events)

    def _columns(self) -> Columns:
        feed = self._station.feed
        if feed.companions is not None and self._station.view.trend not in TREND_VIEWS:
            return feed.companions.columns[self._index]
        return feed.history.leads[self._index].overview.columns()

    def _events(self) -> list[Event]:
        present_s = self._station.feed.history.present_s
        own = filter(self._is_own, self._station.events)
        return [event if event.end_s <= present_s else replace(event, end_s=present_s) for event in own]

    def _is_own(self, event: Event) -> bool:
        setup = self._station.feed.history.setup
        return setup is not None and event.side in ("", setup.montage.leads[self._index].side)
