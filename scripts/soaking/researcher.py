"""Works the window as a user would: turns its pages, and makes, corrects and takes back marks."""

from PyQt6.QtWidgets import QApplication

from monitor.display.dialogs.moments import MarkDialog
from monitor.display.window import MonitorWindow

_FRAMES_A_PAGE = 8
_MARK_EVERY_S = 300


class SoakUser:
    """Keeps its own list of the marks that must stand at the end."""

    def __init__(self, length_s: float) -> None:
        self.marks: list[tuple[float, str]] = []
        self.corrections = 0
        self._due_s = list(range(_MARK_EVERY_S, int(length_s) - _MARK_EVERY_S, _MARK_EVERY_S))
        self._frames = 0

    def act(self, window: MonitorWindow) -> bool:
        """Call it in each frame. Returns whether it did something, which makes that frame an unusual one."""
        station = window.station
        if not station.case.is_monitoring:
            return False
        self._frames += 1
        if self._due_s and station.moment_s >= self._due_s[0]:
            self._mark(window, self._due_s.pop(0))
        elif self._frames % _FRAMES_A_PAGE == 0:
            window.press("Tab")
        else:
            return False
        return True

    def _mark(self, window: MonitorWindow, time_s: int) -> None:
        """A drug, whose dose and time are then corrected; a stray key, undone; and a mark, deleted."""
        _open(window, "M", text="propofol", dose="500", time=str(time_s - 10)).accept()
        _open(window, "Ctrl+M", dose=str(time_s), time="-5").accept()
        self.marks.append((time_s - 15, f"propofol {time_s} mg"))
        window.press("3")
        window.press("Ctrl+Z")
        window.press("2")
        _open(window, "Ctrl+M").delete.click()
        self.corrections += 3


def _open(window: MonitorWindow, key: str, **fields: str) -> MarkDialog:
    window.press(key)
    dialog = QApplication.activeModalWidget()
    assert isinstance(dialog, MarkDialog), window.station.message
    for name, text in fields.items():
        getattr(dialog, name).setText(text)
    return dialog
