import re

import pytest

from tests.sources.files.files import edf_bytes, eeg_uv, onsets, signal

EEG = eeg_uv(1000)


@pytest.fixture
def case(tmp_path):
    lists = onsets(0, 1, 12, 13)
    lists[0] += b"+0.5\x14[bold]<b>=1+1\x1b[2J\x14\0" + b"+1\x14tick\x14\0" * 30
    signals = [
        signal("C4", EEG[:, 0], unit="mV", per_uv=1e-3),
        signal("C3", EEG[:, 1]),
        signal("Cz", EEG[:, 1], unit=""),
    ]
    (tmp_path / "a.edf").write_bytes(
        edf_bytes([*signals, signal("Temp", range(4), 1, "degC")], lists, variant="EDF+D")
    )
    return tmp_path / "a.edf"


def test_info_shows_what_a_file_holds(glassbox, case):
    result = glassbox("info", case)
    assert (result.returncode, result.stderr) == (0, "")
    shown = re.sub(" +", " ", result.stdout)
    for fact in (
        *(
            "Format: EDF+D",
            "Start: 2024-05-17 08:12:48",
            "Length: 14 s (0:00:14)",
            "Gaps: 1, 10 s in all",
            "Marks: 31",
        ),
        *("Monitored: LEFT C3, RIGHT C4", "1 C4 EEG 250 uV (file: mV) -3000 to 3000", "Temp other 1 degC"),
        *(
            "3 Cz EEG 250 none (needs --unit or --scale)",
            "2 10 not recorded",
            "0.5 [bold]<b>=1+1 [2J",
            "11 more",
        ),
    ):
        assert fact in shown
    assert glassbox("info", case, "--all").stdout.count("tick") == 30


def test_info_tries_the_users_choice(glassbox, case):
    assert "Monitored: RIGHT Cz" in glassbox("info", case, "--right", "3", "--unit", "uV").stdout
    refused = glassbox("info", case, "--left", "C5")
    assert refused.returncode == 2
    assert 'no channel "C5"' in refused.stderr


def test_info_on_a_file_that_cannot_be_monitored_says_what_it_needs(glassbox, tmp_path):
    (tmp_path / "a.edf").write_bytes(edf_bytes([signal("EEG", EEG[:, 0], unit="mV")]))
    result = glassbox("info", tmp_path / "a.edf")
    assert result.returncode == 0
    assert "would fit --unit uV" in result.stdout
    assert "EEG (sides unconfirmed)" in glassbox("info", tmp_path / "a.edf", "--unit", "uV").stdout
