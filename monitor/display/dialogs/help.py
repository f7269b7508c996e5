"""How to read the window, and every key."""

from PyQt6.QtWidgets import QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from monitor.display.dialogs.dialog import Dialog
from monitor.system.version import __version__
from monitor.view.keys import THIS_PAGE, Binding
from monitor.view.station import Station

_OF_PAGES = {
    "waves": {
        "Each line is one wave": (
            "Slow waves stand on the left and fast ones on the right. A line's height is its wave's "
            "amplitude. New waves enter at the front and drift to the back. Point at one for its values."
        ),
        "The white line is the activity edge": (
            "80 % of the summed wave amplitude lies below this frequency. It moves left as anesthesia "
            "deepens, and when fast activity is lost. A brown floor is suppression."
        ),
    },
    "eeg": {
        "Blue is left, orange is right": (
            "The montage and the filters change only the picture. A lead with ÷ beside it is drawn that many "
            "times smaller than the scale bar says."
        ),
        "Drag to measure": "The caliper gives the length of a stretch, and its height from peak to peak.",
    },
    "trends": {
        "Blue is left, orange is right": "The numbers above a panel are those at the cursor.",
        "Click, drag, double-click": (
            "A click moves the cursor, a drag selects a range to export, and a double click shows the EEG."
        ),
    },
}
_OF_ALL = {
    "Hatching and dashes mean unknown": (
        "There was no usable signal. A flat trace or an empty floor with no hatching is a quiet brain."
    ),
    "Alarms": (
        "!!! red is high priority, !! yellow is medium, and ! cyan is technical. An alarm that is learning "
        "or blind cannot warn you, nor one that is OFF. ✓ is acknowledged. Alarms go on while you look back."
    ),
    "The mouse": (
        "The wheel moves through time, and with Ctrl zooms. A click on a banner, an alarm or a spike shows "
        "its EEG, and one on the head its pair."
    ),
}
_LAST = ("Time", THIS_PAGE)  # the topics of the last column


class HelpDialog(Dialog):
    def __init__(self, window: QWidget, station: Station, topics: dict[str, list[Binding]]) -> None:
        super().__init__(window, station, "Help", 1480)
        thirds, names = QHBoxLayout(), [name for name in topics if topics[name]]
        thirds.setSpacing(round(30 * self.unit))
        thirds.addLayout(self._reading(_OF_PAGES[station.view.page] | _OF_ALL), 1)
        for half in (
            [name for name in names if name not in _LAST],
            [name for name in _LAST if name in names],
        ):
            if half:
                thirds.addLayout(self._keys({name: topics[name] for name in half}), 1)
        self.column.addLayout(thirds)
        self.add_buttons("Close", reject=None)

    def _reading(self, texts: dict[str, str]) -> QVBoxLayout:
        column = QVBoxLayout()
        column.setSpacing(round(4 * self.unit))
        for heading, text in texts.items():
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
        grid.setVerticalSpacing(round(self.unit))
        grid.setHorizontalSpacing(round(16 * self.unit))
        for topic, keys in topics.items():
            grid.addWidget(self.label(topic, heading=True), grid.rowCount(), 0, 1, 2)
            for binding in keys:
                row = grid.rowCount()
                grid.addWidget(self.label(binding.shown), row, 0)
                grid.addWidget(self.label(binding.meaning, muted=True), row, 1)
        if THIS_PAGE in topics:
            grid.addWidget(
                self.label("With Shift, a letter steps back.", muted=True), grid.rowCount(), 0, 1, 2
            )
        grid.setColumnStretch(1, 1)
        grid.setRowStretch(grid.rowCount(), 1)
        return grid
