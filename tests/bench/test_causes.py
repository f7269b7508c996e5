"""Each mistake is named on boards that were written from the protocol's page alone."""

from binascii import crc_hqx
from zlib import crc32

import numpy as np
import pytest

from monitor.bench.faults import BUGS
from scripts.validation import board_bugs
from tests.bench.makers_board import MakersBoard, bench

KINDS = {
    "8 bits, no noise": {"bits": 8, "step": 25, "noise_uv": 0},
    "12 bits": {},
    "16 bits": {"bits": 16, "step": 1},
    "version 2": {"bits": 24, "labels": ("C3", "C4", "O1")},
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def crc(start=0xFFFF, order="little", before=b""):
    return lambda body: crc_hqx(before + body, start).to_bytes(2, order)


def swapped(low, high, step=1):
    def swap(values):
        codes = values // step
        return (codes ^ ((codes >> low ^ codes >> high) & 1) * (1 << low | 1 << high)) * step

    return swap


def dropping(every, samples):
    return lambda rows: rows[np.arange(len(rows)) % every >= samples]


def causes(result):
    return [cause.name for cause in result.causes]


def assert_named(result, *names):
    assert (causes(result), result.passed, result.still_failing) == (list(names), False, ()), result
    assert repr(result).startswith(f"Cause: {result.causes[0].text}")


@every_kind
@pytest.mark.parametrize(
    ("cause", "mistake"),
    [
        ("sample_byte_order", {"sample_order": "big"}),
        ("field_byte_order", {"sample_order": "big", "field_order": ">"}),
        ("field_byte_order", {"sample_order": "big", "field_order": ">", "crc": crc(order="big")}),
        ("crc_byte_order", {"crc": crc(order="big")}),
        ("crc_start", {"crc": crc(0)}),
        ("status_bits", {"status": {"bits": 32}}),
        ("samples_lost", {"firmware": dropping(700, 8)}),
        ("samples_lost", {"firmware": dropping(100, 1)}),
        ("channels_shifted", {"firmware": lambda rows: np.roll(rows, 1)}),
    ],
)
def test_a_mistake_is_named_on_every_kind_of_board(kind, cause, mistake):
    assert_named(bench(MakersBoard(**KINDS[kind] | mistake)), cause)


@pytest.mark.parametrize(
    ("cause", "mistake"),
    [
        ("crc_start", {"crc": crc(0x1D0F)}),
        ("crc_coverage", {"crc": crc(before=b"\xb7\x1e")}),
        ("crc_kind", {"crc": lambda body: crc32(body).to_bytes(4)[:2]}),
        ("header_byte_order", {"field_order": ">"}),
        ("index_step", {"numbered": lambda row: row // 8}),
        ("index_step", KINDS["version 2"] | {"numbered": lambda row: row * 3}),
        ("no_status", {"status": None}),
        ("status_bits", {"status": {"bits": 24, "step": 0}}),
        ("status_range", {"status": {"step": 0}}),
        ("status_range", KINDS["version 2"] | {"status": {"channels": 4}}),
        ("unsigned_samples", {"firmware": lambda rows: rows + 2 * 2048}),
        ("unsigned_samples", {"firmware": lambda rows: rows + 32768}),
        ("unsigned_samples", KINDS["8 bits, no noise"] | {"firmware": lambda rows: rows + 25 * 128}),
        ("unsigned_samples", KINDS["16 bits"] | {"firmware": lambda rows: rows + 32768}),
        ("unsigned_samples", KINDS["version 2"] | {"firmware": lambda rows: rows + 2**23}),
        ("sign_not_extended", {"firmware": lambda rows: rows % (2 * 4096)}),
        ("sign_not_extended", KINDS["version 2"] | {"width": 4, "firmware": lambda rows: rows % 2**24}),
        # 24 bits of an ADS1299, scaled to sixteenths of a microvolt, and then cut off or saturated.
        ("sign_not_extended", KINDS["16 bits"] | {"firmware": lambda rows: rows + 6_000_000 * (rows < 0)}),
        ("sign_not_extended", KINDS["16 bits"] | {"firmware": lambda rows: np.where(rows < 0, 32767, rows)}),
        ("samples_lost", {"firmware": dropping(960, 1)}),
        ("samples_lost", {"firmware": dropping(400, 8), "sine_hz": 7.3}),
    ],
)
def test_each_form_of_a_mistake_is_named(cause, mistake):
    assert_named(bench(MakersBoard(**mistake)), cause)


@pytest.mark.parametrize(
    ("kind", "bits", "step"),
    [
        ("8 bits, no noise", (2, 4), 25),
        ("12 bits", (0, 7), 2),
        ("16 bits", (8, 9), 1),
        ("version 2", (3, 17), 1),
    ],
)
def test_two_swapped_bits_are_named_by_their_numbers(kind, bits, step):
    result = bench(MakersBoard(**KINDS[kind], firmware=swapped(*bits, step)))
    assert_named(result, "bits_swapped")
    assert "bits {} and {},".format(*bits) in result.causes[0].text


def test_a_board_with_three_mistakes_and_no_status_has_them_all_named():
    board = MakersBoard(status=None, crc=crc(0), sample_order="big")
    assert_named(bench(board), "crc_start", "no_status", "sample_byte_order")


@pytest.mark.parametrize(
    ("cause", "mistake"),
    [
        ("sample_byte_order", {"sample_order": "big"}),
        ("unsigned_samples", {"firmware": lambda rows: rows + 4096}),
    ],
)
def test_a_mistake_is_named_with_no_known_input(cause, mistake):
    assert_named(bench(MakersBoard(**mistake), expect=False), cause)


def test_a_cause_that_does_not_explain_all_says_what_is_left():
    result = bench(MakersBoard(crc=crc(0), wiring=lambda inputs: 1.2 * inputs))
    assert result.diagnosis[1] == "With that mended, these still fail: gain error."
    assert "baud" not in repr(result)


def test_a_shift_is_told_from_a_swap_by_two_driven_channels():
    def board(order):
        return MakersBoard(
            bits=24, labels=tuple("ABCDE"), wiring=lambda inputs: (inputs * [1, 0, 1, 0, 0])[:, order]
        )

    assert_named(bench(board([4, 0, 1, 2, 3]), "A", "C"), "channels_shifted")
    assert_named(bench(board([1, 0, 2, 3, 4]), "A", "C"), "channels_swapped")


@pytest.mark.parametrize(
    "fault",
    [
        {"noise_uv": 25},
        {"wiring": lambda inputs: inputs + 150, "bits": 8, "step": 25},
        {"wiring": lambda inputs: 8 * inputs},
        {"firmware": lambda rows: rows & ~16},
        {"firmware": lambda rows: rows & ~2048},
    ],
)
def test_another_fault_is_given_no_cause(fault):
    result = bench(MakersBoard(**fault))
    assert (result.passed, causes(result)) == (False, [])


@pytest.mark.parametrize("bug", BUGS)
def test_the_virtual_board_can_have_each_bug(bug):
    board = list(board_bugs.BOARDS)[BUGS.index(bug) % 2]
    assert board_bugs.is_named_rightly(board, bug, seed=1)


def test_frames_that_are_too_long_are_named():
    result = bench(MakersBoard(bits=24, labels=tuple("ABCDEFGHIJKLMNOPQRST"), per_frame=20))
    assert causes(result) == ["payload_length"]
    assert "up to 67 bytes" in result["link"].detail
