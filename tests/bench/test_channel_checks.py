"""Identity, polarity, skew, offset and crosstalk."""

import numpy as np
import pytest

from monitor.bench.hil import Outcome
from monitor.model.settings import SourceOptions
from scripts.validation import board_bugs
from tests.bench.makers_board import MakersBoard, bench
from tests.bench.rigs import patient
from tests.bench.test_hil import bench as bench_virtual
from tests.bench.test_hil import failed

PASS, FAIL, NOT_TESTED = Outcome.PASS, Outcome.FAIL, Outcome.NOT_TESTED
NAMES = ("channel_identity", "polarity", "skew", "offset", "crosstalk")
COARSE = {"bits": 8, "step": 25}


def outcomes(result):
    return [result[name].outcome for name in NAMES]


def late(samples):
    return lambda rows: np.column_stack([rows[:, 0], np.roll(rows[:, 1], samples)])


@pytest.mark.parametrize("kind", [{}, {"noise_uv": 0}, COARSE, COARSE | {"noise_uv": 0, "sine_hz": 1.3}])
def test_one_shared_sine_passes_a_sound_board_and_says_what_it_cannot_show(kind):
    result = bench(MakersBoard(**kind))
    assert (result.passed, outcomes(result)) == (True, [NOT_TESTED, PASS, PASS, PASS, NOT_TESTED]), result
    assert "ground the others" in result["channel_identity"].detail
    assert "ground the others" in result["crosstalk"].detail


@pytest.mark.parametrize("kind", [{}, COARSE | {"noise_uv": 0}])
def test_one_driven_channel_shows_the_rest(kind):
    result = bench(MakersBoard(**kind, wiring=lambda inputs: inputs * [1, 0]), "left")
    assert (result.passed, outcomes(result)) == (True, [PASS, NOT_TESTED, NOT_TESTED, PASS, PASS]), result
    assert "two or more inputs" in result["skew"].detail


def test_two_driven_channels_of_many_show_all():
    board = MakersBoard(bits=24, labels=("C3", "C4", "Cz"), wiring=lambda inputs: inputs * [1, 0, 1])
    assert outcomes(bench(board, "C3", 3)) == [PASS] * 5


@pytest.mark.parametrize(
    ("check", "value", "mistake"),
    [
        ("channel_identity", None, {"firmware": lambda rows: rows[:, [0, 0]]}),
        ("channel_identity", None, COARSE | {"firmware": lambda rows: rows[:, [1, 1]]}),
        ("polarity", None, {"wiring": lambda inputs: inputs * [1, -1]}),
        ("skew", 8, {"firmware": late(8)}),
        ("skew", -8, {"firmware": late(-8)}),
        ("skew", 8, {"firmware": late(8), "bits": 24, "labels": ("C3", "C4")}),  # a third of a cycle
        ("offset", 150, {"wiring": lambda inputs: np.add(inputs, [0, 150])}),
    ],
)
def test_a_mistake_fails_its_own_check_and_no_other(check, value, mistake):
    result = bench(MakersBoard(**mistake))
    assert (failed(result), result.causes) == ({check}, ())
    assert result[check].value == (value and pytest.approx(value, rel=0.01))


def test_a_copy_that_no_noise_betrays_is_no_pass_and_fails_once_one_channel_is_driven():
    copy = {"noise_uv": 0, "firmware": lambda rows: rows[:, [0, 0]]}
    assert "as a copy is" in bench(MakersBoard(**copy))["channel_identity"].detail
    assert failed(bench(MakersBoard(**copy), "Left")) == {"channel_identity"}


def test_a_copy_fails_on_a_patient_too():
    assert failed(bench_virtual("glassbox", signal=patient(), bug="copied")) == {"channel_identity"}


@pytest.mark.parametrize("noise_uv", [0, 0.5])
def test_a_sine_on_the_wrong_channel_is_called_a_swap(noise_uv):
    result = bench(MakersBoard(noise_uv=noise_uv, wiring=lambda inputs: inputs * [0, 1]), "Left")
    assert result["channel_identity"].detail == "A swap: the sine that is connected to Left comes on Right."
    assert ([cause.name for cause in result.causes], result.still_failing) == (["channels_swapped"], ())


@pytest.mark.parametrize(("share_pct", "outcome"), [(0.5, PASS), (5, FAIL)])
def test_crosstalk_is_measured_truly(share_pct, outcome):
    check = bench(MakersBoard(wiring=lambda inputs: inputs * [1, share_pct / 100]), "Left")["crosstalk"]
    assert (check.outcome, check.value) == (outcome, pytest.approx(share_pct, abs=0.1))


def test_an_adc_that_takes_its_channels_in_turn_passes():
    def in_turn(inputs):
        return 50 * np.sin(2 * np.pi * 10 * (np.arange(len(inputs))[:, None] + np.arange(8) / 8) / 250)

    assert bench(MakersBoard(bits=24, labels=tuple("ABCDEFGH"), wiring=in_turn))["skew"].outcome == PASS


def test_with_bits_the_codes_of_a_text_board_are_checked(monkeypatch):
    options = SourceOptions(protocol="text", rate_hz=250, scale_uv=0.5)
    monkeypatch.setitem(board_bugs.BOARDS, "analogRead", (options, None, 10, 2))
    sound, loud = board_bugs.run("analogRead", 0), board_bugs.run("analogRead", 0, gain_error_pct=600)
    assert {sound[name].outcome for name in ("clipping", "effective_bits", "offset", "stuck_bits")} == {PASS}
    assert loud["clipping"].outcome == FAIL
    assert "--bits" in bench_virtual("text")["clipping"].detail
