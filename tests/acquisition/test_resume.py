import math
import os
import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import monitor
from monitor.acquisition import monitoring, resume
from monitor.case import CaseTables
from monitor.model.settings import Plan, SourceOptions
from monitor.model.stream import BadSpan, Mark, Origin, Samples, SeriesValues
from monitor.recorder.writer import write_recording
from monitor.sources.files.edf.header import read_header
from monitor.system.errors import InputError
from tests.acquisition.scripted import ScriptedSource, eeg_uv, read_back, read_by_others, serve


def run(**plan):
    tables = CaseTables()
    tables.summary = monitoring.run_plan(Plan(**{"source": "sim:carotid", "speed": math.inf} | plan), tables)
    return tables


def backdate(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def of_kind(tables, kind):
    return tables.events[tables.events["kind"] == kind]


@pytest.fixture
def crashed(tmp_path):
    """Eighty seconds of a case with a baseline, whose monitor died in a write half a minute ago."""
    path = tmp_path / "case.bdf"
    before = run(record=path, duration_s=80, baseline_s=60, options=SourceOptions(seed=3))
    with path.open("ab") as file:
        file.write(b"half a record")
    backdate(path, 30)
    return path, before


def test_a_case_comes_back_and_goes_on_after_a_marked_gap(crashed):
    path, before = crashed
    after = run(source="", resume=path, duration_s=240)

    for column in before.trends.dtype.names:
        np.testing.assert_array_equal(after.trends[column][:156], before.trends[column][:156])
    [gap] = of_kind(after, "gap")
    assert gap["time_s"] == pytest.approx(80, abs=0.01)
    break_s = gap["end_s"] - 80
    assert 30 <= break_s < 60
    # The scenario goes on where it stopped: its marks are at 75 s and 120 s of its own time.
    assert of_kind(after, "mark")["time_s"] == pytest.approx([75, 120 + break_s], abs=0.01)
    assert of_kind(after, "baseline")["time_s"] == [60]
    assert np.isfinite(after.trends["fast_pct"][-1])
    assert of_kind(after, "alarm_ischemia")["side"] == ["L"]
    assert after.summary["settings"]["seed"] == 3

    np.testing.assert_array_equal(monitor.analyze(path).waves, after.waves)
    assert {len(samples_uv) for samples_uv, _ in read_by_others(path).values()} == {240 * 960}


def test_a_case_that_ended_in_mid_second_can_be_resumed_twice(tmp_path):
    path = tmp_path / "case.edf"
    run(record=path, duration_s=4.3)
    for duration_s in (100.6, 200):
        backdate(path, 2)
        run(resume=path, duration_s=duration_s)
    run(record=tmp_path / "whole.edf", duration_s=200)
    resumed, whole = read_back(path)[1], read_back(tmp_path / "whole.edf")[1]
    kept = resumed[~np.isnan(resumed[:, 0])]
    assert len(resumed) == 200 * 960 > len(kept) > 100 * 960
    np.testing.assert_array_equal(kept, whole[: len(kept)])


def test_a_live_case_keeps_its_time_of_day_and_takes_no_other_channels(tmp_path, monkeypatch):
    def connect(labels, **info):
        items = [Samples(eeg_uv(10)), Mark(4, "ours")]
        source = ScriptedSource(items, labels=labels, origin=Origin.LIVE, **info)
        serve(monkeypatch, source)

    path, start = tmp_path / "case.bdf", datetime.now().astimezone() - timedelta(seconds=300)
    connect(("C3", "C4"), start=start, relayed=Origin.FILE)
    run(source="lsl:bed", record=path)
    backdate(path, 2)
    earlier = path.read_bytes()

    connect(("O1", "O2"))
    with pytest.raises(InputError, match="C3, C4 at 250 Hz"):
        run(source="lsl:bed", resume=path)
    assert path.read_bytes() == earlier

    connect(("C3", "C4"))
    after = run(source="", resume=path)
    end_s = after.summary["duration_s"]
    assert after.summary["origin"] == "file"  # a replayed stream does not turn into a live patient
    assert 300 <= end_s <= time.time() - start.timestamp() + 0.01
    assert of_kind(after, "mark")["time_s"] == pytest.approx([4, end_s - 6])


@pytest.mark.parametrize("copy", [False, True])
def test_the_recording_is_left_alone_when_the_case_goes_on_elsewhere_or_unrecorded(crashed, copy):
    path, _ = crashed
    earlier, other = path.read_bytes(), path.with_name("other.bdf")
    run(resume=path, record=copy and other, duration_s=200)
    assert path.read_bytes() == earlier
    assert (read_back(other)[0].duration_s == 200) if copy else not other.exists()


def test_new_limits_apply_from_the_resumption_on(crashed):
    after = run(resume=crashed[0], duration_s=200, chosen={"suppression_pct": 25.0})
    assert of_kind(after, "limits")["time_s"] == pytest.approx([80], abs=0.01)


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        ({"duration_s": 50}, "already holds 80 s"),
        ({"chosen": {"profile": "1986"}}, "settings that it was recorded with"),
        ({"left": "F4-P4", "right": "F3-P3"}, "leads"),
        ({"source": "sim:nothing"}, "no scenario"),
    ],
)
def test_a_refusal_leaves_the_recording_as_it_was(crashed, plan, complaint):
    path, _ = crashed
    earlier = path.read_bytes()
    with pytest.raises(InputError, match=complaint):
        run(resume=path, **{"duration_s": 200} | plan)
    assert path.read_bytes() == earlier


