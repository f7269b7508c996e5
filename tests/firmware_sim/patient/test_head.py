"""The 19-channel patient bears out its ground truth, in bipolar leads."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import periodogram

from firmware_sim.patient import CATALOG, artifacts
from firmware_sim.patient.head import SITES
from monitor.model.stream import Samples
from monitor.sources.simulated import SimulatedSource


def read(name, columns=range(19), **options):
    items = SimulatedSource(name, **options).read(columns)
    return np.vstack([item.values for item in items if isinstance(item, Samples)])


whole = cache(read)


def lead(name, label, start_s, end_s):
    first, second = (whole(name)[start_s * 250 : end_s * 250, SITES.index(site)] for site in label.split("-"))
    return first - second


def rms(signal_uv, low_hz=8, high_hz=30):
    hz, power = periodogram(signal_uv, 250, "hann")
    return np.sqrt(power[(low_hz <= hz) & (hz < high_hz)].sum() * hz[1])


def peak_hz(signal_uv):
    hz, power = periodogram(signal_uv, 250)
    return hz[power.argmax()]


@pytest.mark.parametrize("name", [name for name in CATALOG if name.endswith(":19")])
def test_samples_do_not_depend_on_the_columns_or_length_that_are_read(name):
    assert np.array_equal(read(name, [7, 2], duration_s=13), read(name)[: 13 * 250, [7, 2]])


def test_alpha_is_posterior_awake_and_frontal_under_anesthesia():
    assert rms(lead("awake:19", "P3-O1", 0, 60), 8, 12) > 2 * rms(lead("awake:19", "Fp1-F3", 0, 60), 8, 12)
    assert rms(lead("carotid:19", "Fp1-F3", 0, 60), 8, 12) > 2 * rms(
        lead("carotid:19", "P3-O1", 0, 60), 8, 12
    )


@pytest.mark.parametrize(("name", "spared"), [("carotid:19", "F8-T4"), ("lobe-ischemia", "F3-P3")])
def test_ischemia_takes_fast_activity_from_its_own_sites(name, spared):
    assert rms(lead(name, "F7-T3", 85, 120)) < 0.25 * rms(lead(name, "F7-T3", 0, 70))
    assert rms(lead(name, spared, 85, 120)) > 0.7 * rms(lead(name, spared, 0, 70))


def test_the_focal_seizure_slows_and_spreads():
    early, late = (lead("seizure", "T3-T5", start_s, start_s + 6) for start_s in (155, 199))
    assert peak_hz(early) > 5 > 3.5 > peak_hz(late)
    assert early.std() > 2 * lead("seizure", "T4-T6", 155, 161).std()
    assert lead("seizure", "C3-P3", 188, 198).std() > 1.5 * lead("seizure", "C3-P3", 153, 159).std()


def test_each_spike_is_most_negative_at_f8():
    peaks = [round((span.start_s + 0.1) * 250) for span in SimulatedSource("spikes:19").truth]
    assert SITES[whole("spikes")[peaks].mean(axis=0).argmin()] == "F8"


def test_a_fault_stays_on_its_own_electrode():
    assert np.flatnonzero(whole("electrodes")[80 * 250 : 110 * 250].std(axis=0) > 60) == [SITES.index("T4")]
    assert np.flatnonzero(whole("electrodes")[140 * 250 : 170 * 250].std(axis=0) == 0) == [SITES.index("C3")]


def test_the_interference_reaches_the_pair_at_its_stated_size():
    assert rms(lead("interference", "F3-P3", 90, 130), 16.6, 16.8) == pytest.approx(10 / 8**0.5, rel=0.1)
    assert lead("interference", "F3-P3", 370, 410).std() == pytest.approx(2 * 2**0.5, rel=0.05)
    assert rms(lead("interference", "F4-P4", 500, 520), 59, 61) == pytest.approx(400 / 8**0.5, rel=0.05)
    assert np.array_equal(lead("interference", "F3-P3", 550, 590), lead("interference", "F4-P4", 550, 590))
    assert not lead("interference", "F3-P3", 613, 621).any()


@pytest.mark.parametrize("rate_hz", [125, 960])
def test_artifacts_have_their_rate_and_size_at_any_sample_rate(rate_hz):
    flat = np.zeros(60 * rate_hz)
    assert artifacts.with_pulses(flat, rate_hz, 3, 80).mean() == pytest.approx(3 * 80 * 0.005, rel=0.01)
    for spoil, per_min in ((artifacts.with_heartbeat, 110), (artifacts.with_blinks, 12)):
        spoiled = spoil(flat, rate_hz, per_min, 50)
        assert spoiled.max() == pytest.approx(50, rel=0.05)
        assert np.sum(np.diff((spoiled > 25).astype(int)) == 1) == pytest.approx(per_min, abs=1)
    assert not flat.any()
