"""The exports of BIS and SedLine monitors, and a Cyton's SD card."""

import struct
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from monitor.model.stream import Mark
from monitor.sources.files import bis, cyton_card, find_recordings, is_folder_of_cases, open_recording
from monitor.system.errors import InputError
from tests.sources.files.files import cyton_card_bytes, edf_bytes, eeg_uv, read, signal

COUNTS = np.round(eeg_uv(1280, 4) * 20).astype("<i2")
SPA = (
    "S_HDR3   |Ch 1    |        |Ch 12   |        |\r\n"
    "Time               |SR12    |DB13U01 |SR12    |DB13U01 |\r\n"
    "05/06/2024 08:12:47|0.0|90.0|0.0|91.0|\r\n"
    "05/06/2024 08:12:50|0.0|40.0|2.5|41.5|\r\n"
    "05/06/2024 08:12:51|0.0|40.0|-327.7|-3276.8|\r\n"
    "05/06/2024 08:12:52|0.0|40.0|3.0|43.0|\r\n"
)


@pytest.fixture
def export(tmp_path, save):
    (tmp_path / "M-1" / "DH05060812").mkdir(parents=True)
    save(SPA, "M-1/DH05060812/L05060812.spa")
    save("05/06/2024 08:12:48\r\n", "M-1/DH05060812/L05060812.t_a")
    return save(COUNTS[:, :2].tobytes(), "M-1/DH05060812/L05060812.r2a")


def test_a_bis_export_opens_by_any_of_its_files_or_folders(export):
    for path in (export, export.with_suffix(".spa"), export.parent, export.parent.parent):
        whole = read(path)
        assert not is_folder_of_cases(path)
        assert_allclose(whole.values, COUNTS[:, :2] * 1675.42688 / 32767)
        assert (whole.info.start, whole.notes) == (datetime(2024, 5, 6, 8, 12, 48), "")
        assert whole.series == {("BIS/BIS", ""): [(2, 41.5), (4, 43)], ("BIS/SR", "%"): [(2, 2.5), (4, 3)]}


@pytest.mark.parametrize(("channels", "uv"), [(2, COUNTS[:, :2] / 16 - 8), (7, COUNTS[:, :2] * 0.0511315)])
def test_its_header_counts_if_it_fits(export, channels, uv):
    export.with_suffix(".h_a").write_bytes(struct.pack("<178xh6xi512xf60xf99x", channels, 128, 1 / 16, -8))
    assert_allclose(read(export).values, uv, rtol=1e-5)
    assert ("does not fit" in read(export).notes) == (channels == 7)


def test_a_study_of_one_export_is_still_a_folder_of_cases(export, tmp_path):
    assert is_folder_of_cases(tmp_path)
    export.unlink()
    assert find_recordings(tmp_path) == [export.with_suffix(".spa")]  # so that it is reported


def test_a_bilateral_export_has_four_channels_of_no_stated_side(save):
    whole = read(save(COUNTS.tobytes() + b"x", "L1.r4a"))
    assert whole.values.shape == (1280, 4)
    assert "cut off" in whole.notes
    assert "on which side" in whole.notes


def test_a_file_beyond_its_limit_is_refused(export, save, monkeypatch):
    monkeypatch.setattr(bis, "MAX_BYTES", 1000)
    monkeypatch.setattr(cyton_card, "MAX_BYTES", 1000)
    for path in (export, save(cyton_card_bytes(CARD), "OBCI_01.TXT")):
        with pytest.raises(InputError, match="larger than the limit"):
            read(path, rate_hz=250)


def sine_uv(at_s, seconds, rate_hz, size_uv=30):
    return size_uv * np.sin(2 * np.pi * 11.3 * (at_s + np.arange(seconds * rate_hz) / rate_hz))


@pytest.fixture
def sedline(tmp_path, save):
    def write(name, at_s, values, rate_hz=178, **fields):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        labels = ("EEG L1(Fp1)", "EEG R1(Fp2)", "EEG L2(F7)", "EEG R2(F8)")
        time = f"{8 + at_s // 3600:02}.{at_s // 60 % 60:02}.{at_s % 60:02}"
        return save(edf_bytes([signal(each, values, rate_hz, **fields) for each in labels], time=time), name)

    return write


