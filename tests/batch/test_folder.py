import csv
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from monitor.acquisition import monitoring
from monitor.batch.cases import CaseFile, list_cases, run_case
from monitor.model.settings import Output, Plan
from monitor.system.errors import InputError
from monitor.system.pool import run_in_processes
from tests.sources.files.files import edf_bytes, eeg_uv, onsets, signal, table

EEG = eeg_uv(2500)
EDF = edf_bytes([signal("C4", EEG[:, 0]), signal("C3", EEG[:, 1])])


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "cases").mkdir()
    for name in ("a.edf", "b.edf"):
        (tmp_path / "cases" / name).write_bytes(EDF)
    return tmp_path / "cases"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def analyze(glassbox, folder, out):
    return lambda *more: glassbox("analyze", folder, "--out", out, "--no-report", "--workers", 1, *more)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def statuses(out):
    return {row["file"]: row["status"] for row in rows(out / "cases.csv")}


def test_workers_give_each_case_the_results_that_it_gets_alone(analyze, glassbox, folder, out, tmp_path):
    (folder / "0bad.edf").write_bytes(EDF[:300])
    result = analyze("--workers", 2)
    assert result.returncode == 2
    assert "0bad.edf has a damaged EDF header" in result.stderr
    bad, first, _ = rows(out / "cases.csv")
    assert (bad["status"], bad["duration_s"]) == ("failed", "")
    assert [first[name] for name in ("file", "status", "left", "right", "duration_s")] == [
        "a.edf",
        "done",
        "C3",
        "C4",
        "10",
    ]
    glassbox("analyze", folder / "a.edf", "--out", tmp_path / "alone", "--no-report")
    assert (out / "b/waves.csv").read_bytes() == (tmp_path / "alone/waves.csv").read_bytes()
    assert int(first["waves"]) == len(rows(out / "a/waves.csv")) > 100


def test_a_rerun_does_only_what_is_new_failed_or_unfinished(analyze, folder, out):
    (folder / "c.edf").write_bytes(b"?")
    analyze()
    (folder / "c.edf").write_bytes(EDF)
    (out / "b/summary.json").unlink()
    (out / "a/waves.csv").write_text("untouched")
    assert "2 analyzed, 1 done earlier, 0 failed" in analyze().stdout
    assert (out / "a/waves.csv").read_text() == "untouched"
    whole_table = (out / "cases.csv").read_bytes()
    assert "0 analyzed, 3 done earlier" in analyze().stdout
    assert (out / "cases.csv").read_bytes() == whole_table
    assert "3 analyzed" in analyze("--overwrite").stdout


def test_results_of_other_options_or_another_file_are_neither_passed_off_nor_replaced(analyze, folder, out):
    analyze()
    earlier = (out / "a/waves.csv").read_bytes()
    table = (out / "cases.csv").read_bytes()
    assert "made with other options" in analyze("--left", "C4").stderr
    assert (out / "cases.csv").read_bytes() == table
    (folder / "a.edf").write_bytes(EDF[:-1] + b"\1")
    analyze()
    assert statuses(out) == {"a.edf": "failed", "b.edf": "done"}
    assert (out / "a/waves.csv").read_bytes() == earlier


def test_a_request_of_version_1_is_understood_and_a_newer_one_is_not(analyze, folder, out):
    analyze()
    (folder / "a.edf").write_bytes(b"abc")
    frozen = """{
        "format": 1, "file": "a.edf", "content": "3 bytes, bbb59da3af939f7af5f360f2ceb80a49",
        "left": null, "right": null, "rate_hz": null, "unit": null, "scale_uv": null, "phase_locked": false,
        "settings": {}, "duration_s": null, "baseline_s": null, "report": false, "table_format": "csv"
    }"""
    (out / "a/request.json").write_text(frozen)
    assert "2 done earlier" in analyze().stdout
    (out / "a/request.json").write_text(frozen.replace('"format": 1', '"format": 3'))
    assert "newer Glassbox" in analyze().stderr


def test_the_manifest_gives_each_file_its_own_options(analyze, folder, out):
    (folder / "ward").mkdir()
    (folder / "ward/c.txt").write_text(table("", EEG[:, 0] / 1000))
    lines = ["file,left,right,unit,rate,baseline", "A,,C4,,,5", "ward\\c.txt,1,,mV,100,", "gone.edf,,,,,"]
    (folder / "list.csv").write_text("\n".join(lines))
    analyze("--manifest", folder / "list.csv")
    assert statuses(out) == {"a.edf": "done", "b.edf": "done", "gone.edf": "failed", "ward/c.txt": "done"}
    a, b, c = (json.loads((out / name / "summary.json").read_text("utf-8")) for name in ("a", "b", "ward/c"))
    assert (a["channels"], a["settings"]["baseline_s"]) == ({"R": "C4"}, 5)
    assert b["channels"] == {"L": "C3", "R": "C4"}
    assert (c["duration_s"], c["settings"]["unit"]) == (25, "mV")


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("../x.edf", "which is not in"),
        ("a.edf\na", "Lines 2 and 3 .* both name a.edf"),
        ("b", "may be b.csv or b.edf"),
    ],
)
def test_a_manifest_must_name_each_file_of_the_folder_once_and_plainly(folder, out, tmp_path, names, message):
    (tmp_path / "x.edf").write_bytes(EDF)
    (folder / "b.csv").write_text(table("C3,C4", *EEG.T))
    (tmp_path / "m.csv").write_text(f"file\n{names}\n")
    with pytest.raises(InputError, match=message):
        list_cases(Plan(source=str(folder)), Output(folder=out), tmp_path / "m.csv")


