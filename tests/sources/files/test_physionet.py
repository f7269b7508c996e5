import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from monitor.sources.files import find_recordings
from monitor.system.errors import InputError
from tests.sources.files.files import eeg_uv, read

with warnings.catch_warnings(action="ignore"):
    wfdb = pytest.importorskip("wfdb")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

EEG = eeg_uv(2001)
EEG[500:700], EEG[900, 0] = np.nan, np.nan


def write(folder, name="rec", fmt="16"):
    units, gains = ["uV", "mV"], {"adc_gain": [1.0, 1000.0], "baseline": [0, 3]}
    wfdb.wrsamp(
        name, 128, units, ["C3", "C4"], EEG * [1, 1e-3], fmt=[fmt] * 2, write_dir=str(folder), **gains
    )
    return folder / f"{name}.hea"


def theirs(path):
    return wfdb.rdrecord(str(path.with_suffix(""))).p_signal * [1, 1000]


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "516"])
def test_a_record_written_by_wfdb_equals_its_reading(tmp_path, fmt):
    whole = read(path := write(tmp_path, fmt=fmt))
    assert_array_equal(whole.values, theirs(path))
    assert (whole.gaps, whole.notes) == ([(500, 200)], "")


def test_segments_are_one_recording_with_their_gaps(tmp_path, save):
    part = theirs(write(tmp_path, "a"))
    write(tmp_path, "b")
    save("all_layout 2 128 0\n~ 0 1/uV 16 0 0 0 0 C3\n~ 0 1000/mV 16 0 0 0 0 C4\n", "all_layout.hea")
    path = save("all/4 2 128 4302\nall_layout 0\na 2001\n~ 300\nb 2001\n", "all.hea")
    assert_array_equal(read(path).values, np.vstack([part, np.full((300, 2), np.nan), part]))
    assert find_recordings(tmp_path) == [path]


def test_a_frame_may_hold_several_samples_and_a_slow_channel(save):
    frames = np.column_stack([np.round(eeg_uv(1280)[:, 0]).reshape(10, 128), np.arange(10)]).astype("<i2")
    save(frames.tobytes(), "m.dat")
    for length in (" 10", ""):
        whole = read(
            save(f"m 2 1{length}\nm.dat 16x128 1/uV 16 0 0 0 0 C3\nm.dat 16 1/% 16 0 0 0 0 SpO2\n", "m.hea")
        )
        assert_array_equal(whole.values[:, 0], frames[:, :128].ravel())
        assert (whole.rate_hz, whole.series["SpO2", "%"][3]) == (128, (3, 3))


def test_annotations_are_marks(tmp_path):
    path = write(tmp_path)
    samples = np.array([64, 1920])
    wfdb.wrann("rec", "atr", samples, ['"', "N"], aux_note=["clamp", ""], fs=128, write_dir=str(tmp_path))
    assert read(path).marks == [(0.5, "clamp"), (15, "N")]


def test_a_data_file_that_is_cut_short_or_missing_is_named(tmp_path):
    path, data = write(tmp_path), tmp_path / "rec.dat"
    data.write_bytes(data.read_bytes()[:4001])
    assert "1,000 of 2,001" in read(path).notes
    data.unlink()
    with pytest.raises(InputError, match=r"needs the file rec\.dat"):
        read(path)


def test_a_claim_beyond_the_limit_is_refused(save):
    with pytest.raises(InputError, match="more than the limit"):
        read(save("m 1 128 99999999999\nm.dat 16\n", "m.hea"))


def test_without_wfdb_the_message_gives_the_install_command(tmp_path, monkeypatch):
    path = write(tmp_path)
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(InputError, match=r"glassbox-eeg\[wfdb\]"):
        read(path)


@pytest.mark.parametrize("signal", ["a.dat 16", "a.dat 16 0/mV 16 0 0 0 0 C3"])
def test_a_signal_with_no_gain_gets_a_note(save, signal):
    save(eeg_uv(500, 1).astype("<i2").tobytes(), "a.dat")
    assert "no gain" in read(save(f"a 1 250 500\n{signal}\n", "a.hea")).notes
