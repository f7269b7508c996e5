import numpy as np
import pytest

from firmware_sim.kernels import Chain, ChainConfig
from firmware_sim.packets import GAP, Status
from tests.signals import eeg_like, noise, sine, to_units

EEG = eeg_like(5, seed=1)


def around(stretch_uv):
    """Five seconds of something, from 10 s on, in clean EEG."""
    return to_units(np.concatenate([eeg_like(10), stretch_uv, eeg_like(10, seed=2)]))


@pytest.mark.parametrize(
    ("stretch_uv", "flag"),
    [
        (EEG + sine(50, 40, 5), Status.MAINS),
        (EEG + noise(15, 5), Status.EMG),
        (EEG + noise(150, 5), Status.CAUTERY),
        (np.full(4800, 12.0), Status.DEAD),
        (noise(0.15, 5), Status.DEAD),
    ],
    ids=["hum", "muscle", "cautery", "stuck", "flat"],
)
def test_an_artifact_raises_its_own_flag_alone_and_it_falls_within_two_seconds(stretch_uv, flag):
    packets, _, status = Chain(ChainConfig(phase_locked=False)).push(around(stretch_uv))
    assert not status[: 10 * 960].any()
    assert set(status[round(11.2 * 960) : 15 * 960]) == {flag}
    assert not status[17 * 960 :].any()
    assert (packets["status"][(packets["time"] > 11.2 * 960) & (packets["time"] < 15 * 960)] & flag).all()
    assert not packets["status"][packets["time"] > 17 * 960].any()


@pytest.mark.parametrize(
    "values_uv", [sine(29, 350, 20), sine(0.6, 10, 20), noise(0.6, 20), 4 * eeg_like(20)]
)
def test_the_largest_and_smallest_clean_signals_raise_no_flag(values_uv):
    assert not Chain(ChainConfig(phase_locked=False)).push(to_units(values_uv)).status[480:].any()


def test_an_input_at_the_adcs_rail_is_overvoltage():
    units = to_units(sine(5, 300, 10) + 100).clip(max=127 * 25)
    packets = Chain(ChainConfig.front_end()).push(units).packets
    assert len(packets) > 40
    assert (packets["status"] & Status.OVERVOLTAGE).all()


@pytest.mark.parametrize(("size_uv", "status"), [(390, 0), (410, Status.OVERVOLTAGE)])
def test_a_wave_above_400_uv_is_overvoltage_although_the_input_is_not(size_uv, status):
    stretch = Chain(ChainConfig(phase_locked=False)).push(to_units(sine(3, size_uv, 10)))
    assert set(stretch.packets["status"]) == {status}
    assert not stretch.status[480:].any()


def test_a_high_impedance_is_lead_off_from_the_next_sample():
    chain = Chain(ChainConfig())
    assert set(chain.push(to_units(EEG)).packets["impedance"]) == {-1}
    chain.impedance = 501
    packets, _, status = chain.push(to_units(EEG))
    assert (status & Status.LEAD_OFF).all()
    assert set(packets["impedance"]) == {501}
    chain.impedance = 500
    assert not (chain.push(to_units(EEG)).status & Status.LEAD_OFF).any()


def test_a_dead_lead_is_still_dead_after_a_gap():
    flags = np.zeros(5 * 960, np.int8)
    flags[2000:3000] = GAP
    status = Chain(ChainConfig()).push(to_units(noise(0.1, 5)), flags).status
    assert set(status[2000:3000]) == {GAP}
    assert set(status[3000:]) == {Status.DEAD}
