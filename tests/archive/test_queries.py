"""Both stores against answers worked out by hand, and against each other."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.archive import Archive
from monitor.system.errors import InputError

HOSTILE = "$case'); DROP TABLE intervals; --"
X = {"a": [1, 2, None, 4, 5], "b": [0, -2.5], "c": [None, None]}
STAGE = {"a": ["wake", "wake", "N1", "N1", HOSTILE], "b": ["wake", None], "c": ["N1", "N1"]}


def fill(db, cases):
    values, stages = X, STAGE

    def t(interval):
        return {"x": values[interval.case][interval.index], "stage": stages[interval.case][interval.index]}

    archive = Archive(db, create=True)
    archive.add(cases)
    archive.run(t)
    return archive


@pytest.fixture(scope="module")
def db(new_db, cases):
    fill(db := new_db(), cases).close()
    return db


@pytest.fixture(scope="module")
def archive(db):
    with Archive(db) as archive:
        yield archive


def rows(table):
    return [tuple(None if value != value else value for value in row) for row in table.tolist()]


@pytest.mark.parametrize(
    ("select", "parts", "expected"),
    [
        ([], {"where": "t.x > 3"}, [("a", 90, 30, 4), ("a", 120, 10, 5)]),
        (["t.x"], {"where": "not t.x > 0"}, [(0,), (-2.5,)]),
        (["interval"], {"where": "t.x < 0 or t.stage == 'N1'", "cases": "a"}, [(2,), (3,)]),
        (["t.x"], {"where": ["1 < t.x <= 4", "known(t.stage)"]}, [(2,), (4,)]),
        (["interval"], {"where": f"t.stage == {HOSTILE!r}"}, [(4,)]),
        (["interval"], {"where": "case == '$case'"}, []),
        (["1 / t.x", "floor(t.x)", "abs(-t.x)"], {"cases": "b"}, [(None, 0, 0), (-0.4, -3, 2.5)]),
        (["sum(t.x)", "count(t.x)"], {"group_by": "case"}, [("a", 12, 4), ("b", -2.5, 2), ("c", None, 0)]),
        ([], {"group_by": "case", "having": "sum(t.x) > 3"}, [("a", 5, 130, 12)]),
        (["mean(t.x)"], {"group_by": "t.stage"}, [(None, -2.5), (HOSTILE, 5), ("N1", 4), ("wake", 1)]),
        (["sum(t.x > 1) / count()", "min(t.stage)", "max(t.x)"], {}, [(3 / 9, HOSTILE, 5)]),
        (
            ["count() as n"],
            {"group_by": "floor(time_s / 60) as minute", "sort": "n desc", "limit": 2},
            [(0, 6), (1, 2)],
        ),
        (["case"], {"sort": "t.x desc", "limit": 1, "tags": "t"}, [("a",)]),
        (["count()"], {"where": "t.x > 99"}, []),
    ],
)
def test_a_query_gives_what_was_worked_out_by_hand(archive, select, parts, expected):
    assert rows(archive.query(*select, **parts)) == expected


@pytest.mark.parametrize(
    ("select", "parts", "words"),
    [
        (["t.y"], {}, 'no field "t.y". The nearest are t.x'),
        (["waves.count"], {}, 'no algorithm "waves" has run'),
        ([], {"where": "t.x = 1"}, "Cannot read"),
        ([], {"where": "t.x"}, "no condition"),
        ([], {"where": "case > 3"}, "text with a number"),
        ([], {"where": "sum(t.x) > 3"}, "--having"),
        ([], {"where": "1; DROP TABLE intervals"}, "Cannot read"),
        (["__import__('os').getcwd()"], {}, "an expression has"),
        (["t.x"], {"group_by": "case"}, "differs within a group"),
        (["sum(sum(t.x))"], {}, "cannot hold another"),
        (["-" * 15 + "1"], {}, "nests"),
        ([], {"cases": "a' OR '1'='1"}, "no case"),
    ],
)
def test_a_bad_query_is_refused_with_the_way_out(archive, select, parts, words):
    with pytest.raises(InputError, match=words):
        archive.query(*select, **parts)


def test_the_deepest_expression_that_is_allowed_runs(archive):
    deep = "t.x"
    for _ in range(12):
        deep = f"(1 < {deep})"
    assert rows(archive.query(f"sum(1 / {deep})")) == [(None,)]


def test_a_result_goes_to_the_terminal_csv_or_parquet(glassbox, db, tmp_path):
    query = ("archive", "query", "--db", db, "--group-by", "case", "--select", "sum(t.x) as total")
    assert [line.split() for line in glassbox(*query).stdout.splitlines()[2:]] == [
        ["a", "12"],
        ["b", "-2.5"],
        ["c", "–"],
    ]
    expected = pd.DataFrame({"case": ["a", "b", "c"], "total": [12, -2.5, None]})
    for file, read in ((tmp_path / "q.csv", pd.read_csv), (tmp_path / "q.parquet", pd.read_parquet)):
        assert glassbox(*query, "--out", file).returncode == 0
        pd.testing.assert_frame_equal(read(file), expected)
        assert "--overwrite" in glassbox(*query, "--out", file).stderr


@pytest.fixture(scope="module")
def both(mongod, cases, tmp_path_factory):
    with (
        fill(tmp_path_factory.mktemp("both") / "cases.db", cases) as one,
        fill(f"{mongod}/both", cases) as other,
    ):
        yield one, other


numbers = st.recursive(
    st.sampled_from(["t.x", "interval", "0", "2", "0.5"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{}({})".format, st.sampled_from(["abs", "floor"]), inner)
    ),
    max_leaves=3,
)
conditions = st.recursive(
    st.builds("{} {} {}".format, numbers, st.sampled_from(["<", "==", "!=", ">="]), numbers)
    | st.sampled_from(["t.stage < 'a'", "known(t.x)"]),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from(["and", "or"]), inner)
        | st.builds("(not {})".format, inner)
    ),
    max_leaves=3,
)


@given(numbers, conditions, conditions, st.sampled_from(["sum", "mean", "min", "max", "count"]))
def test_both_stores_answer_any_query_alike(both, number, key, where, aggregate):
    for select, parts in (
        ([number, key], {}),
        ([f"{aggregate}({number})"], {"group_by": key, "where": where}),
    ):
        one, other = (rows(archive.query(*select, **parts)) for archive in both)
        assert one == [pytest.approx(row) for row in other]
