"""Marks, drugs and verdicts: made, corrected and undone, by keys and by mouse."""

from dataclasses import replace

import pytest
from PyQt6.QtCore import Qt

from monitor.model.events import Event
from monitor.model.stream import Mark, Origin
from tests.display.bedside import shown_dialog

SHIFT, CTRL = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


def marks(bedside):
    bedside.push()
    return [(event.time_s, event.text) for event in bedside.station.marks]


@pytest.fixture
def click_in_list(qtbot, read):
    """On the event that has this text, or on the button of this key."""

    def click(window, what):
        read(listed := window.event_list)
        areas = {listed.events[index].text: area for index, area, _ in listed.rows()} | listed.button_areas
        qtbot.mouseClick(listed, Qt.MouseButton.LeftButton, pos=areas[what].center().toPoint())

    return click


@pytest.mark.parametrize(("typed", "time_s"), [("0:20", 20), ("-30", 70), ("−1:30", 10)])
def test_a_drug_is_back_dated_and_has_its_dose_and_unit(bedside, window, open_dialog, typed, time_s):
    bedside.play(100)
    dialog = open_dialog(window, "m")
    for field, text in ((dialog.text, "remifentanil"), (dialog.dose, "0.15"), (dialog.time, typed)):
        field.setText(text)
    dialog.dose_unit.setCurrentText("µg/kg/min")
    dialog.accept()
    assert marks(bedside) == [(time_s, "remifentanil 0.15 µg/kg/min")]


@pytest.mark.parametrize(
    ("field", "text", "message"),
    [
        ("time", "2:00", "only as far as 00:00:10"),
        ("time", "-11", "before the case began"),
        ("time", "soon", "is no time"),
        ("dose", "0,5", "cannot be '0,5'"),
        ("dose", "nan", "needs a name"),
    ],
)
def test_what_cannot_be_marked_keeps_the_dialog_open(bedside, window, open_dialog, field, text, message):
    bedside.play(10)
    dialog = open_dialog(window, "m")
    getattr(dialog, field).setText(text)
    dialog.accept()
    assert message in dialog.problem.text()
    assert (dialog.isVisible(), marks(bedside)) == (True, [])


@pytest.mark.parametrize("page", ["waves", "eeg", "trends"])
@pytest.mark.parametrize("review", [False, True])
def test_a_mark_is_edited_deleted_and_brought_back_by_mouse_on_each_page(
    make_bedside, open_window, click_in_list, read, review, page
):
    bedside = make_bedside(review=review, origin=Origin.FILE if review else Origin.LIVE)
    bedside.push(Mark(10.25, "incision"), Mark(25, "later"))
    bedside.play(30)
    bedside.station.view.page = page
    window = open_window(bedside.station)
    click_in_list(window, "incision")
    click_in_list(window, "Ctrl+M")
    shown_dialog(window).text.setText("closure")
    shown_dialog(window).accept()
    assert marks(bedside) == [(10.25, "closure"), (25, "later")]
    texts = read(window)
    assert (texts.count("closure") > 1, "incision" in texts) == (True, False)
    click_in_list(window, "Del")
    assert "closure" not in read(window)
    window.press("Ctrl+Z")
    assert marks(bedside) == [(10.25, "closure"), (25, "later")]


def test_delete_touches_only_a_mark_that_is_chosen_and_near(bedside, window, qtbot):
    bedside.push(Mark(10, "keep"))
    bedside.play(100)
    for keys in (("n", SHIFT), (Qt.Key.Key_End,), (Qt.Key.Key_Delete,)):
        qtbot.keyClick(window, *keys)
    assert (marks(bedside), "Choose a mark" in bedside.station.message) == ([(10, "keep")], True)
    for keys in (("n", SHIFT), (Qt.Key.Key_Delete,)):
        qtbot.keyClick(window, *keys)
    assert marks(bedside) == []


def test_a_new_mark_is_the_chosen_one_though_another_was_just_edited(bedside, window, open_dialog):
    bedside.push(Mark(5, "keep"))
    bedside.play(10)
    open_dialog(window, "m", CTRL).accept()
    window.press("1")
    window.press("Del")
    assert marks(bedside) == [(5, "keep")]


def test_a_review_marks_what_is_looked_at(make_bedside, open_window, qtbot):
    bedside = make_bedside(review=True, origin=Origin.FILE)
    bedside.play(60)
    window = open_window(bedside.station)
    bedside.station.seek(40)
    for key in ("1", Qt.Key.Key_F3, "2"):
        qtbot.keyClick(window, key)
    assert marks(bedside) == [(35, "incision"), (40, "induction")]


def test_a_finding_is_accepted_rejected_and_left_open_again(bedside, window, qtbot, click_in_list):
    def listed():
        return [event.text for event in bedside.station.events]

    bedside.play(30)
    found = (
        Event(10, 10, "L", "spike", "spike at C3", "C3"),
        Event(20, 20, "R", "spike", "spike at C4", "C4"),
    )
    bedside.history.update(replace(bedside.pipeline.push(Mark(0, "")), events=found))
    bedside.acquisition.marks.hear(
        Mark(10, "accepted: one of the other side", kind="accepted", about="spike R")
    )
    click_in_list(window, "spike at C4")
    click_in_list(window, "Y")
    assert listed() == ["spike at C3", "accepted: one of the other side", "accepted: spike at C4"]
    qtbot.keyClick(window, "y", SHIFT)
    assert listed()[-1] == bedside.acquisition.marks.marks[-1].text == "rejected: spike at C4"
    qtbot.keyClick(window, "y", SHIFT)
    assert listed()[-1] == "spike at C4"
    qtbot.keyClick(window, "z", CTRL)
    assert listed()[-1] == "rejected: spike at C4"


def test_a_change_that_is_not_on_the_disk_is_said_for_as_long_as_that_lasts(bedside, window, qtbot, tmp_path):
    bedside.play(5)
    (tmp_path / "case.bdf.corrections.json").mkdir()
    bedside.acquisition.marks.keep_beside(tmp_path / "case.bdf", bedside.setup.info)
    qtbot.keyClick(window, "1")
    bedside.play(100)
    qtbot.waitUntil(lambda: "are not kept" in bedside.station.message)


def test_a_mark_that_was_begun_for_one_patient_never_reaches_the_next(bedside, window, open_dialog):
    bedside.play(5)
    open_dialog(window, "m")
    bedside.acquisition.start(dict)
    bedside.acquisition.join()
    bedside.station.switch_to(None)
    window.refresh()
    assert shown_dialog(window) is None
