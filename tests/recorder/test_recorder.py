import errno
import os
import random
import shutil
import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Impedance, Mark, Notice, RecorderFault, Samples
from monitor.recorder import recorder as recorder_module
from monitor.recorder.file import is_being_recorded
from monitor.recorder.recorder import LOST_REASON, Recorder
from monitor.sources.files import open_recording
from tests.acquisition.scripted import PATIENCE_S, ScriptedSource, read_back, read_by_others

INFO = ScriptedSource([]).info


def second(number):
    return Samples(np.arange(250.0 * number, 250.0 * (number + 1))[:, None] * [1, -1])


def ramp(seconds):
    return np.vstack([second(number).values for number in range(seconds)])


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return result


def next_fault(recorder):
    return wait_until(lambda: [each for each in recorder.news() if isinstance(each, RecorderFault)])[-1].text


def records_in(path):
    return int(path.read_bytes()[236:244] or 0) if path.exists() else 0


class Disk:
    """Stands between the recorder and `fsync`, and keeps the recorder's time."""

    def __init__(self):
        self.time_s = 0.0
        self.full = False
        self.answers, self.asked = threading.Event(), threading.Event()
        self.answers.set()

    def fsync(self, descriptor):
        self.asked.set()
        assert self.answers.wait(PATIENCE_S)
        if self.full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def stall(self):
        self.answers.clear()
        self.asked.clear()


@pytest.fixture
def disk(monkeypatch):
    disk = Disk()
    monkeypatch.setattr(os, "fsync", disk.fsync)
    monkeypatch.setattr("monitor.recorder.disk._RETRY_S", 0.002)
    yield disk
    disk.answers.set()


@pytest.fixture
def started(tmp_path, disk, monkeypatch):
    """A recorder with a backlog of about ten seconds, whose first second is on the disk."""
    monkeypatch.setattr(recorder_module, "BACKLOG_BYTES", 42_000)
    recorder = Recorder(tmp_path / "case.bdf", INFO, {}, now=lambda: disk.time_s)
    recorder.put(second(0))
    wait_until(lambda: recorder.written_s == 1)
    yield recorder
    disk.answers.set()
    recorder.close()


def test_each_second_is_in_the_file_before_the_next_comes(started):
    for number in range(1, 4):
        started.put(Mark(number + 0.5, f"mark {number}"))
        started.put(second(number))
        wait_until(lambda number=number: records_in(started.path) == number + 1)
        for samples_uv, texts in read_by_others(started.path).values():
            np.testing.assert_allclose(samples_uv, ramp(number + 1), atol=1e-6)
            assert texts[-1] == f"mark {number}"


def test_a_full_disk_is_told_of_and_loses_nothing_if_room_is_made_in_time(started, disk):
    disk.full = True
    started.put(second(1))
    assert next_fault(started) == "Cannot write case.bdf: no space left on device"
    started.put(second(2))
    disk.full = False
    assert next_fault(started) is None
    assert started.close() == 0
    np.testing.assert_allclose(read_back(started.path)[1], ramp(3), atol=1e-6)


def test_a_disk_that_stays_full_leaves_a_valid_file(started, disk):
    disk.full = True
    for number in range(1, 4):
        started.put(second(number))
    assert started.close() == 3
    for samples_uv, _ in read_by_others(started.path).values():
        np.testing.assert_allclose(samples_uv, ramp(1), atol=1e-6)


def test_a_disk_that_is_full_from_the_start_leaves_no_broken_file(tmp_path, disk):
    disk.full = True
    recorder = Recorder(tmp_path / "case.bdf", INFO, {})
    recorder.put(second(0))
    assert recorder.close() == 1
    assert not list(tmp_path.iterdir())


