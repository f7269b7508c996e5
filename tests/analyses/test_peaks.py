import json
from pathlib import Path

import numpy as np
import pytest

from monitor import InputError
from monitor.analyses import PeakRule, Preprocessing, detect_peaks, peak_features, train_peak_rule
from monitor.analyses.peaks.features import MODELS
from monitor.analyses.peaks.training import find_thresholds

RATE_HZ = 200
MARKS_S = np.arange(2.0, 59, 2.3)
RULE_V1 = json.loads(Path(__file__).with_name("rule_v1.json").read_text())
RULE_V2 = json.loads(Path(__file__).with_name("rule_v2.json").read_text())


def bumps(times_s=MARKS_S, rate_hz=RATE_HZ, seed=0):
    time_s = np.arange(60 * rate_hz) / rate_hz
    peaks = np.exp(-0.5 * ((time_s[:, None] - times_s) / 0.06) ** 2).sum(axis=1)
    return 100 * peaks + np.random.default_rng(seed).normal(0, 8, len(time_s))


def train(samples, marks_s=MARKS_S, **settings):
    return train_peak_rule([(samples, RATE_HZ, marks_s)], **{"runs": 1} | settings)


def test_all_17_features_by_arithmetic():
    # At 100 Hz. From V1 the steps up are 1 1 6 8 4, and from P the steps down are 2 3 5 2 2 1 1.
    shape = [3, 0, 1, 2, 8, 16, 20, 18, 15, 10, 8, 6, 5, 4, 6]
    [peak] = peak_features([3] * 100 + shape + [6] * 100, 100)
    mean = (44 * 3 + sum(shape) + 42 * 6) / 101
    expected = {"time_s": 1.06, "height": 20, "f1": 20, "f2": 16, "f3": 18, "f4": 10, "f5": 20 - mean}
    expected |= {"f6": 120, "f7": 50, "f8": 70, "f9": 60, "f10": 50}
    expected |= {"f11": 20 / 50, "f12": 16 / 70, "f13": 18 / 30, "f14": 10 / 30}
    expected |= {"f15": 0, "f16": -4 / 20, "f17": 1}
    assert {name: peak[name] for name in peak.dtype.names} == pytest.approx(expected)


def test_a_flank_that_never_flattens_turns_at_its_valley():
    [peak] = peak_features([1, 0, 4, 8, 4, 0, 1], 100)
    assert (peak["f3"], peak["f4"], peak["f9"], peak["f10"]) == (8, 8, 40, 20)


def test_no_candidate_spans_a_gap():
    assert peak_features([1, 0, 5, np.nan, 0, 1, 0, 3, 0, 1], 100)["time_s"].tolist() == [0.07]


def test_the_models_have_the_papers_numbers_of_features():
    assert {name: len(features) for name, features in MODELS.items()} == {
        "dumpala": 4,
        "acir": 6,
        "liu": 11,
        "dingle": 4,
    }


def test_the_swarm_finds_a_rule_that_takes_every_feature():
    features = np.random.default_rng(0).random((600, 3))
    is_peak = (features > [0.6, 0.3, 0.5]).all(axis=1)
    assert ((features >= find_thresholds(features, is_peak, seed=0)).all(axis=1) == is_peak).all()


@pytest.mark.parametrize("model", MODELS)
def test_a_trained_rule_finds_peaks_at_another_rate_gain_and_offset(model):
    training = train(bumps(), MARKS_S + 0.2, model=model)
    assert training.runs["test_gmean"] > 0.95
    times_s = np.arange(3.0, 58, 3.1)
    found = detect_peaks(5000 + 37 * bumps(times_s, 500, seed=1), 500, training.rule)
    assert found["time_s"] == pytest.approx(times_s, abs=0.03)


def test_troughs_are_learned_when_inverted():
    rule = train(-bumps(), preprocessing=Preprocessing(invert=True)).rule
    assert detect_peaks(-bumps(seed=1), RATE_HZ, rule)["time_s"] == pytest.approx(MARKS_S, abs=0.03)


