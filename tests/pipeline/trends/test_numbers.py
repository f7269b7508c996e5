import numpy as np
import pytest
from scipy import signal

from monitor.model.trends import SPECTRUM_HZ
from monitor.pipeline.trends.filters import Filter, butterworth
from scripts.validation.runs import run_signal
from scripts.validation.spectra import differences
from tests.pipeline.patients import RATE_HZ, during, patient, tones
from tests.signals import noise


def last(signal_uv, *names, rate_hz=RATE_HZ):
    run = run_signal(signal_uv, rate_hz)
    return [run.trend(name)[-1] for name in names]


@pytest.mark.parametrize("profile", ["refined", "1986"])
@pytest.mark.parametrize(("hz", "band"), [(2, "delta"), (6, "theta"), (10, "alpha"), (20, "beta")])
def test_a_sine_gives_its_own_numbers(hz, band, profile):
    run = run_signal(tones(20, (hz, 60)), RATE_HZ, profile=profile)
    row = run.updates[-1].trends[-1]
    assert row["edge_hz"] == pytest.approx(hz, rel=0.03)
    assert row["median_hz"] == pytest.approx(hz, abs=0.05)
    assert row["amplitude_uv"] == pytest.approx(60, rel=0.03)
    assert row["fast_uv_per_s"] == pytest.approx(60 * hz * (hz > 8), rel=0.04)
    assert row["quality_pct"] == 100
    for each in ("delta", "theta", "alpha", "beta"):
        assert row[f"{each}_per_s"] == pytest.approx(hz * (each == band), abs=0.11)
    assert run.spectra()[-1].sum() / 2 == pytest.approx(60**2 / 8, rel=0.02)
    assert SPECTRUM_HZ[run.spectra()[-1].argmax()] == hz


@pytest.mark.parametrize(("fast_uv", "edge_hz"), [(3, 2), (10, 14)])
def test_the_edge_lies_above_four_fifths_of_the_summed_amplitude(fast_uv, edge_hz):
    """Ten slow waves of 200 µV, then 70 fast ones: the fast waves' sum is 10 % of all, or 26 %."""
    turn = np.concatenate([tones(5, (2, 200)), tones(5, (14, fast_uv))])
    assert last(np.tile(turn, (3, 1)), "edge_hz") == [pytest.approx(edge_hz, abs=0.7)]


def test_asymmetry_is_positive_where_the_right_is_larger():
    run = run_signal(np.hstack([tones(10, (10, 20)), tones(10, (10, 60))]), RATE_HZ)
    assert [run.trend("asymmetry_pct", lead)[-1] for lead in (0, 1)] == pytest.approx([50, 50], abs=1.5)
    assert np.isnan(last(tones(10, (10, 20)), "asymmetry_pct"))


@pytest.mark.parametrize(
    ("name", "known_s"), [("fast_uv_per_s", 3), ("edge_hz", 5), ("aeeg_low_uv", 8), ("suppression_pct", 30)]
)
def test_a_value_is_unknown_until_half_its_window_has_counted(name, known_s):
    values = run_signal(patient(35), RATE_HZ).trend(name)
    assert np.isfinite(values).tolist() == [second >= known_s for second in range(1, 36)]


@pytest.mark.parametrize("fault", [0.0, np.nan], ids=["dead", "gap"])
def test_rates_are_over_counted_time_only(fault):
    signal_uv = tones(40, (10, 60))
    signal_uv[during(33, 36)] = fault
    alpha, quality = last(signal_uv, "alpha_per_s", "quality_pct")
    assert alpha == pytest.approx(10, abs=0.8)
    assert quality == pytest.approx(90, abs=3)


def test_waves_too_large_to_count_are_not_a_quiet_brain():
    assert np.isnan(last(tones(20, (10, 600)), "fast_uv_per_s", "alpha_per_s", "sef95_hz")).all()


def test_the_aeeg_spans_the_small_and_the_large_waves():
    turn = np.concatenate([tones(3, (10, 20)), tones(2, (10, 80))])
    assert last(np.tile(turn, (4, 1)), "aeeg_low_uv", "aeeg_high_uv") == pytest.approx([20, 80], rel=0.05)


def test_the_aeeg_rises_by_12_db_a_decade_and_keeps_to_its_band():
    slow, low, high, fast = (last(tones(20, (hz, 100)), "aeeg_high_uv")[0] for hz in (1, 3, 12, 28))
    assert 20 * np.log10(high / low) / np.log10(12 / 3) == pytest.approx(12, abs=1.5)
    assert max(slow, fast) < 15


def test_emg_is_the_rms_above_30_hz():
    assert last(tones(5, (10, 200), (75, 20), rate_hz=500), "emg_uv", rate_hz=500) == [
        pytest.approx(10 / np.sqrt(2), rel=0.1)
    ]


def test_emg_is_unknown_where_the_rate_offers_no_such_band():
    emg_uv, edge_hz = last(tones(10, (10, 50), rate_hz=50), "emg_uv", "edge_hz", rate_hz=50)
    assert np.isnan(emg_uv)
    assert edge_hz == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize("rate_hz", [100, 125, 250, 1000])
def test_spectra_agree_with_scipy(rate_hz):
    signal_uv = patient(60, rate_hz) + noise(2, 60, rate_hz)[:, np.newaxis]
    sef95_hz, median_hz, spectra_db = differences(
        signal_uv, rate_hz, run_signal(signal_uv, rate_hz), 3
    ).values()
    assert max(np.abs(sef95_hz).max(), np.abs(median_hz).max()) < 0.4
    assert np.quantile(np.abs(spectra_db), 0.99) < 1


def test_a_sample_lost_each_second_leaves_the_spectrum_known():
    signal_uv = patient(30)
    sound = last(signal_uv, "sef95_hz", "median_hz")
    signal_uv[::RATE_HZ] = np.nan
    assert last(signal_uv, "sef95_hz", "median_hz") == pytest.approx(sound, abs=0.5)


def test_lost_samples_do_not_lower_fast_activity():
    signal_uv = patient(60)
    sound = np.nanmean(run_signal(signal_uv, RATE_HZ).trend("fast_uv_per_s"))
    signal_uv[:: RATE_HZ * 2 // 3] = np.nan
    assert np.nanmean(run_signal(signal_uv, RATE_HZ).trend("fast_uv_per_s")) == pytest.approx(sound, rel=0.15)


@pytest.mark.parametrize("high_pass", [False, True])
def test_the_filters_are_scipys_butterworth(high_pass):
    values = noise(10, 3)
    theirs = signal.butter(6, 30, "highpass" if high_pass else "lowpass", fs=960, output="sos")
    ours = Filter(butterworth(6, 30, 960, high_pass=high_pass), 960)
    filtered = np.concatenate([ours(values[:960]), ours(values[960:])])
    np.testing.assert_allclose(filtered, signal.sosfilt(theirs, values), atol=1e-9)
