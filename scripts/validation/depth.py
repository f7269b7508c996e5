"""The depth index against BIS, with each patient left out of the fit in turn."""

import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import resample_poly
from scipy.stats import mannwhitneyu

from monitor.pipeline.alarms.depth import DepthAlarm, steadied
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.depth.index import DepthTable
from monitor.pipeline.depth.table import TABLE
from scripts.validation.depth_fit import FOLDS, Example, Values, bis_at, examples, features_in, fit
from scripts.validation.runs import Run, Signal, load, markdown, plain_setup, recordings

AWAKE_BIS, ANESTHETIZED_BIS = 80, 60
STRETCH_S = 60
FIGURE = Path("depth.png")

Row = tuple[str, str]


def bis_by_second(path: Path, run: Run) -> Values:
    return bis_at(path, run.trend("time_s"))


def index_of(table: DepthTable, features: Values) -> Values:
    return steadied(table.index(features)[:, np.newaxis])[:, 0]


@functools.cache
def _table_without(data: Path, fold: int) -> DepthTable:
    return fit([each for each in examples(data) if each.fold != fold])


def _left_out(data: Path, folder: str, form: str = "plain", lead: str = "1") -> list[tuple[Example, Values]]:
    chosen = [each for each in examples(data) if (each.folder, each.form, each.lead) == (folder, form, lead)]
    return [(each, index_of(_table_without(data, each.fold), each.features)) for each in chosen]


def _area(high: Values, low: Values) -> str:
    return f"{mannwhitneyu(high, low).statistic / (len(high) * len(low)):.3f}"


def _against_bis(data: Path) -> list[Row]:
    index, bis = np.hstack([(index, each.target) for each, index in _left_out(data, "anesthesia")])
    moved = [
        np.nanmean(np.abs(np.hstack([other for _, other in _left_out(data, "anesthesia", gain)]) - index))
        for gain in ("0.7", "1.4")
    ]
    known = np.isfinite(index[np.isfinite(bis)]).mean()
    index, bis = index[np.isfinite(index + bis)], bis[np.isfinite(index + bis)]
    return [
        ("r against BIS 15 s later", f"{np.corrcoef(index, bis)[0, 1]:.3f}"),
        ("Mean error", f"{np.abs(index - bis).mean():.2f}"),
        ("Known", f"{100 * known:.1f} %"),
        ("AUC, BIS ≥ 80 against ≤ 60", _area(index[bis >= AWAKE_BIS], index[bis <= ANESTHETIZED_BIS])),
        ("AUC, BIS 45-60 against ≤ 35", _area(index[(bis >= 45) & (bis <= 60)], index[bis <= 35])),
        ("Mean change at a gain of 0.7; of 1.4", "; ".join(f"{each:.1f}" for each in moved)),
    ]


def _at_rest(data: Path) -> list[Row]:
    def share(folder: str, form: str, lead: str) -> str:
        index = np.hstack([index for _, index in _left_out(data, folder, form, lead)])
        return f"{100 * np.mean(index[np.isfinite(index)] <= 60):.1f} %"

    return [
        (
            f"Awake at rest, read as 60 or less: `{folder}` at {lead}; with nothing above 30 Hz",
            f"{share(folder, 'plain', lead)}; {share(folder, 'filtered', lead)}",
        )
        for folder, lead in (("resting", "Fp1-F7"), ("headset", "AF3-F7"))
    ]


def alarm_times_s(index: Values) -> list[tuple[float, float]]:
    latches = Latches(plain_setup(250).montage)
    alarm = DepthAlarm(latches)
    for second, value in enumerate(index.tolist(), 1):
        alarm.step(second, value, 40, 60)
    events = latches.events + [banner.episode(len(index)) for banner in latches.standing()]
    return [(event.time_s, event.end_s) for event in events if event.kind == "alarm_depth"]


def _alarms(data: Path) -> list[Row]:
    leads_s, false, hours, wakings = [], 0, 0.0, 0
    for each, index in _left_out(data, "anesthesia"):
        bis, alarms = bis_at(each.path, np.arange(1.0, len(index) + 1)), alarm_times_s(index)
        hours += np.count_nonzero(bis <= ANESTHETIZED_BIS) / 3600
        # False: BIS is at most 60 as it comes, and stays so for a minute.
        false += sum(not (bis[int(start_s) - 1 :][:60] > ANESTHETIZED_BIS).any() for start_s, _ in alarms)
        under_s = np.flatnonzero(bis <= ANESTHETIZED_BIS)[-1]
        if len(awake_s := under_s + np.flatnonzero(bis[under_s:] >= AWAKE_BIS)):
            wakings += 1
            leads_s += [awake_s[0] - start_s for start_s, end_s in alarms if start_s <= awake_s[0] <= end_s]
    awake = [
        index
        for lead in (("resting", "Fp1-F7"), ("headset", "AF3-F7"))
        for _, index in _left_out(data, lead[0], lead=lead[1])
    ]
    return [
        (
            "`alarm_depth` before BIS reaches 80",
            f"{len(leads_s)} of {wakings} wakings, {min(leads_s):.0f}-{max(leads_s):.0f} s before",
        ),
        ("The same while BIS stays at 60 or less", f"{false} in {hours:.1f} h ({false / hours:.2f} an hour)"),
        (
            "The same in people at rest",
            f"{sum(len(alarm_times_s(each)) for each in awake)} in {len(awake)} people",
        ),
    ]


