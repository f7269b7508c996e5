"""The dialogs that ask about a moment: what to call a mark, and what time to go to."""

from functools import partial

from PyQt6.QtWidgets import QGridLayout, QLineEdit, QPushButton, QWidget

from monitor.display.dialogs.dialog import Dialog
from monitor.system.errors import InputError
from monitor.view import wording
from monitor.view.station import Station

_LONGEST = 200


class MarkDialog(Dialog):
    """Its time is that of the key press, however long the typing takes."""

    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window, station, "Mark", 520)
        self._time_s = station.arrived_s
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


class JumpDialog(Dialog):
    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window, station, "Go to", 480)
        self.time = QLineEdit(wording.elapsed(station.moment_s))
        self.time.selectAll()
        self.hint = self.label("Elapsed time, as 425, 7:05 or 1:07:05.", muted=True, wrap=True)
        for widget in (self.label("Go to a time", heading=True), self.time, self.hint):
            self.column.addWidget(widget)
        self.add_buttons("Go")

    def accept(self) -> None:
        try:
            self._station.seek(self._chosen_s())
        except InputError as error:
            self.hint.setText(str(error))
        else:
            super().accept()

    def _chosen_s(self) -> float:
        time_s, present_s = wording.parse_time(self.time.text()), self._station.case.history.present_s
        if time_s > present_s:
            raise InputError(f"The case goes only as far as {wording.elapsed(present_s)}.")
        return time_s
