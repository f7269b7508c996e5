"""A BrainFlow board as a source: its EEG, its losses as gaps, and its markers as marks."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np

from firmware_sim import units
from firmware_sim.protocols.decoding import Block
from monitor.model.settings import SourceOptions, require_between
from monitor.model.stream import (
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Channel,
    Idle,
    Mark,
    Origin,
    Samples,
    Source,
    SourceInfo,
    SourceItem,
)
from monitor.montage.labels import find_eeg
from monitor.sources import OnWait
from monitor.sources.brainflow.boards import PLAYBACK, SYNTHETIC, BoardRequest, parse_request
from monitor.sources.brainflow.packages import PackageCounter
from monitor.sources.brainflow.session import Pulled, Session
from monitor.sources.counter import CounterTimeline, Loss
from monitor.sources.files.units import microvolts_per
from monitor.sources.steady_clock import now_s
from monitor.system.errors import InputError

TICK_S = 0.05
LEARNING_S = 0.5  # of samples, which show how the board counts
QUIET_S = 0.5  # after which the user is told that nothing comes
RATE_CHECK_S = 2.0
LONGEST_BLOCK_S = 1.0

_RELAYED = {
    SYNTHETIC: (Origin.SIMULATED, "BrainFlow's synthetic board makes sines and noise. It is not a patient."),
    PLAYBACK: (Origin.FILE, "BrainFlow replays a recording. It is not a live patient."),
}
_LOOSE_LEADS = ("cyton", "pieeg", "ntl")


def open_board(text: str, options: SourceOptions, on_wait: OnWait = lambda reason: None) -> Source:
    """Wait for the board and its first samples, for as long as `on_wait` lets it."""
    request = parse_request(text)
    rate_hz = options.rate_hz or request.layout.rate_hz
    require_between("--rate", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    if options.phase_locked and rate_hz != units.RATE_HZ:
        raise InputError(
            f"brainflow:{request.name} runs at {rate_hz:g} Hz, and --phase-locked is for {units.RATE_HZ} Hz. "
            "Leave it out."
        )
    session = Session(request)
    try:
        return BrainFlowSource(session, request, rate_hz, options, on_wait)
    except BaseException:
        session.close()
        raise


class BrainFlowSource(Source):
    def __init__(
        self, session: Session, request: BoardRequest, rate_hz: float, options: SourceOptions, on_wait: OnWait
    ) -> None:
        name, layout = f"brainflow:{request.name}", request.layout
        self._session, self._layout, self._rate_hz = session, layout, rate_hz
        self._to_come = request.total_samples or np.inf
        self._early: list[Pulled] = []
        while sum(len(each.samples) for each in self._early) < min(LEARNING_S * rate_hz, self._to_come):
            on_wait(f"Waiting for {name}.")
            self._early += session.take(TICK_S)
        first = np.concatenate([each.samples for each in self._early])
        self._counter = PackageCounter(layout.name, layout.counter_row, first)
        self._timeline = CounterTimeline(rate_hz, self._counter.lap)
        self._uv_per_value = options.scale_uv or microvolts_per(options.unit or "uV") or 1.0
        self._position = 0  # samples passed on, lost ones included
        self._gap_reason = ""
        relayed, relay_note = _RELAYED.get(request.name, (None, ""))
        identity = [request.parameters.get(each) for each in ("mac_address", "serial_number")]
        self.info = SourceInfo(
            name,
            Origin.LIVE,
            tuple(
                Channel(label, rate_hz, is_eeg)
                for label, is_eeg in zip(layout.labels, find_eeg(layout.labels), strict=True)
            ),
            phase_locked=options.phase_locked,
            start=datetime.now().astimezone() - timedelta(seconds=len(first) / rate_hz),
            notes=tuple(filter(None, (relay_note, *self._doubts()))),
            relayed=relayed,
            device=hashlib.sha256(repr(identity).encode()).hexdigest()[:16] if any(identity) else "",
        )

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        rows = [self._layout.eeg_rows[column] for column in columns]
        heard_s = checked_s = now_s()
        while self._to_come > 0:
            taken, self._early = self._early or self._session.take(TICK_S), []
            settled = [each for pulled in taken for each in self._place(pulled)]
            yield from self._items(settled, rows)
            heard_s = taken[-1].arrival_s if taken else heard_s
            if now_s() - checked_s > RATE_CHECK_S:
                checked_s = now_s()
                yield from self._timeline.meter.warn_once(self.info.name)
            if not settled:
                trouble = f"{self.info.name} {self._session.trouble or 'sends nothing'}."
                yield Idle(trouble if now_s() - heard_s > QUIET_S else "")
        yield from self._items(self._timeline.release(), rows)

    def close(self) -> None:
        self._session.close()

    def _doubts(self) -> Iterator[str]:
        if self._layout.name.startswith(_LOOSE_LEADS) and self._layout.labels[0] != "Ch1":
            yield (
                f"BrainFlow names this board's channels {', '.join(self._layout.labels)}, wherever their "
                "electrodes are. If yours lie elsewhere, give --left, --right and --montage pair."
            )
        if self._counter.lap is None:
            yield "This board does not count its samples steadily, so a loss of under 0.2 s goes unnoticed."

    def _place(self, pulled: Pulled) -> list[Block | Loss]:
        settled = []
        if pulled.is_reconnected:
            settled = self._timeline.release()
            self._counter.restart()
            self._timeline.reconnected(restart=True)
            self._gap_reason = "disconnected"
        self._to_come -= len(pulled.samples)
        blocks = self._counter.push(pulled.samples, last=self._to_come <= 0)
        return settled + self._timeline.push(blocks, pulled.arrival_s)

    def _items(self, settled: Iterable[Block | Loss], rows: list[int]) -> Iterator[SourceItem]:
        for each in settled:
            if isinstance(each, Loss):
                yield each.as_gap(self._gap_reason if each.restart else "")
                self._gap_reason = "" if each.restart else self._gap_reason
                self._position += each.samples
                continue
            markers = np.nan_to_num(each.counts[:, self._layout.marker_row])
            for at in np.flatnonzero(markers).tolist():
                yield Mark((self._position + at) / self._rate_hz, f"{markers[at]:.15g}")
            longest = round(LONGEST_BLOCK_S * self._rate_hz)
            for start in range(0, len(markers), longest):
                yield Samples(each.counts[start : start + longest, rows] * self._uv_per_value)
            self._position += len(markers)
