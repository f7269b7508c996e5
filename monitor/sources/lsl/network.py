"""liblsl's discovery and inlets, behind calls that never block for long."""

import math
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
from numpy.typing import NDArray

from monitor.sources.lsl.description import Description, decode_description
from monitor.sources.lsl.scope import load_pylsl

# In this time every stream has answered a query or two.
ROLL_CALL_S = {"machine": 0.6, "lan": 2.0}
FORGET_AFTER_S = {"machine": 1.5, "lan": 5.0}

BUFFER_S = 360  # beyond it liblsl drops the oldest samples, which their stamps then show
MOST_PULLED_VALUES = 65_536


class Inlet:
    """An inlet that never recovers by itself, for liblsl would take any stream with the same source_id."""

    def __init__(self, pylsl: Any, found: Any, stream: Description) -> None:
        self.stream = stream  # in full once `is_ready`
        self.is_lost = False
        self._errors = pylsl.util
        self._inlet = pylsl.StreamInlet(found, max_buflen=BUFFER_S, recover=False, as_numpy=True)
        self._is_described = self._is_open = False

    def is_ready(self, timeout_s: float = 0.0) -> bool:
        """Take the handshake further. A pull before it has ended could wait for ever."""
        if self._is_open or self.is_lost:
            return not self.is_lost
        try:
            if not self._is_described:
                described = decode_description(self._inlet.info(timeout_s).as_xml())
                # Another sender may have taken over the port since ours was discovered there.
                self.is_lost = described.uid != self.stream.uid
                self.stream, self._is_described = described, True
            self._inlet.open_stream(timeout_s)
            self._is_open = True
        except self._errors.TimeoutError:
            pass
        except RuntimeError, ParseError:
            self.is_lost = True
        return self._is_open and not self.is_lost

    def pull(self, timeout_s: float = 0.0) -> tuple[NDArray[Any], NDArray[np.float64]] | None:
        """Values and stamps, as soon as there are any."""
        if not self.is_ready(timeout_s):
            return None
        most = max(16, min(4096, MOST_PULLED_VALUES // max(1, self.stream.channel_count)))
        try:
            values, stamps_s = self._inlet.pull_chunk(timeout_s, max_samples=most, min_samples=1)
        except RuntimeError:
            self.is_lost = True
            return None
        return (values.copy(), stamps_s.copy()) if len(stamps_s) else None

    def has_samples(self) -> bool:
        return self.is_ready() and self._inlet.samples_available() > 0

    def clock_offset_s(self) -> float:
        """What to add to a stamp to get our computer's LSL time; NaN until that is known."""
        try:
            return self._inlet.time_correction(0.0)
        except RuntimeError:
            return math.nan


class Directory:
    """The streams in reach, which liblsl keeps up to date in the background."""

    def __init__(self, scope: str) -> None:
        self._pylsl = load_pylsl(scope)
        # Names are compared here: in a query to liblsl, a quote in one would be taken for XPath.
        self._resolver = self._pylsl.ContinuousResolver(forget_after=FORGET_AFTER_S[scope])
        self._found: dict[str, tuple[Any, Description]] = {}

    def streams(self) -> list[Description]:
        earlier, self._found = self._found, {}
        for found in self._resolver.results():
            uid = found.uid()
            with suppress(ParseError):
                self._found[uid] = earlier.get(uid) or (found, decode_description(found.as_xml()))
        return [stream for _, stream in self._found.values()]

    def connect(self, stream: Description) -> Inlet:
        """Begin to connect to one of those that `streams` last gave."""
        return Inlet(self._pylsl, self._found[stream.uid][0], stream)
