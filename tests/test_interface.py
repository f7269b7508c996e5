import inspect
import runpy
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import monitor
from monitor import analyses
from monitor.sources.simulated import SimulatedSource

ROOT = Path(__file__).parents[1]
NAMES = ["Fp1", "F7", "F3", "P3", "Fp2", "F8", "F4", "P4"]
MARKS = [(75.0, "clamp on"), (20.0, '=odd, "text"', 2.5)]
TABLES = ("waves", "trends", "events")


@pytest.fixture(scope="module")
def samples_uv():
    source = SimulatedSource("carotid:19", duration_s=100)
    labels = [channel.label for channel in source.info.channels]
    items = source.read([labels.index(name) for name in NAMES])
    return np.vstack([item.values for item in items if hasattr(item, "values")])


@pytest.fixture(scope="module")
def case(samples_uv):
    return monitor.analyze(samples_uv, rate_hz=250, channels=NAMES, marks=MARKS, baseline_s=60, tables="all")


def raw_of(samples_uv):
    return mne.io.RawArray(samples_uv.T * 1e-6, mne.create_info(NAMES, 250, "eeg"), verbose="error")


def assert_same(one, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(
            *(pd.DataFrame(getattr(each, name)) for each in (one, other)), check_exact=True
        )


def test_a_raw_its_array_and_its_file_give_the_same_tables(case, samples_uv, tmp_path):
    raw = raw_of(samples_uv)
    raw.save(tmp_path / "case_raw.fif", verbose="error")
    for source in (raw, tmp_path / "case_raw.fif"):
        assert_same(monitor.analyze(source, marks=MARKS, baseline_s=60, tables="all"), case)
    assert {"alarm_ischemia", "baseline", "mark"} <= set(case.events["kind"])


def test_any_cut_into_blocks_gives_the_rows_of_analyze(case, samples_uv):
    live = monitor.Monitor(rate_hz=250, channels=NAMES, marks=MARKS, baseline_s=60, tables="all")
    cuts = np.sort(np.random.default_rng(0).integers(0, len(samples_uv), 120))
    steps = [*map(live.push, np.split(samples_uv, [0, 1, 1, *cuts])), live.finish()]
    waves, trends, events = (np.concatenate([getattr(step, name) for step in steps]) for name in TABLES)
    assert_same(monitor.Case(waves, trends, np.sort(events), {}), case)
    assert [(alarm.kind, alarm.side) for alarm in steps[-2].alarms] == [("alarm_ischemia", "L")]
    with pytest.raises(monitor.InputError, match="finished"):
        live.push(samples_uv)


def test_a_monitor_takes_marks_and_a_baseline_as_it_goes_and_ends_at_its_duration(samples_uv):
    live = monitor.Monitor(250, NAMES, montage="pair", duration_s=70)
    live.push(samples_uv[0])
    live.push(samples_uv[1:15_000])
    live.mark("bolus")
    live.set_baseline()
    events = live.push(samples_uv[15_000:]).events
    assert {(60.0, "mark"), (60.0, "baseline")} <= set(events[["time_s", "kind"]].tolist())
    assert (
        live.time_s
        == monitor.analyze(samples_uv, rate_hz=250, duration_s=70, montage="pair").summary["duration_s"]
        == 70
    )


def test_volts_are_refused_or_warned_of_by_name(samples_uv):
    volts = samples_uv[:2500] * 1e-6
    with pytest.raises(monitor.InputError, match="volts"):
        monitor.analyze(volts, rate_hz=250, channels=NAMES)
    live = monitor.Monitor(250, NAMES)
    with pytest.raises(monitor.InputError, match="volts"):
        list(map(live.push, np.split(volts, 250)))
    with pytest.warns(UserWarning, match="volts"):
        monitor.find_waves(volts, 250)
    for method in (analyses.find_half_waves, analyses.score_drowsiness):
        with pytest.warns(UserWarning, match="volts"):
            method(volts, 250)
    assert len(monitor.analyze(volts, rate_hz=250, channels=NAMES, unit="V").waves) > 100


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"channels": NAMES}, "rate_hz"),
        ({"rate_hz": 250, "channels": NAMES[:3]}, r"\(n, 3\)"),
        ({"rate_hz": 250, "marks": ["clamp on"]}, "Each mark"),
        ({"rate_hz": "250"}, "rate_hz cannot be '250'"),
        ({"rate_hz": 250, "baseline_s": "1:00"}, "baseline_s"),
        ({"rate_hz": 250, "seed": -1}, "seed"),
        ({"rate_hz": 250, "montage": 19}, '"19"'),
        ({"rate_hz": 250, "depth_limits": (60, 40)}, "lower one first"),
    ],
)
def test_a_bad_argument_is_named(samples_uv, arguments, cause):
    with pytest.raises(monitor.InputError, match=cause):
        monitor.analyze(samples_uv[:1000], **arguments)


def test_epochs_are_refused_by_name(samples_uv):
    with pytest.raises(monitor.InputError, match="not Epochs"):
        monitor.analyze(mne.make_fixed_length_epochs(raw_of(samples_uv[:1000]), verbose="error"))


