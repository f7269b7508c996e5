import json
import math
from datetime import datetime, timedelta
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pypdf import PdfReader

from monitor.acquisition.cases import cases_folder
from monitor.acquisition.monitoring import run_plan
from monitor.cli.analyze import command as analyze
from monitor.cli.export import command
from monitor.exports import export_range
from monitor.model.settings import Plan
from monitor.model.stream import Channel, Gap, Mark, Origin, Samples, Source, SourceInfo
from monitor.recorder.writer import write_recording
from monitor.system.errors import InputError

START = datetime(2024, 5, 17, 8, 0, 0)


class Interrupted(Source):
    """A 10 Hz sine, of 100 µV on the left and 50 on the right, with a gap at 20-22 s."""

    info = SourceInfo(
        "case", Origin.FILE, (Channel("C3", 250), Channel("C4", 250)), start=START, duration_s=60
    )

    def read(self, columns):
        sine = np.sin(np.arange(15_000) * 2 * np.pi * 10 / 250)[:, np.newaxis] * [50, 25]
        yield from (Mark(5, "before"), Mark(8, "lasting", 4), Mark(15, "clamp on"), Mark(30, "at the end"))
        yield from (Samples(sine[:5000, columns]), Gap(500), Samples(sine[5500:, columns]))


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    path = tmp_path_factory.mktemp("case") / "case.edf"
    write_recording(path, Interrupted())
    return path


def export(source, start_s, end_s, path, *more, **options):
    return export_range(Plan(source=str(source)), start_s, end_s, path, *more, **options)


def read(path):
    return mne.io.read_raw(path, verbose="error")


@pytest.mark.parametrize("ending", [".edf", ".bdf"])
def test_mne_finds_the_same_samples_with_the_marks_and_the_gap(case, tmp_path, ending):
    assert export(case, 10, 30, tmp_path / f"part{ending}") == []
    whole, part = read(case), read(tmp_path / f"part{ending}")
    np.testing.assert_allclose(part.get_data(units="uV"), whole.get_data(units="uV")[:, 2500:7500], atol=1e-4)
    assert part.info["meas_date"] - whole.info["meas_date"] == timedelta(seconds=10)
    notes = {each["description"]: (each["onset"], each["duration"]) for each in part.annotations}
    assert {text: at for text, at in notes.items() if not text.startswith("glassbox")} == {
        "lasting": (0, 2),
        "clamp on": (5, 0),
        "BAD_ACQ_SKIP gap": (10, 2),
    }


def test_a_range_of_no_whole_seconds_gains_no_sample(case, tmp_path):
    export(case, 1.2, 4.7, tmp_path / "part.edf")
    expected = read(case).get_data(units="uV")[:, 300:1175]
    np.testing.assert_allclose(read(tmp_path / "part.edf").get_data(units="uV"), expected, atol=1e-4)


def test_a_series_reaches_the_table_the_report_and_the_statistics(case, tmp_path):
    (tmp_path / "vitals.csv").write_text("Time;MAP (mmHg)\n08:00:10;80,5\n08:00:20;61,5\n08:00:40;90\n")
    series = ["--series", tmp_path / "vitals.csv"]
    assert CliRunner().invoke(analyze, [str(case), *series, "--out", tmp_path]).exit_code == 0
    table = pd.read_csv(tmp_path / "series.csv")
    assert table.values[:, :4].tolist() == [
        [10, "MAP", 80.5, "mmHg"],
        [20, "MAP", 61.5, "mmHg"],
        [40, "MAP", 90, "mmHg"],
    ]
    assert "MAP, mmHg" in " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    export_range(Plan(source=str(case), series=(tmp_path / "series.csv",)), 5, 30, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["series"]["MAP"]["mean"] == 71


def test_a_table_has_the_cases_times_and_empty_cells_in_a_gap(case, tmp_path):
    result = CliRunner().invoke(
        command, [str(case), "--from", "0:10", "--to", "30", "--out", tmp_path / "a.csv"]
    )
    assert result.exit_code == 0
    table, expected = pd.read_csv(tmp_path / "a.csv"), read(case).get_data(units="uV")[:, 2500:7500]
    expected[:, 2500:3000] = np.nan
    np.testing.assert_allclose(table[["C3", "C4"]].T, expected, atol=1e-9)
    assert table.dropna(subset="marker")[["time_s", "marker"]].values.tolist() == [
        [10, "lasting (2 s)"],
        [15, "clamp on"],
    ]


