"""Results that are kept notice when a recording's marks are corrected."""

from monitor.archive.adding import add_file
from monitor.archive.cutting import ArchivedRecording
from monitor.archive.stores import open_store
from monitor.model.settings import SourceOptions
from monitor.model.stream import Mark
from tests.sources.files.test_mark_book import CLAMP, SPIKE, opened, record


def test_an_archive_takes_the_marks_of_a_case_that_is_corrected(tmp_path):
    path, store = record(tmp_path / "case.edf"), open_store(str(tmp_path / "cases.db"), create=True)

    def add():
        return add_file(store, str(path), "case", SourceOptions(), with_patient=False).status

    assert (add(), add()) == ("done", "skipped")
    opened(path).book.delete(CLAMP)
    opened(path).book.judge(SPIKE, "rejected")
    add()
    [recording] = store.recordings()
    marks = [item for item in ArchivedRecording(store, recording).read([0]) if isinstance(item, Mark)]
    store.close()
    assert (recording["case"], marks) == ("case", opened(path).marks)


def test_a_folder_analyzes_a_case_again_once_it_is_corrected(glassbox, tmp_path):
    (tmp_path / "cases").mkdir()
    path = record(tmp_path / "cases" / "case.edf")

    def analyze():
        options = "--out", tmp_path / "out", "--no-report", "--workers", 1
        return glassbox("analyze", path.parent, *options).stdout.split(",")[0]

    assert (analyze(), analyze()) == ("1 analyzed", "0 analyzed")
    opened(path).book.edit(CLAMP, text="clamp off")
    assert (analyze(), analyze()) == ("1 analyzed", "0 analyzed")
    assert "clamp off" in (tmp_path / "out/case/events.csv").read_text()
