"""How large a channel's values are in microvolts, and whether EEG could be that large."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions

_MICROVOLTS = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}

# Micro as Latin-1, Greek, and as each arrives through the wrong one of UTF-8, Shift JIS and DOS.
_MICRO = "u|mu|mc|micro|µ|\u03bc|âµ|î¼|\x83ê|ƒê|æ"
_SPELLINGS = {
    "nV": re.compile("(n|nano)(v|volts?)"),
    "uV": re.compile(f"({_MICRO})(v|volts?)|мкв"),
    "mV": re.compile("(m|milli)(v|volts?)"),
    "V": re.compile("v|volts?"),
}

# The RMS of a second of EEG is 2-200 µV, and the units lie a factor of 1,000 apart. These bounds leave room
# for hum above and for an isoelectric trace below. A unit that is only assumed gets less room.
MAX_SPREAD_UV = 2500.0
MIN_SPREAD_UV = 0.15
MIN_ASSUMED_SPREAD_UV = 0.4


@dataclass(frozen=True)
class Size:
    uv_per_value: float  # 1 where the size is unknown: the values then pass as they are
    unit: str = "uV"
    problem: str | None = None
    note: str | None = None


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, given as a word or as a power of ten of volts. None if it is neither."""
    text = re.sub(r"[\s()\[\]'\"_]|(?<=[^\W\d])-", "", unit).lower()
    if re.fullmatch(r"0|-[369]", text):
        return 10.0 ** (6 + int(text))
    return next(
        (_MICROVOLTS[name] for name, spelling in _SPELLINGS.items() if spelling.fullmatch(text)), None
    )


def spread_of(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The RMS about the mean of each column of (samples, channels); NaN where nothing is known."""
    known = np.isfinite(values)
    with np.errstate(all="ignore"):
        count = known.sum(axis=0)
        # Measured from one of the values, a flat column comes out as exactly 0.
        shifted = np.where(known, values - np.where(known, values, -np.inf).max(axis=0, initial=-np.inf), 0)
        centered = np.where(known, shifted - shifted.sum(axis=0) / count, 0)
        return np.sqrt((centered**2).sum(axis=0) / count)


def decide_size(
    name: str,
    label: str,
    stated_unit: str,
    spread: float | Sequence[float] | NDArray[np.float64],
    options: SourceOptions,
    *,
    may_assume: bool = False,
) -> Size:
    """The user's word, else the source's, checked against `spread`, the RMS of some stretches of the values.

    With `may_assume`, values with no unit are taken as microvolts where EEG could be that large.
    """
    spreads = np.asarray(spread, dtype=np.float64).ravel()
    spreads = spreads[spreads > 0]  # a flat or missing stretch says nothing of the unit
    where = f'In {name}, channel "{label}"'
    if given := options.scale_uv or microvolts_per(options.unit or ""):
        doubt = _doubt(spreads * given, MIN_SPREAD_UV)
        flag = "--scale" if options.scale_uv else "--unit"
        return Size(given, note=doubt and f"With this {flag}, the signal of {name} is {doubt}.")
    if stated := microvolts_per(stated_unit):
        if doubt := _doubt(spreads * stated, MIN_SPREAD_UV):
            problem = f'{where} is said to be in "{stated_unit}", which makes it {doubt}. {_way_out(spreads)}'
            return Size(1.0, stated_unit, problem)
        return Size(stated)
    if stated_unit.lower() in ("count", "counts", "adc", "lsb", "raw"):
        return Size(
            1.0,
            "counts",
            f"{where} holds raw counts. Give the microvolts to a count with --scale, or --unit.",
        )
    if stated_unit:
        return Size(
            1.0,
            stated_unit,
            f'{where} has the unit "{stated_unit}", which is no voltage. {_way_out(spreads)}',
        )
    if not may_assume:
        return Size(1.0, "", f"{where} has no unit. {_way_out(spreads)}")
    if doubt := _doubt(spreads, MIN_ASSUMED_SPREAD_UV):
        return Size(1.0, "", f"{where} has no unit, and in µV it would be {doubt}. {_way_out(spreads)}")
    return Size(
        1.0, note=f"{name} states no unit, so µV is assumed. If that is wrong, give --unit or --scale."
    )


def _doubt(spreads_uv: NDArray[np.float64], least_uv: float) -> str | None:
    """Only the whole signal can be absurd. A part of it that is huge or tiny is an artifact."""
    if not len(spreads_uv):
        return None
    quiet, typical, loud = np.quantile(spreads_uv, [0.25, 0.5, 0.9], method="nearest")
    if quiet > MAX_SPREAD_UV:
        return (
            f"about {typical:,.0f} µV RMS, far too large for EEG"
            if typical < 1e15
            else "far too large for EEG"
        )
    if loud < least_uv:
        return f"about {typical:.2g} µV RMS, far too small for EEG"
    return None


def _way_out(spreads: NDArray[np.float64]) -> str:
    way_out = "Give the true unit with --unit (uV, mV, V or nV), or the microvolts to a count with --scale."
    typical = float(np.quantile(spreads, 0.5, method="nearest")) if len(spreads) else math.nan
    fitting = [unit for unit, size in _MICROVOLTS.items() if 1 <= typical * size < 1000]
    return f"{way_out} The values would fit --unit {fitting[0]}." if fitting else way_out
