"""The earlier cases: review one, resume one that was cut short, or write its results anew."""

import threading
from functools import partial

from PyQt6.QtCore import QSize, Qt, QTimer, QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QCheckBox, QHeaderView, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from monitor.acquisition.cases import RUNNING, ListedCase, list_cases
from monitor.display.dialogs.dialog import Dialog
from monitor.display.dialogs.questions import after_the_case
from monitor.model.settings import Plan
from monitor.view import earlier, wording
from monitor.view.station import Station

_POLL_MS = 200
_PLACE = Qt.ItemDataRole.UserRole


class CasesDialog(Dialog):
    is_of_case = False

    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window, station, "Cases", 1180)
        self.cases: list[ListedCase] = []
        self._writing: threading.Thread | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look_at_writing)
        self.search = QLineEdit()
        self.search.setPlaceholderText("Find by name, notes, date or source")
        self.search.textChanged.connect(lambda: self._fill())
        self.table = QTreeWidget()
        self.table.setHeaderLabels(earlier.COLUMNS)
        self.table.setRootIsDecorated(False)
        self.table.setMinimumHeight(round(320 * self.unit))
        self.table.itemSelectionChanged.connect(self._show_chosen)
        self.table.itemDoubleClicked.connect(lambda: self.accept())
        if header := self.table.header():
            header.setStretchLastSection(False)
            header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.details, self.problem = self.label(wrap=True), self.label(wrap=True)
        self.details.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.details.setMinimumHeight(round(96 * self.unit))
        self.on_network = QCheckBox("To resume, seek its stream on the local network too")
        self.on_network.setChecked(station.monitored.options.lsl_scope == "lan")
        self.column.addWidget(self.label("Earlier cases", heading=True))
        for widget in (self.search, self.table, self.details, self.on_network, self.problem):
            self.column.addWidget(widget)
        self.review = self.add_buttons("Review", "Close")
        self.resume = self.add_action("Re&sume", self._resume)
        self.write = self.add_action("&Write results", self._write)
        self.folder = self.add_action("Show &folder", self._show_folder)
        self._read()
        self.table.setFocus()

    @property
    def chosen(self) -> ListedCase | None:
        return next((self.cases[item.data(0, _PLACE)] for item in self.table.selectedItems()), None)

    def accept(self) -> None:
        if self.chosen and self.review.isEnabled():
            self._go_to(earlier.review_plan(self.chosen))

    def _resume(self) -> None:
        if self.chosen:
            self._go_to(earlier.resume_plan(self.chosen, on_network=self.on_network.isChecked()))

    def _go_to(self, plan: Plan) -> None:
        super().accept()
        after_the_case(self._window, self._station, partial(self._station.switch_to, plan))

    def _write(self) -> None:
        if self.chosen:
            self._writing = earlier.start_writing(self._station, self.chosen)
            self._timer.start(_POLL_MS)
            self._show_chosen()

    def _look_at_writing(self) -> None:
        if self._writing and not self._writing.is_alive():
            self._writing = None
            self._timer.stop()
            self._read()
        self.problem.setText(wording.one_line(self._station.message))

    def _show_folder(self) -> None:
        folder = self.chosen and earlier.folder_of(self.chosen)
        if folder and not QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder))):
            self.problem.setText(wording.one_line(f"No program here shows folders. It is {folder}"))

    def _read(self) -> None:
        problems: list[str] = []
        chosen = self.chosen
        self.table.clear()
        self.cases = list_cases(problems)[::-1]
        more = f" {len(problems) - 1} more cannot be read." * (len(problems) > 1)
        self.problem.setText(wording.one_line("".join(problems[:1])) + more)
        self._fill(chosen)

    def _fill(self, keep: ListedCase | None = None) -> None:
        """The one that is chosen at first is the latest that can be resumed, or else the latest."""
        self.table.clear()
        found = [at for at, case in enumerate(self.cases) if earlier.matches(case, self.search.text())]
        items = {at: QTreeWidgetItem(self.table, earlier.cells_of(self.cases[at])) for at in found}
        for at, item in items.items():
            item.setData(0, _PLACE, at)
            item.setSizeHint(0, QSize(0, round(30 * self.unit)))

        def claim(at: int) -> tuple[bool, ...]:
            case = self.cases[at]
            return keep is not None and case.id == keep.id, case.resumable, case.state != RUNNING

        if found:
            self.table.setCurrentItem(items[max(found, key=claim)])
        self._show_chosen()

    def _show_chosen(self) -> None:
        case = self.chosen
        is_done = case is not None and case.recording is not None and case.state != RUNNING
        self.review.setEnabled(is_done)
        self.resume.setEnabled(bool(case and case.resumable))
        self.write.setEnabled(bool(case and case.outdated) and not earlier.is_writing())
        self.folder.setEnabled(case is not None)
        self.on_network.setVisible(bool(case and case.resumable and case.source[:4] in ("lsl:", "")))
        nothing = (
            "No case fits." if self.cases else "No case has been recorded. In the monitor, O begins one."
        )
        self.details.setText("\n".join(map(wording.one_line, earlier.details_of(case))) if case else nothing)
