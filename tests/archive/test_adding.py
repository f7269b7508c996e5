import json
import shutil
from contextlib import closing
from pathlib import Path

import edfio
import numpy as np
import pytest

from monitor.archive import Archive
from monitor.archive.adding import add_file
from monitor.archive.cutting import ArchivedRecording
from monitor.archive.stores import open_store
from monitor.model.settings import AlarmLimits, SourceOptions
from monitor.model.stream import (
    Baseline,
    Channel,
    Gap,
    Impedance,
    LimitChange,
    LockLost,
    Mark,
    Origin,
    Samples,
    Source,
    SourceInfo,
)


def test_a_folder_is_listed_with_lengths_and_a_second_add_stores_nothing(glassbox, db, cases, tmp_path):
    assert glassbox("archive", "add", cases, "--db", db).returncode == 0
    again = glassbox("archive", "add", shutil.copy(cases / "a.edf", tmp_path / "copy.edf"), "--db", db)
    assert 'already there as "a"' in again.stdout
    listed = json.loads(glassbox("archive", "list", "--db", db, "--json").stdout)
    assert [(each["case"], each["duration_s"], each["intervals"], each["tags"]) for each in listed] == [
        ("a", 130, 5, {}),
        ("b", 60, 2, {}),
        ("c", 45, 2, {}),
    ]
    assert "0:02:10" in glassbox("archive", "list", "--db", db).stdout


def test_unreadable_files_are_reported_and_the_others_go_on(glassbox, db, cases, tmp_path):
    (tmp_path / "broken.edf").write_bytes((cases / "a.edf").read_bytes()[:300])
    done = glassbox(
        "archive", "add", tmp_path / "broken.edf", "lsl:Amp", "gone.edf", cases / "c.edf", "--db", db
    )
    assert done.returncode == 2
    assert all(
        name in line
        for name, line in zip(("broken", "lsl:Amp", "gone"), done.stderr.splitlines(), strict=True)
    )
    with Archive(db) as archive:
        assert [each["case"] for each in archive.recordings()] == ["c"]


def test_two_recordings_never_share_a_name(db, cases):
    with Archive(db, create=True) as archive:
        names = [archive.add(cases / file, case="night")[0].case for file in ("b.edf", "c.edf")]
        assert names[0] == "night" != names[1]
        assert len(archive.query(group_by="case")) == 2


def test_names_and_birth_dates_stay_out_unless_asked_for(cases, tmp_path):
    path = tmp_path / "cases.db"
    with Archive(path, create=True) as archive:
        archive.add(cases / "b.edf")
        assert b"Testname" not in path.read_bytes()
        assert b"1961" not in path.read_bytes()
        archive.add(cases / "c.edf", with_patient=True)
        assert "03-FEB-1961 Testname_Testperson" in archive.recordings()[1]["patient"]
        archive.remove("c")
        assert b"Testname" not in path.read_bytes()


def test_an_export_holds_every_channel_and_mark_for_an_independent_reader(glassbox, db, cases, tmp_path):
    glassbox("archive", "add", cases / "a.edf", "--db", db)
    assert glassbox("archive", "export", "a", "--db", db, "--out", tmp_path / "back.edf").returncode == 0
    original, back = edfio.read_edf(cases / "a.edf"), edfio.read_edf(tmp_path / "back.edf")
    assert back.labels == original.labels
    for ours, theirs in zip(back.signals, original.signals, strict=True):
        np.testing.assert_allclose(ours.data, theirs.data, atol=1600 / 65535)
    assert set(original.annotations) <= set(back.annotations)
    assert (
        "never overwritten"
        in glassbox("archive", "export", "a", "--db", db, "--out", tmp_path / "back.edf").stderr
    )


