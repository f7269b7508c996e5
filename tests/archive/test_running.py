import json
import os
from datetime import date, time

import edfio
import numpy as np
import pandas as pd
import pytest

from monitor.archive import Archive
from monitor.system.errors import InputError
from tests.archive.recordings import SPIKES_S, SUPPRESSED_S

BUILT_IN = ("waves", "bands", "spikes", "drowsiness")


@pytest.fixture(scope="module")
def analyzed(new_db, cases):
    db = new_db()
    with Archive(db, create=True) as archive:
        archive.add(cases / "a.edf")
        assert {report.status for report in archive.run(*BUILT_IN)} == {"done"}
    return db


@pytest.fixture
def archive(db, cases):
    with Archive(db, create=True) as archive:
        archive.add(cases)
        yield archive


def test_stored_tables_are_those_of_the_single_file_commands(glassbox, analyzed, cases, tmp_path):
    assert glassbox("archive", "tables", "a", *BUILT_IN, "--db", analyzed, "--out", tmp_path).returncode == 0
    commands = {
        "analyze": ("waves", "trends", "events"),
        "spikes": ("spikes",),
        "drowsiness": ("drowsiness",),
    }
    for command, tables in commands.items():
        extra = ["--no-report"] * (command == "analyze")
        assert glassbox(command, cases / "a.edf", "--out", tmp_path / command, *extra).returncode == 0
        for name in tables:
            expected = (tmp_path / command / f"{name}.csv").read_text(encoding="utf-8")
            assert len(expected.splitlines()) > 3
            assert (tmp_path / f"{name}.csv").read_text(encoding="utf-8") == expected

    glassbox("bands", cases / "a.edf", "--out", tmp_path / "whole")
    whole, parts = (pd.read_csv(folder / "bands.csv") for folder in (tmp_path / "whole", tmp_path))
    summed = parts.groupby(["channel", "band"], sort=False)[["half_waves", "seconds"]].sum()
    np.testing.assert_allclose(summed, whole[["half_waves", "seconds"]], atol=1e-4)


def test_stored_tables_have_the_time_of_day_where_the_start_is_known(tmp_path):
    signal = edfio.EdfSignal(np.random.default_rng(0).normal(0, 20, 500), 100, physical_dimension="uV")
    dated = edfio.Recording(startdate=date(2020, 1, 2))
    edfio.Edf([signal], recording=dated, starttime=time(8)).write(tmp_path / "dated.edf")
    with Archive(tmp_path / "cases.db", create=True) as archive:
        archive.add(tmp_path / "dated.edf")
        archive.run("waves")
        trends = archive.tables("dated", "waves")["trends"]
    assert trends["clock_time"][0] == np.datetime64("2020-01-02T08:00:01")


