import numpy as np
import pytest

import monitor
from monitor.model.events import Event
from monitor.model.stream import SeriesValues
from monitor.results.course import Curve, LeadLabel
from monitor.results.drawings.axis import MarkLabels, TimeAxis
from monitor.results.drawings.case_figures import box_figure, eeg_figure, trends_figure
from monitor.results.eeg_window import EegWindow
from monitor.results.traces import DisplayFilters
from monitor.system.errors import InputError


@pytest.fixture(scope="module")
def case():
    return monitor.analyze("sim:carotid", baseline_s=60)


def labelled(figure, label):
    return [
        each for axes in figure.axes for each in (*axes.lines, *axes.collections) if each.get_label() == label
    ]


def test_the_box_has_a_line_for_each_wave_of_its_minute(case):
    within = case.waves[(case.waves["time_s"] >= 45) & (case.waves["time_s"] <= 105)]
    counts = [len(each.get_segments()) for each in labelled(box_figure(case, 105), "waves")]
    assert counts == [(within["side"] == side).sum() for side in "LR"]
    with pytest.raises(InputError, match="from 0 to 240"):
        box_figure(case, 500)


def test_a_sine_is_as_tall_as_the_scale_bar_and_a_negative_spike_points_up(case):
    values = np.tile(50 * np.sin(np.arange(60_000) * 2 * np.pi / 100), (2, 1))
    values[1, 31_234] = -400
    window = EegWindow([LeadLabel(name, "L", name) for name in ("C3", "P3")], values, 0, 500, 2)
    figure = eeg_figure(case, window, row_uv=100)
    sine, spike, bar = (
        line.get_transform().transform(line.get_xydata())[:, 1]
        for [line] in (labelled(figure, name) for name in ("C3", "P3", "scale bar"))
    )
    assert "100 µV" in [text.get_text() for axes in figure.axes for text in axes.texts]
    assert np.ptp(sine) == pytest.approx(np.ptp(bar), rel=1e-3)
    assert spike.max() - spike.min() == pytest.approx(4.5 * np.ptp(bar), rel=0.01)
    assert spike.max() > sine.max()


def test_an_r_wave_points_up_and_an_alarms_figure_is_called_its_worst(case):
    values = np.zeros((2, 2500))
    values[:, 1000] = 30
    leads = [LeadLabel("C3", "L", "C3"), LeadLabel("ECG", "", "ECG")]
    figure = eeg_figure(case, EegWindow(leads, values, 85, 500, 1))
    brain, heart = (
        line.get_transform().transform(line.get_xydata())[:, 1]
        for [line] in (labelled(figure, lead.name) for lead in leads)
    )
    assert (brain.min() < brain[0], heart.max() > heart[0]) == (True, True)
    assert any(text.get_text().endswith("%) at worst") for text in figure.texts)


def test_the_baseline_and_the_limits_are_drawn_where_they_held(case):
    [text] = case.events["text"][case.events["kind"] == "baseline"]
    levels = [float(word) for word in text.split() if word.isdigit()]
    figure = trends_figure(case, names=["fast_uv_per_s", "suppression_pct"])
    baselines, limits = labelled(figure, "baseline"), labelled(figure, "limit")
    assert [list(line.get_xdata()) for line in baselines] == [[60, 240]] * 2
    assert [line.get_ydata()[0] for line in baselines] == pytest.approx(levels, abs=1)
    assert [line.get_ydata()[0] for line in limits] == pytest.approx([*np.divide(levels, 2), 10], abs=1)


def test_the_seizure_score_has_the_limit_of_its_sensitivity(case):
    [limit] = labelled(trends_figure(case, names=["seizure_score"]), "limit")
    assert list(limit.get_ydata()) == [0.5, 0.5]


def test_a_page_names_no_filter_that_did_nothing():
    window = EegWindow([LeadLabel("C3", "L", "C3")], np.zeros((1, 10)), 0, 150, 1)
    assert window.filtered(DisplayFilters(0.5, 70, 60)).filters == "Filters: low cut 0.5 Hz, notch 60 Hz."


def test_what_is_wholly_unknown_takes_no_room(case):
    series = [SeriesValues(np.array([100.0]), np.array([80.0]), "MAP", "mmHg")]
    for end_s, is_known in ((50, False), (200, True)):
        texts = " ".join(
            each.get_text() for each in trends_figure(case, 0, end_s, names=["fast_pct"], series=series).texts
        )
        assert ("% of baseline" in texts, "MAP, mmHg" in texts) == (is_known, is_known)


def test_no_label_is_lost_while_there_is_room():
    marks = [Event(time_s, time_s, "", "mark", f"propofol {time_s} mg") for time_s in (*range(8), 3599, 3600)]
    assert MarkLabels(marks, TimeAxis(50, 440, 0, 3600), 10).unlabelled == 0
    assert MarkLabels(marks, TimeAxis(50, 440, 0, 3600), 2).unlabelled > 0


def test_a_curve_of_a_day_stays_small_and_keeps_a_dip_of_one_second():
    curve = Curve()
    for times_s in np.arange(86_400.0).reshape(-1, 100):
        curve.add(times_s, np.where(times_s == 1234, 40.0, 80 + np.sin(times_s)))
    times_s, values = curve.points()
    assert len(values) <= 8000
    assert (times_s[values.argmin()], values.min()) == (1234, 40)
