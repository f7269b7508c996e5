import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from monitor.system.errors import InputError
from tests.sources.files.files import eeg_uv, read

mne = pytest.importorskip("mne")

EEG = eeg_uv(1000)


def make_raw(volts_per_uv=1e-6):
    triggers = np.zeros(1000)
    triggers[500:505] = 9
    info = mne.create_info(["C4", "C3", "heart", "STI 014"], 250, ["eeg", "eeg", "ecg", "stim"])
    values = [*(EEG.T * volts_per_uv), EEG[:, 0] * 1e-5, triggers]
    return mne.io.RawArray(values, info, first_samp=750, verbose="error")


def test_fif_keeps_its_marks_triggers_and_skipped_parts(tmp_path):
    raw = make_raw().set_annotations(mne.Annotations([1, 3], [0, 0.4], ["clamp", "BAD_ACQ_SKIP"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    whole = read(tmp_path / "a_raw.fif")
    assert (whole.labels, whole.marks, whole.gaps) == (["C4", "C3"], [(1, "clamp"), (2, "9")], [(750, 100)])
    assert_allclose(whole.values[850:], EEG[850:], atol=1e-4)


def test_microvolts_saved_as_volts_are_refused_until_the_user_says_so(tmp_path):
    make_raw(volts_per_uv=1).save(tmp_path / "a_raw.fif", verbose="error")
    with pytest.raises(InputError, match=r'"C4".*would fit --unit uV'):
        read(tmp_path / "a_raw.fif")
    assert_allclose(read(tmp_path / "a_raw.fif", unit="uV").values, EEG, atol=1e-4)


def test_eeglab_holds_microvolts(tmp_path):
    pytest.importorskip("eeglabio")
    raw = make_raw().pick("eeg").set_annotations(mne.Annotations([1], [0], ["clamp"]))
    raw.export(tmp_path / "a.set", verbose="error")
    for options in ({}, {"unit": "uV"}):
        assert_allclose(read(tmp_path / "a.set", **options).values, EEG, atol=1e-4)


@pytest.fixture
def brainvision(save):
    save(np.round(EEG * 10).astype("<i2").tobytes(), "a.eeg")
    save(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\nMk1=Stimulus,S  1,251,1,0\n",
        "a.vmrk",
    )
    return save(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        "[Channel Infos]\nCh1=C3,,0.1,µV\nCh2=C4,,0.0001,mV\n",
        "a.vhdr",
    )


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_any_of_brainvisions_three_files_opens_the_recording(brainvision, suffix):
    whole = read(brainvision.with_suffix(suffix))
    assert_allclose(whole.values, EEG, atol=1e-4)
    assert whole.marks == [(1, "Stimulus/S  1")]


def test_a_missing_companion_file_is_named(brainvision):
    brainvision.with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"MNE cannot read a\.vhdr.*a\.eeg"):
        read(brainvision)


def test_without_mne_the_message_gives_the_install_command(brainvision, monkeypatch):
    monkeypatch.setitem(sys.modules, "mne", None)
    with pytest.raises(InputError, match=r'pip install "glassbox-eeg\[mne\]"'):
        read(brainvision)


def test_a_recording_joined_from_pieces_says_so(tmp_path):
    mne.concatenate_raws([make_raw(), make_raw()]).save(tmp_path / "a_raw.fif", verbose="error")
    assert "joined from 2 pieces" in read(tmp_path / "a_raw.fif").notes
