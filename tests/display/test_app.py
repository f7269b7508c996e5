"""The whole program with its window: how it starts, and each way in which it ends."""

import json
import os
import signal
import subprocess
import sys

import pytest
from PyQt6.QtCore import QTimer
from PyQt6.QtGui import QImage

from monitor.acquisition.cases import list_cases
from monitor.display.window import MonitorWindow
from tests.display.bedside import shown_dialog


@pytest.fixture
def at_frame(qapp, monkeypatch, tones):
    """Do something to the window in the first frame that is this far into the case."""

    def arrange(time_s, action):
        refresh, waiting = MonitorWindow.refresh, [action]

        def refresh_and_act(window, **options):
            refresh(window, **options)
            if waiting and window.isVisible() and window.station.case.history.present_s >= time_s:
                waiting.pop()(window)

        monkeypatch.setattr(MonitorWindow, "refresh", refresh_and_act)

    return arrange


def live(glassbox, folder, *options):
    return glassbox("live", "sim:carotid", "--out", folder, "--no-report", *options)


def test_a_screenshot_shows_the_last_moment_with_its_alarm(glassbox, qapp, tones, tmp_path):
    picture = tmp_path / "new folder" / "end.png"
    assert (
        live(glassbox, tmp_path, "--speed", 1000, "--duration", 100, "--screenshot", picture).returncode == 0
    )
    image = QImage(str(picture))
    assert (image.width(), image.height()) == (1600, 900)
    assert image.pixelColor(800, 60).name() == "#ff4545"


@pytest.mark.parametrize(
    "ending",
    [
        MonitorWindow.close,
        lambda _: signal.raise_signal(signal.SIGINT),
        lambda _: signal.raise_signal(signal.SIGTERM),
    ],
    ids=["closing", "ctrl-c", "sigterm"],
)
def test_each_way_to_end_writes_the_outputs(glassbox, at_frame, tmp_path, ending):
    at_frame(10, ending)
    done = live(glassbox, tmp_path, "--speed", 100, "--record", tmp_path / "case.bdf")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads((tmp_path / "summary.json").read_text())["duration_s"] >= 10
    assert len((tmp_path / "waves.csv").read_text().splitlines()) > 200
    assert glassbox("info", tmp_path / "case.bdf").returncode == 0


def test_a_signal_ends_a_named_case_at_once_though_closing_asks(glassbox, at_frame, tmp_path):
    def close_and_interrupt(window):
        assert not window.close()
        assert shown_dialog(window).windowTitle() == "End case"
        signal.raise_signal(signal.SIGTERM)

    at_frame(3, close_and_interrupt)
    assert live(glassbox, tmp_path, "--speed", 100, "--case", "Study 7").returncode == 0
    assert [(case.case, case.state, case.results) for case in list_cases()] == [
        ("Study 7", "ended", tmp_path)
    ]


def test_the_program_outlasts_its_first_case_in_standby(glassbox, at_frame, tmp_path):
    seen = []

    def end_the_case(window):
        window.press("Ctrl+E")
        shown_dialog(window).accept()
        watch = QTimer(window)
        watch.timeout.connect(lambda: look(window))
        watch.start(10)

    def look(window):
        if window.status.not_live == "STANDBY · NOT MONITORING":
            seen.append(window.status.veil.detail)
            if len(seen) > 20:  # some frames later
                window.close()

    at_frame(3, end_the_case)
    assert live(glassbox, tmp_path, "--speed", 100, "--case", "Study 7").returncode == 0
    assert len(seen) > 20
    assert f"Its results are in {tmp_path}" in seen[0]


def test_a_fault_in_the_window_still_writes_the_outputs(glassbox, at_frame, tmp_path):
    at_frame(10, lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        live(glassbox, tmp_path, "--speed", 100)
    assert (tmp_path / "waves.csv").exists()


def test_a_window_that_stalls_holds_up_nothing_and_misses_no_wave(glassbox, at_frame, tmp_path):
    seen = {}

    def stall_until_the_end(window):
        case = window.station.case
        seen["stalled_from_s"] = case.history.present_s
        assert case.acquisition.wait(300)
        window.refresh()
        seen["waves"] = sum(len(side.waves) for side in window.scene.leads)

    at_frame(0, stall_until_the_end)
    live(glassbox, tmp_path / "live", "--speed", 40, "--duration", 100)
    glassbox("analyze", "sim:carotid", "--out", tmp_path / "whole", "--no-report")
    rows = (tmp_path / "live" / "waves.csv").read_text().splitlines()
    assert seen["waves"] == len(rows) - 1 > 3000
    assert rows[:3000] == (tmp_path / "whole" / "waves.csv").read_text().splitlines()[:3000]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("live", "missing.edf"), "missing.edf"),
        (("live", "sim:carotid", "--left", "C5"), "C5"),
        (("live", "sim:carotid", "--screenshot", "case.edf"), "ends in .png"),
        (("review", "missing.edf", "--screenshot", "x.png"), "missing.edf"),
        (("review", "lsl:Muse"), "glassbox live lsl:Muse"),
        (("review", "sim:awake", "--at", "soon"), "is no time"),
        (("review", "sim:awake", "--at", "9:00:00", "--screenshot", "x.png"), "past the end"),
        (("review", "sim:awake", "--speed", "0"), "--speed cannot be 0"),
    ],
)
def test_bad_input_is_one_message_and_leaves_nothing(
    glassbox, qapp, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    done = glassbox(*arguments)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert message in done.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(sys.platform != "linux", reason="the other systems always have a screen")
@pytest.mark.parametrize("platform", [{}, {"QT_QPA_PLATFORM": "absent"}], ids=["no screen", "no plugin"])
def test_where_no_window_can_open_there_is_a_message_and_no_abort(platform):
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in screens} | platform
    command = [sys.executable, "-m", "monitor", "review", "sim:awake"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "--screenshot" in done.stderr
