import numpy as np

from firmware_sim.protocols.glassbox import (
    Acknowledgment,
    BoardStatus,
    Clock,
    Command,
    Encoder,
    FrameType,
    GlassboxDecoder,
    OtherVersion,
    SampleFrame,
    Wave,
    encode_frame,
)


def crc(data):
    """CRC-16/CCITT-FALSE, bit by bit."""
    value = 0xFFFF
    for byte in data:
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ 0x1021 * (value >> 15)) & 0xFFFF
    return value


def frame(body):
    body = bytes.fromhex(body)
    return b"\xb7\x1e" + body + crc(body).to_bytes(2, "little")


# Version 1, frozen: written out from the tables of docs/protocol.md.
STATUS = frame("01 03 00 0e  01 02 08 01 1900 7017 0300 08 554e4f")
SAMPLES = frame("01 01 01 11  10270000 02 3200 ffff  1900 e7ff  ff7f 0080")
WAVE = frame("01 02 02 11  fbffffff 64000000 6000 2003 3200 01 00 03")
ACKNOWLEDGMENT = frame("01 04 03 06  40000000 0500")


def test_the_reference_crc_has_the_catalogued_check_value():
    assert crc(b"123456789") == 0x29B1


def test_frames_of_version_1_are_read_and_written_as_documented():
    data = STATUS + SAMPLES + WAVE + ACKNOWLEDGMENT
    status, samples, wave, acknowledgment = frames = GlassboxDecoder().feed(data)
    assert status == BoardStatus(1, Clock.LOCKED, 8, 1, 25, 6000, 3, 8, "UNO")
    assert (samples.index, samples.clock, samples.impedance) == (10_000, Clock.LOCKED, (50, -1))
    assert samples.counts.tolist() == [[25, -25], [32767, -32768]]
    assert wave == Wave(
        time=-5, detected=100, period=96, amplitude=800, impedance=50, channel=1, kind=0, status=3
    )
    assert acknowledgment == Acknowledgment(64, 5)
    assert Encoder().encode(*frames) == data
    assert encode_frame(Command(FrameType.HELLO), 0) == bytes.fromhex("B7 1E 01 81 00 00 1E FE")


def test_no_flipped_bit_gets_through():
    for bit in range(8 * len(SAMPLES)):
        flipped = (int.from_bytes(SAMPLES) ^ 1 << bit).to_bytes(len(SAMPLES))
        assert [type(each) for each in GlassboxDecoder().feed(flipped + WAVE * 3)] == [Wave] * 3


def test_a_newer_version_is_told_from_damage():
    assert GlassboxDecoder().feed(frame("03 01 00 02 abcd")) == [OtherVersion(3)]


def test_an_unknown_type_and_added_fields_are_passed_over():
    decoder = GlassboxDecoder()
    assert decoder.feed(frame("01 77 00 01 00") + frame("01 04 01 07 40000000 0500 ee")) == [
        Acknowledgment(64, 5)
    ]
    assert (decoder.tally.damaged, decoder.tally.lost) == (0, 0)


def test_a_payload_that_is_too_short_for_its_type_is_damage():
    decoder = GlassboxDecoder()
    assert (
        len(decoder.feed(STATUS + frame("01 01 01 0b 10270000 02 3200 ffff 1900") + frame("01 02 02 00")))
        == 1
    )
    assert decoder.tally.damaged == 1


def test_the_index_wraps_after_51_days_with_no_gap():
    frames = [SampleFrame(np.zeros((8, 2)), index=2**32 + offset) for offset in (-8, 0, 16)]
    assert [each.missing for each in GlassboxDecoder().feed(Encoder().encode(*frames))] == [0, 0, 8]


def test_the_fullest_second_fits_the_line_with_room_to_spare():
    samples = [SampleFrame(np.zeros((8, 2)), index=0)] * 121  # on mains of 60.2 Hz
    waves = [Wave(0, 0, 0, 0, 0, 0, 0, 0)] * 2 * (30 + 8)
    assert len(Encoder().encode(*samples, *waves, BoardStatus(name="x" * 16))) < 0.7 * 115_200 / 10
