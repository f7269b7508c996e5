"""What the release stored opens whole. `scripts/freeze.py` says what each sample was made from."""

import json
import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow.parquet
import pytest

import monitor
from firmware_sim.protocols import glassbox as protocol
from monitor.bench.hil import BenchPlan, ExpectedSine, run_bench, write_hil_json
from monitor.bench.signals import Sine
from monitor.model.settings import SourceOptions
from monitor.model.stream import Origin
from monitor.sources.lsl.description import decode_description
from monitor.view.preferences import load_preferences, preferences_path, save_preferences
from tests import loopback
from tests.bench.rigs import rig_of
from tests.compatibility import streams
from tests.compatibility.fingerprints import TABLES, flatten, read_table
from tests.compatibility.release import RELEASE, assert_unchanged, frozen

FOLDER_OPTIONS = "--out cases_results --manifest manifest.csv --rate 100 --mains 50 --no-report --workers 1"


@pytest.fixture
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_a_recording_gives_the_results_that_it_gave(glassbox, tmp_path):
    assert glassbox("analyze", RELEASE / "head.edf", "--out", tmp_path, "--no-report").returncode == 0
    assert_unchanged("head.edf", tmp_path)


def test_a_recording_keeps_its_marks_baseline_limits_gap_and_settings():
    case = monitor.analyze(RELEASE / "head.edf")
    noted = case.events[np.isin(case.events["kind"], ("mark", "baseline", "limits", "gap"))]
    assert noted[["time_s", "kind"]].tolist() == [
        (2.5, "mark"),
        (5, "mark"),
        (62, "baseline"),
        (63, "limits"),
        (64, "gap"),
    ]
    assert noted["text"][:2].tolist() == ["clamp on", "5 µg, bolus"]
    assert (case.summary["duration_s"], case.summary["settings"]["turn_uv"]) == (69, 2)


def test_a_recording_is_monitored_as_the_pair_unless_more_is_asked_for():
    def leads(**options):
        return set(monitor.analyze(RELEASE / "head.edf", tables="all", **options).trends["lead"])

    assert leads() == {"F3-P3", "F4-P4"}
    assert leads(montage="auto") > {"F3-P3", "F4-P4"}


@pytest.mark.usefixtures("_in_a_copy")
def test_a_recording_can_be_resumed(glassbox):
    os.utime("head.edf")  # an old recording is refused
    Path("more.csv").write_text("F3,C3,P3,F4,C4,P4\n" + "10,20,30,40,50,60\n-9,0,9,0,-9,5\n" * 4000)
    options = "--rate 100 --headless --speed inf --no-record --no-report --out resumed"
    done = glassbox("live", "more.csv", "--resume", "head.edf", *options.split())
    assert done.returncode == 0, done.stderr
    assert {"mark", "baseline", "limits"} <= set(read_table(Path("resumed/events.csv"))["kind"])
    assert float(read_table(Path("resumed/trends.csv"))["time_s"][-1]) >= 80


@pytest.mark.usefixtures("_in_a_copy")
@pytest.mark.parametrize("new_cases", [0, 1])
def test_a_finished_folder_is_skipped_and_keeps_its_table(glassbox, new_cases):
    table = Path("cases_results/cases.csv")
    columns, files = read_table(table), contents("cases_results/a") | contents("cases_results/ward")
    if new_cases:
        shutil.copy("cases/a.csv", "cases/z.csv")
    done = glassbox("analyze", "cases", *FOLDER_OPTIONS.split())
    assert f"{new_cases} analyzed, 2 done earlier, 0 failed" in done.stdout, done.stderr
    assert contents("cases_results/a") | contents("cases_results/ward") == files
    again = [(name, cells[:2]) for name, cells in read_table(table).items()]
    assert again[: len(columns)] == list(columns.items())


