import numpy as np
import pytest

from monitor import InputError
from monitor.analyses import cut_epochs, decompose_epochs
from monitor.analyses.evoked import candidates, wavelet

TIME_MS = np.arange(128) / 0.256


def bumps(latencies_ms, heights_uv, widths_ms=(12, 18, 28), time_ms=TIME_MS):
    return (np.array(heights_uv) * np.exp(-0.5 * ((time_ms[:, None] - latencies_ms) / widths_ms) ** 2)).sum(
        axis=1
    )


def noise_epochs(count=40):
    noise = np.random.default_rng(0).normal(0, 10, 256 * (count + 2))
    return cut_epochs(noise, 256, np.arange(count) + 1).samples_uv


def test_every_level_is_centered_on_a_step():
    details = wavelet.details(np.repeat([0.0, 1.0], 200), 6)
    assert details.argmax(axis=1).tolist() == [199] * 6
    assert details[0, 199] == 2


def test_the_inverse_transform_gives_the_signal_back():
    signal = np.pad(np.random.default_rng(0).normal(size=50), 300)
    bands = [(wavelet.detail_filter(level), wavelet.synthesis_filter(level)) for level in range(1, 5)]
    bands.append((wavelet.cascade(4), wavelet.cascade(4)))
    assert sum(np.convolve(signal, np.convolve(*both), "same") for both in bands) == pytest.approx(signal)


def test_the_papers_own_example_is_a_pair_at_its_level_4():
    chains = np.array([[22, 21, 21, 16, -1], [36, 35, 32, 30, -1]])
    assert candidates.pair_singularities(chains, np.array([True, False]))[:, 2].tolist() == [3, 4]
    assert len(candidates.pair_singularities(chains, np.array([True, True]))) == 0


@pytest.mark.parametrize("rate_hz", [256, 512, 1000])
@pytest.mark.parametrize("heights_uv", [(8, -10, 7), (8, 10, 7), (-6, 9, -6)])
def test_three_gaussian_bumps_give_three_peaks_at_their_latencies(heights_uv, rate_hz):
    epoch = bumps((100, 200, 350), heights_uv, time_ms=1000 * np.arange(rate_hz // 2) / rate_hz)
    peaks = decompose_epochs(epoch, rate_hz).peaks
    assert peaks["latency_ms"] == pytest.approx([100, 200, 350], abs=4)
    assert peaks["amplitude_uv"] == pytest.approx(heights_uv, rel=0.25)
    assert peaks["width_ms"] == pytest.approx([24, 36, 56], abs=8)  # between the steepest points


@pytest.mark.parametrize("shape", ["box", "wavelet"])
def test_a_lone_bump_is_the_largest_peak_with_either_shape(shape):
    fit = decompose_epochs(bumps([240], [-10], [20]), shape=shape, start_ms=-100)
    largest = fit.peaks[fit.peaks["amplitude_uv"].argmin()]
    assert (largest["latency_ms"], largest["amplitude_uv"]) == pytest.approx((140, -10), abs=3)
    assert fit.epoch_r > 0.97


@pytest.mark.parametrize("max_peaks", [3, 12])
def test_the_fit_is_its_peaks_on_a_baseline_and_r_is_pearsons(max_peaks):
    epochs = noise_epochs()
    fit = decompose_epochs(epochs, max_peaks=max_peaks)
    assert np.bincount(fit.peaks["epoch"]).max() == max_peaks
    rebuilt = fit.baseline_uv[7] + fit.shapes_uv[fit.peaks["epoch"] == 7].sum(axis=0)
    assert fit.fitted_uv[7] == pytest.approx(rebuilt)
    assert fit.epoch_r[7] == pytest.approx(np.corrcoef(rebuilt, epochs[7])[0, 1])


def test_chosen_peaks_give_each_trials_latency_and_an_average_of_their_own():
    latencies_ms = np.linspace(180, 220, 20)
    fit = decompose_epochs([bumps((90, latency_ms, 380), (8, -10, 7)) for latency_ms in latencies_ms])
    chosen = fit.choose(latency_ms=(150, 250), polarity="negative")
    assert fit.peaks["latency_ms"][chosen] == pytest.approx(latencies_ms, abs=4)
    expected = np.mean([bumps([latency_ms], [-10], [18]) for latency_ms in latencies_ms], axis=0)
    assert fit.average(chosen) == pytest.approx(expected, abs=1)
    assert fit.peaks["latency_ms"][fit.choose(width_ms=(48, 100))] == pytest.approx([380] * 20, abs=4)
    assert not fit.choose(latency_ms=(150, 250), polarity="positive").any()


def test_a_flat_epoch_has_no_peak_and_no_r():
    fit = decompose_epochs(np.full(128, 3.0))
    assert len(fit.peaks) == 0
    assert np.isnan(fit.epoch_r).all()


@pytest.mark.parametrize("rate_hz", [256, 500])
def test_epochs_keep_time_and_drop_large_broken_and_cut_ones(rate_hz):
    time_ms = 1000 * np.arange(20 * rate_hz) / rate_hz
    signal = 9000 + bumps([3170, 7170, 11_170, 15_170], [10, 150, 10, 10], 15, time_ms)
    signal[round(11.3 * rate_hz)] = np.nan
    epochs = cut_epochs(signal, rate_hz, [3, 7, 11, 15, 19.8])
    assert (epochs.marks.tolist(), epochs.too_large, epochs.incomplete) == ([0, 3], 1, 2)
    assert epochs.time_ms[epochs.samples_uv.argmax(axis=1)] == pytest.approx(170, abs=2.5)
    assert epochs.samples_uv.mean(axis=1) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("epochs", "hint"), [(np.zeros((128, 2)), "shape"), (np.full(128, np.nan), "NaN")])
def test_unfit_epochs_are_refused(epochs, hint):
    with pytest.raises(InputError, match=hint):
        decompose_epochs(epochs)
