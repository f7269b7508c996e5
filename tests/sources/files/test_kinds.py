"""Further tables of the kinds in `faults`, so that no rule fits only one file."""

import gzip
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

from monitor.model.stream import Mark
from monitor.sources.files.text.marks_file import read_marks_file
from monitor.system.errors import InputError
from tests.sources.files.files import edf_bytes, eeg_uv, read, signal, table, xdf_bytes

ROWS = 2560
EEG = eeg_uv(ROWS)
TIME = (np.arange(ROWS) / 256).round(5)
UNIX = 1715933568 + TIME
RANDOM = np.random.default_rng(1)


def clock(time_s, digits=3):
    return [f"10:{int(each // 60):02}:{each % 60:0{digits + 3}.{digits}f}" for each in time_s]


def interleaved(header, eeg_row, other_row, every=5):
    rows = [header]
    for n, (a, b) in enumerate(EEG):
        rows += [eeg_row.format(t=UNIX[n], a=a, b=b, n=len(rows))]
        rows += [other_row.format(t=UNIX[n], x=n % 7 / 10, n=len(rows))] * (n % every == 2)
    return "\n".join(rows)


def on_grid(rate_hz, held=False, empty=""):
    sample = np.arange(10 * rate_hz) * 256 // rate_hz
    is_new = np.diff(sample, prepend=-1) > 0
    columns = (np.where(is_new | held, each[sample].astype(str), empty) for each in EEG.T)
    return table("time,ECG,C3,C4", np.arange(10 * rate_hz) / rate_hz, sample % 9, *columns)


