"""Saves the descriptions of the LSL streams that Glassbox sends in the current folder.

Run it through tests/loopback.py, which also ends the senders.
"""

import re
import subprocess
import sys
from pathlib import Path

# Each file, with the stream's name and the command that sends it.
STREAMS = {
    "lsl_description.xml": ("bed", "replay sim:carotid --name bed --speed 2"),
    "lsl_waves.xml": ("glassbox-waves", "live sim:carotid --headless --publish"),
}

if __name__ == "__main__":
    import pylsl

    for _, command in STREAMS.values():
        subprocess.Popen([sys.executable, "-m", "monitor", *command.split()])
    for file, (name, _) in STREAMS.items():
        [found] = pylsl.resolve_byprop("name", name, timeout=100)
        xml = pylsl.StreamInlet(found).info().as_xml()
        Path(file).write_text(re.sub("(?<=<hostname>)[^<]*", "bedside", xml))
