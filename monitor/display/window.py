"""The monitor's window: it lays out the panels, and hands each its part of every frame."""

from datetime import datetime
from functools import partial
from pathlib import Path

from platformdirs import user_pictures_path
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import (
    QCloseEvent,
    QColor,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QShortcut,
    QWheelEvent,
)
from PyQt6.QtWidgets import QWidget

from monitor.display.bars import AlarmBar, Footer, HeaderBar, TabBar
from monitor.display.box import draw_veil
from monitor.display.canvas import Canvas, CanvasPanel
from monitor.display.dialogs.cases import CasesDialog
from monitor.display.dialogs.dialog import Dialog
from monitor.display.dialogs.export import ExportDialog
from monitor.display.dialogs.help import HelpDialog
from monitor.display.dialogs.moments import BaselineDialog, JumpDialog, MarkDialog
from monitor.display.dialogs.panels import PanelsDialog
from monitor.display.dialogs.questions import ask_to_end, change_baseline
from monitor.display.dialogs.settings import SettingsDialog
from monitor.display.dialogs.source import SourceDialog
from monitor.display.event_list import EventList
from monitor.display.head import HeadPanel
from monitor.display.layout import DESIGN_SIZE, lay_out
from monitor.display.numbers import Explanation, Numbers, height_of
from monitor.display.pages import Page, ReadingPage, TrendsPage, WavesPage
from monitor.display.speaker import Speaker
from monitor.display.stage import Stage
from monitor.model.events import Alarm
from monitor.system.errors import InputError
from monitor.system.files import whole_file
from monitor.view import marking, navigation, theme, wording
from monitor.view.banners import compose_alarms
from monitor.view.head import compose_head
from monitor.view.keys import THIS_PAGE, Answers, Binding, Request, bindings
from monitor.view.numbers import compose_readout, toggle_explanation
from monitor.view.open_case import CaseMode
from monitor.view.page_keys import page_bindings
from monitor.view.scene import Scene, compose_scene
from monitor.view.station import Station
from monitor.view.status import MonitorStatus, compose_status

_SMALLEST_SIZE = (1024, 576)
_WHEEL_NOTCH = 120
_NOTCHES_A_PAGE = 10


