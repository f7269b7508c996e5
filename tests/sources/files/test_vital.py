import gzip
import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

from monitor.sources.files import limits
from monitor.system.errors import InputError
from tests.sources.files.files import eeg_uv, read, vital_bytes

START = 1715933568.0
EEG = eeg_uv(20 * 128)
COUNTS = np.round(EEG * 10)
TRACKS = [("EEG1_WAV", 1, "i2", "uV", 128, 0.1), ("BIS", 2, "f4", "", 0, 1), ("EVENT", 5, "f4", "", 0, 1)]
RECORDS = [(0, START + n, each) for n, each in enumerate(COUNTS[:, 0].reshape(-1, 128))]


@pytest.mark.filterwarnings("ignore::ResourceWarning")  # vitaldb leaves its files open
@pytest.mark.parametrize("packed", [True, False])
@pytest.mark.parametrize("as_counts", [True, False])
def test_a_file_written_by_vitaldb_equals_its_reading(tmp_path, packed, as_counts):
    vitaldb = pytest.importorskip("vitaldb")
    written, names = vitaldb.VitalFile(), ["BIS/EEG1_WAV", "BIS/EEG2_WAV"]
    written.dtstart, written.dtend = START, START + 20
    written.add_track(
        "Primus/CO2", [{"dt": START, "val": np.float32(EEG[:1250, 0])}], srate=62.5, unit="mmHg"
    )
    for column, name in enumerate(names):
        values = np.int16(COUNTS[:, column]) if as_counts else np.float32(EEG[:, column])
        spans = [(0, 512), (515, 1024), (1536, 2560 - 128 * column)]
        records = [{"dt": START + first / 128, "val": values[first:stop]} for first, stop in spans]
        written.add_track(name, records, srate=128, unit="uV")
        if as_counts:
            written.trks[name].fmt, written.trks[name].gain, written.trks[name].recs = 5, 0.1, records
    written.add_track("BIS/BIS", [{"dt": START + n, "val": 40.0 + n} for n in (3, 1, 9)])
    written.add_track("EVENT", [{"dt": START + 2.5, "val": "절개"}])
    written.trks["EVENT"].type = 5
    written.to_vital(str(tmp_path / "a.vital"), packed=packed)

    theirs = vitaldb.VitalFile(str(tmp_path / "a.vital")).to_numpy(names, 1 / 128)
    theirs[theirs < -3276] = np.nan  # it scales the code of a missing count as if it were a value
    whole = read(tmp_path / "a.vital")
    assert (whole.labels, whole.gaps, whole.marks) == (names, [(512, 3), (1024, 512)], [(2.5, "절개")])
    assert_allclose(whole.values, theirs, atol=1e-4)
    assert whole.series["BIS/BIS", ""] == [(1, 41), (3, 43), (9, 49)]
    assert (whole.info.start.timestamp(), whole.notes) == (START, "")


def test_records_whose_times_jitter_make_no_gap(save):
    late_s = np.random.default_rng(0).uniform(0, 0.05, 20)
    records = [(0, at_s + late, values) for (_, at_s, values), late in zip(RECORDS, late_s, strict=True)]
    whole = read(save(vital_bytes(TRACKS, records), "a.vital"))
    assert_allclose(whole.values, EEG[:, :1])
    assert whole.info.start.isoformat().startswith("2024-05-17T17:12:48")


@pytest.mark.parametrize("records", [RECORDS, [(0, START, COUNTS[:, 0])]], ids=["growing", "packed"])
def test_a_file_that_is_cut_short_opens_as_far_as_it_goes(save, records):
    content = vital_bytes(TRACKS, records)
    whole = read(save(content[: len(content) * 3 // 4], "a.vital"))
    assert 1600 < len(whole.values) < 2000
    assert_allclose(whole.values, EEG[: len(whole.values), :1])
    assert "cut off" in whole.notes


def test_a_wrong_checksum_is_told(save):
    records = [(0, START, np.random.default_rng(0).integers(-500, 500, 30_000))]
    assert "is damaged" in read(save(vital_bytes(TRACKS, records)[:-8] + bytes(8), "a.vital")).notes


def test_it_may_be_unpacked_or_in_several_members(save):
    plain = vital_bytes(TRACKS, RECORDS, bytes)
    for content in (plain, gzip.compress(plain[:999]) + gzip.compress(plain[999:])):
        assert_allclose(read(save(content, "a")).values, EEG[:, :1])


@pytest.mark.parametrize("filler", [bytes(5), b"\x63" + bytes(4)], ids=["one packet", "empty packets"])
def test_a_bomb_is_refused_before_it_is_unpacked(save, monkeypatch, filler):
    monkeypatch.setattr(limits, "UNPACKED_ALLOWANCE_BYTES", 1 << 22)
    packer = zlib.compressobj(wbits=31)
    head = vital_bytes(TRACKS, RECORDS, bytes) + struct.pack("<BI", 99, 2**32 - 1) * (not any(filler))
    content = packer.compress(head) + packer.flush(zlib.Z_FULL_FLUSH)
    content += (packer.compress(filler * 200_000) + packer.flush(zlib.Z_FULL_FLUSH)) * 2000
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(save(content, "a.vital"))


@pytest.mark.parametrize(
    ("records", "cause"),
    [([(1, START, 40)], "no waves, only: BIS/BIS"), ([*RECORDS, (0, START + 1e6, [1, 2])], "limit is 48 h")],
)
def test_what_cannot_be_read_is_refused(save, records, cause):
    with pytest.raises(InputError, match=cause):
        read(save(vital_bytes(TRACKS, records), "a.vital"))


def test_a_bis_monitor_is_known_under_any_name(save):
    renamed = vital_bytes(TRACKS, [*RECORDS, (1, START, 40)], bytes).replace(
        b"BIS\4\0\0\0COM", b"OR3\4\0\0\0COM"
    )
    whole = read(save(renamed, "a.vital"))
    assert (whole.labels, list(whole.series)) == (["BIS/EEG1_WAV"], [("OR3/BIS", "")])
