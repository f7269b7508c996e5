"""What the window really draws, for a signal whose truth is known."""

import gc
from dataclasses import replace
from datetime import datetime
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QRect, Qt

from monitor.cli.headless import Lines
from monitor.display.layout import lay_out
from monitor.model.events import Event, Priority
from monitor.model.stream import Gap, Impedance, Mark, Notice, Origin, RecorderFault, Samples, Stall
from monitor.model.trends import TRENDS
from monitor.results.history import spool
from monitor.results.projection import project
from monitor.system.errors import InputError
from monitor.view import theme
from monitor.view.choices import cycled
from monitor.view.preferences import CHOICES
from monitor.view.wording import DASHES
from tests.display.bedside import RATE_HZ, colors_of, count_color

TREND_VIEWS = CHOICES["trend"][1]
RED = theme.ALARM_COLORS[Priority.HIGH]


def numbers(window, name):
    window.refresh()
    return next(
        [cell.text for cell in cells]
        for row, cells in window.numbers.readout.cells.items()
        if row.name == name
    )


def pixels_of_band(box, band):
    """How many have its hue, at any brightness."""
    colors, wanted = colors_of(box), np.array(list(bytes.fromhex(theme.BAND_COLORS[band][1:])))
    length = np.linalg.norm(colors, axis=2)
    return int(np.sum((length > 60) & (colors @ wanted > 0.999 * length * np.linalg.norm(wanted))))


def test_each_side_is_drawn_on_its_own_side(bedside, window, read):
    bedside.push(Impedance((4.0, 9.0)))
    bedside.play(60, (2, 80), (10, 30))
    window.refresh()
    left, right = window.waves.sides
    assert left.box.x() < window.numbers.x() < right.box.x()
    assert [(side.title, side.subtitle) for side in window.scene.leads] == [("LEFT", "C3"), ("RIGHT", "C4")]
    assert pixels_of_band(left.box, "delta") > 3 * pixels_of_band(right.box, "delta")
    assert pixels_of_band(right.box, "alpha") > 3 * pixels_of_band(left.box, "alpha")
    assert float(numbers(window, "edge_hz")[1]) == pytest.approx(10, abs=0.4)
    assert numbers(window, "impedance_kohm") == ["4.0", "9.0"]
    assert "Not a medical device" in read(window)


def test_the_trace_has_the_height_that_its_axis_gives(bedside, window):
    bedside.play(20, (5, 100), (5, 50))
    window.refresh()
    for side, share in zip(window.waves.sides, (2 / 3, 1 / 3), strict=True):
        area = side.trace.area.toRect()
        inside = colors_of(side.trace)[area.top() : area.bottom(), area.left() + 5 : area.right()]
        rows = np.flatnonzero((inside.min(axis=2) > 150).any(axis=1))
        assert np.ptp(rows) / area.height() == pytest.approx(share, abs=0.05)


def test_numbers_that_muscle_has_a_part_in_say_so_until_it_has_left_their_window(bedside, window):
    def noises():
        window.refresh()
        cells = {
            row.name: [cell.noise for cell in each] for row, each in window.numbers.readout.cells.items()
        }
        return cells["fast_uv_per_s"], cells["edge_hz"]

    bedside.play(15)
    bedside.push(Samples(bedside.noise.normal(0, (25, 2), (6 * RATE_HZ, 2))))
    assert noises() == (["muscle", ""], ["muscle", ""])
    bedside.play(8)
    assert noises() == (["", ""], ["muscle", ""])
    bedside.play(5)
    assert noises() == (["", ""], ["", ""])


def test_unknown_numbers_are_dashes(bedside, window):
    bedside.play(2)
    for name in ("edge_hz", "amplitude_uv", "suppression_pct"):
        assert numbers(window, name) == [DASHES, DASHES]


def test_labels_without_a_side_are_never_called_left_and_right(make_bedside, open_window, read):
    bedside = make_bedside(labels=("EXG 0", "EXG 1"))
    bedside.lose_fast_activity_on_the_left()
    window = open_window(bedside.station)
    window.resize(1300, 720)  # so that the titles are drawn anew
    texts = read(window)
    assert {"EXG 0", "EXG 1", "sides unconfirmed"} <= set(texts)
    assert not any("LEFT" in text or "RIGHT" in text for text in texts)


def test_a_single_channel_gets_the_room_of_two_and_keeps_its_side(make_bedside, open_window, read):
    bedside = make_bedside(labels=("C4",))
    bedside.play(12)
    window = open_window(bedside.station)
    assert [side.box.isVisible() for side in window.waves.sides] == [True, False]
    assert window.waves.sides[0].box.width() > 0.7 * window.width()
    assert window.scene.leads[0].title == "RIGHT"
    assert "○ no baseline" in read(window.alarm_bar)


