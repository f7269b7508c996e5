"""Artifacts that hide or imitate a finding: put into real EEG, and looked for in untouched recordings."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from firmware_sim.patient import artifacts
from monitor.model.events import UNCOUNTED_KINDS, Event
from monitor.model.settings import Settings, SourceOptions
from monitor.model.stream import Baseline
from monitor.montage.choose import choose_montage
from monitor.pipeline.updates import Setup
from monitor.sources.files import open_recording
from scripts.validation.alterations import lose_fast
from scripts.validation.depth import bis_by_second
from scripts.validation.runs import Run, Signal, anesthesia, load, markdown, recordings, run_items, run_signal

Spoiler = Callable[[Signal, float], Any]

CLINICAL = ("alarm_ischemia", "alarm_suppression", "alarm_rhythmic")
BASELINE_S, CHANGE_S, LENGTH_S = 100, 140, 175
IN_TIME_S = 15
AWAKE_BIS = 75

_OPERATIONS = ("case01", "case02", "case04", "case07", "case16", "case22")
_ANESTHETIZED_FROM_S = 900
_SIDES_APART_S = 11
_FLAT_S = (6859.5, 6864.5)  # of case21

STEADY: dict[str, list[Spoiler]] = {
    "line": [
        partial(artifacts.with_line, hz=hz, size_uv=size_uv)
        for hz, size_uv in ((16.7, 10), (16.7, 40), (5.3, 30), (11.1, 20), (21.3, 5), (27.0, 20), (38.0, 20))
    ],
    "pulses": [
        partial(artifacts.with_pulses, per_s=per_s, size_uv=size_uv)
        for per_s, size_uv in ((4.7, 60), (4.7, 150), (1.0, 150), (2.3, 60), (7.1, 30), (10.0, 100))
    ],
}


def patients(data: Path) -> Iterator[tuple[Signal, float]]:
    """Two sides of six operations, from the one channel some seconds apart, and of six people at rest."""
    cases = (case for case in anesthesia(data, "refined") if case[0].stem in _OPERATIONS)
    for index, (_, signal_uv, rate_hz, run) in enumerate(cases):
        start_s = _first_clean_s(run, LENGTH_S + _SIDES_APART_S)
        starts = (round(each_s * rate_hz) for each_s in (start_s, start_s + _SIDES_APART_S))
        sides_uv = np.column_stack([signal_uv[start:, 0][: round(LENGTH_S * rate_hz)] for start in starts])
        yield (resample_poly(sides_uv, 2, 1), 2 * rate_hz) if index % 2 else (sides_uv, rate_hz)
    for path in recordings(data, "resting"):
        signal_uv, rate_hz = load(path)
        yield signal_uv[: round((LENGTH_S - 10) * rate_hz)], rate_hz


def _first_clean_s(run: Run, length_s: int) -> float:
    """What is added on top of a recorder's clipping would hide it from the rule for rails."""
    start_s = float(_ANESTHETIZED_FROM_S)
    for event in run.events(*UNCOUNTED_KINDS, "emg"):
        if event.time_s < start_s + length_s:
            start_s = max(start_s, event.end_s + 1)
    return start_s


def spoiled(signal_uv: Signal, rate_hz: float, spoil: Spoiler, part: tuple[slice, slice]) -> Signal:
    """`part` has the seconds and the sides."""
    seconds, sides = part
    changed_uv = signal_uv.copy()
    its = slice(round(seconds.start * rate_hz), round(seconds.stop * rate_hz)), sides
    changed_uv[its] = spoil(changed_uv[its], rate_hz)
    return changed_uv


def _run(signal_uv: Signal, rate_hz: float) -> Run:
    return run_signal(signal_uv, rate_hz, Baseline(BASELINE_S))


def _is_in_time(events: list[Event], from_s: float) -> bool:
    return any(event.time_s <= from_s + IN_TIME_S and event.end_s > from_s for event in events)


def _is_false(run: Run, until_s: float = np.inf) -> bool:
    return any(event.time_s <= until_s for event in run.events(*CLINICAL))


