"""Fits the depth index's table again, and writes it into the source.

python -m scripts.validation.depth_fit FOLDER
"""

import functools
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt
from scipy.special import expit

from monitor.model.settings import Settings
from monitor.model.stream import Channel, Origin, SourceInfo
from monitor.montage.choose import choose_montage
from monitor.pipeline.depth import table as table_module
from monitor.pipeline.depth.features import FEATURES, FITTED
from monitor.pipeline.depth.index import AWAKE, DepthTable
from monitor.pipeline.updates import Setup
from scripts.validation.runs import Run, Signal, blocks, load, recordings, run_items

Values = NDArray[np.float64]

BIS_LAG_S = 15
KNOTS = 5
FOLDS = 8  # each holds one operation, and an eighth of the people at rest

# The share of each set in the fit. People at rest teach it that a relaxed forehead can be awake.
WEIGHTS = {"anesthesia": 1.0, "resting": 0.26, "headset": 0.14}
AWAKE_LEADS = {
    "resting": ("Fp1-F7", "Fp2-F8", "Fp1-F3", "Fp2-F4", "F7", "Fp2"),
    "headset": ("AF3-F7", "AF4-F4", "AF4"),
}
# An awake forehead may be of lower voltage than any of these six, so they also count at this gain.
RESTING_GAIN = 0.6
EVERY_S = {"anesthesia": 10, "resting": 3, "headset": 10}
# Between these values of BIS, the odds of being awake go from none to all.
WAKING_BIS = (55, 85)
MOST_SUPPRESSION = 0.15
ODDS_SMOOTHING, LEVEL_SMOOTHING = 1.5e-4, 1e-3


@dataclass(frozen=True)
class Example:
    folder: str
    path: Path
    fold: int
    lead: str
    form: str  # `plain`, `filtered`, or a gain
    features: Values
    target: Values  # BIS a little later, or `AWAKE`


def run_lone_lead(signal_uv: Signal, rate_hz: float, name: str) -> Run:
    info = SourceInfo("signal", Origin.FILE, (Channel(name, rate_hz),))
    return run_items(Setup(info, choose_montage(info), Settings()), blocks(signal_uv, round(150 * rate_hz)))


def features_in(signal_uv: Signal, rate_hz: float, name: str = "EEG") -> Values:
    updates = run_lone_lead(signal_uv, rate_hz, name).updates
    return np.vstack([each.details["depth_features"] for each in updates if each.details]).astype(float)


def without_muscle(signal_uv: Signal, rate_hz: float) -> Signal:
    return sosfiltfilt(butter(8, 30, fs=rate_hz, output="sos"), np.nan_to_num(signal_uv), axis=0)


def bis_at(path: Path, seconds: Values) -> Values:
    """The BIS monitor's latest value, or NaN where it gave none."""
    time_s, bis = np.genfromtxt(path.with_name(f"{path.stem}-bis.csv"), delimiter=",", skip_header=1).T
    latest = np.searchsorted(time_s, seconds, "right") - 1
    return np.where((bis[latest] > 0) & (seconds < time_s[-1] + 5), bis[latest], np.nan)


@functools.cache
def examples(data: Path) -> list[Example]:
    found = []
    for folder in WEIGHTS:
        for number, path in enumerate(recordings(data, folder)):
            for index, lead in enumerate(AWAKE_LEADS.get(folder, ("1",))):
                signal_uv, rate_hz = load(path, lead)
                forms = {"plain": signal_uv}
                if folder == "resting" or not index:
                    forms["filtered"] = without_muscle(signal_uv, rate_hz)
                if folder == "anesthesia":
                    forms |= {"0.7": 0.7 * signal_uv, "1.4": 1.4 * signal_uv}
                for form, values_uv in forms.items():
                    features = features_in(values_uv, rate_hz, lead)
                    later_s = np.arange(1.0, len(features) + 1) + BIS_LAG_S
                    target = bis_at(path, later_s) if folder == "anesthesia" else np.full(len(later_s), AWAKE)
                    found.append(Example(folder, path, number % FOLDS, lead, form, features, target))
    return found


