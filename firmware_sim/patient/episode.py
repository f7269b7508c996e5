"""One run through a scenario: the voltage on the scalp, and the truth about it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmware_sim.units import RATE_HZ

Signal = NDArray[np.floating]

SIDES = ("L", "R")


@dataclass(frozen=True)
class Span:
    """A stretch of ground truth. An artifact's `kind` is the name of the flag that it should raise."""

    kind: str
    start_s: float
    end_s: float
    side: str = ""  # `L`, `R`, or empty for both
    detail: str = ""

    @property
    def samples(self) -> slice:
        return slice(round(self.start_s * RATE_HZ), round(self.end_s * RATE_HZ))

    @property
    def length(self) -> int:
        return self.samples.stop - self.samples.start

    @property
    def channels(self) -> slice:
        return {"L": slice(0, 1), "R": slice(1, 2), "": slice(0, 2)}[self.side]

    def later(self, seconds: float) -> Self:
        return replace(self, start_s=self.start_s + seconds, end_s=self.end_s + seconds)


@dataclass(frozen=True)
class Cue:
    """What someone in the room would have noted, such as a drug given."""

    time_s: float
    text: str


@dataclass(frozen=True)
class Episode:
    scalp_uv: Signal  # shaped (2, samples) at 960 Hz, left first
    truth: tuple[Span, ...] = ()
    cues: tuple[Cue, ...] = ()
