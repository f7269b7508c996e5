"""`live --publish`: each wave as a sample of an irregular LSL stream."""

from typing import Any

import numpy as np

from monitor.pipeline.updates import Setup, Update
from monitor.results.outlets.outlet import linger, open_outlet
from monitor.sources.lsl.description import DescribedChannel
from monitor.sources.lsl.scope import load_pylsl

NAME = "glassbox-waves"
UNITS = {
    "time_s": "seconds",
    "side": "",
    "kind": "",
    "period_ms": "milliseconds",
    "frequency_hz": "Hz",
    "amplitude_uv": "microvolts",
    "status": "",
    "impedance_kohm": "kiloohms",
}


class WavePublisher:
    """A listener. The channels are the columns of `waves.csv`, as numbers."""

    def __init__(self, scope: str) -> None:
        self._pylsl = load_pylsl(scope)
        self._outlet: Any = None
        self._side_of_lead = np.empty(0)

    def begin(self, setup: Setup) -> None:
        leads = setup.montage.pair
        self._side_of_lead = np.array([lead.side == "R" for lead in leads], dtype=np.float64)
        details = {"right" if lead.side == "R" else "left": lead.name for lead in leads}
        details["sides_confirmed"] = str(setup.montage.sides_confirmed).lower()
        channels = [DescribedChannel(label, unit, "misc") for label, unit in UNITS.items()]
        self._outlet = open_outlet(self._pylsl, NAME, "Waves", channels, setup.info, details=details)

    def update(self, update: Update) -> None:
        waves = update.waves
        if len(waves):
            columns = [
                self._side_of_lead[waves["channel"]] if name == "side" else waves[name] for name in UNITS
            ]
            stamps_s = self._pylsl.local_clock() - (update.time_s - waves["time_s"])
            self._outlet.push_chunk(np.column_stack(columns), stamps_s.tolist())

    def end(self) -> None:
        if self._outlet is not None:
            linger([self._outlet])
            self._outlet = None
