"""A whole run on a live source that the test feeds by hand."""

import csv
import json
import queue
import shutil
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import monitor
from monitor.acquisition import intake, monitoring
from monitor.acquisition.cases import cases_folder, list_cases
from monitor.acquisition.pacing import WallClock
from monitor.case import CaseTables
from monitor.cli.headless import Lines
from monitor.model.drugs import Drug
from monitor.model.settings import AlarmLimits, Output, Plan
from monitor.model.stream import Gap, Idle, Impedance, LockLost, Mark, Origin, Samples
from monitor.results.tables import TableWriter
from monitor.system.errors import InputError
from tests.acquisition.scripted import (
    PATIENCE_S,
    ScriptedSource,
    Watcher,
    eeg_uv,
    read_back,
    read_by_others,
    serve,
)
from tests.recorder.test_recorder import wait_until

PLAN = Plan(source="lsl:bedside", report=False)


class Sender:
    """The far end of a live source, and the monitor's clock."""

    def __init__(self):
        self.now_s = 0.0
        self.idle = Idle("the sender is gone")
        self.items = queue.Queue()
        self.source = ScriptedSource(self._read, origin=Origin.LIVE, labels=("C3", "Cz", "C4"))
        self.delivered = threading.Semaphore(0)

    def send(self, *items):
        """Return once the monitor has taken them."""
        for item in items:
            self.items.put(item)
        assert all(self.delivered.acquire(timeout=PATIENCE_S) for _ in items)

    def _read(self):
        while True:
            try:
                item = self.items.get(timeout=0.01)
            except queue.Empty:
                yield self.idle
                continue
            if isinstance(item, Exception):
                raise item
            yield item
            self.delivered.release()


@pytest.fixture
def sender(monkeypatch):
    sender = Sender()
    serve(monkeypatch, sender.source)
    monkeypatch.setattr(
        monitoring, "WallClock", lambda: WallClock(lambda: sender.now_s, lambda _: time.sleep(0))
    )
    return sender


@contextmanager
def running(plan, *listeners):
    acquisition = monitoring.start_monitoring(plan, *listeners)
    try:
        yield acquisition
    finally:
        acquisition.stop()
        acquisition.join()


def signal(seconds, rate_hz=250.0, seed=0):
    return Samples(eeg_uv(seconds, rate_hz, 3, seed) + np.array([120_000, 0, -61_000]))


def test_a_live_source_is_recorded_whole_to_a_dated_file_by_default(sender):
    with running(PLAN) as acquisition:
        sender.send(signal(2.5))
    assert acquisition.recording_path.parent.parent == cases_folder()
    assert (acquisition.case_folder / "waves.csv").exists()
    assert acquisition.recording_path.match("20??-??-??_??-??-??_scripted.bdf")
    info, samples_uv, _ = read_back(acquisition.recording_path)
    np.testing.assert_allclose(samples_uv, signal(2.5).values, atol=1 / 64 + 1e-9, rtol=0)
    assert abs(info.start.timestamp() - time.time()) < 3600


def test_nothing_is_recorded_when_the_user_says_so(sender):
    with running(replace(PLAN, record=False)) as acquisition:
        sender.send(signal(2))
    assert acquisition.recording_path is None
    assert not cases_folder().exists()


@pytest.mark.parametrize(
    ("name", "rate_hz", "locked"), [("a.bdf", 173.61, False), ("a.edf", 250.0, False), ("a.bdf", 960.0, True)]
)
def test_the_recording_gives_the_very_tables_that_were_seen_live(sender, tmp_path, name, rate_hz, locked):
    channels = tuple(replace(each, rate_hz=rate_hz) for each in sender.source.info.channels)
    sender.source.info = replace(sender.source.info, channels=channels, phase_locked=locked)
    first = Samples(eeg_uv(31, rate_hz, 3) + (0 if locked else np.array([120_000, 0, -61_000])))
    holed = Samples(first.values[::-1].copy())
    holed.values[500:600, 0] = np.nan
    live, watcher = CaseTables(), Watcher()
    plan = replace(PLAN, record=tmp_path / name, left="C3-Cz", right="C4", chosen={"turn_uv": 2.0})
    with running(plan, live, watcher) as acquisition:
        sender.send(Impedance((4.0, 5.0, 6.0)), first)
        watcher.wait_for(lambda update: update.time_s > 30)
        acquisition.set_baseline()
        acquisition.set_limits(AlarmLimits(suppression_pct=30))
        acquisition.mark("clamp on")
        watcher.wait_for(lambda update: any(event.kind == "mark" for event in update.events))
        sender.send(Gap(77, "lost frames"), LockLost(), holed, Impedance((4.0, 5.0, 90.0)), first)

    again = monitor.analyze(tmp_path / name)
    assert len(live.waves) > 1000
    assert {"mark", "baseline", "limits", "gap", "lead_off", "alarm_signal"} <= set(live.events["kind"])
    for table in ("waves", "trends", "events"):
        for column in getattr(live, table).dtype.names:
            np.testing.assert_array_equal(getattr(again, table)[column], getattr(live, table)[column], column)
    assert any("alarm_signal R raised" in text for text in read_by_others(tmp_path / name)["edfio"][1])


