"""MNE's and BIDS's conventions."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from monitor.model.stream import BadSpan, Mark, Samples
from monitor.sources.files import find_recordings, open_recording
from monitor.sources.files.through_mne import RawRecording
from monitor.system.errors import InputError
from tests.sources.files.files import edf_bytes, eeg_uv, signal

EEG = eeg_uv(2500, 4)
NAMES = ["C3", "C4", "F3", "F4"]


def timed(source):
    return [item for item in source.read([0]) if isinstance(item, Mark | BadSpan)]


@pytest.fixture
def raw():
    mne = pytest.importorskip("mne")
    info = mne.create_info(NAMES, 250, ["eeg", "eeg", "eeg", "eog"])
    info["bads"], info["line_freq"] = ["C3"], 50
    raw = mne.io.RawArray(EEG.T * 1e-6, info, verbose="error")
    return raw.set_annotations(mne.Annotations([1, 3], [0, 2], ["clamp on", "BAD_blink"]))


def test_a_raw_gives_what_its_fif_file_gives(raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    with RawRecording(raw) as held, open_recording(tmp_path / "a_raw.fif") as saved:
        assert held.info.channels == saved.info.channels
        assert [channel.is_bad for channel in held.info.channels] == [True, False, False, False]
        assert timed(held) == timed(saved) == [Mark(1, "clamp on"), BadSpan(3, 2, "BAD_blink")]
        assert_array_equal(
            *(
                [each.values for each in one.read([0, 1]) if isinstance(each, Samples)]
                for one in (held, saved)
            )
        )


def test_a_folder_written_by_mne_bids_is_read_with_no_option(raw, tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    where = mne_bids.BIDSPath(subject="01", session="a", task="rest", root=tmp_path, datatype="eeg")
    mne_bids.write_raw_bids(raw, where, format="EDF", allow_preload=True, verbose="error")
    (tmp_path / "sourcedata").mkdir()
    (tmp_path / "sourcedata" / "copy.edf").touch()
    [path] = find_recordings(tmp_path)
    with open_recording(path) as source:
        kinds = [(channel.is_eeg, channel.is_bad) for channel in source.info.channels]
        assert kinds == [(True, True), (True, False), (True, False), (False, False)]
        assert timed(source) == [Mark(1, "clamp on"), BadSpan(3, 2, "BAD_blink")]
        assert (source.info.mains_hz, source.info.notes) == (50, ())


@pytest.fixture
def case(tmp_path, save):
    (tmp_path / "sub-1" / "eeg").mkdir(parents=True)
    lists = [f"+{second}\x14\x14\0".encode() for second in range(10)]
    lists[0] += b"+2\x14own\x14\0+6\x151\x14BAD_move\x14\0+8\x14bad contact\x14\0"
    return save(
        edf_bytes(list(map(signal, NAMES, EEG.T, strict=True)), lists),
        "sub-1/eeg/sub-1_task-a_run-1_eeg.edf",
    )


def test_a_bad_annotation_is_a_span_only_if_it_lasts(case):
    with open_recording(case) as source:
        assert timed(source) == [Mark(2, "own"), BadSpan(6, 1, "BAD_move"), Mark(8, "bad contact")]


def test_sidecars_are_inherited_and_the_nearest_holds(case, save):
    save('{"PowerLineFrequency": 60}', "task-a_eeg.json")
    save('{"PowerLineFrequency": 50}', "task-b_eeg.json")
    save('{"EEGReference": "Cz"}', "sub-1/eeg/sub-1_task-a_eeg.json")
    save("name\ttype\tstatus\nC3\tEEG\tbad\n", "channels.tsv")
    save("\ufeffname\ttype\tstatus\r\nC4\tEEG\tbad\r\n", "sub-1/sub-1_channels.tsv")
    save(
        "onset\tduration\ttrial_type\tvalue\n1.5\tn/a\tface\t2\n4\t0\tn/a\t7\nn/a\t0\tx\t1\n",
        "task-a_events.tsv",
    )
    with open_recording(case) as source:
        assert source.info.mains_hz == 60
        assert np.flatnonzero([channel.is_bad for channel in source.info.channels]).tolist() == [1]
        assert timed(source) == [Mark(1.5, "face"), Mark(4, "7"), BadSpan(6, 1, "BAD_move")]
        assert "without an onset" in source.info.notes[0]
        assert "It lacks 2 of" in source.info.notes[1]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("events.tsv", "onset\tduration\nsoon\t0\n", "Line 2 of events.tsv"),
        ("events.tsv", "onset,duration\n1,0\n", "tabs between"),
        ("eeg.json", "{", "no valid JSON"),
    ],
)
def test_a_damaged_sidecar_is_named(case, save, name, text, cause):
    save(text, name)
    with pytest.raises(InputError, match=cause):
        open_recording(case)