@pytest.mark.parametrize(
    ("details", "banner"),
    [
        ({"origin": Origin.SIMULATED}, "SIMULATED PATIENT"),
        ({"origin": Origin.FILE}, "REPLAY"),
        ({"relayed": Origin.FILE}, "REPLAY"),
        ({"relayed": Origin.SIMULATED}, "SIMULATED PATIENT"),
    ],
)
def test_a_source_that_is_no_live_patient_says_so_even_in_an_alarm(
    make_bedside, open_window, read, details, banner
):
    bedside = make_bedside(**details)
    bedside.lose_fast_activity_on_the_left()
    window = open_window(bedside.station)
    bedside.station.toggle_freeze()
    assert {banner, "FROZEN −0:00 · NOT LIVE"} <= set(read(window.header))


def test_a_live_patient_has_no_banner_and_the_recording_is_named(bedside, window, read):
    bedside.play(2)
    assert "not recording" in read(window.header)
    bedside.acquisition.recording_path = Path("cases", "monday.bdf")
    assert "● recording monday.bdf" in read(window.header)
    assert bedside.station.message == f"Recording to {Path('cases', 'monday.bdf')}"
    assert (window.status.origin, window.status.not_live) == (None, None)
    bedside.push(RecorderFault("The disk is full"))
    assert "fault in monday.bdf" in read(window.header)


def test_what_was_assumed_of_the_source_outlasts_a_passing_notice(make_bedside):
    bedside = make_bedside(notes=("Taken as µV.",))
    bedside.push(Notice("The clock jumped."))
    assert bedside.station.message == "Note: The clock jumped."
    bedside.play(40)
    assert bedside.station.message == "Note: Taken as µV."


def test_a_file_shows_its_own_time_of_day(make_bedside, open_window, read):
    bedside = make_bedside(origin=Origin.FILE, start=datetime(2024, 5, 1, 23, 59, 50))
    bedside.play(25)
    assert {"00:00:15", "00:00:25"} <= set(read(open_window(bedside.station).header))


def test_a_stuck_side_is_named_hatched_and_dashed_at_once(bedside, window, read):
    bedside.play(40)
    bedside.play(2, None, (10, 40))
    assert "NO SIGNAL" in read(window.waves.sides[0].box)
    assert "NO SIGNAL" not in read(window.waves.sides[1].box)
    assert "no signal" in read(window.waves.sides[0].trace)
    for name in ("edge_hz", "amplitude_uv", "suppression_pct"):
        assert [text == DASHES for text in numbers(window, name)] == [True, False]


def test_a_gap_does_not_look_like_a_quiet_brain(make_bedside, open_window):
    floors = []
    for lost in (True, False):
        bedside = make_bedside()
        bedside.play(30)
        bedside.push(Gap(60 * RATE_HZ)) if lost else bedside.play(60, (1, 2), (1, 2))
        bedside.play(10)
        box = open_window(bedside.station).waves.sides[0].box
        x, y = map(round, project(box.projection, 1.5, 40 / 120, 0))
        floors.append(np.median(colors_of(box)[y - 8 : y + 8, x : x + 16], axis=(0, 1)))
    hatched, suppressed = floors
    assert hatched[2] > hatched[0] + 10 > 40
    assert suppressed.tolist() == list(bytes.fromhex(theme.SUPPRESSED[1:]))


@pytest.mark.parametrize("pipeline_hangs", [False, True])
def test_a_stall_does_not_look_live(bedside, window, read, tones, pipeline_hangs):
    bedside.play(60)
    bedside.now_s += 1
    assert "NO DATA" not in read(window)
    bedside.now_s += 4
    if not pipeline_hangs:
        bedside.push(Stall(5))
    texts = read(window)
    assert texts.count("NO DATA") == 2
    assert texts.count("○ blind") == 3
    assert numbers(window, "edge_hz") == numbers(window, "quality_pct") == [DASHES, DASHES]
    assert tones == [Priority.TECHNICAL]
    bedside.play(5)
    assert "NO DATA" not in read(window)


def test_a_run_that_fails_says_why_and_sounds(bedside, window, read, tones):
    bedside.play(20)
    bedside.acquisition.error = InputError("The file breaks off.")
    bedside.end()
    assert {"STOPPED", "The file breaks off.", "ENDED · NOT LIVE"} <= set(read(window))
    assert numbers(window, "edge_hz") == [DASHES, DASHES]
    assert tones == [Priority.TECHNICAL]


