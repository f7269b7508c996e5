"""Every way of saving one table gives that table, or a message with the cause and the line."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from monitor.montage.labels import side
from monitor.sources.files.text import lines
from monitor.system.errors import InputError
from tests.sources.files.files import eeg_uv, read, table

ROWS = 300
EEG = eeg_uv(ROWS) + np.array([0, 1500])
TIME = [f"{row / 250:.3f}" for row in range(ROWS)]
MARKS = [7 if row == 100 else 0 for row in range(ROWS)]
CLEAN = table("time,C3,C4,marker", TIME, *EEG.T, MARKS)
HEADER, BODY = CLEAN.split("\n", 1)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def with_line(number, line, text=CLEAN):
    rows = text.split("\n")
    rows[number - 1] = line
    return "\n".join(rows)


SAME = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "bars": CLEAN.replace(",", " | "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "thousands": re.sub(r",1(\d{3}\.\d)", r',"1,\1"', CLEAN),
    "German thousands": re.sub(r";1(\d{3},\d)", r";1.\1", GERMAN),
    "exponents": re.sub(r"-?\d+\.\d+", lambda number: f"{float(number[0]):.6E}", CLEAN),
    "true minus": CLEAN.replace("-", "−"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": ("Müller's export\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "zeros after a crash": CLEAN + "\0" * 300,
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "titles": "Ward 3, bed 12,,\nExported,2024-05-17,,\n,,,\n\n" + CLEAN,
    "Excel's hint": "sep=;\n" + GERMAN,
    "comments": f"# a study\n{HEADER}\n% of 2024\n" + BODY.replace("\n0.400", "\n// half way\n0.400"),
    "header in a comment": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n0.400", "\n\n,,,\n  \n0.400") + ",,,\n\n",
    "header again": CLEAN.replace("\n0.400", f"\n{HEADER}\n0.400"),
    "footer": CLEAN + "\nTotal,12.5,13.5,7\nEnd of recording\n",
    "cut-off row": CLEAN + "1.200,3",
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "row of units": f"{HEADER}\ns,uV,uV,\n{BODY}",
    "units in the names": CLEAN.replace("time,C3,C4", "Time (s),C3 [µV],C4_uV"),
    "units in spaced names": CLEAN.replace("time,C3,C4", "Time (s),C3 (uV),C4 (uV)").replace(",", " "),
    "index of pandas": table(",time,C3,C4,marker", range(ROWS), TIME, *EEG.T, MARKS),
    "index of R": table(
        '"time","C3","C4","marker"', (f'"{n + 1}"' for n in range(ROWS)), TIME, *EEG.T, MARKS
    ),
    "index with no name": table("time C3 C4 marker", range(ROWS), TIME, *EEG.T, MARKS, delimiter="  "),
    "LabChart": CLEAN.replace(HEADER, "ChannelTitle=,C3,C4,marker\nUnitName=,uV,uV,\nTopValue=,1.5,1.5,1.5"),
    "PhysioNet": table(
        "'Elapsed time','C3','C4','marker'\n'm:ss','uV','uV',''", (f"'0:0{t}'" for t in TIME), *EEG.T, MARKS
    ),
    "lines of settings": "Inputs,1,2,3\nReference,A1,A2,Cz\n"
    + CLEAN.replace(HEADER, f"{HEADER}\nRange,2.5 mV,2.5 mV,x"),
    "time last": table("marker,C3,C4,time", MARKS, *EEG.T, TIME),
    "no header": BODY,
    "numbers for a header": "0,1,2,3\n" + BODY,
    "marks as floats": CLEAN.replace(",0\n", ",0.0\n").replace(",7\n", ",7.0\n"),
    "empty for no mark": CLEAN.replace(",0\n", ",\n"),
    "no cell for no mark": CLEAN.replace(",0\n", "\n"),
    "a held mark": table(HEADER, TIME, *EEG.T, [7 * (100 <= row < 130) for row in range(ROWS)]),
    "a row without its time": CLEAN.replace("\n0.200,", "\n,"),
    "other columns": table(
        "subject,Sample Index,time,AccX,C3,ECG,C4,site,marker",
        *([3] * ROWS, np.arange(ROWS) % 256, TIME, EEG[:, 0] / 50, EEG[:, 0], EEG[:, 0], EEG[:, 1]),
        *(["ward"] * ROWS, MARKS),
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_reads_the_same_however_it_was_saved(save, form):
    whole = read(save(SAME[form]))
    assert_allclose(whole.values, EEG)
    assert (whole.rate_hz, whole.gaps, whole.marks) == (250, [], [(0.4, "7")])
    is_named = form not in ("no header", "numbers for a header")
    assert [side(label) for label in whole.labels] == (["L", "R"] if is_named else ["", ""])


@pytest.mark.parametrize("form", ["clean", "UTF-16", "CRLF", "comments", "footer", "a held mark", "quoted"])
def test_the_cut_into_chunks_changes_nothing(save, monkeypatch, form):
    monkeypatch.setattr(lines, "CHUNK_CHARACTERS", 333)
    whole = read(save(SAME[form]))
    assert_allclose(whole.values, EEG)
    assert whole.marks == [(0.4, "7")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_line(52, "0.200,abc,1.0,0"), r'Line 52 of case\.csv has "abc" in column "C3"'),
        (with_line(2, "0.000,abc,1.0,0"), 'Line 2 .* "abc"'),
        (with_line(2, "zero,1.5,1.0,0"), 'Line 2 .* "zero"'),
        (with_line(52, "0.200,1.5,0"), "Line 52 .* has 3 cells where the table has 4"),
        (with_line(52, "0.200,1,5,1.0,0"), "Line 52 .* has 5 cells"),
        (with_line(52, "0,200;1.5;1,0;0", GERMAN), 'Line 52 .* "1.5".* decimal mark'),
        ("# note\n\n" + with_line(52, "Paused here"), "Line 54 "),
        (CLEAN.replace(".", ","), "header on line 1 has 4 names, but the rows have 7 cells"),
        (re.sub(r"-([\d.]+)", r"(\1)", CLEAN), r'Line \d+ .* "\(.*column "C3"'),
        (CLEAN + BODY, "time goes backward at line 302"),
        (table(HEADER, TIME[::-1], *EEG.T, MARKS), "time goes backward at line 3"),
        (
            table("time,channel,value", np.repeat(TIME, 2), ["C3", "C4"] * ROWS, EEG.ravel()),
            "a row for each channel",
        ),
        (table("", *eeg_uv(3000)), "one row for each sample"),
        ("# fs = 250\n" + table("", *EEG), "300 columns and only 2 rows"),
        (table("C3,C4", *EEG.T), "no sample rate.*--rate"),
        (table("time,AccX,ECG", TIME, *EEG.T), "no EEG channel"),
        (table("time,marker", TIME, MARKS), "no EEG column"),
        (table("time_s,C3", range(ROWS), EEG[:, 0]), "rate of 1 Hz"),
        (HEADER + "\n", "no table of samples"),
        ("Dear reader,\nthere are 2 ways to go on, or 3.\nBest wishes\nand so on\n", "no table of samples"),
        (CLEAN + "1" * 200_000 + "\n" + BODY, "Line 302 .* longer than the limit"),
        (CLEAN + "900000.000,1.0,1.0,0\n900000.004,1.0,1.0,0\n", "limit is 48 h"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_a_bad_table_is_refused_with_its_cause(save, text, message):
    with pytest.raises(InputError, match=message):
        read(save(text))


@pytest.mark.parametrize("cell", ["", " ", "NaN", "n/a", "#N/A", '""', "-"])
def test_an_empty_cell_is_a_gap_in_its_own_channel(save, cell):
    whole = read(save(with_line(52, f"0.200,{cell},1.0,0")))
    assert np.argwhere(np.isnan(whole.values)).tolist() == [[50, 0]]
    assert "without a value" in whole.notes


def test_without_times_a_row_of_empty_cells_is_a_gap_and_a_blank_line_is_not(save):
    text = with_line(52, ",\n", table("C3,C4", *EEG.T))
    values = read(save(text), rate_hz=250).values
    assert (len(values), np.flatnonzero(np.isnan(values[:, 0])).tolist()) == (ROWS, [50])


def test_a_channel_that_starts_empty_keeps_its_side(save):
    values = eeg_uv(3000)
    left = [""] * 2000 + list(values[2000:, 0])
    whole = read(save(table("C4,C3", values[:, 1], left)), rate_hz=250)
    assert whole.labels == ["C4", "C3"]
    assert_allclose(whole.values[2000:, 1], values[2000:, 0])


@pytest.mark.parametrize(
    ("title", "label"),
    [("", "Channel 1"), ("[C3-A1]", "C3-A1"), ("Left hand movement of subject 4", "Channel 1")],
)
@pytest.mark.parametrize("mark", ".,")
def test_one_value_a_line(save, title, label, mark):
    whole = read(
        save(table(title, [f"{value:9.2f}".replace(".", mark) for value in EEG[:, 0] / 4])), rate_hz=100
    )
    assert whole.labels == [label]
    assert_allclose(whole.values[:, 0], EEG[:, 0] / 4, atol=0.0051)


def test_two_columns_of_counts_are_not_taken_for_decimal_commas(save):
    counts = np.round(eeg_uv(ROWS) + 512).astype(int)
    whole = read(save(table("", *counts.T)), rate_hz=250)
    assert_allclose(whole.values, counts)
    assert "If they are counts, give --scale" in whole.notes


def test_a_comma_that_may_be_either_is_refused(save):
    with pytest.raises(InputError, match="one number with a decimal comma, or two numbers"):
        read(save(table("", np.round(EEG[:, 1]).astype(int), np.arange(ROWS) % 7)), rate_hz=250)


def test_a_mark_that_may_group_thousands_is_refused(save):
    values = [f"{value:,.0f}".replace(",", ".") for value in EEG[:, 0] + 1000]
    with pytest.raises(InputError, match="may be decimal or may group thousands"):
        read(save(table("C3;C4", values, values, delimiter=";")), rate_hz=250)


@pytest.mark.parametrize(
    "title", ["# Sample rate: 500 Hz", "Sampling Frequency (Hz),500", "% fs=500.0", "Sampling rate: 0,5 kHz"]
)
def test_a_title_line_may_state_the_rate(save, title):
    whole = read(save(f"{title}\n" + table("C3,C4", *EEG.T)))
    assert (whole.rate_hz, whole.labels) == (500, ["C3", "C4"])


@pytest.mark.parametrize(
    ("header", "per_uv"),
    [("C3 (mV),C4 (mV)", 1e-3), ("C3_V,C4_V", 1e-6), ("C3,C4\nnV,nV", 1e3), ("# Unit: mV\nC3,C4", 1e-3)],
)
def test_a_stated_unit_is_used_and_nothing_is_assumed(save, header, per_uv):
    whole = read(save(table(header, *(EEG.T * per_uv))), rate_hz=250)
    assert_allclose(whole.values, EEG)
    assert whole.notes == ""


def test_with_no_unit_microvolts_are_assumed_and_that_is_said(save):
    assert "µV is assumed" in read(save(CLEAN)).notes


@pytest.mark.parametrize(("per_uv", "unit"), [(1e-3, "mV"), (1e-6, "V"), (1e3, "nV")])
def test_with_no_unit_values_that_cannot_be_microvolts_are_refused(save, per_uv, unit):
    path = save(table("time,C3,C4", TIME, *(EEG.T * per_uv)))
    with pytest.raises(InputError, match=f'"C3" has no unit.*would fit --unit {unit}'):
        read(path)
    assert_allclose(read(path, unit=unit).values, EEG)


def test_without_a_header_counters_times_axes_and_marks_are_not_eeg(save):
    axes = np.random.default_rng(0).normal([0.04, 0.42, 0.9], 0.02, (ROWS, 3)).round(3)
    unix_ms = 1715933568000 + 4 * np.arange(ROWS)
    whole = read(save(table("", np.arange(ROWS) % 256, *EEG.T, *axes.T, MARKS, unix_ms)))
    assert_allclose(whole.values, EEG)
    assert (whole.rate_hz, whole.marks) == (250, [(0.4, "7")])


def test_mind_monitors_rows_of_marks_are_no_samples(save):
    header = (
        "TimeStamp,Delta_TP9,RAW_TP9,RAW_TP10,AUX_RIGHT,Accelerometer_X,HeadBandOn,HSI_TP9,Battery,Elements"
    )
    rows = [
        f"2024-05-17 08:12:{48 + n / 256:06.3f},0.5,{a},{b},{a},0.1,1,1.0,85" for n, (a, b) in enumerate(EEG)
    ]
    rows.insert(128, "2024-05-17 08:12:48.500,,,,,,,,,/muse/elements/blink")
    whole = read(save("\n".join([header, *rows])))
    assert_allclose(whole.values, EEG)
    assert (whole.rate_hz, whole.marks, whole.notes) == (256, [(0.5, "/muse/elements/blink")], "")


def test_a_daisys_counter_goes_by_twos_and_shows_a_lost_packet(save):
    kept = np.delete(np.arange(ROWS), [200, 201, 202])
    preamble = "%OpenBCI Raw EEG Data\n%Sample Rate = 125.0 Hz\n%First Column = SampleIndex"
    whole = read(save(table(preamble, kept * 2 % 256, *eeg_uv(len(kept), 16).T, *np.zeros((3, len(kept))))))
    assert (whole.rate_hz, len(whole.labels), whole.gaps) == (125, 16, [(200, 3)])


def test_a_signal_with_a_times_name_is_no_time(save):
    assert_allclose(read(save(table("t,s", TIME, EEG[:, 0]))).values, EEG[:, :1])


def test_a_coarse_signal_without_a_name_is_not_taken_for_marks(save):
    counts = np.round(128 + 8 * np.sin(np.arange(4000)[:, None] / [160, 150]))
    assert_allclose(read(save(table("", *counts.T)), rate_hz=10_000).values, counts)


def test_one_garbled_count_is_no_gap(save):
    counts = np.arange(ROWS) % 256
    counts[[50, 150]] = 200, 3
    assert read(save(table("index,C3", counts, EEG[:, 0])), rate_hz=250).gaps == []


def test_three_axes_named_x_y_z_are_not_eeg_even_without_gravity(save):
    axes = np.random.default_rng(0).normal(0, 0.5, (3, ROWS))
    whole = read(save(table("time,X,Y,Z,A,B", TIME, *axes, *EEG.T), "a.csv"))
    assert [channel.label for channel in whole.info.channels if channel.is_eeg] == ["A", "B"]


def test_a_few_rows_without_a_time_are_no_gap(save):
    times = ["" if 100 <= row < 110 else time for row, time in enumerate(TIME)]
    assert_allclose(read(save(table("time,C3,C4", times, *EEG.T), "a.csv")).values, EEG, atol=1e-3)


def test_blank_lines_among_one_value_a_line_are_told(save):
    text = table("C3", EEG[:, 0])
    assert "passed over" not in read(save(text + "\n\n", "a.txt"), rate_hz=250).notes
    assert "the first at line 51" in read(save(with_line(51, "", text), "b.txt"), rate_hz=250).notes


@pytest.mark.parametrize("mains_hz", [49.8, 50, 60.2])
def test_millivolts_of_hum_are_no_wrong_unit_and_hide_none(save, mains_hz):
    hum = np.sin(2 * np.pi * mains_hz * np.arange(ROWS) / 250)[:, np.newaxis]
    hummed = EEG + 8000 * hum
    assert_allclose(read(save(table("time,C3,C4", TIME, *hummed.T), "a.csv")).values, hummed, atol=1e-3)
    with pytest.raises(InputError, match="far too large"):
        read(save(table("time,C3 (mV),C4 (mV)", TIME, *(EEG + 200 * hum).T), "b.csv"))