def test_remove_takes_only_that_case_and_nothing_if_a_name_is_wrong(glassbox, db, cases):
    glassbox("archive", "add", cases, "--db", db)
    wrong = glassbox("archive", "remove", "a", "z", "--db", db)
    assert (wrong.returncode, 'no case "z". Its cases are: a, b, c.' in wrong.stderr) == (2, True)
    assert glassbox("archive", "remove", "b.edf", "--db", db).returncode == 0
    with Archive(db) as archive:
        assert archive.query(group_by="case").tolist() == [("a", 5, 130), ("c", 2, 45)]
        assert archive.add(cases / "b.edf")[0].status == "done"


class Eventful(Source):
    """173.61 Hz, so 30 s is no whole number of samples. A gap runs across two borders."""

    def __init__(self):
        self.info = SourceInfo("odd", Origin.FILE, (Channel("C3", 173.61), Channel("C4", 173.61)))
        first, second, third = np.split(np.random.default_rng(0).normal(0, 20, (9000, 2)), [5000, 6000])
        second[7, 1] = np.nan
        self.items = [
            *(Impedance((5.0, 6.0)), Samples(first), Gap(6000, "unplugged"), Gap(3, "disk")),
            *(Baseline(63.0), LimitChange(64.0, AlarmLimits(ischemia_pct=40)), Samples(second)),
            *(Mark(70.0, "clamp", 2.0), LockLost(), Samples(third), Gap(10)),
        ]

    def read(self, columns):
        return iter(self.items)


def laid_out(items):
    """The samples, the marks, and everything else with the sample at which it came."""
    blocks, others, position = [], [], 0
    for item in items:
        if isinstance(item, Samples):
            blocks.append(item.values)
            position += len(item.values)
        elif not isinstance(item, Mark):
            others.append((position, item))
            position += item.samples if isinstance(item, Gap) else 0
    return np.concatenate(blocks), [item for item in items if isinstance(item, Mark)], others


def test_a_stored_recording_yields_bit_for_bit_what_its_source_did(db, monkeypatch):
    monkeypatch.setattr("monitor.archive.adding.open_source", lambda *_: Eventful())
    monkeypatch.setattr("monitor.archive.stores.mongodb.PART_BYTES", 10_000)
    with closing(open_store(db, create=True)) as store:
        assert add_file(store, "odd", "odd", SourceOptions(), False).intervals == 3
        stored = ArchivedRecording(store, store.recordings()[0])
        values, *rest = laid_out(list(stored.read([0, 1])))
        right_only = laid_out(list(stored.read([1])))
    expected_values, *expected_rest = laid_out(Eventful().items)
    assert values.tobytes() == expected_values.tobytes()
    assert rest == expected_rest
    assert right_only[2][0] == (0, Impedance((6.0,)))
    assert stored.info.duration_s == pytest.approx(15_013 / 173.61)


def test_the_released_fields_of_waves_keep_their_places(cases, tmp_path):
    with Archive(shutil.copy(Path(__file__).with_name("format_1.db"), tmp_path)) as archive:
        released = archive.query("waves.*").dtype.names
    with Archive(tmp_path / "new.db", create=True) as archive:
        archive.add(cases / "c.edf")
        archive.run("waves")
        assert archive.query("waves.*").dtype.names[: len(released)] == released


def test_an_archive_of_format_1_still_opens(tmp_path):
    """It holds 31 s of a 10 Hz sine of 40 µV on C3 with a mark at 30.5 s, and the results of `waves`."""
    with Archive(shutil.copy(Path(__file__).with_name("format_1.db"), tmp_path)) as archive:
        assert archive.recordings()[0]["tags"] == {"waves": 2}
        assert archive.query("waves.edge_hz")["waves.edge_hz"] == pytest.approx([10, 10], abs=0.3)
        assert "clamp" in archive.tables("sine", "waves")["events"]["text"]
        archive.export("sine", tmp_path / "sine.edf")
    expected = 20 * np.sin(2 * np.pi * 10 * np.arange(3100) / 100)
    np.testing.assert_allclose(edfio.read_edf(tmp_path / "sine.edf").signals[0].data, expected, atol=0.01)
