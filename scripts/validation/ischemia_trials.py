"""The ischemia alarm on operations and on a 14-channel headset: false alarms, and losses that are put in."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from unittest import mock

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.settings import Settings, SourceOptions
from monitor.model.stream import Baseline, Samples
from monitor.montage.choose import choose_montage
from monitor.pipeline.alarms import ischemia, losses, usual
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.updates import Setup
from monitor.sources.files import open_recording
from scripts.validation.alterations import LOSSES, Lead, lose_fast
from scripts.validation.depth_fit import bis_at
from scripts.validation.runs import Signal, blocks, markdown, recordings, run_items

BASELINE_S, BASELINE_EVERY_S, LOSS_AFTER_S, WITHIN_S = 900, 500, 200, 12
LEAD_IN_S = 120  # of a trial, before its baseline
# Each operation is measured once more, with those of these values that do best on the other seven.
CHOICES = {
    (ischemia, "QUIET_WEIGHT"): (0.2, 0.5, 1),
    (losses, "SILENT"): (0.1, 0.15),
    (usual, "RECENT_S"): (75, 120),
}
# Further trials of false alarms. With a trace of noise, the recorder's clipping no longer gives cautery away.
ALTERED: dict[str, Callable[[Signal], Signal]] = {
    "played backward": lambda uv: uv[::-1].copy(),
    "with the clipping hidden": lambda uv: uv + np.random.default_rng(0).normal(0, 0.2, uv.shape),
}
TEMPORAL = {"L": ("F7", "T7", "P7"), "R": ("F8", "T8", "P8")}
HEADSET_ONSETS_S = {"L": 70, "R": 100}


@dataclass(frozen=True)
class Trial:
    """What the rule read in one run of the pipeline, so that it can judge that again."""

    setup: Setup
    readings: list[Readings]

    @classmethod
    def of(cls, setup: Setup, columns_uv: Signal, baseline_s: float | None = None) -> Trial:
        trial = cls(setup, [])

        def keep(readings: Readings) -> None:
            columns = {name: column for name, column in readings.columns.items() if column.ndim == 2}
            trial.readings.append(replace(readings, columns=columns))

        first = [Baseline(baseline_s)] if baseline_s else []
        with mock.patch.object(ischemia.IschemiaRule, "push", staticmethod(keep)):
            run_items(setup, [*first, *blocks(columns_uv, round(300 * setup.montage.rate_hz))])
        return trial

    def events(self, kind: str = "alarm_ischemia") -> list[Event]:
        latches = Latches(self.setup.montage)
        rule = ischemia.IschemiaRule(latches)
        for readings in self.readings:
            rule.push(readings)
        for latch in [latch for banner in latches.standing() for latch in banner.raised]:
            latch.end(self.readings[-1].times_s[-1])
        return sorted(
            (event for event in latches.events if event.kind == kind), key=lambda event: event.time_s
        )

    def delay_s(self, onset_s: float, side: str = "") -> float:
        """Infinity if there is no alarm after the onset, or the first names another side."""
        later = [event for event in self.events() if event.time_s > onset_s]
        return later[0].time_s - onset_s if later and side in ("", later[0].side) else np.inf


def read(path: Path) -> tuple[Setup, Signal]:
    with open_recording(path, SourceOptions()) as source:
        montage = choose_montage(source.info)
        pieces = [item.values for item in source.read(montage.columns) if isinstance(item, Samples)]
        return Setup(source.info, montage, Settings()), np.concatenate(pieces)


def _with_loss(
    setup: Setup,
    columns_uv: Signal,
    loss: Callable[[Lead, float, float], Lead],
    onset_s: float,
    names: list[str],
) -> Signal:
    """Ends 16 s after the onset."""
    rate_hz = setup.montage.rate_hz
    changed_uv = columns_uv[: round((onset_s + 18) * rate_hz)].copy()
    for column, channel in enumerate(setup.montage.channels):
        if channel.label in names:
            changed_uv[:, column] = loss(changed_uv[:, column], rate_hz, onset_s)
    return changed_uv[: round((onset_s + 16) * rate_hz)]


@dataclass(frozen=True)
class Operation:
    untouched: Trial
    watched_s: float
    injected: dict[str, list[Trial]]

    @classmethod
    def of(cls, path: Path) -> Operation:
        setup, columns_uv = read(path)
        rate_hz, names = setup.montage.rate_hz, [channel.label for channel in setup.montage.channels]
        duration_s, onset_s = len(columns_uv) / rate_hz, LEAD_IN_S + LOSS_AFTER_S
        baselines_s = range(BASELINE_S, int(duration_s) - LOSS_AFTER_S - 20, BASELINE_EVERY_S)
        pieces = [columns_uv[round((at_s - LEAD_IN_S) * rate_hz) :] for at_s in baselines_s]
        injected = {
            name: [Trial.of(setup, _with_loss(setup, uv, loss, onset_s, names), LEAD_IN_S) for uv in pieces]
            for name, loss in LOSSES.items()
        }
        return cls(Trial.of(setup, columns_uv, BASELINE_S), duration_s - BASELINE_S, injected)

    def delays_s(self, *forms: str) -> list[float]:
        return [trial.delay_s(LEAD_IN_S + LOSS_AFTER_S) for form in forms for trial in self.injected[form]]


def _found(delays_s: list[float], within_s: float) -> str:
    count = sum(delay_s <= within_s for delay_s in delays_s)
    share_pct = 100 * count / len(delays_s)
    return f"{count} of {len(delays_s)} ({share_pct:.0f} %), median {np.median(delays_s):.0f} s"


def _standing(trials: list[Trial], kind: str, watched_s: float) -> str:
    spans_s = [event.end_s - event.time_s for trial in trials for event in trial.events(kind)]
    share_pct = 100 * sum(spans_s) / watched_s
    return f"{len(spans_s)} in {watched_s / 3600:.1f} h, standing {share_pct:.1f} % of the time"


def _left_out_in_turn(cases: list[Operation]) -> Iterator[list[str]]:
    """The best values give the most hits, with a false alarm taken to cost ten."""
    outcomes = []
    for values in itertools.product(*CHOICES.values()):
        with ExitStack() as stack:
            for (module, name), value in zip(CHOICES, values, strict=True):
                stack.enter_context(mock.patch.object(module, name, value))
            outcomes.append([(len(case.untouched.events()), case.delays_s(*LOSSES)) for case in cases])
    scores = np.array(
        [[np.sum(np.array(s) <= WITHIN_S) - 10 * false for false, s in each] for each in outcomes]
    )
    best = np.argmax(scores.sum(axis=1, keepdims=True) - scores, axis=0)
    chosen = [outcomes[choice][case] for case, choice in enumerate(best)]
    yield ["Each left out in turn: false alarms", str(sum(false for false, _ in chosen))]
    yield ["Each left out in turn: all losses", _found([s for _, each in chosen for s in each], WITHIN_S)]


def wakings(path: Path, count: int = 12) -> Iterator[bool]:
    """Does it raise the alarm if 30 s awake follow 150 s under anesthesia at once?"""
    setup, columns_uv = read(path)
    rate_hz = round(setup.montage.rate_hz)
    bis = bis_at(path, np.arange(1.0, len(columns_uv) // rate_hz))

    def pieces(holds: NDArray[np.bool_], length_s: int) -> list[Signal]:
        starts_s = np.flatnonzero(np.convolve(holds, np.ones(length_s), "valid") == length_s)
        chosen_s = starts_s[len(starts_s) * np.arange(1, 2 * count, 2) // (2 * count)]
        return [columns_uv[start_s * rate_hz :][: length_s * rate_hz] for start_s in chosen_s]

    for both_uv in zip(pieces(bis <= 60, 150), pieces(bis >= 80, 30), strict=True):
        yield Trial.of(setup, np.concatenate(both_uv), 100).delay_s(150) < np.inf


def operations(data: Path) -> Iterator[list[str]]:
    cases = [Operation.of(path) for path in recordings(data, "anesthesia")]
    untouched, watched_s = [case.untouched for case in cases], sum(case.watched_s for case in cases)
    yield ["False alarms", _standing(untouched, "alarm_ischemia", watched_s)]
    yield ["Advisories", _standing(untouched, "advisory", watched_s)]
    for name, alter in ALTERED.items():
        read_cases = map(read, recordings(data, "anesthesia"))
        altered = [Trial.of(setup, alter(columns_uv), BASELINE_S) for setup, columns_uv in read_cases]
        yield [f"False alarms, {name}", _standing(altered, "alarm_ischemia", watched_s)]
    for form in LOSSES:
        yield [
            f"{form}, within {WITHIN_S} s",
            _found([s for case in cases for s in case.delays_s(form)], WITHIN_S),
        ]
    yield from _left_out_in_turn(cases)
    spliced = [is_raised for path in recordings(data, "anesthesia") for is_raised in wakings(path)]
    yield ["False alarms at a splice from anesthetized to awake", f"{sum(spliced)} of {len(spliced)}"]
    waking = [Trial.of(*read(path), LEAD_IN_S) for path in recordings(data, "emergence")]
    watched_s = sum(trial.readings[-1].times_s[-1] - LEAD_IN_S for trial in waking)
    yield ["False alarms in `emergence/`", _standing(waking, "alarm_ischemia", watched_s)]


def headset(paths: list[Path]) -> list[str]:
    untouched, hemisphere, lobe, named = [], [], [], 0
    for index, (setup, columns_uv) in enumerate(map(read, paths)):
        untouched.append(Trial.of(setup, columns_uv))
        for side, onset_s in HEADSET_ONSETS_S.items():
            labels = [channel.label for channel in setup.montage.channels]
            half = [label for label in labels if int(label[-1]) % 2 == (side == "L")]
            if index % 2 == (side == "L"):
                trial = Trial.of(setup, _with_loss(setup, columns_uv, lose_fast, onset_s, half))
                hemisphere.append(trial.delay_s(onset_s, side))
            trial = Trial.of(setup, _with_loss(setup, columns_uv, lose_fast, onset_s, list(TEMPORAL[side])))
            lobe.append(trial.delay_s(onset_s, side))
            named += lobe[-1] <= 15 and "temporal" in trial.events()[-1].text
    watched_s = sum(trial.readings[-1].times_s[-1] for trial in untouched)
    false = sum(len(trial.events()) for trial in untouched)
    return [f"{false} in {watched_s / 3600:.1f} h", _found(hemisphere, 10), _found(lobe, 15), str(named)]


def measure(data: Path) -> str:
    paths = recordings(data, "headset")
    header = ["Headset", "False alarms", "A hemisphere, within 10 s", "A lobe, within 15 s", "Named temporal"]
    halves = [["First half", *headset(paths[::2])], ["Second half", *headset(paths[1::2])]]
    return f"{markdown(['Operations', 'Result'], operations(data))}\n\n{markdown(header, halves)}"
