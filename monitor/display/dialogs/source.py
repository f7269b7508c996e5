"""Names a new case, and picks its source and channels. The present case goes on until Start."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QCheckBox, QComboBox, QGridLayout, QLineEdit, QTabWidget, QWidget

from monitor.acquisition.cases import require_case_text
from monitor.display.dialogs.dialog import Dialog
from monitor.display.dialogs.source_pages import (
    BrainFlowPage,
    FilePage,
    PortPage,
    ScenarioPage,
    SourcePage,
    StreamPage,
    number_in,
)
from monitor.model.settings import MONTAGES, UNITS, Plan, SourceOptions
from monitor.model.stream import SourceInfo
from monitor.montage.choose import choose_montage
from monitor.montage.leads import Montage
from monitor.system.errors import InputError
from monitor.view.probe import SourceProbe, find_boards, find_streams, read_info
from monitor.view.station import Station
from monitor.view.wording import one_line

_POLL_MS = 50


class SourceDialog(Dialog):
    is_of_case = False

    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window, station, "New case", 900)
        self._asked: tuple[str, SourceOptions] | None = None
        self._fields_for = ""  # the source that the sides, rate and scale were filled in for
        self._info: SourceInfo | None = None  # of what was asked for
        self._probe: tuple[SourceProbe, Callable[[Any], None]] | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look_at_probe)

        options = station.monitored.options
        self.streams, self.ports = StreamPage(options), PortPage(options)
        self.boards = BrainFlowPage(station.monitored.source)
        self.files, self.scenarios = FilePage(), ScenarioPage()
        self.tabs = QTabWidget()
        self.tabs.setDocumentMode(True)
        pages = {
            "Stream": self.streams,
            "Serial port": self.ports,
            "BrainFlow": self.boards,
            "File": self.files,
            "Scenario": self.scenarios,
        }
        for title, page in pages.items():
            self.tabs.addTab(page, title)
            page.changed.connect(self._forget)
            page.chosen.connect(self._read_channels)
        self.tabs.setMinimumHeight(round(250 * self.unit))
        self.column.addLayout(self._make_names())
        self.column.addWidget(self.tabs)
        self.column.addLayout(self._make_fields())
        self.record = QCheckBox("Record this case")
        self.status = self.label(wrap=True)
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status.setMinimumHeight(round(84 * self.unit))
        for widget in (self.record, self.status):
            self.column.addWidget(widget)
        self.start = self.add_buttons("End the present case and start" if station.is_at_stake else "Start")

        scheme = (station.case.source or station.monitored.source).partition(":")[0]
        by_scheme = {
            "lsl": self.streams,
            "serial": self.ports,
            "brainflow": self.boards,
            "sim": self.scenarios,
        }
        self.tabs.setCurrentWidget(by_scheme.get(scheme, self.files))
        self.tabs.currentChanged.connect(self._turn_page)
        self.streams.search.connect(self._search)
        self._turn_page()

    @property
    def page(self) -> SourcePage:
        page = self.tabs.currentWidget()
        assert isinstance(page, SourcePage)
        return page

    def accept(self) -> None:
        self._read_channels()  # a field may have been changed and not left yet
        if self._asked is None or not self.start.isEnabled():
            return
        name, notes = self.name.text().strip(), self.notes.text().strip()
        try:
            require_case_text(name, notes)
        except InputError as error:
            self._tell(str(error), ready=True)
            return
        self._end_probe()
        source, options = self._asked
        left, right, montage = self._leads()
        plan = Plan(source=source, left=left, right=right, montage=montage, options=options)
        self._station.switch_to(replace(plan, record=self.record.isChecked(), case=name or None, notes=notes))
        super().accept()

    def done(self, result: int) -> None:
        self._end_probe()
        for widget in (self.files, self.rate, self.scale):
            widget.blockSignals(True)  # losing the focus must start no probe
        super().done(result)

    def _make_names(self) -> QGridLayout:
        self.name, self.notes, grid = QLineEdit(), QLineEdit(), QGridLayout()
        self.name.setPlaceholderText("such as Study 7")
        self.notes.setPlaceholderText("for its report")
        grid.setHorizontalSpacing(round(14 * self.unit))
        for column, (caption, field) in enumerate(
            {"Name of the case": self.name, "Notes": self.notes}.items()
        ):
            field.textEdited.connect(lambda: self.record.setChecked(True))  # what is named is to be kept
            grid.addWidget(self.label(caption, muted=True), 0, column)
            grid.addWidget(field, 1, column)
            grid.setColumnStretch(column, 1 + column)
        return grid

    def _make_fields(self) -> QGridLayout:
        self.left, self.right, self.unit_choice = QComboBox(), QComboBox(), QComboBox()
        self.rate, self.scale = QLineEdit(), QLineEdit()
        self.montage = QComboBox()
        self.montage.addItems(("", *MONTAGES))
        hints = ("by the labels, or F3-P3", "by the labels, or F4-P4", "auto, or F7-T3,F8-T4")
        for box, hint in zip((self.left, self.right, self.montage), hints, strict=True):
            box.setEditable(True)
            box.setLineEdit(text := QLineEdit())
            text.setPlaceholderText(hint)
            box.currentTextChanged.connect(self._check_leads)
        self.unit_choice.addItems(("as the source says", *UNITS))
        self.unit_choice.activated.connect(self._options_changed)
        for field in (self.rate, self.scale):
            field.setPlaceholderText("as the source says")
            field.editingFinished.connect(self._options_changed)
        grid = QGridLayout()
        grid.setHorizontalSpacing(round(14 * self.unit))
        rows: list[dict[str, QWidget]] = [
            {"Left channel": self.left, "Right channel": self.right, "Other leads (--montage)": self.montage},
            {
                "Rate, Hz (--rate)": self.rate,
                "Unit (--unit)": self.unit_choice,
                "or µV to a count (--scale)": self.scale,
            },
        ]
        for row, fields in enumerate(rows):
            for column, (caption, widget) in enumerate(fields.items()):
                grid.addWidget(self.label(caption, muted=True), 2 * row, column)
                grid.addWidget(widget, 2 * row + 1, column)
                grid.setColumnStretch(column, 1)
        return grid

    def _options(self) -> SourceOptions:
        return SourceOptions(
            rate_hz=number_in(self.rate, "The rate"),
            unit=self.unit_choice.currentText() if self.unit_choice.currentIndex() else None,
            scale_uv=number_in(self.scale, "The size of a count"),
            **self.page.options(),
        )

    def _leads(self) -> tuple[str | None, str | None, str | None]:
        left, right, montage = (
            box.currentText().strip() or None for box in (self.left, self.right, self.montage)
        )
        return left, right, montage

    def _turn_page(self) -> None:
        self._forget()
        self._clear_fields()
        is_named = bool(self.name.text() or self.notes.text())
        self.record.setChecked(is_named or self.page not in (self.files, self.scenarios))
        if self.page is self.streams:
            self._search()
        elif self.page is self.boards and not self.boards.board.count():
            self._send("Asking BrainFlow…", self._show_boards, find_boards)
        elif self.page not in (self.ports, self.boards):
            self._read_channels()

    def _clear_fields(self) -> None:
        """Leads, a rate or a scale that were meant for one source never carry over to another."""
        self._fields_for = ""
        for field in (self.left, self.right, self.rate, self.scale):
            field.clear()
        self.montage.setCurrentText("")
        self.unit_choice.setCurrentIndex(0)

    def _options_changed(self) -> None:
        if self._fields_for and self._fields_for == self.page.source():
            self._read_channels()

    def _forget(self) -> None:
        self._end_probe()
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

    def _show_boards(self, boards: list[Any]) -> None:
        self.boards.show_boards(boards)
        self._forget()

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
        if asked == self._asked and (self._probe or self.start.isEnabled() or self._info):
            return
        self._forget()
        if not asked[0]:
            return
        self._asked, case = asked, self._station.case
        if self.page in (self.ports, self.boards) and asked[0] == case.source and not case.watchdog.over:
            what = "port" if self.page is self.ports else "board"
            self._tell(f"This {what} is being monitored. Start opens it anew with these choices.", ready=True)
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
        self._check_leads()

    def _check_leads(self) -> None:
        if self._info is None:
            return
        try:
            montage = choose_montage(self._info, *self._leads())
        except InputError as error:
            self._tell(str(error))
        else:
            self._tell(" ".join((describe_montage(montage), *self._info.notes)), ready=True)

    def _send(
        self, doing: str, then: Callable[[Any], None], job: Callable[..., Any], *arguments: Any
    ) -> None:
        self._tell(doing)
        self._probe = SourceProbe(job, *arguments), then
        self._timer.start(_POLL_MS)

    def _look_at_probe(self) -> None:
        if self._probe is None:
            return
        probe, then = self._probe
        if not probe.poll():
            if probe.waiting_for:
                self._tell(probe.waiting_for)
            return
        self._end_probe()
        if probe.problem:
            self._tell(probe.problem)
        else:
            then(probe.answer)

    def _end_probe(self) -> None:
        self._timer.stop()
        if self._probe is not None:
            self._probe[0].close()
            self._probe = None


def describe_montage(montage: Montage) -> str:
    pair, more = range(len(montage.pair)), len(montage.leads) - len(montage.pair)
    rest = f"at {montage.rate_hz:.5g} Hz" + bool(more) * f", and {more} more to watch"
    if montage.sides_confirmed:
        named = ", ".join(f"{montage.title(index)} {montage.pair[index].name}" for index in pair)
        return f"Ready: {named}, {rest}."
    named = " and ".join(map(montage.title, pair))
    return f"Ready: {named}, {rest}, sides unconfirmed. Choose channels to confirm them."
