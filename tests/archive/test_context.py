import runpy
import shutil
import sys
import types
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

from monitor.archive import Archive
from monitor.archive.stores.sqlite import uri_of
from monitor.model.settings import SourceOptions
from monitor.model.stream import Mark
from monitor.sources import open_source
from monitor.sources.files.corrections import Correction, CorrectionsFile
from monitor.system.errors import InputError

BIS = np.array([90, 80, 35, 47, 61.5])


@pytest.fixture
def study(cases, tmp_path):
    folder = shutil.copytree(cases, tmp_path / "study")
    for name, count in {"a": 5, "b": 2, "c": 2}.items():
        rows = "".join(f"{30 * interval + 1},{value}\n" for interval, value in enumerate(BIS[:count]))
        (folder / f"{name}-bis.csv").write_text("time_s,bis\n" + rows)
    (tmp_path / "groups.csv").write_text("file,group,age\na,1,70\nb.edf,control,41\nc,control,\n")
    return folder


def test_series_and_facts_answer_one_query(db, study):
    with Archive(db, create=True) as archive:
        reports = archive.add(study, series="{name}-bis.csv", manifest=study.parent / "groups.csv")
        assert [report.status for report in reports] == ["done"] * 3
        select = (
            "corr(time_s, series.bis)",
            "median(series.bis)",
            "std(series.bis)",
            "mean(log(series.bis - 47))",
        )
        one, control = archive.query(
            *select, "mean(facts.age)", "mean(series.SpO2)", group_by="facts.group"
        ).tolist()
        assert archive.tables("a", "series")["bis"]["value"].tolist() == BIS.tolist()
        assert archive.recordings()[0]["tags"] == {}
    r = np.corrcoef(30 * np.arange(5), BIS)[0, 1]
    assert one == pytest.approx(("1", r, 61.5, BIS.std(ddof=1), np.log([43, 33, 14.5]).mean(), 70, 97))
    assert control[:3] == pytest.approx(("control", -1, 85))


def test_series_and_facts_can_be_added_later_and_keep_the_others(db, study):
    with Archive(db, create=True) as archive:
        archive.add(study / "b.edf", facts={"age": 41, "sex": "F"})
        archive.add(study / "b.edf", facts={"age": "42"}, series=study / "b-bis.csv")
        assert archive.query("facts.age", "facts.sex", "series.bis", "series.SpO2").tolist()[
            1
        ] == pytest.approx((42, "F", 80, 97))
        assert np.isnan(
            archive.query("corr(facts.age, series.bis) as r", "std(series.bis)", where="interval == 0")[
                0
            ].tolist()
        ).all()
        archive.add(study / "c.edf", facts={"age": np.nan, "sex": "M"})
        assert archive.query("count(facts.age)", "max(facts.sex)", cases="c").tolist() == [(0, "M")]
        with pytest.raises(InputError, match="is a number"):
            archive.add(study / "a.edf", facts={"age": "old"})
        with pytest.raises(InputError, match="several cases"):
            archive.add(study, series="b-bis.csv")


def test_corrected_marks_replace_the_stored_ones_and_their_results(db, study):
    def marks(interval):
        return {"texts": " ".join(mark.text for mark in interval.marks)}

    with Archive(db, create=True) as archive:
        archive.add(study / "c.edf")
        archive.run(marks)
        with open_source(str(study / "c.edf"), SourceOptions()) as source:
            CorrectionsFile(study / "c.edf", source.info).write(
                [Correction(Mark(29.5, "clamp", 4), Mark(5, "clamp on"))]
            )
        assert "corrected" in archive.add(study / "c.edf")[0].messages[0]
        assert archive.run(marks)[0].status == "done"
        assert archive.query("marks.texts")["marks.texts"][0] == "clamp on"
        assert archive.add(study / "c.edf")[0].messages == ()


NOTEBOOK = """
import types
import numpy as np

LIMIT, TABLE, config = 1, np.ones(3), types.ModuleType("config")
config.GAIN = 1

class Model:
    weight = _bias = 1

    @classmethod
    def gain(cls):
        return cls.weight * cls._bias

def helper(value, shift=0):
    return value + shift

def make(scale):
    def mine(interval):
        return {"value": helper(LIMIT) * scale * config.GAIN * Model().gain() * max(each for each in TABLE)}
    return mine

mine = make(1)
"""


