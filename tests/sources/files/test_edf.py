from datetime import datetime

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

from monitor.system.errors import InputError
from tests.sources.files.files import edf_bytes, eeg_uv, onsets, read, signal

EEG = eeg_uv(1000)
PAIR = [signal("C3", EEG[:, 0]), signal("C4", EEG[:, 1])]


@pytest.fixture
def edf(save):
    return lambda signals=PAIR, *rest, **fields: save(edf_bytes(signals, *rest, **fields), "case.edf")


@pytest.mark.parametrize("bdf", [False, True])
def test_samples_come_back_in_microvolts(edf, bdf):
    whole = read(edf(bdf=bdf))
    assert_allclose(whole.values, EEG, atol=1e-9)
    assert (whole.rate_hz, whole.info.start, whole.notes) == (250, datetime(2024, 5, 17, 8, 12, 48), "")


def test_bdf_keeps_all_24_bits(edf):
    counts = np.array([-8388608, 8388607, -1, 0, 65536] * 50)
    wide = signal("Cz", counts / 10, low=-8388608, high=8388607, dlow=-8388608, dhigh=8388607)
    assert_allclose(read(edf([wide], bdf=True), unit="uV").values[:, 0], counts)


@pytest.mark.parametrize(
    ("unit", "per_uv"),
    [
        *((spelling, 1) for spelling in ("uV", "UV", b"\xb5V", "µV", "\u03bcV", b"\x83\xcaV")),
        *(("mV", 1e-3), ("V", 1e-6), ("nV", 1e3)),
    ],
)
def test_every_unit_gives_the_same_microvolts(edf, unit, per_uv):
    assert_allclose(
        read(edf([signal("C3", EEG[:, 0], unit=unit, per_uv=per_uv)])).values, EEG[:, :1], atol=1e-9
    )


@pytest.mark.parametrize(
    ("unit", "per_uv"), [("", 1), ("a.u.", 1), ("mV", 1), ("V", 1), ("uV", 1e-6), ("uV", 1e-3)]
)
def test_a_missing_or_absurd_unit_is_refused_until_the_user_gives_it(edf, unit, per_uv):
    path = edf([signal("C3", EEG[:, 0], unit=unit, per_uv=per_uv)])
    with pytest.raises(InputError, match=r'case\.edf, channel "C3".*--unit'):
        read(path)
    true_unit = {1: "uV", 1e-3: "mV", 1e-6: "V"}[per_uv]
    assert_allclose(read(path, unit=true_unit).values, EEG[:, :1], atol=1e-9)


def test_one_dead_or_huge_lead_is_no_wrong_unit(edf):
    odd = [
        signal("C4", EEG[:, 1], per_uv=1e-4),
        signal("P4", EEG[:, 1], per_uv=1e3),
        signal("O2", np.zeros(1000)),
    ]
    assert read(edf([PAIR[0], *odd])).labels == ["C3", "C4", "P4", "O2"]


def test_the_users_unit_leaves_an_ecg_with_a_unit_of_its_own_alone(edf):
    path = edf([signal("C3", EEG[:, 0], unit=""), signal("ECG", EEG[:, 1], unit="mV", per_uv=1e-3)])
    assert_allclose(read(path, ["C3", "ECG"], unit="uV").values, EEG, atol=1e-9)


def test_an_absurd_unit_from_the_user_is_obeyed_and_pointed_out(edf):
    assert "far too large" in read(edf(), unit="V").notes


def test_a_negative_gain_turns_the_signal_over(edf):
    assert_allclose(read(edf([signal("C3", EEG[:, 0], low=3000, high=-3000)])).values, -EEG[:, :1], atol=1e-9)


@pytest.mark.parametrize("fields", [{"dlow": 0, "dhigh": 0}, {"low": 1, "high": 1}, {"high": "x"}])
def test_a_channel_with_no_scale_is_refused_and_the_others_are_read(edf, fields):
    path = edf([PAIR[0], signal("C4", EEG[:, 1], **fields)])
    assert_allclose(read(path, ["C3"]).values, EEG[:, :1], atol=1e-9)
    with pytest.raises(InputError, match='"C4" no scale'):
        read(path, unit="uV")


