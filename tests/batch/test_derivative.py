import json

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def dataset(tmp_path):
    for subject in ("01", "02"):
        volts = 1e-5 * np.random.default_rng(0).normal(size=(4, 2500))
        raw = mne.io.RawArray(volts, mne.create_info(["C3", "C4", "O1", "O2"], 250, "eeg"), verbose="error")
        raw.info.update(line_freq=50, bads=["C3"] * (subject == "02"), subject_info={"sex": int(subject)})
        raw.set_annotations(mne.Annotations([2], [0], ["tone"]))
        path = mne_bids.BIDSPath(subject=subject, task="rest", root=tmp_path / "bids")
        mne_bids.write_raw_bids(raw, path, format="EDF", allow_preload=True, verbose="error")
    return tmp_path / "bids"


def test_a_bids_folder_needs_no_option_and_gives_a_derivative(glassbox, dataset):
    assert glassbox("analyze", dataset, "--no-report", "--workers", 1).returncode == 0
    results = dataset / "derivatives" / "glassbox"
    cases = pd.read_csv(results / "cases.csv")
    assert cases[["participant_id", "task", "sex", "left", "marks"]].to_numpy().tolist() == [
        ["sub-01", "rest", "M", "C3", 1],
        ["sub-02", "rest", "F", "O1", 1],
    ]
    assert json.loads((results / "dataset_description.json").read_text())["DatasetType"] == "derivative"
    assert json.loads((results / cases["results"][0] / "summary.json").read_text())["mains_hz"] == 50

    events = next(dataset.glob("sub-02/eeg/*events.tsv"))
    events.write_text(events.read_text("utf-8").replace("tone", "click"), "utf-8")
    assert "1 done earlier, 1 failed" in glassbox("analyze", dataset, "--no-report", "--workers", 1).stdout
    again = glassbox("analyze", dataset, "--no-report", "--workers", 1, "--overwrite", "--format", "parquet")
    assert "2 analyzed" in again.stdout
    assert len(pd.read_parquet(results / "cases.parquet")) == 2


def test_a_manifests_own_columns_reach_the_table_and_replace_no_result(glassbox, tmp_path):
    (tmp_path / "in").mkdir()
    glassbox("simulate", "awake", "--duration", 5, "--out", tmp_path / "in" / "a.edf")
    (tmp_path / "list.csv").write_text("file;group;dose;status\na.edf;=control;2,5;ASA 2\n")
    glassbox(
        "analyze",
        tmp_path / "in",
        "--manifest",
        tmp_path / "list.csv",
        "--out",
        tmp_path / "out",
        "--no-report",
    )
    [row] = pd.read_csv(tmp_path / "out" / "cases.csv").to_dict("records")
    assert [row[name] for name in ("group", "dose", "status", "case_status")] == [
        "'=control",
        2.5,
        "done",
        "ASA 2",
    ]
