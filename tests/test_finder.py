import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import monitor
from monitor import InputError, Status, WaveFinder, find_waves
from scripts.validation import waves as validation
from tests.signals import cut, eeg_like, sine


def rows(waves):
    """NaN equals NaN in text."""
    return repr(waves.tolist())


@pytest.mark.parametrize("rate_hz", validation.RATES_HZ)
def test_sines_are_read_truly_at_every_rate(rate_hz):
    errors = validation.worst_sine_errors(rate_hz)
    assert errors.count <= 0.05
    assert errors.frequency <= 0.02
    assert errors.amplitude <= 0.05
    assert errors.time <= 1


@pytest.mark.parametrize(("rate_hz", "frequency_hz"), [(50, 15), (64, 20), (100, 25), (20_000, 29)])
def test_sines_are_read_truly_at_the_lowest_and_highest_rates(rate_hz, frequency_hz):
    assert np.less_equal(validation.sine_errors(rate_hz, frequency_hz, 350), (0.05, 0.02, 0.05, 1)).all()


@pytest.mark.parametrize("rate_hz", [100, 125, 173.61, 250, 960, 10_000])
def test_a_rhythm_is_found_under_hum_and_on_an_offset(rate_hz):
    assert min(validation.found_under_hum(rate_hz, hum_hz) for hum_hz in validation.HUMS_HZ) >= 0.95


def test_a_chosen_mains_frequency_is_the_only_one_removed():
    assert validation.found_under_hum(250, 50, mains="50") >= 0.95
    assert validation.found_under_hum(250, 50, mains="60") == 0


def test_both_of_two_tones_are_found():
    assert validation.pairs_found("refined") >= 52


@pytest.mark.parametrize("folder", ["resting", "anesthesia"])
def test_wave_energy_is_near_the_spectrums_power_in_each_band(data, folder):
    medians = np.median(validation.energy_ratios(data / folder), axis=0)
    assert ((medians >= 0.8) & (medians <= 1.25)).all(), medians


@given(
    st.sampled_from([50, 125, 173.61, 250, 960, 2048]),
    st.lists(st.integers(0, 400), min_size=1, max_size=10).filter(lambda sizes: sum(sizes) > 30),
)
def test_any_cut_into_blocks_gives_the_waves_of_the_whole(rate_hz, sizes):
    values = np.column_stack([eeg_like(8, rate_hz, seed) + 5000 for seed in (0, 1)])
    values[round(3 * rate_hz), 0] = np.nan
    values[round(4 * rate_hz) : round(5 * rate_hz), 1] = np.inf
    finder = WaveFinder(rate_hz=rate_hz, channels=2)
    pushed = np.concatenate([finder.push(block) for block in cut(values, sizes)])
    assert len(pushed) > 50
    assert rows(pushed) == rows(find_waves(values, rate_hz))


def test_threads_change_nothing():
    values = np.column_stack([eeg_like(130, 250, seed) for seed in range(3)])
    one, three = (WaveFinder(250, 3, workers=workers).push(values) for workers in (1, 3))
    assert rows(one) == rows(three)
    assert rows(one[one["channel"] == 2][["time_s", "amplitude_uv"]]) == rows(
        find_waves(values[:, 2], 250)[["time_s", "amplitude_uv"]]
    )


