import json
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import monitor
from monitor.acquisition import monitoring
from monitor.model.events import Event
from monitor.model.settings import Output, Plan
from monitor.model.stream import Mark, Samples
from monitor.model.trends import TREND, TREND_COLUMNS
from monitor.pipeline.findings import WAVE
from monitor.recorder.writer import write_recording
from monitor.results import export
from tests.acquisition.scripted import ScriptedSource, Watcher, eeg_uv

RESULTS = {"waves.csv", "trends.csv", "events.csv", "summary.json"}


def names_in(folder):
    return {each.name for each in folder.iterdir()}


@pytest.fixture
def sines(tmp_path):
    """Twenty seconds with 10 Hz of 100 µV on the left and 2 Hz of 60 µV on the right, right first."""
    time_s = np.arange(5000) / 250
    values = np.column_stack([30 * np.sin(2 * np.pi * 2 * time_s), 50 * np.sin(2 * np.pi * 10 * time_s)])
    source = ScriptedSource([Samples(values + eeg_uv(20) / 60)], labels=("C4", "C3"))
    write_recording(tmp_path / "sines.edf", source, marks=[Mark(5, '=cmd, "quoted"')])
    return tmp_path / "sines.edf"


def test_the_tables_say_what_the_signal_holds(glassbox, sines, tmp_path):
    assert glassbox("analyze", sines, "--out", tmp_path / "new" / "out", "--no-report").returncode == 0
    out = tmp_path / "new" / "out"
    assert names_in(out) == RESULTS
    waves, trends, events = (pd.read_csv(out / f"{name}.csv") for name in export.TABLES)
    assert (
        " ".join(waves) == "time_s side kind period_ms frequency_hz amplitude_uv status impedance_kohm lead"
    )
    for side, kind, expected in (("L", "fast", [10, 100]), ("R", "slow", [2, 60])):
        found = waves[(waves.side == side) & (waves.kind == kind)]
        assert list(found[["frequency_hz", "amplitude_uv"]].median()) == pytest.approx(expected, rel=0.05)
    assert waves.impedance_kohm.isna().all()
    assert list(trends) == ["time_s", "side", *TREND_COLUMNS[:17], "lead", *TREND_COLUMNS[17:]]
    assert list(trends.time_s[trends.side == "L"]) == list(range(1, 21))
    assert list(events.text[events.kind == "mark"]) == ['\'=cmd, "quoted"']
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert (summary["format"], summary["source"], summary["duration_s"]) == (1, "sines.edf", 20)
    assert summary["channels"] == {"L": "C3", "R": "C4"}
    assert summary["totals"]["waves"] == len(waves)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_python_gives_what_the_command_writes(glassbox, tmp_path, monkeypatch, ending):
    monkeypatch.setattr(export, "_BATCH_ROWS", 50)
    arguments = ["--format", ending, "--no-report", "--baseline", 45, "--profile", 1986]
    assert glassbox("analyze", "sim:artifacts", "--out", tmp_path, *arguments).returncode == 0
    case = monitor.analyze("sim:artifacts", baseline_s=45, profile=1986)
    for name in export.TABLES:
        path = tmp_path / f"{name}.{ending}"
        written = pd.read_parquet(path) if ending == "parquet" else pd.read_csv(path)
        written = written.fillna("") if name == "events" else written
        pd.testing.assert_frame_equal(written, pd.DataFrame(getattr(case, name)), check_dtype=False)
    assert case.summary == json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert {"baseline", "cautery", "dead", "alarm_signal"} <= set(case.events["kind"])
    assert np.all(np.diff(case.events["time_s"]) >= 0)
    assert np.all(case.events["end_s"] >= case.events["time_s"])


def test_a_case_with_no_wave_still_has_its_headers(tmp_path):
    plan = Plan(source="flat", speed=math.inf, output=Output(folder=tmp_path), report=False)
    monitoring.run_source(ScriptedSource([Samples(np.zeros((10, 2)))]), plan)
    assert [pd.read_csv(tmp_path / f"{name}.csv").shape for name in ("waves", "trends")] == [
        (0, 9),
        (0, 3 + len(TREND_COLUMNS)),
    ]


