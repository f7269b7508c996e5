"""The outside series that a plan adds to its source: those of files, and those of slow LSL streams."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from monitor.model.settings import Plan
from monitor.model.stream import Notice, SeriesValues, SourceInfo
from monitor.recorder.series import room_for

if TYPE_CHECKING:
    from monitor.sources.lsl.series import SeriesStreams


def read_series(
    plan: Plan, start: datetime | None, duration_s: float | None
) -> tuple[list[SeriesValues], list[str]]:
    """Those of its files, and what the user should know of them."""
    if not plan.series:
        return [], []
    from monitor.sources.files.text.series_file import read_series_files

    return read_series_files(plan.series, start, duration_s)


class OutsideSeries:
    def __init__(self, plan: Plan, info: SourceInfo) -> None:
        self._pieces, self._notes = read_series(plan, info.start, info.duration_s)
        self._streams: SeriesStreams | None = None
        if plan.options.lsl_series:
            from monitor.sources.lsl import series

            self._streams = series.SeriesStreams(plan.options.lsl_series, plan.options.lsl_scope)
        self.room_bytes = room_for(self._pieces)

    def of_files(self, from_s: float) -> Iterator[SeriesValues | Notice]:
        """All at once. A resumed case has those before `from_s` already."""
        yield from map(Notice, self._notes)
        for piece in self._pieces:
            if (is_new := piece.time_s >= from_s).any():
                yield replace(piece, time_s=piece.time_s[is_new], values=piece.values[is_new])

    def of_streams(self, present_s: float | None, last: bool = False) -> Iterator[SeriesValues | Notice]:
        return self._streams.poll(present_s, last) if self._streams else iter(())

    def close(self) -> None:
        self._streams = None  # liblsl disconnects when its objects go
