import numpy as np
import pytest

from monitor import InputError, analyses
from monitor.analyses import signals
from monitor.model.samples import reached_rate
from monitor.system.progress import for_each_channel


def sine(hz, rate_hz, length_s=20):
    return np.sin(2 * np.pi * hz * np.arange(round(length_s * rate_hz)) / rate_hz)


@pytest.mark.parametrize("rate_hz", [50, 173.61, 256.1, 500, 10_000])
def test_resampling_keeps_time_on_both_sides_of_a_gap(rate_hz):
    signal = sine(7, rate_hz)
    signal[round(5.003 * rate_hz) : round(7.777 * rate_hz)] = np.nan
    resampled = signals.resample(signal, rate_hz, 256)
    time_s = np.arange(len(resampled)) / reached_rate(rate_hz, 256)
    inner = (np.abs(time_s - 2.5) < 2) | (np.abs(time_s - 14) < 5)
    assert resampled[inner] == pytest.approx(np.sin(2 * np.pi * 7 * time_s[inner]), abs=0.005)
    assert np.isnan(resampled[(time_s > 5.01) & (time_s < 7.76)]).all()


def test_no_filter_carries_an_offset_across_a_gap():
    signal = sine(10, 250) + np.repeat([60_000, -40_000], 2500)
    signal[2500] = np.inf
    assert np.nanmax(np.abs(signals.high_pass(signal, 250, 0.3))) < 1.1


@pytest.mark.parametrize("hum_hz", [49.9, 60.1])
def test_hum_is_found_and_removed(hum_hz):
    cleaned = signals.remove_hum(20 * sine(10, 250) + 100 * sine(hum_hz, 250), 250, "auto")
    assert cleaned[250:-250] == pytest.approx(20 * sine(10, 250)[250:-250], abs=1.2)


def test_a_signal_without_hum_is_not_notched():
    noise = np.random.default_rng(0).normal(size=10_000)
    assert signals.remove_hum(noise, 250, "auto") is noise


@pytest.mark.parametrize(
    "method", [analyses.find_half_waves, analyses.score_drowsiness, analyses.peak_features]
)
@pytest.mark.parametrize(
    ("samples", "rate_hz", "hint"),
    [
        (np.zeros((2, 1000)), 250, "transposed"),
        (np.zeros((9, 2, 2)), 250, "shape"),
        (["a", "b"], 250, "real numbers"),
        ([[1, 2], [3]], 250, "equal length"),
        (np.zeros(1000), 10, "rate"),
        (np.zeros(1000), np.nan, "rate"),
    ],
)
def test_bad_arrays_are_refused_with_a_hint(method, samples, rate_hz, hint):
    with pytest.raises(InputError, match=hint):
        method(samples, rate_hz)


@pytest.mark.parametrize(
    "samples", [np.empty((0, 2)), np.ones((3, 2)), np.full((3000, 2), np.nan), np.full((3000, 2), 7.0)]
)
def test_nothing_is_found_where_there_is_no_signal(samples):
    assert len(analyses.find_half_waves(samples, 100)) == 0
    assert len(analyses.find_spikes(samples, 100, ["C3", "T3"])) == 0
    assert len(analyses.find_spikes(samples, 100, ["C3", "T3"], published=True)) == 0
    assert np.isnan(analyses.score_drowsiness(samples, 100)["kds"]).all()
    assert (
        len(analyses.detect_peaks(samples[:, 0], 100, analyses.PeakRule(model="", thresholds={"f1": 0}))) == 0
    )
    assert len(analyses.cut_epochs(samples[:, 0], 100, [-1.0, 99.0, np.nan]).samples_uv) == 0


def test_masked_samples_are_left_out():
    samples = np.ma.masked_array(20 * sine(10, 250), mask=np.arange(5000) >= 2500)
    assert analyses.find_half_waves(samples, 250)["time_s"].max() < 10


def test_channels_come_back_in_order_and_progress_can_cancel():
    shares = []
    assert for_each_channel(lambda channel: channel**2, range(4), shares.append) == [0, 1, 4, 9]
    assert shares == [0.25, 0.5, 0.75, 1]
    with pytest.raises(ZeroDivisionError):
        for_each_channel(str, range(4), lambda share: 1 / 0)
