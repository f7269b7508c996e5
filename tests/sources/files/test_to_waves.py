"""From a file to the monitor's results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import monitor
from tests.sources.files.files import edf_bytes, eeg_uv, onsets, signal, table

EEG = eeg_uv(2500)


def assert_same_waves(case, other):
    assert len(case.waves["time_s"]) > 100
    assert list(case.waves["side"]) == list(other.waves["side"])
    for name in ("time_s", "amplitude_uv"):
        assert_allclose(case.waves[name], other.waves[name], atol=0.07 if name == "amplitude_uv" else 0.002)


@pytest.mark.parametrize(
    ("unit", "per_uv"), [(b"\xb5V", 1), ("µV", 1), ("mV", 1e-3), ("V", 1e-6), ("nV", 1e3)]
)
def test_an_edf_in_any_unit_and_order_gives_the_waves_of_a_table_in_microvolts(save, unit, per_uv):
    signals = [signal(label, EEG[:, at], unit=unit, per_uv=per_uv) for label, at in (("C4", 1), ("C3", 0))]
    text = table("time,C3,C4", np.arange(len(EEG)) / 250, *EEG.T)
    assert_same_waves(monitor.analyze(save(edf_bytes(signals), "a.edf")), monitor.analyze(save(text)))


def test_no_wave_lies_in_a_gap_of_edf_d(save):
    content = edf_bytes([signal("C3", EEG[:, 0])], onsets(*range(5), *range(25, 30)), variant="EDF+D")
    case = monitor.analyze(save(content, "a.edf"))
    gap = case.events["kind"] == "gap"
    assert (*case.events["time_s"][gap], *case.events["end_s"][gap]) == pytest.approx((5, 25), abs=0.01)
    times_s = case.waves["time_s"]
    assert (times_s < 5).any()
    assert (times_s > 25).any()
    assert not ((times_s > 5) & (times_s < 25)).any()


def test_both_openbci_layouts_give_the_same_waves_with_alpha_where_the_spectrum_has_it(data):
    paths = (data / f"formats/gui_{version}_blinks_jaw_alpha.txt" for version in ("v4", "v6"))
    early, late = (monitor.analyze(path, left="7", right="8") for path in paths)
    assert_same_waves(early, late)
    # A spectrogram has an 11 Hz rhythm from 26 to 76 s. Muscle splits most of its waves, but not all.
    hz, times_s = late.waves["frequency_hz"], late.waves["time_s"]
    alpha_s = times_s[(hz >= 9) & (hz <= 13)]
    within = np.sum((alpha_s > 26) & (alpha_s < 76))
    assert within / 50 > 3 * (len(alpha_s) - within) / 40