def test_files_that_differ_only_in_their_ending_get_folders_of_their_own(folder, out):
    (folder / "A.bdf").write_bytes(EDF)
    cases = list_cases(Plan(source=str(folder)), Output(folder=out), None)
    assert [case.results for case in cases] == ["A_bdf", "a_edf", "b"]


@pytest.mark.parametrize("inside", ["", "results"])
def test_results_within_the_folder_are_no_cases(glassbox, folder, inside):
    for _ in range(2):
        result = glassbox("analyze", folder, "--out", folder / inside, "--no-report", "--workers", 1)
    assert "0 analyzed, 2 done earlier, 0 failed" in result.stdout


def test_a_users_own_cases_csv_is_not_replaced(analyze, out):
    out.mkdir()
    (out / "cases.csv").write_text("mine")
    assert "already holds cases.csv" in analyze().stderr
    assert (out / "cases.csv").read_text() == "mine"


def test_an_empty_folder_is_refused(glassbox, tmp_path, out):
    assert "holds no recordings" in glassbox("analyze", tmp_path, "--out", out).stderr


def test_names_labels_and_marks_stay_text(analyze, folder, out, tmp_path):
    lists = onsets(*range(10))
    lists[0] += b"+1\x14=1+1\x14<b>\x14../x\x14\0"
    (folder / "=1+1.edf").write_bytes(
        edf_bytes([signal("=2+2", EEG[:, 0]), signal("../x", EEG[:, 1])], lists)
    )
    assert analyze().returncode == 0
    row = rows(out / "cases.csv")[0]
    assert (row["file"], row["left"], row["right"]) == ("'=1+1.edf", "'=2+2", "../x")
    assert {each["text"] for each in rows(out / "=1+1/events.csv") if each["kind"] == "mark"} == {
        "'=1+1",
        "<b>",
        "../x",
    }
    assert {path.name for path in out.iterdir()} == {"=1+1", "a", "b", "cases.csv"}


def test_a_fault_of_glassbox_itself_costs_one_case(analyze, out, monkeypatch):
    run_plan = monitoring.run_plan
    monkeypatch.setattr(
        monitoring, "run_plan", lambda plan, **more: 1 / 0 if "a.edf" in plan.source else run_plan(plan)
    )
    assert "a.edf: Glassbox itself failed (ZeroDivisionError" in analyze().stderr
    assert statuses(out) == {"a.edf": "failed", "b.edf": "done"}


@dataclass(frozen=True)
class Fatal:
    """Ends the process that receives it, as the system does when memory runs out."""

    file: str = "fatal.edf"

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_costs_only_its_own_case(out):
    output = Output(folder=out)
    other = CaseFile("gone.edf", "gone", Plan(source=str(Path("gone.edf")), speed=np.inf), output)
    messages = {
        case.file: outcome and outcome.message
        for case, outcome in run_in_processes(run_case, [Fatal(), other], 1)
    }
    assert messages["fatal.edf"] is None
    assert "There is no file" in messages["gone.edf"]


def test_the_manifest_gives_a_case_its_montage_and_tables(analyze, out, tmp_path):
    (tmp_path / "m.csv").write_text("file,montage,tables\na.edf,pair,all\n")
    analyze("--manifest", tmp_path / "m.csv")
    first, second = rows(out / "cases.csv")
    assert [(row["montage"], row["tables"]) for row in (first, second)] == [("pair", "all"), ("auto", "pair")]
    assert (first["leads"], first["lead_C3_waves"]) == ("C3,C4", first["left_waves"])
    assert list(first).index("notes") < list(first).index("alarm_ischemia_episodes")
    assert "other options" in analyze().stderr


def test_a_finished_folder_with_requests_of_format_2_stays_finished(glassbox, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format_2"), tmp_path / "frozen")
    done = glassbox(
        "analyze", folder / "cases", "--out", folder / "results", "--no-report", "--tables", "all"
    )
    assert done.stdout.startswith("0 analyzed, 1 done earlier, 0 failed")