def test_a_lower_alarm_does_not_paint_over_a_higher_one_in_the_box(bedside, window):
    def red_after(kind):
        episode = Event(10, 50, "L", kind, "", "C3")
        bedside.history.update(replace(bedside.pipeline.push(Notice("")), episodes=(episode,)))
        window.refresh()
        return count_color(window.waves.sides[0].box, theme.ALARM_COLORS[Priority.HIGH])

    bedside.play(60)
    assert 0 < red_after("alarm_ischemia") <= red_after("alarm_suppression")


def test_a_review_that_breaks_off_says_so(make_bedside, open_window, read):
    bedside = make_bedside(review=True, origin=Origin.FILE)
    bedside.play(20)
    bedside.acquisition.error = InputError("The file breaks off.")
    bedside.end()
    assert "The analysis stopped early. The file breaks off." in read(open_window(bedside.station))


def test_a_run_that_has_ended_is_not_live_and_its_alarm_is_silent(bedside, open_window, read, tones):
    bedside.lose_fast_activity_on_the_left()
    bedside.end()
    assert "ENDED · NOT LIVE" in read(open_window(bedside.station))
    assert tones == []


def test_an_alarm_flashes_red_names_its_side_and_lights_its_number(bedside, window, read, tones):
    bedside.play(60)
    assert read(window.alarm_bar).count("● armed") == 3
    assert count_color(window, RED) == 0
    bedside.play(12, (10, 12), (10, 40))
    assert any(text.startswith("LEFT: fast activity lost") for text in read(window.alarm_bar))
    lit = count_color(window.alarm_bar, RED)
    bedside.now_s += 0.25
    window.refresh()
    assert lit > 5 * count_color(window.alarm_bar, RED) > 0
    assert [color for cells in window.numbers.readout.cells.values() for _, color, _ in cells if color] == [
        RED
    ]
    assert tones == [Priority.HIGH]


def test_of_many_alarms_the_most_urgent_stays_and_each_other_has_its_turn(make_bedside, open_window, read):
    bedside = make_bedside(labels=("EXG Channel 0", "EXG Channel 1"))
    bedside.lose_fast_activity_on_the_left()
    bedside.play(30, (2, 3), (2, 3))
    bedside.push(RecorderFault("The disk is full"))
    window, seen = open_window(bedside.station), []
    for _ in range(3):
        bedside.play(2.5, (2, 3), (2, 3))
        seen.append(read(window.alarm_bar))
    for texts in seen:
        assert {"!!!", "+2"} <= set(texts)
        assert any(text.startswith("fast activity lost") for text in texts)
    assert sum("The disk is full" in texts for texts in seen) == 1
    assert sum(any("EXG Channel 1" in text for text in texts) for texts in seen) == 1


def test_the_most_urgent_alarm_stands_above_its_own_side(bedside, window):
    bedside.play(70)
    bedside.play(12, (10, 40), (10, 12))
    bedside.push(RecorderFault("The disk is full"))
    window.refresh()
    red = (colors_of(window.alarm_bar) == list(bytes.fromhex(RED[1:]))).all(axis=2)
    assert np.nonzero(red)[1].min() > window.width() / 3


def test_alarms_go_on_while_the_user_looks_back(bedside, window, read, tones):
    bedside.play(70)
    bedside.station.seek(40)
    bedside.play(12, (10, 12), (10, 40))
    texts = read(window)
    assert {"LOOKING BACK −0:42 · NOT LIVE", "00:00:40", "!!!"} <= set(texts)
    assert any(text.startswith("LEFT: fast") for text in texts)
    assert tones == [Priority.HIGH]
    assert numbers(window, "amplitude_uv") == ["40", "40"]
    assert count_color(window.numbers, RED) == 0
    assert window.scene.leads[0].waves["time_s"].max() == pytest.approx(40, abs=0.1)


def test_a_case_that_is_catching_up_is_silent_and_not_live(bedside, window, read, tones):
    bedside.acquisition.catching_up = True
    bedside.lose_fast_activity_on_the_left()
    assert "CATCHING UP · NOT LIVE" in read(window.header)
    assert tones == []


def test_a_stretch_that_the_disk_did_not_keep_says_so(make_bedside, open_window, read, monkeypatch):
    def full_disk():
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(spool, "open_scratch_file", full_disk)
    bedside = make_bedside()
    bedside.play(400)
    window = open_window(bedside.station)
    assert numbers(window, "amplitude_uv") == ["40", "40"]
    bedside.history._writer.submit(int).result()
    bedside.station.seek(30)
    assert "NOT KEPT" in read(window.waves.sides[0].box)
    assert numbers(window, "amplitude_uv") == [DASHES, DASHES]