def test_a_stall_past_the_backlog_gives_an_alarm_and_a_marked_gap_of_the_true_length(started, disk):
    disk.stall()
    started.put(second(1))
    assert disk.asked.wait(PATIENCE_S)
    disk.time_s += 6
    assert next_fault(started) == "Cannot write case.bdf: the disk does not answer"
    for number in range(2, 30):
        started.put(second(number))
    started.put(Mark(20.0, "during the stall"))
    started.put(Impedance((7.0, 8.0)))
    disk.answers.set()
    wait_until(lambda: started.written_s == 12)
    started.put(second(30))
    assert next_fault(started) is None
    assert started.close() == 18

    _, samples_uv, others = read_back(started.path)
    expected = ramp(31)
    expected[12 * 250 : 30 * 250] = np.nan
    np.testing.assert_allclose(samples_uv, expected, atol=1e-6)
    assert {(12 * 250, Gap(18 * 250, LOST_REASON)), (30 * 250, Impedance((7.0, 8.0)))} <= set(others)
    assert Mark(20.0, "during the stall") in [item for _, item in others]


def test_a_disk_that_never_answers_does_not_hold_up_the_end(started, disk):
    disk.stall()
    started.put(second(1))
    assert disk.asked.wait(PATIENCE_S)
    disk.time_s += 6
    assert started.close() == 1


def test_a_nearly_full_disk_is_told_of_and_a_worse_fault_is_a_new_alarm(started, disk, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=500_000))
    started.put(second(1))
    assert next_fault(started) == "The disk of case.bdf is nearly full"
    disk.stall()
    started.put(second(2))
    assert disk.asked.wait(PATIENCE_S)
    disk.time_s += 6
    ended, raised = started.news()
    assert (ended.text, raised.text) == (None, "Cannot write case.bdf: the disk does not answer")


posix_only = pytest.mark.skipif(sys.platform == "win32", reason="an open file keeps its name there")

MISHAPS = {
    "replaced": lambda path, copy: copy.replace(path),
    "changed": lambda path, copy: shutil.copyfile(copy, path),
    "deleted": lambda path, copy: path.unlink(),
    "moved": lambda path, copy: path.rename(path.with_name("elsewhere.bdf")),
}


@posix_only
@pytest.mark.parametrize("at_the_end", [False, True])
@pytest.mark.parametrize("mishap", MISHAPS)
def test_whatever_another_program_does_to_the_file_it_is_told_of_and_whole(started, mishap, at_the_end):
    copy = shutil.copyfile(started.path, started.path.with_name("copy"))
    started.put(second(1))
    wait_until(lambda: started.written_s == 2)
    MISHAPS[mishap](started.path, copy)
    if not at_the_end:
        started.put(second(2))
        assert next_fault(started) == f"case.bdf was {mishap} by another program, and has been written again"
        assert is_being_recorded(started.path)
    assert started.close() == 0
    assert not is_being_recorded(started.path)
    for samples_uv, _ in read_by_others(started.path).values():
        np.testing.assert_allclose(samples_uv, ramp(2 if at_the_end else 3), atol=1e-6)


@posix_only
@pytest.mark.parametrize("comes_back", [False, True])
def test_a_deleted_folder_is_waited_for_and_then_made_again(tmp_path, disk, monkeypatch, comes_back):
    monkeypatch.setattr("monitor.recorder.file.KEPT_BYTES", 0)
    folder = tmp_path / "ward"
    with closing(Recorder(folder / "case.bdf", INFO, {}, now=lambda: disk.time_s)) as recorder:
        recorder.put(second(0))
        wait_until(lambda: recorder.written_s == 1)
        shutil.rmtree(folder)
        recorder.put(second(1))
        assert next_fault(recorder) == "Cannot write case.bdf: its folder has gone"
        folder.mkdir() if comes_back else setattr(disk, "time_s", 6)
        wait_until(lambda: records_in(recorder.path) == 2)
        assert recorder.close() == 0
    np.testing.assert_allclose(read_back(recorder.path)[1], ramp(2), atol=1e-6)


@posix_only
@pytest.mark.parametrize("mode", ["ab", "wb"])
def test_what_another_program_wrote_is_kept_and_the_case_goes_on_beside_it(started, mode):
    with started.path.open(mode) as file:
        file.write(b"another's")
    first = started.path
    started.put(second(1))
    assert next_fault(started).endswith("written again as case_2.bdf")
    assert (started.close(), first.read_bytes()[-9:]) == (0, b"another's")
    np.testing.assert_allclose(read_back(started.path)[1], ramp(2), atol=1e-6)


