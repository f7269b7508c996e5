import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.sources.lsl.sender import Outcome, Sender, receive


def delay(sender, mean_s, seed=0, *, stamp_late=True):
    """A busy computer holds each chunk up, before it is stamped or after."""
    late_s = np.random.default_rng(seed).exponential(mean_s, len(sender.time_s))
    late_s = np.maximum.accumulate(sender.time_s + late_s) - sender.time_s
    sender.arrivals_s += late_s
    sender.stamps_s += late_s[:, None] * stamp_late


def test_a_sound_stream_is_passed_on_at_once():
    assert receive(Sender(20)) == Outcome()


@pytest.mark.parametrize("mean_s", [0.002, 0.02, 0.08])
@pytest.mark.parametrize("chunk", [4, 32, 125])
def test_jitter_is_no_gap(mean_s, chunk):
    sender = Sender(60, chunk=chunk, back_dated=True)
    delay(sender, mean_s)
    outcome = receive(sender)
    assert (outcome.gaps, outcome.notices) == ([], [])


@pytest.mark.parametrize("spread_s", [0.001, 0.02, 0.3])
def test_jitter_on_every_stamp_is_no_gap_and_delays_nothing(spread_s):
    sender = Sender(20)
    sender.stamps_s += np.random.default_rng(1).normal(0, spread_s, sender.stamps_s.shape)
    outcome = receive(sender)
    assert (outcome.gaps, outcome.longest_hold_s) == ([], 0)


@pytest.mark.parametrize("jump_s", [-1e9, -3600, -2, -0.2, 0.2, 2, 3600, 1e9])
def test_a_clock_that_jumps_makes_no_gap_and_a_later_loss_keeps_its_length(jump_s):
    sender = Sender(30)
    sender.stamps_s[sender.between(10)] += jump_s
    lost = sender.lose(12, 15)
    outcome = receive(sender)
    assert (outcome.gaps, outcome.misplaced) == ([lost], 0)
    assert [f"jumped by {jump_s:+,.1f} s" in text for text in outcome.notices] == [True] * (abs(jump_s) > 1)


@pytest.mark.parametrize("wild_s", [np.nan, np.inf, 0.0, 1e12])
def test_one_wild_stamp_does_no_harm(wild_s):
    sender = Sender(20)
    sender.stamps_s[200, 4] = sender.stamps_s[300, -1] = wild_s
    lost = sender.lose(15, 16)
    assert receive(sender).gaps == [lost]


def test_stamps_that_never_move_make_no_gap():
    sender = Sender(20)
    sender.stamps_s[:] = 7.0
    assert receive(sender).gaps == []


@pytest.mark.parametrize(("true_rate_hz", "back_dated"), [(250.5, True), (249.5, False)])
def test_a_rate_a_fifth_of_a_percent_off_does_no_harm_for_hours(true_rate_hz, back_dated):
    sender = Sender(3 * 3600, true_rate_hz=true_rate_hz, chunk=200, back_dated=back_dated)
    delay(sender, 0.003, stamp_late=back_dated)
    lost = sender.lose(10_000, 10_004)
    outcome = receive(sender)
    assert outcome.gaps == [pytest.approx(lost, abs=3)]
    assert outcome.notices == []


@pytest.mark.parametrize("true_rate_hz", [125, 240, 256, 265, 500])
@pytest.mark.parametrize("stamps_are_counted", [False, True])
def test_a_rate_that_is_percents_off_gets_one_warning_with_the_true_rate(true_rate_hz, stamps_are_counted):
    sender = Sender(40, true_rate_hz=true_rate_hz, back_dated=True)
    delay(sender, 0.001)
    if stamps_are_counted:
        sender.stamps_s = sender.index / 250
    outcome = receive(sender)
    assert outcome.gaps == []
    [warning] = outcome.notices
    assert float(warning.split("--rate ")[1].rstrip(".")) == pytest.approx(true_rate_hz, rel=0.003)


@pytest.mark.parametrize("stall_s", [0.3, 3, 40])
@pytest.mark.parametrize("stamp_late", [False, True])
def test_data_that_is_only_late_is_no_gap(stall_s, stamp_late):
    sender = Sender(70)
    sender.stall(10, 10 + stall_s, stamp_late=stamp_late)
    outcome = receive(sender)
    assert (outcome.gaps, outcome.notices) == ([], [])


