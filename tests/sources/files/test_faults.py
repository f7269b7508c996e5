"""Synthetic copies of files that people really save. The first lead of each is 10 Hz and 50 µV."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from monitor.model.settings import SourceOptions
from monitor.montage.choose import choose_montage
from monitor.sources.files import find_recordings, open_recording
from monitor.system.errors import InputError
from tests.sources.files.files import read

FAULTS = Path(__file__).with_name("faults")
BIS = ["BIS/EEG1_WAV", "BIS/EEG2_WAV"]
EXG = ["EXG Channel 0", "EXG Channel 1"]


def tone(values, rate_hz):
    """The frequency and the size, peak to peak, of the first two seconds."""
    piece = values[: round(2 * rate_hz)]
    sizes = 4 * np.abs(np.fft.rfft(piece - piece.mean())) / len(piece)
    return sizes.argmax() / 2, sizes.max()


@pytest.mark.parametrize(
    ("name", "options", "pair", "rate_hz", "duration_s", "note"),
    [
        ("packed_rows.tsv", {}, ["Channel 1"], 128, 60, "16 successive samples"),
        ("packed_rows.tsv", {"rate_hz": 128}, ["Channel 1"], 128, 60, "16 successive samples"),
        ("interleaved_sensors.csv", {}, ["eeg_1", "eeg_2"], 256, 6, "other sensors"),
        ("interleaved_sensors.csv", {"rate_hz": 256}, ["eeg_1", "eeg_2"], 256, 6, "other sensors"),
        ("vital_sparse_500.csv", {}, BIS, 128, 6, "finer grid"),
        ("vital_sparse_500.csv", {"rate_hz": 128}, BIS, 128, 6, "finer grid"),
        ("vital_sparse_500.csv", {"rate_hz": 500}, BIS, 128, 6, "500 Hz is not used"),
        ("vital_export2.csv", {}, BIS, 128, 15, None),
        ("opensignals.txt", {"scale_uv": 0.08}, ["A4"], 1000, 5, None),
        ("emotiv_testbench.csv", {}, ["F3", "F4"], 128, 6, None),
        ("raw_and_score.dat", {"scale_uv": 0.22}, ["Channel 1"], 512, 6, "not taken for EEG"),
        ("openbci_last_burst.txt", {}, EXG, 250, 4.82, None),
        ("openbci_last_burst_short.txt", {}, EXG, 250, 5.78, None),
        ("openbci_v5_zero_row.txt", {}, EXG, 250, 2.4, "Line 5 .* row of zeros"),
        ("late_marker_column.csv", {}, ["TP9", "TP10"], 256, 6, None),
        ("edf_date_as_version.edf", {}, ["AF3", "AF4"], 128, 20, "for its version"),
        ("xdf_clock_back.xdf", {}, ["C3", "C4"], 128, 30, "steps back by 2.5 s"),
        ("xdf_clock_back.xdf", {"rate_hz": 128}, ["C3", "C4"], 128, 30, "steps back"),
        ("xdf_other_clock.xdf", {}, ["C3", "C4"], 128, 30, "different clocks"),
        ("neuroscan.cnt", {}, ["C3", "C4"], 250, 10, "16 bits"),
        ("bv_lost_marks.vhdr", {}, ["C3", "C4"], 250, 10, "marker file .* is missing"),
        ("bv_half_copied.vhdr", {}, ["C3", "C4"], 250, 4, "cut short: it has 1,000 of 2,500"),
        ("sedline_labels.edf", {}, ["EEG L1(Fp1)", "EEG R1(Fp2)"], 178, 15, None),
        ("dotted_rate_line.csv", {}, ["C3", "C4"], 250, 5, "µV is assumed"),
        ("unit_in_comment.csv", {}, ["C3", "C4"], 300, 5, None),
        ("rec1.hea", {}, ["C3", "C4"], 128, 20, None),
        ("rec1.dat", {}, ["C3", "C4"], 128, 20, None),
        ("OBCI_01.TXT", {"rate_hz": 250}, EXG, 250, 5, "24 is assumed"),
        ("L01011000.r2a", {}, ["BIS EEG 1", "BIS EEG 2"], 128, 20, None),
        ("persyst.dat", {}, ["C3", "C4"], 250, 10, None),
        ("persyst.lay", {}, ["C3", "C4"], 250, 10, None),
    ],
)
def test_each_gives_its_leads_rate_length_and_tones(capsys, name, options, pair, rate_hz, duration_s, note):
    with open_recording(FAULTS / name, SourceOptions(**options)) as source:
        assert [lead.name for lead in choose_montage(source.info).pair] == pair
    whole = read(FAULTS / name, pair, **options)
    assert (whole.rate_hz, whole.gaps) == (rate_hz, [])
    assert whole.info.duration_s == pytest.approx(duration_s)
    assert tone(whole.values[:, 0], rate_hz) == pytest.approx((10, 50), rel=0.04)
    assert re.search(note, whole.notes) if note else whole.notes == ""
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("mind_monitor_1hz.csv", {}, r"0\.99 Hz.*interval set to constant\.$"),
        ("mind_monitor_1hz.csv", {"rate_hz": 256}, "interval set to constant"),
        ("opensignals.txt", {}, '"A4" holds raw counts.*--scale'),
        ("case.vital", {}, r"\.vital file that is cut off"),
        ("OBCI_01.TXT", {}, "--rate 250"),
    ],
)
def test_a_refusal_names_the_true_cause(name, options, cause):
    with pytest.raises(InputError, match=cause):
        read(FAULTS / name, **options)


def test_one_piece_with_slow_stamps_does_not_bend_the_rate():
    whole = read(FAULTS / "muse_dropouts.csv")
    assert (whole.rate_hz, len(whole.gaps)) == (256, 3)
    assert "disagree" in whole.notes


def test_no_mark_is_lost():
    marks = read(FAULTS / "first_mark.wav", scale_uv=0.1).marks
    assert marks == [(1.5, "clamp on"), (3.25, "blink"), (6.125, "clamp off")]
    assert len(read(FAULTS / "late_marker_column.csv").marks) == 3


def test_xdf_goes_on_at_the_boundary_after_a_zeroed_chunk():
    whole = read(FAULTS / "xdf_zeroed_chunk.xdf")
    assert (whole.info.duration_s, whole.gaps) == (30, [(6 * 128, 4 * 128)])


def test_a_slow_column_is_a_series():
    series = read(FAULTS / "vital_export2.csv").series
    assert [time_s for time_s, _ in series["Orchestra/PPF20_CE", ""]] == list(range(15))


def test_leads_are_found_by_their_electrodes():
    with open_recording(FAULTS / "sedline_labels.edf") as source:
        assert choose_montage(source.info).sides_confirmed
    assert read(FAULTS / "sedline_labels.edf", ["Fp1", "Fp2"]).labels == ["EEG L1(Fp1)", "EEG R1(Fp2)"]
    front, back, both = read(FAULTS / "banana.edf", ["F3-C3", "C3-P3", "F3-P3"]).values.T
    assert np.array_equal(front + back, both)


def test_a_v_amps_data_file_opens_its_header(tmp_path):
    shutil.copy(FAULTS / "bv_lost_marks.eeg", tmp_path)
    header = (FAULTS / "bv_lost_marks.vhdr").read_text(encoding="utf-8")
    (tmp_path / "bv_lost_marks.ahdr").write_text(header, encoding="utf-8")
    assert find_recordings(tmp_path) == [tmp_path / "bv_lost_marks.ahdr"]
    with open_recording(tmp_path / "bv_lost_marks.eeg") as source:
        assert source.format.startswith("BrainVision")
