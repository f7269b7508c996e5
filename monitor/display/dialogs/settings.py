"""Alarm limits and switches, which are a case's own, and the settings that are kept for later runs."""

from dataclasses import asdict, replace
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QHBoxLayout, QLineEdit, QWidget

from monitor.acquisition.watchdog import SWITCHABLE
from monitor.display.dialogs.dialog import Dialog
from monitor.model.events import KINDS
from monitor.model.settings import MAINS, PROFILES, SENSITIVITIES, Settings
from monitor.system.errors import InputError
from monitor.view.preferences import MAX_PRESETS, MIN_VOLUME_PCT
from monitor.view.station import Station


class SettingsDialog(Dialog):
    """With no case running, its limits are the defaults."""

    def __init__(self, window: QWidget, station: Station) -> None:
        super().__init__(window, station, "Limits and settings", 1240)
        is_running = station.case.is_running
        self._limits = station.case.watchdog.limits if is_running else station.default_limits
        self._before = Settings().flat() | station.preferences | asdict(self._limits)
        self.fields: dict[str, QDoubleSpinBox | QComboBox | QLineEdit] = {}
        self.switches: dict[str, QCheckBox] = {}
        self.as_defaults = QCheckBox("Make these limits the defaults for new cases")
        self.as_defaults.setChecked(not is_running)
        self._halves = QHBoxLayout()
        self._halves.setSpacing(round(40 * self.unit))
        self.column.addLayout(self._halves)

        self._add_half()
        if is_running:
            self._add_heading("Limits of this case", "These hold at once, and end with the case.")
        else:
            self._add_heading("Default limits", "Each new case begins with these.")
        self._add_number("ischemia_pct", "Ischemia: fast activity below", 10, 90, " % of the usual")
        self._add_number("suppression_pct", "Suppression: more than", 1, 99, " % of the last minute")
        self._add_choice("seizure_sensitivity", "Seizure: sensitivity", SENSITIVITIES)
        self._add_number("depth_low", "Depth index: target band from", 0, 99, "")
        self._add_number("depth_high", "Depth index: alarm above", 1, 100, "")
        if is_running:
            self._form.addRow(self.as_defaults)
        if station.case.is_monitoring:
            self._add_switches()
        self._add_heading("Sound", "It can be paused, but never turned down to nothing.")
        self._add_number("volume_pct", "Volume", MIN_VOLUME_PCT, 100, " %")
        self._add_half()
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
        if len(changes.get("marks", ())) > MAX_PRESETS:
            self.problem.setText(
                f"That is {len(changes['marks'])} preset marks. There are keys for {MAX_PRESETS}."
            )
            return
        of_limits = {name: changes.pop(name) for name in asdict(self._limits) if name in changes}
        try:
            limits = replace(self._limits, **of_limits)
        except InputError as error:
            self.problem.setText(str(error))
            return
        self._station.set_limits(limits, as_defaults=self.as_defaults.isChecked())
        for kind, box in self.switches.items():
            self._station.case.watchdog.switch(kind, box.isChecked())
        if changes:
            self._station.remember(changes)
        super().accept()

    def _values(self) -> dict[str, Any]:
        def value(field: QDoubleSpinBox | QComboBox | QLineEdit) -> Any:
            if isinstance(field, QLineEdit):
                return [part.strip() for part in field.text().split(";") if part.strip()]
            return field.currentText() if isinstance(field, QComboBox) else field.value()

        return {name: value(field) for name, field in self.fields.items()}

    def _add_half(self) -> None:
        self._form = QFormLayout()
        self._form.setSpacing(round(10 * self.unit))
        self._halves.addLayout(self._form, 1)

    def _add_switches(self) -> None:
        self._add_heading(
            "Alarms that are on", "One that is off has no banner and no tone, in this case only."
        )
        row = QHBoxLayout()
        row.setSpacing(round(12 * self.unit))
        for kind in SWITCHABLE:
            self.switches[kind] = box = QCheckBox(KINDS[kind].label)
            box.setChecked(kind not in self._station.case.watchdog.switched_off)
            row.addWidget(box)
        self._form.addRow(row)

    def _add_heading(self, heading: str, note: str) -> None:
        label = self.label(heading, heading=True)
        label.setContentsMargins(0, round(10 * self.unit) if self._form.rowCount() else 0, 0, 0)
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
