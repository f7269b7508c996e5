"""The layouts of programs that write no header, or no unit. All of them write microvolts."""

import re

import numpy as np
from numpy.typing import NDArray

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
_UNIX_S = (1.4e9, 4e9)


def names_by_program(layout: TextLayout, values: list[NDArray[np.float64]]) -> tuple[str, list[str]]:
    """The program that wrote the file, or nothing, and the names of the columns."""
    names = list(layout.heading.names)
    if layout.preamble.lstrip().lower().startswith(("%openbci", '"%openbci')):
        has_header = bool(names) and not (layout.heading.line or "").lstrip('" ').startswith("%")
        return "OpenBCI GUI", names if has_header else _early_openbci(layout)
    plain = {name.lower() for name in names}
    if {"raw_tp9", "raw_tp10"} <= plain:
        return "Mind Monitor", names
    if {"timestamps", "tp9", "af7", "af8", "tp10", "right aux"} <= plain:
        return "muse-lsl", names
    if not any(not name.isdigit() for name in names) and _is_brainflow(values):
        return "BrainFlow", _brainflow(layout.width)
    return "", names


def _early_openbci(layout: TextLayout) -> list[str]:
    """An index, the channels, three axes or other inputs, and maybe two kinds of time."""
    stated = re.search(r"Number of channels\s*=\s*([0-9]{1,2})\b", layout.preamble, re.IGNORECASE)
    fitting = [count for count in (4, 8, 16) if count < layout.width] or [0]
    count = min(int(stated[1]) if stated else fitting[-1], layout.width - 1)
    rest = layout.width - 1 - count
    # The names of the later layout, so that a script that names a channel serves both.
    return ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *(f"Aux {n}" for n in range(rest))]


def _is_brainflow(values: list[NDArray[np.float64]]) -> bool:
    """Its rows end in a Unix time and a marker, and most boards count their packets first."""
    if len(values) not in _BRAINFLOW_EEG:
        return False
    counter, times = values[0 if _BRAINFLOW_EEG[len(values)][0] else 15], values[-2]
    return bool(np.mean((counter == np.round(counter)) & (_UNIX_S[0] < times) & (times < _UNIX_S[1])) > 0.9)


def _brainflow(width: int) -> list[str]:
    """The user decides where a board's electrodes go, so its channels are only numbered."""
    first, count = _BRAINFLOW_EEG[width]
    names = [f"Other {column + 1}" for column in range(width)]
    names[first : first + count] = [f"EEG {number + 1}" for number in range(count)]
    names[0 if first else 15] = "Package Index"
    return [*names[:-2], "Timestamp", "Marker"]