class MonitorWindow(QWidget):
    def __init__(self, station: Station) -> None:
        super().__init__()
        self.station = station
        self.speaker = Speaker()
        self.status = compose_status(station)
        self.scene: Scene | None = None
        self._composed_from: object = None
        self._numbered_from: object = None
        self._placed_for: object = None
        self._unit, self._zoom_turned = 1.0, 0

        self.header, self.alarm_bar = HeaderBar(self), AlarmBar(self)
        self.tabs, self.footer = TabBar(self), Footer(self)
        self.numbers, self.head, self.event_list = Numbers(self), HeadPanel(self), EventList(self)
        self.waves, self.reading = WavesPage(self, station), ReadingPage(self, station)
        self.trends = TrendsPage(self, station)
        self.pages: dict[str, Page] = {"waves": self.waves, "eeg": self.reading, "trends": self.trends}
        self.explanation = Explanation(self)  # last, and so on top
        self._bind_mouse()
        self._bind_keys()
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(*_SMALLEST_SIZE)
        self.resize(*DESIGN_SIZE)
        self._place_panels()

    @property
    def keys(self) -> dict[str, list[Binding]]:
        """Those that work now, by topic."""
        of_page = self._page_keys[self.station.view.page] if self._is_open else []
        return self._keys[self.station.case.mode] | {THIS_PAGE: of_page}

    @property
    def _is_open(self) -> bool:
        return self.station.case.history.setup is not None

    def refresh(self, *, last_look: bool = False) -> None:
        """Bring every panel up to date. Those whose content has changed are drawn by the event loop."""
        station, before = self.station, self.station.case
        station.tick()
        if (case := station.case) is not before:
            self._forget_case()
        self._show_status(compose_status(station, last_look=last_look))
        lines, alarms = compose_alarms(station, has_speaker=not self.speaker.missing, last_look=last_look)
        self.alarm_bar.show_lines(lines)
        if station.annunciator.pause_left_s or not case.watchdog.unacknowledged:
            self.speaker.hush()
        if not (case.review or last_look) and (tone := case.watchdog.take_tone()):
            self.speaker.play(tone, station.preferences["volume_pct"])
        if self._is_open:
            self._show_case(alarms)
        else:
            self.scene = None
            self._place_panels()
        keys = self.keys
        self.tabs.show_page(station.view.page, keys[THIS_PAGE])
        general = [each for topic in keys if topic != THIS_PAGE for each in keys[topic]]
        self.footer.show_keys(general, station.message)

    def press(self, key: str) -> None:
        for binding in (each for topic in self.keys.values() for each in topic if key in each.actions):
            try:
                binding.actions[key]()
            except InputError as error:
                self.station.say(str(error))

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

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """A patient's case ends only when that is confirmed, and the window then stays, in standby."""
        if event is not None and self.station.is_at_stake:
            event.ignore()
            self._end_case()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        self._place_panels()
        if self.scene is not None and self._is_open:
            self._show_page(self.scene, is_new=True)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        """Through time, or with Ctrl in and out."""
        if event is None or not (turned := event.angleDelta().y() or event.angleDelta().x()):
            return
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self._zoom_turned += turned  # a touchpad turns by a little at a time
            if abs(self._zoom_turned) >= _WHEEL_NOTCH:
                navigation.zoom(self.station, -1 if self._zoom_turned > 0 else 1)
                self._zoom_turned = 0
        else:
            navigation.turn(self.station, -turned / _WHEEL_NOTCH / _NOTCHES_A_PAGE)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.BACKGROUND))
            if self.status.not_live and not self.station.case.review:
                painter.setPen(Canvas(painter, self._unit).pen(theme.NOT_LIVE, 8))
                painter.drawRect(self.rect())
            if self.scene is None and self.status.veil:
                draw_veil(Canvas(painter, self._unit), QRectF(self.rect()), self.status.veil)

    def _bind_mouse(self) -> None:
        station = self.station
        self.event_list.chosen.connect(station.open_event)
        self.event_list.filtered.connect(partial(setattr, station.view, "event_filter"))
        self.alarm_bar.opened.connect(station.open_alarm)
        self.alarm_bar.acknowledged.connect(station.acknowledge)
        self.head.chosen.connect(station.show_pair_of)
        for asked in (self.numbers.asked_why, self.explanation.dismissed):
            asked.connect(partial(toggle_explanation, station))
        for bar in (self.tabs, self.footer, self.alarm_bar, self.event_list):
            bar.pressed.connect(self.press)

    def _forget_case(self) -> None:
        """Nothing that was begun for one patient may be done to the next."""
        self.scene = None
        self.speaker.hush()
        for dialog in self.findChildren(Dialog):
            if dialog.is_of_case:
                dialog.reject()

    def _end_case(self) -> None:
        station, end = self.station, partial(self.station.switch_to, None)
        if not station.is_leaving:
            ask_to_end(self, station, end) if station.case.is_running and self._is_open else end()

    def _undo(self) -> None:
        if marking.baseline_came_last(self.station):
            change_baseline(self, self.station, partial(marking.undo_baseline, self.station))
        else:
            marking.undo(self.station)

    def _bind_keys(self) -> None:
        station, full = self.station, Qt.WindowState.WindowFullScreen
        answers: Answers = {  # no dialog holds up the frames or the alarms
            Request.MARK: lambda: MarkDialog(self, station).open(),
            Request.EDIT: lambda: MarkDialog(self, station, marking.mark_to_edit(station)).open(),
            Request.UNDO: self._undo,
            Request.BASELINE: lambda: change_baseline(self, station, partial(marking.set_baseline, station)),
            Request.BASELINES: lambda: BaselineDialog(self, station).open(),
            Request.END: self._end_case,
            Request.CASES: lambda: CasesDialog(self, station).open(),
            Request.TIME: lambda: JumpDialog(self, station).open(),
            Request.SETTINGS: lambda: SettingsDialog(self, station).open(),
            Request.SOURCE: lambda: SourceDialog(self, station).open(),
            Request.PANELS: lambda: PanelsDialog(self, station).open(),
            Request.EXPORT: lambda: ExportDialog(self, station).open() if self._is_open else None,
            Request.HELP: lambda: HelpDialog(self, station, self.keys).open(),
            Request.FULL_SCREEN: lambda: self.setWindowState(self.windowState() ^ full),
            Request.LEAVE_FULL_SCREEN: lambda: self.setWindowState(self.windowState() & ~full),
            Request.PICTURE: self.save_dated_picture,
            Request.CLOSE: self.close,
        }
        self._keys = {mode: bindings(station, answers, mode) for mode in CaseMode}
        self._page_keys = {page: page_bindings(station, answers, page) for page in self.pages}
        every = [
            each
            for topics in (*self._keys.values(), self._page_keys)
            for keys in topics.values()
            for each in keys
        ]
        for key, repeats in {key: each.repeats for each in every for key in each.actions}.items():
            shortcut = QShortcut(QKeySequence(key), self)
            shortcut.setAutoRepeat(repeats)  # a held key sets one mark
            shortcut.activated.connect(partial(self.press, key))

    def _place_panels(self) -> bool:
        """Whether anything has moved."""
        view, scene, readout = self.station.view, self.scene, self.numbers.readout
        has_head = scene is not None and len(self.head.head.dots) > len(scene.leads)
        sides = len(scene.leads) if scene and view.page == "waves" else 0
        asked = self.width(), self.height(), sides, height_of(readout, is_tight=has_head), has_head
        explains = scene is not None and view.explains_depth and readout.depth is not None
        if self._placed_for == (placed_for := (asked, view.page, scene is None, explains)):
            return False
        self._placed_for, layout = placed_for, lay_out(*asked)
        self._unit = layout.unit
        places = {self.header: layout.header, self.alarm_bar: layout.alarms, self.footer: layout.footer}
        if scene is not None:
            page = self.pages[view.page]
            places |= {self.tabs: layout.tabs, self.numbers: layout.numbers, self.event_list: layout.events}
            places |= dict(zip(page.stages, page.places(layout), strict=False))
            places |= {self.head: layout.head} if has_head else {}
            places |= {self.explanation: layout.explanation} if explains else {}
        for panel in (child for child in self.children() if isinstance(child, CanvasPanel | Stage)):
            if panel in places:
                panel.unit = layout.unit
                panel.setGeometry(places[panel])
            panel.setVisible(panel in places)
        self.update()
        return True

    def _show_status(self, status: MonitorStatus) -> None:
        before, self.status = self.status, status
        if bool(before.not_live) != bool(status.not_live) or (
            self.scene is None and before.veil != status.veil
        ):
            self.update()
        title = " – ".join(filter(None, ["Glassbox", status.case, status.source]))
        self.setWindowTitle(wording.one_line(title).replace("[*]", "[*][*]"))  # Qt's own mark stays text
        self.header.show_status(status)

    def _show_case(self, alarms: tuple[Alarm, ...]) -> None:
        station, case, view, status = self.station, self.station.case, self.station.view, self.status
        stalled, at_present = status.veil is not None, status.not_live is None
        # A held picture is composed again each second, for a flag that rises later can reach back into it.
        seconds = min(track.length_s for track in case.history.leads.values()), int(case.history.present_s)
        standing = case, seconds, station.revision, status.veil, at_present, alarms, case.watchdog.over
        basis = standing, station.moment_s, vars(view).copy()
        if is_new := basis != self._composed_from or self.scene is None:
            self._composed_from = basis
            self.scene = compose_scene(station, at_present=at_present, stalled=stalled)
        assert self.scene is not None
        # The numbers change with each second's trends, and within half a second of a lead's loss.
        numbered_from = standing, int(2 * station.moment_s), station.pair, view.explains_depth
        if numbered_from != self._numbered_from:
            self._numbered_from = numbered_from
            self.numbers.show_readout(compose_readout(station, self.scene, alarms, stalled=stalled))
            self.head.show_head(compose_head(station, alarms, stalled=stalled))
        self._show_page(self.scene, is_new=self._place_panels() or is_new)
        if depth := self.numbers.readout.depth:
            self.explanation.show_depth(depth)
        held_s = None if view.held_s is None else self.scene.time_s
        self.event_list.show_events(station.listed_events, view.event_filter, held_s, station.chosen_event)

    def _show_page(self, scene: Scene, *, is_new: bool) -> None:
        page = self.pages[self.station.view.page]
        if is_new:
            page.show_scene(scene, self.status.veil)
        page.show_case()
