"""The monitor's window: it lays out the panels, and hands each its part of every frame."""

from datetime import datetime
from pathlib import Path

from platformdirs import user_pictures_path
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QKeySequence, QPainter, QPaintEvent, QResizeEvent, QShortcut, QWheelEvent
from PyQt6.QtWidgets import QWidget

from monitor.display.bars import AlarmBar, Footer, HeaderBar
from monitor.display.box import Box, draw_veil_text
from monitor.display.canvas import Canvas
from monitor.display.dialogs.help import HelpDialog
from monitor.display.dialogs.moments import JumpDialog, MarkDialog
from monitor.display.dialogs.settings import SettingsDialog
from monitor.display.dialogs.source import SourceDialog
from monitor.display.event_list import EventList
from monitor.display.layout import DESIGN_SIZE, SideLayout, lay_out
from monitor.display.numbers import Numbers
from monitor.display.speaker import Speaker
from monitor.display.trace import Trace
from monitor.display.trend_strip import TrendStrip
from monitor.model.events import Alarm
from monitor.system.errors import InputError
from monitor.system.files import whole_file
from monitor.view import theme, wording
from monitor.view.banners import compose_alarms
from monitor.view.keys import Answers, Binding, Request, bindings
from monitor.view.numbers import compose_cells
from monitor.view.scene import Scene, compose_scene
from monitor.view.station import Station
from monitor.view.status import MonitorStatus, Veil, compose_status

_STRIP_PIXELS = 1000  # a strip is charted anew when the case has grown by a pixel, and at least by a second

_SMALLEST_SIZE = (1024, 576)
_WHEEL_SPANS = 1 / 20 / 120  # a notch of the wheel, which counts 120, is a twentieth of the box


class SidePanels:
    """The box, the trace and the trend strip of one lead of the pair."""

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
        station, history = self._station, self._station.case.history
        seconds, whole_s = history.leads[self._index].overview.seconds, station.length_s
        charted = (history, station.view.trend, len(station.events), history.ended)
        if charted != self._charted or seconds - self._charted_until_s > whole_s / _STRIP_PIXELS:
            self._charted, self._charted_until_s = charted, seconds
            self.strip.show_case(station.view.trend, *station.charted(self._index), whole_s)


