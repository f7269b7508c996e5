import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.kernels.flow import run_chain
from firmware_sim.packets import GAP, Kind, Status
from tests.firmware_sim.kernels import float_model, workout
from tests.signals import cut, eeg_like, noise, sine, to_units

PROFILES = ("1986", "refined")
both_profiles = pytest.mark.parametrize("profile", PROFILES)


def packets_of(values_uv, flags=None, **config):
    return Chain(ChainConfig(**config)).push(to_units(values_uv), flags).packets


@both_profiles
@pytest.mark.parametrize(
    ("period", "kind"), [(40, Kind.FAST), (96, Kind.FAST), (160, Kind.SLOW), (480, Kind.SLOW)]
)
def test_a_sine_gives_its_own_period_size_and_valleys(profile, period, kind):
    packets = packets_of(sine(960 / period, 100, 20), profile=profile)
    packets = packets[(packets["time"] > 9600 + period / 2) & (packets["time"] < 14400 + period / 2)]
    np.testing.assert_allclose(
        packets["time"], np.arange(9600 + period, 14401, period), atol=0.01 * period + 1
    )
    np.testing.assert_allclose(packets["period"], period, atol=1)
    np.testing.assert_allclose(packets["amplitude"], 1600, rtol=0.015)
    assert set(packets["kind"]) == {kind}


@both_profiles
@pytest.mark.parametrize("frequency_hz", [0.4, 33])
def test_rhythms_outside_the_band_give_no_waves(profile, frequency_hz):
    packets = packets_of(sine(frequency_hz, 100, 30), profile=profile)
    assert not (packets["time"] > 5 * 960).any()


def test_the_turn_keeps_noise_from_splitting_small_waves():
    values = sine(10, 5, 60) + noise(1, 60)
    found = [(abs(packets_of(values, turn_units=turn)["period"] - 96) < 20).sum() / 600 for turn in (1, 16)]
    assert found[0] < 0.6 < 0.85 < found[1]


def test_a_plateau_turns_at_its_middle():
    packets = packets_of(np.maximum(sine(10, 100, 20), -30), profile="1986", phase_locked=False)
    assert len(packets) > 190
    assert set(packets["time"] % 96) == {0}


def test_the_1986_profile_agrees_with_a_floating_point_model():
    values = eeg_like(120)
    ours = packets_of(values, profile="1986")
    model = float_model.waves_of(values)
    # The model's notch starts slowly, and ours quickly; after 30 s they are the same.
    model = model[(model[:, 0] > 30 * 960) & (model[:, 0] < 118 * 960)]
    ours = ours[(ours["time"] > 30 * 960) & (ours["time"] < 118 * 960)]
    distance = np.abs(ours["time"] - model[:, :1]) + np.abs(ours["period"] - model[:, 1:2])
    matched = distance.min(axis=1) <= 4
    assert len(ours) == pytest.approx(len(model), rel=0.01)
    assert matched.mean() > 0.98
    amplitudes_uv = ours["amplitude"][distance.argmin(axis=1)] / 16
    np.testing.assert_allclose(amplitudes_uv[matched], model[matched, 2], rtol=0.015, atol=0.2)


@given(
    st.sampled_from(PROFILES),
    st.lists(st.integers(0, 700), min_size=1, max_size=12).filter(lambda s: sum(s) > 20),
)
def test_any_cut_into_blocks_gives_the_same(profile, sizes):
    units, flags = workout.hard_signal()
    whole = Chain(ChainConfig(profile=profile)).push(units, flags)
    chain = Chain(ChainConfig(profile=profile))
    pieces = [chain.push(*block) for block in zip(cut(units, sizes), cut(flags, sizes), strict=True)]
    for part, parts in zip(whole, zip(*pieces, strict=True), strict=True):
        np.testing.assert_array_equal(part, np.concatenate(parts))


def test_uncompiled_kernels_give_the_same_and_never_overflow(tmp_path, pytestconfig):
    """Uncompiled, the sums are NumPy's int32, which warns of any overflow."""
    command = [sys.executable, "-W", "error", "-m", workout.__name__, tmp_path / "results.npz"]
    subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, cwd=pytestconfig.rootpath, check=True
    )
    compiled = workout.results()
    assert np.bitwise_or.reduce(compiled[2]) == 127 - Status.LEAD_OFF
    with np.load(tmp_path / "results.npz") as uncompiled:
        for ours, theirs in zip(compiled, uncompiled.values(), strict=True):
            np.testing.assert_array_equal(ours, theirs)


