import csv
from fnmatch import filter as matching

import numpy as np
import pytest

import monitor
from tests.compatibility import release
from tests.compatibility.fingerprints import (
    INPUTS,
    RECORDINGS,
    TABLES,
    analyze_arguments,
    differences,
    fingerprint,
    flatten,
    read_table,
)
from tests.compatibility.release import RELEASE, assert_unchanged, changes, frozen


@pytest.fixture
def analyzed(glassbox, request, tmp_path):
    def analyze(name, *options):
        data = request.getfixturevalue("data") if name in RECORDINGS else None
        done = glassbox(*analyze_arguments(name, data, tmp_path), *options)
        assert done.returncode == 0, done.stderr
        return tmp_path

    return analyze


@pytest.mark.parametrize("name", INPUTS)
def test_the_pair_alone_gives_each_released_column_unchanged(analyzed, name):
    assert_unchanged(name, analyzed(name, "--montage", "pair"))


@pytest.mark.parametrize("name", INPUTS)
def test_with_no_option_the_tables_have_their_rows_and_any_further_alarms(analyzed, name):
    assert_unchanged(name, analyzed(name), further_alarms=True)


def test_a_case_in_python_has_the_released_fields_and_keys():
    case, released = monitor.analyze(RELEASE / "head.edf"), frozen("fingerprints/head_edf.json")
    for name in TABLES:
        assert list(getattr(case, name).dtype.names[: len(released[name])]) == released[name]
    assert set(matching(released, "summary.*")) <= set(flatten(case.summary, "summary"))


def test_each_correction_names_a_frozen_input_and_gives_its_reason():
    assert [
        (inputs, parts)
        for inputs, parts, reason in release.CORRECTED
        if not (matching([*INPUTS, "head.edf"], inputs) and reason)
    ] == []


def rewrite(path, column, change):
    table = read_table(path)
    table[column] = change(table[column])
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([table, *zip(*table.values(), strict=True)])


@pytest.mark.parametrize(
    ("column", "change", "is_noticed"),
    [
        ("amplitude_uv", lambda cells: [float(cells[0]) + 0.5, *cells[1:]], True),
        ("amplitude_uv", lambda cells: np.nextafter(np.array(cells, float), 0), False),
        ("amplitude_uv", lambda cells: [float(cells[0]) + 1 / 16, *cells[1:]], False),
        ("period_ms", lambda cells: cells[::-1], True),
        ("impedance_kohm", lambda cells: ["", *cells[1:]], True),
        ("status", lambda cells: ["dead", *cells[1:]], True),
    ],
)
def test_a_fingerprint_notices_one_changed_cell_but_no_rounding(analyzed, column, change, is_noticed):
    folder = analyzed("sim:awake", "--duration", "10")
    before = fingerprint(folder)
    rewrite(folder / "waves.csv", column, change)
    assert list(differences(before, fingerprint(folder))) == [f"waves.{column}"] * is_noticed


def test_an_alarm_may_be_added_but_not_lost():
    one, two = {"events.alarm_signal": ["left"]}, {"events.alarm_signal": ["left", "right"]}
    assert not differences(one, two, further_alarms=True)
    assert differences(two, one, further_alarms=True)
    assert differences(one, {}, further_alarms=True)
    assert differences({}, one)


def test_a_correction_frees_only_its_own_input_and_part(analyzed, monkeypatch):
    folder = analyzed("sim:calibration")
    rewrite(folder / "trends.csv", "edge_hz", lambda cells: ["1"] * len(cells))

    def is_named(*correction):
        monkeypatch.setattr(release, "CORRECTED", [(*correction, "a reason")])
        return bool(matching(changes("sim:calibration", folder), "sim:calibration: trends.edge_hz was *"))

    assert is_named("sim:awake", "trends.*")
    assert is_named("sim:*", "waves.* trends.median_hz")
    assert not is_named("sim:*", "waves.* trends.edge_hz")
