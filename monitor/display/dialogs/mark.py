"""Asks what to call a mark. Its time is that of the key press, however long the typing takes."""

from functools import partial

from PyQt6.QtWidgets import QGridLayout, QLineEdit, QPushButton

from monitor.display.dialogs.dialog import Dialog
from monitor.display.window import MonitorWindow
from monitor.view import wording

_LONGEST = 200


class MarkDialog(Dialog):
    def __init__(self, window: MonitorWindow) -> None:
        super().__init__(window, "Mark", 520)
        station = window.station
        self._station, self._time_s = station, station.arrived_s
        self.column.addWidget(self.label(f"Mark at {wording.elapsed(self._time_s)}", heading=True))
        self.text = QLineEdit()
        self.text.setPlaceholderText("Type your own text, or pick one below")
        self.text.setMaxLength(_LONGEST)
        self.column.addWidget(self.text)
        grid = QGridLayout()
        for index, preset in enumerate(station.preferences["marks"]):
            button = QPushButton(f"&{index + 1}  {wording.one_line(preset[:40]).replace('&', '&&')}")
            button.setMinimumHeight(round(44 * self.unit))
            button.clicked.connect(partial(self._choose, preset))
            grid.addWidget(button, *divmod(index, 3))
        self.column.addLayout(grid)
        self.column.addWidget(
            self.label("In the monitor itself, a digit sets its preset at once.", muted=True)
        )
        self.add_buttons("Mark")

    def accept(self) -> None:
        self._station.mark(self.text.text().strip() or "mark", self._time_s)
        super().accept()

    def _choose(self, preset: str) -> None:
        self.text.setText(preset)
        self.accept()
