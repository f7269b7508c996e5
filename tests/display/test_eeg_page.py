"""The EEG page, measured on its own pixels."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, Qt

from monitor.model.events import Event
from monitor.model.stream import Gap, Notice, Samples
from monitor.view import theme
from monitor.view.eeg import compose_eeg, measure
from monitor.view.preferences import CHOICES
from tests.display.bedside import RATE_HZ, colors_of

CHAINS = ("F7", "T3", "T5", "F8", "T4", "T6", "ECG")
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def reading(open_window):
    def open_(bedside, **choices):
        vars(bedside.station.view).update(page="eeg", **choices)
        return open_window(bedside.station).reading.eeg

    return open_


def sine(seconds, *peak_to_peak_uv, offset_uv=0):
    times_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    return Samples(offset_uv + np.outer(np.sin(2 * np.pi * 10.3 * times_s), peak_to_peak_uv) / 2)


def inked_rows(page, side="L"):
    """The y of each row of pixels that has some of that side's color, to the right of the labels."""
    page.window().refresh()
    area, colors = page.times.area.toRect(), colors_of(page)
    blue = (colors[..., 2] - colors[..., 0]) * (1 if side == "L" else -1)
    return area.top() + np.flatnonzero(
        (blue[area.top() : area.bottom(), area.center().x() : area.right()] > 60).any(axis=1)
    )


def test_a_sine_of_100_uv_measures_100_by_the_caliper_at_every_setting(bedside):
    bedside.push(sine(70, 100, 10, offset_uv=4200))
    view, names = bedside.station.view, ("page_s", "low_cut_hz", "high_cut_hz", "notch")
    view.page = "eeg"
    for choices in product(*(CHOICES[name][1] for name in names)):
        vars(view).update(zip(names, choices, strict=True))
        measured = measure(compose_eeg(bedside.station), 69.1, 69.9)
        assert measured.high - measured.low == pytest.approx(100, abs=1), choices


def test_a_sine_of_100_uv_measures_100_by_the_scale_bar(bedside, reading):
    bedside.push(sine(70, 100, 30))
    page, view = reading(bedside), bedside.station.view
    for view.sensitivity_uv, view.page_s in zip(
        (0, 70, 100, 150, 300, 1000), (1, 2, 10, 20, 60, 5), strict=True
    ):
        height = np.ptp(inked_rows(page))
        margin = colors_of(page)[:, round(page.times.area.right() + 29 * page.unit)].min(axis=1) > 200
        bar = max(map(len, "".join(map(str, margin.astype(int))).split("0")))
        assert height == pytest.approx(100 / page.scale_bar[0] * bar, abs=4)


def test_a_drag_measures_its_lead_and_holds_the_picture(bedside, reading, qtbot, read):
    bedside.push(sine(20, 30, 100))
    page = reading(bedside)
    start, end = (QPoint(round(page.times.x(time_s)), round(page.baselines[1])) for time_s in (14, 14.5))
    qtbot.mousePress(page.viewport(), LEFT, pos=start)
    qtbot.mouseMove(page.viewport(), end)
    qtbot.mouseRelease(page.viewport(), LEFT, pos=end)
    bedside.push(sine(5, 30, 30))
    [text] = [text for text in read(page) if text.startswith("C4: ")]
    assert [float(text.split()[at]) for at in (1, 4)] == [
        pytest.approx(100, abs=1),
        pytest.approx(500, abs=15),
    ]


def test_the_caliper_works_by_keys(bedside, reading, qtbot):
    bedside.push(sine(20, 30, 100))
    page, shift = reading(bedside), Qt.KeyboardModifier.ShiftModifier
    for press in [
        ("c",),
        (Qt.Key.Key_Down, shift),
        (Qt.Key.Key_Right, shift),
        (Qt.Key.Key_Left, Qt.KeyboardModifier.ControlModifier),
    ]:
        qtbot.keyClick(page.window(), *press)
    page.window().refresh()
    assert page.measurement.text.startswith(("C4: 99.", "C4: 100."))
    assert (page.measurement.start_s, page.measurement.end_s) == pytest.approx((14.45, 15.5))


@pytest.mark.parametrize("upward", ["negative", "positive"])
def test_a_spike_of_one_sample_has_its_full_height_at_every_zoom(bedside, reading, upward):
    values = sine(70, 0, 30).values
    values[-77, 0] = -60
    bedside.push(Samples(values))
    page, view = reading(bedside, upward=upward, high_cut_hz=0, low_cut_hz=0), bedside.station.view
    for view.page_s in CHOICES["page_s"][1]:
        rows = inked_rows(page)
        reach = page.baselines[0] - rows.min() if upward == "negative" else rows.max() - page.baselines[0]
        assert reach == pytest.approx(60 * page.px_per_uv, abs=3)