@pytest.mark.usefixtures("_in_a_copy")
@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_results_are_kept_until_overwritten_and_then_have_their_columns(glassbox, ending):
    folder = Path(f"results_{ending}")

    def columns(name):
        path = folder / f"{name}.{ending}"
        if ending == "csv":
            return list(read_table(path))
        return [(each.name, each.type) for each in pyarrow.parquet.read_schema(path)]

    files, released = contents(folder), {name: columns(name) for name in TABLES}
    command = f"analyze head.edf --out {folder} --format {ending} --duration 6 --no-report".split()
    assert (glassbox(*command).returncode, contents(folder)) == (2, files)
    assert glassbox(*command, "--overwrite").returncode == 0
    assert {name: columns(name)[: len(released[name])] for name in TABLES} == released


def test_preferences_are_read_whole_and_outlast_a_change():
    preferences_path().parent.mkdir(parents=True)
    shutil.copy(RELEASE / "preferences.json", preferences_path())
    saved = frozen("preferences.json")
    del saved["format"]
    assert load_preferences() == saved
    save_preferences({"volume_pct": 90})
    assert load_preferences() == saved | {"volume_pct": 90}


def test_the_bench_writes_each_released_key_and_check(tmp_path):
    plan = BenchPlan("serial:rig", SourceOptions(), 5, ExpectedSine(10, 100))
    write_hil_json(tmp_path / "hil.json", run_bench(plan, host=rig_of("glassbox", Sine(10, 100)).host))
    released, today = frozen("hil.json"), json.loads((tmp_path / "hil.json").read_bytes())
    assert set(flatten(released, "")) <= set(flatten(today, ""))
    checks = {check["name"]: check for check in today["checks"]}
    for old in released["checks"]:
        new = checks[old["name"]]
        assert set(old) <= set(new)
        assert (new["outcome"], new["unit"]) == (old["outcome"], old["unit"]), old["name"]


@pytest.mark.parametrize("name", ["from_board.bin", "from_host.bin"])
def test_each_byte_of_a_serial_capture_is_understood(name):
    captured = (RELEASE / name).read_bytes()
    assert protocol.Encoder().encode(*protocol.GlassboxDecoder().feed(captured)) == captured


def test_a_serial_capture_holds_its_sine_of_10_hz_and_100_microvolts():
    frames = protocol.GlassboxDecoder().feed((RELEASE / "from_board.bin").read_bytes())
    samples_uv = np.vstack([each.counts for each in frames if isinstance(each, protocol.SampleFrame)]) / 16
    amplitudes_uv = np.abs(np.fft.rfft(samples_uv[-960:], axis=0)) * 4 / 960
    assert amplitudes_uv[10] == pytest.approx([100, 100], rel=0.02)
    periods = [each.period for each in frames if isinstance(each, protocol.Wave)]
    assert np.median(periods) == pytest.approx(96, abs=2)
    assert any(isinstance(each, protocol.BoardStatus) for each in frames)


def test_the_description_of_a_replay_is_read_whole():
    stream = decode_description((RELEASE / "lsl_description.xml").read_text())
    assert (stream.name, stream.kind, stream.rate_hz, stream.format) == ("bed", "EEG", 960, 1)
    assert (stream.relayed, stream.phase_locked, stream.speed) == (Origin.SIMULATED, True, 2)
    assert [(each.label, each.unit, each.limits, each.step) for each in stream.channels] == [
        (label, "microvolts", (-200, 198.4375), 1.5625) for label in ("F3-P3", "F4-P4")
    ]


def described(element, path=""):
    """Each text with its path. Elements of one name are numbered, so that the channels' order counts."""
    for tag in {child.tag for child in element}:
        for place, child in enumerate(element.findall(tag)):
            yield f"{path}/{tag}[{place}]", (child.text or "").strip()
            yield from described(child, f"{path}/{tag}[{place}]")


def test_the_streams_that_are_sent_say_all_that_they_said(tmp_path):
    code = {"PYTHONPATH": str(Path(monitor.__file__).parents[1])}
    done = loopback.run(sys.executable, streams.__file__, cwd=tmp_path, env=os.environ | code)
    assert done.returncode == 0, done.stderr
    lasting = ("/name", "/type", "/channel_format", "/nominal_srate", "/source_id", "/desc")
    for file in streams.STREAMS:
        released, today = (
            set(described(ElementTree.parse(at / file).getroot())) for at in (RELEASE, tmp_path)
        )
        assert [each for each in released - today if each[0].startswith(lasting)] == [], file
