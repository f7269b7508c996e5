"""The monitor on a BIS monitor that shares no code with the virtual one."""

import math
import struct
from dataclasses import dataclass

import numpy as np
import pytest

from firmware_sim.protocols import bis
from monitor.bench.rig import Rig
from monitor.bench.signals import Sine
from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Mark, Notice, SeriesValues
from monitor.montage.choose import choose_montage
from monitor.sources.serial import open_port
from monitor.system.errors import InputError
from tests.bench.rigs import laid_out, read_until, rig_of, scripted

BIS = SourceOptions(protocol="bis")
START_EEG = bytes.fromhex("BA AB 00 00 0E 00 01 00 04 00 00 00 6F 00 00 00 00 00 02 00 80 00 04 01")


def framed(sequence, kind, payload=b""):
    body = struct.pack("<HHH", sequence % 2**16, len(payload), kind) + payload
    return b"\xba\xab" + body + struct.pack("<H", sum(body) % 2**16)


@dataclass
class Vista:
    """Channel 1 counts its samples from -4000, and its index is 40 and a tenth for each second."""

    gain: tuple = (1, 20)
    channels: int = 2
    invalid: tuple = ()  # channels
    counting: str = "apart"  # or "together", or "never": what the messages' own sequence counts
    lost: tuple = ()  # frames, from 0
    unplugged_s: tuple = (math.inf, math.inf)
    block_bytes: int = 24
    first_sequence: int = 65_520
    extra: tuple = ()  # messages to send at 2 s

    def __post_init__(self):
        self.time_s, self.ticks, self.received, self.sent = 0.0, 0, b"", []

    @property
    def plugged(self):
        return not self.unplugged_s[0] <= self.time_s < self.unplugged_s[1]

    def advance(self, seconds, received=b""):
        self.received += received
        data = framed(0, 2) * received.count(b"\xba\xab")
        self.time_s += seconds * (START_EEG in self.received)
        while self.ticks + 1 <= self.time_s * 8:
            rows = np.tile(np.arange(16)[:, None] + 16 * self.ticks - 4000, self.channels)
            rows[:, 1], rows[:, list(self.invalid)] = -21574 + rows[:, 1] % 2, -32768  # the first is BA AB
            data += self.message(50, struct.pack("<HH", self.channels, 128) + rows.astype("<i2").tobytes())
            self.ticks += 1
            data += self.message(52, self.numbers()) if self.ticks % 8 == 0 else b""
            data += b"".join(self.message(*each) for each in self.extra if self.ticks == 16)
        return data

    def numbers(self):
        both = struct.pack("<hhhhhhhhi", 125, 1450, 0, 400 + self.ticks // 8, 0, 0, 6210, -3277, 955)
        blocks = (bytes(self.block_bytes), bytes(self.block_bytes), both.ljust(self.block_bytes, b"\0"))
        return struct.pack("<8x4i24x", *self.gain, -6468, 2) + b"".join(blocks)

    def message(self, message_id, data):
        at = len(self.sent)
        own = {"apart": self.sent.count(message_id), "together": at, "never": 0}[self.counting]
        self.sent.append(message_id)
        payload = struct.pack("<IIHH", 4, message_id, own, len(data)) + data
        return b"" if at in self.lost else framed(self.first_sequence + at, 1, payload)


def watch(vista, until_s=5, options=BIS):
    rig = Rig(vista)
    with open_port("rig", options, host=rig.host) as source:
        return source.info, read_until(rig, source.read(range(len(source.info.channels))), until_s)


def of_type(items, kind):
    return [item for item in items if isinstance(item, kind)]


def series(items, name):
    own = [each for each in of_type(items, SeriesValues) if each.name == name]
    return [(each.time_s[0], each.values[0]) for each in own]


def assert_in_place(items, uv_per_count=0.05):
    values = laid_out(items)[:, 0]
    expected = uv_per_count * (np.arange(len(values)) - 4000 + 3234)
    np.testing.assert_allclose(values[np.isfinite(values)], expected[np.isfinite(values)])


def test_the_command_that_starts_the_eeg_is_the_drivers_frame_and_is_parsed():
    assert bis.START_EEG == START_EEG
    assert bis.BisDecoder().feed(START_EEG) == [bis.BisMessage(111, b"\x80\x00", 0)]


@pytest.mark.parametrize("block_bytes", [24, 36])
def test_eeg_comes_by_the_monitors_gain_and_offset_and_its_numbers_are_those_of_both_channels(block_bytes):
    info, items = watch(Vista(gain=(3, 40), block_bytes=block_bytes))
    assert [(each.label, each.rate_hz) for each in info.channels] == [("BIS EEG 1", 128), ("BIS EEG 2", 128)]
    assert np.isfinite(laid_out(items)).all()
    assert_in_place(items, 0.075)
    assert series(items, "BIS/BIS") == [(1, 40.1), (2, 40.2), (3, 40.3), (4, 40.4)]
    first = {each.name: (each.values[0], each.unit) for each in of_type(items, SeriesValues)[:6]}
    assert first == {
        "BIS/BIS": (40.1, ""),
        "BIS/SR": (12.5, "%"),
        "BIS/SEF": (14.5, "Hz"),
        "BIS/SQI": (95.5, "%"),
        "BIS/TOTPOW": (62.1, "dB"),
        "BIS/EMG": (pytest.approx(math.nan, nan_ok=True), "dB"),
    }


def test_its_channels_are_never_left_and_right():
    montage = choose_montage(watch(Vista(), 0)[0])
    assert not montage.mirrors
    assert not {montage.title(0), montage.title(1)} & {"LEFT", "RIGHT"}


@pytest.mark.parametrize("counting", ["apart", "together", "never"])
@pytest.mark.parametrize(
    ("lost", "gaps"), [((3,), [16]), ((17,), []), ((16, 17, 18), [32]), (range(20, 39), [17 * 16])]
)
def test_lost_eeg_is_a_gap_of_true_length_and_lost_numbers_are_none(counting, lost, gaps):
    _, items = watch(Vista(counting=counting, lost=lost), 7)
    assert [gap.samples for gap in of_type(items, Gap)] == gaps
    assert_in_place(items)
    assert all(value == pytest.approx(40 + time_s / 10) for time_s, value in series(items, "BIS/BIS"))


def test_numbers_that_come_while_the_eeg_is_lost_keep_their_times():
    _, items = watch(Vista(lost=[at for at in range(12, 40) if at % 9 != 8]), 6)
    assert series(items, "BIS/BIS") == [(at, pytest.approx(40 + at / 10)) for at in range(1, 6)]


def test_a_cable_that_is_pulled_and_put_back_leaves_a_gap_and_the_numbers_in_place():
    _, items = watch(Vista(unplugged_s=(2.3, 5)), 10)
    assert [gap.reason for gap in of_type(items, Gap)] == ["disconnected"]
    assert_in_place(items)
    assert series(items, "BIS/BIS")[-1] == (9, pytest.approx(40.9))


@pytest.mark.parametrize("unplugged_s", [(math.inf, math.inf), (2.5, 3)])
def test_a_new_gain_is_followed(unplugged_s):
    rig = Rig(vista := Vista(unplugged_s=unplugged_s))
    with open_port("rig", BIS, host=rig.host) as source:
        stream = source.read([0])
        items = read_until(rig, stream, 2.6)
        vista.gain = (1, 10)
        values = laid_out(items + read_until(rig, stream, 7))[:, 0]
    assert (values[1] - values[0], values[-1] - values[-2]) == pytest.approx((0.05, 0.1))


def test_with_no_gain_microvolts_are_not_guessed():
    assert "--scale" in watch(Vista(gain=(0, 0)), 0)[0].channels[0].problem
    values = laid_out(watch(Vista(gain=(0, 0)), 6, SourceOptions(protocol="bis", scale_uv=0.5))[1])
    assert values[1, 0] - values[0, 0] == 0.5


@pytest.mark.parametrize(("invalid", "watched"), [((), "12"), ((2, 3), "12"), ((0, 1), "34")])
def test_of_a_bilateral_sensors_four_channels_two_valid_ones_are_watched(invalid, watched):
    info, items = watch(Vista(channels=4, invalid=invalid), 2)
    assert "".join(lead.name[-1] for lead in choose_montage(info).leads) == watched
    assert np.isnan(laid_out(items)).all(axis=0).nonzero()[0].tolist() == list(invalid)
    assert "bilateral" in info.notes[0]


def test_invalid_eeg_is_never_a_flat_line_and_the_user_is_told_why():
    _, items = watch(Vista(invalid=(0, 1)), 8)
    assert np.isnan(laid_out(items)).all()
    assert ["bilateral" in each.text for each in of_type(items, Notice)] == [True]
    assert len(series(items, "BIS/BIS")) == 7


def test_an_event_is_a_mark_and_an_error_is_told_once():
    error = 1101, b"ERROR | 13 Lead off\x1b\r\n\0"
    _, items = watch(Vista(extra=((1115, b"EVENT"), error, error, (1100, b"IMPEDNCE"))))
    assert of_type(items, Mark | Notice | Gap) == [
        Mark(2, "BIS event"),
        Notice("The BIS monitor reports: ERROR | 13 Lead off "),
    ]


def test_an_event_just_before_a_restart_keeps_its_time():
    rig = Rig(vista := Vista(extra=((1115, b"EVENT"),), unplugged_s=(2.05, 4)))
    with open_port("rig", BIS, host=rig.host) as source:
        stream = source.read([0])
        items = read_until(rig, stream, 3)
        vista.sent.clear()
        assert of_type(items + read_until(rig, stream, 8), Mark) == [Mark(2, "BIS event")]


def test_a_frame_beyond_the_size_limit_is_not_waited_for():
    decoder, size = bis.BisDecoder(), bis.MAX_PAYLOAD + 1
    too_long = framed(0, 1, struct.pack("<IIHH", 4, 1101, 0, size - 12) + bytes(size - 12))
    assert len(decoder.feed(too_long[:30] + START_EEG)) == 1
    assert decoder.feed(too_long) == []


def test_a_monitor_that_sends_nothing_gets_advice_on_its_setting():
    with pytest.raises(InputError, match="Legacy Binary"):
        open_port("rig", BIS, host=scripted(lambda received: b"").host)


def test_the_virtual_monitor_measures_its_signal_and_is_stopped_on_closing():
    rig = rig_of("bis", Sine(12, 100))
    with open_port("rig", BIS, host=rig.host) as source:
        items = read_until(rig, source.read([0]), 5)
    assert series(items, "BIS/SEF")[-1] == (4, 12)
    assert series(items, "BIS/TOTPOW")[-1][1] == pytest.approx(10 * math.log10(50**2 / 2 / 0.01**2), abs=0.05)
    rig.sleep(0.1)
    assert rig.board.advance(2) == b""
