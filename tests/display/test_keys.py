"""The keys and the dialogs behind them, pressed as a user would."""

from pathlib import Path

import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QDialog, QLabel, QPushButton

from monitor.model.events import Priority
from monitor.model.stream import Mark, Origin
from monitor.system.errors import InputError
from monitor.view import wording
from monitor.view.preferences import load_preferences, preferences_path

Key = Qt.Key
SHIFT = Qt.KeyboardModifier.ShiftModifier


def marks(bedside):
    bedside.push()
    return [(event.time_s, event.text) for event in bedside.station.events if event.kind == "mark"]


def test_a_typed_mark_has_the_time_of_its_key(bedside, window, qtbot, open_dialog):
    bedside.play(10)
    dialog = open_dialog(window, "m")
    bedside.play(7)
    qtbot.keyClicks(dialog.text, "50 mg propofol, by Ab")
    qtbot.keyClick(dialog.text, Key.Key_Return)
    assert marks(bedside) == [(10, "50 mg propofol, by Ab")]


def test_a_preset_takes_one_key_or_one_click_and_marks_the_present(bedside, window, qtbot, open_dialog):
    bedside.play(10)
    bedside.station.seek(3)
    qtbot.keyClick(window, "3")
    qtbot.keyClick(window, "9")  # there are eight
    bedside.play(5)
    buttons = open_dialog(window, "m").findChildren(QPushButton)
    next(button for button in buttons if "clamp off" in button.text()).click()
    assert marks(bedside) == [(10, "clamp on"), (15, "clamp off")]


def test_a_mark_has_its_true_time_while_the_analysis_lags(bedside, window, qtbot):
    bedside.station.case.acquisition.arrived_s = 4
    qtbot.keyClick(window, "3")
    bedside.play(5)
    assert marks(bedside) == [(4, "clamp on")]


def test_a_mark_after_the_end_is_refused_in_words(bedside, window, qtbot, read):
    bedside.play(10)
    bedside.end()
    qtbot.keyClick(window, "3")
    assert "Nothing is being monitored, so nothing was set." in read(window.footer)


def test_the_baseline_turns_fast_activity_into_a_percentage(bedside, window, qtbot, read):
    bedside.play(70)
    qtbot.keyClick(window, "b")
    bedside.play(10, (10, 30), (10, 40))
    assert {"% of baseline", "75", "100"} <= set(read(window.numbers))


def test_a_baseline_that_comes_too_early_is_refused_in_words(bedside, window, qtbot, read):
    bedside.play(5)
    qtbot.keyClick(window, "b")
    bedside.play(1)
    assert any("No baseline was set" in text for text in read(window.footer))


def test_pausing_audio_leaves_the_banner(bedside, window, qtbot, read, tones):
    bedside.play(70)
    qtbot.keyClick(window, "a")
    bedside.play(20, (10, 12), (10, 40))
    texts = read(window.alarm_bar)
    assert "paused 1:40" in texts
    assert any("LEFT: fast activity lost" in text for text in texts)
    assert tones == []
    bedside.play(100, (10, 12), (10, 40))
    window.refresh()
    assert tones == [Priority.HIGH]


def test_audio_can_be_paused_while_a_dialog_is_open(bedside, window, qtbot, open_dialog):
    bedside.play(5)
    qtbot.keyClick(open_dialog(window, "h"), "a")
    assert window.station.annunciator.pause_left_s == 120


def test_a_frozen_picture_stands_still_until_the_key_is_pressed_again(bedside, window, qtbot):
    bedside.play(20)
    qtbot.keyClick(window, Key.Key_Space)
    bedside.play(5)
    window.refresh()
    assert window.scene.time_s == 20
    qtbot.keyClick(window, Key.Key_Space)
    window.refresh()
    assert (window.scene.time_s, window.status.not_live) == (25, None)


def test_keys_move_through_time_and_back_to_live(bedside, window, qtbot):
    bedside.push(Mark(50, "one"), Mark(150, "two"))
    bedside.play(300)
    moments_s = []
    for press in [
        (Key.Key_Left,),
        (Key.Key_PageUp,),
        ("n", SHIFT),
        ("n", SHIFT),
        ("n", SHIFT),
        ("n",),
        (Key.Key_Home,),
        (Key.Key_PageUp,),
        (Key.Key_Escape,),
        (Key.Key_Left,),
        (Key.Key_Right,),
    ]:
        qtbot.keyClick(window, *press)
        moments_s.append(bedside.station.view.held_s)
    assert moments_s == [296, 176, 154, 54, 54, 154, 120, 0, None, 296, None]


def test_scale_span_and_trend_have_keys_and_persist(bedside, window, qtbot, make_bedside):
    bedside.play(5)
    for key in (Key.Key_Up, Key.Key_Up, Key.Key_Up, "s", "t"):
        qtbot.keyClick(window, key)
    view = make_bedside(preferences=load_preferences()).station.view
    assert (view.scale_uv, view.span_s, view.trend) == (25, 300, "aEEG")