@pytest.mark.parametrize("claim", [-1, 0, 3, 99999999, ""])
def test_the_files_size_counts_its_records(edf, claim):
    whole = read(edf(records=claim))
    assert len(whole.values) == 1000
    assert "The 4 that the file holds are read" in whole.notes


@pytest.mark.parametrize("lost_bytes", [1, 500, 999])
def test_a_cut_off_record_is_left_out(save, lost_bytes):
    whole = read(save(edf_bytes(PAIR)[:-lost_bytes], "case.edf"))
    assert_allclose(whole.values, EEG[:750], atol=1e-9)
    assert "cut off" in whole.notes


@pytest.mark.parametrize(
    ("fields", "start"),
    [
        ({"date": "17/05/24", "time": "8:12:48"}, datetime(2024, 5, 17, 8, 12, 48)),
        ({"date": "17.05.85"}, datetime(1985, 5, 17, 8, 12, 48)),
        ({"date": "17.05.yy", "recording": "Startdate 17-MAY-2090 X"}, datetime(2090, 5, 17, 8, 12, 48)),
        ({"date": "01.01.85", "recording": "Startdate X X X X"}, None),
        ({"date": "00.00.00"}, None),
        ({"date": "31.02.20"}, None),
        ({"date": "", "time": "25.61.61"}, None),
    ],
)
def test_an_odd_date_costs_only_the_date(edf, fields, start):
    assert read(edf(**fields)).info.start == start


def test_placeholder_and_duplicate_labels_become_distinct(edf):
    whole = read(edf([signal(label, EEG[:, 0]) for label in ("T8-P8", "-", "T8-P8", "-", "Cz")]))
    assert [each.label for each in whole.info.channels] == [
        "T8-P8",
        "Channel 2",
        "T8-P8 #2",
        "Channel 4",
        "Cz",
    ]
    assert whole.labels == ["T8-P8", "T8-P8 #2", "Cz"]


