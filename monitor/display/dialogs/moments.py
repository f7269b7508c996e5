"""The dialogs that ask about a moment: a mark, a baseline, and what time to go to."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from PyQt6.QtWidgets import QComboBox, QGridLayout, QHBoxLayout, QLineEdit, QWidget

from monitor.display.dialogs.dialog import Dialog, button
from monitor.display.dialogs.questions import change_baseline
from monitor.display.dialogs.source_pages import number_in
from monitor.model.drugs import DOSE_UNITS, Drug
from monitor.model.stream import Mark
from monitor.system.errors import InputError
from monitor.view import marking, wording
from monitor.view.station import Station
from monitor.view.status import time_of_day

_EARLIER = {"−10 s": 10, "−1 min": 60}
_TIMES = "Give elapsed time, as 7:05, or go back, as -30 or -2:00."


class _TimedDialog(Dialog):
    """Has a time that can be moved. Until it is, it keeps its fraction of a second."""

    def add_time(self, caption: str, time_s: float) -> None:
        self._first_s = time_s
        self.time, self._clock = QLineEdit(), self.label(muted=True)
        self.time.textChanged.connect(self._show_clock)
        self._set_time(time_s)
        row = QHBoxLayout()
        row.addWidget(self.label(caption))
        row.addWidget(self.time, 1)
        row.addWidget(self._clock)
        for words, by_s in _EARLIER.items():
            row.addWidget(button(words, partial(self._go_back, by_s)))
        if self._station.view.held_s is not None:
            row.addWidget(button("At the &cursor", lambda: self._set_time(marking.pointed_s(self._station))))
        self.column.addLayout(row)

    def attempt(self, change: Callable[[], object]) -> None:
        """A refusal keeps the dialog open, and says why."""
        try:
            change()
        except InputError as error:
            self.problem.setText(wording.one_line(str(error)))
        else:
            super().accept()

    def add_hint(self, text: str) -> None:
        self.problem = self.label(wrap=True)
        self.column.addWidget(self.label(text, muted=True, wrap=True))
        self.column.addWidget(self.problem)

    def chosen_s(self) -> float:
        if self.time.text() == wording.elapsed(self._set_s):
            return self._set_s
        time_s = wording.parse_moment(self.time.text(), self._first_s)
        if time_s > (last_s := max(self._station.arrived_s, self._station.length_s)):
            raise InputError(f"The case goes only as far as {wording.elapsed(last_s)}.")
        return time_s

    def _set_time(self, time_s: float) -> None:
        self._set_s = time_s
        self.time.setText(wording.elapsed(time_s))

    def _go_back(self, by_s: float) -> None:
        with suppress(InputError):
            self._set_time(max(self.chosen_s() - by_s, 0))

    def _show_clock(self) -> None:
        setup, words = self._station.case.history.setup, ""
        with suppress(InputError):
            if setup and setup.info.start:
                words = f"clock {time_of_day(setup, self.chosen_s(), live=False)}"
        self._clock.setText(words)


class MarkDialog(_TimedDialog):
    """Edits a mark, or makes one. A new one has the time of the key press, however long the typing takes."""

    def __init__(self, window: QWidget, station: Station, mark: Mark | None = None) -> None:
        marking.book_of(station)
        super().__init__(window, station, "Mark", 680)
        self._mark = mark
        self.column.addWidget(self.label("Edit a mark" if mark else "A mark or a drug", heading=True))
        self._add_words(mark.text if mark else "")
        self.add_time("Time", mark.time_s if mark else marking.marking_s(station))
        if mark is None:
            self._add_presets()
        self.add_hint(_TIMES + (" The original stays in the log." if mark else " A drug needs its dose."))
        self.add_buttons("Save" if mark else "Mark")
        if mark is not None:
            self.delete = self.add_action(
                "&Delete", partial(self.attempt, partial(marking.delete, station, mark))
            )

    def accept(self) -> None:
        self.attempt(self._enter)

    def _enter(self) -> None:
        text, dose = self.text.text().strip(), number_in(self.dose, "A dose")
        if dose is not None:
            text = Drug(text, dose, self.dose_unit.currentText()).text
        if self._mark is None:
            marking.add(self._station, text or "mark", self.chosen_s())
        else:
            marking.edit(self._station, self._mark, text, self.chosen_s())

    def _add_words(self, text: str) -> None:
        drug = Drug.from_text(text)
        self.text, self.dose, self.dose_unit = (
            QLineEdit(drug.name if drug else text),
            QLineEdit(),
            QComboBox(),
        )
        self.text.setPlaceholderText("Your own text, or a drug's name")
        self.text.selectAll()
        self.dose.setPlaceholderText("dose")
        self.dose_unit.addItems(DOSE_UNITS)
        if drug is not None:
            self.dose.setText(drug.text.split()[-2])
            self.dose_unit.setCurrentText(drug.unit)
        row = QHBoxLayout()
        for widget, share in ((self.text, 5), (self.dose, 1), (self.dose_unit, 0)):
            row.addWidget(widget, share)
        self.column.addLayout(row)

    def _add_presets(self) -> None:
        grid = QGridLayout()
        for index, preset in enumerate(self._station.preferences["marks"]):
            caption = f"&{index + 1}  {wording.one_line(preset[:40]).replace('&', '&&')}"
            made = button(caption, partial(self._choose, preset))
            made.setMinimumHeight(round(44 * self.unit))
            grid.addWidget(made, *divmod(index, 3))
        self.column.addLayout(grid)

    def _choose(self, preset: str) -> None:
        self.text.setText(preset)
        self.accept()


class BaselineDialog(_TimedDialog):
    def __init__(self, window: QWidget, station: Station) -> None:
        marking.require_monitoring(station)
        super().__init__(window, station, "Baseline", 760)
        events, has_one = marking.baseline_events(station), station.case.history.has_baseline(float("inf"))
        standing = "There is no baseline."
        if has_one and events:
            standing = f"Since {wording.elapsed(events[-1].time_s)}: {events[-1].text}."
        self.column.addWidget(self.label("Baseline", heading=True))
        self.column.addWidget(self.label(standing, wrap=True))
        self.add_time("Take the minute before", station.arrived_s)
        self.time.selectAll()
        self.add_hint(f"{_TIMES} A change holds from now on.")
        self.add_buttons("Set")
        self.clear = self.add_action("C&lear", partial(self._change, marking.clear_baseline))
        self.undo = self.add_action("&Undo the last change", partial(self._change, marking.undo_baseline))
        self.clear.setEnabled(has_one)
        self.undo.setEnabled(bool(events))

    def accept(self) -> None:
        self.attempt(self._set)

    def _set(self) -> None:
        taken_s = None if self.chosen_s() == self._first_s else self.chosen_s()
        change_baseline(self._window, self._station, partial(marking.set_baseline, self._station, taken_s))

    def _change(self, change: Callable[[Station], None]) -> None:
        self.attempt(partial(change_baseline, self._window, self._station, partial(change, self._station)))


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
