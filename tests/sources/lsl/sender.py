"""A sender and its network, made of numbers: hours of them take no time and no socket."""

from dataclasses import dataclass, field

import numpy as np

from monitor.model.stream import Gap, Notice, Samples
from monitor.sources.lsl.placement import Chunk, StampTimeline

SENDER_EPOCH_S = 81_000.0
OUR_EPOCH_S = 5_000.0


class Sender:
    """A row for each chunk, whose `stamps_s` and `arrivals_s` tests bend. Each value is its own index."""

    def __init__(self, seconds, rate_hz=250, *, true_rate_hz=None, chunk=10, back_dated=False):
        self.rate_hz = rate_hz
        self.index = np.arange(int(seconds * (true_rate_hz or rate_hz)) // chunk * chunk).reshape(-1, chunk)
        taken_s = self.index / (true_rate_hz or rate_hz)
        self.time_s = taken_s[:, -1]
        if back_dated:  # as `push_chunk` does with one stamp
            taken_s = taken_s[:, -1:] - np.arange(chunk)[::-1] / rate_hz
        self.stamps_s = SENDER_EPOCH_S + taken_s
        self.arrivals_s = OUR_EPOCH_S + self.time_s + 0.002
        self.kept = np.ones(len(self.index), bool)
        self.reconnected = np.zeros(len(self.index), bool)

    def between(self, start_s, end_s=np.inf):
        return (self.time_s >= start_s) & (self.time_s < end_s)

    def lose(self, start_s, end_s, *, reconnect=False):
        """Returns how many samples that is."""
        self.kept[self.between(start_s, end_s)] = False
        self.reconnected[np.flatnonzero(self.between(end_s))[0]] = reconnect
        return self.index[self.between(start_s, end_s)].size

    def stall(self, start_s, end_s, *, catch_up=100.0, stamp_late=False):
        """Nothing gets through, and then the backlog does, at `catch_up` times real time."""
        through_s = end_s + (self.time_s - start_s) / catch_up
        delay_s = np.where(self.between(start_s), np.maximum(through_s - self.time_s, 0), 0)
        self.arrivals_s += delay_s
        self.stamps_s += delay_s[:, None] * stamp_late

    def chunks(self):
        in_order_s = np.maximum.accumulate(self.arrivals_s[self.kept])
        for row, arrival_s in zip(np.flatnonzero(self.kept), in_order_s, strict=True):
            values = self.index[row, :, None].astype(float)
            yield Chunk(values, self.stamps_s[row], float(arrival_s), bool(self.reconnected[row]))


@dataclass
class Outcome:
    gaps: list = field(default_factory=list)
    notices: list = field(default_factory=list)
    misplaced: int = 0  # the furthest that a sample lies from its true place, in samples
    longest_hold_s: float = 0.0


def receive(sender, **options):
    """Also checks what must always hold: each sample that came is passed on once, in order."""
    timeline = StampTimeline(sender.rate_hz, **options)
    outcome, blocks, position, waiting_since_s = Outcome(), [], 0, None
    for chunk in [*sender.chunks(), None]:
        items = timeline.push(chunk) if chunk else timeline.poll(np.inf)
        for item in items:
            match item:
                case Samples(values):
                    outcome.misplaced = max(outcome.misplaced, abs(int(values[0, 0]) - position))
                    position += len(values)
                    blocks.append(values[:, 0])
                case Gap(samples):
                    outcome.gaps.append(samples)
                    position += samples
                case Notice(text):
                    outcome.notices.append(text)
        if chunk:
            waiting_since_s = waiting_since_s or chunk.arrival_s
            outcome.longest_hold_s = max(outcome.longest_hold_s, chunk.arrival_s - waiting_since_s)
            if blocks[-1][-1] == chunk.values[-1, 0]:
                waiting_since_s = None
    np.testing.assert_array_equal(np.concatenate(blocks), sender.index[sender.kept].ravel())
    return outcome
