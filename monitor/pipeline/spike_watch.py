"""Spikes while monitoring: the channels as they were recorded go to the detector of `glassbox spikes`.

What that command leaves out is left out here too. A flag rises up to a second after its artifact began, so
the samples are held back for as long.
"""

import bisect
import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.constants import FLAT_TICKS, STUCK_TICKS
from firmware_sim.packets import Status
from firmware_sim.units import RATE_HZ
from monitor.model.events import Event
from monitor.model.samples import runs
from monitor.model.trends import TRENDS
from monitor.montage import labels
from monitor.montage.electrodes import lay_out
from monitor.montage.leads import Checked, Montage
from monitor.pipeline.findings import Findings
from monitor.pipeline.input_checks import TICK_S
from monitor.pipeline.spans import ONSET_LAG_S
from monitor.spikes.detector import Finds, SpikeDetector
from monitor.spikes.verdicts import Spike

_HELD_S = ONSET_LAG_S[Status.DEAD]
_COUNTED_AFTER_S = 2.0  # by then the held samples have reached the detector, however they came
_MINUTE_S = TRENDS["spikes_per_min"].window_s
_LEAST_SEARCHED_S = 20.0
_OF_LEADS = np.int8(Status.LEAD_OFF | Status.CAUTERY)  # the flags that a channel alone does not give


def seeks_spikes(montage: Montage) -> bool:
    if montage.name == "pair" or not any(lead.sites for lead in montage.leads):
        return False
    return bool(lay_out([channel.label for channel in montage.channels]).neighbors.any())


