"""Two-sided signals for the tests of trends and alarms, in microvolts."""

import numpy as np

from tests.signals import eeg_like, noise, sine

RATE_HZ = 250
CLINICAL = ("alarm_ischemia", "alarm_suppression", "alarm_rhythmic")


def patient(duration_s, rate_hz=RATE_HZ):
    return np.column_stack([eeg_like(duration_s, rate_hz, seed) for seed in (1, 2)])


def tones(duration_s, *hz_and_uv, rate_hz=RATE_HZ):
    """One side: these sines, in a trace of noise."""
    waves = sum(sine(hz, uv, duration_s, rate_hz) for hz, uv in hz_and_uv)
    return (waves + noise(0.2, duration_s, rate_hz))[:, np.newaxis]


def during(start_s, end_s, rate_hz=RATE_HZ):
    return slice(round(start_s * rate_hz), round(end_s * rate_hz))


def flat(duration_s, rate_hz=RATE_HZ):
    """Two wholly suppressed sides, of 1 µV RMS."""
    return np.column_stack([eeg_like(duration_s, rate_hz, seed) for seed in (3, 4)]) / 15


def silenced(signal_uv, *spans_s):
    """Suppressed in these spans, with 1 µV RMS left."""
    changed_uv = signal_uv.copy()
    for span_s in spans_s:
        changed_uv[during(*span_s)] = flat(len(signal_uv) / RATE_HZ)[during(*span_s), : signal_uv.shape[1]]
    return changed_uv
