"""What an alarm sounds like. The samples go to whatever can play them."""

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Priority

SOUND_RATE_HZ = 44_100

# The start of each tone of a burst, in seconds. Ten go as three and two, twice over.
_FIVE_S = (0.0, 0.2, 0.4, 0.85, 1.05)
ONSETS_S = {
    Priority.HIGH: (*_FIVE_S, *(onset_s + 1.9 for onset_s in _FIVE_S)),
    Priority.MEDIUM: (0.0, 0.36, 0.72),
    Priority.TECHNICAL: (0.0,),
}
_TONE_S = {Priority.HIGH: 0.13, Priority.MEDIUM: 0.19, Priority.TECHNICAL: 0.24}
_PITCH_HZ = {Priority.HIGH: 784.0, Priority.MEDIUM: 587.0, Priority.TECHNICAL: 440.0}
_HARMONICS = (1.0, 0.6, 0.45, 0.3, 0.2)  # overtones let a listener tell where in the room a sound is
_RAMP_S = 0.02


def burst(priority: Priority, volume_pct: float) -> NDArray[np.int16]:
    times_s = np.arange(round(_TONE_S[priority] * SOUND_RATE_HZ)) / SOUND_RATE_HZ
    phase = 2 * np.pi * _PITCH_HZ[priority] * times_s
    tone = np.sum([weight * np.sin(order * phase) for order, weight in enumerate(_HARMONICS, 1)], axis=0)
    tone *= np.minimum(np.minimum(times_s, times_s[::-1]) / _RAMP_S, 1) / np.abs(tone).max()
    starts = [round(onset_s * SOUND_RATE_HZ) for onset_s in ONSETS_S[priority]]
    samples = np.zeros(starts[-1] + len(tone))
    for start in starts:
        samples[start : start + len(tone)] = tone
    return (samples * volume_pct / 100 * np.iinfo(np.int16).max).astype(np.int16)