def fit(chosen: Sequence[Example]) -> DepthTable:
    features, target, weights, has_bis = _rows(chosen)
    quantiles = np.quantile(features, np.linspace(0.01, 0.99, KNOTS), axis=0).T
    knots = (quantiles + np.linspace(quantiles[:, 0], quantiles[:, -1], KNOTS).T) / 2
    basis, roughness = _basis(features, knots), _roughness()

    odds, is_awake = np.zeros(basis.shape[1]), np.interp(target, WAKING_BIS, (0, 1))
    for _ in range(9):  # Newton's steps of a logistic regression
        awake = expit(basis @ odds)
        curvature = (basis.T * (weights * awake * (1 - awake))) @ basis + ODDS_SMOOTHING * roughness
        slope = basis.T @ (weights * (is_awake - awake)) - ODDS_SMOOTHING * roughness @ odds
        odds += np.linalg.solve(curvature, slope)

    awake = expit(basis @ odds)
    asleep = basis * (1 - awake)[:, np.newaxis]
    weighted = asleep.T * (weights * has_bis)
    levels = np.linalg.solve(
        weighted @ asleep + LEVEL_SMOOTHING * roughness, weighted @ (target - awake * AWAKE)
    )

    [usual] = _basis(np.median(features[(target >= 40) & (target <= 60)], axis=0, keepdims=True), knots)
    curves = (
        each[:-1].reshape(-1, KNOTS) - (each * usual)[:-1].reshape(-1, KNOTS).sum(axis=1, keepdims=True)
        for each in (odds, levels)
    )
    return DepthTable(knots, *curves, float(usual @ odds), float(usual @ levels))


def _rows(chosen: Sequence[Example]) -> list[Values]:
    parts = []
    for folder, weight in WEIGHTS.items():
        own = [each for each in chosen if each.folder == folder]
        gains = (1, RESTING_GAIN) if folder == "resting" else (1,)
        tables = (
            np.column_stack([_at_gain(each.features, gain), each.target]) for gain in gains for each in own
        )
        rows = np.vstack(list(tables))[:: EVERY_S[folder]]
        rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, -2] < MOST_SUPPRESSION)]
        same = np.ones(len(rows))
        parts.append((rows[:, :-2], rows[:, -1], same * weight / len(rows), same * (folder == "anesthesia")))
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


def _at_gain(features: Values, gain: float) -> Values:
    return features + np.log(gain) * np.equal(FEATURES, "summed amplitude")


def _basis(features: Values, knots: Values) -> Values:
    hats = [np.interp(x, at, hat) for x, at in zip(features.T, knots, strict=True) for hat in np.eye(KNOTS)]
    return np.column_stack([*hats, np.ones(len(features))])


def _roughness() -> Values:
    """Of each curve's slopes and bends."""
    slopes, bends = (np.diff(np.eye(KNOTS), order, axis=0) for order in (1, 2))
    of_one = slopes.T @ slopes + bends.T @ bends + 1e-4 * np.eye(KNOTS)
    return np.pad(np.kron(np.eye(len(FITTED)), of_one), (0, 1))


def as_source(table: DepthTable) -> str:
    def rows(name: str, values: Values, decimals: int) -> str:
        cells = (", ".join(f"{value:7.{decimals}f}" for value in row) for row in values)
        lines = (f"        [{row}],  # {feature}\n" for row, feature in zip(cells, FITTED, strict=True))
        return f"    {name}=np.array([\n{''.join(lines)}    ]),\n"

    return (
        '"""The depth index\'s coefficients, as `scripts/validation/depth_fit.py` writes them.\n\n'
        "They are fitted on the recordings of Li Ma 2017, Zyma et al. 2019 and van Hees et al. 2018.\n"
        '"""\n\nimport numpy as np\n\nfrom monitor.pipeline.depth.index import DepthTable\n\n'
        "# fmt: off\nTABLE = DepthTable(\n"
        + rows("knots", table.knots, 3)
        + rows("odds", table.odds, 2)
        + rows("levels", table.levels, 2)
        + f"    usual_odds={table.usual_odds:.2f},\n    usual_level={table.usual_level:.2f},\n)\n# fmt: on\n"
    )


if __name__ == "__main__":
    from scripts.validation import depth, depth_fit

    folder = Path(sys.argv[1])
    Path(table_module.__file__).write_text(as_source(fit(depth_fit.examples(folder))), encoding="utf-8")
    print(depth.left_out_figures(folder))
