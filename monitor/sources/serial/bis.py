"""What a BIS monitor has beyond a board: its own numbers, its events, and a scale that can change."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols import bis
from firmware_sim.protocols.bis import BisBlock, BisMessage, BisNumbers, MessageId
from firmware_sim.protocols.decoding import Block
from monitor.model.settings import SourceOptions
from monitor.model.stream import Mark, Notice, SeriesValues, SourceItem
from monitor.sources import OnWait
from monitor.sources.serial.connection import BoardConnection
from monitor.sources.serial.source import SerialSource
from monitor.system.text import printable

INDEX = "BIS/BIS"  # it goes first, as charts show the first series
INVALID_S = 3.0  # after which the user is told what it may mean
MAX_TOLD = 20  # different errors


class BisSource(SerialSource):
    def __init__(self, connection: BoardConnection, options: SourceOptions, on_wait: OnWait) -> None:
        super().__init__(connection, options, on_wait)
        self._told: set[str] = set()
        self._invalid_samples = 0
        self._block_end = 0  # no report is older, whatever a sequence that has started afresh says
        self._numbers_at_s = -1.0

    def _counts(self, block: Block) -> NDArray[np.float64]:
        return bis.without_invalid(block.counts)

    def _changes(self, block: Block, columns: Sequence[int]) -> Iterator[SourceItem]:
        assert isinstance(block, BisBlock)
        for samples_ago, report in block.reports:
            time_s = max(self._block_end, self._position - samples_ago) / self._connection.rate_hz
            if isinstance(report, BisNumbers):
                yield from self._numbers(report, time_s)
            else:
                yield from self._message(report, time_s)
        self._block_end = self._position + len(block.counts)
        is_invalid = np.isnan(self._counts(block)).all()
        self._invalid_samples = self._invalid_samples + len(block.counts) if is_invalid else 0
        if self._invalid_samples >= INVALID_S * self._connection.rate_hz:
            yield from self._tell_once(
                "The BIS monitor sends invalid EEG. Check its sensor: it does so with a bilateral one, "
                "whose EEG is to be had from its USB export."
            )

    def _numbers(self, numbers: BisNumbers, time_s: float) -> Iterator[SeriesValues]:
        if numbers.scale:
            self._rescale(replace(self._connection.board, scales=(numbers.scale,) * len(self.info.channels)))
        if time_s > self._numbers_at_s:
            self._numbers_at_s = time_s
            named = zip(bis.NUMBERS, numbers.values, strict=True)
            for (name, unit, _), value in sorted(named, key=lambda each: each[0][0] != INDEX):
                yield SeriesValues(np.array([time_s]), np.array([value]), name, unit)

    def _message(self, message: BisMessage, time_s: float) -> Iterator[Mark | Notice]:
        if message.id == MessageId.EVENT:
            yield Mark(time_s, "BIS event")
        elif message.id == MessageId.ERROR:
            yield from self._tell_once(f"The BIS monitor reports: {printable(message.text) or 'an error'}")

    def _tell_once(self, text: str) -> Iterator[Notice]:
        if text not in self._told and len(self._told) < MAX_TOLD:
            self._told.add(text)
            yield Notice(text)