def test_sedlines_files_are_joined_through_changes_of_rate_and_scale(sedline):
    sedline("case/c.edf", 0, sine_uv(0, 10, 178))
    sedline("case/a.edf", 10, sine_uv(10, 10, 89), 89)
    folder = sedline("case/b.edf", 25, sine_uv(25, 10, 178) * 10, low=-300, high=300).parent
    whole = read(folder)
    assert (whole.rate_hz, whole.gaps) == (178, [(20 * 178, 5 * 178)])
    is_inner = np.abs(np.arange(35 * 178) / 178 - np.array([[10], [20], [22], [24]])).min(axis=0) > 0.2
    is_inner &= np.isfinite(whole.values[:, 0])
    assert_allclose(whole.values[is_inner, 0], sine_uv(0, 35, 178)[is_inner], atol=0.15)
    assert "joined from 3" in whole.notes
    assert "clipped" not in whole.notes
    assert "adjoins" in read(folder / "a.edf").notes


def test_clipping_and_coarse_steps_are_named(sedline):
    clipped = sedline("case/a.edf", 0, sine_uv(0, 10, 178, 90).clip(-50, 50))
    coarse = sedline("case/b.edf", 10, np.round(sine_uv(0, 10, 89) / 4) * 4, 89, low=-3001)
    assert "clipped at 50 µV in 10 of its seconds" in read(clipped).notes
    assert "coarse steps of up to 4 µV for 10 s" in read(coarse).notes
    assert "clipped" not in read(coarse).notes
    railed = {"low": -50, "high": 50, "dlow": -500, "dhigh": 500}
    sedline("case/c.edf", 20, sine_uv(0, 5, 178, 90).clip(-50, 50), **railed)
    with open_recording(clipped.parent) as joined:
        assert joined.marks == [Mark(20, "BAD_clipped", 5)]


def test_a_folder_of_cases_may_hold_exports(export, sedline, tmp_path):
    values = sine_uv(0, 2, 178)
    case = [sedline(f"one/{at_s}.edf", at_s, values) for at_s in (0, 60)]
    apart = [sedline(f"two/{at_s}.edf", at_s, values) for at_s in (0, 20_000)]
    assert find_recordings(tmp_path) == [export, case[0].parent, *apart]
    assert [is_folder_of_cases(each) for each in (tmp_path, case[0].parent, apart[0].parent)] == [
        True,
        False,
        True,
    ]


CARD = np.round(eeg_uv(600, 8) * 40).astype(int).tolist()


def test_a_cytons_card_gives_its_pauses_and_lost_lines(save, monkeypatch):
    monkeypatch.setattr(cyton_card, "_READ_BYTES", 1000)
    content = b"%START AT\n00001000\n" + cyton_card_bytes(CARD[:100]) + cyton_card_bytes(CARD[100:300], 103)
    content += b"%STOP AT\n00002000\n%START AT\n000023E8\n" + cyton_card_bytes(CARD[300:])
    content += b"\n%Total time mS:\n00005F53\n" + cyton_card_bytes(CARD[:9]) + b"\xff" * 5000
    whole = read(save(content, "OBCI_0A.TXT"), rate_hz=250)
    assert whole.gaps == [(100, 3), (303, 250)]
    assert_allclose(whole.values[np.isfinite(whole.values[:, 0])], np.multiply(CARD, 0.02235174), rtol=1e-6)


def test_text_under_the_ending_of_a_bis_export_is_no_eeg(save):
    with pytest.raises(InputError, match="holds text"):
        read(save("Time,EEG1,EEG2\n" + "1,2,3\n" * 999, "L1.r2a"))


def test_sedline_files_that_overlap_get_a_note(sedline):
    sedline("case/a.edf", 0, sine_uv(0, 10, 178))
    assert "b.edf starts 3 s before" in read(sedline("case/b.edf", 7, sine_uv(7, 10, 178)).parent).notes