def test_a_large_signal_is_fitted_and_a_quiet_one_is_never_enlarged(make_bedside):
    def fitted(*sizes_uv):
        bedside = make_bedside(labels=("EEG 1", "EEG 2", "EEG 3", "EEG 4"))
        bedside.station.view.page = "eeg"
        bedside.push(sine(12, *sizes_uv))
        scene = compose_eeg(bedside.station)
        return scene.sensitivity_uv, [row.shrink for row in scene.rows]

    assert fitted(3, 3, 3, 3) == (70, [1, 1, 1, 1])
    assert fitted(1000, 1000, 1000, 50) == (1000, [1, 1, 1, 1])
    assert fitted(40, 40, 40, 2500) == (70, [1, 1, 1, 20])


def test_a_montage_changes_only_the_view_and_the_ecg_stays(make_bedside, reading, qtbot):
    bedside = make_bedside(labels=CHAINS)
    bedside.push(sine(12, 100, 40, 40, 0, 0, 0, 1000))
    page, watched, seen = reading(bedside), bedside.setup.montage, {}
    for _ in bedside.case.montages:
        page.window().refresh()
        seen |= {row.name: round(np.ptp(row.values[RATE_HZ:]), -1) for row in page.shown.rows}
        assert page.shown.rows[-1].name == "ECG"
        qtbot.keyClick(page.window(), "v")
    assert [seen[name] for name in ("F7-T3", "T3-T5", "F7", "F7-AVG", "ECG")] == [60, 0, 100, 70, 1000]
    assert bedside.history.setup.montage is watched


def test_faults_lie_on_their_own_leads_in_any_montage(make_bedside, reading):
    bedside = make_bedside(labels=CHAINS)
    bedside.play(5, *[(hz, 40) for hz in range(6, 13)])
    bedside.push(Gap(RATE_HZ))
    bedside.play(4, None, *[(hz, 40) for hz in range(7, 13)])
    page = reading(bedside)
    for montage, dead in (("bipolar", ["F7-T3"]), ("as recorded", ["F7"])):
        bedside.station.view.montage = montage
        page.window().refresh()
        assert [row.name for row in page.shown.rows if "dead" in {span.kind for span in row.spans}] == dead
        assert all(np.isnan(row.values[5 * RATE_HZ : 6 * RATE_HZ]).all() for row in page.shown.rows)


def test_alarms_of_both_sides_that_begin_together_are_both_named(bedside, reading, read):
    bedside.play(30)
    alarms = tuple(
        Event(10, 29, side, "alarm_suppression", f"{side}: suppression 80 %", lead)
        for side, lead in (("L", "C3"), ("R", "C4"))
    )
    bedside.history.update(replace(bedside.pipeline.push(Notice("")), events=alarms, episodes=alarms))
    assert {f"{side}: suppression 80 % at worst" for side in "LR"} <= set(read(reading(bedside)))


def test_each_detected_wave_is_marked_at_its_valley(bedside, reading, qtbot):
    bedside.play(20, (10, 60), (10, 60))
    page = reading(bedside, page_s=2)
    green = list(bytes.fromhex(theme.BAND_COLORS["alpha"][1:]))
    assert not (colors_of(page) == green).all(axis=2).any()
    qtbot.keyClick(page.window(), "d")
    page.window().refresh()
    valleys_s = 18.075 + np.arange(18) / 10
    x, y = np.rint(page.times.x(valleys_s)).astype(int), round(page.baselines[0] - 29 * page.px_per_uv)
    is_green = (colors_of(page) == green).all(axis=2)
    assert all(is_green[y - 8 : y + 8, each - 3 : each + 4].any() for each in x)


def test_page_keys_turn_whole_pages_and_the_cursor_is_shared(bedside, reading, qtbot):
    bedside.play(100)
    window = reading(bedside).window()
    for key in (Qt.Key.Key_PageUp, Qt.Key.Key_PageUp, Qt.Key.Key_Right):
        qtbot.keyClick(window, key)
    window.refresh()
    assert (window.reading.eeg.shown.start_s, window.reading.eeg.shown.end_s) == (71, 81)
    for page in ("trends", "waves", "eeg"):
        qtbot.keyClick(window, Qt.Key.Key_Tab)
        window.refresh()
        assert (bedside.station.view.page, window.scene.time_s) == (page, 81)
        assert window.numbers.isVisible()


@pytest.mark.parametrize("page", ["eeg", "trends"])
def test_a_stall_does_not_look_live_on_any_page(bedside, window, read, page):
    bedside.play(20)
    bedside.station.view.page = page
    bedside.now_s += 5
    assert "NO DATA" in read(window)
