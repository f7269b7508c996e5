"""Floors on real recordings. `scripts/validate FOLDER companions` gives the full figures."""

import numpy as np
import pytest

from scripts.added_spikes import RIGHT_ROLANDIC
from scripts.validation import companions as measured


def test_resting_bands_are_near_the_papers_table_2(data):
    bands = measured.group_bands(data)
    assert bands["frequency_hz"][:5] == pytest.approx(measured.BARR_HZ[:5], abs=0.6)
    assert bands["time_pct"] == pytest.approx(measured.BARR_TIME_PCT, abs=10)


@pytest.mark.parametrize(
    "spike",
    [
        {"amplitude_uv": -100, "durations_ms": (70, 150)},
        {"amplitude_uv": -200, "durations_ms": (40, 200), "field": RIGHT_ROLANDIC},
        {"amplitude_uv": 200, "durations_ms": (40, 200)},
    ],
)
def test_added_spikes_are_found_on_their_own_side(data, spike):
    assert measured.added_spikes_found(data, **spike).mean() >= 0.9


def test_resting_eeg_gives_few_false_spikes(data):
    assert measured.false_spikes_per_min(data).mean() <= 1.5


def test_the_real_spike_is_found_over_the_right_temporal_lobe(data):
    spikes = measured.real_spikes(data)
    [spike] = spikes[np.abs(spikes["time_s"] - 508.4) < 0.2]
    assert spike["channel"] in ("F8", "T4")
    assert spike["shape"] == "spike and slow wave"


def test_only_the_repaired_score_tells_sleep_from_wake(data):
    areas = measured.sleep_areas(data)
    assert areas["kds"] >= 0.88
    assert areas["theta_parts"] >= 0.92
    assert areas["kds_published"] < 0.5


def test_every_model_finds_eye_movements_that_it_never_saw(data):
    models = measured.peak_models(data)
    assert (models["test_gmean"] >= 0.93).all()
    assert models["test_precision"][models["model"] == "dingle"] >= 0.9


def test_looks_to_the_left_are_told_from_other_eye_movements(data):
    [dingle] = measured.peak_models(data, ["dingle"], markers=["1"], runs=3)
    assert dingle["test_precision"] >= 0.9
    assert dingle["test_recall"] >= 0.8


def test_a_dozen_peaks_describe_each_real_epoch(data):
    fit = measured.evoked_fit(data)
    assert fit["epochs"] > 550
    assert fit["peaks_per_epoch"] <= 12
    assert fit["mean_epoch_r"] >= 0.96
    assert fit["average_r"] >= 0.998