def _stretch(signal_uv: Signal, rate_hz: float, is_fit: Values) -> Signal | None:
    """The middle one of the stretches that are fit throughout."""
    starts = np.flatnonzero(np.convolve(is_fit, np.ones(STRETCH_S), "valid") == STRETCH_S)
    if not len(starts):
        return None
    return signal_uv[round(starts[len(starts) // 2] * rate_hz) :][: round(STRETCH_S * rate_hz)]


def _settling_s(index: Callable[[Signal], Values], before_uv: Signal, after_uv: Signal) -> int:
    after = index(np.concatenate([before_uv, after_uv]))[STRETCH_S:]
    return int(np.argmax(np.abs(after - np.nanmedian(after[STRETCH_S // 2 :])) <= 10)) + 1


def _splices_and_rates(data: Path) -> list[Row]:
    delays_s, changes = [], []
    for each, index in _left_out(data, "anesthesia"):
        signal_uv, rate_hz = load(each.path)
        table, bis = _table_without(data, each.fold), bis_at(each.path, np.arange(1.0, len(index) + 1))

        def at(values_uv: Signal, hz: float = rate_hz, table: DepthTable = table) -> Values:
            return index_of(table, features_in(values_uv, hz))

        awake_uv, asleep_uv = (
            _stretch(signal_uv, rate_hz, np.isfinite(index) & of) for of in (bis >= AWAKE_BIS, bis <= 50)
        )
        if awake_uv is not None and asleep_uv is not None:
            delays_s.append((_settling_s(at, awake_uv, asleep_uv), _settling_s(at, asleep_uv, awake_uv)))
        first_uv = signal_uv[: round(900 * rate_hz)]
        rates = [at(resample_poly(first_uv, hz, round(rate_hz)), hz)[:890] for hz in (128, 250, 960)]
        changes.append(np.nanmean(np.abs(np.array(rates) - index[:890]), axis=1))
    under_s, waking_s = np.median(delays_s, axis=0)
    return [
        (
            f"Within 10 points after a splice, median of {len(delays_s)}: going under; waking",
            f"{under_s:g} s; {waking_s:g} s",
        ),
        ("Mean change at 128; 250; 960 Hz", "; ".join(f"{each:.1f}" for each in np.mean(changes, axis=0))),
    ]


def emergences(data: Path, table: DepthTable = TABLE) -> list[tuple[float, float]]:
    """The median of each one's first five minutes, and of its last half minute."""
    indexes = (index_of(table, features_in(*load(path))) for path in recordings(data, "emergence"))
    return [(np.nanmedian(index[:300]), np.nanmedian(index[-30:])) for index in indexes]


def _draw(data: Path) -> None:
    cases = _left_out(data, "anesthesia")
    figure = Figure((12, 1.3 * FOLDS), layout="constrained")
    for axes, (each, index) in zip(figure.subplots((len(cases) + 1) // 2, 2).flat, cases, strict=False):
        minutes = np.arange(1.0, len(index) + 1) / 60
        axes.axhspan(40, 60, color="0.93")
        axes.plot(minutes, bis_at(each.path, 60 * minutes), color="0.2", linewidth=1, label="BIS")
        axes.plot(
            minutes, index, color="#1B7FC4", linewidth=1, label="depth index, patient left out of the fit"
        )
        axes.set(title=each.path.stem, ylim=(0, 100), xlabel="minutes")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(FIGURE, dpi=110)


def left_out_figures(data: Path) -> str:
    ends = "; ".join(f"{start:.0f} → {end:.0f}" for start, end in emergences(data, fit(examples(data))))
    rows = [
        *_against_bis(data),
        *_at_rest(data),
        *_splices_and_rates(data),
        ("`emergence`, start → end", ends),
    ]
    return markdown(["What", "Measured"], [*rows, *_alarms(data)])


def measure(data: Path) -> str:
    _draw(data)
    return f"{left_out_figures(data)}\n\nThe index over BIS in each operation is drawn in {FIGURE}."
