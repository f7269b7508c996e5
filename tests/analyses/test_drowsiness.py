import numpy as np
import pytest

from monitor.analyses import score_drowsiness
from tests.analyses.test_signals import sine

RATE_HZ = 200
HZ = {"d": 2, "t": 6, "a": 10, "b": 20}


def epoch(parts):
    """A letter for the rhythm of each 3 s."""
    return np.concatenate([20 * sine(HZ[letter], RATE_HZ, 3) for letter in parts])


@pytest.mark.parametrize(
    ("parts", "kds", "published", "theta"),
    [
        ("bbbbbbbbbb", 0, 0, 0),
        ("aaaabbbbtt", 4, 4, 2),
        ("aaaabbbttt", 4, 10, 3),
        ("aaaaattttt", 5, 10, 5),
        ("aaaatttttt", 10, 10, 6),
        ("aaaaaaaaaa", 9, 10, 0),
    ],
)
def test_both_rules_count_the_parts(parts, kds, published, theta):
    [row] = score_drowsiness(epoch(parts), RATE_HZ)
    assert (row["kds"], row["kds_published"], row["theta_parts"]) == (kds, published, theta)


def test_deep_sleep_scores_as_sleep_only_when_repaired():
    [row] = score_drowsiness(4 * epoch("d" * 10) + epoch("t" * 10), RATE_HZ)
    assert (row["kds"], row["kds_published"], row["dominant_rhythm"]) == (10, 0, "delta")
    assert (row["delta_rms_uv"], row["theta_rms_uv"]) == pytest.approx((80 / 2**0.5, 20 / 2**0.5), rel=0.01)


def test_offset_drift_and_hum_change_no_score():
    dirty = epoch("aaaabbbbtt") + np.linspace(60_000, 60_600, 6000) + 100 * sine(50, RATE_HZ, 30)
    assert score_drowsiness(dirty, RATE_HZ)[["kds", "kds_published"]].tolist() == [(4, 4)]


def test_a_short_gap_is_left_out_and_a_long_one_leaves_its_epoch_unknown():
    signal = np.tile(epoch("t" * 10), 3)
    signal[1000:1400] = signal[7000:8400] = np.nan
    scores = score_drowsiness(signal, RATE_HZ)
    assert scores["usable_s"].tolist() == [28, 23, 30]
    assert scores["kds"] == pytest.approx([10, np.nan, 10], nan_ok=True)
    assert scores["dominant_rhythm"][1] == ""


@pytest.mark.parametrize(("length_s", "starts_s"), [(23, []), (53, [0]), (55, [0, 30])])
def test_a_last_epoch_counts_from_24_s(length_s, starts_s):
    assert score_drowsiness(sine(10, RATE_HZ, length_s), RATE_HZ)["time_s"].tolist() == starts_s


def test_gamma_is_unknown_at_a_rate_too_low_for_it():
    [row] = score_drowsiness(20 * sine(10, 50, 30), 50)
    assert np.isnan(row["gamma_rms_uv"])
    assert row["kds"] == 9