def test_waves_detected_together_come_by_channel():
    waves = find_waves(np.tile(sine(10, 50, 5, 250), (3, 1)).T, 250)
    assert waves["channel"].tolist() == [0, 1, 2] * (len(waves) // 3)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("length", [1, 10, 500])
def test_a_value_that_is_no_number_is_a_gap_and_harms_nothing(bad, length):
    values = sine(10, 50, 20, 250) + sine(50, 1000, 20, 250) + 30_000
    values[2500 : 2500 + length] = bad
    waves = find_waves(values, 250)
    end_s = 10 + length / 250
    assert not ((waves["time_s"] > 10) & (waves["time_s"] - waves["period_ms"] / 1000 < end_s)).any()
    after = waves[waves["time_s"] > end_s + (0.3 if length == 1 else 1.5)]
    assert len(after) >= 10 * (20 - end_s - 2)
    np.testing.assert_allclose(after["amplitude_uv"], 50, rtol=0.05)
    assert not after["status"].any()


@pytest.mark.parametrize("jump_uv", [500, 120_000, 1e300])
def test_waves_are_back_to_normal_two_seconds_after_the_offset_jumps(jump_uv):
    values = sine(10, 50, 20, 250) + sine(2, 100, 20, 250)
    values[2000:2500] = jump_uv
    waves = find_waves(values, 250)
    after = waves[(waves["time_s"] > 12.55) & (waves["time_s"] < 18.55)]
    assert np.bincount(after["kind"]).tolist() == [60, 12]
    assert not after["status"].any()


@pytest.mark.parametrize("drift_uv_per_s", [-1000, 60, 120])
def test_slow_waves_are_found_on_a_drifting_electrode(drift_uv_per_s):
    values = sine(2, 30, 30, 250) + sine(10, 40, 30, 250) + drift_uv_per_s * np.arange(30 * 250) / 250
    waves = find_waves(values, 250)
    slow = waves[(waves["kind"] == monitor.Kind.SLOW) & (waves["time_s"] > 15.2) & (waves["time_s"] < 25.2)]
    np.testing.assert_allclose(slow["amplitude_uv"], np.full(20, 30), rtol=0.05)


@pytest.mark.parametrize("empty", [[], np.empty(0), np.empty((0, 2))])
def test_an_empty_input_gives_no_waves(empty):
    assert len(find_waves(empty, 250)) == len(WaveFinder(250, 2).push(empty)) == 0


def test_lists_integers_masks_and_frames_are_taken_and_left_unchanged():
    values = np.round(eeg_like(5, 250))
    expected = rows(find_waves(values, 250))
    for form in (
        values.tolist(),
        values.astype(np.int16),
        values.astype(">f4"),
        pd.DataFrame({"C3": values}),
    ):
        assert rows(find_waves(form, 250)) == expected
    holed = np.where(values > 30, np.nan, values)
    assert rows(find_waves(np.ma.masked_greater(values, 30), 250)) == rows(find_waves(holed, 250))
    assert np.isnan(holed).any()


def test_pandas_takes_the_waves():
    frame = pd.DataFrame(find_waves(sine(10, 50, 5, 250), 250, profile=1986, mains=50))
    assert monitor.Kind(frame["kind"][0]) is monitor.Kind.FAST
    assert Status(int(frame["status"].iloc[-1])) == 0


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (lambda: find_waves(np.zeros((2, 500)), 250), "transposed"),
        (lambda: WaveFinder(250, 2).push(np.zeros((2, 25))), "transposed"),
        (lambda: WaveFinder(250, 2).push(np.zeros((25, 3))), r"\(samples, 2\)"),
        (lambda: find_waves(np.zeros((9, 2, 2)), 250), "shaped"),
        (lambda: find_waves(["a"], 250), "real numbers"),
        (lambda: find_waves(np.zeros(9), 10), "from 50 to 20000 Hz"),
        (lambda: find_waves(np.zeros(9), np.nan), "from 50 to 20000 Hz"),
        (lambda: find_waves(np.zeros(9), "250"), "rate_hz"),
        (lambda: find_waves(np.zeros(9), 250, profile="1985"), "refined, 1986"),
        (lambda: find_waves(np.zeros(9), 250, mains=55), "auto, 50, 60"),
        (lambda: WaveFinder(250, 0), "channels"),
    ],
)
def test_bad_input_is_refused_with_a_hint(call, hint):
    with pytest.raises(InputError, match=hint):
        call()


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, monitor; print(*sorted({'numba', 'PyQt6', 'scipy', 'pylsl'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
