import json
import shutil
import subprocess
import sys
from datetime import datetime

import numpy as np
import pytest

import monitor
from monitor.model.drugs import Drug
from monitor.model.events import Event
from monitor.model.settings import SourceOptions
from monitor.model.stream import Mark, Samples
from monitor.recorder.writer import write_recording
from monitor.sources.files import open_recording
from monitor.sources.files.corrections import corrections_digest, corrections_path
from monitor.system.errors import InputError
from tests.acquisition.scripted import ScriptedSource, eeg_uv

CLAMP, SHUNT = Mark(2, "clamp on"), Mark(4, "shunt in")
SPIKE = Event(3.25, 3.25, "R", "spike", "spike at F8")


def record(path, hour=9):
    items = [CLAMP, SHUNT, Samples(eeg_uv(6))]
    write_recording(path, ScriptedSource(items, start=datetime(2026, 3, 1, hour)))
    return path


@pytest.fixture
def path(tmp_path):
    return record(tmp_path / "case.edf")


def opened(path, **options):
    with open_recording(path, SourceOptions(**options)) as recording:
        return recording


def test_each_change_holds_when_the_file_is_opened_again_and_can_be_undone_then(path):
    signal, states = path.read_bytes(), [[CLAMP, SHUNT]]
    for change, expected in [
        (lambda book: book.add(Mark(1, "=a\n")), [Mark(1, "=a\n"), CLAMP, SHUNT]),
        (lambda book: book.edit(CLAMP, time_s=5, text="off"), [Mark(1, "=a\n"), SHUNT, Mark(5, "off")]),
        (lambda book: book.delete(SHUNT), [Mark(1, "=a\n"), Mark(5, "off")]),
    ]:
        digest = corrections_digest(path)
        change(opened(path).book)
        assert (opened(path).marks, corrections_digest(path) != digest) == (expected, True)
        states.append(expected)
    assert "as corrected in case.edf.corrections.json" in opened(path).info.notes[-1]
    for expected in reversed(states[:-1]):
        assert opened(path).book.undo()
        assert opened(path).marks == expected
    assert (opened(path).book.undo(), len(opened(path).book.log), path.read_bytes()) == (None, 6, signal)


def test_a_verdict_reaches_the_events_and_an_export_and_can_be_changed(path, tmp_path):
    book = opened(path).book
    book.judge(SPIKE, "accepted")
    book.judge(SPIKE, "rejected")
    with open_recording(path) as recording:
        write_recording(tmp_path / "copy.edf", recording)
    for file in (path, tmp_path / "copy.edf"):
        assert opened(file).book.verdict_on(SPIKE) == "rejected"
        events = monitor.analyze(file).events[["time_s", "kind", "text"]].tolist()
        assert (3.25, "rejected", "rejected: spike at F8") in events
    assert opened(tmp_path / "copy.edf").info.staged is None
    book.undo()
    assert book.verdict_on(SPIKE) == "accepted"
    book.judge(SPIKE, None)
    assert (book.verdict_on(SPIKE), opened(path).marks) == (None, [CLAMP, SHUNT])


def test_a_text_file_is_corrected_too_and_its_marks_stay_at_their_samples(tmp_path):
    path = tmp_path / "case.csv"
    np.savetxt(path, eeg_uv(4), delimiter=",", header="C3,C4", comments="")
    opened(path, rate_hz=250).book.add(CLAMP)
    assert opened(path, rate_hz=500).marks == [Mark(1, "clamp on")]


def test_two_windows_lose_none_of_each_others_changes(path):
    first, second = opened(path).book, opened(path).book
    first.delete(CLAMP)
    second.add(Mark(5, "second"))
    first.add(Mark(1, "first"))
    assert [mark.text for mark in opened(path).marks] == ["first", "shunt in", "second"]


def test_corrections_that_were_left_behind_mark_no_other_patient(path):
    opened(path).book.add(Mark(1, "first patient"))
    path.unlink()
    later = opened(record(path, hour=11))
    assert (later.marks, "of another recording" in later.info.notes[-1]) == ([CLAMP, SHUNT], True)
    later.book.delete(SHUNT)
    assert opened(path).marks == [CLAMP]
    assert sum("first patient" in each.read_text() for each in path.parent.glob("*.json")) == 1


def test_a_change_that_cannot_be_kept_says_so_and_is_kept_with_the_next(tmp_path):
    (folder := tmp_path / "ward").mkdir()
    book = opened(record(folder / "case.edf")).book
    shutil.move(folder, tmp_path / "away")
    book.delete(CLAMP)
    assert (book.marks, "not kept" in book.trouble) == ((SHUNT,), True)
    shutil.move(tmp_path / "away", folder)
    book.delete(SHUNT)
    assert (book.trouble, opened(folder / "case.edf").marks) == (None, [])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda book: book.add(Mark(60, "late")), "from 0 to 6 s"),
        (lambda book: book.edit(CLAMP, time_s=float("nan")), "from 0 to 6 s"),
        (lambda book: book.edit(CLAMP, text=" "), "needs a text"),
        (lambda book: book.edit(CLAMP, text=SHUNT.text, time_s=4), "already"),
        (lambda book: book.delete(Mark(3, "clamp on")), "no mark"),
        (lambda book: book.judge(Event(1, 2, "", "gap"), "rejected"), "spike or seizure"),
        (lambda book: Drug("propofol", -1, "mg"), "from 0 up"),
        (lambda book: Drug("propofol", 1, "cups"), "mg, µg"),
    ],
)
def test_a_bad_change_is_refused_and_leaves_no_trace(path, change, complaint):
    with pytest.raises(InputError, match=complaint):
        change(opened(path).book)
    assert not corrections_path(path).exists()


def test_a_drugs_dose_and_unit_come_back_from_its_text():
    drug = Drug("remifentanil 2 %", 0.00005, "µg/kg/min")
    assert (drug.text, Drug.from_text(drug.text)) == ("remifentanil 2 % 0.00005 µg/kg/min", drug)
    assert Drug.from_text("clamp 2 on") is None


@pytest.mark.parametrize(
    ("changes", "complaint"), [({"format": 2}, "newer Glassbox"), ({"log": [{"before": 3}]}, "damaged")]
)
def test_a_newer_or_damaged_log_is_refused_and_not_passed_over(path, changes, complaint):
    opened(path).book.delete(CLAMP)
    file = corrections_path(path)
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))
    with pytest.raises(InputError, match=complaint):
        opened(path)


CORRECT_FOR_EVER = """
import itertools, pathlib, sys
from monitor.sources.files import open_recording
book = open_recording(pathlib.Path(sys.argv[1])).book
for number in itertools.count():
    book.edit(book.marks[0], text=str(number))
    print(number if book.trouble is None else -1, flush=True)
"""


@pytest.mark.parametrize("changes", [1, 7, 30])
def test_a_kill_in_the_midst_of_changes_keeps_each_that_had_returned(path, changes):
    with subprocess.Popen([sys.executable, "-c", CORRECT_FOR_EVER, path], stdout=subprocess.PIPE) as child:
        lines = [child.stdout.readline() for _ in range(changes)]
        child.kill()
        last = max(map(int, [*lines, *child.stdout]))
    first, second = opened(path).marks
    assert (int(first.text) >= last, second) == (True, SHUNT)