def test_a_bad_channel_is_not_chosen_and_a_bad_span_does_not_count(samples_uv):
    raw = raw_of(samples_uv[:10_000]).set_annotations(mne.Annotations([10], [20], ["BAD_movement"]))
    raw.info["bads"] = ["F3"]
    case = monitor.analyze(raw)
    assert not any("F3" in lead["name"] for lead in case.summary["leads"])
    assert (10, 30, "bad") in case.events[["time_s", "end_s", "kind"]].tolist()
    assert case.summary["totals"]["sides"]["L"]["counted_s"] == pytest.approx(20, abs=1)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_saved_case_loads_whole_and_is_not_overwritten(case, tmp_path, ending):
    case.save(tmp_path, format=ending)
    loaded = monitor.Case.load(tmp_path)
    assert_same(loaded, case)
    assert loaded.summary == case.summary
    with pytest.raises(monitor.InputError, match="already holds"):
        case.save(tmp_path)
    with pytest.raises(monitor.InputError, match="source"):
        loaded.plot_eeg(10)


def test_a_known_start_and_series_are_saved_and_loaded_as_the_command_writes_them(
    glassbox, samples_uv, tmp_path
):
    raw_of(samples_uv[:2500]).set_meas_date(1e9).save(path := tmp_path / "case_raw.fif", verbose="error")
    (series := tmp_path / "bis.csv").write_text("time_s,bis\n1,90\n5,80\n500,70\n")
    glassbox("analyze", path, "--series", series, "--no-report", "--out", tmp_path / "out")
    case, loaded = monitor.analyze(path, series=series), monitor.Case.load(tmp_path / "out")
    assert_same(loaded, case)
    assert case.trends["clock_time"][0] == np.datetime64("2001-09-09T01:46:41")
    assert case.series.tolist() == loaded.series.tolist()
    assert case.series[["time_s", "name", "value"]].tolist() == [(1, "bis", 90), (5, "bis", 80)]
    case.save(tmp_path / "saved")
    for name in (*TABLES, "series"):
        assert (tmp_path / f"saved/{name}.csv").read_text() == (tmp_path / f"out/{name}.csv").read_text()


def test_results_of_format_1_load_and_draw():
    folders = [path.parent for path in (ROOT / "tests/compatibility").rglob("summary.json")]
    cases = list(map(monitor.Case.load, folders))
    assert len(cases) >= 2
    assert all(set(case.waves["lead"]) == set(case.summary["channels"].values()) for case in cases)
    assert cases[0].plot_trends().axes
    assert "<table>" in cases[0]._repr_html_()


def test_a_case_draws_itself_and_annotates_its_raw(case, samples_uv):
    assert all(
        isinstance(each, Figure) and each._repr_png_().startswith(b"\x89PNG")
        for each in (case.plot_box(at_s=95), case.plot_eeg(at_s=95), case.plot_trends())
    )
    annotations = raw_of(samples_uv).set_annotations(case.to_annotations()).annotations
    assert (75, "clamp on") in zip(annotations.onset, annotations.description, strict=True)
    assert len(annotations) == len(case.events)


@pytest.mark.parametrize(
    "change",
    [
        lambda raw: raw.crop(2),
        lambda raw: raw.drop_channels("Fp1"),
        lambda raw: raw.set_eeg_reference(verbose="error"),
    ],
)
def test_a_raw_that_was_changed_in_place_is_not_drawn_as_the_case(samples_uv, change):
    case = monitor.analyze(raw := raw_of(samples_uv[:2500]), montage="pair")
    raw.set_annotations(mne.Annotations([0], [1], ["BAD_later"])).info["bads"] = ["F8"]
    assert case.plot_eeg(1, montage=["F7-F3"]).axes
    change(raw)
    with pytest.raises(monitor.InputError, match="has been changed"):
        case.plot_eeg(1)


def test_the_manual_names_every_public_name_and_parameter():
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    public = [
        getattr(monitor, name)
        for name in monitor.__all__
        if name not in ("InputError", "Kind", "Status", "__version__")
    ]
    methods = [
        each
        for owner in public
        for name, each in vars(owner).items()
        if name[0] != "_" and inspect.isfunction(each)
    ]
    words = {*monitor.__all__, *(each.__name__ for each in methods)}
    words |= {
        name for each in public + methods for name in inspect.signature(each).parameters if name[0] != "_"
    }
    assert {word for word in words - {"self"} if word not in manual} == set()


def test_the_study_example_finds_the_clamp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    delays_s = runpy.run_path(str(ROOT / "examples" / "study.py"))["delays_s"]
    assert 0 < min(delays_s) <= max(delays_s) < 20
    assert (tmp_path / "study" / "clamp.png").exists()


def test_the_closed_loop_example_ends_its_suppression():
    state = runpy.run_path(str(ROOT / "examples" / "closed_loop.py"))
    assert "alarm_suppression" in {kind for kind, _ in state["told"]}
    assert state["suppression_pct"] < 10
