"""The serial source against virtual boards, on a simulated clock."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from firmware_sim.protocols import spikerbox
from firmware_sim.protocols.cyton import encode_cyton
from firmware_sim.protocols.glassbox import BoardStatus, encode_frame
from monitor.bench.signals import Sine
from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Idle, Impedance, LockLost, Mark, Notice, Samples
from monitor.montage.choose import choose_montage
from monitor.sources.serial import open_port
from monitor.sources.serial.link import NoPort
from monitor.sources.simulated import SimulatedSource
from monitor.system.errors import InputError
from tests.bench.rigs import BOARDS, Dial, laid_out, patient, read_until, rig_of, scripted

every_board = pytest.mark.parametrize("name", BOARDS)
COUNTED = ["glassbox", "cyton", "daisy", "p2", "chords"]


def watch(name, until_s, **faults):
    """Return the items, their rate, and the most by which a sample is out of its true place in time."""
    rig = rig_of(name, Dial(), **faults)
    with open_port("rig", BOARDS[name][0], host=rig.host) as source:
        items = read_until(rig, source.read([0, 1]), until_s)
    rate_hz = source.info.channels[0].rate_hz
    return items, rate_hz, np.nanmax(np.abs(Dial.errors_s(laid_out(items), rate_hz)))


def of_type(items, kind):
    return [item for item in items if isinstance(item, kind)]


def test_a_port_that_appears_late_is_waited_for_but_not_for_long():
    def open_port_that_appears(at_s):
        rig = rig_of("glassbox", Sine(5, 200))

        def connect(port, baud):
            if rig.now_s < at_s:
                raise NoPort
            return rig.host.connect(port, baud)

        return open_port("rig", SourceOptions(), host=replace(rig.host, connect=connect))

    with open_port_that_appears(2.5) as source:
        assert len(source.info.channels) == 2
    with pytest.raises(InputError, match="no such port"):
        open_port_that_appears(4)


@every_board
def test_a_sine_arrives_in_microvolts_at_its_own_frequency(name):
    rig = rig_of(name, Sine(5, 200))
    with open_port("rig", BOARDS[name][0], host=rig.host) as source:
        items = read_until(rig, source.read([1]), 3)
    channel = source.info.channels[1]
    values = laid_out(items)[: round(2 * channel.rate_hz), 0]
    spectrum = np.abs(np.fft.rfft(values)) * 4 / len(values)
    assert (spectrum.argmax() / 2, spectrum.max()) == (5, pytest.approx(200, rel=0.005))
    assert (channel.unit, channel.problem) == ("uV", None)
    assert not of_type(items, Gap | Notice)


def test_our_protocol_brings_the_simulated_patient_sample_for_sample_with_sides_lock_and_impedance():
    rig = rig_of("glassbox", patient())
    with open_port("rig", SourceOptions(), host=rig.host) as source:
        items = read_until(rig, source.read([0, 1]), 3)
    direct = list(SimulatedSource("carotid", duration_s=3).read([0, 1]))
    np.testing.assert_array_equal(laid_out(items)[:2800], laid_out(direct)[:2800])
    assert items[0].kohm == pytest.approx(of_type(direct, Impedance)[0].kohm)
    assert source.info.phase_locked
    assert source.info.channels[0].limits == (-200, 198.4375)
    montage = choose_montage(source.info, montage_name="pair")
    assert [(montage.title(index), *lead.plus) for index, lead in enumerate(montage.leads)] == [
        ("LEFT", 0),
        ("RIGHT", 1),
    ]


@pytest.mark.parametrize("name", COUNTED)
@pytest.mark.parametrize("length_s", [0.1, 0.512, 1.024, 2.048, 3.3])
def test_a_dropout_has_its_exact_length_also_over_whole_laps_of_the_counter(name, length_s):
    items, rate_hz, astray_s = watch(name, 6.5, dropouts=((2, length_s),))
    [gap] = of_type(items, Gap)
    assert gap.samples / rate_hz == pytest.approx(length_s, abs=0.03)
    assert astray_s < 0.005  # the dial's own coarseness on 8 bits
    assert "estimated" not in gap.reason


@pytest.mark.parametrize("name", ["spikerbox", "text"])
def test_with_no_counter_a_dropout_is_timed_by_the_clock_and_says_so(name):
    items, _, astray_s = watch(name, 5, dropouts=((2, 1.3),))
    assert "estimated" in of_type(items, Gap)[0].reason
    assert astray_s < 0.03


@every_board
def test_data_that_is_only_late_is_no_gap(name):
    items, _, astray_s = watch(name, 5, stalls=((1, 0.9), (2, 0.3), (2.4, 0.9)))
    assert not of_type(items, Gap | Notice)
    assert astray_s < 0.005


@pytest.mark.parametrize("name", COUNTED)
def test_a_reader_that_stalls_until_the_buffer_is_full_gets_the_gap_in_its_true_place(name):
    rig = rig_of(name, Dial())
    with open_port("rig", BOARDS[name][0], host=rig.host) as source:
        stream = source.read([0, 1])
        items = [next(stream) for _ in range(50)]
        rig.sleep(9.3)
        items += read_until(rig, stream, rig.now_s + 2)
    rate_hz = source.info.channels[0].rate_hz
    assert len(of_type(items, Gap)) == 1
    assert np.nanmax(np.abs(Dial.errors_s(laid_out(items), rate_hz))) < 0.005
    assert len(laid_out(items)) / rate_hz == pytest.approx(rig.board.time_s, abs=0.1)


@pytest.mark.parametrize("name", [*COUNTED, "spikerbox"])
def test_on_a_line_that_loses_bytes_every_sample_keeps_its_place(name):
    items, _, astray_s = watch(name, 4, lose_bytes=0.001, seed=1)
    assert len(of_type(items, Gap)) > 5
    assert astray_s < 0.01


@every_board
def test_a_pulled_cable_is_told_at_once_retried_calmly_and_leaves_a_gap_of_true_length(name):
    rig = rig_of(name, Dial(), unplugs=((2, 5),))
    with open_port("rig", BOARDS[name][0], host=rig.host) as source:
        timed = []
        for item in source.read([0, 1]):
            timed.append((rig.board.time_s, item))
            if rig.now_s > 10:
                break
    items = [item for _, item in timed]
    told_s = next(
        time_s for time_s, item in timed if isinstance(item, Idle) and "disconnected" in item.reason
    )
    assert told_s < 2.1
    assert max(b - a for (a, _), (b, _) in pairwise(timed)) <= 0.1
    assert 5 <= rig.connections <= 13
    [gap] = of_type(items, Gap)
    assert "disconnected" in gap.reason
    assert np.nanmax(np.abs(Dial.errors_s(laid_out(items), source.info.channels[0].rate_hz))) < 0.05


def test_a_long_dropout_is_counted_in_laps_of_the_measured_rate_and_not_the_nominal_one():
    rig = rig_of("p2", Dial(), clock_error_pct=-2.34, dropouts=((30, 25),), shortest_sleep_s=0.1)
    with open_port("rig", BOARDS["p2"][0], host=rig.host) as source:
        items = read_until(rig, source.read([0, 1]), 58)
    assert len(laid_out(items)) == pytest.approx(rig.board.samples, abs=30)  # a lap is 256


@pytest.mark.parametrize("error_pct", [-0.2, 0.2])
def test_a_clock_slightly_off_gives_no_gap_and_no_warning_even_when_it_is_a_lap_out(error_pct):
    items, _, _ = watch("p2", 600, clock_error_pct=error_pct, stalls=((580, 1.5),), shortest_sleep_s=0.5)
    assert not of_type(items, Gap | Notice)


@pytest.mark.parametrize(
    ("error_pct", "advice"), [(-2.34, "--rate 250"), (5, "--rate 269"), (-50, "--rate 128")]
)
def test_a_rate_several_percent_off_gets_one_warning_and_no_gap(error_pct, advice):
    items, _, _ = watch("p2", 12, clock_error_pct=error_pct)
    [notice] = of_type(items, Gap | Notice)
    assert advice in notice.text


def test_another_board_on_the_same_port_is_not_shown():
    first, second = rig_of("cyton", Dial(), unplugs=((1, math.inf),)), rig_of("daisy", Dial())

    def sleep(seconds):
        first.sleep(seconds)
        second.sleep(seconds)

    def connect(port, baud):
        return (first if first.board.plugged else second).host.connect(port, baud)

    with open_port(
        "rig", BOARDS["cyton"][0], host=replace(first.host, sleep=sleep, connect=connect)
    ) as source:
        items = read_until(first, source.read([0]), 5)
    assert len(laid_out(items)) <= 250
    assert "Another board" in items[-1].reason


def test_the_same_kind_of_board_on_another_usb_adapter_is_not_shown():
    rig = rig_of("p2", Dial(), unplugs=((1, 1),))
    host = replace(rig.host, adapter_of=lambda port: "A1" if rig.now_s < 1.5 else "B2")
    with open_port("rig", BOARDS["p2"][0], host=host) as source:
        items = read_until(rig, source.read([0]), 5)
    assert len(laid_out(items)) <= 256
    assert "Another device" in items[-1].reason


def test_a_lost_lock_is_passed_on_once_before_the_first_unlocked_sample():
    items, _, _ = watch("glassbox", 3, lose_lock_s=1)
    at = items.index(LockLost())
    assert len(laid_out(items[:at])) == pytest.approx(960, abs=25)
    assert [type(item) for item in items if isinstance(item, LockLost | Notice | Gap)] == [LockLost, Notice]


def test_a_board_on_50_hz_is_not_phase_locked_and_says_why():
    rig = rig_of("glassbox", patient(mains_hz=50), mains_hz=50)
    with open_port("rig", SourceOptions(), host=rig.host) as source:
        assert not source.info.phase_locked
        assert "50 Hz" in source.info.notes[0]


@pytest.mark.parametrize("name", ["p2", "spikerbox", "chords", "text"])
def test_microvolts_are_never_guessed(name):
    options = replace(BOARDS[name][0], scale_uv=None)
    with open_port("rig", options, host=rig_of(name, Dial()).host) as source:
        assert source.info.channels[0].unit == "counts"
        with pytest.raises(InputError, match="--scale"):
            choose_montage(source.info, montage_name="pair")


def test_a_unit_cannot_stand_in_for_the_scale_of_counts():
    with pytest.raises(InputError, match="--scale"):
        open_port("rig", SourceOptions(protocol="cyton", unit="uV"), host=rig_of("cyton", Dial()).host)


def test_text_needs_a_rate_and_is_told_roughly_which():
    with pytest.raises(InputError, match=r"About 2[45]\d samples.*--rate"):
        open_port("rig", SourceOptions(protocol="text", unit="uV"), host=rig_of("text", Dial()).host)


def test_a_column_of_time_is_not_taken_for_eeg():
    rig = scripted(lambda received: b"time:120 A:3 B:4\n" * 5)
    with open_port("rig", BOARDS["text"][0], host=rig.host) as source:
        assert [channel.is_eeg for channel in source.info.channels] == [False, True, True]


def test_a_cyton_that_takes_no_commands_is_read_with_a_note_of_what_is_assumed():
    frames = (encode_cyton(np.ones((5, 8), int), first) for first in range(0, 10**6, 5))
    with open_port("rig", BOARDS["cyton"][0], host=scripted(lambda received: next(frames)).host) as source:
        assert "gain is taken to be 24" in source.info.notes[0]


def test_a_board_that_was_switched_off_and_on_behind_its_dongle_is_started_again():
    rig = rig_of("cyton", Dial())
    with open_port("rig", BOARDS["cyton"][0], host=rig.host) as source:
        stream = source.read([0, 1])
        items = [next(stream) for _ in range(50)]
        rig.board.advance(0, b"v")
        items += read_until(rig, stream, 5)
    assert any(isinstance(item, Idle) and "sends nothing" in item.reason for item in items)
    assert len(of_type(items, Gap)) == 1
    assert (
        np.nanmax(np.abs(Dial.errors_s(laid_out(items), 250))) < 0.1
    )  # within that, its new counter is believed


def test_text_labels_give_the_sides_and_a_unit_the_size():
    rig = scripted(lambda received: b"C4:0.002 C3:-0.001\r\n" * 5)
    with open_port("rig", SourceOptions(protocol="text", unit="mV", rate_hz=250), host=rig.host) as source:
        montage = choose_montage(source.info, montage_name="pair")
        samples = next(item for item in source.read(montage.columns) if isinstance(item, Samples))
    assert montage.derive(samples.values)[0].tolist() == [-1, 2]


@pytest.mark.parametrize("wanted", ["glassbox", "cyton", "p2", "spikerbox", "chords", "text", "bis"])
@pytest.mark.parametrize("spoken", ["glassbox", "cyton", "p2", "spikerbox", "chords", "text", "bis"])
def test_only_the_right_protocol_opens_and_a_wrong_one_gets_a_hint(spoken, wanted):
    host = rig_of(spoken, Dial(), shortest_sleep_s=0.2).host
    if spoken == wanted:
        with open_port("rig", BOARDS[wanted][0], host=host) as source:
            assert source.info.name == "serial:rig"
    else:
        hint = "--protocol" if spoken in ("cyton", "chords", "bis") else f"looks like --protocol {spoken}"
        with pytest.raises(InputError, match=hint):
            open_port("rig", BOARDS[wanted][0], host=host)


@pytest.mark.parametrize("name", ["glassbox", "cyton", "p2", "spikerbox", "chords", "text", "bis"])
def test_garbled_bytes_suggest_a_wrong_baud_rate(name):
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match=r"at 9,600 baud.*check --baud"):
        open_port(
            "rig", replace(BOARDS[name][0], baud=9600), host=scripted(lambda received: rng.bytes(20)).host
        )


def test_a_chords_clone_is_found_at_the_slower_baud_rate():
    rig, deaf = rig_of("chords", Dial()), scripted(lambda received: b"")
    host = replace(
        rig.host, connect=lambda port, baud: (rig if baud == 115_200 else deaf).host.connect(port, baud)
    )
    with open_port("rig", BOARDS["chords"][0], host=host) as source:
        assert len(source.info.channels) == 6


def test_a_dongle_without_its_cyton_says_so():
    rig = scripted(lambda received: b"Failure: Communications timeout$$$" if b"v" in received else b"")
    with pytest.raises(InputError, match="cannot reach its Cyton"):
        open_port("rig", BOARDS["cyton"][0], host=rig.host)


def test_a_newer_protocol_is_refused_clearly():
    newer = encode_frame(BoardStatus(), 0, version=3)
    with pytest.raises(InputError, match=r"version 3 .* Update Glassbox"):
        open_port("rig", SourceOptions(), host=scripted(lambda received: newer).host)


def test_the_wait_for_a_board_can_be_given_up():
    def give_up(reason):
        raise KeyboardInterrupt(reason)

    with pytest.raises(KeyboardInterrupt, match="serial:rig"):
        open_port("rig", SourceOptions(), give_up, host=scripted(lambda received: b"").host)


def test_a_spikerbox_event_becomes_a_mark():
    def board(received):
        event = "EVNT:2;" if abs(rig.now_s - 1) < 0.01 else "HWT:HBLEOSB;"
        return spikerbox.encode_spikerbox(np.full((200, 1), 512)) + spikerbox.encode_message(event)

    rig = scripted(board)
    with open_port("rig", BOARDS["spikerbox"][0], host=rig.host) as source:
        assert of_type(read_until(rig, source.read([0]), 2), Mark) == [Mark(pytest.approx(1, abs=0.01), "2")]


def test_closing_stops_a_board_that_can_be_stopped():
    rig = rig_of("cyton", Dial())
    open_port("rig", BOARDS["cyton"][0], host=rig.host).close()
    rig.sleep(0.1)
    assert rig.board.advance(1) == b""
