"""Marks from a channel of trigger codes."""

import re

import numpy as np

from monitor.sources.files.channels import Fetch
from monitor.sources.files.limits import MAX_MARKS

BLOCK_SAMPLES = 65_536

# A channel that changes at more of its samples than this is a waveform or a counter.
MAX_CHANGING_SHARE = 0.25


def is_trigger_label(label: str) -> bool:
    return bool(re.fullmatch(r"status|trig(gers?)?|markers?|stim|sti ?(014|101)", label, re.IGNORECASE))


def find_triggers(fetch: Fetch, samples: int) -> list[tuple[int, str]] | None:
    """The sample and the code of each change to a code other than 0. None if the channel holds no codes.

    Open inputs read as ones on some amplifiers, so the code that the channel mostly holds is no mark either,
    if it comes back again and again.
    """
    if samples == 0:
        return []
    starts, codes = [], []
    last, count = 0.0, 0
    for first in range(0, samples, BLOCK_SAMPLES):
        values = np.nan_to_num(fetch(first, min(first + BLOCK_SAMPLES, samples))[:, 0], posinf=0, neginf=0)
        changes = np.flatnonzero(values != np.concatenate([[last], values[:-1]]))
        starts.append(first + changes)
        codes.append(values[changes])
        last, count = values[-1], count + len(changes)
        if count > min(2 * MAX_MARKS, max(20, MAX_CHANGING_SHARE * samples)):
            return None
    start, code = np.concatenate(starts), np.concatenate(codes)
    keep = code != 0
    if len(start) and start[0] == 0:
        is_first = code == code[0]
        held = np.diff(start, append=samples)[is_first].sum()
        if held > 0.9 * samples and not (code == 0).any():
            keep &= ~is_first
    return [(int(sample), code_text(each)) for sample, each in zip(start[keep], code[keep], strict=True)]


def code_text(code: float) -> str:
    return f"{code:.15g}"