def test_a_sender_that_dies_raises_the_alarm_at_two_seconds_and_not_before(sender):
    watcher = Watcher()
    with running(PLAN, watcher) as acquisition:
        sender.send(signal(3))
        sender.now_s = 1.9
        assert not watcher.wait_for(lambda update: update.stalled_s == 1.9).alarms
        sender.now_s = 2.0
        [alarm] = watcher.wait_for(lambda update: update.stalled_s == 2.0).alarms
        assert (alarm.kind, "the sender is gone" in alarm.text) == ("alarm_signal", True)
        sender.now_s = 7.0
        watcher.wait_for(lambda update: update.stalled_s == 7.0)
        acquisition.mark("cable found")
    [gap], [mark] = watcher.events("gap"), watcher.events("mark")
    assert (gap.time_s, gap.end_s, mark.time_s) == pytest.approx((3, 10, 10), abs=0.05)


def test_the_reason_of_a_refusal_outlasts_it_in_the_alarm_the_notes_and_the_terminal(sender):
    watcher, lines = Watcher(), Lines()
    with running(PLAN, lines, watcher) as acquisition:
        sender.send(signal(3))
        for now_s, idle in enumerate([sender.idle, Idle("its rate is 500 Hz", True), sender.idle], 3):
            sender.now_s, sender.idle = now_s, idle
            watcher.wait_for(
                lambda at: at.stalled_s == sender.now_s and sender.idle.reason in at.alarms[0].text
            )
    assert watcher.events("alarm_signal")[0].text == "No data: its rate is 500 Hz"
    assert "No data: its rate is 500 Hz." in acquisition.summary["notes"]
    assert any("ALARM alarm_signal  No data: its rate is 500 Hz" in line for line in lines.take())


