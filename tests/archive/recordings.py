"""Small recordings in which things happen right on the borders of intervals."""

import datetime

import edfio
import numpy as np

RATE_HZ = 128
LABELS = ("F3", "C3", "P3", "T3", "F4", "P4")
SUPPRESSED_S = (52, 68)
SPIKES_S = (10.0, 29.99, 30.4, 90.0)
PATIENT = edfio.Patient(name="Testname_Testperson", birthdate=datetime.date(1961, 2, 3))


def write_case(path, seconds, seed=0):
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    random = np.random.default_rng(seed)
    spikes = sum(-250 * np.clip(1 - abs(time_s - at_s) / 0.04, 0, 1) for at_s in SPIKES_S)
    quiet = (time_s >= SUPPRESSED_S[0]) & (time_s < SUPPRESSED_S[1])
    signals = []
    for label in LABELS:
        rhythms = sum(
            size * np.sin(2 * np.pi * (hz * time_s + random.random())) for hz, size in ((10.3, 15), (2.1, 12))
        )
        values = np.where(quiet, 0.05, 1) * (rhythms + random.normal(0, 3, len(time_s)))
        values += random.normal(0, 0.6, len(time_s)) + spikes * {"C3": 1, "T3": 0.8}.get(label, 0)
        signals.append(
            edfio.EdfSignal(values, RATE_HZ, label=label, physical_dimension="uV", physical_range=(-800, 800))
        )
    signals.append(edfio.EdfSignal(95 + np.arange(seconds) % 5.0, 1, label="SpO2", physical_dimension="%"))
    marks = [edfio.EdfAnnotation(30, None, '$where "5 µg"'), edfio.EdfAnnotation(29.5, 4, "clamp")]
    edfio.Edf(signals, patient=PATIENT, annotations=marks).write(path)
    return path
