"""The monitor's window: it lays out the panels, and hands each its part of every frame."""

import math
from datetime import datetime
from pathlib import Path

from platformdirs import user_pictures_path
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QKeySequence, QPainter, QPaintEvent, QResizeEvent, QShortcut, QWheelEvent
from PyQt6.QtWidgets import QWidget

from monitor.display.alarm_bar import AlarmBar
from monitor.display.box import draw_veil_text
from monitor.display.canvas import Canvas
from monitor.display.event_list import EventList
from monitor.display.footer import Footer
from monitor.display.header import HeaderBar
from monitor.display.layout import DESIGN_SIZE, lay_out
from monitor.display.numbers import Numbers
from monitor.display.side import SidePanels
from monitor.display.speaker import Speaker
from monitor.system.errors import InputError
from monitor.system.files import whole_file
from monitor.view import theme, wording
from monitor.view.keys import bindings
from monitor.view.scene import Scene, compose_scene
from monitor.view.station import Station
from monitor.view.status import MonitorStatus, compose_standing
from monitor.view.tones import Annunciator

_SMALLEST_SIZE = (1024, 576)
_WHEEL_SPANS = 1 / 20 / 120  # a notch of the wheel, which counts 120, is a twentieth of the box


class MonitorWindow(QWidget):
    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station
        self.speaker = Speaker(station.preferences["volume_pct"])
        self.annunciator = Annunciator(self.speaker.play, self.speaker.hush, station.clock)
        self.standing = compose_standing(station.feed, station.view)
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
        station, feed = self.station, self.station.feed
        station.tick()
        setup = feed.history.setup
        if self._side_count != (count := len(setup.montage.pair) if setup else 0):
            self._side_count = count
            self._place_panels()
        self._show_standing(compose_standing(feed, station.view, last_look=last_look), last_look)
        if setup is not None:
            self._show_case()
        buttons = [(next(iter(each.actions)), each.caption()) for each in self._buttons if each.caption]
        self.footer.show_keys(buttons, station.message)

    def save_picture(self, path: Path) -> None:
        with whole_file(path) as draft:
            draft.touch()  # Qt would not say why it cannot write
            if not self.grab().save(str(draft), "PNG"):
                raise OSError("the disk did not take it")

    def save_dated_picture(self) -> None:
        output, pictures = self.station.feed.plan.output, user_pictures_path()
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

    def toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def escape(self) -> None:
        if self.station.view.held_s is not None and not self.station.feed.review:
            self.station.go_to_end()
        elif self.isFullScreen():
            self.toggle_full_screen()

    # The dialogs load when they are first asked for. None of them holds up the frames or the alarms.
    def ask_for_mark(self) -> None:
        from monitor.display.dialogs.mark import MarkDialog

        MarkDialog(self).open()

    def ask_for_time(self) -> None:
        from monitor.display.dialogs.jump import JumpDialog

        JumpDialog(self).open()

    def ask_for_settings(self) -> None:
        from monitor.display.dialogs.settings import SettingsDialog

        SettingsDialog(self).open()

    def ask_for_source(self) -> None:
        from monitor.display.dialogs.source import SourceDialog

        SourceDialog(self).open()

    def show_help(self) -> None:
        from monitor.display.dialogs.help import HelpDialog

        HelpDialog(self, bindings(self)).open()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._place_panels()

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event is not None and event.angleDelta().y():
            self.station.step(-event.angleDelta().y() * _WHEEL_SPANS * self.station.view.span_s)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
            if self.standing.not_live and not self.station.feed.review:
                painter.setPen(Canvas(painter, self._unit).pen(theme.NOT_LIVE, 8))
                painter.drawRect(self.rect())
            if self._side_count == 0 and self.standing.veil:
                draw_veil_text(Canvas(painter, self._unit), QRectF(self.rect()), self.standing.veil)

    def _bind_keys(self) -> None:
        every = [binding for topic in bindings(self).values() for binding in topic]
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

    def _show_standing(self, standing: MonitorStatus, last_look: bool) -> None:
        before, self.standing = self.standing, standing
        if bool(before.not_live) != bool(standing.not_live) or (
            self._side_count == 0 and before.veil != standing.veil
        ):
            self.update()
        self.setWindowTitle(wording.one_line(f"Glassbox – {standing.source}"))
        self.header.show_standing(standing)
        sounding = standing.alarms_live and not last_look and not self.station.feed.catching_up
        self.annunciator.attend(standing.alarms if sounding else ())
        pause_s = math.ceil(self.annunciator.pause_left_s)
        audio = (
            f"paused {wording.duration(pause_s)}"
            if pause_s
            else "no device"
            if self.speaker.missing
            else None
        )
        self.alarm_bar.show_standing(standing, audio, 0 if last_look else self.station.clock())

    def _show_case(self) -> None:
        station, feed, view, standing = self.station, self.station.feed, self.station.view, self.standing
        sides, at_present = self.sides[: self._side_count], standing.not_live is None
        # A held picture is composed again each second, for a flag that rises later can reach back into it.
        basis = (
            feed,
            station.moment_s,
            int(feed.history.present_s),
            view.span_s,
            view.scale_uv,
            at_present,
            standing.veil,
            feed.companions and feed.companions.done,
        )
        if basis != self._composed_from or self.scene is None:
            self._composed_from = basis
            self.scene = compose_scene(feed, view, at_present=at_present, stalled=standing.veil is not None)
            for side in sides:
                side.show_scene(self.scene, standing.veil)
        for side in sides:
            side.show_case()
        # Only the alarms of the moment that is shown may color its numbers.
        alarms = standing.alarms if at_present or not standing.alarms_live else ()
        self.numbers.show_scene(self.scene, alarms, dimmed=not at_present and not feed.review)
        self.event_list.show_events(station.events, None if view.held_s is None else self.scene.time_s)
