"""The trends page, the head, the depth index and the export of a range."""

import json
import math
from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QDialog

from monitor.model.events import Event
from monitor.model.settings import Plan
from monitor.model.stream import Baseline, Mark, Notice, Origin, SeriesValues
from monitor.results.drawings import case_figures
from monitor.view import marking, navigation
from monitor.view.export import start_export
from monitor.view.open_case import OpenCase
from monitor.view.preferences import load_preferences
from monitor.view.station import Station
from monitor.view.time_axis import time_ticks

LEFT = Qt.MouseButton.LeftButton


def show(window, preset="carotid"):
    vars(window.station.view).update(page="trends", preset=preset)
    window.refresh()
    return window.trends.plot


def dialog_of(window, qtbot, key):
    qtbot.keyClick(window, key)
    return next(dialog for dialog in window.findChildren(QDialog) if dialog.isVisible())


def test_the_sides_are_overlaid_with_their_baselines_and_limits(bedside, window):
    bedside.push(Baseline(70))
    bedside.play(80, (10, 40), (10, 20))
    bedside.play(20, (10, 30), (10, 20))
    curves = show(window).shown.charts[0].curves
    last = {
        style: [each.values[-1] for each in curves if each.style == style]
        for style in ("solid", "baseline", "limit")
    }
    assert last["solid"] == pytest.approx([300, 200], rel=0.05)
    assert last["baseline"] == pytest.approx([400, 200], rel=0.05)
    assert last["limit"] == pytest.approx([200, 100], rel=0.05)


def test_the_timer_runs_from_clamp_on_to_clamp_off(bedside, window, read):
    bedside.push(Mark(10, "clamp on"), Mark(20, "shunt in"), Mark(85, "clamp off"))
    bedside.play(100)
    timers = []
    for time_s in (5, 52, 95):
        bedside.station.seek(time_s)
        window.refresh()
        timers.append(window.numbers.readout.timer)
    assert timers == [None, ("clamp on for", "0:42"), ("clamp was on for", "1:15")]


