import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_sim.frontend import FrontEnd, Mains
from firmware_sim.frontend.amplifier import code_units
from firmware_sim.frontend.faults import FAULTS
from firmware_sim.frontend.mains import Pickup
from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.patient import Span


def sine(seconds, hz, peak_to_peak_uv):
    return np.tile(peak_to_peak_uv / 2 * np.sin(2 * np.pi * hz * np.arange(seconds * 960) / 960), (2, 1))


def through(scalp_uv, **mains):
    return code_units(FrontEnd(np.random.default_rng(0), Mains(**mains)).push(scalp_uv))


def size_uv(units, hz):
    """Peak to peak at one frequency."""
    turns = np.exp(-2j * np.pi * hz * np.arange(units.shape[-1]) / 960)
    return 4 * np.abs(np.mean(units * turns, axis=-1)) / 16


@pytest.mark.parametrize(("hz", "gain"), [(0.1, 0.316), (0.3, 0.707), (10, 1), (30, 1), (120, 0.707)])
def test_the_band_pass_has_its_corners_at_0_3_and_120_hz(hz, gain):
    assert size_uv(through(sine(20, hz, 200))[:, 10 * 960 :], hz) == pytest.approx(200 * gain, rel=0.01)


def test_the_electrodes_offset_has_settled_from_the_first_sample_and_leaves_only_noise():
    output_uv = through(np.zeros((2, 4800)), hum_uv=0) / 16
    assert np.abs(output_uv).max() < 4
    assert (output_uv.std(axis=1) > 0.5).all()


def test_the_adc_has_256_codes_over_400_uv_and_clips():
    assert np.unique(through(sine(10, 1.7, 600))).tolist() == list(range(-3200, 3200, 25))


@given(st.lists(st.integers(0, 6 * 960), max_size=12))
def test_the_codes_do_not_depend_on_how_the_input_is_cut(cuts):
    def codes(blocks):
        front_end = FrontEnd(np.random.default_rng(0), Mains(nominal_hz=50, hum_uv=40))
        for second, kind in enumerate(FAULTS):
            front_end.expect(Span(kind, second + 0.3, second + 0.9))
        return np.concatenate([front_end.push(block) for block in blocks], axis=1)

    scalp_uv = sine(6, 10, 50)
    assert np.array_equal(codes(np.split(scalp_uv, sorted(cuts), axis=1)), codes([scalp_uv]))


def test_a_locked_clock_hides_the_wander_that_a_free_one_sees():
    def seen_hz(nominal_hz):
        pickup = Pickup(Mains(nominal_hz=nominal_hz, wander_hz=0.2), np.random.default_rng(0))
        return np.abs(np.diff(pickup.cycles(0, 600 * 960)[::960]) - nominal_hz).max()

    assert 0.1 < seen_hz(50) <= 0.2
    assert 0 < seen_hz(60) < 0.001


def test_locked_to_wandering_mains_the_ring_notch_alone_removes_200_uv_of_hum():
    raw = through(sine(120, 10, 50), hum_uv=200, wander_hz=0.2)[0]
    packets, notched, status = Chain(ChainConfig.front_end()).push(raw)
    assert size_uv(raw, 60) == pytest.approx(200, rel=0.05)
    assert size_uv(notched[4 * 960 :].reshape(-1, 960), 60).max() < 1
    assert not status[4 * 960 :].any()
    found = packets[(packets["time"] >= 4 * 960) & (np.abs(packets["period"] - 96) <= 5)]
    assert len(found) >= 0.99 * 1160
    assert np.median(found["amplitude"]) / 16 == pytest.approx(50, rel=0.05)


def test_running_free_on_50_hz_the_ring_notch_removes_no_hum():
    raw = through(sine(10, 10, 50), nominal_hz=50, hum_uv=200)[0]
    notched = Chain(ChainConfig.front_end()).push(raw).signal
    assert size_uv(notched[4 * 960 :].reshape(-1, 960), 50).min() > 150
