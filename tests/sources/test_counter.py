"""Ways of being late that a virtual board does not have."""

import numpy as np
import pytest

from firmware_sim.protocols.decoding import Block
from monitor.sources.counter import CounterTimeline, Loss

RATE_HZ = 250


def play(arrivals, lap=256):
    """From (time, number of the first sample, samples). Each sample's value is its number."""
    timeline, settled, expected = CounterTimeline(RATE_HZ, lap), [], 0
    for time_s, first, count in arrivals:
        block = Block(
            np.arange(first, first + count, dtype=float)[:, None], (first - expected) % lap if lap else 0
        )
        settled += timeline.push([block], time_s)
        expected = first + count
    return settled


def steady(from_s, to_s, step_s=0.02, late_s=0.0):
    count = round(step_s * RATE_HZ)
    return [
        ((n + count) / RATE_HZ + late_s, n, count)
        for n in range(round(from_s * RATE_HZ), round(to_s * RATE_HZ), count)
    ]


def losses(settled):
    """Each as the sample that follows it, and its length."""
    return [
        (int(settled[at + 1].counts[0, 0]), each.samples)
        for at, each in enumerate(settled)
        if isinstance(each, Loss)
    ]


@pytest.mark.parametrize("lap", [256, None])
def test_a_backlog_that_drains_only_slightly_faster_than_real_time_is_no_gap(lap):
    draining = [(max(time_s, 5 + (time_s - 2) / 1.4), first, count) for time_s, first, count in steady(2, 15)]
    settled = play(steady(0, 2) + draining, lap)
    assert losses(settled) == []
    assert sum(len(block.counts) for block in settled) == 15 * RATE_HZ


def test_a_board_that_sends_in_bursts_is_not_held_back_and_its_laps_are_still_counted():
    assert len(play(steady(0, 6, step_s=0.5))) == 12
    assert losses(play(steady(0, 6, step_s=0.5) + steady(9, 12, step_s=0.5))) == [(2250, 750)]


def test_two_losses_in_quick_succession_each_keep_their_own_place():
    assert losses(play(steady(0, 2) + steady(4, 4.2) + steady(7, 9))) == [(1000, 500), (1750, 700)]


def test_a_backlog_that_stalls_again_halfway_is_no_gap():
    assert losses(play([*steady(0, 2), (4, 500, 100), (6, 600, 900), *steady(6, 8)])) == []


@pytest.mark.parametrize("lap", [256, None])
def test_the_jitter_of_a_poor_network_is_no_gap(lap):
    rng, latest_s, arrivals = np.random.default_rng(0), 0.0, []
    for time_s, first, count in steady(0, 60):
        latest_s = max(latest_s, time_s + rng.exponential(0.08))
        arrivals.append((latest_s, first, count))
    assert losses(play(arrivals, lap)) == []


def test_a_board_that_paused_its_counter_too_leaves_a_gap_by_the_clock():
    [loss] = [each for each in play(steady(0, 2) + steady(2, 4, late_s=1.5)) if isinstance(each, Loss)]
    assert loss == Loss(375, exact=False)


def test_a_long_counter_that_steps_back_is_a_restart_and_no_gap_of_weeks():
    settled = play(steady(0, 2) + steady(0, 2, late_s=2.1), lap=2**32)
    assert [each for each in settled if isinstance(each, Loss)] == [Loss(25, exact=False, restart=True)]


def test_held_blocks_are_let_go_before_they_fill_the_memory():
    draining = [(30 + (time_s - 2) / 1.1, first, count) for time_s, first, count in steady(2, 25)]
    settled = play(steady(0, 2) + draining)
    assert losses(settled) == []
    assert sum(len(block.counts) for block in settled) == 25 * RATE_HZ