@pytest.mark.parametrize(
    "change",
    [
        "LIMIT = 2",
        "TABLE[1] = 2",
        "config.GAIN = 2",
        "Model.weight = 2",
        "Model._bias = 2",
        "Model.gain = classmethod(lambda cls: 2)",
        "mine = make(2)",
        "def helper(value): return 2 * value",
        "helper.__defaults__ = (1,)",
    ],
)
def test_a_result_is_made_again_when_anything_that_its_function_uses_changes(cases, tmp_path, change):
    names = {"__name__": "__main__"}
    exec(NOTEBOOK, names)
    with Archive(tmp_path / "cases.db", create=True) as archive:
        archive.add(cases / "c.edf")
        archive.run(names["mine"])
        exec(NOTEBOOK + "UNUSED = 5", names)
        assert archive.run(names["mine"])[0].status == "skipped"
        assert archive.run(names["mine"], force=True)[0].intervals == 2
        exec(change, names)
        assert archive.run(names["mine"])[0].status == "done"
        assert archive.query("mine.value")["mine.value"].tolist() == [2, 2]


def test_a_result_follows_the_code_that_ran_and_what_it_imports(cases, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "my_config", config := types.ModuleType("my_config"))
    config.__file__, config.GAIN, script = str(tmp_path / "my_config.py"), 1, tmp_path / "script.py"
    code = "def mine(interval):\n    import my_config\n    return {{'value': {} * my_config.GAIN}}\n".format

    def value_of(function):
        archive.run(function)
        return archive.query("mine.value")[0][0]

    with Archive(tmp_path / "cases.db", create=True) as archive:
        archive.add(cases / "c.edf")
        script.write_text(code(1))
        loaded = runpy.run_path(str(script))["mine"]
        script.write_text(code(2))
        assert [value_of(loaded), value_of(runpy.run_path(str(script))["mine"])] == [1, 2]
        script.write_text(code(3) + "first = mine\n" + code(4))
        names = runpy.run_path(str(script))
        assert [value_of(names["first"]), value_of(names["mine"])] == [3, 4]
        config.GAIN = 10
        assert value_of(names["mine"]) == 40


def test_a_function_may_give_a_value_for_each_channel(db, cases):
    def each(interval):
        return {"number": np.arange(len(interval.labels)), "named": {"F3-P3": 1.5, "C3": 2.5}}

    with Archive(db, create=True) as archive:
        archive.add(cases / "c.edf")
        archive.run(each)
        assert archive.query("each.number_P3", "each.named_F3_P3", limit=1).tolist() == [(2, 1.5)]
        assert archive.tables("c", "each")["named"]["channel"].tolist() == ["F3-P3", "C3"] * 2


def test_a_name_puts_no_escape_into_the_terminal(glassbox, cases, tmp_path):
    db = ("--db", tmp_path / "cases.db")
    glassbox("archive", "add", cases / "c.edf", "--case", "a\x1b[2Jb", "--fact", "note=\x1b]0;x\x07", *db)
    printed = glassbox(
        "archive", "query", "--select", "case", "--select", "facts.note", "--out", "-", *db
    ).stdout
    assert "a [2Jb" in printed
    assert not {"\x1b", "\x07"} & set(printed)


def test_a_windows_share_becomes_no_authority():
    assert uri_of(PureWindowsPath(r"\\nas\eeg\my cases.db")) == "file:////nas/eeg/my%20cases.db"
    assert uri_of(PureWindowsPath(r"C:\eeg\a#.db")) == "file:///C:/eeg/a%23.db"


def test_an_archive_of_format_2_still_opens(tmp_path):
    """It holds 31 s of `sim:awake`, a series `bis` of 90 at 1 s and 80 at 30.5 s, and the fact group = a."""
    with Archive(shutil.copy(Path(__file__).with_name("format_2.db"), tmp_path)) as archive:
        assert archive.query("series.bis", "facts.group").tolist() == [(90, "a"), (80, "a")]
