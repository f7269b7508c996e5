"""What is known of the programs whose tables lack a header or a unit."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.sources.files.text.dates import UNIX_S
from monitor.sources.files.text.heading import is_time_name
from monitor.sources.files.text.layout import TextLayout

# BrainFlow's boards, by the width of their rows: the first column of EEG, and how many there are. Where
# boards of one width differ, this is the best known: Cyton, Cyton with Daisy, Ganglion, Muse, Crown, Unicorn.
_BRAINFLOW_EEG = {
    7: (1, 4),
    8: (1, 4),
    12: (1, 8),
    15: (1, 4),
    19: (0, 8),
    24: (1, 8),
    29: (9, 16),
    32: (1, 16),
    35: (1, 32),
}


def _by_header(layout: TextLayout) -> list[str]:
    return list(layout.heading.names)


def _openbci(layout: TextLayout) -> list[str]:
    """With no header: an index, the channels, three axes or other inputs, and maybe two kinds of time."""
    if layout.heading.names and not (layout.heading.line or "").lstrip('" ').startswith("%"):
        return _by_header(layout)
    stated = re.search(r"Number of channels\s*=\s*([0-9]{1,2})\b", layout.preamble, re.IGNORECASE)
    fitting = [count for count in (4, 8, 16) if count < layout.width] or [0]
    count = min(int(stated[1]) if stated else fitting[-1], layout.width - 1)
    rest = layout.width - 1 - count
    # The names of the later layout, so that a script that names a channel serves both.
    return ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *(f"Aux {n}" for n in range(rest))]


def _brainflow(layout: TextLayout) -> list[str]:
    """The user decides where a board's electrodes go, so its channels are only numbered."""
    first, count = _BRAINFLOW_EEG[layout.width]
    names = [f"Other {column + 1}" for column in range(layout.width)]
    names[first : first + count] = [f"EEG {number + 1}" for number in range(count)]
    names[0 if first else 15] = "Package Index"
    return [*names[:-2], "Timestamp", "Marker"]


def _opensignals(layout: TextLayout) -> list[str]:
    """Its second line describes each device. The digital pins O1 and O2 are no electrodes."""
    names = []
    with suppress(ValueError, TypeError, LookupError, AttributeError, RecursionError):
        for device in json.loads(layout.preamble.split("\n")[1].lstrip("# ")).values():
            sensors = dict(zip(device["column"][-len(device["sensor"]) :], device["sensor"], strict=True))
            eeg = [name for name, sensor in sensors.items() if "EEG" in sensor.upper()]
            eeg = eeg or [name for name, sensor in sensors.items() if sensor.upper() in ("RAW", "CUSTOM")]
            names += [
                str(name)
                if name in eeg
                else "Seq"
                if name == "nSeq"
                else f"Other {sensors.get(name, 'pin')} {name}"
                for name in device["column"]
            ]
    return names


def _acqknowledge(layout: TextLayout) -> list[str]:
    """Under `3 channels` come each one's name and unit, a line each. The header only numbers them."""
    count, rest = re.split(r"(?i)\n([0-9]{1,4}) channels?\n", layout.preamble, maxsplit=1)[1:]
    lines = rest.split("\n")[: 2 * int(count)]
    names = [f"{name.strip()} ({unit.strip()})" for name, unit in zip(lines[::2], lines[1::2], strict=False)]
    return _by_header(layout)[:1] * is_time_name("".join(layout.heading.names[:1])) + names


def _labview(layout: TextLayout) -> list[str]:
    """Other lines above its rows have a cell for each column too."""
    header = re.search(r"(?m)^X_Value.*", layout.preamble)
    return header[0].replace("X_Value", "Time").split(layout.shape.delimiter) if header else []


@dataclass(frozen=True)
class Program:
    name: str = ""
    sign: str = ""  # a pattern that the lines above its rows match
    unit: str = ""
    name_columns: Callable[[TextLayout], list[str]] = _by_header
    is_unit_certain: bool = False  # a loose electrode on its boards can be huge
    if_slow: str = ""  # the way out where it has saved too few rows a second


_BRAINFLOW = Program("BrainFlow", "", "uV", _brainflow, is_unit_certain=True)
_PROGRAMS = (
    Program("OpenBCI GUI", r'\A\s*"?%openbci', "uV", _openbci, is_unit_certain=True),
    Program(
        "Mind Monitor",
        r"\bRAW_TP9\b.*\bRAW_TP10\b",
        "uV",
        if_slow="Record again with Mind Monitor's recording interval set to constant.",
    ),
    Program("muse-lsl", r"\btimestamps\W+TP9\W+AF7\W+AF8\W+TP10\W+Right AUX\b", "uV"),
    Program("OpenSignals", r"\A# OpenSignals", "counts", _opensignals),
    Program("AcqKnowledge", r"/sample\n[0-9]{1,4} channels?\n", "", _acqknowledge),
    Program("LabVIEW", r"\ALabVIEW Measurement", "", _labview),
    Program("Emotiv", r"\bunits:emotiv\b|\bEEG\.Counter\W+EEG\.Interpolated\b", "uV"),
    Program("Vital Recorder", r"\bBIS/EEG1_WAV\b", "uV"),
)


def find_program(layout: TextLayout, values: list[NDArray[np.float64]]) -> Program:
    """One with no name, if the layout is no known one."""
    is_bare = all(name.isdigit() for name in layout.heading.names)
    signed = (each for each in _PROGRAMS if re.search(each.sign, layout.preamble, re.IGNORECASE))
    return next(signed, _BRAINFLOW if is_bare and _is_brainflow(values) else Program())


def _is_brainflow(values: list[NDArray[np.float64]]) -> bool:
    """Its rows end in a Unix time and a marker, and most boards count their packets first."""
    if len(values) not in _BRAINFLOW_EEG:
        return False
    counter, times = values[0 if _BRAINFLOW_EEG[len(values)][0] else 15], values[-2]
    return bool(np.mean((counter == np.round(counter)) & (UNIX_S[0] < times) & (times < UNIX_S[1])) > 0.9)