def test_what_lies_across_a_border_is_shared_out_and_counted_once(analyzed):
    with Archive(analyzed) as archive:
        found = archive.query("waves.suppression_s", "waves.count", "spikes.count", "waves.edge_hz")
        tables = archive.tables("a", "waves")
    start_s, end_s = SUPPRESSED_S
    assert found["waves.suppression_s"] == pytest.approx([0, 60 - start_s, end_s - 60, 0, 0], abs=0.6)
    assert found["spikes.count"].sum() == len(SPIKES_S)
    assert (
        found["waves.count"].tolist() == np.bincount((tables["waves"]["time_s"] // 30).astype(int)).tolist()
    )
    trends = pd.DataFrame(tables["trends"])
    assert found["waves.edge_hz"][3] == pytest.approx(trends.query("90 < time_s <= 120").edge_hz.mean())


def test_a_dead_lead_or_a_lone_channel_gives_unknowns_and_not_zeros(tmp_path):
    signal = np.random.default_rng(0).normal(0, 20, 90 * 100)
    signal[2500:6500] = 0
    np.savetxt(tmp_path / "lone.txt", signal)
    with Archive(tmp_path / "cases.db", create=True) as archive:
        archive.add(tmp_path / "lone.txt", rate_hz=100, unit="uV")
        reports = archive.run("waves", "spikes")
        found = archive.query("waves.suppression_s", "waves.dead_s", "spikes.count")
    assert "neighbors" in reports[1].messages[0]
    np.testing.assert_array_equal(found["waves.suppression_s"], [0, np.nan, 0])
    assert found["waves.dead_s"] == pytest.approx([5, 30, 5], abs=0.6)
    assert np.isnan(found["spikes.count"]).all()


def test_only_what_lacks_the_tag_of_these_settings_is_run(archive):
    def statuses(**choices):
        return [report.status for report in archive.run("waves", **choices)]

    assert statuses(cases=["b", "c"]) == ["done"] * 2
    with pytest.warns(UserWarning, match="has not run on 5 of 9"):
        archive.query("waves.count")
    assert statuses() == ["done", "skipped", "skipped"]
    assert statuses(settings={"profile": "refined", "turn_uv": 1}) == ["skipped"] * 3
    refined = archive.tables("c", "waves")["waves"]
    assert statuses(cases="c", settings={"profile": "1986"}) == ["done"]
    assert len(archive.tables("c", "waves")["waves"]) != len(refined)
    with pytest.warns(UserWarning, match="2 different versions or settings"):
        archive.query("waves.count")
    assert [each["tags"] for each in archive.recordings()] == [{"waves": count} for count in (5, 2, 2)]


def test_a_function_in_a_file_is_an_algorithm_and_runs_again_once_it_changes(glassbox, db, cases, tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(
        "def size(interval, times=1):\n    return {'samples': times * len(interval.samples_uv)}\n"
    )
    glassbox("archive", "add", cases / "c.edf", "--db", db)

    def run(*options):
        told = glassbox("archive", "run", "--db", db, f"{file}:size", *options).stdout
        return told, glassbox(
            "archive", "query", "--db", db, "--select", "size.*", "--out", "-"
        ).stdout.split()

    assert run() == ("size: 2 intervals in 1 case\n", ["size.samples", "3840", "1920"])
    assert "1 up to date" in run()[0]
    assert run("--set", "times=2")[1][1:] == ["7680", "3840"]
    file.write_text(file.read_text().replace("times *", "-times *"))
    assert run("--set", "times=2")[1][1:] == ["-7680", "-3840"]
    assert json.loads(glassbox("archive", "list", "--db", db, "--json").stdout)[0]["tags"] == {"size": 2}


def test_a_generator_carries_state_and_may_give_text_and_tables(archive):
    def so_far(intervals):
        total = 0
        for interval in intervals:
            total += len(interval.marks)
            yield {
                "marks": total,
                "lead": interval.labels[0],
                "texts": [mark.text for mark in interval.marks],
            }

    archive.run(so_far, channels=["C3-P3"])
    assert archive.query("so_far.marks", "so_far.lead", cases="c").tolist() == [(1, "C3-P3"), (2, "C3-P3")]
    assert archive.tables("a", "so_far")["texts"].tolist() == [(0, "clamp"), (1, '$where "5 µg"')]


def test_a_function_that_fails_is_reported_with_its_line_and_later_runs_only_where_it_did(
    archive, monkeypatch
):
    def fragile(interval):
        return {"x": 1 / (interval.index - int(os.environ["FAULT_AT"]))}

    monkeypatch.setenv("FAULT_AT", "2")
    reports = archive.run(fragile)
    assert [(each.status, each.intervals) for each in reports] == [("failed", 4), ("done", 2), ("done", 2)]
    assert "first at 60 s: ZeroDivisionError" in reports[0].messages[0]
    assert "(in fragile, line " in reports[0].messages[0]
    with pytest.raises(InputError, match='not finished "a"'):
        archive.tables("a", "fragile")
    monkeypatch.setenv("FAULT_AT", "-8")
    assert [each.intervals for each in archive.run(fragile)] == [1, 0, 0]
    assert archive.query("fragile.x", cases="a")["fragile.x"] == pytest.approx([-0.5, -1, 0.1, 1, 0.5])


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (3.0, "Give a dict"),
        ({"$set": 1}, "named a result"),
        ({"a.b": 1}, "named a result"),
        ({"x": {"C3": {}}}, "cannot be stored"),
    ],
)
def test_a_result_that_cannot_be_stored_is_refused(cases, tmp_path, returned, words):
    def odd(interval):
        return returned

    with Archive(tmp_path / "cases.db", create=True) as archive:
        archive.add(cases / "c.edf")
        [report] = archive.run(odd)
    assert report.status == "failed"
    assert words in report.messages[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["wave"], 'no algorithm "wave"'),
        (["gone.py:f"], "Cannot load gone.py"),
        (["json:gone"], 'no function "gone"'),
        (["waves", "--set", "colour=red"], 'a setting "colour"'),
        (["waves", "--set", "turn_uv=much"], "turn_uv"),
        (["spikes", "--set", "published=maybe"], "published"),
        (["waves", "--workers", "0"], "--workers cannot be 0"),
        (["waves", "--left", "C5"], 'no channel "C5"'),
    ],
)
def test_a_bad_request_gets_one_message(glassbox, cases, tmp_path, arguments, words):
    glassbox("archive", "add", cases / "c.edf", "--db", tmp_path / "cases.db")
    done = glassbox("archive", "run", "--db", tmp_path / "cases.db", *arguments)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert words in done.stderr
