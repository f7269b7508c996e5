"""Export a range: its signals, its statistics or a figure."""

import threading
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QFileDialog, QFormLayout, QHBoxLayout, QLineEdit, QPushButton, QWidget

from monitor.display.dialogs.dialog import Dialog
from monitor.system.errors import InputError
from monitor.view import wording
from monitor.view.export import EXPORTS, offered_path, offered_range, start_export
from monitor.view.station import Station

_KINDS = [(what, ending) for what, (_, endings) in EXPORTS.items() for ending in endings]


class ExportDialog(Dialog):
    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window, station, "Export", 760)
        self.work: threading.Thread | None = None
        self.start, self.end = (QLineEdit(wording.precise(time_s)) for time_s in offered_range(station))
        self.kind = QComboBox()
        self.kind.addItems([f"{what}, as {ending[1:].upper()}" for what, ending in _KINDS])
        self.kind.setMaxVisibleItems(len(_KINDS))
        self.kind.currentIndexChanged.connect(self._change_ending)
        self.path = QLineEdit(str(offered_path(station, _KINDS[0][1])))
        browse, file_row = QPushButton("Browse…"), QHBoxLayout()
        browse.clicked.connect(self._browse)
        file_row.addWidget(self.path)
        file_row.addWidget(browse)
        form = QFormLayout()
        for caption, field in (("What", self.kind), ("From", self.start), ("To", self.end)):
            form.addRow(caption, field)
        form.addRow("File", file_row)
        self.hint = self.label(
            "Signals are written as they were recorded, with no filter.", muted=True, wrap=True
        )
        self.column.addWidget(self.label("Export a range", heading=True))
        self.column.addLayout(form)
        self.column.addWidget(self.hint)
        self.add_buttons("Export")

    def accept(self) -> None:
        try:
            stretch = wording.parse_time(self.start.text()), wording.parse_time(self.end.text())
            path = Path(self.path.text().strip()).expanduser()
            self.work = start_export(self._station, _KINDS[self.kind.currentIndex()][0], stretch, path)
        except (InputError, OSError, RuntimeError) as error:  # the last, of a home folder that is none
            self.hint.setText(str(error))
        else:
            super().accept()

    def _change_ending(self, index: int) -> None:
        text = self.path.text().strip()
        self.path.setText(text.removesuffix(Path(text).suffix) + _KINDS[index][1])

    def _browse(self) -> None:
        chooser = QFileDialog(self, "Export to", self.path.text())
        chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        chooser.setOption(QFileDialog.Option.DontConfirmOverwrite)  # nothing is ever replaced
        chooser.fileSelected.connect(self.path.setText)
        chooser.open()
