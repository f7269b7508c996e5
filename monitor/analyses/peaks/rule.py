"""A peak rule: how to prepare a signal, and the bounds of a peak's features."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.analyses import raw, signals
from monitor.analyses.peaks.features import FEATURES, SURROUNDINGS, peak_features
from monitor.analyses.signals import Signal
from monitor.model.samples import reached_rate
from monitor.model.settings import require_between, require_choice
from monitor.system.errors import InputError

RULE_KIND = "glassbox-peak-rule"
RULE_FORMAT = 2

_SCALE = "median_abs"
_FLAT = 1e-9  # of the signal's own size: what rounding leaves of a constant


@dataclass(frozen=True, kw_only=True)
class Preprocessing:
    """Band-pass both ways, resample, and divide by the median |x|, so that gain and unit do not matter."""

    rate_hz: float = 256.0
    low_hz: float = 0.5
    high_hz: float = 10.0
    invert: bool = False  # to find troughs

    def __post_init__(self) -> None:
        require_between("The rule's rate, in Hz,", self.rate_hz, 50, 2000)
        require_between("The band's upper end, in Hz,", self.high_hz, 1, 0.45 * self.rate_hz)
        require_between("The band's lower end, in Hz,", self.low_hz, 0.05, min(self.high_hz / 2, 20))

    def apply(self, samples: ArrayLike, rate_hz: float) -> tuple[Signal, float]:
        """The prepared signal, and its rate."""
        raw = signals.as_one_channel(samples, rate_hz)
        resampled = signals.resample(signals.high_pass(raw, rate_hz, self.low_hz), rate_hz, self.rate_hz)
        signal = signals.low_pass(resampled, self.rate_hz, self.high_hz)
        known = np.abs(signal[np.isfinite(signal)])
        scale = float(np.median(known)) if len(known) else 0.0
        if scale <= _FLAT * np.abs(raw[np.isfinite(raw)]).max(initial=0):
            scale = math.nan
        return signal / (-scale if self.invert else scale), reached_rate(rate_hz, self.rate_hz)


@dataclass(frozen=True, kw_only=True)
class PeakRule:
    """A candidate is a peak if its features are within the bounds and no higher peak is too near."""

    model: str
    thresholds: Mapping[str, float]
    separation_s: float = 0.0
    preprocessing: Preprocessing = field(default_factory=Preprocessing)
    upper_bounds: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_between("The separation, in seconds,", self.separation_s, 0, 60)
        if not self.thresholds:
            raise InputError("A rule needs at least one threshold. Train it again.")
        for name, threshold in (*self.thresholds.items(), *self.upper_bounds.items()):
            require_choice("A feature", name, FEATURES)
            require_between(f"The threshold of {name}", threshold, -1e12, 1e12)

    def admits(self, candidates: NDArray[np.void]) -> NDArray[np.bool_]:
        """Which lie within the bounds."""
        reach = [candidates[name] >= least for name, least in self.thresholds.items()]
        return np.all(reach + [candidates[name] <= most for name, most in self.upper_bounds.items()], axis=0)

    def accepts(self, candidates: NDArray[np.void]) -> NDArray[np.bool_]:
        """For candidates of one signal, in time order."""
        accepted = self.admits(candidates)
        positions = np.flatnonzero(accepted)
        times_s, heights = candidates["time_s"][positions], candidates["height"][positions]
        starts = np.searchsorted(times_s, times_s - self.separation_s)
        stops = np.searchsorted(times_s, times_s + self.separation_s, side="right")
        for index, (start, stop) in enumerate(zip(starts, stops, strict=True)):
            accepted[positions[index]] = start + heights[start:stop].argmax() == index
        return accepted

    def to_dict(self) -> dict[str, Any]:
        """What `rule.json` holds. A rule that format 1 can hold is written so, for earlier releases."""
        is_plain = not self.upper_bounds and not self.thresholds.keys() & set(SURROUNDINGS)
        return {
            "kind": RULE_KIND,
            "format": 1 if is_plain else RULE_FORMAT,
            "model": self.model,
            "preprocessing": vars(self.preprocessing) | {"scale": _SCALE},
            "thresholds": dict(self.thresholds),
            "separation_s": self.separation_s,
        } | ({} if is_plain else {"upper_bounds": dict(self.upper_bounds)})

    @classmethod
    def from_dict(cls, content: object) -> Self:
        """From the parsed content of a `rule.json`."""
        if not isinstance(content, dict) or content.get("kind") != RULE_KIND:
            raise InputError("This is no peak rule. Give the rule.json that glassbox peaks train wrote.")
        if not 1 <= (version := _entry(content, "format", int)) <= RULE_FORMAT:
            raise InputError(
                f"The rule has format {version}, and this Glassbox reads formats 1 to {RULE_FORMAT}. "
                "Update Glassbox, or train the rule again."
            )
        steps, thresholds = _entry(content, "preprocessing", dict), _entry(content, "thresholds", dict)
        require_choice("The scale", steps.get("scale"), (_SCALE,))
        numbers = {name: _entry(steps, name, float) for name in ("rate_hz", "low_hz", "high_hz")}
        upper = _entry(content, "upper_bounds", dict) if version > 1 else {}
        return cls(
            upper_bounds={name: _entry(upper, name, float) for name in upper},
            model=_entry(content, "model", str),
            thresholds={name: _entry(thresholds, name, float) for name in thresholds},
            separation_s=_entry(content, "separation_s", float),
            preprocessing=Preprocessing(**numbers, invert=_entry(steps, "invert", bool)),
        )


def _entry(content: dict[str, Any], name: str, kind: type) -> Any:
    value = content.get(name)
    if kind is float and type(value) is int and abs(value) < 1e300:
        return float(value)
    if type(value) is not kind:
        wanted = {
            int: "a whole number",
            float: "a number",
            str: "text",
            bool: "true or false",
            dict: "an object",
        }
        raise InputError(
            f'The rule\'s "{name}" is missing or not {wanted[kind]}. Mend it, or train the rule again.'
        )
    return value


def detect_peaks(
    samples: ArrayLike, rate_hz: float | PeakRule | None = None, rule: PeakRule | None = None
) -> NDArray[np.void]:
    """The peaks of one channel in any unit, as rows of `peak_features` on the prepared signal.

    The rule brings its own preprocessing. NaN is left out. A Raw needs no rate: `detect_peaks(raw, rule)`.
    """
    if isinstance(rate_hz, PeakRule):
        rate_hz, rule = None, rate_hz
    if not isinstance(rule, PeakRule):
        raise InputError("Give a PeakRule as rule, such as that of `train_peak_rule`.")
    given = raw.take(samples, rate_hz, one_channel=True)
    candidates = peak_features(*rule.preprocessing.apply(given.samples, given.rate_hz))
    return candidates[rule.accepts(candidates)]
