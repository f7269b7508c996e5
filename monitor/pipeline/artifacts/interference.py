"""What machines add to one lead, second by second: hum, lines and pulses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.pipeline.artifacts.lines import LineNote, LineRemover
from monitor.pipeline.artifacts.pulses import PulseNote, PulseRemover
from monitor.pipeline.hum_meter import HumMeter


class Interference:
    def __init__(self, rate_hz: float, takes_out: bool) -> None:
        self._takes_out = takes_out
        self.hum = HumMeter(rate_hz)
        self._pulses = PulseRemover(rate_hz)
        self._lines = LineRemover()

    def without_pulses(self, values_uv: NDArray[np.float64], flags: NDArray[np.int8]) -> NDArray[np.float64]:
        """Takes the source's samples."""
        self.hum.push(values_uv, flags)
        cleaned_uv = self._pulses.push(values_uv, flags)
        return cleaned_uv if self._takes_out else values_uv

    def without_lines(self, units: NDArray[np.int16], flags: NDArray[np.int8]) -> NDArray[np.int16]:
        """Takes what goes into the chain."""
        cleaned = self._lines.push(units, flags)
        return cleaned if self._takes_out else units

    def fill(self, notes: NDArray[np.void]) -> None:
        """Write the next seconds' notes into zeroed rows of `findings.NOTE`."""
        notes["hum_uv"] = _take(self.hum.sizes_uv, len(notes), 0.0)
        lines = _take(self._lines.notes, len(notes), LineNote())
        pulses = _take(self._pulses.notes, len(notes), PulseNote())
        if any(map(any, lines)) or any(map(any, pulses)):
            notes["line_hz"], is_unsteady, notes["is_waiting"] = np.transpose(lines)
            notes["pulses_per_s"], is_too_dense = np.transpose(pulses)
            notes["is_line_left"] = is_unsteady if self._takes_out else notes["line_hz"]
            notes["are_pulses_left"] = is_too_dense if self._takes_out else notes["pulses_per_s"]


def _take(notes: list[Any], count: int, blank: Any) -> list[Any]:
    """The source's last second can lack a few samples that the 960 Hz timeline has rounded up to."""
    taken, notes[:count] = notes[:count], []
    return taken + [blank] * (count - len(taken))
