"""Checks of the channels against each other: is each the input that it claims to be, upright and on time?

One sine on all inputs shows polarity and skew. A sine on some, with the others grounded, shows identity and
crosstalk. So a board is fully tested in two runs, or in one that drives two inputs of three or more.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from monitor.bench.plan import ExpectedSine, Limits
from monitor.bench.signal_checks import NO_SCALE, TOO_BROKEN, ChannelCounts
from monitor.bench.spectra import Tone, is_near_mains, measure_tone, welch
from monitor.bench.verdicts import Check, Outcome, at_most, not_tested, worst

NAMES = ("channel_identity", "polarity", "skew", "offset", "crosstalk")
CARRIES_SHARE = 0.5  # of the sine. A channel with less has crosstalk, and one with more has the sine itself
INVERTED_WITHIN = math.radians(10)  # of half a cycle
SHORTEST_SAMPLE_S = 0.001  # skew is allowed at least this unit, for analog filters differ by a part of it
OWN_NOISE = 1.4  # times the power of rounding alone, as from noise of a fifth of a step
REPEATS = 0.9  # the correlation of a generator's signal with itself, a period later

_DRIVE_ALL = "Connect one sine to two or more inputs, and give --expect-sine."
_DRIVE_ONE = "Connect a sine to one input, ground the others, and name it: --expect-sine HZ,UV,CHANNEL."


@dataclass(frozen=True)
class SineRoute:
    """Where the sine should be, and where it is. Channels go by their titles."""

    driven: tuple[str, ...]
    grounded: tuple[str, ...]
    tones: Mapping[str, Tone]  # at the sine's frequency. Empty if no channel has a sine

    @classmethod
    def of(
        cls, traces: Mapping[str, ChannelCounts], driven: Collection[str], expected: ExpectedSine | None
    ) -> SineRoute:
        """`traces` include the flat channels."""
        route = cls(
            tuple(title for title in traces if title in driven),
            tuple(title for title in traces if title not in driven),
            {},
        )
        found = [trace for trace in traces.values() if trace.has_sine]
        if expected and route.grounded:
            loudest = max(
                (traces[title] for title in route.grounded), key=lambda each: np.ptp(each.codes.values)
            )
            found += (
                []
                if found or loudest.is_flat
                else [ChannelCounts.of(loudest.capture, loudest.column, expected)]
            )
        sines = [(trace.sine, trace) for trace in found if trace.sine and trace.has_sine]
        if not sines:
            return route
        sine, source = max(sines, key=lambda each: each[0].amplitude)
        rows, rate_hz = len(source.values), source.capture.rate_hz
        tones = {
            title: measure_tone(each.values[:rows] * (each.uv_per_count or 1), rate_hz, sine.frequency_hz)
            for title, each in traces.items()
        }
        return replace(route, tones=tones)

    @property
    def amplitude(self) -> float:
        return max((tone.amplitude for tone in self.tones.values()), default=0.0)

    @property
    def carriers(self) -> list[str]:
        least = CARRIES_SHARE * self.amplitude
        return [title for title, tone in self.tones.items() if tone.amplitude > least]

    @property
    def lacking(self) -> list[str]:
        return [title for title in self.driven if title not in self.carriers]

    @property
    def stray(self) -> list[str]:
        return [title for title in self.grounded if title in self.carriers]


def check_identity(traces: Mapping[str, ChannelCounts], route: SineRoute) -> Check:
    name, lacking, stray = "channel_identity", ", ".join(route.lacking), ", ".join(route.stray)
    moving = [title for title, trace in traces.items() if not trace.is_flat]
    twins = [pair for pair in combinations(moving, 2) if _are_equal(*(traces[title] for title in pair))]
    if lacking and stray:
        return Check(name, Outcome.FAIL, f"A swap: the sine that is connected to {lacking} comes on {stray}.")
    for first, second in twins:
        if {first, second} & set(route.stray) or not _could_be_noiseless(traces[first]):
            return Check(
                name, Outcome.FAIL, f"{first} and {second} are equal in every sample: one is a copy."
            )
    if stray:
        detail = (
            f"The sine comes on {stray} too, which should be grounded: it is a copy, or wired to the sine."
        )
        return Check(name, Outcome.FAIL, detail)
    if len(traces) < 2:
        return not_tested(name, "It takes two channels.")
    if not (route.tones and route.grounded) or lacking:
        seen = "No two channels are equal, but a swap would not show."
        if twins:
            seen = f"{' and '.join(twins[0])} are equal, as a copy is, but have no noise to prove it by."
        return not_tested(name, f"{seen} {_DRIVE_ONE}")
    unseen = " A swap among the driven or among the grounded would not show." if len(traces) > 2 else ""
    return Check(name, Outcome.PASS, f"The sine comes on {', '.join(route.driven)} alone.{unseen}")


def _are_equal(first: ChannelCounts, second: ChannelCounts) -> bool:
    return np.array_equal(first.codes.values, second.codes.values)


def _could_be_noiseless(trace: ChannelCounts) -> bool:
    """Two ADCs can agree in every sample only on a generator's signal, with no noise but their rounding."""
    values, rate_hz = trace.codes.values, trace.capture.rate_hz
    step = np.diff(trace.codes.histogram[0]).min()
    if trace.sine and trace.has_sine:
        spectrum = welch(trace.sine.noise / trace.capture.board.step, rate_hz)
    else:
        spectrum = welch(values, rate_hz)
    if spectrum is None:
        return True
    is_noisy = np.median(spectrum.density) * rate_hz / 2 > OWN_NOISE * step**2 / 12
    return _repeats(values) and not (is_noisy and np.median(np.abs(np.diff(values, 2))) >= step)


