"""Whatever happens to a valid file, it gives a result or a clear refusal, in little memory."""

import io
import struct
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.model.settings import SourceOptions
from monitor.sources.files import tapes
from monitor.sources.files.text import lines
from monitor.system.errors import InputError
from tests.sources.files.files import (
    count_samples,
    edf_bytes,
    eeg_uv,
    onsets,
    signal,
    table,
    vital_bytes,
    xdf_bytes,
)

EEG = eeg_uv(100)
TIMES = np.arange(100) / 100
PAIR = [signal("C3", EEG[:, 0], 25), signal("C4", EEG[:, 1], 25)]
LISTS = [*onsets(0, 0.25, 3), b"+3.25\x14\x14\0+3.3\x150.1\x14mark\x14\0"]
VITAL_TRACKS = [("EEG1_WAV", 1, "i2", "uV", 128, 1), ("BIS", 2, "f4", "", 0, 1), ("EVENT", 5, "f4", "", 0, 1)]


def wav_bytes():
    file = io.BytesIO()
    soundfile.write(file, (EEG * 10).astype(np.int16), 1000, format="WAV")
    return file.getvalue()


VALID = {
    "a.edf": edf_bytes(PAIR, LISTS, record_s=0.25, variant="EDF+D"),
    "a.bdf": edf_bytes([*PAIR, signal("Status", TIMES > 0.5, 25)], bdf=True, record_s=0.25),
    "a.csv": table(
        "# Sample rate: 100\nindex,time,C3,C4 (uV),marker", range(100), TIMES, *EEG.T, TIMES // 0.7
    ).encode(),
    "b.csv": table("", (f"2024-05-17 08:12:{s:05.2f}" for s in TIMES), *EEG.T, delimiter=";").encode(
        "utf-16"
    ),
    "a.xdf": xdf_bytes(
        {"name": "A", "type": "EEG", "rate": 100, "times": TIMES[:30], "values": EEG[:30]},
        {"name": "M", "type": "Markers", "rate": 0, "times": [0.1], "values": [["a"]]},
    ),
    "a.wav": wav_bytes(),
    "a.vital": vital_bytes(VITAL_TRACKS, [(0, 1.7e9, EEG[:50, 0]), (1, 1.7e9, 40), (2, 1.7e9, "a")], bytes),
}
PIECES = [
    b"",
    b"0",
    b"-1",
    b"99999999",
    b"1e308",
    b"nan",
    b"inf",
    b" ",
    b"\0",
    b"\n",
    b",",
    b'"',
    b"\x14",
    b"\xff",
]
HARMS = st.tuples(
    st.integers(0, 400) | st.integers(0, 5000),
    st.sampled_from(["replace", "replace", "insert", "cut"]),
    st.sampled_from(PIECES) | st.binary(max_size=8),
)


def harmed(content, harms):
    for place, kind, piece in harms:
        place %= len(content) + 1
        rest = {"replace": content[place + len(piece) :], "insert": content[place:], "cut": b""}[kind]
        content = content[:place] + piece + rest
    return content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.mark.parametrize("name", VALID)
def test_the_files_are_valid_before_the_damage(save, name):
    assert count_samples(save(VALID[name], name)) >= 30


@pytest.mark.parametrize("name", VALID)
@settings(max_examples=120)
@given(harms=st.lists(HARMS, min_size=1, max_size=4), rate_hz=st.sampled_from([None, None, 250.0]))
def test_a_damaged_file_gives_a_result_or_a_refusal_that_names_it(folder, name, harms, rate_hz):
    (folder / name).write_bytes(harmed(VALID[name], harms))
    refusal = name
    try:
        count_samples(folder / name, SourceOptions(rate_hz=rate_hz))
    except InputError as error:
        refusal = str(error)
    assert name in refusal


def peak_bytes(path):
    tracemalloc.start()
    try:
        count_samples(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shape", ["records of a second", "one record", "BDF"])
def test_memory_does_not_grow_with_an_edf(save, shape):
    def peak(seconds):
        per_record = seconds * 500 if shape == "one record" else 500
        signals = [signal("C3", np.tile(EEG[:, 0], 5 * seconds), per_record)]
        return peak_bytes(save(edf_bytes(signals, bdf=shape == "BDF", record_s=per_record // 500), "a.edf"))

    peak(10)  # the first reading imports
    assert peak(4000) < peak(400) * 1.2


def test_memory_does_not_grow_with_a_text(save, monkeypatch):
    monkeypatch.setattr(lines, "CHUNK_CHARACTERS", 50_000)
    monkeypatch.setattr(tapes, "MEMORY_BYTES", 1000)

    def peak(repeats):
        return peak_bytes(save("# fs = 250\nC3,C4\n" + table("", *EEG.T) * repeats))

    peak(1)
    assert peak(5000) < peak(500) * 1.2


@pytest.mark.parametrize("name", ["a.vital", "a.xdf"])
def test_memory_does_not_grow_with_a_file_that_is_read_from_its_start(save, name):
    def peak(samples):
        values = np.resize(EEG[:, :1], (samples, 1))
        if name == "a.vital":  # packed, so one record holds the whole wave
            return peak_bytes(save(vital_bytes(VITAL_TRACKS, [(0, 1.7e9, values)], bytes), name))
        rows = np.zeros(samples, "u1,<f8,<f8")
        rows["f0"], rows["f1"], rows["f2"] = 8, np.arange(samples) / 100, values[:, 0]
        content = xdf_bytes({"name": "A", "type": "EEG", "rate": 100, "times": [-0.01], "values": [[0.0]]})
        chunks = (
            struct.pack("<BIHIBI", 4, 17_011, 3, 1, 4, 1000) + each.tobytes()
            for each in rows.reshape(-1, 1000)
        )
        return peak_bytes(save(content + b"".join(chunks), name))

    peak(1000)
    assert peak(1_200_000) < peak(600_000) * 1.2


def test_a_header_that_claims_more_than_the_file_holds_costs_no_memory(save):
    peak_bytes(save(VALID["a.edf"], "a.edf"))
    assert peak_bytes(save(edf_bytes(PAIR, record_s=0.25, records=99_999_999), "a.edf")) < 200_000
