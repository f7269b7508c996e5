"""The spike detector's last step: which weighed waves are spikes, alone or in a train, each told once."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.spikes.filters import Traces, samples
from monitor.spikes.morphology import Events
from monitor.spikes.shape import Shape, deflections

# For the 19 channels of the 10-20 system.
MIN_EVIDENCE = 8.0

# Waves that repeat at 2-5 Hz in one place vouch for each other, and leave little background.
TRAIN_SHARE = 0.55
TRAIN_LENGTH = 4
_SHORTEST, _LONGEST = samples(0.2), samples(0.5)

# The phases of one complex lie closer than this, and the complexes of a 3-4 Hz train further apart.
_COMPLEX = samples(0.2)


@dataclass(frozen=True)
class Spike:
    sample: int  # at the working rate
    channels: tuple[int, ...]  # the largest member first
    residual_uv: float  # with its sign
    amplitude_uv: float
    duration_ms: float
    strength: float
    shape: str
    field_uv: NDArray[np.floating]  # what each channel shows at the peak
    told: int  # the sample with which the detector was sure of it

    @classmethod
    def of(
        cls, group: Events, traces_uv: Traces, first: int, told: int, duration_ms: float | None = None
    ) -> Self:
        """`first` is the sample at which the traces begin."""
        sample, channel, residual_uv, _, strength = group[0].item()
        shape = Shape(traces_uv[channel], sample - first, np.sign(residual_uv))
        duration_ms = duration_ms or shape.duration_ms
        return cls(
            sample,
            tuple(dict.fromkeys(group["channel"].tolist())),
            residual_uv,
            abs(shape.amplitude_uv),
            duration_ms,
            strength,
            shape.name(duration_ms),
            deflections(traces_uv, sample - first),
            told,
        )


@dataclass
class _Train:
    last: int  # the sample of its latest wave
    length: int = 0


class SpikeVerdicts:
    """Takes groups in the order of their leaders, and gives the spikes among them in that order."""

    def __init__(self, channels: int, rejected: Counter[str]) -> None:
        # With more channels, some map of the background is always unusual.
        self._needed = MIN_EVIDENCE * (channels / 19) ** 0.1
        self.least_evidence = TRAIN_SHARE * self._needed
        self._rejected = rejected
        self._trains: dict[tuple[int, bool], _Train] = {}  # the latest of each channel and polarity
        self._undecided: deque[tuple[Events, bool, _Train]] = deque()  # with whether it is enough alone
        self._held: Events | None = None  # until no larger phase of its complex can follow

    def add(self, group: Events, evidence: float) -> None:
        """One that has the `least_evidence`."""
        sample, channel, residual_uv, *_ = group[0].item()
        train = self._trains.get((channel, residual_uv > 0))
        if train is None or not _SHORTEST <= sample - train.last <= _LONGEST:
            train = self._trains[channel, residual_uv > 0] = _Train(sample)
        train.last, train.length = sample, train.length + 1
        self._undecided.append((group, evidence >= self._needed, train))

    def release(self, weighed_until: float) -> Iterator[Events]:
        """Those that are sure, if every wave before the sample `weighed_until` has been added."""
        for group in self._decide(weighed_until):
            if self._held is not None:
                if group["sample"][0] - self._held["sample"][0] > _COMPLEX:
                    yield self._held
                elif abs(group["residual_uv"][0]) <= abs(self._held["residual_uv"][0]):
                    continue
            self._held = group
        decided_until = self._undecided[0][0]["sample"][0] if self._undecided else weighed_until
        if self._held is not None and decided_until - self._held["sample"][0] > _COMPLEX:
            yield self._held
            self._held = None

    def _decide(self, weighed_until: float) -> Iterator[Events]:
        while self._undecided:
            group, is_enough, train = self._undecided[0]
            if is_enough or train.length >= TRAIN_LENGTH:
                yield group
            elif weighed_until - train.last > _LONGEST:
                self._rejected["background"] += 1
            else:
                return
            self._undecided.popleft()
