"""From flags, which rise only once a rule is sure, to spans that say when each artifact really was."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP, Status
from firmware_sim.units import RATE_HZ, UNITS_PER_UV
from monitor.model.events import Event
from monitor.model.settings import Settings
from monitor.montage.leads import Lead
from monitor.pipeline.findings import Findings

# How long after an artifact's start its flag can rise, and how long after its end the flag falls.
ONSET_LAG_S: dict[int, float] = {
    Status.MAINS: 0.35,
    Status.EMG: 0.35,
    Status.CAUTERY: 0.15,
    Status.OVERVOLTAGE: 0.03,
    Status.LEAD_OFF: 0.0,
    Status.DEAD: 1.1,
    GAP: 0.0,
}
_END_LAG_S: dict[int, float] = {Status.MAINS: 0.3, Status.EMG: 0.3, Status.CAUTERY: 0.3}

# A flag that is back within this time goes on with the same span. Gaps are exact, and never joined.
JOIN_S = 0.5

# A dead span starts where the signal last moved, which is at least as long ago as the rule for a stuck one.
_STUCK = RATE_HZ // 2
_LOOK_BACK = round(ONSET_LAG_S[Status.DEAD] * RATE_HZ)
_BEND_SAMPLES = 16
_BEND_UNITS = 3 * UNITS_PER_UV


@dataclass
class _Span:
    """All in 960 Hz samples."""

    start: int
    end: int
    open_until: int  # evidence that comes by then is more of the same


class Spans:
    """The artifact spans and gaps of all leads. A gap that every lead shares is one event, with no lead."""

    def __init__(self, leads: Sequence[Lead], overvoltage_uv: float = Settings.overvoltage_uv) -> None:
        self._leads = leads
        self._overvoltage_uv = overvoltage_uv
        self._open: dict[tuple[int, int], _Span] = {}  # by lead and flag
        self._ended_at: dict[tuple[int, int], int] = {}
        self._status = [0] * len(leads)
        self._stop = 0
        self._recent = np.zeros((len(leads), _LOOK_BACK), np.int16)

    def push(self, findings: Findings) -> list[Event]:
        """The spans that have ended."""
        if findings.stop == findings.start:
            return []
        evidence = [*self._large_waves(findings)]
        for lead in range(len(self._leads)):
            evidence += self._flag_runs(lead, findings)
        self._recent = np.hstack([self._recent, findings.signal[:, -_LOOK_BACK:]])[:, -_LOOK_BACK:]
        self._stop = findings.stop
        ended = []
        for known_at, key, span in sorted(evidence, key=lambda each: each[:2]):
            if key in self._open and known_at > self._open[key].open_until:
                ended.append(self._close(key))
            self._extend(key, span)
        ended += [
            self._close(key) for key, span in list(self._open.items()) if span.open_until < findings.stop
        ]
        return self._events(ended)

    def ongoing(self) -> list[Event]:
        return self._events(list(self._open.items()))

    def finish(self) -> list[Event]:
        return self._events([self._close(key) for key in list(self._open)])

    def _flag_runs(self, lead: int, findings: Findings) -> Iterator[tuple[int, tuple[int, int], _Span]]:
        status = findings.status[lead]
        before, self._status[lead] = self._status[lead], int(status[-1])
        seen = int(np.bitwise_or.reduce(status))
        for flag in (flag for flag in ONSET_LAG_S if seen & flag):
            edges = np.flatnonzero(np.diff(status & np.int8(flag) != 0, prepend=False, append=False))
            for rise, fall in edges.reshape(-1, 2).tolist():
                known_at, stop = findings.start + rise, findings.start + fall
                if rise == 0 and before & flag:
                    known_at, lag = self._stop, 0  # the middle of a very long gap may have been left out
                elif flag == Status.DEAD:
                    signal = findings.signal[lead, max(rise - _LOOK_BACK, 0) : rise]
                    lag = _still_for(np.concatenate([self._recent[lead, rise:], signal]))
                else:
                    lag = round(ONSET_LAG_S[flag] * RATE_HZ)
                end = stop - round(_END_LAG_S.get(flag, 0) * RATE_HZ)
                open_until = stop if flag == GAP else stop + round(JOIN_S * RATE_HZ)
                yield known_at, (lead, flag), _Span(known_at - lag, end, open_until)

    def _large_waves(self, findings: Findings) -> Iterator[tuple[int, tuple[int, int], _Span]]:
        large = findings.waves["amplitude_uv"] > self._overvoltage_uv
        if not large.any():
            return
        for wave, known_at in zip(findings.waves[large], findings.detected[large].tolist(), strict=True):
            end, period = round(wave["time_s"] * RATE_HZ), round(RATE_HZ / wave["frequency_hz"])
            span = _Span(end - period, end, known_at + 2 * period + round(JOIN_S * RATE_HZ))
            yield known_at, (int(wave["channel"]), Status.OVERVOLTAGE), span

    def _extend(self, key: tuple[int, int], more: _Span) -> None:
        span = self._open.setdefault(key, more)
        span.start = max(min(span.start, more.start), self._ended_at.get(key, 0))
        span.end, span.open_until = max(span.end, more.end), max(span.open_until, more.open_until)

    def _close(self, key: tuple[int, int]) -> tuple[tuple[int, int], _Span]:
        span = self._open.pop(key)
        self._ended_at[key] = max(span.start, span.end)
        return key, span

    def _events(self, spans: list[tuple[tuple[int, int], _Span]]) -> list[Event]:
        leads_of: dict[tuple[int, int, int, int], list[int]] = {}
        for (lead, flag), span in spans:
            if span.end > span.start:
                leads_of.setdefault((span.open_until, flag, span.start, span.end), []).append(lead)
        events = []
        for (_, flag, start, end), leads in sorted(leads_of.items()):
            shared = flag == GAP and len(leads) == len(self._leads)
            kind = "gap" if flag == GAP else str(Status(flag).name).lower()
            of = [("", "")] if shared else [(self._leads[i].side, self._leads[i].name) for i in sorted(leads)]
            events += [Event(start / RATE_HZ, end / RATE_HZ, side, kind, lead=name) for side, name in of]
        return events


def _still_for(signal: NDArray[np.int16]) -> int:
    """For how many samples at its end the signal has not bent. The high-pass's slow tail is no bend."""
    values, step = signal.astype(np.int32), _BEND_SAMPLES
    bends = np.flatnonzero(
        np.abs(values[2 * step :] - 2 * values[step:-step] + values[: -2 * step]) > _BEND_UNITS
    )
    return max(_STUCK, len(signal) - int(bends[-1])) if len(bends) else RATE_HZ