def _repeats(values: NDArray[np.float64]) -> bool:
    """Also where it is too slow to tell."""
    count = len(values)
    sums = np.fft.irfft(np.abs(np.fft.rfft(values - values.mean(), 2 * count)) ** 2)[: count // 2]
    correlation = sums / (count - np.arange(len(sums))) / values.var()
    quarter_period = int(np.argmax(correlation < 0))
    return not 0 < quarter_period < count / 10 or bool(correlation[quarter_period:].max() > REPEATS)


def check_phases(route: SineRoute, rate_hz: float, limits: Limits) -> list[Check]:
    """Polarity and skew, against the channel that most others agree with."""
    tones = {title: route.tones[title] for title in route.carriers if title in route.driven}
    if len(tones) < 2:
        return [not_tested(name, f"It compares channels. {_DRIVE_ALL}") for name in ("polarity", "skew")]
    first = max(tones, key=lambda title: sum(abs(tones[title].lag(each)) < 0.01 for each in tones.values()))
    reference = tones[first]
    per_sample = 2 * np.pi * reference.frequency_hz / rate_hz
    limit = limits.skew_samples * max(1.0, SHORTEST_SAMPLE_S * rate_hz)
    inverted, unclear, skews = [], [], {}
    for title, tone in tones.items():
        lag = tone.lag(reference)
        if np.pi - abs(lag) < max(INVERTED_WITHIN, min(limit * per_sample, np.pi / 2)):
            inverted.append(title)
            lag -= math.copysign(np.pi, lag)
        elif abs(lag) > np.pi / 2:
            unclear.append(title)
        if title != first:
            doubt = (
                math.hypot(tone.doubt / tone.amplitude, reference.doubt / reference.amplitude) / per_sample
            )
            lag_ms = 1000 * abs(lag) / per_sample / rate_hz
            detail = f"{lag_ms:.2f} ms {'behind' if lag > 0 else 'ahead of'} {first}."
            skews[title] = at_most("skew", lag / per_sample, limit, "samples", detail, doubt)
    if inverted:
        polarity = Check("polarity", Outcome.FAIL, f"Inverted against {first}: {', '.join(inverted)}.")
    elif unclear:
        polarity = not_tested(
            "polarity", f"{unclear[0]} is too far out of step to tell. Connect a slower sine."
        )
    else:
        detail = f"Alike on {', '.join(tones)}. No sine can show that all are inverted."
        polarity = Check("polarity", Outcome.PASS, detail)
    return [polarity, worst(skews)]


def check_offset(trace: ChannelCounts, expected: ExpectedSine | None, limits: Limits) -> Check:
    """Only a known input has no offset of its own: electrodes bring thousands of microvolts."""
    capture = trace.capture
    level = trace.sine.level if trace.sine and trace.has_sine else trace.codes.mean_count
    if trace.uv_per_count is None:
        return not_tested("offset", NO_SCALE)
    check = at_most(
        "offset", (level - capture.scale(trace.column).zero) * trace.uv_per_count, limits.offset_uv, "µV"
    )
    if expected is None:
        why = "The input's own offset is unknown. Connect a sine that has none, and give --expect-sine."
    elif trace.expected and not trace.has_sine:
        why = "The input is no sine." if trace.sine else TOO_BROKEN
    elif capture.board.bits is None and check.outcome == Outcome.FAIL and trace.codes.values.min() >= 0:
        why = "The count of no voltage is unknown. Give --bits."
    else:
        return check
    return replace(check, outcome=Outcome.NOT_TESTED, detail=why)


def check_crosstalk(traces: Mapping[str, ChannelCounts], route: SineRoute, limits: Limits) -> Check:
    if route.stray:
        return not_tested("crosstalk", "The channels must be the right ones first.")
    if not (route.tones and route.grounded):
        return not_tested("crosstalk", _DRIVE_ONE)
    checks = {}
    for title in route.grounded:
        tone, trace = route.tones[title], traces[title]
        if is_near_mains(tone.frequency_hz):
            return not_tested("crosstalk", "It cannot be told from hum. Connect a sine of another frequency.")
        # With no noise to stir it, an ADC hides whatever stays within one step.
        doubt = trace.capture.board.step * (trace.uv_per_count or 1) if trace.is_flat else tone.doubt
        share_pct, doubt_pct = (100 * each / route.amplitude for each in (tone.amplitude, doubt))
        detail = f"Of the sine on {', '.join(route.driven)}."
        checks[title] = at_most(
            "crosstalk", share_pct, limits.crosstalk_pct, "%", detail, doubt_pct, "connect a larger sine"
        )
    return worst(checks)
