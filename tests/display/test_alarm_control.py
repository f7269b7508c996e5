"""Acknowledging, switching off, limits and the baseline, by keys and by mouse."""

from PyQt6.QtCore import QPoint, Qt

from monitor.model.events import Priority
from monitor.model.settings import AlarmLimits
from monitor.model.stream import LimitChange, Mark, Origin
from monitor.view.open_case import OpenCase
from monitor.view.preferences import load_preferences
from monitor.view.station import Station
from tests.display.bedside import shown_dialog

SHIFT, CTRL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier
LOSS_ON_THE_LEFT = (10, 12), (10, 40)


def baselines(bedside):
    bedside.play(1)
    return [event.text for event in bedside.station.marks if event.kind == "baseline"]


def test_an_acknowledged_alarm_is_silent_and_stays_while_a_new_one_sounds(
    bedside, window, qtbot, read, tones
):
    bedside.lose_fast_activity_on_the_left()
    assert "ACK" in read(window.alarm_bar)
    qtbot.keyClick(window, "q")
    bedside.play(20, *LOSS_ON_THE_LEFT)
    texts = " ".join(read(window.alarm_bar))
    assert ("fast activity lost" in texts, "✓" in texts, "ACK" in texts) == (True, True, False)
    assert tones == [Priority.HIGH]
    bedside.play(15, (10, 12), None)
    window.refresh()
    assert tones == [Priority.HIGH, Priority.TECHNICAL]


def test_a_click_on_its_button_acknowledges_that_alarm_alone(bedside, window, qtbot, read):
    bedside.lose_fast_activity_on_the_left()
    bedside.play(15, (10, 12), None)
    read(window.alarm_bar)
    [area] = [area for area, banner in window.alarm_bar.places if banner.alarm.kind == "alarm_signal"]
    qtbot.mouseClick(window.alarm_bar, Qt.MouseButton.LeftButton, pos=QPoint(int(area.right()) - 15, 20))
    assert [alarm.kind for alarm in bedside.watchdog.unacknowledged] == ["alarm_ischemia"]
    assert bedside.station.view.page == "waves"


def test_an_alarm_that_is_off_is_silent_and_in_sight_until_it_is_on_again(
    bedside, window, open_dialog, read, tones
):
    def switch(on):
        dialog = open_dialog(window, "l")
        dialog.switches["alarm_ischemia"].setChecked(on)
        dialog.accept()

    bedside.play(1)
    switch(False)
    bedside.lose_fast_activity_on_the_left()
    texts = read(window.alarm_bar)
    assert {"✕ OFF", "Switched off: ischemia"} <= set(texts)
    assert ("No alarm" in texts, tones) == (False, [])
    switch(True)
    assert "fast activity lost" in " ".join(read(window.alarm_bar))
    assert (tones, load_preferences()) == ([Priority.HIGH], {})


def test_limits_become_the_defaults_when_that_is_asked(bedside, window, open_dialog):
    bedside.play(1)
    for name, value, is_asked in (("ischemia_pct", 70, False), ("suppression_pct", 30, True)):
        assert load_preferences() == {}
        dialog = open_dialog(window, "l")
        dialog.fields[name].setValue(value)
        dialog.as_defaults.setChecked(is_asked)
        dialog.accept()
        bedside.play(1)
    assert load_preferences() == vars(AlarmLimits(ischemia_pct=70, suppression_pct=30))


def test_in_standby_the_limits_are_the_defaults_and_a_wrong_band_is_refused(open_window, open_dialog):
    dialog = open_dialog(open_window(Station(OpenCase.standby(), {})), "l")
    dialog.fields["depth_low"].setValue(65)
    dialog.accept()
    assert ("the lower one first" in dialog.problem.text(), load_preferences()) == (True, {})
    dialog.fields["depth_high"].setValue(80)
    dialog.accept()
    assert load_preferences() == vars(AlarmLimits(depth_low=65, depth_high=80))


def test_a_review_shows_the_limits_and_switches_of_its_moment(make_bedside, open_window, read):
    bedside = make_bedside(review=True, origin=Origin.FILE, preferences={"ischemia_pct": 88})
    off = Mark(20, "switched off: suppression alarm", kind="switched_off", about="alarm_suppression")
    bedside.push(LimitChange(10, AlarmLimits(ischemia_pct=70)), off)
    bedside.play(30)
    window = open_window(bedside.station)
    for time_s, expected in ((5, {"<50%", ">10%"}), (15, {"<70%", ">10%"}), (25, {"<70%", "✕ OFF"})):
        bedside.station.seek(time_s)
        assert set(read(window.alarm_bar)) & {"<50%", "<70%", "<88%", ">10%", "✕ OFF"} == expected


def test_a_baseline_is_taken_from_the_past_cleared_and_undone(bedside, window, open_dialog, read):
    bedside.play(70)
    bedside.play(70, (10, 30), (10, 30))
    dialog = open_dialog(window, "b", SHIFT)
    assert not dialog.clear.isEnabled()
    dialog.time.setText("1:05")
    dialog.accept()
    bedside.play(5, (10, 30), (10, 30))
    assert read(window.numbers).count("75") == 2
    open_dialog(window, "b", SHIFT).clear.click()
    assert baselines(bedside)[-1] == "cleared"
    assert "% of baseline" not in read(window.numbers)
    open_dialog(window, "b", SHIFT).undo.click()
    assert baselines(bedside)[-1].startswith("undone: fast activity")
    assert "% of baseline" in read(window.numbers)


def test_during_an_alarm_a_baseline_asks_first(bedside, window, open_dialog):
    bedside.lose_fast_activity_on_the_left()
    question = open_dialog(window, "b")
    assert "fast activity lost" in question.text.text()
    question.reject()
    assert baselines(bedside) == []
    open_dialog(window, "b", SHIFT).accept()
    shown_dialog(window).yes.click()
    assert len(baselines(bedside)) == 1


def test_undo_takes_back_baselines_and_marks_in_their_order_and_skips_a_refused_one(bedside, window, qtbot):
    def press(*key):
        qtbot.keyClick(window, *key)
        bedside.play(1)
        return [event.kind for event in bedside.station.marks], bedside.history.has_baseline(1e9)

    bedside.play(3)
    press("1")
    press("b")  # too early
    bedside.play(70)
    press("b")
    assert press("2") == (["mark", "baseline", "mark"], True)
    assert press("z", CTRL) == (["mark", "baseline"], True)
    assert press("z", CTRL) == (["mark", "baseline", "baseline"], False)
    assert press("z", CTRL) == (["baseline", "baseline"], False)