def test_earlier_results_go_only_with_overwrite_and_then_all_of_them(glassbox, sines, tmp_path):
    out = tmp_path / "out"
    assert glassbox("analyze", sines, "--out", out).returncode == 0
    assert (out / "report.pdf").read_bytes().startswith(b"%PDF")
    (out / "notes.txt").write_text("mine")
    again = ["analyze", sines, "--out", out, "--no-report", "--format", "parquet"]
    refused = glassbox(*again)
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)
    assert names_in(out) == RESULTS | {"report.pdf", "notes.txt"}
    assert glassbox(*again, "--overwrite").returncode == 0
    assert names_in(out) == {name.replace("csv", "parquet") for name in RESULTS} | {"notes.txt"}


@pytest.mark.parametrize("error", [KeyboardInterrupt(), monitor.InputError("damaged")])
def test_an_analysis_that_does_not_finish_leaves_earlier_results_alone(tmp_path, monkeypatch, error):
    def items():
        yield Samples(eeg_uv(130))
        raise error

    monkeypatch.setattr(export, "_BATCH_ROWS", 2)
    (tmp_path / "waves.csv").write_text("earlier")
    plan, watcher = (
        Plan(source="x", speed=math.inf, output=Output(folder=tmp_path, overwrite=True)),
        Watcher(),
    )
    with pytest.raises(type(error)):
        monitoring.run_source(ScriptedSource(items), plan, watcher)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("waves.csv", "earlier")]
    assert watcher.ended


def test_the_export_holds_no_more_rows_for_a_long_case_and_sorts_all_events(tmp_path):
    class Rows:
        waves, trends = np.zeros(10_000, WAVE), np.zeros(10, TREND)
        series, time_s = (), 0.0

    tables = export.Export(Output(folder=tmp_path, table_format="parquet"))
    tables.begin(monitoring.make_setup(ScriptedSource([]).info, Plan(source="x")))
    tracemalloc.start()
    for number in range(250):
        Rows.events = [Event(-number, 0, "", "gap")]
        tables.update(Rows)
    tables.end()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 250 * Rows.waves.nbytes / 3
    assert list(pd.read_parquet(tmp_path / "events.parquet").time_s) == list(range(-249, 1))


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["absent.edf"], "absent.edf"),
        (["sim:nothing"], "carotid"),
        (["sim:awake", "--left", "C5"], "C5"),
        (["lsl:bedside"], "glassbox live"),
        (["sim:carotid", "--baseline", "9999"], "past the end"),
        (["sim:awake", "--baseline", "nan"], "--baseline"),
        (["sim:awake", "--duration", "-1"], "--duration"),
        (["sim:awake", "--turn", "0"], "turn"),
        (["sim:awake", "--manifest", "m.csv"], "folder"),
    ],
)
def test_a_fault_gives_one_message_status_2_and_no_folder(glassbox, tmp_path, arguments, complaint):
    result = glassbox("analyze", *arguments, "--out", tmp_path / "out")
    [message] = result.stderr.splitlines()
    assert (result.returncode, complaint in message, names_in(tmp_path)) == (2, True, set())


def test_a_bad_file_in_a_folder_stops_no_other(glassbox, sines, tmp_path):
    (sines.parent / "broken.edf").write_text("no EEG")
    result = glassbox("analyze", tmp_path, "--out", tmp_path / "out", "--no-report", "--workers", 1)
    assert (result.returncode, "broken.edf" in result.stderr) == (2, True)
    assert "1 analyzed" in result.stdout
    assert len(list((tmp_path / "out").glob("*/summary.json"))) == 1


@pytest.mark.parametrize("source", [np.zeros(100), "lsl:bedside"])
def test_python_refuses_what_is_no_finished_case(source):
    with pytest.raises(monitor.InputError):
        monitor.analyze(source)
