import json

import numpy as np
import pandas as pd
import pytest
import soundfile
from edfio import Edf, EdfAnnotation, EdfSignal
from pypdf import PdfReader

from scripts.added_spikes import TEN_TWENTY, add_spikes, resting_like
from tests.analyses.test_peaks import MARKS_S, bumps

RATE_HZ = 200
SPIKES_S = [10.0, 25.0, 40.0]
STIMULI_S = np.arange(2.0, 58, 1.1)


def write_edf(path, samples, labels, marks=()):
    signals = [
        EdfSignal(column, RATE_HZ, label=label, physical_dimension="uV", physical_range=(-500, 500))
        for label, column in zip(labels, samples.T, strict=True)
    ]
    Edf(signals, annotations=[EdfAnnotation(time_s, None, text) for time_s, text in marks] or None).write(
        path
    )
    return path


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    samples = add_spikes(resting_like(60, RATE_HZ), RATE_HZ, TEN_TWENTY, SPIKES_S, amplitude_uv=-150)
    return write_edf(tmp_path_factory.mktemp("head") / "head.edf", samples, TEN_TWENTY)


@pytest.fixture(scope="module")
def stimulated(tmp_path_factory):
    """A negative peak 170 ms after each mark `$a$`, and none after `=b`."""
    time_s = np.arange(60 * RATE_HZ) / RATE_HZ
    responses = -20 * np.exp(-0.5 * ((time_s[:, None] - STIMULI_S[::2] - 0.17) / 0.02) ** 2).sum(axis=1)
    samples = resting_like(60, RATE_HZ)[:, :2] / 4 + responses[:, None]
    marks = [(at_s, "=b" if index % 2 else "$a$") for index, at_s in enumerate(STIMULI_S)]
    return write_edf(tmp_path_factory.mktemp("evoked") / "run.edf", samples, ["O1", "O2"], marks)


def results(run, folder, table, figure):
    assert run.returncode == 0, run.stderr
    assert (folder / figure).stat().st_size > 5000
    read = pd.read_parquet if table.endswith(".parquet") else pd.read_csv
    return read(folder / table), json.loads((folder / "summary.json").read_text("utf-8"))


def test_bands_writes_tables_that_add_up(glassbox, head, tmp_path):
    run = glassbox("bands", head, "--channels", "C3-O1, C4-O2", "--out", tmp_path, "--figure", "svg")
    bands, summary = results(run, tmp_path, "bands.csv", "bands.svg")
    assert list(bands)[:5] == ["channel", "band", "time_pct", "frequency_hz", "amplitude_uv"]
    assert bands["band"].tolist() == ["delta", "theta", "alpha", "beta", "all", "artifact"] * 2
    assert summary["channels"] == ["C3-O1", "C4-O2"]
    assert bands["time_pct"][[0, 1, 2, 3, 5]].sum() == pytest.approx(100)
    waves, epochs = pd.read_csv(tmp_path / "half_waves.csv"), pd.read_csv(tmp_path / "epochs.csv")
    alpha = [table.query("band == 'alpha' and channel == 'C3-O1'") for table in (bands, epochs, waves)]
    assert alpha[0]["half_waves"].item() == alpha[1]["half_waves"].sum() == len(alpha[2])
    assert epochs["time_s"].unique()[1] == pytest.approx(1024 / 300)
    assert set(pd.read_csv(tmp_path / "pairs.csv")["right"]) == {"C4-O2"}


def test_drowsiness_writes_a_row_for_each_epoch_and_channel(glassbox, head, tmp_path):
    run = glassbox("drowsiness", head, "--channels", "O1,O2", "--out", tmp_path, "--format", "parquet")
    table, summary = results(run, tmp_path, "drowsiness.parquet", "drowsiness.png")
    assert list(table)[:5] == ["time_s", "channel", "kds", "kds_published", "theta_parts"]
    assert table[["time_s", "channel", "dominant_rhythm"]].to_numpy().tolist() == [
        [time_s, channel, "alpha"] for time_s in (0, 30) for channel in ("O1", "O2")
    ]
    assert summary["scored_epochs"] == 2


def test_spikes_writes_each_spike_and_draws_it(glassbox, head, tmp_path):
    run = glassbox("spikes", head, "--out", tmp_path)
    table, summary = results(run, tmp_path, "spikes.csv", "spikes.png")
    assert {"channels", "amplitude_uv", "duration_ms", "strength", "shape", "drowsiness"} <= set(table)
    assert table["time_s"].tolist() == pytest.approx(SPIKES_S, abs=0.01)
    assert set(table["channel"]) == {"C3"}
    assert summary["spikes_per_min"] == pytest.approx(3, rel=0.01)
    assert "3 spikes in 1.0 min" in run.stdout
    assert PdfReader(tmp_path / "spikes_each.pdf").pages[0].extract_text().count(" s, C3") == 3


