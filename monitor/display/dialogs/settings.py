"""Alarm limits and settings. What is changed here is kept for later runs."""

from dataclasses import asdict
from typing import Any

from PyQt6.QtWidgets import QComboBox, QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from monitor.display.dialogs.dialog import Dialog
from monitor.model.settings import MAINS, PROFILES, SENSITIVITIES, Settings
from monitor.system.errors import InputError
from monitor.view.preferences import MAX_PRESETS, MIN_VOLUME_PCT
from monitor.view.station import Station


class SettingsDialog(Dialog):
    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window, station, "Limits and settings", 720)
        self._before = Settings().flat() | station.preferences | asdict(station.case.limits)
        self.fields: dict[str, QDoubleSpinBox | QComboBox | QLineEdit] = {}
        self._form = QFormLayout()
        self.column.addLayout(self._form)

        self._add_heading("Alarms", "These hold at once.")
        self._add_number("ischemia_pct", "Ischemia: fast activity below", 10, 90, " % of the usual")
        self._add_number("suppression_pct", "Suppression: more than", 1, 99, " % of the last minute")
        self._add_choice("seizure_sensitivity", "Seizure: sensitivity", SENSITIVITIES)
        self._add_number("depth_low", "Depth index: target band from", 0, 99, "")
        self._add_number("depth_high", "Depth index: alarm above", 1, 100, "")
        self._add_number("volume_pct", "Volume", MIN_VOLUME_PCT, 100, " %")
        self._add_heading("Analysis", "These hold from the next case on, so that one case has one analysis.")
        self._add_choice("profile", "Profile", PROFILES)
        self._add_choice("mains", "Mains, Hz", MAINS)
        self._add_number("turn_uv", "A turn must go back by", 0.125, 50, " µV", decimals=3)
        self._add_number("overvoltage_uv", "Overvoltage: a wave above", 50, 2000, " µV")
        self._add_number("lead_off_kohm", "Lead off: impedance above", 1, 3000, " kΩ")
        self._add_heading("Preset marks", f"For the keys 1 to {MAX_PRESETS}, with semicolons between them.")
        self.fields["marks"] = marks = QLineEdit("; ".join(self._before["marks"]))
        marks.setCursorPosition(0)
        self._form.addRow(marks)
        self.problem = self.label(wrap=True)
        self.column.addWidget(self.problem)
        self.add_buttons("Save")
        self._shown = self._values()

    def accept(self) -> None:
        changes = {name: value for name, value in self._values().items() if value != self._shown[name]}
        if changes.keys() & (band := {"depth_low", "depth_high"}):  # either is valid only with the other
            changes |= {name: self._values()[name] for name in band}
        if len(changes.get("marks", ())) > MAX_PRESETS:
            self.problem.setText(
                f"That is {len(changes['marks'])} preset marks. There are keys for {MAX_PRESETS}."
            )
            return
        try:
            if changes:
                self._station.change_settings(changes)
        except InputError as error:
            self.problem.setText(str(error))
        else:
            super().accept()

    def _values(self) -> dict[str, Any]:
        def value(field: QDoubleSpinBox | QComboBox | QLineEdit) -> Any:
            if isinstance(field, QLineEdit):
                return [part.strip() for part in field.text().split(";") if part.strip()]
            return field.currentText() if isinstance(field, QComboBox) else field.value()

        return {name: value(field) for name, field in self.fields.items()}

    def _add_heading(self, heading: str, note: str) -> None:
        label = self.label(heading, heading=True)
        label.setContentsMargins(0, round(10 * self.unit) if self.fields else 0, 0, 0)
        self._form.addRow(label)
        self._form.addRow(self.label(note, muted=True))

    def _add_number(
        self, name: str, caption: str, low: float, high: float, unit: str, decimals: int = 0
    ) -> None:
        self.fields[name] = box = QDoubleSpinBox()
        box.setDecimals(decimals)
        box.setRange(low, high)
        box.setSingleStep(0.25 if decimals else 5)
        box.setSuffix(unit)
        box.setValue(self._before[name])
        self._form.addRow(caption, box)

    def _add_choice(self, name: str, caption: str, choices: tuple[str, ...]) -> None:
        self.fields[name] = box = QComboBox()
        box.addItems(choices)
        box.setCurrentText(self._before[name])
        self._form.addRow(caption, box)