class SpikeWatch:
    """For a montage that `seeks_spikes`. Its own times leave out the gaps that the timeline leapt over."""

    def __init__(self, montage: Montage) -> None:
        self._montage = montage
        self._labels = [channel.label for channel in montage.channels]
        columns = range(len(self._labels))
        self._holds = np.array([[column in lead.columns for column in columns] for lead in montage.leads])
        # The pair stands for the two sides, so each of its leads counts the spikes of its hemisphere.
        self._counts = self._holds.copy()
        for index, lead in enumerate(montage.pair):
            if side := labels.side(lead.name):
                self._counts[index] |= [labels.side(label) == side for label in self._labels]
        self._detector = SpikeDetector(montage.rate_hz, lay_out(self._labels), explains=False)
        self._unjoined: list[tuple[Checked, ...]] = []
        self._values_uv, self._flags = np.empty((len(columns), 0)), np.empty((len(columns), 0), np.int8)
        self._fed = 0  # the source's sample with which those begin
        self._left_out: list[tuple[float, float, int]] = []  # starts, ends and columns, with -1 for all
        self._bad: list[tuple[float, float]] = []  # on the timeline
        self._found_until = self._leapt = 0  # in 960 Hz samples
        # For each step of the detector: when it counts, and each lead's new spikes and searched seconds.
        self._tallies: deque[tuple[float, NDArray[np.float64]]] = deque()

    def leave_out(self, start_s: float, end_s: float) -> None:
        bisect.insort(self._bad, (start_s, end_s))

    def push(self, findings: Findings) -> list[Event]:
        self._leapt += findings.start - self._found_until
        self._found_until = findings.stop
        if findings.inputs:
            self._unjoined.append(findings.inputs)
        if (findings.status & _OF_LEADS).any():
            self._note_lost_leads(findings)
        until_s = (findings.stop - self._leapt) / RATE_HZ - _HELD_S
        return self._feed(until_s) if until_s >= self._detector.due_s else []

    def finish(self) -> list[Event]:
        return self._feed(math.inf) + self._tell(self._detector.finish())

    def fill(self, trends: NDArray[np.void]) -> None:
        """Write `spikes_per_min` into the next rows. It is unknown in a lead that is lost."""
        if not len(trends):
            return
        times_s, leads = trends["time_s"], trends["channel"]
        while self._tallies and self._tallies[0][0] <= times_s[0] - _MINUTE_S:
            self._tallies.popleft()
        at_s = np.array([time_s for time_s, _ in self._tallies])
        sums = np.cumsum([np.zeros((len(self._counts), 2)), *(tally for _, tally in self._tallies)], axis=0)
        now, then = (at_s.searchsorted(times_s - ago_s, side="right") for ago_s in (0, _MINUTE_S))
        spikes, searched_s = np.round(sums[now, leads] - sums[then, leads], 6).T
        is_known = (searched_s >= _LEAST_SEARCHED_S) & np.isfinite(trends["amplitude_uv"])
        trends["spikes_per_min"] = 60 * spikes / np.where(is_known, searched_s, np.nan)

    def _note_lost_leads(self, findings: Findings) -> None:
        """A channel is at fault if all its leads are."""
        start_s = (findings.start - self._leapt) / RATE_HZ
        for column, leads in enumerate(self._holds.T):
            shared = np.bitwise_and.reduce(findings.status[leads], axis=0)
            for flag in (Status.LEAD_OFF, Status.CAUTERY):
                for rise_s, fall_s in (start_s + runs(shared & np.int8(flag) != 0) / RATE_HZ).tolist():
                    self._left_out.append((rise_s - ONSET_LAG_S[flag], fall_s, column))

    def _feed(self, until_s: float) -> list[Event]:
        self._join()
        rate_hz, leapt_s = self._montage.rate_hz, self._leapt / RATE_HZ
        count = int(min(until_s * rate_hz - self._fed, self._flags.shape[1]))
        values_uv = self._values_uv[:, :count].astype(np.float32)
        values_uv[self._flags[:, :count] != 0] = np.nan
        due = bisect.bisect(self._bad, (until_s + leapt_s + 1,))
        bad = [(start_s - leapt_s, end_s - leapt_s, -1) for start_s, end_s in self._bad[:due]]
        for *ends_s, column in (*self._left_out, *bad):
            start, stop = (max(round(time_s * rate_hz + 1e-3) - self._fed, 0) for time_s in ends_s)
            values_uv[slice(None) if column < 0 else column, start:stop] = np.nan
        self._left_out = [span for span in self._left_out if span[1] > until_s - 1]
        self._bad[:due] = [span for span in self._bad[:due] if span[1] > until_s + leapt_s - 1]
        self._values_uv, self._flags = self._values_uv[:, count:], self._flags[:, count:]
        self._fed += count
        return self._tell(self._detector.push(values_uv))

    def _join(self) -> None:
        """Line up what has come, and leave out the stillness that led to each new `DEAD`."""
        if not self._unjoined:
            return
        seen, by_column = self._flags.shape[1], list(zip(*self._unjoined, strict=True))
        self._unjoined.clear()
        self._values_uv = np.hstack(
            [self._values_uv, [np.concatenate([each for each, _ in own]) for own in by_column]]
        )
        self._flags = np.hstack(
            [self._flags, [np.concatenate([each for _, each in own]) for own in by_column]]
        )
        is_dead = self._flags & np.int8(Status.DEAD) != 0
        if is_dead.any():
            for column, last_alive in np.argwhere(is_dead[:, 1:] > is_dead[:, :-1]).tolist():
                if last_alive + 1 >= seen:
                    self._note_death(column, last_alive + 1)

    def _note_death(self, column: int, rise: int) -> None:
        """A channel that is stuck at one value is called dead sooner than one that is merely flat."""
        rate_hz = self._montage.rate_hz
        recent_uv = self._values_uv[
            column, max(rise - int((STUCK_TICKS - 1) * TICK_S * rate_hz), 0) : rise + 1
        ]
        still_s = TICK_S * (FLAT_TICKS if np.ptp(recent_uv) else STUCK_TICKS)
        rise_s = (self._fed + rise) / rate_hz
        self._left_out.append((rise_s - still_s, rise_s, column))

    def _tell(self, finds: Finds) -> list[Event]:
        leapt_s, rate_hz = self._leapt / RATE_HZ, self._detector.rate_hz
        nothing = np.zeros(len(self._counts))
        tallies = [(spike.told, self._counts[:, spike.channels[0]], nothing) for spike in finds.spikes]
        tallies += [
            (told, nothing, (self._counts * each[:-1]).max(axis=1)) for told, each in finds.searched_s
        ]
        for told, *tally in sorted(tallies, key=lambda each: each[0]):
            self._tallies.append((told / rate_hz + leapt_s + _COUNTED_AFTER_S, np.column_stack(tally)))
        return [self._event(spike, spike.sample / rate_hz + leapt_s) for spike in finds.spikes]

    def _event(self, spike: Spike, time_s: float) -> Event:
        """Of the lead that shows it best, among those through its largest electrode."""
        column = spike.channels[0]
        sizes_uv = np.abs(self._montage.derive(spike.field_uv[np.newaxis])[0])
        lead = self._montage.leads[int(np.where(self._holds[:, column], sizes_uv, -1).argmax())]
        label = self._labels[column]
        text = f"spike at {label}, {spike.amplitude_uv:.0f} µV"
        return Event(time_s, time_s, labels.side(label) and lead.side, "spike", text, lead.name)
