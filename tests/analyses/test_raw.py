import numpy as np
import pytest

from monitor import InputError, analyses
from scripts.added_spikes import TEN_TWENTY, add_spikes, resting_like

mne = pytest.importorskip("mne")

RATE_HZ = 200
MARKS_S = np.arange(2.0, 39, 3)
SAMPLES = add_spikes(resting_like(40, RATE_HZ), RATE_HZ, TEN_TWENTY, MARKS_S, amplitude_uv=-150)
KNOWN = SAMPLES.copy()
KNOWN[10 * RATE_HZ : 12 * RATE_HZ] = np.nan


@pytest.fixture
def raw():
    """A trigger, a bad Fp1 and 18 good channels, whose first sample is not that of the acquisition."""
    info = mne.create_info(["STI", *TEN_TWENTY], RATE_HZ, ["stim", *["eeg"] * 19])
    info["bads"] = ["Fp1"]
    raw = mne.io.RawArray(np.vstack([np.zeros(len(SAMPLES)), SAMPLES.T / 1e6]), info, 700, verbose="error")
    count = len(MARKS_S)
    return raw.set_annotations(mne.Annotations([10, *MARKS_S], [2, *[0] * count], ["BAD_", *["x"] * count]))


def test_a_raw_gives_the_results_of_its_good_eeg_outside_its_bad_spans(raw):
    spikes = analyses.find_spikes(raw)
    assert spikes["time_s"] == pytest.approx(np.delete(MARKS_S, 3), abs=0.012)
    assert set(spikes["channel"]) == {"C3"}
    for method, column in ((analyses.find_half_waves, "time_s"), (analyses.score_drowsiness, "alpha_rms_uv")):
        table, of_array = method(raw), method(KNOWN[:, 1:], RATE_HZ)
        np.testing.assert_allclose(table[column], of_array[column])
        assert (table["channel"] == of_array["channel"] + 2).all()


def test_one_channel_of_a_raw_brings_its_marks(raw):
    raw.pick("C3")
    known = KNOWN[:, TEN_TWENTY.index("C3")]
    epochs = analyses.cut_epochs(raw, reject_uv=500).samples_uv
    assert epochs == pytest.approx(analyses.cut_epochs(known, RATE_HZ, MARKS_S, reject_uv=500).samples_uv)
    rule = analyses.train_peak_rule(raw, runs=1, preprocessing=analyses.Preprocessing(invert=True)).rule
    assert analyses.detect_peaks(raw, rule)["time_s"][:3] == pytest.approx(MARKS_S[:3], abs=0.03)


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (analyses.cut_epochs, "18 EEG channels.*pick"),
        (lambda raw: analyses.find_spikes(raw, 250), "has 200 Hz"),
        (lambda raw: analyses.score_drowsiness(SAMPLES), "no sample rate"),
    ],
)
def test_what_is_missing_or_contradicts_the_raw_is_refused(raw, call, hint):
    with pytest.raises(InputError, match=hint):
        call(raw)
