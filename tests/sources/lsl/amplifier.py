"""A plain pylsl sender, as a program that can be stopped and killed. Run it only in a loopback namespace.

Its first channel counts the samples on the computer's clock, starting over every 100 s, so that a
reader can tell exactly what it missed. Its second is the number on the command line.
"""

import sys
import time

import numpy as np

RATE_HZ = 250


def open_outlet(name, labels=("C3", "C4"), rate_hz=RATE_HZ, channel_format="double64", source_id="amp"):
    import pylsl

    info = pylsl.StreamInfo(name, "EEG", len(labels), rate_hz, channel_format, source_id)
    info.set_channel_labels(list(labels))
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


def main(name, labels, patient):
    import pylsl

    outlet = open_outlet(name, labels.split(","))
    sent = int(pylsl.local_clock() * RATE_HZ)
    while True:
        time.sleep(0.02)
        index = np.arange(sent, sent := int(pylsl.local_clock() * RATE_HZ))
        if len(index):
            values = np.column_stack([index % (100 * RATE_HZ), np.full(len(index), float(patient))])
            outlet.push_chunk(values, (index / RATE_HZ).tolist())


if __name__ == "__main__":
    main(*sys.argv[1:])