def test_a_slower_channel_keeps_its_own_samples(tmp_path):
    fast = edfio.EdfSignal(np.arange(2000.0) % 50, 100, label="C3", physical_dimension="uV")
    slow = edfio.EdfSignal(np.arange(20.0), 1, label="Temp", physical_dimension="degC")
    edfio.Edf([fast, slow]).write(tmp_path / "mixed.edf")
    export(tmp_path / "mixed.edf", 4.5, 8, tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv").dropna(subset="Temp (degC)")
    np.testing.assert_allclose(table[["time_s", "Temp (degC)"]], [[5, 5], [6, 6], [7, 7]], atol=1e-3)
    assert export(tmp_path / "mixed.edf", 4, 8, tmp_path / "a.edf") == []
    np.testing.assert_allclose(edfio.read_edf(tmp_path / "a.edf").signals[1].data, [4, 5, 6, 7], atol=1e-3)
    assert "up to 0.5 s early" in export(tmp_path / "mixed.edf", 4.5, 8, tmp_path / "b.edf")[0]


def test_rounding_to_sixteen_bits_is_told(tmp_path):
    values = np.random.default_rng(0).normal(0, 400, 1000).round(3)
    pd.DataFrame({"time_s": np.arange(1000) / 250, "C3 (uV)": values}).to_csv(tmp_path / "a.csv", index=False)
    assert "is rounded by up to" in export(tmp_path / "a.csv", 0, 4, tmp_path / "a.edf")[-1]
    assert export(tmp_path / "a.csv", 0, 4, tmp_path / "a.bdf") == []


@pytest.mark.parametrize(
    ("start_s", "end_s", "name", "figure", "words"),
    [
        (60, 70, "a.edf", None, "outside case.edf, which lasts 60 s"),
        (20, 10, "a.edf", None, "not after --from 20"),
        (10.001, 10.002, "a.edf", None, "no sample"),
        (0, 10, "a.svg", None, "add --figure"),
        (0, 10, "a.edf", "eeg", ".svg, .pdf or .png"),
    ],
)
def test_a_wrong_request_is_refused_and_leaves_no_file(case, tmp_path, start_s, end_s, name, figure, words):
    with pytest.raises(InputError, match=words):
        export(case, start_s, end_s, tmp_path / name, figure)
    assert not list(tmp_path.iterdir())


def test_a_recording_is_never_overwritten(case):
    before = case.read_bytes()
    with pytest.raises(InputError, match="never overwritten"):
        export(case, 0, 10, case, overwrite=True)
    assert case.read_bytes() == before


def test_the_statistics_are_of_the_range(case, tmp_path):
    export(case, 12, 21, tmp_path / "a.json")
    content = json.loads((tmp_path / "a.json").read_text())
    left, right = content["leads"]["C3"], content["leads"]["C4"]
    assert (left["gap_s"], left["counted_s"]) == pytest.approx((1, 8), abs=0.05)
    assert left["waves"] == pytest.approx(80, abs=2)
    assert [each["trends"]["amplitude_uv"]["median"] for each in (left, right)] == pytest.approx(
        [100, 50], rel=0.03
    )
    assert [mark["text"] for mark in content["marks"]] == ["clamp on"]
    export(case, 12, 21, tmp_path / "a.csv", statistics=True)
    edge = pd.read_csv(tmp_path / "a.csv").query("name == 'edge_hz'")
    assert edge["mean"].tolist() == pytest.approx([10, 10], abs=0.2)


@pytest.mark.parametrize("figure", ["box", "eeg", "trends"])
def test_a_figure_is_of_its_range_and_keeps_its_text_as_text(case, tmp_path, figure):
    export(case, 10, 25, tmp_path / "a.svg", figure)
    drawing = (tmp_path / "a.svg").read_text()
    assert all(text in drawing for text in (">clamp on<", "0:00:10 to 0:00:25"))
    assert not any(text in drawing for text in (">before<", ">at the end<"))
    with pytest.raises(InputError, match="--overwrite"):
        export(case, 10, 25, tmp_path / "a.svg", figure)


def shape_of(content):
    """Each value's place, and whether it is a text. An unknown number is null."""
    if isinstance(content, dict | list):
        parts = content.items() if isinstance(content, dict) else enumerate(content)
        return {(key, *place) for key, part in parts for place in shape_of(part)}
    return {(isinstance(content, str),)}


def test_the_statistics_still_have_all_that_format_1_had(case, tmp_path):
    (tmp_path / "vitals.csv").write_text("time_s,MAP (mmHg)\n14,80\n18,60\n")
    export_range(Plan(source=str(case), series=(tmp_path / "vitals.csv",)), 12, 21, tmp_path / "a.json")
    frozen = json.loads(Path(__file__).with_name("statistics_format_1.json").read_bytes())
    today = json.loads((tmp_path / "a.json").read_bytes())
    assert shape_of(frozen) <= shape_of(today)
    assert all(today[key] == frozen[key] for key in ("format", "from_s", "to_s", "series", "marks"))


def test_a_case_is_exported_by_its_name_and_no_export_becomes_a_case(case, tmp_path):
    plan = Plan(source=str(case), case="Study 7", notes="left", speed=math.inf, duration_s=5, report=False)
    run_plan(plan)
    assert CliRunner().invoke(command, ["Study 7", "--out", tmp_path / "a.csv"]).exit_code == 0
    assert len(pd.read_csv(tmp_path / "a.csv")) == 5 * 250
    export_range(plan, 0, 5, tmp_path / "a.json")
    assert len(list(cases_folder().iterdir())) == 1
