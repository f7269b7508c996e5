"""Each scenario's EEG bears out its ground truth, as measured by Welch's method."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import welch

from firmware_sim.patient import SCENARIOS
from scripts.validation.runs import load

BANDS = {"delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}


@cache
def played(name):
    return SCENARIOS[name].play(np.random.default_rng(0))


def stretch(name, start_s, end_s):
    return played(name).scalp_uv[:, round(start_s * 960) : round(end_s * 960)]


def spans(name, kind):
    return [span for span in played(name).truth if span.kind == kind]


def rms_in(signal_uv, low_hz, high_hz, rate_hz=960):
    hz, power = welch(signal_uv, rate_hz, nperseg=round(2 * rate_hz))
    return np.sqrt(power[..., (low_hz <= hz) & (hz < high_hz)].sum(axis=-1) * hz[1])


def peak_hz(signal_uv):
    hz, power = welch(signal_uv, 960, nperseg=2 * 960)
    return hz[power.argmax()]


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_fills_its_length_and_its_truth_lies_within_it(name):
    duration_s = SCENARIOS[name].duration_s
    assert played(name).scalp_uv.shape == (2, duration_s * 960)
    assert played(name).truth
    assert all(0 <= span.start_s < span.end_s <= duration_s for span in played(name).truth)


def test_opening_the_eyes_blocks_alpha():
    opened = spans("awake", "eyes_open")[0]
    closed_uv, open_uv = (
        stretch("awake", 0, opened.start_s),
        stretch("awake", opened.start_s + 1, opened.end_s),
    )
    assert peak_hz(closed_uv[0]) == pytest.approx(10, abs=0.5)
    assert (rms_in(open_uv, 8, 13) < 0.5 * rms_in(closed_uv, 8, 13)).all()


def test_the_sides_are_alike_but_not_the_same():
    assert 0.3 < np.corrcoef(stretch("awake", 0, 60))[0, 1] < 0.8


def test_anesthesia_trades_fast_activity_for_delta_and_alpha():
    awake_uv, under_uv = stretch("anesthesia", 50, 90), stretch("anesthesia", 220, 340)
    assert (rms_in(under_uv, 0.5, 4) > 1.5 * rms_in(awake_uv, 0.5, 4)).all()
    assert (rms_in(under_uv, 8, 13) > 1.5 * rms_in(awake_uv, 8, 13)).all()
    assert (rms_in(under_uv, 20, 45) < 0.7 * rms_in(awake_uv, 20, 45)).all()


def test_suppression_stays_under_10_uv_and_bursts_are_far_above_it():
    quiet, bursts = spans("burst-suppression", "suppression"), spans("burst-suppression", "burst")
    scalp_uv = played("burst-suppression").scalp_uv
    assert sum(span.length for span in quiet + bursts) == scalp_uv.shape[1]
    assert max(np.ptp(scalp_uv[:, span.samples], axis=1).max() for span in quiet) < 10
    assert min(np.ptp(scalp_uv[:, span.samples], axis=1).min() for span in bursts) > 40


def test_the_clamp_takes_the_fast_activity_of_the_left_side_alone_until_its_release():
    (clamp,) = spans("carotid", "ischemia")
    before = rms_in(stretch("carotid", 0, clamp.start_s), 8, 30)
    during = rms_in(stretch("carotid", clamp.start_s + 8, clamp.end_s), 8, 30) / before
    after = rms_in(stretch("carotid", clamp.end_s + 20, 240), 8, 30) / before
    assert clamp.side == "L"
    assert during[0] < 0.25
    assert [during[1], *after] == pytest.approx([1, 1, 1], abs=0.25)


def test_the_seizure_is_large_and_slows_as_it_goes():
    (seizure,) = spans("bilateral-seizure", "seizure")
    early_uv, late_uv = (
        stretch("bilateral-seizure", seizure.start_s + at, seizure.start_s + at + 8)[0] for at in (5, 48)
    )
    assert 5 <= peak_hz(early_uv) <= 7
    assert 2 <= peak_hz(late_uv) <= 3.5
    assert early_uv.std() > 3 * stretch("bilateral-seizure", 0, 140)[0].std()


def test_calibration_holds_the_sines_that_its_truth_names():
    for span in spans("calibration", "sine"):
        hz, _, uv, _ = span.detail.split()
        for side_uv in played("calibration").scalp_uv[:, span.samples]:
            assert (peak_hz(side_uv), np.ptp(side_uv)) == pytest.approx((float(hz), float(uv)))


@pytest.mark.parametrize(("name", "start_s", "end_s"), [("awake", 0, 60), ("anesthesia", 220, 340)])
def test_each_band_is_within_half_again_of_the_range_of_real_people(data, name, start_s, end_s):
    real = []
    for path in sorted((data / {"awake": "resting"}.get(name, name)).glob("*.edf")):
        signal_uv, rate_hz = load(path)
        minutes = signal_uv[: len(signal_uv) // round(60 * rate_hz) * round(60 * rate_hz), 0].reshape(
            -1, round(60 * rate_hz)
        )
        real.append([np.median(rms_in(minutes, *band, rate_hz)) for band in BANDS.values()])
    simulated = np.array([rms_in(stretch(name, start_s, end_s)[0], *band) for band in BANDS.values()])
    assert (np.min(real, axis=0) / 1.5 < simulated).all()
    assert (simulated < 1.5 * np.max(real, axis=0)).all()
