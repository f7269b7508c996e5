"""The pages of the source dialog. Each lets the user name a source of one kind."""

import re
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QDir, Qt
from PyQt6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QVBoxLayout,
    QWidget,
)

from monitor.display.canvas import Signal
from monitor.display.dialogs.dialog import button
from monitor.model.settings import PROTOCOLS, SourceOptions
from monitor.system.errors import InputError
from monitor.view.wording import one_line

_SOURCE = Qt.ItemDataRole.UserRole


def number_in(field: QLineEdit, name: str) -> float | None:
    text = field.text().strip()
    try:
        return float(text) if text else None
    except ValueError:
        raise InputError(
            f"{name} cannot be {text!r}. Give a number such as 0.5, or leave it empty."
        ) from None


class SourcePage(QWidget):
    changed = Signal()  # what was known of the source no longer holds
    chosen = Signal()  # its channels are to be read
    hint = ""

    def source(self) -> str:
        """Empty until one is named."""
        raise NotImplementedError

    def options(self) -> dict[str, Any]:
        """Fields of `SourceOptions`."""
        return {}


class _ListPage(SourcePage):
    def __init__(self) -> None:
        super().__init__()
        self.list = QListWidget()
        self.list.setWordWrap(True)
        self.list.setSpacing(2)
        self.list.itemSelectionChanged.connect(self.chosen)
        self.column = QVBoxLayout(self)
        self.column.addWidget(self.list)

    def add(self, source: str, text: str, usable: bool = True) -> None:
        item = QListWidgetItem(one_line(text), self.list)
        item.setData(_SOURCE, source)
        if not usable:
            item.setFlags(Qt.ItemFlag.NoItemFlags)

    def source(self) -> str:
        return next((item.data(_SOURCE) for item in self.list.selectedItems()), "")


class ScenarioPage(_ListPage):
    hint = "Pick a simulated patient."

    def __init__(self) -> None:
        from firmware_sim.patient import CATALOG

        super().__init__()
        for name, scenario in CATALOG.items():
            self.add(f"sim:{name}", f"{name}:  {scenario.description}")


class StreamPage(_ListPage):
    search = Signal()
    hint = "Search for LSL streams, and pick one."

    def __init__(self, options: SourceOptions) -> None:
        super().__init__()
        self.scope = QComboBox()
        self.scope.addItem("On this computer", "machine")
        self.scope.addItem("On the local network too", "lan")
        self.scope.setCurrentIndex(self.scope.findData(options.lsl_scope))
        self.scope.currentIndexChanged.connect(lambda: self.search.emit())
        row = QHBoxLayout()
        row.addWidget(self.scope, 1)
        row.addWidget(button("Search again", self.search.emit))
        self.column.addLayout(row)

    def show_streams(self, listings: list[Any]) -> None:
        for each in listings:
            details = each.problem or f"{each.channels} channels at {each.rate_hz:g} Hz"
            self.add(each.source, f"{each.name}, from {each.host}:  {details}", usable=not each.problem)

    def options(self) -> dict[str, Any]:
        return {"lsl_scope": self.scope.currentData()}


class PortPage(SourcePage):
    """Nothing is sent to a port until the user asks, for it may belong to another instrument."""

    hint = "Pick the board's port and protocol, and connect."

    def __init__(self, options: SourceOptions) -> None:
        from monitor.sources.serial import list_ports

        super().__init__()
        self.port, self.protocol, self.baud = QComboBox(), QComboBox(), QLineEdit(str(options.baud or ""))
        self.port.setEditable(True)
        for port in list_ports():
            self.port.addItem(one_line(f"{port.device}  ({port.description})"), port.device)
        self.protocol.addItems(PROTOCOLS)
        self.protocol.setCurrentText(options.protocol)
        self.baud.setPlaceholderText("the protocol's usual one")
        for signal in (self.port.currentTextChanged, self.protocol.currentTextChanged, self.baud.textChanged):
            signal.connect(lambda: self.changed.emit())
        form = QFormLayout(self)
        form.addRow("Port", self.port)
        form.addRow("Protocol", self.protocol)
        form.addRow("Baud rate", self.baud)
        form.addRow("", button("Connect", self.chosen.emit))

    def source(self) -> str:
        text = self.port.currentText().strip()
        device = self.port.itemData(self.port.findText(text)) or text
        return f"serial:{device}" if device else ""

    def options(self) -> dict[str, Any]:
        baud = self.baud.text().strip()
        if baud and not baud.isdecimal():
            raise InputError(f"The baud rate cannot be {baud!r}. Give a whole number, or leave it empty.")
        return {"protocol": self.protocol.currentText(), "baud": int(baud) if baud else None}


class BrainFlowPage(SourcePage):
    hint = "Pick a board, give the options that it needs, and connect."

    def __init__(self, source: str) -> None:
        super().__init__()
        self.board, self.details = QComboBox(), QLineEdit()
        self.details.setPlaceholderText("serial_port=COM3, or mac_address=…, parted by commas")
        self._wanted, _, details = source.partition("brainflow:")[2].partition(",")
        self.details.setText(details)
        for signal in (self.board.activated, self.details.textChanged):
            signal.connect(lambda: self.changed.emit())
        form = QFormLayout(self)
        form.addRow("Board", self.board)
        form.addRow("Options", self.details)
        form.addRow("", button("Connect", self.chosen.emit))

    def show_boards(self, boards: list[Any]) -> None:
        for each in boards:
            self.board.addItem(f"{each.name}:  {len(each.labels)} channels at {each.rate_hz:g} Hz", each.name)
        self.board.addItem("playback_file:  a recording, by file= and master_board=", "playback_file")
        self.board.setCurrentIndex(self.board.findData(self._wanted))

    def source(self) -> str:
        options = re.sub(r",\s+(?=\w+=)", ",", self.details.text().strip())
        board = self.board.currentData()
        return ",".join(filter(None, (f"brainflow:{board}", options))) if board else ""


class FilePage(SourcePage):
    hint = "Choose a recording. It is played in real time."

    def __init__(self) -> None:
        super().__init__()
        self.path = QLineEdit()
        self.path.setPlaceholderText("EDF, BDF, XDF, CSV and others")
        self.path.textEdited.connect(lambda: self.changed.emit())
        self.path.editingFinished.connect(self.chosen)
        row = QHBoxLayout()
        row.addWidget(self.path, 1)
        row.addWidget(button("Browse…", self._browse))
        column = QVBoxLayout(self)
        column.addLayout(row)
        column.addStretch()

    def source(self) -> str:
        text = self.path.text().strip()
        if text == "~" or text.startswith("~/"):
            text = QDir.homePath() + text[1:]
        return text and str(Path(text).absolute())  # never taken for a scenario or a stream

    def _browse(self) -> None:
        browser = QFileDialog(self, "Choose a recording")
        browser.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        browser.setFileMode(QFileDialog.FileMode.ExistingFile)
        browser.fileSelected.connect(self.choose)
        browser.open()

    def choose(self, path: str) -> None:
        self.path.setText(path)
        self.chosen.emit()
