"""What the trends page and the strips show: which panels, of which leads, and the events along them."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from monitor.model.events import MARK_KINDS, Event
from monitor.pipeline.trends.hemispheres import continuity
from monitor.results.history.spool import Forgotten
from monitor.results.history.store import CONTINUITY, HIGHEST_OF_SIDE, MEAN_OF_SIDE
from monitor.results.history.tracks import TrendTrack
from monitor.view.choices import Stretch
from monitor.view.scene import shares_electrode, side_color, title_of
from monitor.view.station import Station
from monitor.view.time_axis import clock_start
from monitor.view.trend_charts import LINES, PICTURES, Charted, Key, PanelChart, series_chart, trend_chart
from monitor.view.wording import DASHES

MOST_PANELS = 10
_SERIES_AT_FIRST = 3
_SERIES = "series "  # before its name, among the panels
_OF_COMPANIONS = ("half-waves", "drowsiness")
_OF_SIDES = (
    "rhythmicity",
    "asymmetry spectrogram",
    "depth_index",
    "seizure_score",
    *HIGHEST_OF_SIDE,
    *MEAN_OF_SIDE,
)


@dataclass(frozen=True)
class TrendsScene:
    stretch: Stretch
    charts: tuple[PanelChart, ...]
    events: tuple[Event, ...]
    began: datetime | None  # if the axis is to show the clock


def offered_panels(station: Station) -> dict[str, str]:
    """All that can be added, with their captions."""
    companions = station.case.companions.views if station.case.companions else ()
    captions = {name: name for name in PICTURES} | {name: trend.caption for name, trend in LINES.items()}
    own = {
        name: caption
        for name, caption in captions.items()
        if name in companions or name not in _OF_COMPANIONS
    }
    del own["suppression"]  # the strip's name for a trend
    return own | {_SERIES + name: f"{name} (outside)" for name in station.case.history.series}


def shown_panels(station: Station) -> list[str]:
    view, offered = station.view, offered_panels(station)
    series = enumerate(station.case.history.series)
    outside = [_SERIES + name for at, name in series if view.series_shown.get(name, at < _SERIES_AT_FIRST)]
    kept = [name for name in station.preferences[f"panels of {view.preset}"] if name in offered]
    return list(dict.fromkeys(kept + outside))[:MOST_PANELS]


def choose_panels(station: Station, names: Sequence[str]) -> None:
    """The preset keeps them for later cases, but for the outside series, which are this case's."""
    station.view.series_shown = {name: _SERIES + name in names for name in station.case.history.series}
    own = [name for name in names if not name.startswith(_SERIES)]
    station.remember({f"panels of {station.view.preset}": own})


def compose_trends(
    station: Station, panels: Sequence[str], leads: Sequence[int], stretch: Stretch
) -> TrendsScene:
    """With one lead of several, the events are that lead's. Else they are all."""
    charting = _Charting(station, leads, stretch)
    charts = tuple(chart for name in panels for chart in charting.charts(name))
    history, montage = station.case.history, station.case.montage

    def belongs(event: Event) -> bool:
        if len(leads) == len(station.pair) or event.kind in MARK_KINDS or not history.leads_of(event):
            return True
        lead = montage.leads[leads[0]]
        return lead.side == event.side or any(
            shares_electrode(lead, each) for each in history.leads_of(event)
        )

    events = (
        each if each.end_s <= history.present_s else replace(each, end_s=history.present_s)
        for each in station.events
        if each.time_s <= stretch[1] and each.end_s >= stretch[0] and belongs(each)
    )
    return TrendsScene(stretch, charts, tuple(events), clock_start(station))


class _Charting:
    """Reads each track once, however many panels draw on it."""

    def __init__(self, station: Station, leads: Sequence[int], stretch: Stretch) -> None:
        self._case, self._leads, self._stretch = station.case, leads, stretch
        self._read: dict[tuple[TrendTrack, str], Charted] = {}

    def charts(self, name: str) -> list[PanelChart]:
        history = self._case.history
        with suppress(Forgotten):
            if name.startswith(_SERIES):
                name = name.removeprefix(_SERIES)
                return [series_chart(name, history.series[name], *self._stretch)]
            if not (charted := self._charted(name)):
                return [self._unknown(name, "of the monitor's own pair only")]
            if name == "aEEG":
                return [
                    replace(each, keys=each.keys + self._continuity()) for each in PICTURES[name](charted)
                ]
            if name in PICTURES:
                return PICTURES[name](charted)
            return [trend_chart(LINES[name], charted, history.limits)]
        return [self._unknown(name, "not kept at this zoom")]

    def _continuity(self) -> tuple[Key, ...]:
        """Of each whole hemisphere, at the cursor. These have no words of their own, so a strip has none."""
        montage, sides = self._case.montage, self._case.history.sides

        def term(index: int, time_s: float) -> str:
            suppression_pct = sides[montage.pair[index].name].numbers(time_s).get(CONTINUITY, math.nan)
            return f"{title_of(montage, index)} {continuity(suppression_pct) or DASHES}"

        return tuple(
            Key("", side_color(montage, lead), partial(term, at)) for at, lead in enumerate(montage.pair)
        )

    def _unknown(self, name: str, reason: str) -> PanelChart:
        return PanelChart(
            LINES[name].caption if name in LINES else name, (0, 1), [], (Key(reason),), (self._stretch,)
        )

    def _charted(self, name: str) -> list[Charted]:
        history, montage, companions = self._case.history, self._case.montage, self._case.companions
        found = []
        for index in range(len(montage.pair)) if name in _OF_SIDES else self._leads:
            lead, title = montage.leads[index], title_of(montage, index)
            color = side_color(montage, lead)
            words = title if name in _OF_SIDES or title == lead.name else f"{title} {lead.name}"
            if name not in _OF_COMPANIONS:
                track = (history.sides if name in _OF_SIDES else history.leads)[lead.name]
                if (track, words) not in self._read:
                    self._read[track, words] = Charted(
                        words, color, track.columns(*self._stretch), track.numbers
                    )
                found.append(self._read[track, words])
            elif companions and lead.name in companions.columns:
                found.append(Charted(words, color, companions.columns[lead.name]))
        return found
