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
        leads = setup.tabled
        # The pair is told apart by its sides, and its readers unpack eight channels.
        self._units = UNITS | ({"lead": ""} if setup.tables == "all" else {})
        self._side_of_lead = np.array([{"L": 0, "R": 1}.get(lead.side, np.nan) for lead in leads])
        details = {"right" if lead.side == "R" else "left": lead.name for lead in setup.montage.pair}
        details |= {f"lead_{index}": lead.name for index, lead in enumerate(leads)}
        details["sides_confirmed"] = str(setup.montage.sides_confirmed).lower()
        channels = [DescribedChannel(label, unit, "misc") for label, unit in self._units.items()]
        self._outlet = open_outlet(self._pylsl, NAME, "Waves", channels, setup.info, details=details)

    def update(self, update: Update) -> None:
        waves = update.waves[update.waves["channel"] < len(self._side_of_lead)]
        if len(waves):
            own = {"side": self._side_of_lead[waves["channel"]], "lead": waves["channel"]}
            columns = [own[name] if name in own else waves[name] for name in self._units]
            stamps_s = self._pylsl.local_clock() - (update.time_s - waves["time_s"])
            self._outlet.push_chunk(np.column_stack(columns), stamps_s.tolist())

    def end(self) -> None:
        if self._outlet is not None:
            linger([self._outlet])
            self._outlet = None
