import numpy as np
import pytest

from firmware_sim.protocols.glassbox import Clock
from monitor.bench.avr_board import Reference
from scripts.validation.avr_runs import hear, tones
from scripts.validation.firmware import hum_left_uv, hum_trial, rhythm_waves


@pytest.mark.parametrize(
    ("mains_hz", "reference"),
    [(59.8, Reference()), (60.2, Reference(edges_per_cycle=2, jitter_us=20, glitches_per_s=1))],
)
def test_clock_follows_the_mains_so_that_the_notch_removes_200_uv_of_hum(mains_hz, reference):
    trial = hum_trial(lambda _: mains_hz, 10, reference)
    assert trial.known_after_s < 1
    assert trial.clocks == {Clock.LOCKED}
    assert trial.rate_hz == pytest.approx(16 * mains_hz, abs=1.4)  # a frame in 6 s
    assert trial.hum_left_uv < 3
    assert trial.found_pct >= 95


def test_without_a_reference_the_same_hum_gets_through_and_is_flagged():
    trial = hum_trial(lambda _: 60.2, 7, Reference(edges_per_cycle=0))
    assert trial.clocks == {Clock.FREE}
    assert trial.hum_left_uv > 20
    assert trial.found_pct < 20


def test_on_50_hz_it_runs_free_at_960_hz_and_says_so(board):
    board.mains_hz = 50.1
    signal_uv = np.random.default_rng(0).integers(-30, 30, (5 * 960, 2)) * 1.5625
    heard = hear(board.run(signal_uv))
    assert set(heard.clocks[480:]) == {Clock.FREE_50_HZ}
    assert heard.statuses[-1].mains_centihertz == 5010
    # Only a clock of exactly 960 Hz keeps meeting the samples themselves.
    got_uv = heard.samples[5:] / 16
    assert any(np.array_equal(got_uv, signal_uv[lag : lag + len(got_uv)]) for lag in range(10))


@pytest.mark.parametrize("lost_s", [1.0, 2.5, 4.0])  # which leave it 0.1, 0.4 and 0.7 of a cycle out
def test_it_survives_losing_the_reference_and_locks_again(board, lost_s):
    board.mains_hz, board.hum_uv = 60.2, 200
    signal_uv = tones(3 + lost_s + 6, (10, 50))
    back = round((3 + lost_s) * 960)
    sent = board.run(signal_uv[: 3 * 960])
    board.reference = Reference(edges_per_cycle=0)
    sent += board.run(signal_uv[3 * 960 : back])
    board.reference = Reference()
    heard = hear(sent + board.run(signal_uv[back:]))

    assert heard.faults == 0
    assert [frame.index for frame in heard.frames] == list(range(0, len(heard.samples), 8))
    assert set(heard.clocks[3 * 960 + 520 : back]) == {Clock.FREE}
    assert set(heard.clocks[back + 2 * 960 :]) == {Clock.LOCKED}
    assert len(rhythm_waves(heard.waves, back + 3 * 960)) >= 0.95 * 2 * 30
    assert hum_left_uv(heard, back + 3 * 960) < 6


@pytest.mark.parametrize(
    ("mains_hz", "reference"), [(55, Reference()), (None, Reference(glitches_per_s=200)), (None, Reference())]
)
def test_what_is_no_mains_is_never_locked_to(board, mains_hz, reference):
    board.mains_hz, board.reference = mains_hz, reference
    heard = hear(board.run(np.zeros((3 * 960, 2))))
    assert set(heard.clocks[500:]) == {Clock.FREE}
    assert heard.statuses[-1].mains_centihertz == 0