@pytest.mark.parametrize("command", ["bands", "spikes", "drowsiness"])
def test_a_dead_recording_gives_a_warning_and_no_number(glassbox, command, tmp_path):
    dead = write_edf(tmp_path / "dead.edf", np.zeros((30 * RATE_HZ, 2)), ["C3", "T3"])
    run = glassbox(command, dead, "--out", tmp_path, "--figure", "pdf")
    table, summary = results(run, tmp_path, f"{command}.csv", f"{command}.pdf")
    assert "dead or clipped: C3 (100%)" in run.stderr
    assert table[{"bands": "time_pct", "spikes": "time_s", "drowsiness": "kds"}[command]].isna().all()
    assert summary.get("spikes_per_min") is None


def test_peaks_trains_on_counts_with_a_marks_file_and_detects_in_another_format(glassbox, tmp_path):
    soundfile.write(tmp_path / "eyes.wav", (20 * bumps(rate_hz=1000)).astype(np.int16), 1000)
    (tmp_path / "eyes.txt").write_text("".join(f"1,\t{time_s + 0.1:.4f}\n" for time_s in MARKS_S))
    run = glassbox(
        "peaks", "train", tmp_path / "eyes.wav", "--model", "all", "--runs", 2, "--out", tmp_path / "rule"
    )
    models, summary = results(run, tmp_path / "rule", "models.csv", "training.png")
    assert models["model"].tolist() == ["dumpala", "acir", "liu", "dingle"]
    assert all(run.stdout.count(f"\n{model} ") == 2 for model in models["model"])
    assert all(0.9 < summary[f"test_{name}"] <= 1 for name in ("gmean", "precision", "recall"))

    other = write_edf(tmp_path / "other.edf", bumps(seed=2)[:, None], ["Fp1"])
    run = glassbox("peaks", "detect", other, "--rule", tmp_path / "rule" / "rule.json", "--out", tmp_path)
    peaks, _ = results(run, tmp_path, "peaks.csv", "peaks.png")
    assert peaks["time_s"].tolist() == pytest.approx(MARKS_S, abs=0.03)


def test_evoked_pools_files_and_averages_chosen_peaks_beside_chance(glassbox, stimulated, tmp_path):
    unmarked = tmp_path / "second.edf"
    write_edf(unmarked, resting_like(60, RATE_HZ)[:, :1] / 4, ["O1"])
    (tmp_path / "second-events.txt").write_text("=b, 5.5\n=b, 7.5\nother, 9.5\n")
    choice = ["--latency", "120,220", "--polarity", "negative", "--marker", "$a$,=b"]
    run = glassbox("evoked", stimulated, unmarked, "--channels", "O1", *choice, "--out", tmp_path)
    peaks, summary = results(run, tmp_path, "peaks.csv", "evoked.png")
    assert summary["epochs"] == len(STIMULI_S) + 2 == peaks["epoch"].nunique()
    assert summary["peaks_per_epoch"] == pytest.approx(len(peaks) / summary["epochs"])
    assert min(summary["mean_epoch_r"], summary["average_r"]) > 0.95
    averages = pd.read_csv(tmp_path / "averages.csv").set_index(["marker", "time_ms"])
    assert averages["chosen_uv"]["$a$"].idxmin() == pytest.approx(170, abs=5)
    assert averages["chosen_uv"]["$a$"].min() < -15
    assert min(averages["chosen_uv"]["'=b"].min(), averages["chance_uv"].min()) > -6


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("spikes HEAD --channels C3,C4", "In head.edf, no two of these channels are neighbors"),
        ("spikes lsl:Muse", "is live"),
        ("bands HEAD --channels C9", "C9"),
        ("bands HEAD --channels ,", "names nothing"),
        ("bands HEAD --limit nan", "--limit"),
        ("drowsiness HEAD --channels C3 --rate 1000", "lasts 12.0 s"),
        ("evoked HEAD --channels C3", "head.edf has no marks"),
        ("evoked RUN --marker 7", 'no mark "7" in run.edf. The commonest marks are: "$a$" (26)'),
        ("evoked RUN --reject 0.1", "Raise --reject"),
        ("evoked RUN --latency 200,100", "the lower first"),
        ("evoked RUN --latency 200", "not a range, such as 140,200"),
        ("evoked RUN --window 0,20", "window's end"),
        ("evoked RUN HEAD", "all files name alike"),
        ("peaks train RUN", "Choose where its peaks are with --channels"),
        ("peaks detect RUN --rule HEAD", "is not JSON"),
        ("peaks detect RUN --rule nowhere.json", "Cannot read nowhere.json"),
    ],
)
def test_a_fault_gives_one_message_and_no_file(glassbox, head, stimulated, tmp_path, arguments, hint):
    run = glassbox(
        *({"HEAD": head, "RUN": stimulated}.get(word, word) for word in arguments.split()), "--out", tmp_path
    )
    assert run.returncode == 2
    assert hint in run.stderr
    assert not list(tmp_path.iterdir())


