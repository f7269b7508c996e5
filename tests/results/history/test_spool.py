import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.results.history import spool
from monitor.results.history.spool import Forgotten, Spool, TimedSpool

BLANK = np.full((), -1)
SPAN = np.dtype([("time_s", float), ("end_s", float)])


class AtOnce:
    def submit(self, job, *arguments):
        job(*arguments)


@pytest.fixture(autouse=True)
def few_pages(monkeypatch):
    monkeypatch.setattr(spool, "KEPT_PAGES", 2)
    monkeypatch.setattr(spool, "WAITING_PAGES", 3)


@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), max_size=12),
    st.integers(-9, 400),
    st.integers(0, 200),
)
def test_rows_read_back_where_they_were_placed_with_blanks_between(pieces, start, count):
    table, expected, end = Spool(BLANK, 8, AtOnce()), {}, 0
    for left_out, length in pieces:
        rows = np.arange(end + left_out, end + left_out + length)
        table.place(end + left_out, rows)
        expected |= {row: row for row in rows.tolist()}
        end += left_out + length
    assert table.read(start, start + count).tolist() == [
        expected.get(row, -1) for row in range(start, start + count)
    ]
    table.close()


@given(
    st.lists(st.tuples(st.integers(0, 99), st.integers(0, 20)), max_size=70),
    st.integers(0, 99),
    st.integers(0, 120),
)
def test_a_stretch_gives_exactly_the_spans_that_touch_it(spans, start_s, length_s):
    table = TimedSpool(SPAN, 8, AtOnce(), end="end_s")
    rows = [(time_s, time_s + lasting_s) for time_s, lasting_s in spans]
    for row in rows:
        table.append(np.array([row], SPAN))
    touching = [row for row in rows if row[1] >= start_s and row[0] <= start_s + length_s]
    assert table.between(start_s, start_s + length_s).tolist() == touching
    table.close()


def test_a_stalled_disk_holds_up_no_row_and_what_it_cost_is_not_passed_off_as_empty():
    released = threading.Event()
    with ThreadPoolExecutor(1) as writer:
        writer.submit(released.wait, 60)
        table = Spool(BLANK, 8, writer)
        table.append(np.arange(80))
        assert table.read(64, 80).tolist() == list(range(64, 80))
        released.set()
    assert table.read(0, 24).tolist() == list(range(24))
    with pytest.raises(Forgotten):
        table.read(24, 32)
    table.close()


def test_the_scratch_file_has_no_name_to_be_found_by(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "user_cache_path", lambda *_, **__: tmp_path)
    table = Spool(BLANK, 8, AtOnce())
    table.append(np.arange(80))
    assert table.read(0, 8).tolist() == list(range(8))
    table.close()
    assert list(tmp_path.iterdir()) == []
