import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pypdf import PdfReader

import monitor
from monitor.acquisition import monitoring
from monitor.acquisition.cases import cases_folder, list_cases, recording_of, recordings_folder
from monitor.acquisition.watchdog import Watchdog
from monitor.model.settings import Plan
from monitor.model.stream import Origin, Samples
from monitor.sources.files import open_recording
from monitor.system.errors import InputError
from tests.acquisition.scripted import ScriptedSource, eeg_uv, serve

FORMAT_1 = Path(__file__).parents[1] / "recorder" / "recording_v1.bdf"
FROZEN = Path(__file__).with_name("case_format_1")
QUICK = ["--headless", "--speed", "inf", "--no-report"]


def listed(glassbox):
    done = glassbox("cases", "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def marks_of(recording):
    events = monitor.analyze(recording).events
    return events["text"][events["kind"] == "mark"].tolist()


@pytest.mark.parametrize(
    "name",
    [
        "../../x",
        "/etc/x",
        "..",
        "a\\b:c",
        "=1+1 \"q\" 'r'",
        "<b>$x^$</b> [red]",
        "患者 ٣",
        "a\x1b[2J\nb",
        "語" * 200,
    ],
)
def test_a_name_stays_text_and_two_cases_of_one_name_are_both_kept(glassbox, name):
    for _ in range(2):
        done = glassbox("live", "sim:awake", *QUICK, "--duration", 1, "--case", name)
        assert (done.returncode, "\x1b" in done.stdout) == (0, False)
    cases = listed(glassbox)
    assert [case["case"] for case in cases] == [name, name]
    assert sorted(Path(case["results"]) for case in cases) == sorted(cases_folder().iterdir())
    assert list(cases_folder().parent.iterdir()) == [cases_folder()]
    assert json.loads(Path(cases[0]["results"], "summary.json").read_bytes())["case"] == name
    assert "\x1b" not in glassbox("cases").stdout
    assert recording_of(cases[1]["id"]) == cases[1]["recording"] != cases[0]["recording"]
    with pytest.raises(InputError, match="2 cases are named"):
        recording_of(name)


def test_a_replayed_case_has_its_name_notes_and_label_in_its_report_and_in_a_later_one(glassbox, monkeypatch):
    serve(monkeypatch, ScriptedSource([Samples(eeg_uv(3))], origin=Origin.LIVE, relayed=Origin.FILE))
    name = "<b>$x^$</b> =1"
    assert (
        glassbox("live", "lsl:Bed2", "--headless", "--case", name, "--notes", "left carotid").returncode == 0
    )
    [case] = listed(glassbox)
    assert (case["state"], case["duration_s"], case["origin"]) == ("ended", 3, "file")
    assert glassbox("cases", "--write", name).returncode == 0
    text = " ".join(page.extract_text() for page in PdfReader(Path(case["results"], "report.pdf")).pages)
    assert all(words in text for words in (name, "left carotid", "REPLAY"))
    trends = pd.read_csv(Path(case["results"], "trends.csv"), parse_dates=["clock_time"])
    start = pd.Timestamp(json.loads(Path(case["results"], "summary.json").read_bytes())["start"])
    elapsed_s = (trends.clock_time - start.tz_localize(None)).dt.total_seconds()
    assert (trends.columns[-1], list(elapsed_s)) == (
        "clock_time",
        pytest.approx(list(trends.time_s), abs=1e-3),
    )


@pytest.mark.parametrize(
    ("source", "options", "recording", "results"),
    [
        ("lsl:Bed", [], "case", "case"),
        ("lsl:Bed", ["--record", "own/a.bdf"], "own", "case"),
        ("lsl:Bed", ["--out", "own"], "case", "own"),
        ("lsl:Bed", ["--no-record"], None, None),
        ("lsl:Bed", ["--no-record", "--case", "A"], None, "case"),
        ("sim:awake", [], None, None),
        ("sim:awake", ["--case", "A"], "case", "case"),
        (FORMAT_1, ["--case", "A"], "case", "case"),
    ],
)
def test_where_a_case_is_kept(glassbox, monkeypatch, tmp_path, source, options, recording, results):
    monkeypatch.chdir(tmp_path)
    if source == "lsl:Bed":
        serve(monkeypatch, ScriptedSource([Samples(eeg_uv(3))], origin=Origin.LIVE))
    assert glassbox("live", source, *QUICK, "--duration", 2, *options).returncode == 0
    if results is None:
        assert (listed(glassbox), cases_folder().exists()) == ([], False)
        return
    [case] = list_cases()
    places = {"case": case.folder, "own": tmp_path / "own", None: None}
    assert (case.recording and case.recording.parent, case.results) == (places[recording], places[results])
    assert len(list(tmp_path.glob("**/*.csv")) + list(cases_folder().glob("**/*.csv"))) == 3


def test_a_later_recording_under_an_earlier_ones_name_is_not_taken_for_it(glassbox, tmp_path):
    path = tmp_path / "case.bdf"
    glassbox("live", "sim:awake", *QUICK, "--duration", 1, "--case", "first", "--record", path)
    shutil.copyfile(FORMAT_1, path)
    assert (list_cases()[0].recording, monitor.analyze(path).summary["case"]) == (None, None)


def test_earlier_formats_are_listed_and_open_and_a_damaged_case_hides_no_other(glassbox):
    recordings_folder().mkdir(parents=True)
    shutil.copy(FORMAT_1, recordings_folder() / "2025-01-01_lsl-Bed.bdf")
    shutil.copytree(FROZEN, cases_folder() / "moved here")
    for name, content in (("damaged", "{"), ("newer", '{"format": 2}')):
        (cases_folder() / name).mkdir()
        (cases_folder() / name / "case.json").write_text(content)
    cases = {case["case"]: case for case in listed(glassbox)}
    assert set(cases) == {"2025-01-01_lsl-Bed", "Müller / 7"}
    assert all(words in glassbox("cases").stderr for words in ("is damaged", "newer Glassbox"))
    for name, case in cases.items():
        with open_recording(Path(recording_of(name))) as recording:
            assert recording.info.duration_s == pytest.approx(case["duration_s"])

    frozen = monitor.analyze(recording_of("Müller / 7"))
    assert (frozen.summary["case"], frozen.summary["case_notes"]) == ("Müller / 7", "left carotid")
    noted = {(kind, text) for kind, text in frozen.events[["kind", "text"]].tolist()}
    assert {text for kind, text in noted if kind == "mark"} == {"clamp off", "propofol 50 mg"}
    assert {
        ("rejected", "rejected: spike at F8"),
        ("switched_off", "switched off: suppression alarm"),
    } <= noted
    with open_recording(Path(recording_of("Müller / 7"))) as recording:
        [[pressure]] = recording.series().values()
        assert (pressure.name, pressure.time_s.tolist(), pressure.values.tolist()) == (
            "MAP",
            [1, 2],
            [70, 72.5],
        )
        assert [change.action for _, change in recording.changes] == ["clear"]
        assert "BAD_moved" in [mark.text for mark in recording.marks]


MONITOR_AND_MARK = """
import itertools, time
from monitor.acquisition.watchdog import Watchdog
from monitor.model.settings import Plan
watchdog = Watchdog(Plan(source="sim:awake", speed=20, case="Bed 2"))
watchdog.start()
acquisition = watchdog.acquisition
while not (acquisition.recording_path and acquisition.recording_path.exists() and watchdog.timeline_s > 3):
    time.sleep(0.01)
watchdog.switch("alarm_suppression", on=False)
for number in itertools.count():
    acquisition.mark(f"stray {number}")
    [stray] = [mark for mark in acquisition.marks.marks if "stray" in mark.text]
    acquisition.marks.edit(stray, text=str(number))
    print(number if acquisition.marks.trouble is None else -1, flush=True)
"""


def test_a_killed_case_is_listed_keeps_its_marks_and_can_be_resumed_by_name(glassbox):
    with subprocess.Popen([sys.executable, "-c", MONITOR_AND_MARK], stdout=subprocess.PIPE) as child:
        lines = [child.stdout.readline() for _ in range(12)]
        [running] = listed(glassbox)
        child.kill()
        kept = {str(number) for number in range(max(map(int, [*lines, *child.stdout])) + 1)}
    [case] = listed(glassbox)
    assert (running["state"], running["resumable"]) == ("running", False)
    assert (case["state"], case["resumable"], case["results"]) == ("cut short", True, None)
    marks = marks_of(case["recording"])
    assert (kept <= set(marks), sum("stray" in text for text in marks) <= 1) == (True, True)

    os.utime(case["recording"], (os.stat(case["recording"]).st_mtime - 2,) * 2)  # noqa: PTH116
    length_s = int(case["duration_s"]) + 100
    assert glassbox("live", "--resume", "Bed 2", *QUICK, "--duration", length_s).returncode == 0
    [case] = listed(glassbox)
    assert (case["state"], case["duration_s"], case["outdated"]) == ("ended", length_s, False)
    events = pd.read_csv(Path(case["results"], "events.csv"), dtype=str)
    assert sorted(events.text[events.kind == "mark"]) == sorted(marks_of(case["recording"]))
    assert sorted(marks) == sorted(text for text in marks_of(case["recording"]) if text in marks)

    review = Watchdog(Plan(source=recording_of("Bed 2"), review=True, speed=1e9, record=False))
    review.start()
    review.acquisition.join()
    assert review.switched_off == ("alarm_suppression",)
    review.acquisition.mark("in review", 1)
    assert (list_cases()[0].outdated, "in review" in marks_of(case["recording"])) == (True, True)


def test_a_refused_run_leaves_no_case(tmp_path, monkeypatch):
    channel = {"limits": (-187_500, 187_500)}
    serve(monkeypatch, ScriptedSource([Samples(eeg_uv(1))], origin=Origin.LIVE, channel=channel))
    with pytest.raises(InputError, match="16 bits"):
        monitoring.run_plan(Plan(source="lsl:Bed", case="A", record=tmp_path / "case.edf"))
    assert not list(cases_folder().iterdir())


@pytest.mark.parametrize(("options", "status"), [([], 0), (["--case", "A"], 2)])
def test_results_that_cannot_be_written_fail_only_a_run_that_asked_for_them(
    glassbox, monkeypatch, options, status
):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("monitor.results.tables.ResultTables.finish", fail)
    serve(monkeypatch, ScriptedSource([Samples(eeg_uv(3))], origin=Origin.LIVE))
    done = glassbox("live", "lsl:scripted", "--headless", "--no-report", *options)
    assert done.returncode == status
    assert "No space left on device" in done.stderr
    assert "Results:" not in done.stdout
