"""What all dialogs share: their look, their size, and a place that leaves the alarm banner in sight."""

from collections.abc import Callable

from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QPalette, QShowEvent
from PyQt6.QtWidgets import (
    QAbstractButton,
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QLabel,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from monitor.display.canvas import font
from monitor.display.layout import lay_out
from monitor.view import theme
from monitor.view.station import Station

_TITLE_BAR_PX = 30  # which the system adds later
_CHECK_BOX = """
QCheckBox {{ color: {theme.INK}; spacing: 8px }}
QCheckBox::indicator {{ width: {side}px; height: {side}px; border: {line}px solid {theme.MUTED} }}
QCheckBox::indicator:checked {{ background: {theme.TARGET}; border-color: {theme.INK} }}
"""

Role = QPalette.ColorRole
_COLORS = {
    theme.PANEL: (Role.Window, Role.AlternateBase),
    theme.BACKGROUND: (Role.Base,),
    theme.RAISED: (Role.Button,),
    theme.INK: (Role.WindowText, Role.Text, Role.ButtonText, Role.HighlightedText),
    theme.UNKNOWN: (Role.PlaceholderText,),
    theme.ORIGIN: (Role.Highlight, Role.Accent),
}


class Dialog(QDialog):
    is_of_case = True  # it closes when another case takes the window

    def __init__(self, window: QWidget, station: Station, title: str, width: float) -> None:
        super().__init__(window)
        self._window, self._station = window, station
        self._layout = lay_out(window.width(), window.height())
        self.unit = self._layout.unit
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(title)
        self.setPalette(_palette())
        self.setFont(font(17 * self.unit))
        self.setMinimumWidth(round(width * self.unit))
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(*[round(20 * self.unit)] * 4)
        self.column.setSpacing(round(10 * self.unit))

    def label(
        self, text: str = "", *, heading: bool = False, muted: bool = False, wrap: bool = False
    ) -> QLabel:
        label = QLabel()
        label.setTextFormat(Qt.TextFormat.PlainText)
        label.setText(text)
        label.setWordWrap(wrap)
        if heading:
            label.setFont(font(19 * self.unit, bold=True))
        if muted:
            label.setFont(font(15 * self.unit))
            palette = label.palette()
            palette.setColor(Role.WindowText, QColor(theme.MUTED))
            label.setPalette(palette)
        return label

    def add_buttons(self, accept: str, reject: str | None = "Cancel") -> QPushButton:
        self._buttons = buttons = QDialogButtonBox()
        accepting = QPushButton(accept)
        buttons.addButton(accepting, QDialogButtonBox.ButtonRole.AcceptRole)
        if reject:
            buttons.addButton(reject, QDialogButtonBox.ButtonRole.RejectRole)
        for each in buttons.buttons():
            self._give_room(each)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.column.addWidget(buttons)
        accepting.setDefault(True)
        return accepting

    def add_action(self, caption: str, action: Callable[[], object]) -> QPushButton:
        """A further button, at the other end of those of `add_buttons`."""
        self._give_room(made := button(caption, action))
        self._buttons.addButton(made, QDialogButtonBox.ButtonRole.ResetRole)
        return made

    def _give_room(self, made: QAbstractButton) -> None:
        """The style's own margins do not grow with the window."""
        width = self.fontMetrics().horizontalAdvance(made.text()) + round(32 * self.unit)
        made.setMinimumSize(max(width, round(100 * self.unit)), round(36 * self.unit))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        """Outside a text field, the keys that silence alarms work here too."""
        station = self._station
        actions: dict[int, Callable[[], None]] = {
            Qt.Key.Key_A: station.annunciator.toggle_pause,
            Qt.Key.Key_Q: station.acknowledge,
        }
        if event is not None and event.key() in actions and not (event.isAutoRepeat() or event.modifiers()):
            actions[event.key()]()
        else:
            super().keyPressEvent(event)

    def showEvent(self, event: QShowEvent | None) -> None:
        super().showEvent(event)
        side, line = round(14 * self.unit), max(round(2 * self.unit), 1)
        for box in self.findChildren(QCheckBox):  # the style's own is tiny, and vanishes in the dark
            box.setStyleSheet(_CHECK_BOX.format(side=side, line=line, theme=theme))
            box.setFont(self.font())
        corner = QPoint((self._window.width() - self.width()) // 2, self._layout.tabs.top() + _TITLE_BAR_PX)
        self.move(self._window.mapToGlobal(corner))


def button(text: str, action: Callable[[], object]) -> QPushButton:
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: action())
    return made


def _palette() -> QPalette:
    palette = QPalette(QColor(theme.RAISED), QColor(theme.PANEL))
    for color, roles in _COLORS.items():
        for role in roles:
            palette.setColor(role, QColor(color))
    for role in _COLORS[theme.INK]:
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(theme.UNKNOWN))
    return palette