def test_it_zooms_from_the_whole_case_to_a_minute_around_the_cursor(bedside, window, qtbot):
    bedside.play(400)
    plot = show(window)
    qtbot.mouseClick(plot.viewport(), LEFT, pos=QPoint(round(plot.times.x(100)), plot.height() // 2))
    widths_s = []
    for key in [Qt.Key.Key_Up] * 4 + [Qt.Key.Key_Down] * 3:
        qtbot.keyClick(window, key)
        window.refresh()
        start_s, end_s = plot.shown.stretch
        assert start_s + (end_s - start_s) / 4 == pytest.approx(100, abs=1)
        widths_s.append(round(end_s - start_s))
    assert widths_s == [300, 120, 60, 60, 120, 300, 400]


def test_clock_ticks_fall_on_round_times_of_day_across_midnight():
    ticks = time_ticks(0, 1800, 4, datetime(2024, 5, 1, 23, 47, 30))
    assert ticks == [(150, "23:50"), (750, "00:00"), (1350, "00:10")]


def test_a_trend_is_added_and_dropped_and_the_preset_keeps_that(bedside, window, qtbot):
    bedside.play(20)
    plot = show(window)
    dialog = dialog_of(window, qtbot, "d")
    dialog.boxes["asymmetry_pct"].setChecked(False)
    dialog.boxes["aEEG"].setChecked(True)
    dialog.accept()
    window.refresh()
    assert [chart.title for chart in plot.shown.charts] == [
        "fast activity, µV/s",
        "activity edge, Hz",
        "aEEG, µV",
    ]
    assert load_preferences()["panels of carotid"] == ["fast_uv_per_s", "edge_hz", "aEEG"]


@pytest.mark.parametrize("labels", [("C3", "C4"), ("Fpz",)])
def test_every_panel_can_be_drawn_from_the_first_moment_on(make_bedside, open_window, qtbot, labels):
    bedside = make_bedside(labels=labels)
    window = open_window(bedside.station)
    plot = show(window)
    names = list(dialog_of(window, qtbot, "d").boxes)
    for seconds in (0.2, 30):
        bedside.play(seconds)
        for first in range(0, len(names), 10):
            bedside.station.preferences["panels of carotid"] = names[first : first + 10]
            show(window).grab()
            assert len(plot.shown.charts) >= len(names[first : first + 10])


def test_an_outside_series_breaks_where_it_has_no_values(bedside, window):
    times_s = np.r_[np.arange(0, 50, 5.0), np.arange(100, 150, 5.0)]
    bedside.push(SeriesValues(times_s, 60 + times_s / 10, "MAP", "mmHg"))
    bedside.play(150)
    chart = show(window).shown.charts[-1]
    [curve], [key] = chart.curves, chart.keys
    assert chart.title == "MAP, mmHg"
    assert [key.reading(time_s) for time_s in (22, 80, 120)] == ["62", "– –", "72"]
    assert 45 <= curve.times_s[np.isnan(curve.values)][0] < 50
    assert chart.limits[0] < 60 < 74.5 < chart.limits[1]


def test_the_head_shows_each_lead_s_state_and_a_click_fills_the_boxes(make_bedside, open_window, qtbot):
    bedside = make_bedside(labels=("F7", "T3", "T5", "F8", "T4", "T6"))
    bedside.play(10, None, *[(hz, 40) for hz in range(7, 12)])
    window = open_window(bedside.station)
    dots = {dot.name: dot for dot in window.head.head.dots}
    assert [name for name, dot in dots.items() if dot.state == "no signal"] == ["F7-T3"]
    assert window.head.place_of(dots["F7-T3"]).x() < window.head.place_of(dots["F8-T4"]).x()
    qtbot.mouseClick(window.head, LEFT, pos=window.head.place_of(dots["F8-T4"]).toPoint())
    window.refresh()
    assert [(side.title, side.subtitle, side.lost) for side in window.scene.leads] == [
        ("LEFT", "F7-T3", "no signal"),
        ("RIGHT", "F8-T4", None),
    ]
    assert not [span for span in bedside.history.spans("T3-T5", 0, 10) if span.kind == "alarm_signal"]
    assert [span for span in bedside.history.spans("F7-T3", 0, 10) if span.kind == "alarm_signal"]


def test_the_event_list_is_filtered_and_cuts_no_row(bedside, window, qtbot, read):
    text = "propofol 50 mg and remifentanil 0.2 µg/kg/min, given by the second anesthetist"
    bedside.push(Mark(5, text))
    bedside.lose_fast_activity_on_the_left()
    assert text in " ".join(read(window.event_list))
    qtbot.mouseClick(window.event_list, LEFT, pos=window.event_list.filter_areas["marks"].center().toPoint())
    assert [event.text for event in bedside.station.listed_events] == [text]
    qtbot.keyClick(window, "e")
    assert bedside.station.listed_events == ()


def test_a_button_s_arrows_step_both_ways(bedside, window, qtbot):
    bedside.play(5)
    scales_uv = []
    for key in ("Down", "Up", "Up"):
        window.refresh()
        window.grab()
        qtbot.mouseClick(window.tabs, LEFT, pos=window.tabs.areas[key].center().toPoint())
        scales_uv.append(bedside.station.view.scale_uv)
    assert scales_uv == [200, 100, 50]


@pytest.fixture
def reviewed(open_window):
    cases = []

    def open_(source, **plan):
        cases.append(case := OpenCase.start(Plan(source=str(source), speed=math.inf, review=True, **plan)))
        case.acquisition.join()
        case.start_companions = lambda: None
        return open_window(Station(case, {}))

    yield open_
    for case in cases:
        case.history.close()


def test_the_depth_index_names_its_leads_and_its_bars_add_up_to_it(reviewed, data, qtbot, read):
    window = reviewed(data / "anesthesia" / "case01.edf", duration_s=1500)
    window.station.go_to_end()
    qtbot.keyClick(window, "w")
    texts, depth = read(window), window.numbers.readout.depth
    assert 20 < depth.value < 65
    assert {str(depth.value), f"Why {depth.value}", "EEG frontal", "depth index, target 40–60"} <= set(texts)
    assert sum(points for _, points in depth.parts) == pytest.approx(depth.value, abs=0.51)


def test_a_dead_frontal_lead_gives_no_depth_and_crossed_limits_are_refused(make_bedside, open_window, qtbot):
    bedside = make_bedside(labels=("Fpz",), origin=Origin.FILE)
    bedside.play(30, None)
    window = open_window(bedside.station)
    assert window.numbers.readout.depth[:2] == (None, "unknown")
    dialog = dialog_of(window, qtbot, "l")
    dialog.fields["depth_low"].setValue(70)
    dialog.accept()
    assert "cannot be 70,60" in dialog.problem.text()
    assert load_preferences() == {}


def test_a_figure_of_the_eeg_has_the_filters_of_the_page(reviewed, tmp_path, monkeypatch):
    windows = []
    monkeypatch.setattr(case_figures, "eeg_figure", lambda tables, window, scale_uv: windows.append(window))
    monkeypatch.setattr(case_figures, "save_figure", lambda figure, path: None)
    fast = 50 * np.sin(2 * np.pi * 40 * np.arange(20 * 250) / 250)
    signal = edfio.EdfSignal(fast, 250, label="C3", physical_dimension="uV", physical_range=(-500, 500))
    edfio.Edf([signal]).write(tmp_path / "case.edf")
    station = reviewed(tmp_path / "case.edf").station
    for station.view.high_cut_hz in (0, 20):
        start_export(station, "Figure of the EEG", (5, 15), tmp_path / "eeg.png").join()
    assert [np.nanmax(window.values_uv) > 40 for window in windows] == [True, False]


def test_a_new_second_is_charted_by_the_second_frame(bedside, window):
    bedside.station.view.page = "trends"
    for seconds in (100, 1, 1, 1):
        bedside.play(seconds)
        window.refresh()
        window.refresh()
        assert window.trends.plot.shown.stretch == (0, bedside.history.present_s)


def test_the_intensive_care_preset_names_the_continuity_of_each_hemisphere(bedside, window, read):
    bedside.station.view.page, bedside.station.view.preset = "trends", "intensive care"
    for _ in range(7):
        bedside.play(2)
        bedside.play(8, (10, 2), (10, 40))
    assert {"LEFT burst suppression", "RIGHT continuous"} <= set(read(window.trends.plot))
    bedside.play(20, (10, 40), None)
    assert "RIGHT – –" in read(window.trends.plot)


def test_alarms_of_both_sides_at_one_time_have_a_lane_each(bedside, window, read):
    bedside.play(100)
    alarms = tuple(Event(10, 90, side, "alarm_suppression", f"{side}: suppression 80 %") for side in "LR")
    bedside.history.update(replace(bedside.pipeline.push(Notice("")), episodes=alarms))
    bedside.station.view.page = "trends"
    assert {f"{side}: suppression 80 % at worst" for side in "LR"} <= set(read(window.trends.plot))


def test_a_narrow_lane_keeps_the_doubt_of_its_alarm_and_an_advisory_has_a_lane(bedside, window, read):
    bedside.play(100)
    episodes = (
        Event(5, 28, "L", "alarm_rhythmic", "LEFT: possible seizure, 6.0 Hz, on both sides"),
        Event(40, 90, "", "advisory", "Too deep: depth index 30"),
    )
    bedside.history.update(replace(bedside.pipeline.push(Notice("")), episodes=episodes))
    bedside.station.view.page = "trends"
    assert {"LEFT: possible seizure", "Too deep: depth index 30 at worst"} <= set(read(window.trends.plot))


def test_a_selected_range_is_exported_sample_for_sample(reviewed, qtbot, tmp_path):
    values = np.random.default_rng(0).normal(0, 20, 60 * 250)
    signal = edfio.EdfSignal(values, 250, label="C3", physical_dimension="uV", physical_range=(-500, 500))
    edfio.Edf([signal]).write(tmp_path / "case.edf")
    window = reviewed(tmp_path / "case.edf")
    navigation.select(window.station, 30, 12)
    dialog = dialog_of(window, qtbot, "x")
    dialog.path.setText(str(tmp_path / "case.edf"))
    dialog.accept()
    assert "is there already" in dialog.hint.text()
    dialog.path.setText(str(tmp_path / "part.edf"))
    dialog.accept()
    dialog.work.join()
    assert window.station.message.startswith("Exported")
    exported = edfio.read_edf(tmp_path / "part.edf").signals[0].data
    assert exported == pytest.approx(signal.data[12 * 250 : 30 * 250], abs=1e-6)


def test_an_export_of_a_recorded_case_counts_each_outside_value_once(tmp_path):
    (tmp_path / "vitals.csv").write_text("time_s,MAP\n1,80\n2,60\n")
    plan = Plan(source="sim:awake", speed=math.inf, duration_s=5, series=(tmp_path / "vitals.csv",))
    case = OpenCase.start(replace(plan, record=tmp_path / "case.bdf"))
    case.acquisition.join()
    start_export(Station(case, {}), "Statistics", (0, 4), tmp_path / "a.json").join()
    case.close()
    assert json.loads((tmp_path / "a.json").read_bytes())["series"]["MAP"]["count"] == 2


def test_an_export_says_that_it_lacks_the_marks_of_a_case_that_is_not_recorded(reviewed, tmp_path):
    station = reviewed("sim:awake", duration_s=5).station
    marking.add(station, "incision", 2)
    start_export(station, "Signals", (0, 4), tmp_path / "a.edf").join()
    assert "It lacks the marks" in station.message
