"""A day of cases in the real window, on the real acquisition and disk, by keys and clicks alone."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from PyQt6.QtCore import Qt

from monitor.acquisition.cases import CaseRecord, cases_folder, list_cases, recordings_folder
from monitor.acquisition.monitoring import run_plan
from monitor.display.dialogs import source
from monitor.model.settings import Plan
from monitor.view import earlier
from monitor.view.open_case import CaseMode, OpenCase
from monitor.view.preferences import load_preferences
from monitor.view.station import Station
from tests.display.bedside import shown_dialog

Key, CTRL = Qt.Key, Qt.KeyboardModifier.ControlModifier
ODD_NAME = '../<b>"Ω"</b> =1 [*]'


class ProbeInThisProcess:
    problem = waiting_for = None

    def __init__(self, job, *arguments):
        self.answer = job(print, *arguments)

    def poll(self):
        return True

    def close(self):
        pass


class Researcher:
    def __init__(self, window, qtbot, open_dialog):
        self.window, self.station, self.qtbot = window, window.station, qtbot
        self.press = lambda *key: open_dialog(window, *key)

    def wait(self, condition):
        def holds():
            self.window.refresh()
            return bool(condition())

        self.qtbot.waitUntil(holds, timeout=300_000)

    def start(self, name, notes=""):
        dialog = self.press("o")
        dialog.name.insert(name)
        dialog.notes.insert(notes)
        dialog.tabs.setCurrentWidget(dialog.scenarios)
        dialog.scenarios.list.setCurrentRow(0)
        self.wait(dialog.start.isEnabled)
        dialog.start.click()
        self.wait(lambda: not self.station.is_leaving and self.station.case.is_monitoring)
        self.wait(lambda: self.station.moment_s > 6)

    def limit_ischemia(self, percent):
        dialog = self.press("l")
        dialog.fields["ischemia_pct"].setValue(percent)
        dialog.accept()
        self.wait(lambda: self.station.case.watchdog.limits.ischemia_pct == percent)

    def fill_in(self, dialog, **fields):
        for name, text in fields.items():
            getattr(dialog, name).setText(text)
        self.qtbot.keyClick(dialog.text, Key.Key_Return)

    def confirm_the_end(self):
        shown_dialog(self.window).yes.click()
        self.wait(lambda: self.station.case.mode is CaseMode.STANDBY)

    def find(self, words):
        dialog = self.press("r")
        dialog.search.setText(words)
        assert dialog.table.topLevelItemCount() == 1
        return dialog

    def review(self, words):
        self.find(words).review.click()
        case = lambda: self.station.case  # noqa: E731
        self.wait(lambda: not self.station.is_leaving and case().review and case().watchdog.over)
        self.press(Key.Key_End)

    @property
    def marks(self):
        return [(event.time_s, event.text) for event in self.station.marks if event.kind == "mark"]


@pytest.fixture
def researcher(open_window, qtbot, open_dialog, monkeypatch):
    """Simulated patients run at 20 times real time."""
    start = OpenCase.start
    monkeypatch.setattr(
        OpenCase, "start", lambda plan, clock: start(replace(plan, speed=max(plan.speed, 20)), clock)
    )
    monkeypatch.setattr(OpenCase, "start_companions", lambda _: None)
    monkeypatch.setattr(source, "SourceProbe", ProbeInThisProcess)
    station = Station(OpenCase.standby(), {})
    yield Researcher(open_window(station), qtbot, open_dialog)
    station.case.close()


def marks_in(folder):
    with (folder / "events.csv").open(encoding="utf-8") as table:
        return [(float(row["time_s"]), row["text"]) for row in csv.DictReader(table) if row["kind"] == "mark"]


def test_three_patients_are_started_marked_corrected_ended_found_and_reviewed(researcher, read):
    window, station = researcher.window, researcher.station

    researcher.start("Study 7", notes="left carotid")
    assert "Study 7" in read(window.header)
    researcher.limit_ischemia(70)
    researcher.press("3")  # a stray key
    researcher.press("z", CTRL)
    researcher.fill_in(researcher.press("m"), text="propofol", dose="500", time="0:04")
    researcher.fill_in(researcher.press("m", CTRL), dose="50", time="-2")
    researcher.press("e", CTRL).reject()
    assert station.case.is_monitoring
    researcher.press("e", CTRL)
    researcher.confirm_the_end()
    [first] = list_cases()
    assert {"STANDBY", "No alarm is armed"} <= set(read(window))
    assert f"Its results are in {first.folder}" in window.status.veil.detail

    researcher.start(ODD_NAME)
    assert ODD_NAME in read(window.header)
    assert (researcher.marks, "ischemia <50%" in read(window.alarm_bar)) == ([], True)
    researcher.fill_in(researcher.press("m"), text="incision", time="3")
    researcher.press("2")
    researcher.press("m", CTRL).delete.click()
    window.close()
    researcher.confirm_the_end()
    assert window.isVisible()

    researcher.start("Study 7", notes="the same name again")
    researcher.limit_ischemia(35)
    researcher.fill_in(researcher.press("m"), text="clamp on", time="5")
    researcher.press("e", CTRL)
    researcher.confirm_the_end()

    expected = {
        "left carotid": ("Study 7", 70, [(2, "propofol 50 mg")]),
        "Ω": (ODD_NAME, 50, [(3, "incision")]),
        "same name": ("Study 7", 35, [(5, "clamp on")]),
    }
    assert load_preferences() == {}
    station.remember({"ischemia_pct": 88})  # no review may take this
    for case, (words, (name, limit, marks)) in zip(list_cases(), expected.items(), strict=True):
        assert (case.case, case.state, case.folder.parent) == (name, "ended", cases_folder())
        assert marks_in(case.folder) == marks
        assert json.loads((case.folder / "summary.json").read_text(encoding="utf-8"))["case"] == name
        assert (case.folder / "report.pdf").read_bytes().startswith(b"%PDF")
        researcher.review(words)
        assert researcher.marks == marks
        assert {name, f"<{limit}%", "SIMULATED PATIENT"} <= set(read(window))

    researcher.fill_in(researcher.press("m", CTRL), text="clamp off")
    dialog = researcher.find("out of date")
    dialog.write.click()
    researcher.wait(lambda: dialog.table.topLevelItemCount() == 0)
    assert marks_in(list_cases()[2].folder) == [(5, "clamp off")]
    dialog.reject()
    assert window.close()


def test_a_case_that_was_cut_short_is_offered_and_resumed_with_its_marks_and_limits(researcher):
    station = researcher.station
    researcher.start("Study 8")
    researcher.limit_ischemia(65)
    researcher.fill_in(researcher.press("m"), text="before", time="2")
    assert not researcher.find("running").review.isEnabled()
    shown_dialog(researcher.window).reject()
    researcher.press("e", CTRL)
    researcher.confirm_the_end()
    [case] = list_cases()
    replace(CaseRecord.read(case.folder), duration_s=None).write()  # as a kill leaves it

    earlier.tell_of_cut_short(station)
    researcher.wait(lambda: "“Study 8” was cut short" in station.message)
    researcher.find("cut short").resume.click()
    researcher.wait(lambda: station.case.is_monitoring and station.moment_s > case.duration_s)
    assert (station.case.name, researcher.marks) == ("Study 8", [(2, "before")])
    assert station.case.watchdog.limits.ischemia_pct == 65


def test_a_replay_with_no_folder_is_listed_and_its_review_says_replay(researcher, tmp_path, read):
    quick = {"speed": float("inf"), "duration_s": 8}
    (tmp_path / "night.csv").write_text(
        "time_s,C3,C4\n" + "".join(f"{n / 250},{n % 25},{n % 20}\n" for n in range(2500))
    )
    run_plan(Plan(source=str(tmp_path / "night.csv"), record=recordings_folder() / "old.bdf", **quick))
    researcher.review("old recorded")
    assert "REPLAY" in read(researcher.window.header)


def test_a_recording_of_format_1_is_listed_and_reviewed(researcher):
    recordings_folder().mkdir(parents=True)
    shutil.copy(Path(__file__).parents[1] / "recorder" / "recording_v1.bdf", recordings_folder())
    researcher.review("v1")
    assert researcher.station.moment_s == pytest.approx(list_cases()[0].duration_s, abs=1)
    assert researcher.station.case.watchdog.failure is None


def test_a_review_asks_before_it_ends_a_running_case(researcher):
    run_plan(Plan(source="sim:awake", case="yesterday", record=True, report=False, speed=1e6, duration_s=3))
    researcher.start("today")
    researcher.find("yesterday").review.click()
    question = shown_dialog(researcher.window)
    assert "“today” has run for" in question.text.text()
    question.reject()
    researcher.window.refresh()
    assert researcher.station.case.is_monitoring
