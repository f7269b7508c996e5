"""Asks for a time to go to."""

from PyQt6.QtWidgets import QLineEdit

from monitor.display.dialogs.dialog import Dialog
from monitor.display.window import MonitorWindow
from monitor.system.errors import InputError
from monitor.view import wording


class JumpDialog(Dialog):
    def __init__(self, window: MonitorWindow) -> None:
        super().__init__(window, "Go to", 480)
        station = window.station
        self._station = station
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
        time_s, present_s = wording.parse_time(self.time.text()), self._station.feed.history.present_s
        if time_s > present_s:
            raise InputError(f"The case goes only as far as {wording.elapsed(present_s)}.")
        return time_s
