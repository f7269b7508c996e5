"""The chip's packets against the kernels'. scripts/validation/firmware.py does the same at length."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from firmware_sim.packets import Status
from monitor.bench.avr_board import AvrBoard
from monitor.bench.avr_build import build_firmware
from monitor.model.stream import Impedance, Samples
from monitor.sources.simulated import SimulatedSource
from scripts.validation import avr_runs
from scripts.validation.avr_runs import kernel_waves, play, supply, to_units
from scripts.validation.runs import load


def assert_sound(board, heard, least_waves):
    assert heard.waves == kernel_waves(heard.samples, heard.impedance)
    assert len(heard.waves) >= least_waves
    assert 5000 < board.worst_sample_cycles <= 0.70 * 16_667
    assert 1200 < board.worst_ram_bytes <= 0.85 * 2048
    assert heard.faults == heard.statuses[-1].dropped_frames == 0


def test_packets_equal_the_kernels_through_the_start_and_end_of_each_artifact(board):
    source = SimulatedSource("artifacts")
    signal_uv = np.concatenate([item.values for item in source.read([0, 1]) if isinstance(item, Samples)])
    items = []
    for span in source.truth:
        start, stop = span.samples.start, span.samples.stop
        items += [
            Impedance((5, 999 if span.kind == "lead_off" else 5)),
            Samples(signal_uv[start : start + 1500]),
        ]
        items += [Impedance((5, 5)), Samples(signal_uv[stop : stop + 1500])]
    heard = play(board, items)
    assert_sound(board, heard, 300)
    flags = np.bitwise_or.reduce([wave.status for wave in heard.waves])
    assert flags == sum(Status)


def test_packets_equal_the_kernels_on_a_real_operation(board, data):
    signal_uv, rate_hz = load(data / "anesthesia" / "case04.edf")
    stretches = signal_uv[200_000:202_500, 0].reshape(2, -1).T
    assert_sound(board, play(board, [Samples(resample_poly(stretches, 960, round(rate_hz)))]), 150)


@pytest.mark.parametrize("make", [avr_runs.steps, avr_runs.noise])
def test_packets_equal_the_kernels_from_rail_to_rail(board, make):
    assert_sound(board, play(board, [Samples(make(8, 200, np.random.default_rng(0)))]), 10)


def test_four_waves_that_end_with_a_tick_fit_the_budget(board):
    heard = play(board, [Samples(avr_runs.crowded(21))])
    assert_sound(board, heard, 900)
    moments, counts = np.unique([wave.detected for wave in heard.waves], return_counts=True)
    assert 95 in moments[counts == 4] % 96


def test_supplied_samples_of_every_size_give_the_kernels_packets(board):
    samples, impedance = avr_runs.medley(30, np.random.default_rng(0))
    waves = supply(board, samples, impedance)
    assert waves == kernel_waves(samples, impedance)
    assert len({wave.status for wave in waves}) > 12


def test_the_rules_corner_cases_give_the_kernels_packets(board):
    samples, impedance = avr_runs.corner_cases(np.random.default_rng(0))
    assert supply(board, samples, impedance) == kernel_waves(samples, impedance) != []


@pytest.mark.parametrize("make", [avr_runs.steps, avr_runs.noise])
def test_nothing_overflows_on_samples_of_all_16_bits(board, make):
    samples = to_units(make(6, 32768, np.random.default_rng(0)))
    assert supply(board, samples) == kernel_waves(samples) != []


def test_one_wrong_constant_shows_in_the_packets():
    with AvrBoard(build_firmware({"TURN_UNITS": 17})) as board:
        heard = avr_runs.play_scenario(board, "awake", 3)
    assert heard.waves != kernel_waves(heard.samples, heard.impedance)