def test_each_channel_keeps_its_own_rate(edf):
    path = edf([signal("Resp", np.arange(4), 1), *PAIR, signal("Cz", EEG[::2, 0], 125)])
    assert read(path).labels == ["C3", "C4"]
    slow = read(path, ["Cz"])
    assert slow.rate_hz == 125
    assert_allclose(slow.values[:, 0], EEG[::2, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("per_record", "record_s"), [(25, "0.1"), (25, "0,1"), (1, "0.004"), (20_000, 80), (60_000, 240)]
)
def test_records_of_any_size_give_the_same_samples(edf, per_record, record_s):
    values = eeg_uv(60_000)
    whole = read(
        edf(
            [signal("C3", values[:, 0], per_record), signal("C4", values[:, 1], per_record)],
            record_s=record_s,
        )
    )
    assert whole.rate_hz == 250
    assert_allclose(whole.values, values, atol=1e-9)


def test_the_gaps_of_edf_d_stay_gaps_and_marks_keep_their_times(edf):
    lists = onsets(0.25, 1.25, 101.75, 102.75)
    lists[0] += b"+102.25\x152\x14clamp\x14\0"  # a list may lie in any record
    lists[3] += "+50.25\x14Ärztin\x14second\x14\0".encode()
    whole = read(edf(PAIR, lists, variant="EDF+D"))
    assert whole.gaps == [(500, 24875)]
    assert whole.marks == [(50, "Ärztin"), (50, "second"), (102, "clamp")]
    assert whole.info.start == datetime(2024, 5, 17, 8, 12, 48, 250_000)
    assert_allclose(whole.values[-500:], EEG[500:], atol=1e-9)


def test_gaps_in_a_file_that_claims_none_are_kept_with_a_note(edf):
    whole = read(edf(PAIR, onsets(0, 1, 7, 8)))
    assert whole.gaps == [(500, 1250)]
    assert "not marked as discontinuous" in whole.notes


def test_a_continuous_file_needs_no_sound_onsets(edf):
    assert read(edf(PAIR, onsets(0, 0, 0, 0))).gaps == []


@pytest.mark.parametrize(
    ("times_s", "message"),
    [((0, 5, 2, 3), "Record 3.*starts at 2 s"), ((0, 1, 10**9, 10**9 + 1), "limit is 48 h")],
)
def test_impossible_onsets_of_edf_d_are_refused(edf, times_s, message):
    with pytest.raises(InputError, match=message):
        read(edf(PAIR, onsets(*times_s), variant="EDF+D"))


def test_marks_outside_the_samples_and_damaged_ones_are_counted(edf):
    lists = onsets(0, 1, 2, 3)
    lists[1] += b"+9\x14late\x14\0-1\x153\x14early\x14\0junk\0+2\x14caf\xe9\x14\0"
    whole = read(edf(PAIR, lists))
    assert whole.marks == [(0, "early"), (2, "café")]
    assert "outside its samples" in whole.notes
    assert "damaged annotations" in whole.notes


def test_with_another_rate_marks_and_gaps_stay_at_their_samples(edf):
    lists = onsets(0, 1, 4, 5)
    lists[0] += b"+4.5\x14here\x14\0"
    whole = read(edf(PAIR, lists, variant="EDF+D"), rate_hz=500)
    assert (whole.rate_hz, whole.gaps, whole.marks) == (500, [(500, 500)], [(2.25, "here")])


def test_biosemi_triggers_become_marks_without_the_amplifiers_bits(edf):
    codes = np.full(1000, 0x1C0000)
    codes[100:110] += 5
    codes[400:] += 0x10000
    codes[750] += 255
    assert read(edf([*PAIR, signal("Status", codes / 10)], bdf=True)).marks == [(0.4, "5"), (3, "255")]


def test_the_range_is_declared_as_rails_with_its_step(edf):
    channel = read(edf([signal("C3", EEG[:, 0], unit="mV", per_uv=1e-3)])).info.channels[0]
    assert (*channel.limits, channel.step) == pytest.approx((-3000, 3000, 0.1))


@pytest.mark.parametrize(("clip_uv", "limits"), [(100, None), (40, (-40, 40))])
def test_a_range_fitted_to_the_data_is_rails_only_if_the_data_is_clipped(tmp_path, clip_uv, limits):
    values = np.clip(50 * np.sin(2 * np.pi * np.arange(2000) / 20), -clip_uv, clip_uv)
    edfio.Edf([edfio.EdfSignal(values, 200, label="C3", physical_dimension="uV")]).write(tmp_path / "a.edf")
    assert read(tmp_path / "a.edf").info.channels[0].limits == limits


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"count": 9999}, "9,999 channels"),
        ({"count": 2000}, "names 2000 signals, but the file ends"),
        ({"count": "two"}, 'number of signals is "two"'),
        ({"header_bytes": 1024}, "claims 1024 bytes"),
        ({"record_s": 0}, 'duration of a record is "0"'),
        ({"record_s": "nan"}, "duration of a record"),
        ({"variant": "EDF+D"}, "no annotations to place its gaps"),
    ],
)
def test_a_damaged_header_is_refused_with_its_bad_value(edf, fields, message):
    with pytest.raises(InputError, match=message):
        read(edf(**fields))


def test_a_record_larger_than_the_file_is_refused(save):
    content = edf_bytes(PAIR).replace(b"250     250     ", b"99999999" * 2)
    with pytest.raises(InputError, match="no whole record"):
        read(save(content, "case.edf"))


def test_records_that_are_not_where_the_header_says_are_refused(save):
    values = eeg_uv(5000)
    content = edf_bytes([signal("C3", values[:, 0])], onsets(*range(20))).replace(b"250     ", b"230     ", 1)
    with pytest.raises(InputError, match="do not lie where its header says"):
        read(save(content, "case.edf"))


def test_a_tiny_signal_in_an_amplifiers_range_is_a_dead_lead_and_no_wrong_unit(edf):
    assert read(edf([signal("C3", np.arange(1000) % 2 / 10)])).values.max() == pytest.approx(0.1)


def test_millivolts_of_hum_are_no_wrong_unit(edf):
    hummed_uv = EEG[:, 0] + 8000 * np.sin(2 * np.pi * 50.1 * np.arange(len(EEG)) / 250)
    path = edf([signal("C3", hummed_uv / 10, per_uv=10)])
    assert_allclose(read(path).values[:, 0], hummed_uv, atol=0.51)
