"""A review of a file, with the companion methods."""

import math
import time

import edfio
import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QImage

from monitor.model.settings import Plan, SourceOptions
from monitor.model.stream import Baseline
from monitor.view.open_case import OpenCase
from monitor.view.station import Station


@pytest.fixture
def review(open_window, qtbot):
    cases = []

    def open_(path, **plan):
        cases.append(case := OpenCase.start(Plan(source=str(path), speed=math.inf, review=True, **plan)))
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


def test_half_waves_and_drowsiness_are_trends_of_each_side_and_no_numbers(
    review, drowsy_on_the_left, qtbot, read
):
    window = review(drowsy_on_the_left)
    assert not any("drowsiness" in text for text in read(window.numbers))
    assert "Spikes were not sought" in window.station.message
    window.station.clock = lambda: time.monotonic() + 31
    assert "Spikes" not in window.station.message
    strips = [side.strip for side in window.waves.sides]
    for _ in range(4):
        qtbot.keyClick(window, "t")
    assert "half-waves, % of the time" in read(strips[0])
    thetas = [strip.shown.charts[0].areas[1] for strip in strips]
    assert [(theta.high - theta.low)[-1] > 80 for theta in thetas] == [True, False]
    qtbot.keyClick(window, "t")
    window.refresh()
    assert [strip.shown.charts[0].curves[0].values[-1] for strip in strips] == [10, 9]


def click_on_event(window, qtbot, event):
    window.station.seek(event.time_s + 0.01)
    window.refresh()
    [area] = [area for index, area, _ in window.event_list.rows() if window.event_list.events[index] == event]
    qtbot.mouseClick(window.event_list, Qt.MouseButton.LeftButton, pos=area.center().toPoint())
    window.refresh()
    assert window.reading.eeg.isVisible()
    return window.reading.eeg.shown


def test_one_click_on_a_spike_shows_its_phase_reversal(review, data, qtbot):
    window = review(next((data / "spikes").glob("*.edf")), options=SourceOptions(unit="uV"), montage="pair")
    [spike] = [event for event in window.station.events if abs(event.time_s - 508.4) < 0.2]
    scene = click_on_event(window, qtbot, spike)
    lit = [row for row in scene.rows if row.is_lit]
    assert spike.text.startswith("spike at F8")
    assert [row.name for row in lit] == ["Fp2-F8", "F8-T4"]
    assert [row.name for row in scene.rows if spike in row.events] == ["Fp2-F8", "F8-T4"]
    assert (scene.start_s + scene.end_s) / 2 == pytest.approx(spike.time_s)
    peak = round((spike.time_s - scene.first_s) * scene.rate_hz)
    assert lit[0].values[peak] * lit[1].values[peak] < -200


def test_one_click_on_a_seizure_alarm_shows_its_leads_in_a_bipolar_montage(review, data, qtbot):
    window = review(data / "seizure" / "temporal.edf")
    window.station.view.montage = "average"
    alarm = next(event for event in window.station.events if event.kind == "alarm_rhythmic")
    scene = click_on_event(window, qtbot, alarm)
    assert scene.start_s < alarm.time_s < scene.end_s
    assert {"T3-C3", "T4-C4", "T5-P3"} & {row.name for row in scene.rows if row.is_lit}


def test_the_command_saves_the_moment_that_was_asked_for(glassbox, qapp, tmp_path):
    outlines = []
    for at in ("1:00", "1:40"):
        assert (
            glassbox("review", "sim:carotid", "--at", at, "--screenshot", tmp_path / "at.png").returncode == 0
        )
        outlines.append(QImage(str(tmp_path / "at.png")).pixelColor(800, 53).name())
    assert [color == "#ff4545" for color in outlines] == [False, True]


def test_a_review_of_a_lone_lead_says_when_its_ischemia_alarm_had_no_baseline(
    make_bedside, open_window, read
):
    bedside = make_bedside(labels=("C3",), review=True)
    bedside.push(Baseline(70))
    bedside.play(80)
    window, texts = open_window(bedside.station), []
    for time_s in (60, 75):
        bedside.station.seek(time_s)
        texts.append({"no baseline", "<50%"} & set(read(window.alarm_bar)))
    assert texts == [{"no baseline"}, {"<50%"}]
