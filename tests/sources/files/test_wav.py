import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import wavfile

from monitor.system.errors import InputError
from tests.sources.files.files import eeg_uv, read

COUNTS = np.round(eeg_uv(4000) * 10).astype(np.int16)
MARKS = [(0.5, "0"), (1.25, "1"), (3.0, "1")]


@pytest.fixture
def wav(tmp_path):
    wavfile.write(tmp_path / "case.wav", 1000, COUNTS)
    return tmp_path / "case.wav"


def test_counts_need_a_scale_only_where_microvolts_matter(wav):
    with pytest.raises(InputError, match=r'case\.wav, channel "Channel 1" holds raw counts.*--scale'):
        read(wav)
    assert_allclose(read(wav, need_microvolts=False).values, COUNTS)
    whole = read(wav, scale_uv=0.1)
    assert_allclose(whole.values, COUNTS / 10)
    assert (*whole.info.channels[0].limits, whole.info.channels[0].step) == pytest.approx(
        (-3276.8, 3276.7, 0.1)
    )


@pytest.mark.parametrize("stored", [COUNTS.astype(np.int32) * 1000, COUNTS.astype(np.float32) / 512])
def test_other_sample_types_keep_their_values(tmp_path, stored):
    wavfile.write(tmp_path / "a.wav", 1000, stored)
    assert_allclose(read(tmp_path / "a.wav", scale_uv=1).values, stored)


def test_a_cut_off_file_gives_what_it_holds(wav, save):
    assert_allclose(read(save(wav.read_bytes()[:-4002], "cut.wav"), scale_uv=1).values, COUNTS[:2999])


@pytest.mark.parametrize(
    "text",
    [
        "# Marker IDs can be arbitrary strings.\r\n# Marker ID,\tTime (in "
        "s)\r\n0,\t0.5000\r\n1,\t1.2500\r\n1,\t3.0000",
        "Marker;Time\n0;0,5\n1;1,25\n;\n1;3\n".encode("utf-16"),
        "0,\t0,5\n1,\t1,25\n1,\t3,0\n",
        '"0","0.5"\n"1","1.25"\n"1","3"\n',
        "0.0 0.5\n1.0 1.25\n1.0 3.0\n",
        "time,id\n0.5,0\n1.25,1\n3.0,1\n",
        "0,\t0.5,checked\n1,\t1.25,checked\n1,\t3.0,checked\n",
        "0.500000\t0.500000\t0\n1.250000\t2.000000\t1\n3.000000\t3.000000\t1\n",
    ],
)
@pytest.mark.parametrize("name", ["case.txt", "case-events.txt"])
def test_the_marks_beside_it_are_read_however_they_were_saved(wav, save, text, name):
    save(text, name)
    assert read(wav, scale_uv=1).marks == MARKS


def test_a_marks_name_is_any_text(wav, save):
    save("look left, slowly,\t0.5\n=1+1,\t1.5\n", "case.txt")
    assert read(wav, scale_uv=1).marks == [(0.5, "look left, slowly"), (1.5, "=1+1")]


@pytest.mark.parametrize(
    ("text", "message"),
    [("a,\t0.5\nb,\tsoon\nc,\t1.5\n", r"Line 2 of case\.txt"), ("1,\t\n" * 9 + "1,2\n" * 9, "times")],
)
def test_a_bad_marks_file_is_refused(wav, save, text, message):
    save(text, "case.txt")
    with pytest.raises(InputError, match=message):
        read(wav, scale_uv=1)


def test_a_remark_beside_it_is_no_marks_file(wav, save):
    save("Recorded on the kitchen table.\n", "case.txt")
    assert "holds no marks" in read(wav, scale_uv=1).notes


def test_with_another_rate_marks_stay_at_their_samples(wav, save):
    save("a,\t1.5\n", "case.txt")
    assert read(wav, scale_uv=1, rate_hz=2000).marks == [(0.75, "a")]


def test_a_header_that_was_never_finished_loses_no_sample(wav, save):
    content = wav.read_bytes()
    whole = read(save(content[:4] + bytes(4) + content[8:40] + bytes(4) + content[44:], "a.wav"), scale_uv=1)
    assert_allclose(whole.values, COUNTS)
    assert "counts no samples" in whole.notes


@pytest.mark.parametrize(("stored_hz", "read_hz"), [(44_100, 14_700), (48_000, 16_000), (96_000, 19_200)])
def test_a_sound_cards_rate_is_read_with_its_times_and_sizes(tmp_path, save, stored_hz, read_hz):
    def counts(rate_hz, hz):
        return 1000 * np.sin(2 * np.pi * hz * np.arange(2 * rate_hz) / rate_hz)

    would_fold = counts(stored_hz, read_hz + 10)
    wavfile.write(tmp_path / "a.wav", stored_hz, np.int16(counts(stored_hz, 7) + would_fold))
    save("a,\t1.5\n", "a.txt")
    whole = read(tmp_path / "a.wav", scale_uv=1)
    assert (whole.info.channels[0].rate_hz, whole.marks) == (read_hz, [(1.5, "a")])
    assert_allclose(whole.values[:, 0], counts(read_hz, 7), atol=4)


def test_a_rate_beyond_any_sound_cards_is_refused(tmp_path):
    wavfile.write(tmp_path / "a.wav", 1_000_000, COUNTS)
    with pytest.raises(InputError, match="If it is right, resample"):
        read(tmp_path / "a.wav", scale_uv=1)
