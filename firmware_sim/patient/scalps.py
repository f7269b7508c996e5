"""The two forms of the patient: a pair of leads, or the whole head. A scenario's script plays on either."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from firmware_sim.patient.episode import Signal, Span
from firmware_sim.patient.head import HEAD_RATE_HZ, SITES
from firmware_sim.patient.noise import resample
from firmware_sim.patient.rhythms import Course, head_eeg, ongoing_eeg
from firmware_sim.units import RATE_HZ


class Scalp(ABC):
    labels: tuple[str, ...]
    rate_hz: int

    @abstractmethod
    def ongoing(
        self, rng: Generator, duration_s: int, course: Course, local: Course = (), sites: Sequence[str] = ()
    ) -> Signal:
        """EEG that follows `course`, but `local` at `sites`. Of the pair, the left follows `local`."""

    @abstractmethod
    def add(self, scalp_uv: Signal, span: Span, waveform_uv: Signal, fields: Signal) -> None:
        """Add a waveform of 960 Hz during `span`. On the head, each of its rows spreads by its own field."""


class PairScalp(Scalp):
    labels = ("F3-P3", "F4-P4")
    rate_hz = RATE_HZ

    def ongoing(
        self, rng: Generator, duration_s: int, course: Course, local: Course = (), sites: Sequence[str] = ()
    ) -> Signal:
        return ongoing_eeg(rng, duration_s, local or course, course)

    def add(self, scalp_uv: Signal, span: Span, waveform_uv: Signal, fields: Signal) -> None:
        scalp_uv[span.channels, span.samples] += waveform_uv


class HeadScalp(Scalp):
    labels = SITES
    rate_hz = HEAD_RATE_HZ

    def ongoing(
        self, rng: Generator, duration_s: int, course: Course, local: Course = (), sites: Sequence[str] = ()
    ) -> Signal:
        return head_eeg(rng, duration_s, course, local, sites)

    def add(self, scalp_uv: Signal, span: Span, waveform_uv: Signal, fields: Signal) -> None:
        during_uv = scalp_uv[:, span.samples_at(self.rate_hz)]
        during_uv += np.atleast_2d(fields).T @ resample(np.atleast_2d(waveform_uv), during_uv.shape[1])


PAIR = PairScalp()
HEAD = HeadScalp()
