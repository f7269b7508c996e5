import pytest

from monitor.display.canvas import Canvas
from monitor.display.speaker import Speaker
from monitor.display.window import MonitorWindow
from tests.display.bedside import Bedside, shown_dialog


@pytest.fixture
def make_bedside():
    made = []

    def make(**details):
        made.append(Bedside(**details))
        return made[-1]

    yield make
    for bedside in made:
        bedside.history.close()


@pytest.fixture
def bedside(make_bedside):
    return make_bedside()


@pytest.fixture
def tones(monkeypatch):
    """The priority of each burst that would have sounded."""
    played = []
    monkeypatch.setattr(Speaker, "play", lambda _, priority, volume_pct: played.append(priority))
    return played


@pytest.fixture
def open_window(qtbot, tones):
    def open_(station, size=(1280, 720)):
        window = MonitorWindow(station)
        qtbot.addWidget(window)
        window.resize(*size)
        window.refresh()
        with qtbot.waitActive(window):
            window.show()
        return window

    return open_


@pytest.fixture
def window(open_window, bedside):
    return open_window(bedside.station)


@pytest.fixture
def read(monkeypatch):
    """Gives the texts that a window or a panel really draws, after a refresh."""
    written = []

    def noting(draw, position):
        def note(canvas, *arguments, **options):
            written.append(arguments[position])
            return draw(canvas, *arguments, **options)

        return note

    monkeypatch.setattr(Canvas, "text", noting(Canvas.text, 2))
    monkeypatch.setattr(Canvas, "paragraph", noting(Canvas.paragraph, 1))

    def read_(widget):
        widget.window().refresh()
        written.clear()
        widget.grab()
        return list(written)

    return read_


@pytest.fixture
def open_dialog(qtbot):
    def open_(window, *key):
        with qtbot.waitActive(window):  # a dialog that has closed gives the keys back
            window.activateWindow()
        qtbot.keyClick(window, *key)
        return shown_dialog(window)

    return open_