class MonitorWindow(QWidget):
    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station
        self.speaker = Speaker()
        self.status = compose_status(station)
        self.scene: Scene | None = None
        self._composed_from: object = None
        self._side_count = 0
        self._unit = 1.0

        self.header, self.alarm_bar, self.footer = HeaderBar(self), AlarmBar(self), Footer(self)
        self.numbers, self.event_list = Numbers(self), EventList(self)
        self.sides = [SidePanels(self, station, index) for index in range(2)]
        self.event_list.chosen.connect(station.go_to_event)
        self._bind_keys()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(*_SMALLEST_SIZE)
        self.resize(*DESIGN_SIZE)
        self._place_panels()

    def refresh(self, *, last_look: bool = False) -> None:
        """Bring every panel up to date. Those whose content has changed are drawn by the event loop."""
        station, case = self.station, self.station.case
        station.tick()
        setup = case.history.setup
        if self._side_count != (count := len(setup.montage.pair) if setup else 0):
            self._side_count = count
            self._place_panels()
        self._show_status(compose_status(station, last_look=last_look))
        lines, alarms = compose_alarms(station, has_speaker=not self.speaker.missing, last_look=last_look)
        self.alarm_bar.show_lines(lines)
        if station.annunciator.pause_left_s:
            self.speaker.hush()
        if not (case.review or last_look) and (tone := case.watchdog.take_tone()):
            self.speaker.play(tone, station.preferences["volume_pct"])
        if setup is not None:
            self._show_case(alarms)
        buttons = [(next(iter(each.actions)), each.caption()) for each in self._buttons if each.caption]
        self.footer.show_keys(buttons, station.message)

    def save_picture(self, path: Path) -> None:
        with whole_file(path) as draft:
            draft.touch()  # Qt would not say why it cannot write
            if not self.grab().save(str(draft), "PNG"):
                raise OSError("the disk did not take it")

    def save_dated_picture(self) -> None:
        output, pictures = self.station.case.plan.output, user_pictures_path()
        usual_folder = pictures if pictures.is_dir() else Path.cwd()
        now = datetime.now()
        name = f"glassbox-{now:%Y-%m-%d_%H-%M-%S}-{now.microsecond // 1000:03}.png"
        path = (output.folder if output else usual_folder) / name
        try:
            self.save_picture(path)
        except InputError as error:
            self.station.say(str(error))
        else:
            self.station.say(f"Saved {path}")

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._place_panels()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None and event.angleDelta().y():
            self.station.step(-event.angleDelta().y() * _WHEEL_SPANS * self.station.view.span_s)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
            if self.status.not_live and not self.station.case.review:
                painter.setPen(Canvas(painter, self._unit).pen(theme.NOT_LIVE, 8))
                painter.drawRect(self.rect())
            if self._side_count == 0 and self.status.veil:
                draw_veil_text(Canvas(painter, self._unit), QRectF(self.rect()), self.status.veil)

    def _bind_keys(self) -> None:
        station, full = self.station, Qt.WindowState.WindowFullScreen
        answers: Answers = {  # no dialog holds up the frames or the alarms
            Request.MARK: lambda: MarkDialog(self, station).open(),
            Request.TIME: lambda: JumpDialog(self, station).open(),
            Request.SETTINGS: lambda: SettingsDialog(self, station).open(),
            Request.SOURCE: lambda: SourceDialog(self, station).open(),
            Request.HELP: lambda: HelpDialog(self, station, self.keys).open(),
            Request.FULL_SCREEN: lambda: self.setWindowState(self.windowState() ^ full),
            Request.LEAVE_FULL_SCREEN: lambda: self.setWindowState(self.windowState() & ~full),
            Request.PICTURE: self.save_dated_picture,
            Request.CLOSE: self.close,
        }
        self.keys: dict[str, list[Binding]] = bindings(station, answers)
        every = [binding for topic in self.keys.values() for binding in topic]
        self._buttons = [binding for binding in every if binding.caption]
        actions = {key: action for binding in every for key, action in binding.actions.items()}
        for key, action in actions.items():
            shortcut = QShortcut(QKeySequence(key), self)
            shortcut.setAutoRepeat(key in ("Left", "Right", "PgUp", "PgDown"))  # a held key sets one mark
            shortcut.activated.connect(action)
        self.footer.pressed.connect(lambda key: actions[key]())

    def _place_panels(self) -> None:
        layout = lay_out(self.width(), self.height(), self._side_count)
        self._unit = layout.unit
        panels = (self.header, self.alarm_bar, self.numbers, self.event_list, self.footer)
        areas = (layout.header, layout.alarms, layout.numbers, layout.events, layout.footer)
        for panel, area in zip(panels, areas, strict=True):
            panel.unit = layout.unit
            panel.setGeometry(area)
        for panel in (self.numbers, self.event_list):
            panel.setVisible(self._side_count > 0)
        for index, side in enumerate(self.sides):
            side.place(layout.sides[index] if index < self._side_count else None, layout.unit)
        self.update()

    def _show_status(self, status: MonitorStatus) -> None:
        before, self.status = self.status, status
        if bool(before.not_live) != bool(status.not_live) or (
            self._side_count == 0 and before.veil != status.veil
        ):
            self.update()
        self.setWindowTitle(wording.one_line(f"Glassbox – {status.source}"))
        self.header.show_status(status)

    def _show_case(self, alarms: tuple[Alarm, ...]) -> None:
        station, case, view, status = self.station, self.station.case, self.station.view, self.status
        sides, at_present = self.sides[: self._side_count], status.not_live is None
        # A held picture is composed again each second, for a flag that rises later can reach back into it.
        basis = (
            case,
            station.moment_s,
            int(case.history.present_s),
            view.span_s,
            view.scale_uv,
            at_present,
            status.veil,
            case.companions and case.companions.done,
        )
        if basis != self._composed_from or self.scene is None:
            self._composed_from = basis
            self.scene = compose_scene(case, view, at_present=at_present, stalled=status.veil is not None)
            for side in sides:
                side.show_scene(self.scene, status.veil)
        for side in sides:
            side.show_case()
        self.numbers.show_cells(compose_cells(self.scene, alarms), dimmed=not at_present and not case.review)
        self.event_list.show_events(station.events, None if view.held_s is None else self.scene.time_s)
