"""Frames written out by hand from each maker's description."""

import math

import numpy as np
import pytest

from firmware_sim.protocols import chords, cyton, p2, spikerbox, text
from firmware_sim.protocols.decoding import Message
from tests.firmware_sim.protocols.formats import decode, rows

EVENT = bytes.fromhex("ffff010180ff") + b"EVNT:2;" + bytes.fromhex("ffff010181ff")


def cyton_frame(counter, data, footer=0xC0):
    return bytes([0xA0, counter]) + bytes.fromhex(data).ljust(24, b"\0") + b"abcdef" + bytes([footer])


def test_cyton_counts_are_signed_and_high_byte_first():
    data = cyton_frame(255, "7fffff 800000 ffffff 010203") + cyton_frame(0, "a0a0a0", 0xC6)
    assert rows(decode(cyton.CytonDecoder(), data)) == [
        (8388607, -8388608, -1, 66051, 0, 0, 0, 0),
        (-6250336, 0, 0, 0, 0, 0, 0, 0),
    ]
    assert pytest.approx(0.0223517, abs=1e-7) == cyton.UV_PER_COUNT


def test_daisy_pairs_an_even_frame_as_channels_9_to_16_with_the_next_odd_one():
    data = b"".join(cyton_frame(counter, f"{counter:06x}") for counter in (1, 2, 3, 4, 6, 7, 8, 9))
    got = rows(decode(cyton.DaisyDecoder(), data))
    assert [row and (row[0], row[8]) for row in got] == [(3, 2), None, (7, 6), (9, 8)]


def test_daisy_losses_with_no_whole_sample_between_them_add_up_to_more_than_a_lap():
    data = b"".join(cyton_frame(number % 256, "") for number in (0, 1, 201, 202, 402, 403, 404, 405))
    assert [block.missing for block in decode(cyton.DaisyDecoder(), data)] == [0, 402 // 2 - 1, 0]


def test_p2_refuses_a_frame_with_more_than_ten_bits():
    frames = [
        f"a55a02{counter:02x} {first} 0000 0200 0001 0002 0003 0f"
        for counter, first in enumerate(["03ff"] * 2 + ["0400", "0100"])
    ]
    got = rows(decode(p2.P2Decoder(), bytes.fromhex("".join(frames) + "a55a0204")))
    assert got == [(1023, 0, 512, 1, 2, 3)] * 2 + [None, (256, 0, 512, 1, 2, 3)]


def test_chords_frames_tell_their_number_of_channels():
    data = bytes.fromhex("".join(f"c77c{counter:02x} 0fff 0800 0001 01" for counter in range(8)))
    assert chords.count_channels(data) == 3
    assert rows(decode(chords.ChordsDecoder(3, 12), data)) == [(4095, 2048, 1)] * 8


@pytest.mark.parametrize(
    ("answer", "model"),
    [(b"UNO-R4\r\n", (6, 500, 14)), (b"NANO-CLONE\r\n", (8, 250, 10)), (b"MEGA-2560-R3\r\n", (16, 250, 10))],
)
def test_a_chords_board_is_known_by_its_name(answer, model):
    assert chords.MODELS[chords.find_model(answer)] == model


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize("place", range(13))
def test_a_spikerbox_message_may_come_between_any_two_bytes(place, step):
    data = bytes.fromhex("877f 0400  ff7f 0000  8001 7f7f")
    found = decode(spikerbox.SpikerBoxDecoder(2), data[:place] + EVENT + data[place:], step)
    assert rows(found) == [(1023, 512), (16383, 0), (1, 16383)]
    assert Message("EVNT:2;") in found


@pytest.mark.parametrize("place", range(len(EVENT)))
def test_a_spikerbox_message_that_lost_a_byte_gives_no_sample_and_hides_few(place):
    data = bytes.fromhex("8400") * 5 + EVENT[:place] + EVENT[place + 1 :] + bytes.fromhex("8401") * 20
    got = [row for row in rows(decode(spikerbox.SpikerBoxDecoder(1, bits=10), data, step=1)) if row]
    assert set(got) == {(512,), (513,)}
    assert len(got) >= 25 - 3


@pytest.mark.parametrize(
    ("line", "labels", "values"),
    [
        ("512,498\r\n", ("", ""), (512, 498)),
        ("-1.5 +2e1\n", ("", ""), (-1.5, 20)),
        ("1\t2\t3\t\r", ("", "", ""), (1, 2, 3)),
        ("1; 2\r\n", ("", ""), (1, 2)),
        ("7, 8,\r\n", ("", ""), (7, 8)),
        ("C3:12 C4: -3\r\n", ("C3", "C4"), (12, -3)),
        ("EEG_left=.5\n", ("EEG_left",), (0.5,)),
    ],
)
def test_text_takes_the_usual_forms_and_drops_the_first_line(line, labels, values):
    data = (line * 12).encode()[1:]
    assert text.find_labels(data) == labels
    assert rows(decode(text.TextDecoder(labels), data)) == [values] * 11


@pytest.mark.parametrize("line", ["1,5;2,5\r\n", "01FF\t0200\r", "1,,2\n", "1_000,2\n", "hello\n"])
def test_text_is_not_read_as_numbers_that_it_may_not_mean(line):
    assert text.find_labels(line.encode() * 20) is None


def test_text_remarks_are_no_samples_but_a_short_line_is_a_lost_one():
    found = decode(text.TextDecoder(("", "")), b"\n1,2\nbattery 3.7 V\n3,4\n5\n6,7\n")
    assert rows(found) == [(1, 2), (3, 4), None, (6, 7)]
    assert Message("battery 3.7 V") in found


def test_text_numbers_that_the_board_could_not_print_are_unknown():
    [block] = text.TextDecoder(("",) * 4).feed(b"\nnan,ovf,-inf,4\n")
    np.testing.assert_array_equal(block.counts, [[math.nan, math.nan, math.nan, 4]])