def test_a_sender_that_stamps_late_and_catches_up_slowly_makes_no_gap():
    sender = Sender(30)
    sender.stall(10, 11, catch_up=1.5, stamp_late=True)
    assert receive(sender).gaps == []


def test_a_jump_within_late_data_is_no_gap():
    sender = Sender(30)
    sender.stall(10, 15)
    sender.stamps_s[sender.between(12)] += 2
    assert receive(sender).gaps == []


@pytest.mark.parametrize("lost_s", [0.004, 0.048, 0.5, 7, 600])
def test_a_loss_has_its_true_length_to_the_sample(lost_s):
    sender = Sender(8 + lost_s, chunk=1 if lost_s < 1 else 50)
    lost = sender.lose(4.001, 4.001 + lost_s)
    outcome = receive(sender)
    assert (outcome.gaps, outcome.misplaced) == ([lost], 0)
    assert outcome.longest_hold_s <= (0 if lost_s < 0.1 else 1.01)


def test_a_radio_that_drops_a_packet_every_second_has_each_counted():
    sender = Sender(30, 256, chunk=12)
    sender.kept[40::21] = False
    sender.kept[-1] = True
    outcome = receive(sender)
    assert (set(outcome.gaps), outcome.misplaced, outcome.longest_hold_s) == ({12}, 0, 0)


def test_a_buffer_that_overflowed_in_a_stall_loses_only_what_it_dropped():
    sender = Sender(90)
    sender.stall(10, 70)
    lost = sender.lose(15, 60)
    sender.arrivals_s[sender.between(60, 70)] -= 0.45
    assert receive(sender).gaps == [lost]


@pytest.mark.parametrize("jump_s", [-81_000, -5, 500])
@pytest.mark.parametrize("reconnect", [False, True])
def test_a_loss_during_which_the_clock_was_reset_is_measured_by_ours(jump_s, reconnect):
    sender = Sender(30)
    lost = sender.lose(10, 14, reconnect=reconnect)
    sender.stamps_s[sender.between(14)] += jump_s
    assert receive(sender).gaps == [pytest.approx(lost, abs=1)]


def test_a_restarted_sender_that_counts_on_from_where_it_was_still_has_its_gap():
    sender = Sender(30)
    lost = sender.lose(10, 14, reconnect=True)
    sender.stamps_s[sender.between(14)] -= lost / 250
    assert receive(sender).gaps == [pytest.approx(lost, abs=1)]


def test_a_player_at_eight_times_real_time_keeps_its_gaps():
    sender = Sender(120, chunk=40)
    sender.arrivals_s = sender.time_s / 8
    lost = sender.lose(60, 62)
    assert receive(sender).gaps == [lost]


def test_counted_stamps_are_believed_from_the_first_chunk_at_any_speed():
    sender = Sender(20)
    sender.arrivals_s = sender.time_s / 100
    lost = [sender.lose(0.05, 0.1), sender.lose(5, 15)]
    assert receive(sender, speed=100, counted=True) == Outcome(gaps=lost)


@given(
    faults=st.lists(
        st.tuples(st.sampled_from(["lose", "reconnect", "jump", "stall"]), st.floats(0.4, 3), st.booleans()),
        max_size=4,
    ),
    true_rate_hz=st.floats(249.5, 250.5),
    seed=st.integers(0, 99),
)
def test_under_any_mix_of_faults_only_losses_are_gaps(faults, true_rate_hz, seed):
    sender = Sender(4 + 6 * len(faults), true_rate_hz=true_rate_hz, chunk=25, back_dated=True)
    delay(sender, 0.004, seed)
    lost = []
    for start_s, (fault, size_s, which) in zip(range(3, 99, 6), faults, strict=False):
        if fault == "jump":
            sender.stamps_s[sender.between(start_s)] += size_s**5 * (1 if which else -1)
        elif fault == "stall":
            sender.stall(start_s, start_s + size_s, stamp_late=which)
        else:
            lost.append(sender.lose(start_s, start_s + size_s, reconnect=fault == "reconnect"))
    assert receive(sender).gaps == pytest.approx(lost, abs=5)