def test_the_chain_holds_signed_integers_only_and_releases_the_gil():
    def kinds(dtype):
        return (
            {kind for name in dtype.names for kind in kinds(dtype[name].base)}
            if dtype.names
            else {dtype.kind}
        )

    assert kinds(Chain(ChainConfig()).state.dtype) == {"i", "b"}
    assert run_chain.targetoptions["nogil"]


@both_profiles
@pytest.mark.parametrize("boundary", [2**31, 2**32, 31 * 86400 * 960])
def test_waves_are_the_same_after_a_month(profile, boundary):
    units = to_units(eeg_like(20))
    fresh = Chain(ChainConfig(profile=profile)).push(units).packets
    start = boundary // 96 * 96 - 9600
    old = Chain(ChainConfig(profile=profile))
    old.state.time, old.state.reporter.gap_at = start, start - 1
    later = old.push(units).packets
    later["time"] -= start
    later["detected"] -= start
    np.testing.assert_array_equal(later, fresh)


@both_profiles
def test_full_scale_waves_saturate_and_are_flagged(profile):
    packets = packets_of(np.sign(sine(4, 2, 10) + 1e-9) * 3000, profile=profile, phase_locked=False)
    packets = packets[packets["period"] == 240]
    assert len(packets) > 30
    assert set(packets["amplitude"]) == {32767}
    assert (packets["status"] & Status.OVERVOLTAGE).all()


@both_profiles
@pytest.mark.parametrize("length", [1, 50, 2000])
def test_no_wave_spans_a_gap(profile, length):
    flags = np.zeros(20 * 960, np.int8)
    flags[9000 : 9000 + length] = GAP
    packets = packets_of(eeg_like(20), flags, profile=profile)
    before, after = packets["time"] < 9000, packets["time"] - packets["period"] >= 9000 + length
    assert (before | after).all()
    assert min(before.sum(), after.sum()) > 50


@pytest.mark.parametrize("frequency_hz", [3.8, 4, 4.2, 7.6, 8, 8.4])
def test_a_rhythm_between_two_lanes_is_reported_once(frequency_hz):
    packets = packets_of(sine(frequency_hz, 50, 60) + noise(0.5, 60))
    assert ((packets["time"] >= 4800) & (packets["time"] < 52800)).sum() == pytest.approx(
        50 * frequency_hz, abs=1
    )


def test_the_remnant_of_a_fast_rhythm_is_no_slow_wave():
    for size_uv in np.arange(6, 16, 0.5):
        packets = packets_of(sine(16, size_uv, 20) + noise(0.4, 20), phase_locked=False)
        assert set(packets["kind"]) == {Kind.FAST}


def test_the_notch_removes_offset_hum_and_harmonics_within_a_second():
    rhythm = sine(10, 50, 4)
    hum = sine(60, 200, 4) + sine(120, 40, 4) + sine(180, 40, 4) + 1500
    notched_uv = Chain(ChainConfig()).push(to_units(rhythm + hum)).signal / 16
    assert np.abs(notched_uv - rhythm)[960:].max() < 2.5


def test_the_notch_keeps_what_it_has_learned_through_a_dead_stretch():
    rhythm = sine(10, 50, 24)
    values = rhythm + sine(60, 200, 24)
    values[10 * 960 : 20 * 960] = 0
    _, signal, status = Chain(ChainConfig()).push(to_units(values))
    assert not signal[11 * 960 : 20 * 960].any()
    assert not status[20 * 960 + 192 :].any()
    assert np.abs(signal / 16 - rhythm)[20 * 960 + 192 :].max() < 4


def test_the_notch_follows_a_change_of_hum_within_two_seconds():
    values = sine(10, 50, 20) + sine(60, 200, 20) * (np.arange(20 * 960) < 10 * 960)
    packets = packets_of(values)
    after = packets[(packets["time"] > 12 * 960 + 48) & (packets["time"] < 14 * 960 + 48)]
    np.testing.assert_allclose(after["period"], np.full(20, 96), atol=6)
    assert not after["status"].any()


def test_samples_of_another_type_are_refused():
    with pytest.raises(TypeError, match="int16, not float64"):
        Chain(ChainConfig()).push(np.zeros(10))
