"""Follows the marker streams that belong to a signal, as they come and go."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.sources.lsl.choosing import choose_markers
from monitor.sources.lsl.description import Description
from monitor.sources.lsl.marks import Marker
from monitor.sources.lsl.network import Directory, Inlet
from monitor.sources.steady_clock import now_s


class MarkerStreams:
    def __init__(self, directory: Directory, wanted: str | None) -> None:
        self._directory = directory
        self._wanted = wanted
        self._connections: dict[str, Inlet] = {}

    def look(self, signal: Description, streams: Sequence[Description]) -> None:
        self._connections = {uid: each for uid, each in self._connections.items() if not each.is_lost}
        for stream in choose_markers(signal, streams, self._wanted):
            if stream.uid not in self._connections:
                self._connections[stream.uid] = self._directory.connect(stream)

    def pull(self, signal: Inlet) -> list[Marker]:
        markers = []
        for connection in self._connections.values():
            offset_s = 0.0
            if connection.stream.host != signal.stream.host and connection.is_ready():
                offset_s = connection.clock_offset_s() - signal.clock_offset_s()
            for values, stamp_s in zip(*connection.pull() or ((), ()), strict=True):
                for text, duration_s in decode_marker(connection.stream, values):
                    markers.append(Marker(text, float(stamp_s) + offset_s, now_s(), duration_s))
        return markers


def decode_marker(stream: Description, values: NDArray[Any]) -> list[tuple[str, float]]:
    """The texts and durations of the marks in one sample."""
    if stream.is_text:
        text = " ".join(value.decode(errors="replace") for value in values).strip()
        return [(text, 0.0)] if text else []
    if stream.kind == "annotations" and stream.channels:
        # mne-lsl has a channel for each text, which holds the duration, or -1 for none.
        return [
            (stream.channels[index].label, max(float(values[index]), 0.0)) for index in np.flatnonzero(values)
        ]
    return [(" ".join(np.format_float_positional(value, trim="-") for value in values), 0.0)]
