"""Which trends a preset of the trends page shows."""

from PyQt6.QtWidgets import QCheckBox, QGridLayout, QPushButton, QWidget

from monitor.display.dialogs.dialog import Dialog
from monitor.view import wording
from monitor.view.preferences import TREND_PRESETS
from monitor.view.station import Station
from monitor.view.trends import MOST_PANELS, choose_panels, offered_panels, shown_panels

_MOST_ROWS = 16


class PanelsDialog(Dialog):
    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window, station, "Trends", 820)
        self._before = shown_panels(station)
        self.column.addWidget(self.label(f"Trends of the {station.view.preset} preset", heading=True))
        self.boxes: dict[str, QCheckBox] = {}
        grid = QGridLayout()
        grid.setVerticalSpacing(round(4 * self.unit))
        for at, (name, caption) in enumerate(offered_panels(station).items()):
            self.boxes[name] = box = QCheckBox(wording.one_line(caption[:44]).replace("&", "&&"))
            box.setChecked(name in self._before)
            grid.addWidget(box, at % _MOST_ROWS, at // _MOST_ROWS)
        self.column.addLayout(grid)
        self.problem = self.label(wrap=True)
        reset = QPushButton("Back to the preset's own")
        reset.clicked.connect(self._reset)
        for widget in (reset, self.problem):
            self.column.addWidget(widget)
        self.add_buttons("Show")

    def accept(self) -> None:
        """Those that stay keep their order, and new ones go below."""
        names = [name for name in dict.fromkeys([*self._before, *self.boxes]) if self.boxes[name].isChecked()]
        if len(names) > MOST_PANELS:
            self.problem.setText(f"That is {len(names)} trends. There is room for {MOST_PANELS}.")
        else:
            choose_panels(self._station, names)
            super().accept()

    def _reset(self) -> None:
        self._before = TREND_PRESETS[self._station.view.preset]
        for name, box in self.boxes.items():
            box.setChecked(name in self._before)
