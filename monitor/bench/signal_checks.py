"""Checks of one channel's signal: noise and hum, and with a known sine its gain, frequency and purity."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.bench.capture import Capture
from monitor.bench.code_checks import BITS_ADVICE, Codes
from monitor.bench.plan import ExpectedSine, Limits
from monitor.bench.spectra import HUM_WIDTH_HZ, MAINS_HZ, SineFit, Spectrum, fit_sine, is_near_mains, welch
from monitor.bench.verdicts import Check, Outcome, at_most, not_tested

SINE_CHECKS = ("gain_error", "frequency_error", "distortion", "effective_bits")
MAX_FIT_S = 10.0  # over a longer time, the wander of two clocks would count as noise
MIN_CYCLES = 3
MIN_FIT_S = 1.0
NOISE_BAND_HZ = 100.0
ABOVE_EEG_HZ = 35.0
NO_SCALE = "This board has no fixed scale. Give --scale."
TOO_BROKEN = "No stretch without a loss is long enough."


@dataclass(frozen=True)
class ChannelCounts:
    """One channel, in counts."""

    capture: Capture
    column: int
    expected: ExpectedSine | None  # None too where the channel is grounded
    codes: Codes  # of all its samples
    values: NDArray[np.float64]  # of one stretch
    sine: SineFit | None  # None unless one is expected, and there are samples enough
    spectrum: Spectrum | None

    @classmethod
    def of(cls, capture: Capture, column: int, expected: ExpectedSine | None) -> ChannelCounts:
        values, rate_hz = capture.counts[capture.unbroken, column], capture.rate_hz
        codes, sine = Codes.of(capture.counts[:, column], capture.board), None
        if expected and len(codes.histogram[0]) > 1:
            needed_s = max(MIN_FIT_S, MIN_CYCLES / expected.frequency_hz)
            values = values[: round(max(MAX_FIT_S, 2 * needed_s) * rate_hz)]
            if np.isfinite(values).sum() >= max(needed_s * rate_hz, 16):
                sine = fit_sine(values, rate_hz, expected.frequency_hz)
        return cls(
            capture, column, expected, codes, values, sine, welch(sine.noise if sine else values, rate_hz)
        )

    @property
    def uv_per_count(self) -> float | None:
        return self.capture.scale(self.column).uv_per_count if self.capture.scales else None

    @property
    def is_flat(self) -> bool:
        return len(self.codes.histogram[0]) < 2

    @property
    def has_sine(self) -> bool:
        """Whether one tone holds most of the power."""
        return self.sine is not None and self.sine.amplitude / math.sqrt(8) > self.sine.error_rms


def check_noise(trace: ChannelCounts, limits: Limits) -> Check:
    if trace.spectrum is None:
        return not_tested("noise", TOO_BROKEN)
    nyquist_hz = trace.capture.rate_hz / 2
    band_hz = min(NOISE_BAND_HZ, nyquist_hz)
    if trace.has_sine:
        density, detail = trace.spectrum.between(1, band_hz).mean(), "What is left beside the sine."
    elif nyquist_hz > ABOVE_EEG_HZ + 10:
        density = np.median(trace.spectrum.between(ABOVE_EEG_HZ, band_hz))
        detail = f"By the floor of the spectrum above {ABOVE_EEG_HZ:g} Hz, the input's own included."
    else:
        return not_tested("noise", "At this rate it cannot be told from the input. Give --expect-sine.")
    return _in_microvolts(trace, "noise", math.sqrt(density * band_hz), limits.noise_uv, detail)


def check_hum(trace: ChannelCounts, limits: Limits) -> Check:
    spectrum = trace.spectrum
    if spectrum is None:
        return not_tested("hum", TOO_BROKEN)
    if trace.capture.rate_hz / 2 < max(MAINS_HZ) + HUM_WIDTH_HZ:
        return not_tested("hum", "At this rate, hum folds over into the EEG's band.")
    if trace.expected and is_near_mains(trace.expected.frequency_hz):
        return not_tested("hum", "It cannot be told from a sine of this frequency.")
    mains_hz = max(MAINS_HZ, key=spectrum.tone)
    return _in_microvolts(trace, "hum", spectrum.tone(mains_hz), limits.hum_uv, f"At {mains_hz:g} Hz.")


def _in_microvolts(trace: ChannelCounts, name: str, counts: float, limit_uv: float, detail: str) -> Check:
    if trace.uv_per_count is None:
        return Check(name, Outcome.NOT_TESTED, NO_SCALE, counts, "counts")
    return at_most(name, counts * trace.uv_per_count, limit_uv, "µV", detail)


def check_sine(trace: ChannelCounts, limits: Limits) -> list[Check]:
    """One for each of `SINE_CHECKS`."""
    sine, expected = trace.sine, trace.expected
    if sine is None or expected is None:
        why = TOO_BROKEN if expected else "Connect a known sine, and give --expect-sine."
        return [not_tested(name, why) for name in SINE_CHECKS]
    if not trace.has_sine:
        advice = "Check the wiring, or name the driven channels: --expect-sine HZ,UV,CHANNEL."
        absent = Check("gain_error", Outcome.FAIL, f"The input is no sine. {advice}")
        return [absent, *(not_tested(name, "The input is no sine.") for name in SINE_CHECKS[1:])]
    return [
        _check_gain(sine, expected, trace.uv_per_count, limits),
        _check_frequency(sine, expected, trace.capture.nominal_hz, limits),
        _check_distortion(sine, limits),
        _check_effective_bits(sine, trace.capture, limits),
    ]


def _check_gain(sine: SineFit, expected: ExpectedSine, scale: float | None, limits: Limits) -> Check:
    if scale is None:
        implied = expected.amplitude_uv / sine.amplitude
        return not_tested("gain_error", f"{NO_SCALE} This sine makes it {implied:.4g} µV to a count.")
    gain = sine.amplitude * scale / expected.amplitude_uv
    detail = f"{sine.amplitude * scale:.4g} µV for {expected.amplitude_uv:g}, peak to peak."
    return at_most("gain_error", 100 * (gain - 1), limits.gain_error_pct, "%", detail)


def _check_frequency(
    sine: SineFit, expected: ExpectedSine, nominal_hz: float | None, limits: Limits
) -> Check:
    if nominal_hz is None:
        return not_tested("frequency_error", "This board states no rate. Give --rate.")
    error_pct = 100 * (sine.frequency_hz / expected.frequency_hz - 1)
    detail = f"{sine.frequency_hz:.3f} Hz for {expected.frequency_hz:g}."
    return at_most("frequency_error", error_pct, limits.frequency_error_pct, "%", detail)


def _check_distortion(sine: SineFit, limits: Limits) -> Check:
    share_pct, doubt_pct = 100 * sine.harmonics / sine.amplitude, 100 * sine.harmonics_doubt / sine.amplitude
    detail = "Harmonics 2 to 10 against the sine."
    return at_most("distortion", share_pct, limits.distortion_pct, "%", detail, doubt_pct)


def _check_effective_bits(sine: SineFit, capture: Capture, limits: Limits) -> Check:
    """An ideal ADC's only error is its rounding, of 1/√12 of a step, and none does better."""
    bits = capture.board.bits
    if bits is None:
        return not_tested("effective_bits", f"This board's range is unknown. {BITS_ADVICE}")
    effective = bits - math.log2(max(1.0, sine.error_rms / capture.board.step * math.sqrt(12)))
    outcome = Outcome.PASS if effective >= limits.effective_bits else Outcome.FAIL
    return Check(
        "effective_bits", outcome, f"Of {bits}.", effective, "", limits.effective_bits, limit_is_floor=True
    )
