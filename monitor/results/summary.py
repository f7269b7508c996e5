"""What summary.json says of a run."""

from dataclasses import asdict
from typing import Any

from monitor.model.settings import Plan
from monitor.model.stream import Origin
from monitor.pipeline.updates import Setup, Update
from monitor.results.totals import Totals

_MAX_NOTES = 100


class Summary:
    """A listener."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._totals = Totals()
        self._mains_hz: int | None = None

    def begin(self, setup: Setup) -> None:
        self._setup = setup
        self._notes = dict.fromkeys(setup.info.notes)
        self._totals.begin(setup)

    def update(self, update: Update) -> None:
        self._totals.update(update)
        self._mains_hz = update.mains_hz or self._mains_hz
        for notice in update.notices:
            self.note(notice)

    def end(self) -> None:
        self._totals.end()

    def note(self, text: str) -> None:
        if len(self._notes) < _MAX_NOTES:
            self._notes[text] = None

    def as_dict(
        self, *, duration_s: float, complete: bool, recording: dict[str, Any] | None
    ) -> dict[str, Any]:
        info, montage = self._setup.info, self._setup.montage
        source_settings = asdict(self._plan.options) | {"phase_locked": info.phase_locked}
        return {
            "source": info.name,
            "origin": (info.relayed or info.origin).value,
            "start": info.start and info.start.isoformat(),
            "duration_s": duration_s,
            "complete": complete,
            "rate_hz": montage.rate_hz,
            "mains_hz": self._mains_hz,
            "channels": {lead.side: lead.name for lead in montage.pair},
            "sides_confirmed": montage.sides_confirmed,
            "settings": self._setup.settings.flat() | source_settings | {"baseline_s": self._plan.baseline_s},
            "recording": recording,
            "notes": list(self._notes),
            "totals": self._totals.as_dict(),
            "montage": montage.name,
            "leads": [
                {"name": lead.name, "side": lead.side, "region": lead.region} for lead in montage.leads
            ],
            "tables": self._setup.tables,
            "case": info.case or None,
            "case_notes": info.case_notes,
            "replayed": info.staged is Origin.FILE,
        }
