import gzip
import os

import numpy as np
import pytest

from monitor.sources.files import find_recordings
from monitor.system.errors import InputError
from tests.sources.files.files import edf_bytes, eeg_uv, read, signal, table

EEG = eeg_uv(500)
EDF = edf_bytes([signal("C3", EEG[:, 0])])
TABLE = table("time,C3", np.arange(500) / 250, EEG[:, 0])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", b"", "is empty"),
        ("a.edf", EDF[:100], "ends after 100 bytes"),
        ("a.edf", EDF[:512], "no whole record"),
        ("a.edf", b"<html>Not found</html>", "does not start as EDF files do"),
        ("a.wav", b"RIFF\0\0\0\0WAVEjunk", "damaged WAV"),
        ("a.xdf", b"XDF:junk", "no stream of samples"),
        ("a.edf.gz", gzip.compress(EDF), "compressed. Unpack"),
        ("a.xlsx", b"PK\x03\x04....", "save the sheet as CSV"),
        ("a.edf", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.bin", np.random.default_rng(0).bytes(5000), "not a recording"),
        ("a.csv", b"\0" * 5000, "not a recording"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_recording_gets_one_message_and_status_2(glassbox, save, tmp_path, name, content, message):
    result = glassbox("analyze", save(content, name), "--out", tmp_path / "out")
    assert result.returncode == 2
    [line] = result.stderr.splitlines()
    assert name in line
    assert message in line


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"no file .*gone\.edf"):
        read(tmp_path / "gone.edf")
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_a_pipe_is_refused_and_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "a.csv")
    with pytest.raises(InputError, match="a device or a pipe"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("content", "name"), [(EDF, "a.dat"), (EDF, "a"), (EDF, "a.csv"), (TABLE, "a.eeg")], ids=range(4)
)
def test_the_content_decides_the_format(save, content, name):
    assert np.allclose(read(save(content, name)).values, EEG[:, :1])


def test_a_table_that_starts_as_edf_does_is_a_table(save):
    text = "".join(f"{row:<8}{value}\n" for row, value in enumerate(EEG[:, 0]))
    assert np.allclose(read(save(text, "a.txt"), rate_hz=250).values, EEG[:, :1])


def test_a_folders_recordings_are_told_from_what_goes_with_them(tmp_path):
    recordings = {
        "a.edf": EDF,
        "a.csv": TABLE,
        "a_8_channels.csv": TABLE,
        "bad.edf": "?",
        "bad2.csv": "?",
        "b.vhdr": "?",
        "c.wav": "?",
        "x/D.BDF": EDF,
    }
    others = {
        "a-bis.csv": "time_s,bis\n0,98\n5,97\n10,97\n",
        "c.txt": "# Marker ID,\tTime (in s)\n1,\t2.0\n",
        "b.eeg": "?",
        "b.vmrk": "?",
        "README.txt": "?",
        "x/sub-01_channels.tsv": "?",
        "._a.edf": "?",
        ".git/a.edf": EDF,
        "plot.png": "?",
        "old/trends.csv": TABLE,
        "old/waves.csv": TABLE,
    }
    for name, content in (recordings | others).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert {path.relative_to(tmp_path).as_posix() for path in find_recordings(tmp_path)} == set(recordings)


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege there")
def test_linked_folders_are_followed_but_not_in_circles(tmp_path, save):
    save(EDF, "a.edf")
    (tmp_path / "study").mkdir()
    (tmp_path / "study/raw").symlink_to(tmp_path)
    assert find_recordings(tmp_path / "study") == [tmp_path / "study/raw/a.edf"]


@pytest.mark.parametrize("rate_hz", [1e-300, 1e300])
def test_a_rate_beyond_the_limits_is_refused(save, rate_hz):
    with pytest.raises(InputError, match="--rate cannot be"):
        read(save(EDF, "a.edf"), rate_hz=rate_hz)