def test_peaks_as_close_as_the_marks_are_all_kept():
    marks_s = np.concatenate([MARKS_S, MARKS_S + 0.6])
    assert len(
        detect_peaks(bumps(marks_s), RATE_HZ, train(bumps(marks_s), marks_s, tolerance_s=0.2).rule)
    ) == len(marks_s)


def test_a_seed_gives_the_same_rule_and_another_seed_another():
    first, again, other = (train(bumps(), seed=seed).rule for seed in (3, 3, 4))
    assert first == again != other


def test_nothing_of_the_test_half_reaches_the_rule():
    changed = bumps()
    changed[30 * RATE_HZ :] = 50 * np.random.default_rng(5).normal(size=30 * RATE_HZ)
    plain, blind = train(bumps(), runs=3), train(changed, [*MARKS_S[MARKS_S < 30], 30.1, 44.0], runs=3)
    assert blind.rule == plain.rule
    assert blind.runs["test_recall"].max() == 0


def test_figures_count_misses_and_false_alarms_but_not_marks_in_a_gap():
    late_s = MARKS_S[MARKS_S > 30]
    samples = bumps(np.setdiff1d(MARKS_S, late_s[:2]))
    samples[round((late_s[0] - 0.3) * RATE_HZ) : round((late_s[0] + 0.3) * RATE_HZ)] = np.nan
    [run] = train(samples, MARKS_S[:-3]).runs
    found = len(late_s) - 5
    assert run[["test_found", "test_missed", "test_false_alarms"]].tolist() == (found, 1, 3)
    assert run["test_precision"] == pytest.approx(found / (found + 3))
    assert run["test_gmean"] == pytest.approx((found / (found + 1) * run["test_specificity"]) ** 0.5)


def test_too_few_marks_are_refused():
    with pytest.raises(InputError, match="hold 1 marked peaks"):
        train(bumps(), [2.0, 40.0])


def test_a_rule_of_format_1_still_detects_and_is_written_alike():
    rule = PeakRule.from_dict(RULE_V1)
    assert detect_peaks(bumps(), RATE_HZ, rule)["time_s"] == pytest.approx(MARKS_S, abs=0.03)
    assert rule.to_dict() == RULE_V1


def with_larger_ones(seed):
    """Every second bump is three times as high. With one seed, the two noises cancel to one."""
    return 3 * bumps(seed=seed) - 2 * bumps(MARKS_S[::2], seed=seed)


def test_a_rule_learns_to_leave_out_peaks_that_are_too_large():
    training = train(with_larger_ones(0), MARKS_S[::2])
    assert training.runs[["test_precision", "test_recall"]].tolist() == [(1, 1)]
    assert PeakRule.from_dict(json.loads(json.dumps(training.rule.to_dict()))) == training.rule
    assert train(with_larger_ones(0), MARKS_S[::2], published=True).runs["test_precision"] < 0.6


def test_a_rule_of_format_2_keeps_to_its_upper_bounds():
    rule = PeakRule.from_dict(RULE_V2)
    assert detect_peaks(with_larger_ones(2), RATE_HZ, rule)["time_s"] == pytest.approx(MARKS_S[::2], abs=0.03)
    assert rule.to_dict() == RULE_V2


@pytest.mark.parametrize(
    ("change", "hint"),
    [
        ({"format": 3}, "format 3.*Update Glassbox"),
        ({"format": 2}, "upper_bounds"),
        ({"format": 2, "upper_bounds": {"f1": None}}, "not a number"),
        ({"kind": None}, "no peak rule"),
        ({"thresholds": {}}, "at least one"),
        ({"thresholds": {"f18": 1}}, "f18"),
        ({"thresholds": {"f1": "1"}}, "not a number"),
        ({"thresholds": {"f1": float("nan")}}, "f1 cannot be nan"),
        ({"separation_s": 10**400}, "separation_s"),
        ({"preprocessing": RULE_V1["preprocessing"] | {"high_hz": 500}}, "upper end"),
        ({"preprocessing": RULE_V1["preprocessing"] | {"scale": "rms"}}, "scale"),
    ],
)
def test_a_damaged_or_newer_rule_is_refused(change, hint):
    with pytest.raises(InputError, match=hint):
        PeakRule.from_dict(RULE_V1 | change)
