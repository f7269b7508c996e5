"""The firmware's side of docs/protocol.md, its inputs and its watchdog."""

import numpy as np
import pytest

from firmware_sim.protocols.glassbox import (
    WATCHDOG_RESET,
    Acknowledgment,
    BoardStatus,
    Command,
    FrameType,
    GlassboxDecoder,
    Mode,
    SuppliedSamples,
    encode_frame,
)
from scripts.validation.avr_runs import hear, kernel_waves, supply, to_units, tones

# The address of the sample timer's interrupt mask, from the ATmega328P's data sheet.
TIMSK1 = 0x6F


def command(frame_type):
    return encode_frame(Command(frame_type), 0)


def wait(board, seconds, received=b""):
    return board.run(np.zeros((round(seconds * 960), 2)), received)


def test_each_pin_gives_its_own_side_and_every_code(board):
    ramp_uv = np.arange(-140, 140).repeat(2) * 1.5625
    samples = hear(board.run(np.column_stack([ramp_uv, np.full_like(ramp_uv, -50)]))).samples[2:]
    assert np.unique(samples[:, 0]).tolist() == list(range(-3200, 3200, 25))
    assert set(samples[:, 1]) == {-800}


@pytest.mark.parametrize(("kohm", "sent"), [(None, (-1, -1)), ((4.7, 999), (47, 1023))])
def test_impedance_is_unknown_without_meters_and_tops_out_with_them(board, kohm, sent):
    board.impedance_kohm = kohm
    assert hear(wait(board, 0.1)).frames[-1].impedance == sent


def test_status_comes_at_reset_each_second_and_when_asked(board):
    statuses = hear(wait(board, 2.1) + wait(board, 0.1, command(FrameType.HELLO))).statuses
    assert len(statuses) == 4
    assert statuses[-1] == BoardStatus(clock=2, mains_centihertz=6000, reset_cause=1, name="glassbox-avr")


def test_a_stopped_board_is_silent_and_its_index_runs_on(board):
    wait(board, 0.1)
    assert hear(wait(board, 0.1, command(FrameType.STOP))).statuses[-1].mode == Mode.STOPPED
    assert board.run(tones(1.2, (10, 50))) == b""
    assert hear(wait(board, 0.1, command(FrameType.START))).frames[0].index == pytest.approx(
        1.4 * 960, abs=10
    )


def test_after_a_test_it_streams_from_fresh_chains(board):
    board.run(tones(0.5, (7, 300)))
    samples = to_units(16 * tones(1.01, (12, 80)))
    assert supply(board, samples) == kernel_waves(samples) != []
    heard = hear(board.run(tones(1, (10, 50)), command(FrameType.START)))
    assert heard.frames[0].index == 0
    assert heard.waves == kernel_waves(heard.samples) != []


def test_supplied_samples_out_of_turn_are_not_taken(board):
    wait(board, 0.1, command(FrameType.TEST_BEGIN))
    answers = [
        GlassboxDecoder().feed(
            wait(board, 0.03, encode_frame(SuppliedSamples(np.zeros((8, 2)), index=index), 0))
        )
        for index in (8, 0, 0, 8)
    ]
    assert answers == [[Acknowledgment(index, 0)] for index in (0, 8, 8, 16)]


def test_damaged_commands_are_ignored_and_the_next_sound_one_is_obeyed(board):
    stop = command(FrameType.STOP)
    flipped = [stop[:at] + bytes([stop[at] ^ 0x10]) + stop[at + 1 :] for at in range(len(stop))]
    garbage = [*flipped, np.random.default_rng(0).bytes(1000), stop[:5] + b"\x40", stop[:5] + b"\xff"]
    heard = hear(b"".join(wait(board, 0.25, each) for each in garbage))
    assert heard.faults == 0
    assert len(heard.samples) > 0.25 * 960 * len(garbage) - 20
    assert hear(wait(board, 0.1, stop)).statuses[-1].mode == Mode.STOPPED


def test_frames_that_the_line_cannot_carry_are_dropped_whole_and_counted(board):
    heard = hear(wait(board, 2.1, 200 * command(FrameType.HELLO)))
    assert heard.statuses[-1].dropped_frames == heard.faults > 0


def test_the_watchdog_restarts_a_board_whose_samples_stop_and_it_says_so(board):
    assert not hear(wait(board, 1.1)).statuses[-1].reset_cause & WATCHDOG_RESET
    board.upset(TIMSK1, 0)
    wait(board, 0.2)
    heard = hear(board.run(tones(1.5, (10, 50))))
    assert heard.statuses[0].reset_cause & WATCHDOG_RESET
    assert heard.frames[0].index == 0
    assert len(heard.samples) > 1.3 * 960
    assert heard.waves == kernel_waves(heard.samples) != []