def test_preferences_that_cannot_be_saved_still_hold_for_now(bedside, window, qtbot, read):
    preferences_path().mkdir(parents=True)
    qtbot.keyClick(window, Key.Key_Down)
    assert bedside.station.view.scale_uv == 200
    assert any("will not outlast" in text for text in read(window.footer))


def test_a_new_limit_holds_at_once_and_for_this_case_alone(bedside, window, open_dialog, read):
    bedside.play(70)
    dialog = open_dialog(window, "l")
    dialog.fields["ischemia_pct"].setValue(80)
    dialog.fields["marks"].setText("drug in;; <b>")
    dialog.accept()
    bedside.play(12, (10, 26), (10, 40))
    texts = read(window.alarm_bar)
    assert "ischemia <80%" in texts
    assert any("LEFT: fast activity lost" in text for text in texts)
    assert load_preferences() == {"marks": ["drug in", "<b>"]}


def test_too_many_presets_keep_the_dialog_open(window, open_dialog):
    dialog = open_dialog(window, "l")
    dialog.fields["marks"].setText(";".join("abcdefghij"))
    dialog.accept()
    assert dialog.isVisible()
    assert load_preferences() == {}


def test_a_picture_is_saved_whole_and_named(bedside, window, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr("monitor.display.window.user_pictures_path", lambda: tmp_path)
    bedside.play(5)
    qtbot.keyClick(window, "p")
    [path] = tmp_path.iterdir()
    assert QImage(str(path)).size() == window.size()
    assert bedside.station.message == f"Saved {path}"


def test_full_screen_comes_and_goes(window, qtbot):
    qtbot.keyClick(window, "f")
    assert window.isFullScreen()
    qtbot.keyClick(window, Key.Key_Escape)
    assert not window.isFullScreen()


def test_the_footer_s_keys_are_buttons(bedside, window, qtbot):
    bedside.play(70)
    window.refresh()
    window.grab()
    qtbot.mouseClick(window.footer, Qt.MouseButton.LeftButton, pos=QPoint(20, window.footer.height() - 10))
    assert [dialog.windowTitle() for dialog in window.findChildren(QDialog)] == ["Mark"]


@pytest.mark.parametrize(("review", "page"), [(False, "eeg"), (False, "waves"), (True, "trends")])
def test_help_and_the_manual_list_every_key_and_help_fits(
    make_bedside, open_window, open_dialog, review, page
):
    window = open_window(make_bedside(review=review).station)
    window.station.view.page = page
    dialog = open_dialog(window, "h")
    texts = {label.text() for label in dialog.findChildren(QLabel)}
    manual = (Path(__file__).parents[2] / "docs" / "display.md").read_text(encoding="utf-8")
    for binding in (each for topic in window.keys.values() for each in topic):
        assert {binding.shown, binding.meaning} <= texts
        assert f"`{binding.shown.split()[0]}`" in manual
    assert window.geometry().contains(dialog.geometry())
    assert dialog.geometry().top() >= window.alarm_bar.mapToGlobal(window.alarm_bar.rect().bottomLeft()).y()


def test_a_review_plays_at_its_speed_and_shows_the_alarms_of_its_moment(
    make_bedside, open_window, qtbot, read, tones
):
    bedside = make_bedside(review=True, origin=Origin.FILE)
    bedside.lose_fast_activity_on_the_left()
    bedside.play(60)
    window = open_window(bedside.station)
    bedside.station.seek(40)
    for key in ("+", "+", "+", Key.Key_Space):
        qtbot.keyClick(window, key)
    bedside.now_s += 2
    assert {"REVIEW · playing ×10", "00:01:00", "No alarm at this moment of the case"} <= set(read(window))
    bedside.now_s += 2
    assert any(text.startswith("LEFT: fast") for text in read(window.alarm_bar))
    assert tones == []


def test_going_to_a_time_refuses_one_past_the_end(bedside, window, open_dialog):
    bedside.play(100)
    dialog = open_dialog(window, "g")
    dialog.time.setText("2:00")
    dialog.accept()
    assert dialog.hint.text() == "The case goes only as far as 00:01:40."
    dialog.time.setText("1:05")
    dialog.accept()
    assert bedside.station.moment_s == 65


@pytest.mark.parametrize(("text", "seconds"), [("425", 425), (" 7:05 ", 425), ("1:07:05.5", 4025.5)])
def test_a_time_is_read_in_each_usual_form(text, seconds):
    assert wording.parse_time(text) == seconds


@pytest.mark.parametrize("text", ["", "-3", "nan", "1e9", "1:2:3:4", "7:", "7,5"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="is no time"):
        wording.parse_time(text)
