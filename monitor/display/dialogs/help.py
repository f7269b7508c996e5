"""How to read the window, and every key."""

from PyQt6.QtWidgets import QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from monitor.display.dialogs.dialog import Dialog
from monitor.system.version import __version__
from monitor.view.keys import Binding
from monitor.view.station import Station

_READING = {
    "Each line is one wave": (
        "Slow waves stand on the left and fast ones on the right. A line's height is its wave's amplitude. "
        "New waves enter at the front and drift to the back. Point at one for its values."
    ),
    "The white line is the activity edge": (
        "80 % of the summed wave amplitude lies below this frequency. It moves left as anesthesia deepens, "
        "and when fast activity is lost."
    ),
    "Hatching and dashes mean unknown": (
        "There was no usable signal. An empty floor with no hatching is a quiet brain. Dim waves have muscle "
        "or hum on them and still count; gray ones do not."
    ),
    "Alarms": (
        "!!! red is high priority, !! yellow is medium, and ! cyan is technical. An alarm that is learning "
        "or blind cannot warn you. Alarms go on while you look back."
    ),
    "Looking back": "Turn the wheel, or click on a trend or an event.",
}


class HelpDialog(Dialog):
    def __init__(self, window: QWidget, station: Station, topics: dict[str, list[Binding]]) -> None:
        super().__init__(window, station, "Help", 1200)
        halves = QHBoxLayout()
        halves.setSpacing(round(36 * self.unit))
        halves.addLayout(self._reading(), 1)
        halves.addLayout(self._keys(topics), 1)
        self.column.addLayout(halves)
        self.add_buttons("Close", reject=None)

    def _reading(self) -> QVBoxLayout:
        column = QVBoxLayout()
        column.setSpacing(round(4 * self.unit))
        for heading, text in _READING.items():
            column.addWidget(self.label(heading, heading=True))
            column.addWidget(self.label(text, muted=True, wrap=True))
            column.addStretch()
        about = (
            f"Glassbox {__version__} is for research, teaching and engineering. It is not a medical device."
        )
        column.addWidget(self.label(about, wrap=True))
        return column

    def _keys(self, topics: dict[str, list[Binding]]) -> QGridLayout:
        grid = QGridLayout()
        grid.setVerticalSpacing(round(3 * self.unit))
        grid.setHorizontalSpacing(round(16 * self.unit))
        for topic, keys in topics.items():
            grid.addWidget(self.label(topic, heading=True), grid.rowCount(), 0, 1, 2)
            for binding in keys:
                row = grid.rowCount()
                grid.addWidget(self.label(binding.shown), row, 0)
                grid.addWidget(self.label(binding.meaning, muted=True), row, 1)
        grid.setColumnStretch(1, 1)
        return grid