def test_pointing_at_a_wave_gives_its_values(bedside, window, qtbot, read):
    bedside.play(60, (6, 70), (10, 40))
    window.refresh()
    box = window.waves.sides[0].box
    qtbot.mouseMove(box.viewport(), QPoint(*map(round, project(box.projection, 6, 0.25, 0.3))))
    qtbot.waitUntil(lambda: box.hovered is not None)
    frequency, amplitude, _ = next(text for text in read(box) if "theta" in text).split(" · ")
    assert float(frequency.split()[0]) == pytest.approx(6, abs=0.2)
    assert float(amplitude.split()[0]) == pytest.approx(70, abs=3)


@pytest.mark.parametrize("view", TREND_VIEWS)
def test_each_trend_hatches_what_is_unknown_and_draws_the_rest(bedside, window, view):
    bedside.play(100)
    bedside.push(Gap(100 * RATE_HZ))
    bedside.play(100)
    bedside.station.view.trend = view
    window.refresh()
    strip = window.waves.sides[0].strip
    assert [
        [start_s <= time_s < end_s for start_s, end_s in strip.shown.charts[0].unknown_s].count(True)
        for time_s in (80, 170, 280)
    ] == [0, 1, 0]
    area = strip.areas[0].area.toRect()
    colorful = (
        np.ptp(colors_of(strip)[area.top() : area.bottom() + 1, area.left() + 2 : area.right()], axis=2).max(
            axis=0
        )
        > 60
    )
    assert [colorful[round(time_s / 300 * area.width())] for time_s in (80, 170, 280)] == [True, False, True]


def test_charting_again_and_again_leaves_nothing_behind(bedside, window, qapp):
    def objects_after(charts):
        for _ in range(charts):
            bedside.station.view.trend = cycled(TREND_VIEWS, bedside.station.view.trend)
            window.refresh()
            qapp.processEvents()
        gc.collect()
        return len(gc.get_objects())

    bedside.play(70)
    before = objects_after(12)
    assert objects_after(60) - before < 30


def test_a_click_on_the_trend_or_on_an_event_goes_there(bedside, window, qtbot):
    bedside.push(Mark(30, "incision"))
    bedside.play(200)
    window.refresh()
    strip = window.waves.sides[1].strip
    qtbot.mouseClick(strip.viewport(), Qt.MouseButton.LeftButton, pos=strip.times.area.center().toPoint())
    assert bedside.station.moment_s == pytest.approx(100, abs=1)
    qtbot.mouseClick(window.event_list, Qt.MouseButton.LeftButton, pos=QPoint(50, 36))
    assert bedside.station.moment_s == 34


def test_text_from_outside_stays_text(bedside, window, qtbot, read):
    text = "<img src='x'> &amp; <b>two\nlines</b>"
    bedside.push(Mark(5, text), Notice(text))
    bedside.play(8)
    assert read(window).count(text) >= 2
    qtbot.mouseMove(window.event_list, QPoint(50, 36))
    qtbot.waitUntil(lambda: bool(window.event_list.toolTip()))
    assert "<img" not in window.event_list.toolTip()


@pytest.mark.parametrize(
    "size", [(1024, 576), (1280, 720), (1280, 1024), (3440, 1440), (3840, 2160), (1080, 1920)]
)
@pytest.mark.parametrize("sides", [0, 1, 2])
def test_panels_fit_the_window_and_do_not_overlap(size, sides):
    layout = lay_out(*size, sides, has_head=True)
    areas = [layout.header, layout.alarms, layout.numbers, layout.events, layout.footer]
    areas += [layout.tabs, layout.head, *[layout.eeg, layout.eeg_strip] * (sides == 0)]
    areas += [area for side in layout.sides for area in (side.box, side.trace, side.trend)]
    assert all(QRect(0, 0, *size).contains(area) for area in areas)
    assert not any(one.adjusted(1, 1, -1, -1).intersects(other) for one, other in combinations(areas, 2))
    assert sum(area.width() * area.height() for area in areas) > 0.93 * size[0] * size[1]


def test_the_event_list_stays_at_the_moment_shown_while_later_events_come(bedside, window, read):
    bedside.push(Mark(1, "the first"))
    bedside.play(5)
    bedside.station.seek(2)
    window.refresh()
    bedside.push(*(Mark(6 + index / 10, "later") for index in range(40)))
    bedside.play(10)
    window.refresh()
    assert "the first" in read(window.event_list)


def test_a_trend_that_the_table_shows_is_in_the_window_and_the_terminal(bedside, window, read, monkeypatch):
    monkeypatch.setitem(TRENDS, "median_hz", replace(TRENDS["median_hz"], shown=True))
    bedside.play(15)
    monkeypatch.setenv("COLUMNS", "200")
    lines = Lines()
    lines.begin(bedside.setup)
    lines.update(bedside.history.latest)
    assert "median frequency, Hz" in read(window.numbers)
    assert "median 10." in lines.take()[-1]
