"""The panels of the trends page and of the strips. Each turns a stretch of the case into things to plot."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import AlarmLimits
from monitor.model.trends import TRENDS, Trend
from monitor.results.history.overview import OverviewColumns
from monitor.results.history.store import SIDE_IMAGES
from monitor.results.history.tracks import SeriesTrack
from monitor.results.projection import BAND_LETTERS
from monitor.results.scales import ASYMMETRY_PCT, POWER_RANGE_DB, aeeg_height, as_one, limit_levels
from monitor.results.traces import extremes
from monitor.view import theme, wording
from monitor.view.time_axis import Ticks

_RHYTHMIC_SHARE = 0.7  # is drawn lightest
_HZ_TICKS = [(0.0, "0"), (10, "10"), (20, "20"), (30, "30 Hz")]
_UNBOUNDED_UNITS = ("µV", "µV/s", "1/s", "1/min")  # their axes fit the data

_SERIES_COLUMNS = 500
_SERIES_REACH_S = 3600  # how far beyond a stretch its first and last values are sought
_SERIES_HOLDS_S = 10  # a value holds for this long, or for three of its series' usual steps

Values = NDArray[np.float64]


@dataclass(frozen=True)
class ChartCurve:
    times_s: Values
    values: Values
    color: str
    style: str = "solid"  # "thin", "baseline" or "limit"


@dataclass(frozen=True)
class ChartArea:
    """Filled between two heights, where both are known."""

    borders_s: Values  # the start and the end of each column
    low: Values
    high: Values
    color: str
    opacity: float = 1


@dataclass(frozen=True)
class Key:
    """An entry of a legend."""

    words: str
    color: str = theme.MUTED
    reading: Callable[[float], str] | None = None  # at the cursor


@dataclass(frozen=True)
class PanelChart:
    title: str
    limits: tuple[float, float]
    ticks: Ticks
    keys: tuple[Key, ...] = ()
    unknown_s: tuple[tuple[float, float], ...] = ()  # the stretches to hatch
    curves: tuple[ChartCurve, ...] = ()
    areas: tuple[ChartArea, ...] = ()
    image: NDArray[np.uint8] | None = None  # (frequencies, columns, RGBA)
    image_s: tuple[float, float] = (0, 0)


@dataclass(frozen=True)
class Charted:
    """A lead or a side, over the stretch that is shown."""

    name: str
    color: str
    columns: OverviewColumns
    numbers_at: Callable[[float], Mapping[str, float]] = lambda time_s: {}

    def curve(self, values: Values, style: str = "solid", color: str | None = None) -> ChartCurve:
        return ChartCurve(
            self.columns.starts_s + self.columns.width_s / 2, values, color or self.color, style
        )

    def area(self, low: Values, high: Values, color: str, opacity: float = 1) -> ChartArea:
        borders_s = np.add.outer(self.columns.starts_s, [0, self.columns.width_s])
        return ChartArea(borders_s, low, high, color, opacity)


Limits = Sequence[tuple[float, AlarmLimits]]  # each with the time from which it held


def trend_chart(trend: Trend, leads: Sequence[Charted], in_force: Limits) -> PanelChart:
    """The sides overlaid. What both share, such as their asymmetry, is drawn once."""
    values = [lead.columns.trends[trend.name] for lead in leads]
    readers = [[lead] for lead in leads]
    # While the case runs, a side may be a second ahead of the other, and have wider columns already.
    behind = min(leads, key=lambda lead: len(lead.columns.starts_s))
    is_aligned = all(lead.columns.width_s == behind.columns.width_s for lead in leads)
    if is_aligned and (one := as_one(trend, [each[: len(behind.columns.starts_s)] for each in values])):
        values, readers = [one[1]], [list(leads)]
        leads = [replace(behind, name=one[0], color=theme.SIDE_COLORS[""])]

    def reading(at: int, time_s: float) -> str:
        numbers = [lead.numbers_at(time_s).get(trend.name, math.nan) for lead in readers[at]]
        return wording.number(np.fmax.reduce(numbers), trend.decimals)

    guides, areas, keys = _guides(trend, leads, in_force)
    curves = (*guides, *map(Charted.curve, leads, values, strict=True))
    limits = trend.limits
    if trend.unit in _UNBOUNDED_UNITS or trend.name == "alpha_delta_ratio":
        limits = 0, _round_up(max(limits[1] / 6, *(1.05 * _nearly_highest(each.values) for each in curves)))
    return PanelChart(
        trend.caption,
        limits,
        [(area.low[-1], f"{area.low[-1]:g}") for area in areas]
        + [(area.high[-1], f"{area.high[-1]:g}") for area in areas]
        + _ticks(*limits)[:: 2 if areas else 1],
        (*(Key(lead.name, lead.color, partial(reading, at)) for at, lead in enumerate(leads)), *keys),
        _unknown_s(leads[0].columns, *values),
        tuple(replace(curve, values=curve.values.clip(*limits)) for curve in curves),
        areas,
    )


def _guides(
    trend: Trend, leads: Sequence[Charted], in_force: Limits
) -> tuple[list[ChartCurve], tuple[ChartArea, ...], list[Key]]:
    """Baselines, limits and the target band, as they stood at each time."""
    first = leads[0]
    held = np.searchsorted([since_s for since_s, _ in in_force], first.columns.starts_s, "right") - 1

    def levels_of(trend: Trend) -> Values:
        return np.array([limit_levels(trend, limits) for _, limits in in_force], float)[held].T

    curves, areas, levels = [], [], levels_of(trend)
    if len(levels) == 2:
        areas.append(first.area(levels[0], levels[1], theme.TARGET, 0.16))
    else:
        curves += [first.curve(level, "limit", theme.MUTED) for level in levels]
    if trend.of_baseline:
        for lead in leads:
            with np.errstate(divide="ignore", invalid="ignore"):
                baseline = 100 * lead.columns.trends[trend.name] / lead.columns.trends[trend.of_baseline]
            curves.append(lead.curve(baseline, "baseline"))
            curves += [
                lead.curve(baseline * share / 100, "limit") for share in levels_of(TRENDS[trend.of_baseline])
            ]
    elif any(each.of_baseline == trend.name for each in TRENDS.values()):
        curves.append(first.curve(np.full(len(held), 100.0), "baseline", theme.MUTED))
    styles = {curve.style for curve in curves if np.isfinite(curve.values).any()}
    keys = [
        Key(words) for style, words in (("baseline", "╌ baseline"), ("limit", "┈ limit")) if style in styles
    ]
    keys += [Key("■ target", theme.TARGET)] * len(areas) + [Key("above 0: less on the left")] * (
        trend.name == "asymmetry_pct"
    )
    return curves, tuple(areas), keys


def series_chart(name: str, track: SeriesTrack, start_s: float, end_s: float) -> PanelChart:
    """An outside series. Its line breaks where values are missing, and a lone value is a short dash."""
    times_s, values = track.between(start_s - _SERIES_REACH_S, end_s + _SERIES_REACH_S)
    holds_s = max(3 * float(np.median(np.diff(times_s))) if len(times_s) > 1 else 0, _SERIES_HOLDS_S)

    def reading(time_s: float) -> str:
        last = int(np.searchsorted(times_s, time_s, "right")) - 1
        is_known = last >= 0 and time_s - times_s[last] <= holds_s and math.isfinite(values[last])
        return f"{values[last]:.4g}" if is_known else wording.DASHES

    first, stop = np.searchsorted(times_s, (start_s, end_s))
    own = slice(max(first - 1, 0), stop + 1)
    own_s, own_values = times_s[own], np.where(np.isfinite(values[own]), values[own], np.nan)
    kept, shown = extremes(own_values, _SERIES_COLUMNS)
    pauses = np.cumsum(np.diff(own_s, prepend=own_s[:1]) > holds_s)[kept]
    ends = np.flatnonzero(np.diff(pauses, append=math.inf))
    dash_ends_s, places = own_s[kept][ends] + (end_s - start_s) / 300, (ends + 1).repeat(2)
    curve = ChartCurve(
        np.insert(own_s[kept], places, dash_ends_s.repeat(2)),
        np.insert(shown, places, np.column_stack([shown[ends], np.full(len(ends), np.nan)]).ravel()),
        theme.HEART,
    )
    limits = _round_limits(shown[np.isfinite(shown)])
    title = wording.one_line(f"{name}, {track.unit}" if track.unit else name)
    return PanelChart(
        title, limits, _ticks(*limits), (Key("outside", theme.HEART, reading),), curves=(curve,)
    )


def spectrogram(leads: Sequence[Charted]) -> list[PanelChart]:
    low_db, high_db = POWER_RANGE_DB
    scale = Key(f"{low_db} to {high_db} dB".replace("-", "−"))
    return [
        replace(
            _image_chart("spectrogram", lead, (lead.columns.spectra_db - low_db) / (high_db - low_db)),
            keys=(Key(lead.name, lead.color), scale, Key("— SEF95", theme.INK)),
            curves=(lead.curve(lead.columns.trends["sef95_hz"], "thin", theme.INK),),
        )
        for lead in leads
    ]


def rhythmicity(sides: Sequence[Charted]) -> list[PanelChart]:
    at = SIDE_IMAGES.index("rhythmicity")
    return [_image_chart("rhythmicity", side, side.columns.images[at] / _RHYTHMIC_SHARE) for side in sides]


def asymmetry_spectrogram(sides: Sequence[Charted]) -> list[PanelChart]:
    levels = 0.5 + sides[0].columns.images[SIDE_IMAGES.index("asymmetry")] / (2 * ASYMMETRY_PCT)
    keys = tuple(Key(f"■ more in {side.name}", side.color) for side in sides)
    chart = _image_chart("asymmetry", sides[0], levels, theme.ASYMMETRY_COLORS)
    return [replace(chart, keys=keys if len(sides) == 2 else (Key("needs both sides"),))]


def aeeg(leads: Sequence[Charted]) -> list[PanelChart]:
    margins = [
        [aeeg_height(lead.columns.trends[f"aeeg_{end}_uv"]) for end in ("low", "high")] for lead in leads
    ]
    areas = tuple(
        lead.area(low.clip(0, 1.94), np.maximum(high, low + 0.05), lead.color, 1 if lead is leads[0] else 0.6)
        for lead, (low, high) in zip(leads, margins, strict=True)
    )
    ticks = [(float(aeeg_height(np.array(uv))), f"{uv}") for uv in (0, 100, 10, 25, 5)]
    keys = tuple(Key(lead.name, lead.color) for lead in leads)
    unknown_s = _unknown_s(leads[0].columns, *(low for low, _ in margins))
    return [PanelChart("aEEG, µV", (0, 2), ticks, keys, unknown_s, areas=areas)]


def _stacks(name: str, title: str, top: int, leads: Sequence[Charted]) -> list[PanelChart]:
    charts = []
    for lead in leads:
        tops = np.cumsum([lead.columns.trends[name.format(band)] for band in theme.BAND_COLORS], axis=0)
        bottoms, colors = [np.zeros_like(tops[0]), *tops[:-1]], theme.BAND_COLORS.values()
        areas = tuple(map(lead.area, bottoms, tops, colors, strict=True))
        keys = (Key(lead.name, lead.color), *map(Key, BAND_LETTERS.values(), colors, strict=True))
        unknown_s = _unknown_s(lead.columns, tops[-1])
        charts.append(PanelChart(title, (0, top), _ticks(0, top), keys, unknown_s, areas=areas))
    return charts


# The panels that are more than a line for each side.
PICTURES: Mapping[str, Callable[[Sequence[Charted]], list[PanelChart]]] = {
    "spectrogram": spectrogram,
    "rhythmicity": rhythmicity,
    "asymmetry spectrogram": asymmetry_spectrogram,
    "aEEG": aeeg,
    "band counts": partial(_stacks, "{}_per_s", "waves a second", 30),
    "half-waves": partial(_stacks, "{}_pct", "half-waves, % of the time", 100),
}
LINES: Mapping[str, Trend] = {
    **TRENDS,
    "suppression": TRENDS["suppression_pct"],
    "drowsiness": Trend("kds", "drowsiness, of a waking patient only", "", 30, (0, 10)),
}


@cache
def _lookup(colors: tuple[str, ...]) -> NDArray[np.uint8]:
    """RGBA for each of 256 levels."""
    stops = np.array([[*bytes.fromhex(color[1:]), 255] for color in colors])
    places = np.linspace(0, len(stops) - 1, 256)
    return np.column_stack([np.interp(places, range(len(stops)), part) for part in stops.T]).astype(np.uint8)


def _image_chart(
    title: str, lead: Charted, levels: Values, colors: tuple[str, ...] = theme.SPECTRUM_COLORS
) -> PanelChart:
    """`levels` run from 0 to 1."""
    columns = lead.columns
    image = _lookup(colors).take((np.nan_to_num(levels.T).clip(0, 1) * 255).astype(np.uint8), axis=0)
    image[np.isnan(levels.T)] = 0
    return PanelChart(
        title,
        (0, 30),
        _HZ_TICKS[::3] + _HZ_TICKS[1:3],
        (Key(lead.name, lead.color),),
        _unknown_s(columns, np.fmax.reduce(levels, axis=1)),
        image=image,
        image_s=(columns.start_s, columns.start_s + len(levels) * columns.width_s),
    )


def _unknown_s(columns: OverviewColumns, *values: Values) -> tuple[tuple[float, float], ...]:
    """Where none of these is known."""
    count = min(map(len, values))  # a side may be a second ahead of the other
    known = np.isfinite([each[:count] for each in values]).any(axis=0)
    borders = np.flatnonzero(np.diff(known, prepend=True, append=True)).reshape(-1, 2)
    return tuple(
        (start_s, end_s) for start_s, end_s in (columns.start_s + borders * columns.width_s).tolist()
    )


def _nearly_highest(values: Values) -> float:
    known = values[np.isfinite(values)]
    return float(np.percentile(known, 99.5)) if len(known) else 0


def _round_up(value: float) -> float:
    size = 10.0 ** math.floor(math.log10(value))
    return next(size * step for step in (1, 2, 3, 4, 6, 8, 10) if size * step >= value * (1 - 1e-9))


def _round_limits(values: NDArray[np.floating]) -> tuple[float, float]:
    if not len(values):
        return 0, 1
    low, high = float(values.min().clip(-1e30, 1e30)), float(values.max().clip(-1e30, 1e30))
    step = _round_up(max((high - low) / 5, abs(high) / 1000, 1e-9) if high > low else abs(high) / 5 or 1)
    return math.floor(low / step - 0.01 * (low != 0)) * step, math.ceil(high / step + 0.01) * step


def _ticks(low: float, high: float) -> Ticks:
    """The most needed first."""
    return [(value, f"{value:.5g}".replace("-", "−")) for value in (low, (low + high) / 2, high)]