def steady_rows(people: list[tuple[Signal, float]]) -> Iterator[list[object]]:
    """A loss on the left under each artifact; and no loss, with the artifact switched off or on."""
    both, right = np.s_[:], np.s_[1:]
    switches = ((np.s_[0:120], both), (np.s_[110:140], right), (np.s_[0:120], right), (np.s_[60:130], both))
    for name, spoilers in {"nothing": [lambda signal_uv, _: signal_uv], **STEADY}.items():
        tally: Counter[str] = Counter()
        for index, (spoil, (signal_uv, rate_hz)) in enumerate(itertools.product(spoilers, people)):
            lost_uv = np.column_stack([lose_fast(signal_uv[:, 0], rate_hz, CHANGE_S), signal_uv[:, 1]])
            run = _run(
                spoiled(lost_uv, rate_hz, spoil, (np.s_[115 * (index // 2 % 2) : LENGTH_S], both)), rate_hz
            )
            is_found = _is_in_time(run.events("alarm_ischemia", side="L"), CHANGE_S)
            switched = _run(spoiled(signal_uv, rate_hz, spoil, switches[index % len(switches)]), rate_hz)
            tally.update(
                trials=1,
                named=bool(run.events("periodic")),
                found=is_found,
                told=not is_found and _is_in_time(run.events("alarm_signal"), CHANGE_S),
                false=_is_false(run, CHANGE_S) + _is_false(switched),
            )
        yield [name, *(tally[each] for each in ("trials", "named", "found", "told", "false"))]


def contact_rows(people: list[tuple[Signal, float]]) -> Iterator[list[object]]:
    def white(rms_uv: float) -> Spoiler:
        return lambda signal_uv, _: artifacts.as_white_noise(signal_uv, rms_uv)

    drying = [
        partial(artifacts.drying, hum_uv=hum_uv, over_s=over_s, mains_hz=mains_hz)
        for hum_uv, over_s, mains_hz in ((400, 60, 60), (150, 30, 50))
    ]
    faults: dict[str, tuple[list[Spoiler], str, int]] = {
        "white noise, 0.5-3 µV RMS": ([white(0.5), white(1.5), white(3)], "noise", IN_TIME_S),
        "drying electrode": (list(drying), "noise", 60),
        "bridge": ([lambda signal_uv, _: artifacts.bridged(signal_uv)], "bridge", IN_TIME_S),
    }
    for name, (spoilers, kind, within_s) in faults.items():
        tally: Counter[str] = Counter()
        for index, (spoil, (signal_uv, rate_hz)) in enumerate(itertools.product(spoilers, people)):
            sides = np.s_[:] if kind == "bridge" or index % 3 == 0 else np.s_[1:]
            run = _run(spoiled(signal_uv, rate_hz, spoil, (np.s_[102:LENGTH_S], sides)), rate_hz)
            is_told = any(102 < alarm.time_s <= 102 + within_s for alarm in run.events("alarm_signal"))
            tally.update(trials=1, named=bool(run.events(kind)), told=is_told, false=_is_false(run))
        yield [name, tally["trials"], tally["named"], "", tally["told"], tally["false"]]


def suppression_rows(data: Path) -> Iterator[list[object]]:
    """case21's burst suppression under steady artifacts, and its flat EEG, repeated, under a heartbeat."""
    signal_uv, rate_hz = load(data / "anesthesia" / "case21.edf")
    bursts_uv = signal_uv[round(6700 * rate_hz) : round(6915 * rate_hz)]
    hearts: list[Spoiler] = [
        partial(artifacts.with_heartbeat, per_min=per_min, size_uv=size_uv)
        for per_min, size_uv in itertools.product((45, 72, 110, 150), (10, 20, 30, -50))
    ]
    piece_uv = signal_uv[round(_FLAT_S[0] * rate_hz) : round(_FLAT_S[1] * rate_hz)]
    flat_uv = np.concatenate([piece_uv, piece_uv[::-1]] * 9)
    nothing: list[Spoiler] = [lambda signal_uv, _: signal_uv]
    for name, under_uv, spoilers in (
        ("Burst suppression, untouched", bursts_uv, nothing),
        ("under a line", bursts_uv, STEADY["line"]),
        ("under pulses", bursts_uv, STEADY["pulses"]),
        ("under a heartbeat", bursts_uv, hearts),
        ("Flat EEG, untouched", flat_uv, nothing),
        ("under a heartbeat", flat_uv, hearts),
    ):
        runs = [run_signal(spoil(under_uv, rate_hz), rate_hz) for spoil in spoilers]
        shares, bursts = (
            [run.trend(each)[-1] for run in runs] for each in ("suppression_pct", "bursts_per_min")
        )
        alarms = sum(bool(run.events("alarm_suppression")) for run in runs)
        yield [name, len(runs), f"{min(shares):.0f} to {max(shares):.0f}", f"{max(bursts):.0f}", alarms]


def untouched_rows(data: Path) -> Iterator[list[object]]:
    for folder in ("anesthesia", "emergence", "resting", "headset", "seizures"):
        tally: Counter[str] = Counter()
        seconds = dict.fromkeys(("periodic", "noise", "bridge", "ecg", "blink"), 0.0)
        hours = lead_s = 0.0
        for run in _runs(data, folder):
            hours += run.updates[-1].time_s / 3600
            lead_s += run.updates[-1].time_s * len(run.setup.montage.leads)
            tally.update(event.kind for event in run.events())
            for event in run.events(*seconds):
                seconds[event.kind] += event.end_s - event.time_s
        shares = (f"{100 * each_s / lead_s:.2f}" for each_s in seconds.values())
        yield [f"`{folder}`", f"{hours:.1f}", *shares, tally["alarm_signal"], tally["alarm_suppression"]]


def _runs(data: Path, folder: str) -> Iterator[Run]:
    if folder == "anesthesia":
        yield from (run for *_, run in anesthesia(data, "refined"))
        return
    for path in recordings(data, folder):
        with open_recording(path, SourceOptions()) as source:
            montage = choose_montage(source.info)
            yield run_items(Setup(source.info, montage, Settings()), source.read(montage.columns))


def awake_suppression_alarms(data: Path) -> int:
    return sum(
        bool(bis_by_second(path, run)[int(alarm.time_s) - 1] >= AWAKE_BIS)
        for path, *_, run in anesthesia(data, "refined")
        for alarm in run.events("alarm_suppression")
    )


def measure(data: Path) -> str:
    people = list(patients(data))
    return "\n\n".join(
        [
            markdown(
                ["Added", "Trials", "Named", "Loss found in 15 s", "Signal alarm", "False clinical alarms"],
                [*steady_rows(people), *contact_rows(people)],
            ),
            markdown(
                ["case21", "Trials", "Suppression, %", "Most bursts a minute", "Alarms"],
                suppression_rows(data),
            ),
            markdown(
                [
                    *(
                        "Untouched",
                        "Hours",
                        "`periodic`, %",
                        "`noise`, %",
                        "`bridge`, %",
                        "`ecg`, %",
                        "`blink`, %",
                    ),
                    *("Signal alarm rows", "Suppression alarm rows"),
                ],
                untouched_rows(data),
            ),
            f"Suppression alarms at a BIS of {AWAKE_BIS} or more: {awake_suppression_alarms(data)}.",
        ]
    )