def test_an_old_case_and_a_file_that_was_not_monitored_are_refused(crashed, tmp_path):
    backdate(crashed[0], 3 * 86_400)
    with pytest.raises(InputError, match="72 hours ago"):
        run(resume=crashed[0])
    write_recording(tmp_path / "export.edf", ScriptedSource([Samples(eeg_uv(2))]))
    backdate(tmp_path / "export.edf", 5)
    with pytest.raises(InputError, match="not recorded by"):
        run(resume=tmp_path / "export.edf")


def test_a_recording_that_still_grows_is_refused(crashed, monkeypatch):
    path, _ = crashed

    def record_meanwhile(seconds):
        with path.open("ab") as file, path.open("rb") as recording:
            file.write(bytes(read_header(recording, path.name).record_bytes))

    monkeypatch.setattr(resume.time, "sleep", record_meanwhile)
    with pytest.raises(InputError, match="still being recorded"):
        run(resume=path)


def test_another_amplifier_of_the_same_name_is_refused_and_changes_nothing(monkeypatch):
    def connect(device):
        serve(monkeypatch, ScriptedSource([Samples(eeg_uv(3))], origin=Origin.LIVE, device=device))

    connect("first")
    folder = Path(run(source="lsl:Amp", report=False).summary["recording"]["file"]).parent
    [path] = folder.glob("*.bdf")
    backdate(path, 5)
    earlier = {each: each.read_bytes() for each in folder.iterdir()}
    connect("second")
    with pytest.raises(InputError, match="another device"):
        monitoring.start_monitoring(Plan(source="", resume=path, report=False)).join()
    assert {each: each.read_bytes() for each in folder.iterdir()} == earlier
    connect("first")
    assert run(source="", resume=path, report=False).summary["duration_s"] > 6


def test_a_file_that_a_monitor_holds_is_refused_though_its_stream_is_away(crashed):
    path, _ = crashed
    with (
        resume.ResumedCase(Plan(source="lsl:away", resume=path), open_source=None),
        pytest.raises(InputError, match="still being recorded"),
    ):
        run(resume=path)
    assert run(resume=path, duration_s=150).summary["duration_s"] == 150


def test_bad_spans_and_series_outlast_a_recording_and_its_resumption(tmp_path, monkeypatch):
    def connect(*values):
        pressure = SeriesValues(np.array([1.0, 2.5]), np.array(values), "MAP =1", "mmHg")
        items = [BadSpan(1, 2, "moved"), pressure, Samples(eeg_uv(4))]
        serve(monkeypatch, ScriptedSource(items, origin=Origin.LIVE))

    path = tmp_path / "case.bdf"
    connect(70.5, 71)
    run(source="lsl:bed", record=path, report=False)
    backdate(path, 5)
    connect(80, 81)
    start_s = run(source="", resume=path, report=False).summary["duration_s"] - 4
    items = [item for _, item in read_back(path)[2]]
    spans = [(item.time_s, item.duration_s) for item in items if isinstance(item, BadSpan)]
    np.testing.assert_allclose(spans, [(1, 2), (start_s + 1, 2)])
    series = [item for item in items if isinstance(item, SeriesValues)]
    assert {(each.name, each.unit) for each in series} == {("MAP =1", "mmHg")}
    np.testing.assert_allclose(
        np.hstack([[each.time_s, each.values] for each in series]),
        [[1, 2.5, start_s + 1, start_s + 2.5], [70.5, 71, 80, 81]],
        atol=0.002,
    )


def test_a_recording_cannot_send_the_monitor_to_a_url(tmp_path):
    source = ScriptedSource([Samples(eeg_uv(2))], origin=Origin.LIVE)
    plan = Plan(source="serial:loop://", record=tmp_path / "case.bdf")
    monitoring.run_source(source, plan)
    with pytest.raises(InputError, match="Give that as the SOURCE"):
        resume.with_recorded_source(replace(plan, source="", resume=plan.record))
