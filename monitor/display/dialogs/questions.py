"""What is asked first: before a case ends, and before the baseline changes under an alarm."""

from collections.abc import Callable

from PyQt6.QtWidgets import QWidget

from monitor.display.dialogs.dialog import Dialog
from monitor.system.errors import InputError
from monitor.view import wording
from monitor.view.station import Station

Action = Callable[[], object]


class Question(Dialog):
    def __init__(self, window: QWidget, station: Station, title: str, text: str, then: Action) -> None:
        super().__init__(window, station, title, 680)
        self._then = then
        self.text = self.label(wording.one_line(text), wrap=True)
        self.column.addWidget(self.label(f"{title}?", heading=True))
        self.column.addWidget(self.text)
        self.yes = self.add_buttons(title)

    def accept(self) -> None:
        super().accept()
        try:
            self._then()
        except InputError as error:
            self._station.say(str(error))


def ask_to_end(window: QWidget, station: Station, then: Action) -> None:
    case = station.case
    name = f"“{case.name[:80]}”" if case.name else "This case"
    acquisition = case.acquisition
    if acquisition.results_folder:
        kept = "Its results are then written."
    else:
        kept = "Its recording is kept." if acquisition.recording_path else "Nothing of it is being kept."
    text = f"{name} has run for {wording.duration(station.arrived_s)}. Monitoring and all alarms stop. {kept}"
    for earlier in window.findChildren(Question):
        earlier.reject()
    Question(window, station, "End case", text, then).open()


def after_the_case(window: QWidget, station: Station, then: Action) -> None:
    """Do what ends the present case. If that is a patient's, ask first."""
    if station.is_at_stake:
        ask_to_end(window, station, then)
    else:
        then()


def change_baseline(window: QWidget, station: Station, change: Action) -> None:
    if station.case.is_monitoring and (warning := station.case.watchdog.baseline_warning):
        Question(window, station, "Change the baseline", warning, change).open()
    else:
        change()
