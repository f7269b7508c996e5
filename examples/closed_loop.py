"""A closed loop on `monitor.Monitor`: a controller keeps a toy patient out of burst suppression.

The patient is a few lines of arithmetic. This shows the interface, and must never drive a real pump.
"""

import numpy as np

import monitor

RATE_HZ = 250
TARGET_PCT = 5
rng = np.random.default_rng(0)


def second_of_eeg(concentration: float) -> np.ndarray:
    """Slow waves and alpha, in µV. Above a concentration of 1, more and more seconds are suppressed."""
    hz = np.fft.rfftfreq(RATE_HZ, 1 / RATE_HZ)
    spectrum = (hz > 0) * (300 / (1 + hz) + 120 * np.exp(-(((hz - 10) / 2) ** 2)))
    eeg_uv = 6 * np.fft.irfft(spectrum * (rng.normal(size=len(hz)) + 1j * rng.normal(size=len(hz))))
    return eeg_uv * (0.05 if rng.random() < concentration - 1 else 1)


live = monitor.Monitor(rate_hz=RATE_HZ, channels=["Fp1"])
infusion, concentration, suppression_pct = 1.6, 0.9, np.nan
told = set()

for second in range(1, 601):
    concentration += (infusion - concentration) / 30
    new = live.push(second_of_eeg(concentration))

    if len(new.trends):
        suppression_pct = new.trends["suppression_pct"][-1]
    # An unknown number is NaN, and a controller must then leave the pump alone.
    if suppression_pct > TARGET_PCT:
        infusion = max(infusion - 0.0003 * (suppression_pct - TARGET_PCT), 0.8)

    for alarm in new.alarms:
        if (alarm.kind, alarm.since_s) not in told:
            told.add((alarm.kind, alarm.since_s))
            print(f"{second:4} s  ALARM  {alarm.text}")
    if second % 60 == 0:
        print(f"{second:4} s  suppression {suppression_pct:3.0f} %, infusion {infusion:.2f}")

live.finish()
