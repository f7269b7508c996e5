"""The pipeline's first stage: from a source's samples to each lead's waves, signal and flags."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import Stretch
from firmware_sim.units import RATE_HZ
from monitor.model.settings import Settings
from monitor.model.stream import Gap, Impedance, LockLost, Samples
from monitor.montage.average import AverageReference
from monitor.montage.leads import Checked, Montage
from monitor.pipeline.artifacts.interference import Interference
from monitor.pipeline.findings import NOTE, Findings
from monitor.pipeline.input_checks import InputChecks
from monitor.pipeline.lead_chain import LeadChain
from monitor.pipeline.threads import threads_for
from monitor.pipeline.wave_rows import merge_packets
from monitor.system.cores import side_by_side


class WaveStage:
    def __init__(self, montage: Montage, settings: Settings, phase_locked: bool) -> None:
        self._montage = montage
        self._settings = settings
        self._checks = [InputChecks(channel) for channel in montage.channels]
        self._reference = AverageReference(montage.rate_hz)
        self._time = 0  # in 960 Hz samples
        self.impedance_kohm = (math.nan,) * len(montage.leads)
        self._interference: list[Interference] = []
        # A ring notch that is locked to 60 Hz does nothing for 50 Hz, so the user's word goes first.
        self._start_chains(phase_locked and settings.mains != "50")

    @property
    def mains_hz(self) -> int | None:
        if self._phase_locked:
            return 60
        if self._settings.mains != "auto":
            return int(self._settings.mains)
        heard = (each.hum.mains_hz for each in self._interference[: self._montage.pair_size])
        return next(filter(None, heard), None)

    def gain(self, frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """Of `Findings.signal` against the source's samples."""
        return self._chains[0].gain(frequencies_hz)

    def push(self, item: Samples | Gap | Impedance | LockLost) -> Findings:
        """A gap takes as much memory as samples do, so a long one should come in pieces."""
        values = np.empty((0, len(self._checks)))
        match item:
            case Samples():
                values = item.values
            case Gap():
                values = np.full((item.samples, len(self._checks)), np.nan)
            case Impedance():
                self._set_impedance(self._montage.impedances_kohm(item.kohm))
            case LockLost() if self._phase_locked:
                self._start_chains(phase_locked=False)
        threads = threads_for(len(values) / self._montage.rate_hz)
        columns = side_by_side(threads, InputChecks.push, self._checks, list(values.T))
        leads = self._montage.derive_checked(columns, self._reference)
        stretches = side_by_side(threads, LeadChain.push, self._chains, *zip(*leads, strict=True))
        return self._gather(stretches, tuple(columns))

    def finish(self) -> Findings:
        """The rest of the timeline, up to the source's last sample."""
        return self._gather([chain.finish() for chain in self._chains])

    def _start_chains(self, phase_locked: bool) -> None:
        self._phase_locked = phase_locked
        self._origin = self._time
        self._chains = [
            LeadChain(self._montage.rate_hz, self._settings, phase_locked, channel)
            for channel in range(len(self._montage.leads))
        ]
        self._interference = self._interference or [
            Interference(self._montage.rate_hz, self._settings.profile != "1986") for _ in self._chains
        ]
        for chain, interference in zip(self._chains, self._interference, strict=True):
            chain.interference = interference
        self._set_impedance(self.impedance_kohm)

    def _set_impedance(self, kohm: tuple[float, ...]) -> None:
        self.impedance_kohm = kohm
        for chain, value in zip(self._chains, kohm, strict=True):
            chain.set_impedance(value)

    def _gather(self, stretches: list[Stretch], inputs: tuple[Checked, ...] = ()) -> Findings:
        packets, signals, statuses = zip(*stretches, strict=True)
        waves, detected = merge_packets(packets, self._origin)
        seconds = (self._time + len(signals[0])) // RATE_HZ - self._time // RATE_HZ
        notes = np.zeros((seconds, len(signals)), NOTE)
        for lead, interference in enumerate(self._interference if seconds else ()):
            interference.fill(notes[:, lead])
        findings = Findings(self._time, np.array(signals), np.array(statuses), waves, detected, notes, inputs)
        self._time = findings.stop
        return findings
