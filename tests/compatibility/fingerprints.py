"""Reduces a folder of results to a few numbers for each part, and finds the parts that differ.

A part is a column (`waves.status`), a column of one kind of event (`events.emg.end_s`), an alarm's rows
(`events.alarm_signal`) or a key (`summary.totals.duration_s`). Texts, and which cells are empty, are hashed.
Numbers are summed and compared with a tolerance, for their last bits depend on the processor.
"""

import csv
import json
import math
import re
import zlib
from pathlib import Path

import numpy as np

SCENARIOS = ("awake", "anesthesia", "burst-suppression", "carotid", "seizure", "artifacts", "calibration")
RECORDINGS = {
    "anesthesia/case05.edf": "--duration 1200",
    "emergence/sevoflurane01.edf": "--duration 300",
    "evoked/run1.csv": "--duration 60",
    "eye-movements/Left_Only.wav": "--scale 0.05",
    "headset/control68.edf": "--duration 90",
    "resting/Subject00_1.edf": "--baseline 70",
    "seizure/temporal.edf": "",
    "seizures/PN00-2_seizure.edf": "--profile 1986",
    "sleep/excerpt1.txt": "--rate 100 --duration 120",
    "spikes/ifcn6_sampleInput.edf": "--unit uV --left F7-T3 --right F8-T4 --duration 60",
}
INPUTS = {f"sim:{name}": "" for name in SCENARIOS} | RECORDINGS
TABLES = ("waves", "trends", "events")

_TEXT_COLUMNS = ("clock_time", "side", "kind", "status", "text", "lead")
_FREE_VALUES = ("summary.version", "summary.notes")
# Where an alarm's text says this, and whether it does for a lone channel, is no promise.
_DOUBT = " (sides unconfirmed)"
# The resampler adds in the order that suits the processor, so a rare sample rounds to the next 1/16 µV.
# In a column of a thousand cells, one that changes by 2 % is still seen.
_ABSOLUTE, _RELATIVE = 1e-3, 5e-4


def analyze_arguments(name, data, folder):
    source = str(data / name) if name in RECORDINGS else name
    return ["analyze", source, "--out", str(folder), "--no-report", *INPUTS[name].split()]


def file_of(name):
    """Where an input's fingerprint lies in a release's folder."""
    return Path("fingerprints", re.sub("[:/.]", "_", name) + ".json")


def read_table(path):
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return {name: [row[place] for row in rows] for place, name in enumerate(header)}


def flatten(value, path):
    """The leaves of nested objects, by their dotted paths."""
    if not isinstance(value, dict):
        return {path: value}
    return {
        name: leaf for key, each in value.items() for name, leaf in flatten(each, f"{path}.{key}").items()
    }


def fingerprint(folder):
    tables = {name: read_table(folder / f"{name}.csv") for name in TABLES}
    parts = {name: list(table) for name, table in tables.items()}
    for name in ("waves", "trends"):
        parts |= {f"{name}.{column}": _reduce(column, cells) for column, cells in tables[name].items()}
    events = tables["events"]
    for kind in sorted(set(events["kind"])):
        own = {
            column: [cell for cell, each in zip(events[column], events["kind"], strict=True) if each == kind]
            for column in ("time_s", "end_s", "side", "text")
        }
        if kind.startswith("alarm_"):
            parts[f"events.{kind}"] = [
                f"{float(start):.3f} to {float(end):.3f} s [{side}] {text.replace(_DOUBT, '')}"
                for start, end, side, text in zip(*own.values(), strict=True)
            ]
        else:
            parts |= {f"events.{kind}.{column}": _reduce(column, cells) for column, cells in own.items()}
    summary = flatten(json.loads((folder / "summary.json").read_bytes()), "summary")
    return parts | summary | dict.fromkeys(_FREE_VALUES)


def missing_names(released, today):
    """A line for each column that has left its place and each key that is gone. No correction allows that."""
    moved = [
        f"{name}.csv began with {released[name]}, and has {today[name]}"
        for name in TABLES
        if today[name][: len(released[name])] != released[name]
    ]
    keys = [part for part in released if part.startswith("summary.")]
    return moved + [f"{key} is gone" for key in keys if key not in today]


def differences(released, today, further_alarms=False):
    """How each part differs, by its name. New columns and keys are no difference, but new events are."""
    found = {}
    for part in [*released, *(part for part in today if part.startswith("events.") and part not in released)]:
        old, new = released.get(part), today.get(part)
        if part in TABLES or (further_alarms and part.startswith("summary.totals.alarms.")):
            continue
        if further_alarms and part.startswith("events.alarm_"):
            is_same = set(old or ()) <= set(new or ())
        else:
            is_same = _agree(old, new)
        if not is_same:
            found[part] = f"was {old}, and is {new}"
    return found


def _reduce(column, cells):
    is_text = column in _TEXT_COLUMNS
    pattern = "\n".join(cells if is_text else ("x" if cell else "" for cell in cells))
    reduced = {"rows": len(cells), "crc": zlib.crc32(pattern.encode())}
    if is_text:
        return reduced
    values = np.array([float(cell or 0) for cell in cells])
    weights = 1 + np.arange(len(values)) * 40503 % 65536 / 65536  # unequal, so that the order counts
    return reduced | {"sum": round(math.fsum(weights * values), 6), "norm": round(math.hypot(*values))}


def _agree(old, new):
    if isinstance(old, dict) and isinstance(new, dict) and "sum" in old:
        is_near = abs(old["sum"] - new["sum"]) <= _ABSOLUTE + _RELATIVE * old["norm"]
        return is_near and (old["rows"], old["crc"]) == (new["rows"], new["crc"])
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE)
    return old == new
