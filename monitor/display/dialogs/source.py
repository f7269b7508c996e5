"""Picks a stream, a port, a file or a scenario, and its channels. The present case goes on until Start."""

from collections.abc import Callable
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QTabWidget, QWidget

from monitor.display.dialogs.dialog import Dialog
from monitor.display.dialogs.source_pages import FilePage, Page, PortPage, ScenarioPage, StreamPage, number_in
from monitor.display.window import MonitorWindow
from monitor.model.settings import UNITS, Plan, SourceOptions
from monitor.model.stream import SourceInfo
from monitor.montage.choose import choose_montage
from monitor.montage.leads import Montage
from monitor.system.errors import InputError
from monitor.view.probe import SourceProbe, find_streams, read_info
from monitor.view.wording import one_line

_POLL_MS = 50


class SourceDialog(Dialog):
    def __init__(self, window: MonitorWindow) -> None:
        super().__init__(window, "Source", 900)
        station = window.station
        self._station = station
        self._asked: tuple[str, SourceOptions] | None = None
        self._fields_for = ""  # the source that the sides, rate and scale were filled in for
        self._info: SourceInfo | None = None  # of what was asked for
        self._errand: tuple[SourceProbe, Callable[[Any], None]] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look_at_errand)

        options = station.feed.plan.options
        self.streams, self.ports = StreamPage(options), PortPage(options)
        self.files, self.scenarios = FilePage(), ScenarioPage()
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        pages = {
            "Stream": self.streams,
            "Serial port": self.ports,
            "File": self.files,
            "Scenario": self.scenarios,
        }
        for title, page in pages.items():
            self.tabs.addTab(page, title)
            page.changed.connect(self._forget)
            page.chosen.connect(self._read_channels)
        self.tabs.setMinimumHeight(round(300 * self.unit))
        self.column.addWidget(self.tabs)
        self.column.addLayout(self._make_fields())
        self.record = QCheckBox("Record this source")
        self.status = self.label(wrap=True)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status.setMinimumHeight(round(84 * self.unit))
        for widget in (self.record, self.status, self.label("Starting ends the present case.", muted=True)):
            self.column.addWidget(widget)
        self.start = self.add_buttons("Start")

        scheme = station.feed.plan.source.partition(":")[0]
        self.tabs.setCurrentWidget(
            {"lsl": self.streams, "serial": self.ports, "sim": self.scenarios}.get(scheme, self.files)
        )
        self.tabs.currentChanged.connect(self._turn_page)
        self.streams.search.connect(self._search)
        self._turn_page()

    @property
    def page(self) -> Page:
        page = self.tabs.currentWidget()
        assert isinstance(page, Page)
        return page

    def accept(self) -> None:
        self._read_channels()  # a field may have been changed and not left yet
        if self._asked is None or not self.start.isEnabled():
            return
        self._end_errand()
        source, options = self._asked
        left, right = self._sides()
        record = self.record.isChecked()
        self._station.switch_to(Plan(source=source, left=left, right=right, options=options, record=record))
        self._window.annunciator.end_pause()  # it was meant for another patient
        super().accept()

    def done(self, result: int) -> None:
        self._end_errand()
        for widget in (self.files, self.rate, self.scale):
            widget.blockSignals(True)  # losing the focus must start no errand
        super().done(result)

    def _make_fields(self) -> QGridLayout:
        self.left, self.right, self.unit_choice = QComboBox(), QComboBox(), QComboBox()
        self.rate, self.scale = QLineEdit(), QLineEdit()
        for side, example in ((self.left, "F3-P3"), (self.right, "F4-P4")):
            side.setEditable(True)
            side.setLineEdit(text := QLineEdit())
            text.setPlaceholderText(f"by the labels; or pick one, or type {example}")
            side.currentTextChanged.connect(self._check_sides)
        self.unit_choice.addItems(("as the source says", *UNITS))
        self.unit_choice.activated.connect(self._options_changed)
        for field in (self.rate, self.scale):
            field.setPlaceholderText("as the source says")
            field.editingFinished.connect(self._options_changed)
        grid = QGridLayout()
        grid.setHorizontalSpacing(round(14 * self.unit))
        rows: list[dict[str, QWidget]] = [
            {"Left channel": self.left, "Right channel": self.right},
            {
                "Rate, Hz (--rate)": self.rate,
                "Unit (--unit)": self.unit_choice,
                "or µV to a count (--scale)": self.scale,
            },
        ]
        for row, fields in enumerate(rows):
            columns = 6 // len(fields)
            for place, (caption, widget) in enumerate(fields.items()):
                grid.addWidget(self.label(caption, muted=True), 2 * row, place * columns, 1, columns)
                grid.addWidget(widget, 2 * row + 1, place * columns, 1, columns)
        for column in range(6):
            grid.setColumnStretch(column, 1)
        return grid

    def _options(self) -> SourceOptions:
        return SourceOptions(
            rate_hz=number_in(self.rate, "The rate"),
            unit=self.unit_choice.currentText() if self.unit_choice.currentIndex() else None,
            scale_uv=number_in(self.scale, "The size of a count"),
            **self.page.options(),
        )

    def _sides(self) -> tuple[str | None, str | None]:
        return self.left.currentText().strip() or None, self.right.currentText().strip() or None

    def _turn_page(self) -> None:
        self._forget()
        self._clear_fields()
        self.record.setChecked(self.page in (self.streams, self.ports))
        if self.page is self.streams:
            self._search()
        elif self.page is not self.ports:
            self._read_channels()

    def _clear_fields(self) -> None:
        """Sides, a rate or a scale that were meant for one source never carry over to another."""
        self._fields_for = ""
        for field in (self.left, self.right, self.rate, self.scale):
            field.clear()
        self.unit_choice.setCurrentIndex(0)

    def _options_changed(self) -> None:
        if self._fields_for and self._fields_for == self.page.source():
            self._read_channels()

    def _forget(self) -> None:
        self._end_errand()
        self._asked = self._info = None
        self._tell(self.page.hint)

    def _tell(self, text: str, ready: bool = False) -> None:
        self.status.setText(one_line(text))
        self.start.setEnabled(ready)

    def _search(self) -> None:
        def show(listings: list[Any]) -> None:
            self.streams.show_streams(listings)
            self._tell(
                "Pick a stream." if listings else "No stream was found. Start the program that sends it."
            )

        self.streams.list.clear()
        self._forget()
        self._send("Searching…", show, find_streams, SourceOptions(**self.streams.options()))

    def _read_channels(self) -> None:
        if self._fields_for not in ("", self.page.source()):
            self._forget()
            self._clear_fields()
        self._fields_for = self.page.source()
        try:
            asked = self.page.source(), self._options()
        except InputError as error:
            self._forget()
            self._tell(str(error))
            return
        if asked == self._asked and (self._errand or self.start.isEnabled() or self._info):
            return
        self._forget()
        if not asked[0]:
            return
        self._asked, feed = asked, self._station.feed
        if self.page is self.ports and asked[0] == feed.plan.source and not feed.over:
            self._tell("This port is being monitored. Start opens it anew with these choices.", ready=True)
        else:
            self._send("Reading its channels…", self._show_channels, read_info, *asked)

    def _show_channels(self, info: SourceInfo) -> None:
        labels = [channel.label for channel in sorted(info.channels, key=lambda channel: not channel.is_eeg)]
        for side in (self.left, self.right):
            typed = side.currentText()
            side.clear()
            side.addItems(["", *labels])
            side.setEditText(typed)
        self._info = info
        self._check_sides()

    def _check_sides(self) -> None:
        if self._info is None:
            return
        try:
            montage = choose_montage(self._info, *self._sides())
        except InputError as error:
            self._tell(str(error))
        else:
            self._tell(" ".join((describe_montage(montage), *self._info.notes)), ready=True)

    def _send(
        self, doing: str, then: Callable[[Any], None], job: Callable[..., Any], *arguments: Any
    ) -> None:
        self._tell(doing)
        self._errand = SourceProbe(job, *arguments), then
        self._timer.start(_POLL_MS)

    def _look_at_errand(self) -> None:
        if self._errand is None:
            return
        errand, then = self._errand
        if not errand.poll():
            if errand.waiting_for:
                self._tell(errand.waiting_for)
            return
        self._end_errand()
        if errand.problem:
            self._tell(errand.problem)
        else:
            then(errand.answer)

    def _end_errand(self) -> None:
        self._timer.stop()
        if self._errand is not None:
            self._errand[0].close()
            self._errand = None


def describe_montage(montage: Montage) -> str:
    leads = range(len(montage.pair))
    if montage.sides_confirmed:
        named = ", ".join(f"{montage.title(index)} {montage.pair[index].name}" for index in leads)
        return f"Ready: {named}, at {montage.rate_hz:.5g} Hz."
    named = " and ".join(map(montage.title, leads))
    return f"Ready: {named}, at {montage.rate_hz:.5g} Hz, sides unconfirmed. Choose channels to confirm them."