def test_what_is_cut_off_beyond_repair_counts_as_lost(tmp_path, disk, monkeypatch):
    monkeypatch.setattr("monitor.recorder.file.KEPT_BYTES", 0)
    recorder = Recorder(tmp_path / "case.bdf", INFO, {})
    recorder.put(Samples(ramp(5)))
    wait_until(lambda: recorder.written_s == 5)
    os.truncate(recorder.path, recorder.path.stat().st_size - 10)
    recorder.put(second(5))
    assert next_fault(recorder) == "Cannot write case.bdf: another program has changed it"
    assert recorder.close() == 2


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    recorder = Recorder(tmp_path / "case.bdf", INFO, {})
    recorder.path.write_text("another's")
    recorder.put(second(0))
    assert recorder.close() == 1
    assert recorder.path.read_text() == "another's"


def test_clipping_raises_the_alarm_and_never_reaches_the_monitor(tmp_path):
    recorder = Recorder(tmp_path / "case.edf", INFO, {})
    recorder.put(second(0))
    wait_until(lambda: recorder.written_s == 1)
    drifted = second(1).values + np.array([0, 50_000])
    recorder.put(Samples(drifted))
    recorder.close()
    fault, notice = recorder.news()
    assert fault == RecorderFault("C4 is clipped in case.edf")
    assert isinstance(notice, Notice)
    np.testing.assert_array_equal(recorder.as_recorded(drifted), drifted)


@pytest.mark.parametrize("step_uv", [3276.8 / 2**23, 4.5e6 / 24 / (2**23 - 1)], ids=["ours", "Cyton"])
def test_the_monitor_sees_what_the_file_gives_where_the_header_cannot_state_the_range(tmp_path, step_uv):
    rails = -(2**23) * step_uv, (2**23 - 1) * step_uv
    channels = tuple(replace(each, limits=rails, step=step_uv) for each in INFO.channels)
    recorder = Recorder(tmp_path / "case.bdf", replace(INFO, channels=channels), {})
    values = 997 * step_uv * second(1).values
    recorder.put(Samples(values))
    recorder.close()
    with open_recording(recorder.path, SourceOptions()) as recording:
        read = np.vstack([item.values for item in recording.read([0, 1]) if isinstance(item, Samples)])
    assert (read != values).any()
    np.testing.assert_array_equal(recorder.as_recorded(values), read)
    np.testing.assert_array_equal(recorder.as_recorded(np.array([rails])), [rails])


RECORD_FOR_EVER = """
import itertools, pathlib, sys, time
import numpy as np
from monitor.recorder.recorder import Recorder
from monitor.model.stream import Channel, Origin, Samples, SourceInfo

info = SourceInfo("ramp", Origin.LIVE, (Channel("C3", 250), Channel("C4", 250)))
recorder = Recorder(pathlib.Path(sys.argv[1]), info, {})
for number in itertools.count():
    recorder.put(Samples(np.arange(250.0 * number, 250.0 * (number + 1))[:, None] * [1, -1]))
    while recorder.written_s <= number:
        time.sleep(0)
    print(number + 1, flush=True)
"""


# A kill between a record and its count leaves a header that is one behind, which two readers remark on.
@pytest.mark.filterwarnings("ignore:Number of records", "ignore:.*header indicates")
@pytest.mark.parametrize("seed", range(5))
def test_a_killed_recorder_leaves_all_that_it_had_written(tmp_path, seed):
    path = tmp_path / "case.bdf"
    with subprocess.Popen([sys.executable, "-c", RECORD_FOR_EVER, path], stdout=subprocess.PIPE) as child:
        lines = [child.stdout.readline() for _ in range(random.Random(seed).randint(1, 30))]
        child.kill()
        seconds = int([*lines, *child.stdout][-1])
    for samples_uv, _ in read_by_others(path).values():
        np.testing.assert_allclose(samples_uv[: 250 * seconds], ramp(seconds), atol=1e-6)
