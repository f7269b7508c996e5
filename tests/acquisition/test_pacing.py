import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.acquisition.pacing import WallClock, paced, until
from monitor.model.blocks import joined, length_of
from monitor.model.stream import Gap, Impedance, Mark, Samples

RATE_HZ = 100


class FakeTime:
    def __init__(self):
        self.now_s = 1000.0
        self.clock = WallClock(lambda: self.now_s, self.sleep)

    def sleep(self, seconds):
        self.now_s += seconds


def items_from(lengths):
    """Counting samples for a positive length, a gap for a negative one, and an impedance for zero."""
    position = 0
    for length in lengths:
        if length > 0:
            yield Samples(np.arange(position, position + length, dtype=float)[:, None])
        else:
            yield Gap(-length) if length else Impedance((float(position),))
        position += abs(length)


def timeline(items):
    """A word or number for each sample, and each impedance in its place."""
    result = []
    for item in items:
        if isinstance(item, Samples):
            result += item.values[:, 0].tolist()
        elif isinstance(item, Gap | Impedance):
            result += ["gap"] * item.samples if isinstance(item, Gap) else [item]
    return result


LENGTHS = st.lists(st.integers(-200, 500), max_size=12)


@given(LENGTHS, st.floats(0.1, 1000), st.integers(0, 900))
def test_pacing_and_joining_change_nothing_on_the_timeline(lengths, speed, head_start):
    expected = timeline(items_from(lengths))
    slices = list(paced(items_from(lengths), speed * RATE_HZ, head_start, FakeTime().clock, lambda: None))
    assert timeline(slices) == timeline(joined(slices, RATE_HZ)) == expected


@pytest.mark.parametrize("speed", [0.5, 1, 20])
def test_no_sample_comes_early_or_more_than_a_slice_late(speed):
    time, position = FakeTime(), 0
    for item in paced(items_from([700, -100, 1200]), speed * RATE_HZ, 0, time.clock, lambda: None):
        late_s = time.now_s - 1000 - position / RATE_HZ / speed
        position += length_of(item)
        assert position / RATE_HZ / speed <= time.now_s - 1000 + 1e-9
        assert late_s <= 0.06 + 1 / RATE_HZ / speed + 1e-9
    assert position == 2000


def test_a_reader_that_stalls_for_five_seconds_catches_up():
    time = FakeTime()
    for index, _ in enumerate(paced(items_from([1000]), RATE_HZ, 0, time.clock, lambda: None)):
        time.sleep(5 if index == 10 else 0)
    assert time.now_s - 1000 == pytest.approx(10, abs=0.05)


def test_a_head_start_takes_no_time():
    time, told = FakeTime(), []
    slices = paced(items_from([1000]), RATE_HZ, 600, time.clock, lambda: told.append(time.now_s))
    assert (length_of(next(slices)), told) == (600, [])
    list(slices)
    assert told == [1000]
    assert time.now_s - 1000 == pytest.approx(4, abs=0.05)


@given(LENGTHS, st.integers(1, 2000))
def test_a_duration_ends_at_its_very_sample(lengths, samples):
    kept = list(until(items_from(lengths), samples))
    assert sum(map(length_of, kept)) == min(samples, sum(map(abs, lengths)))
    assert timeline(kept) == timeline(items_from(lengths))[: len(timeline(kept))]


def test_a_mark_goes_ahead_of_the_blocks_that_are_joined_around_it():
    first, second = items_from([5, 5])
    mark, block = joined([first, Mark(0.07, "x"), second], RATE_HZ)
    assert (mark, len(block.values)) == (Mark(0.07, "x"), 10)