def test_epochs_of_a_dead_lead_are_not_blamed_on_the_rejection_limit(glassbox, tmp_path):
    flat = write_edf(tmp_path / "flat.edf", np.zeros((10 * RATE_HZ, 1)), ["Cz"], [(3, "1"), (6, "1")])
    run = glassbox("evoked", flat, "--out", tmp_path / "out")
    assert run.returncode == 2
    assert "all 2 touch a gap, a flat stretch" in run.stderr
    assert "--reject" not in run.stderr


@pytest.mark.parametrize("command", ["bands", "spikes", "drowsiness", "evoked", "peaks train"])
def test_earlier_results_are_kept(glassbox, head, tmp_path, command):
    (tmp_path / "summary.json").write_text("mine")
    run = glassbox(*command.split(), head, "--out", tmp_path)
    assert run.returncode == 2
    assert "--overwrite" in run.stderr
    assert (tmp_path / "summary.json").read_text() == "mine"


def test_too_few_epochs_are_said(glassbox, tmp_path):
    lone = write_edf(tmp_path / "lone.edf", resting_like(10, RATE_HZ)[:, :1], ["Cz"], [(3, "start")])
    run = glassbox("evoked", lone, "--out", tmp_path)
    _, summary = results(run, tmp_path, "averages.csv", "evoked.png")
    assert "Too few epochs" in run.stderr
    assert "Cz has 1." in summary["notes"][0]


@pytest.fixture
def bids(tmp_path):
    """Two people, whose `events.tsv` has the stimuli and whose files have an unrelated annotation."""
    root = tmp_path / "study"
    for seed in (1, 2):
        folder = root / f"sub-{seed}" / "eeg"
        folder.mkdir(parents=True)
        stem = folder / f"sub-{seed}_task-faces"
        write_edf(f"{stem}_eeg.edf", resting_like(30, RATE_HZ, seed)[:, -2:], ["O1", "O2"], [(0.5, "start")])
        rows = [
            f"{time_s:.1f}\t0\t{'face' if at % 2 else 'house'}\n" for at, time_s in enumerate(STIMULI_S[:24])
        ]
        (folder / f"{stem.name}_events.tsv").write_text("onset\tduration\ttrial_type\n" + "".join(rows))
    (root / "dataset_description.json").write_text("{}")
    (root / "participants.tsv").write_text("participant_id\tgroup\nsub-1\tcase\nsub-2\tcontrol\n")
    return root


def test_evoked_pools_a_bids_folder_and_each_markers_peaks_give_its_average(glassbox, bids, tmp_path):
    run = glassbox("evoked", bids, "--channels", "O1", "--out", tmp_path)
    averages, summary = results(run, tmp_path, "averages.csv", "evoked.png")
    assert (summary["epochs"], summary["notes"]) == (48, [])
    faces = averages.query("marker == 'face'")
    assert faces["chosen_uv"].tolist() == faces["peaks_uv"].tolist()
    assert (faces["peaks_uv"] - faces["plain_uv"]).std() < 0.2 * faces["plain_uv"].std()


def test_a_folder_gives_each_cases_results_and_a_table_in_which_one_may_fail(glassbox, bids, tmp_path):
    (bids / "sub-2/eeg/sub-2_task-rest_eeg.edf").write_text("damaged")
    run = glassbox("drowsiness", bids, "--out", tmp_path / "out")
    cases = pd.read_csv(tmp_path / "out" / "cases.csv")
    assert run.returncode == 2
    assert cases[["status", "group"]].to_numpy().tolist() == [
        ["done", "case"],
        ["done", "control"],
        ["failed", "control"],
    ]
    assert cases["scored_epochs"][:2].tolist() == [1, 1]
    assert (tmp_path / "out" / cases["results"][0] / "drowsiness.csv").exists()
    assert (tmp_path / "out" / "dataset_description.json").exists()
