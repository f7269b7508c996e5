"""Samples and gaps go through the wave stage in pieces of bounded size, and a very long gap is leapt over."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from firmware_sim.units import RATE_HZ
from monitor.model.events import Event
from monitor.model.stream import Gap, Samples
from monitor.pipeline.findings import Findings
from monitor.pipeline.waves import WaveStage

# Each piece has a fixed cost for each lead, and takes memory for each second of each lead.
PIECE_S, PIECE_LEAD_S = 900, 8000
GAP_PIECE_S = 120

# A recording can resume a month later. Beyond this, a gap costs neither time nor rows.
LONGEST_WALKED_GAP_S = 3600

_MOST_REASONS = 16


class Timeline:
    def __init__(self, stage: WaveStage, rate_hz: float, leads: int) -> None:
        self._stage, self._rate_hz = stage, rate_hz
        self._piece = round(min(PIECE_S, PIECE_LEAD_S / leads) * rate_hz)
        self._gap_piece = min(round(GAP_PIECE_S * rate_hz), self._piece)
        self._samples = 0
        self._walked = self._unwalked = 0  # samples of the present gap
        self._reasons: deque[tuple[float, str]] = deque(maxlen=_MOST_REASONS)  # with their gaps' times
        self._leapt_s = 0  # whole seconds, which the wave stage knows nothing of

    @property
    def time_s(self) -> float:
        return self._samples / self._rate_hz

    def explained(self, span: Event) -> Event:
        """A gap's span with the reasons that the source gave for it, and any other as it is."""
        if span.kind != "gap":
            return span
        reasons = [text for time_s, text in self._reasons if span.time_s - 1 / RATE_HZ <= time_s < span.end_s]
        return replace(span, text="; ".join(dict.fromkeys(reasons)))

    def push_samples(self, samples: Samples) -> Iterator[Findings]:
        values = samples.values
        if len(values):
            yield from self._land()
            self._walked = 0
        self._samples += len(values)
        for start in range(0, len(values), self._piece):
            yield self._find(Samples(values[start : start + self._piece]))

    def push_gap(self, gap: Gap) -> Iterator[Findings]:
        if gap.reason and not (self._walked and self._reasons and self._reasons[-1][1] == gap.reason):
            self._reasons.append((self.time_s, gap.reason))
        to_walk = min(gap.samples, round(LONGEST_WALKED_GAP_S * self._rate_hz) - self._walked)
        self._samples += gap.samples
        self._walked += to_walk
        self._unwalked += gap.samples - to_walk
        for start in range(0, to_walk, self._gap_piece):
            yield self._find(Gap(min(self._gap_piece, to_walk - start), gap.reason))

    def finish(self) -> Iterator[Findings]:
        yield from self._land()
        yield self._shifted(self._stage.finish())

    def _land(self) -> Iterator[Findings]:
        """Leap over the whole seconds of a gap that were not walked, and walk the last one."""
        if self._unwalked:
            leap_s = max(int(self._unwalked / self._rate_hz) - 1, 0)
            rest, self._unwalked = self._unwalked - round(leap_s * self._rate_hz), 0
            self._leapt_s += leap_s
            yield self._find(Gap(rest))

    def _find(self, item: Samples | Gap) -> Findings:
        return self._shifted(self._stage.push(item))

    def _shifted(self, found: Findings) -> Findings:
        if not self._leapt_s:
            return found
        shift, waves = self._leapt_s * RATE_HZ, found.waves.copy()
        waves["time_s"] += self._leapt_s
        return replace(found, start=found.start + shift, waves=waves, detected=found.detected + shift)
