"""`live --publish`: waves, numbers, alarms and marks as LSL streams, each of which names its bed and case."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from monitor.model.events import Group, kinds_in
from monitor.model.stream import ALARM_CONTROLS, Mark, Origin
from monitor.model.trends import TRENDS
from monitor.pipeline.updates import Setup, Update
from monitor.results.alarm_log import AlarmLog
from monitor.results.outlets.outlet import linger, open_outlet
from monitor.sources.files.mark_book import MarkBook
from monitor.sources.lsl.description import DescribedChannel
from monitor.sources.lsl.scope import load_pylsl

WAVE_UNITS = {
    "time_s": "seconds",
    "side": "",
    "kind": "",
    "period_ms": "milliseconds",
    "frequency_hz": "Hz",
    "amplitude_uv": "microvolts",
    "status": "",
    "impedance_kohm": "kiloohms",
}
ALARM_KINDS = kinds_in(Group.ALARM)


class Publisher:
    """A listener. Each sample is stamped with the LSL time of the moment that it tells of."""

    def __init__(self, scope: str, bed: str | None, book: MarkBook) -> None:
        self._pylsl = load_pylsl(scope)
        self._bed, self._book = bed, book
        self._outlets: dict[str, Any] = {}
        self._alarms = AlarmLog()

    def begin(self, setup: Setup) -> None:
        self._setup, leads = setup, setup.tabled
        self._corrections_sent = len(self._book.log)
        # The pair is told apart by its sides, and its readers unpack eight channels.
        self._wave_units = WAVE_UNITS | ({"lead": ""} if setup.tables == "all" else {})
        self._side_of_lead = np.array([{"L": 0, "R": 1}.get(lead.side, np.nan) for lead in leads])
        numbers = {"time_s": "seconds"} | dict.fromkeys(ALARM_KINDS, "")
        numbers |= {f"{lead.name} {name}": trend.unit for lead in leads for name, trend in TRENDS.items()}
        # The waves come last, so that whoever finds them finds the others too.
        self._open("marks", "Markers", {"text": ""}, is_text=True)
        self._open("alarms", "Alarms", {"json": ""}, is_text=True)
        self._open("numbers", "Trends", numbers, rate_hz=1.0)
        self._open("waves", "Waves", self._wave_units)

    def update(self, update: Update) -> None:
        self._zero_s = self._pylsl.local_clock() - update.time_s
        self._send_waves(update)
        self._send_numbers(update)
        for change in self._alarms.changes(update):
            state = "raised" if change.raised else "ended"
            self._send_alarm(change.time_s, change.kind, change.side, state, change.text)
        for event in update.events:
            if event.kind == "mark":
                self._send_text("marks", event.time_s, event.text)
            elif event.kind in ("baseline", "limits"):
                self._send_text("marks", event.time_s, f"{event.kind}: {event.text}")
        log = self._book.log
        for correction in log[self._corrections_sent :]:
            self._send_correction(correction.before, correction.after, bool(correction.undoes))
        self._corrections_sent = len(log)

    def end(self) -> None:
        linger(self._outlets.values())
        self._outlets.clear()

    def _open(self, what: str, kind: str, units: Mapping[str, str], **form: Any) -> None:
        info, montage = self._setup.info, self._setup.montage
        own_bed = info.name.removeprefix("lsl:") if info.origin is Origin.LIVE else info.name
        details = {"right" if lead.side == "R" else "left": lead.name for lead in montage.pair}
        details |= {f"lead_{index}": lead.name for index, lead in enumerate(self._setup.tabled)}
        details["sides_confirmed"] = str(montage.sides_confirmed).lower()
        details |= {"bed": self._bed or own_bed, "case": info.case}
        channels = [DescribedChannel(*each, "misc") for each in units.items()]
        name = f"glassbox-{what}" + (f"-{self._bed}" if self._bed else "")
        self._outlets[what] = open_outlet(
            self._pylsl, name, kind, channels, info, details=details, whose=(info.device, info.case), **form
        )

    def _send_waves(self, update: Update) -> None:
        waves = update.waves[update.waves["channel"] < len(self._side_of_lead)]
        if len(waves):
            own = {"side": self._side_of_lead[waves["channel"]], "lead": waves["channel"]}
            columns = [own[name] if name in own else waves[name] for name in self._wave_units]
            self._outlets["waves"].push_chunk(
                np.column_stack(columns), (self._zero_s + waves["time_s"]).tolist()
            )

    def _send_numbers(self, update: Update) -> None:
        if not len(update.trends):
            return
        rows = update.trends.reshape(-1, len(self._setup.montage.leads))[:, : len(self._side_of_lead)]
        times_s = rows["time_s"][:, 0]
        stands = np.zeros((len(rows), len(ALARM_KINDS)))
        spans = [(each.kind, each.time_s, each.end_s) for each in update.episodes]
        for kind, start_s, end_s in (*spans, *((each.kind, each.since_s, np.inf) for each in update.alarms)):
            if kind in ALARM_KINDS:
                stands[(start_s <= times_s) & (times_s < end_s), ALARM_KINDS.index(kind)] = 1
        numbers = np.stack([rows[name] for name in TRENDS], axis=2).reshape(len(rows), -1)
        samples = np.column_stack([times_s, stands, numbers])
        self._outlets["numbers"].push_chunk(samples, (self._zero_s + times_s).tolist())

    def _send_correction(self, before: Mark | None, after: Mark | None, is_undo: bool) -> None:
        if before is not None:
            self._send_text("marks", before.time_s, f"withdrawn: {before.text}")
        if after is not None and after.kind in ALARM_CONTROLS:
            kind, _, side = after.about.partition(" ")
            self._send_alarm(after.time_s, kind, side, after.kind, after.text)
        # A new mark comes through the pipeline.
        elif after is not None and (before or is_undo or after.kind != "mark"):
            self._send_text("marks", after.time_s, after.text)

    def _send_alarm(self, time_s: float, kind: str, side: str, state: str, text: str) -> None:
        content = {
            "time_s": round(float(time_s), 3),
            "kind": kind,
            "side": side,
            "state": state,
            "text": text,
        }
        self._send_text("alarms", time_s, json.dumps(content))

    def _send_text(self, what: str, time_s: float, text: str) -> None:
        self._outlets[what].push_sample([text.encode(errors="replace")], self._zero_s + time_s)
