"""Sound ADCs with awkward inputs, which must not be blamed."""

import numpy as np
import pytest

from monitor.bench.code_checks import Codes, check_clipping, check_missing_codes, check_stuck_bits
from monitor.bench.plan import Limits
from monitor.bench.verdicts import Outcome
from monitor.sources.serial.conversation import Board

TIMES_S = np.arange(2500) / 250


def codes_of(counts, bits):
    return Codes.of(np.rint(counts), Board(model="", labels=("Ch1",), bits=bits))


@pytest.mark.parametrize("shape", ["sine", "square", "noise", "ramp"])
@pytest.mark.parametrize("bits", [10, 24])
def test_no_sound_input_passes_for_a_stuck_bit_or_a_missing_code(shape, bits):
    rng = np.random.default_rng(bits)
    for _ in range(100):
        size = 2 ** rng.uniform(2, bits - 1.1)
        phase = rng.choice([1, 2.5, 7.3, 10, 25]) * TIMES_S + rng.random()
        sine = np.sin(2 * np.pi * phase)
        wave = {
            "sine": sine,
            "square": np.sign(sine),
            "noise": rng.uniform(-1, 1, 2500),
            "ramp": 2 * (phase % 1) - 1,
        }
        offset = rng.uniform(-0.9, 0.9) * (2 ** (bits - 1) - size)
        counts = offset + size * wave[shape] + rng.normal(0, rng.choice([0, 0.3, 3]), 2500)
        codes = codes_of(np.clip(counts, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1), bits)
        assert check_stuck_bits(codes, Limits()).outcome != Outcome.FAIL
        assert check_missing_codes(codes, Limits()).outcome != Outcome.FAIL


def test_a_bit_that_the_input_never_reaches_is_not_tested():
    assert check_stuck_bits(codes_of(200 + 50 * np.sin(TIMES_S), 10), Limits()).outcome == Outcome.NOT_TESTED


def test_a_bit_stuck_at_one_is_named_so():
    counts = np.rint(300 * np.sin(TIMES_S)).astype(int) | 4
    assert check_stuck_bits(codes_of(counts, 10), Limits()).detail == "bit 2 is stuck at 1."


@pytest.mark.parametrize("bits", [12, None])
def test_a_flat_top_inside_the_range_is_clipping(bits):
    sine = 300 * np.sin(2 * np.pi * 1.3 * TIMES_S)
    assert check_clipping(codes_of(sine, bits), Limits()).outcome != Outcome.FAIL
    assert check_clipping(codes_of(np.minimum(sine, 250), bits), Limits()).outcome == Outcome.FAIL
