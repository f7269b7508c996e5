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
    sites: tuple[str, ...] = ()  # where it is on the whole head, or empty for everywhere

    @property
    def samples(self) -> slice:
        return self.samples_at(RATE_HZ)

    def samples_at(self, rate_hz: float) -> slice:
        return slice(round(self.start_s * rate_hz), round(self.end_s * rate_hz))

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
    scalp_uv: Signal  # a row for each of the scalp's labels, at its rate
    truth: tuple[Span, ...] = ()
    cues: tuple[Cue, ...] = ()
