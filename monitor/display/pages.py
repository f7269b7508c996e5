"""The three pages. Each places its panels, and brings them up to date while it is the one in sight."""

from typing import Protocol

from PyQt6.QtCore import QRect
from PyQt6.QtWidgets import QWidget

from monitor.display.box import Box
from monitor.display.eeg_page import NAMES_WIDTH, SCALE_WIDTH, EegPage
from monitor.display.layout import WindowLayout
from monitor.display.stage import Stage
from monitor.display.trace import Trace
from monitor.display.trend_plot import TrendPlot
from monitor.view.scene import Scene
from monitor.view.station import Station
from monitor.view.status import Veil
from monitor.view.trends import shown_panels


class Page(Protocol):
    stages: list[Stage]

    def places(self, layout: WindowLayout) -> list[QRect]:
        """For its stages. Those that get none are hidden."""

    def show_scene(self, scene: Scene, veil: Veil | None) -> None:
        """Called when the moment or the view has changed."""

    def show_case(self) -> None:
        """Called for each frame."""


class SideStages:
    """The box, the trace and the trend strip of one lead of the pair."""

    def __init__(self, parent: QWidget, station: Station) -> None:
        self.box, self.trace, self.strip = (
            Box(parent),
            Trace(parent),
            TrendPlot(parent, station, is_strip=True),
        )
        self.trace.opened.connect(lambda: setattr(station.view, "page", "eeg"))


class WavesPage:
    def __init__(self, parent: QWidget, station: Station) -> None:
        self._station = station
        self.sides = [SideStages(parent, station) for _ in range(2)]
        self.stages: list[Stage] = [
            stage for side in self.sides for stage in (side.box, side.trace, side.strip)
        ]

    def places(self, layout: WindowLayout) -> list[QRect]:
        return [area for side in layout.sides for area in (side.box, side.trace, side.trend)]

    def show_scene(self, scene: Scene, veil: Veil | None) -> None:
        for side, shown in zip(self.sides, scene.leads, strict=False):
            side.box.show_scene(scene, shown, veil)
            side.trace.show_scene(scene, shown, is_veiled=veil is not None)

    def show_case(self) -> None:
        for side, lead in zip(self.sides, self._station.pair, strict=False):
            side.strip.show_trends([self._station.view.trend], [lead])


class ReadingPage:
    """The EEG, over a strip of the whole case."""

    def __init__(self, parent: QWidget, station: Station) -> None:
        self._station = station
        self.eeg, self.strip = EegPage(parent, station), TrendPlot(parent, station, is_strip=True)
        self.strip.margins = NAMES_WIDTH, SCALE_WIDTH
        self.stages: list[Stage] = [self.eeg, self.strip]

    def places(self, layout: WindowLayout) -> list[QRect]:
        return [layout.eeg, layout.eeg_strip]

    def show_scene(self, scene: Scene, veil: Veil | None) -> None:
        self.eeg.show_eeg(veil)

    def show_case(self) -> None:
        self.strip.show_trends(["aEEG"], self._station.pair)


class TrendsPage:
    def __init__(self, parent: QWidget, station: Station) -> None:
        self._station = station
        self.plot = TrendPlot(parent, station)
        self.stages: list[Stage] = [self.plot]

    def places(self, layout: WindowLayout) -> list[QRect]:
        return [layout.trends]

    def show_scene(self, scene: Scene, veil: Veil | None) -> None:
        self.plot.show_veil(veil)

    def show_case(self) -> None:
        self.plot.show_trends(shown_panels(self._station), self._station.pair)