def test_results_have_the_marks_as_corrected_and_the_recording_keeps_the_originals(sender):
    watcher = Watcher()
    with running(PLAN, watcher) as acquisition:
        sender.send(Mark(1, "theirs"), signal(5))
        watcher.wait_for(lambda update: update.time_s == 5)
        for text in ("clamp on", "stray", "oops"):
            acquisition.mark(text)
        acquisition.mark(Drug("propofol", 50, "mg").text, time_s=2)
        book = acquisition.marks
        marks = {mark.text: mark for mark in book.marks}
        book.edit(marks["clamp on"], text="clamp off", time_s=3)
        for text in ("stray", "theirs", "oops"):
            book.delete(marks[text])
        book.undo()
        sender.send(signal(2))
    expected = [(2, "propofol 50 mg"), (3, "clamp off"), (5, "oops")]
    with (acquisition.results_folder / "events.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "mark"]
    assert [(float(row["time_s"]), row["text"]) for row in rows] == expected
    assert acquisition.summary["totals"]["marks"] == 3
    events = monitor.analyze(acquisition.recording_path).events
    assert events[events["kind"] == "mark"][["time_s", "text"]].tolist() == expected
    assert {"clamp on", "stray", "theirs"} <= set(read_by_others(acquisition.recording_path)["edfio"][1])


def test_baseline_commands_and_limits_are_recorded(sender):
    live, watcher = CaseTables(), Watcher()
    with running(PLAN, live, watcher) as acquisition:
        sender.send(signal(70.5))
        watcher.wait_for(lambda update: update.time_s > 70)
        with pytest.raises(InputError, match="from 0 to 70 s"):
            acquisition.set_baseline(taken_s=80)
        acquisition.set_baseline(taken_s=62)
        acquisition.clear_baseline()
        acquisition.undo_baseline()
        watcher.wait_for(lambda update: any("undone" in event.text for event in update.events))
        sender.send(signal(3))
    again = monitor.analyze(acquisition.recording_path)
    texts = " ".join(again.events["text"][again.events["kind"] == "baseline"])
    assert all(words in texts for words in ("before 62 s", "cleared", "undone"))
    assert np.isfinite(again.trends["fast_pct"][-1])
    np.testing.assert_array_equal(again.trends["fast_pct"], live.trends["fast_pct"])


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted there")
@pytest.mark.parametrize("seconds", [2, 40])
def test_a_case_whose_folder_is_deleted_is_whole_at_its_end(sender, seconds):
    watcher = Watcher()
    with running(PLAN, watcher) as acquisition:
        sender.send(signal(seconds))
        watcher.wait_for(lambda update: update.time_s == seconds)
        acquisition.mark("incision")
        acquisition.marks.edit(acquisition.marks.marks[0], text="closure")
        wait_until(acquisition.recording_path.exists)
        shutil.rmtree(acquisition.case_folder)
        sender.send(signal(1))
    [case] = list_cases()
    assert (case.state, case.duration_s, case.outdated) == ("ended", seconds + 1, False)
    assert acquisition.summary["recording"] == {"lost_s": 0, "file": str(case.recording)}
    assert len((case.results / "trends.csv").read_text().splitlines()) == 1 + 2 * (seconds + 1)
    assert "closure" in monitor.analyze(case.recording).events["text"]


def test_data_that_is_only_late_is_no_gap(sender):
    watcher = Watcher()
    with running(PLAN, watcher):
        sender.send(signal(3))
        sender.now_s = 4.0
        watcher.wait_for(lambda update: update.alarms)
        sender.send(signal(4))
    assert not watcher.events("gap")
    assert watcher.updates[-1].time_s == 7


def test_a_listener_that_stalls_costs_no_sample(sender):
    released, watcher = threading.Event(), Watcher()
    stalling = SimpleNamespace(begin=id, update=lambda _: released.wait(PATIENCE_S), end=list)
    with running(PLAN, stalling, watcher) as acquisition:
        sender.send(*(Samples(block) for block in np.split(signal(5).values, 250)))
        released.set()
    assert watcher.updates[-1].time_s == 5
    assert not watcher.events("gap")
    assert len(read_back(acquisition.recording_path)[1]) == 1250


def test_the_recording_does_not_wait_for_an_analysis_that_is_held_up(sender):
    released = threading.Event()
    compiling = SimpleNamespace(begin=id, update=lambda _: released.wait(PATIENCE_S), end=list)
    with running(replace(PLAN, duration_s=4), compiling) as acquisition:
        sender.send(signal(1), signal(1), signal(1))
        sender.items.put(signal(2))
        path, give_up_s = acquisition.recording_path, time.monotonic() + PATIENCE_S / 2
        while not (path.exists() and path.read_bytes()[236:244].strip() == b"4"):  # the count of records
            assert time.monotonic() < give_up_s
            time.sleep(0.01)
        released.set()
    assert len(read_back(path)[1]) == 1000


def test_a_mark_keeps_its_moment_while_the_analysis_is_held_up(sender):
    held, released, watcher = threading.Event(), threading.Event(), Watcher()
    compiling = SimpleNamespace(begin=id, update=lambda _: (held.set(), released.wait(PATIENCE_S)), end=list)
    with running(PLAN, compiling, watcher) as acquisition:
        sender.send(signal(1))
        assert held.wait(PATIENCE_S)
        sender.send(signal(2))
        acquisition.mark("incision")
        sender.send(signal(2))
        released.set()
    assert [mark.time_s for mark in watcher.events("mark")] == [3]


def test_a_dead_source_does_not_hold_up_the_end_but_late_data_may(sender):
    watcher = Watcher()
    with running(replace(PLAN, duration_s=4), watcher) as acquisition:
        sender.send(signal(3))
        sender.now_s = 1.5
        watcher.wait_for(lambda update: update.stalled_s == 1.5)
        sender.now_s = 2.1
        assert acquisition.wait(PATIENCE_S)
    [gap] = watcher.events("gap")
    assert (gap.time_s, gap.end_s) == pytest.approx((3, 4), abs=0.05)
    missing = np.isnan(read_back(acquisition.recording_path)[1][:, 0])
    assert missing.tolist() == [False] * 750 + [True] * 250


def test_tables_that_are_not_finished_have_no_file_for_a_kill_to_leave_behind(sender, tmp_path, monkeypatch):
    written, append = threading.Event(), TableWriter.append
    monkeypatch.setattr(TableWriter, "append", lambda *given: (append(*given), written.set()))
    with running(replace(PLAN, output=Output(folder=tmp_path / "out"))):
        sender.send(signal(40))
        assert written.wait(PATIENCE_S)
        assert list((tmp_path / "out").iterdir()) == []
    assert len((tmp_path / "out/trends.csv").read_text().splitlines()) == 1 + 2 * 40


def test_the_intake_stops_reading_at_its_cap(monkeypatch):
    monkeypatch.setattr(intake, "BACKLOG_BYTES", 100_000)
    read, at_the_cap = [], threading.Event()

    def flood():
        while True:
            read.append(Samples(np.zeros((1250, 1))))
            if len(read) == 10:
                at_the_cap.set()
            yield read[-1]

    taken = intake.Intake(flood(), 250, WallClock(), record=id)
    assert at_the_cap.wait(PATIENCE_S)
    [everything] = taken.items(lambda: True, lambda: None)
    assert (len(read), len(everything.values)) == (10, 12_500)


def test_a_run_that_fails_keeps_its_results_and_says_that_they_are_incomplete(sender, tmp_path):
    acquisition = monitoring.start_monitoring(replace(PLAN, output=Output(folder=tmp_path)))
    sender.send(signal(3))
    sender.items.put(InputError("The board sends another protocol now."))
    with pytest.raises(InputError, match="another protocol"):
        acquisition.join()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["duration_s"], summary["complete"]) == (3, False)
    with (tmp_path / "trends.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 6


def test_the_monitor_goes_on_when_its_tables_cannot_be_written(sender, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(TableWriter, "append", fail)
    monkeypatch.setattr("monitor.results.export._BATCH_ROWS", 2)
    watcher = Watcher()
    acquisition = monitoring.start_monitoring(replace(PLAN, output=Output(folder=tmp_path)), watcher)
    sender.send(signal(3))
    sender.now_s = 1.0
    assert "No space left" in watcher.wait_for(lambda update: update.notices).notices[0]
    sender.send(signal(3))
    acquisition.stop()
    with pytest.raises(InputError, match="No space left"):
        acquisition.join()
    assert watcher.updates[-1].time_s == 6
    assert not list(tmp_path.iterdir())


def test_a_wait_for_the_source_is_shown_and_can_be_given_up(monkeypatch):
    waiting = threading.Event()

    def wait_for_ever(name, options, on_wait, endless):
        while True:
            on_wait("Waiting for lsl:bedside")
            waiting.set()
            time.sleep(0.001)

    monkeypatch.setattr(monitoring, "open_source", wait_for_ever)
    with running(PLAN) as acquisition:
        assert waiting.wait(PATIENCE_S)
        assert (acquisition.running, acquisition.waiting_for) == (True, "Waiting for lsl:bedside")
    assert (acquisition.running, acquisition.summary) == (False, None)


def test_the_computer_is_kept_awake_for_as_long_as_a_live_source_is_monitored(sender, monkeypatch):
    awake = threading.Event()

    @contextmanager
    def presenting(on_fail):
        awake.set()
        yield
        awake.clear()

    monkeypatch.setitem(sys.modules, "wakepy", SimpleNamespace(keep=SimpleNamespace(presenting=presenting)))
    with running(PLAN):
        sender.send(signal(1))
        assert awake.wait(PATIENCE_S)
    assert not awake.is_set()


def test_sixteen_bits_are_refused_for_a_board_that_needs_more(sender, tmp_path):
    channels = tuple(replace(each, limits=(-187_500, 187_500)) for each in sender.source.info.channels)
    sender.source.info = replace(sender.source.info, channels=channels)
    with pytest.raises(InputError, match=r"Use case\.bdf"):
        monitoring.run_plan(replace(PLAN, record=tmp_path / "case.edf"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("labels", "left", "right"),
    [
        (("EEG", "EEG", "EEG"), None, None),
        (("EEG", "EEG", "EEG"), "3", "1-2"),
        (("", "", ""), "2", None),
        (("2", "3", "1"), None, None),
        (("A", "B", "A-B"), "1-2", "3"),
        (("EEG F3-REF", "EEG P3-REF", "EEG C4-REF"), "F3-P3", "C4"),
        (("C3", "C4", "Cz"), None, "C3"),
    ],
)
def test_a_recording_is_analyzed_on_the_leads_that_were_monitored(tmp_path, labels, left, right):
    live, again = Watcher(), Watcher()
    source = ScriptedSource([signal(1)], labels=labels, origin=Origin.LIVE)
    monitoring.run_source(source, replace(PLAN, record=tmp_path / "case.bdf", left=left, right=right), live)
    monitoring.run_plan(Plan(source=str(tmp_path / "case.bdf"), speed=1000), again)

    def leads(montage):
        return montage.columns, montage.sides_confirmed, [(a.side, a.plus, a.minus) for a in montage.leads]

    assert leads(again.setup.montage) == leads(live.setup.montage)