def bursts(size, first, spread_s=0.0002):
    """The stamps of samples that come `size` at a time."""
    row = np.arange(ROWS) + first
    return (row // size + 1) * size / 256 + row % size * spread_s


def with_cell(text, rows, cell):
    return "\n".join(line + cell * (n in rows) for n, line in enumerate(text.splitlines(), -1))


PLAIN = table("time,C3,C4", TIME, *EEG.T)
BARE = table("", *EEG.T)
SCORE = RANDOM.integers(20, 90, 10).repeat(256)
WAVE = (30 * np.sin(np.arange(ROWS) / 4.3)).round(1)
BREATH = (20 + 18 * np.sin(TIME)).round(2)
_IS_EEG = np.isin(np.arange(3300), [0, *RANDOM.choice(np.arange(1, 3300), ROWS - 1, replace=False)])
_LATEST = np.cumsum(_IS_EEG) - 1
HELD = UNIX[_LATEST] + 0.001 * ~_IS_EEG, *EEG[_LATEST].T, np.sin(np.cumsum(~_IS_EEG)).round(3)

SAME = {
    "motion rows": interleaved("time,C3,C4,ax", "{t},{a},{b},", "{t},,,{x}"),
    "rare battery rows": interleaved("time,C3,C4,battery", "{t},{a},{b},NaN", "{t},NaN,NaN,{x}", 999),
    "numbered motion rows": interleaved("index,time,C3,C4,ax", "{n},{t},{a},{b},", "{n},{t},,,{x}", 12),
    "motion rows, no times": interleaved("# fs=256\nC3,C4,gyro", "{a},{b},", ",,{x}"),
    "unnamed motion rows": interleaved("time,A,B,C", "{t},{a},{b},", "{t},,,{x}"),
    "rows that name their sensor": interleaved("time,type,v1,v2", "{t},EEG,{a},{b}", "{t},ACC,{x},0.5"),
    "muse-player": interleaved("", "{t}, /muse/eeg, {a}, {b}", "{t}, /muse/batt, {x}"),
    "grid of 500": on_grid(500),
    "grid of 512": on_grid(512, empty="NaN"),
    "grid of 1000": on_grid(1000),
    "grid of 300": on_grid(300),
    "held on a grid": on_grid(1000, held=True),
    "held twice, rate stated": "# fs = 512\n" + on_grid(512, held=True),
    "a score": table("time,index2,A,B", TIME, SCORE, *EEG.T),
    "a numbered score": table("time,ch1,ch2,ch3", TIME, SCORE, *EEG.T),
    "a fine score": table("", TIME, RANDOM.normal(50, 9, 80).round(2).repeat(32), *EEG.T),
    "a fast pin": table("", TIME, RANDOM.integers(1, 3, ROWS), *EEG.T),
    "a constant": table("", TIME, [3.3] * ROWS, *EEG.T),
    "another wave": table("time,Datex/AGENT,Mon/EEG1,Mon/EEG2", TIME, EEG[:, 0] / 2, *EEG.T),
    "carbon dioxide": table("time,CO2,A,B", TIME, EEG[:, 0] / 2, *EEG.T),
    "a breath beside numbered channels": table("time,Belt,Ch1,Ch2", TIME, BREATH, *EEG.T),
    "a breath with no name": table("", TIME, BREATH, *EEG.T),
    "a breath beside raw values": table("time,Belt,raw a,raw b", TIME, EEG[:, 0] / 2, *EEG.T),
    "another unit": table("time,Ch1 [mmHg],Ch2,Ch3", TIME, EEG[:, 0] / 2, *EEG.T),
    "a band's power": table("time,EEG alpha,EEG 1,EEG 2", TIME, EEG[:, 0] ** 2, *EEG.T),
    "leads of an ECG": table("time,II,V5,A,B", TIME, *EEG.T * 9, *EEG.T),
    "zeros on a grid": on_grid(1024, empty="0"),
    "held for other sensors": table("time,C3,C4,ax", *HELD),
    "bursts with even stamps": table("time,C3,C4", bursts(128, 0, 2e-5).round(6), *EEG.T),
    "seconds and their parts": table("time,ms,C3,C4", clock(TIME // 1), TIME % 1 * 1000, *EEG.T),
    "a counter of all rows": table("index,time,C3,C4", np.arange(ROWS) * 10 // 9, TIME, *EEG.T),
    "an empty buffer": "time,C3,C4\n" + "0,0,0\n" * 3 + table("", UNIX, *EEG.T) + "0,0,0\n",
    "a serial monitor": table(
        "", [f"{a} -> {b}" for a, b in zip(clock(TIME), EEG[:, 0], strict=True)], EEG[:, 1]
    ),
    "printed lists": "# fs=256\n" + table("", np.c_[np.arange(ROWS), EEG].tolist()),
    "names in a line": "# rate: 256\n# channels: ECG, C3, C4\n" + table("", EEG[:, 0] * 9, *EEG.T),
    "names of signals only": "Labels = ECG C3 C4\n" + table("", TIME, EEG[:, 0] * 9, *EEG.T),
    "names in JSON": '# {"fs": 256, "columns": ["EOG", "C3", "C4"]}\n' + table("", EEG[:, 1], *EEG.T),
    **{
        f"bursts of {size} from {first}": table("time,C3,C4", clock(bursts(size, first)), *EEG.T)
        for size, first in ((120, 0), (128, 3), (256, 10), (200, 150), (64, 1), (300, 145))
    },
    "rare rows among zeros": interleaved("time,C3,C4,battery", "{t},{a},{b},0", "{t},0,0,87", 100),
    "zeros, no times": interleaved("# fs=256\nC3,C4,ax", "{a},{b},0", "0,0,-{n}.5"),
    "rows among -9999": interleaved("time,C3,C4,ax", "{t},{a},{b},-9999", "{t},-9999,-9999,-{n}.5"),
    "empty rows of a held sensor": table(
        "time,C3,C4,ax", HELD[0], *np.where(_IS_EEG, HELD[1:3], np.nan), HELD[3]
    ),
    "a condition called raw": table("time,C3,C4,mode", TIME, *EEG.T, np.where(TIME < 9, "raw", "notch")),
    "each lead's contact": table("time,EEG1,EEG1_contact,EEG2", TIME, EEG[:, 0], [1] * ROWS, EEG[:, 1]),
    "a pulse": table("time,Pulse,A,B", TIME, EEG[:, 0] / 2, *EEG.T),
    "a timer that goes round": table("micros,C3,C4", ((TIME * 1e6).round() - 4e6) % 2**32, *EEG.T),
    "AcqKnowledge": "a.acq\n3.90625 msec/sample\n3 channels\nECG100C\nmV\nEEG100C\nmV\nEEG100C\nmV\n"
    + table("sec\tCH1\tCH2\tCH3", TIME, BREATH, *EEG.T / 1000, delimiter="\t"),
    "LabVIEW": "LabVIEW Measurement\t\nY_Unit_Label\tVolts\tVolts\nX_Dimension\tTime\tTime\n"
    + table("X_Value\tVoltage_0\tVoltage_1\tComment", TIME, *EEG.T / 1e6, delimiter="\t"),
    "a stray stamp": table("time,C3,C4", np.where(np.arange(ROWS) == 700, 0, UNIX), *EEG.T),
    "a stray stamp ahead": table("time,C3,C4", TIME + 40 * (np.arange(ROWS) == 700), *EEG.T),
    "a clock set back": table("time,C3,C4", UNIX - 2.5 * (TIME > 6), *EEG.T),
    "a clock set back a little": table("time,C3,C4", UNIX - 0.7 * (TIME > 6), *EEG.T),
    "winter time": table("time,C3,C4", UNIX - 3600 * (TIME > 6), *EEG.T),
    "a row of zeros": "time,C3,C4\n0,0,0\n" + table("", UNIX, *EEG.T),
    **{
        line: f"{line}\n{BARE}"
        for line in (
            "Sample rate ........ 256",
            "SAMPLING_RATE_HZ=256",
            "# Sampling rate in Hz: 256",
            "# sampleRate: 256",
            "# fs = 2.560000e+02",
            "3.90625 msec/sample",
            "# eeg_fs = 256",
            "Sampling interval (ms): 3.90625",
            "SamplingInterval[ms]=3.90625 Bins/uV=1.000",
            "Interval=\t0.00390625 s",
            "Export of bed 3 (256 Hz)\nLow pass 100 Hz",
            "# recorded at 256 samples/s",
            "Frequency: 256 Hz\nNotch frequency: 50 Hz",
            "Accelerometer sample rate: 52\nEEG sample rate: 256",
            "Fréquence d'échantillonnage : 256 Hz",
        )
    },
    "unit after dots": "# fs=256\n# data_unit....: mV\n" + table("", *EEG.T / 1000),
    **{
        line: f"# fs=256\n{line}\nC3,C4\n" + table("", *np.round(EEG.T * 10).astype(int))
        for line in (
            "# Resolution: 0.1 uV/bit",
            "LSB = 0.1 uV",
            "uV per count: 0.1",
            "Bins/uV=10.000",
            "# units: 0.1 uV",
            "Resolution (uV): 0.1",
        )
    },
}


@pytest.mark.parametrize("form", SAME)
def test_the_eeg_is_found_whole_and_alone(save, form):
    whole = read(save(SAME[form]))
    assert (whole.rate_hz, whole.gaps) == (256, [])
    assert_allclose(whole.values, EEG, atol=1e-6)


@pytest.mark.parametrize("width", [4, 8, 32, 40])
@pytest.mark.parametrize("stamped", [True, False])
def test_a_row_of_successive_samples_is_one_channel(save, width, stamped):
    wave = eeg_uv(ROWS)[:, 0] / 4 + 30 * np.sin(np.arange(ROWS) / 4.3).round(1)
    columns = [UNIX[::width]] * stamped + list(wave.reshape(-1, width).T)
    header = ",".join(["time"] * stamped + [f"s{n}" for n in range(width)])
    whole = read(save(table(header, *columns)), rate_hz=None if stamped else 256)
    assert whole.rate_hz == 256
    assert_allclose(whole.values[:, 0], wave)


@pytest.mark.parametrize("names", ["s0,s1", "Fp1[0],Fp1[1],Fp1[2],Fp1[3]"])
def test_a_short_row_of_successive_samples_is_one_channel(save, names):
    whole = read(save(table(names, *WAVE.reshape(-1, len(names.split(","))).T)), rate_hz=256)
    assert_allclose(whole.values, WAVE[:, None])


def test_a_channel_called_h_is_no_time_even_if_it_clips(save):
    assert read(save(table("time,G,H", TIME, EEG[:, 0], WAVE.clip(-9, 9)))).labels == ["G", "H"]


def test_a_test_pulse_in_microvolts_keeps_its_position(save):
    signals = [signal(label, EEG[:, 0], 256) for label in ("ramp", "pulse", "noise")]
    assert read(save(edf_bytes(signals), "a.edf")).labels == ["ramp", "pulse", "noise"]


def test_epochs_far_apart_are_not_taken_for_bursts(save):
    whole = read(save(table("time,C3,C4", TIME + 30 * (TIME // 1), *EEG.T)))
    assert (whole.rate_hz, [length for _, length in whole.gaps]) == (256, [30 * 256] * 9)


def test_clean_eeg_at_a_high_rate_is_kept_beside_inputs_that_hum(save):
    time_s = np.arange(8000) / 4000
    waves = [
        (uv * np.sin(2 * np.pi * hz * time_s)).round(2)
        for hz, uv in ((10, 25), (12, 10), (50, 900), (60, 900))
    ]
    assert_allclose(read(save(table("", time_s, *waves))).values, np.transpose(waves))


@pytest.mark.parametrize("line", ["Stimulation at 130 Hz", "Frequency: 50 Hz"])
def test_another_frequency_is_not_taken_for_the_rate(save, line):
    with pytest.raises(InputError, match="states no sample rate"):
        read(save(f"{line}\n{BARE}"))


def test_a_rate_that_is_only_implied_gets_a_note(save):
    assert "taken to mean a rate of 256 Hz" in read(save(f"Bed 3 (256 Hz)\n{BARE}")).notes


def test_a_second_channel_that_is_left_out_for_its_name_gets_a_note(save):
    assert 'not taken for EEG: "Signal2"' in read(save(table("time,EEG,Signal2", TIME, *EEG.T))).notes


def test_a_reference_on_the_midline_does_not_push_out_a_pair(save):
    signals = [signal(label, EEG[:, 0], 256) for label in ("LH1", "RH1", "Cz")]
    assert read(save(edf_bytes(signals), "a.edf")).labels == ["LH1", "RH1", "Cz"]


def test_channels_that_resemble_each_other_stay_channels(save):
    values = eeg_uv(ROWS, 8) / 20 + 300 * np.sin(TIME * 2 * np.pi * 50)[:, None].round(2)
    assert_allclose(read(save(table("", TIME, *values.T))).values, values)


@pytest.mark.parametrize("lost", [RANDOM.random(ROWS) < 0.2, np.arange(ROWS) % 60 > 47])
def test_lost_samples_are_not_taken_for_a_finer_grid(save, lost):
    whole = read(save(table("time,C3,C4", TIME, *np.where(lost, np.nan, EEG.T))))
    assert whole.rate_hz == 256
    assert np.array_equal(np.isnan(whole.values[:, 0]), lost)


@pytest.mark.parametrize("name", ["C3", "EEG 1", "ch1", "left"])
def test_a_dead_lead_that_is_named_stays_a_lead(save, name):
    assert read(save(table(f"time,{name},ch2", TIME, [0.0] * ROWS, EEG[:, 0]))).labels == [name, "ch2"]


@pytest.mark.parametrize("rate_hz", [None, 256])
@pytest.mark.parametrize(
    "text",
    [
        table("time,C3,C4", clock(np.arange(ROWS) / 2), *EEG.T),
        table("timestamp,A,B", 1715933568 + np.arange(ROWS) / 10, *EEG.T),
        table("timestamp,A,B", 1715933568 + np.arange(ROWS) * 5, *EEG.T),
        table("time_s,C3,C4", np.arange(ROWS) * 2, *EEG.T),
        table("time,EEG,ECG", UNIX, np.where(np.arange(ROWS) % 64, np.nan, EEG[:, 0]), EEG[:, 1]),
    ],
    ids=range(5),
)
def test_no_rate_makes_eeg_of_a_few_rows_a_second(save, text, rate_hz):
    with pytest.raises(InputError, match="By its own times"):
        read(save(text), rate_hz=rate_hz)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n".join(line.partition(",")[2] for line in on_grid(1000).splitlines()), "mixes rates"),
        (table("C3,C4", *EEG.repeat(8, axis=0).T), "mixes rates"),
        (
            table("time,who,value", TIME.repeat(2), ["EEG 1", "EEG 2"] * ROWS, EEG.ravel()),
            "row for each channel",
        ),
        (table("time,channel_id,value", TIME.repeat(2), [1, 2] * ROWS, EEG.ravel()), "row for each channel"),
        (PLAIN + table("", TIME, *EEG.T), "two recordings, split it"),
        (table("time,C3,C4", UNIX.reshape(5, -1)[[0, 1, 3, 2, 4]].ravel(), *EEG.T), "Sort the rows"),
        (table("time,C3,C4", TIME, *np.round(EEG.T * 450).astype(int)), r"raw counts.*--scale, or --unit\.$"),
        (PLAIN.replace(f"\n{TIME[9]},{EEG[9, 0]}", f"\n{TIME[9]},3,5"), "Line 11 .* 4 cells"),
        (table("channel,value", ["a"] * ROWS + ["b"] * ROWS, EEG.T.ravel()), "row for each channel"),
        (interleaved("", "E,{t},{a},{b}", "A,{t},90,{x}"), "mixes the rows of several sensors"),
        (
            table("", *np.repeat(WAVE.reshape(-1, 8), 2, axis=1).T * np.tile([[1], [-2]], (8, 1))),
            "of 2 channels",
        ),
        (table("time,C3,C4", np.arange(ROWS) % 256 * 3.90625, *EEG.T), "goes backward at line 258"),
        (table("time,C3,C4", 81255 + TIME + 40 * (TIME >= 5), *EEG.T), "from 59 to 100 seconds"),
        (table("Frequency (Hz),C3,C4", TIME, *abs(EEG.T)), "a spectrum"),
        (table("delta,theta", *abs(EEG.T)), "no EEG"),
        (
            table(
                "",
                [f"{a},{b}" for a, b in zip(UNIX[::8], WAVE[::8], strict=True)],
                *WAVE.reshape(-1, 8).T[1:],
                delimiter=" ",
            ),
            "in two ways",
        ),
    ],
    ids=range(16),
)
def test_a_refusal_gives_no_advice_that_misleads(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(text), rate_hz=256)


@pytest.mark.parametrize(
    ("text", "mark"),
    [
        (with_cell(PLAIN, [2048], ",clamp on"), "clamp on"),
        (with_cell(PLAIN, [2048], ",7"), "7"),
        (with_cell(with_cell(PLAIN, range(1500, 2048), ",0"), range(2048, ROWS), ",7"), "7"),
        (with_cell(with_cell(PLAIN, range(700, 2048), ",0"), range(2048, ROWS), ",7"), "7"),
        (table("time,C3,C4,Bemerkung", TIME, *EEG.T, np.where(TIME == 8, "Klemme", "")), "Klemme"),
        (table("time,C3,C4,Taste", TIME, *EEG.T, 7 * (TIME == 8)), "7"),
        (table("time,C3,C4,info", TIME, *EEG.T, np.where(TIME == 8, "S1", "")), "S1"),
    ],
    ids=range(7),
)
def test_marks_that_no_header_announces_are_kept(save, text, mark):
    whole = read(save(text))
    assert whole.marks == [(8, mark)]
    assert_allclose(whole.values, EEG)


@pytest.mark.parametrize("seed", range(8))
def test_a_gap_among_jittering_times_leaves_the_rate_as_it_is(save, seed):
    times = UNIX + 2 * (TIME >= 4) + np.random.default_rng(seed).uniform(0, 0.004, ROWS)
    whole = read(save(table("time,C3,C4", times, *EEG.T)))
    assert (whole.rate_hz, whole.gaps) == (256, [(1024, 512)])


def test_times_that_may_be_minutes_need_the_rate(save):
    path = save(table("time,C3,C4", np.arange(ROWS) / 256 / 60, *EEG.T))
    with pytest.raises(InputError, match="seconds, minutes"):
        read(path)
    assert read(path, rate_hz=256).notes.count("times") == 0


def test_of_an_edf_files_signals_only_the_best_named_are_eeg(save):
    signals = [signal(label, EEG[:, 0], 256) for label in ("Belt", "II", "Fp1")]
    assert read(save(edf_bytes(signals), "a.edf")).labels == ["Fp1"]


def test_a_bdf_file_with_the_version_of_edf_is_known_by_its_size(save):
    whole = read(save(edf_bytes([signal("C3", EEG[:, 0], 256)], bdf=True, version="0"), "a.bdf"))
    assert_allclose(whole.values, EEG[:, :1], atol=1e-9)


def test_samples_of_24_bits_in_a_file_called_edf_are_known_by_their_range(save):
    wide = signal("C3", EEG[:, 0], 256, low=-800000, high=800000, dlow=-8000000, dhigh=8000000)
    assert_allclose(
        read(save(edf_bytes([wide], bdf=True, version="0"), "a.edf")).values, EEG[:, :1], atol=1e-6
    )


def test_two_edf_files_in_one_are_refused_with_the_place_to_split(save):
    one = edf_bytes([signal("C3", EEG[:, 0], 256)])
    with pytest.raises(InputError, match=f"Split it after its first {len(one):,} bytes"):
        read(save(one + one, "a.edf"))


def test_a_spoilt_first_mark_is_no_header(save):
    notes = []
    assert read_marks_file(save("start,error\nb,2.5\n", "a.txt"), notes) == [Mark(2.5, "b")]
    assert "Line 1" in notes[0]


def test_a_regular_stream_of_codes_gives_marks(save):
    eeg = {"name": "E", "type": "EEG", "rate": 256, "times": TIME, "values": EEG}
    codes = eeg | {"name": "M", "type": "Markers", "values": 7.0 * (TIME[:, None] == 8)}
    assert read(save(xdf_bytes(eeg, codes), "a.xdf")).marks == [(pytest.approx(8, abs=1e-4), "7")]


def test_channels_that_follow_each_other_in_a_cut_file_are_not_mixed(save):
    pytest.importorskip("mne")
    for part in (Path(__file__).parent / "faults").glob("bv_half_copied.*"):
        save(part.read_bytes().replace(b"MULTIPLEXED", b"VECTORIZED"), part.name)
    with pytest.raises(InputError, match=r"cut short.*one channel after another"):
        read(save("", "a.txt").with_name("bv_half_copied.vhdr"))


def test_a_stated_start_is_used(save):
    assert str(read(save("Start time: 2024-05-17 08:12:48\n" + PLAIN)).info.start) == "2024-05-17 08:12:48"


@pytest.fixture
def wav(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.int16(EEG * 10), 256)
    return tmp_path / "a.wav"


@pytest.mark.parametrize("first", ["start,", "start,NaN", "clamp on,#DIV/0!", "clamp on,soon", "clamp on"])
def test_a_first_mark_without_a_time_gets_a_note(wav, save, first):
    save(f"{first}\nblink,3.25\nclamp off,6.5\n", "a.txt")
    assert "Line 1 of a.txt" in read(wav, scale_uv=0.1).notes


@pytest.mark.parametrize(
    "text",
    [
        "name,time (ms)\na,1500\nb,3250\n",
        "a;0:01,5\nb;0:03,25\n",
        "Time\tLabel\n00:00:01.5\ta\n00:00:03.25\tb",
    ],
)
def test_marks_may_have_other_units_of_time(wav, save, text):
    save(text, "a.txt")
    whole = read(wav, scale_uv=0.1)
    assert (whole.marks, whole.notes) == ([(1.5, "a"), (3.25, "b")], "")


@pytest.mark.parametrize(
    "text",
    [
        "1.5\t2\ta\n3.25\t3.25\tb\n",
        "onset,duration,label\n1.5,0.5,a\n3.25,,b\n",
        "No.;Label;Start;End\n1;a;1,5;2\n2;b;3,25;3,25\n",
    ],
)
def test_a_mark_may_have_an_end_or_a_length(save, text):
    assert read_marks_file(save(text, "a.txt"), []) == [Mark(1.5, "a", 0.5), Mark(3.25, "b")]


@pytest.mark.parametrize("line", ['b,"1,234.5"', "b;1.234,5", "b;1\u00a0234,5"])
def test_a_marks_time_may_group_its_thousands(save, line):
    assert read_marks_file(save(f"a,1.5\n{line}\nTotal,1236\n", "a.txt"), []) == [
        Mark(1.5, "a"),
        Mark(1234.5, "b"),
    ]


def test_a_comment_among_the_rows_is_told(save):
    assert "the first at line 514" in read(save(PLAIN.replace("\n2.0,", "\n# clamp on\n2.0,"))).notes


def test_times_of_no_unit_that_fit_no_given_rate_are_refused(save):
    with pytest.raises(InputError, match="rate of 2 Hz"):
        read(save(table("time,C3,C4", np.arange(ROWS) / 2, *EEG.T)), rate_hz=256)


def test_a_wav_file_that_is_cut_short_says_so(wav, save):
    assert "cut short" in read(save(wav.read_bytes()[:5044], "b.wav"), scale_uv=0.1).notes


@pytest.mark.parametrize("fields", [{"version": "1"}, {"version": ""}, {"version": "BIOSEMI", "bdf": True}])
def test_edf_is_known_by_its_layout_whatever_its_version(save, fields):
    whole = read(save(edf_bytes([signal("C3", EEG[:, 0], 256)], **fields), "a.edf"))
    assert_allclose(whole.values, EEG[:, :1], atol=1e-9)
    assert "for its version" in whole.notes


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("a.trc", b"* MICROMED  Brain-Quick file *\0\0\0", "Micromed"),
        ("a.nwb", b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
        ("a.acq", bytes(range(256)), "Biopac"),
        ("a.spa", b"S_HDR3|\nTime|DB13U01\n", "needs its raw EEG"),
        ("a.dat", bytes(range(256)), "need their header"),
        ("a.vital", gzip.compress(b"other things"), r"does not start as \.vital"),
    ],
    ids=range(6),
)
def test_a_format_that_is_not_read_is_named(save, name, content, what):
    with pytest.raises(InputError, match=what):
        read(save(content, name))
