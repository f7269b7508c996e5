"""A review of a file, with the companion methods."""

import math

import edfio
import numpy as np
import pytest
from PyQt6.QtGui import QImage

from monitor.model.settings import Plan, SourceOptions
from monitor.view.station import OpenCase, Station


@pytest.fixture
def review(open_window, qtbot):
    cases = []

    def open_(path, **plan):
        cases.append(case := OpenCase.start(Plan(source=str(path), speed=math.inf, **plan), review=True))
        case.acquisition.join()
        window = open_window(Station(case, {}))
        qtbot.waitUntil(lambda: case.companions.done, timeout=500_000)
        return window

    yield open_
    for case in cases:
        case.finish()
        case.history.close()


@pytest.fixture
def drowsy_on_the_left(tmp_path):
    """Alpha on both sides for a minute, and then theta on the left."""
    times_s = np.arange(120 * 250) / 250
    noise = np.random.default_rng(0).normal(0, 0.6, (2, len(times_s)))
    left, right = (25 * np.sin(2 * np.pi * hz * times_s) for hz in (np.where(times_s < 60, 10, 6), 10))
    signals = [
        edfio.EdfSignal(values, 250, label=label, physical_dimension="uV", physical_range=(-500, 500))
        for label, values in (("C3", left + noise[0]), ("C4", right + noise[1]))
    ]
    edfio.Edf(signals).write(tmp_path / "drowsy.edf")
    return tmp_path / "drowsy.edf"


def test_half_waves_and_drowsiness_follow_the_moment_and_the_side(review, drowsy_on_the_left, qtbot, read):
    window = review(drowsy_on_the_left)
    for time_s, expected_hz in ((50, [10, 10]), (110, [6, 10])):
        window.station.seek(time_s)
        assert {"half-waves, Hz", "drowsiness, 0–10"} <= set(read(window.numbers))
        found_hz = [side.numbers["half_wave_hz"] for side in window.scene.leads]
        assert found_hz == pytest.approx(expected_hz, abs=0.3)
    assert [side.numbers["kds"] for side in window.scene.leads] == [10, 9]
    assert "Spikes were not sought" in window.station.message
    for _ in range(4):
        qtbot.keyClick(window, "t")
    assert "half-waves, share of time (the rest is artifact)" in read(window.sides[0].strip)
    qtbot.keyClick(window, "t")
    assert "drowsiness score, by 30 s" in read(window.sides[0].strip)


def test_a_right_temporal_spike_is_marked_on_the_right_only(review, data, read):
    window = review(next((data / "spikes").glob("*.edf")), options=SourceOptions(unit="uV"))
    [spike] = [event for event in window.station.events if abs(event.time_s - 508.4) < 0.2]
    window.station.go_to_event(spike)
    assert spike.text.startswith(("spike at F8", "spike at T4"))
    assert [spike.text in read(side.trace) for side in window.sides] == [False, True]


def test_the_command_saves_the_moment_that_was_asked_for(glassbox, qapp, tmp_path):
    outlines = []
    for at in ("1:00", "1:40"):
        assert (
            glassbox("review", "sim:carotid", "--at", at, "--screenshot", tmp_path / "at.png").returncode == 0
        )
        outlines.append(QImage(str(tmp_path / "at.png")).pixelColor(800, 53).name())
    assert [color == "#ff4545" for color in outlines] == [False, True]
