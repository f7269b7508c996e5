"""The monitor from Python: `analyze` for a whole case, and `Monitor` for one that comes block by block."""

import inspect
import math
import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.acquisition.feed import Feed
from monitor.acquisition.monitoring import check_numbers, make_setup, run_plan, run_source
from monitor.case import Case, CaseTables, montage_name
from monitor.model.arrays import VoltsCheck, as_block, as_signal
from monitor.model.events import KINDS, Alarm, Group
from monitor.model.settings import Plan, Settings, SourceOptions, depth_limits
from monitor.model.stream import Baseline, Item, Samples, Source
from monitor.sources import is_live, open_source
from monitor.sources.arrays import ArraySource, as_marks
from monitor.system.errors import InputError

FileName = str | os.PathLike[str]

_UNIT_ENDINGS = ("_s", "_hz", "_uv", "_kohm", "_pct")


def analyze(
    source: FileName | ArrayLike | Any,
    *,
    left: str | int | None = None,
    right: str | int | None = None,
    montage: str | Sequence[str] | None = None,
    tables: str = "pair",
    channels: Sequence[str] | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    scale_uv: float | None = None,
    phase_locked: bool = False,
    seed: int = 0,
    marks: Any = (),
    series: FileName | Sequence[FileName] = (),
    baseline_s: float | None = None,
    duration_s: float | None = None,
    profile: str | int | None = None,
    mains: str | int | None = None,
    turn_uv: float | None = None,
    overvoltage_uv: float | None = None,
    lead_off_kohm: float | None = None,
    ischemia_pct: float | None = None,
    suppression_pct: float | None = None,
    depth_limits: Sequence[float] | str | None = None,
    seizure_sensitivity: str | None = None,
) -> Case:
    """Analyze a file, a `sim:SCENARIO`, an `mne.io.Raw`, or an array in microvolts shaped (n, channels).

    An array needs `rate_hz`, and `channels` for its sides. `marks` are `(time_s, text)` pairs. A setting
    that is left out is that of the recording, if Glassbox made it, and else the default.
    Raises `InputError` for a fault of the source or of an argument.
    """
    plan, rows = _plan_of(locals()), CaseTables()
    reopen: Callable[[], Source]
    is_raw = hasattr(source, "ch_names")
    if is_raw and not hasattr(source, "n_times"):
        raise InputError(f"analyze needs a continuous recording, not {type(source).__name__}. Give its Raw.")
    if channels is not None and (is_raw or isinstance(source, str | os.PathLike)):
        raise InputError(
            "channels names the columns of an array. To choose leads, give left, right or montage."
        )
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if is_live(name):
            raise InputError(
                f"{name} is live and has no end. Record it with `glassbox live`, and analyze that."
            )
        summary = run_plan(replace(plan, source=name), rows)
        place = str(Path(name).absolute()) if Path(name).exists() else name
        reopen = partial(open_source, place, plan.options, endless=True)
    else:
        reopen = _raw_opener(source, plan) if is_raw else _array_opener(source, channels, plan)
        with reopen() as opened:
            summary = run_source(opened, replace(plan, source=opened.info.name), rows)
            reopen = partial(_reopen_unchanged, reopen, _fingerprint(opened))
    return rows.case(summary, reopen)


def _reopen_unchanged(reopen: Callable[[], Source], fingerprint: object) -> Source:
    """MNE crops, filters and drops channels in place, and that EEG must not be drawn as this case's."""
    if _fingerprint(source := reopen()) != fingerprint:
        source.close()
        raise InputError(
            f"Since it was analyzed, {source.info.name} has been changed. Analyze it again, or give analyze "
            "a copy."
        )
    return source


def _fingerprint(source: Source) -> object:
    labels = [channel.label for channel in source.info.channels]
    blocks = (item.values for item in source.read(range(len(labels))) if isinstance(item, Samples))
    return labels, source.info.duration_s, [zlib.crc32(first.tobytes()) for first in islice(blocks, 1)]


def _raw_opener(raw: Any, plan: Plan) -> Callable[[], Source]:
    from monitor.sources.files.through_mne import RawRecording

    return partial(RawRecording, raw, plan.options)


def _array_opener(array: Any, channels: Sequence[str] | None, plan: Plan) -> Callable[[], Source]:
    values = as_signal(array)
    if not len(values):
        raise InputError("The array holds no samples.")
    reopen = partial(ArraySource, values.shape[1] if channels is None else channels, plan.options, values)
    source = reopen()
    columns = make_setup(source.info, plan).montage.columns
    check = VoltsCheck(source.info.channels[0].rate_hz)
    for item in source.read(columns):
        if isinstance(item, Samples) and (doubt := check.doubt(item.values)):
            raise InputError(doubt)
        if check.is_done:
            break
    return reopen


def _plan_of(given: Mapping[str, Any]) -> Plan:
    """From all of `analyze`'s arguments."""
    for name, value in given.items():
        if name.endswith(_UNIT_ENDINGS) and not isinstance(value, Real | None):
            raise InputError(f"{name} cannot be {value!r}. Give a number.")
    if not isinstance(seed := given["seed"], Integral) or int(seed) < 0:
        raise InputError(f"seed cannot be {seed!r}. Give a whole number from 0.")
    chosen = {name: given[name] for name in Settings().flat() if given.get(name) is not None}
    chosen |= {name: str(chosen[name]) for name in ("profile", "mains") if name in chosen}
    if given["depth_limits"] is not None:
        chosen |= depth_limits(given["depth_limits"])
    left, right, montage, series = (given[name] for name in ("left", "right", "montage", "series"))
    return Plan(
        source="",
        left=None if left is None else str(left),
        right=None if right is None else str(right),
        montage=montage_name(montage),
        tables=given["tables"],
        series=tuple(map(Path, [series] if isinstance(series, str | os.PathLike) else series or ())),
        marks=as_marks(() if given["marks"] is None else given["marks"]),
        options=SourceOptions(
            **{name: given[name] for name in ("rate_hz", "unit", "scale_uv", "phase_locked", "seed")}
        ),
        chosen=chosen,
        speed=math.inf,
        baseline_s=given["baseline_s"],
        duration_s=given["duration_s"],
    )


@dataclass(frozen=True, eq=False, repr=False)
class Step:
    """What one block brought, as rows like those of a `Case`, and how things stand after it."""

    time_s: float
    waves: NDArray[np.void]
    trends: NDArray[np.void]
    events: NDArray[np.void]  # marks, and the spans and alarms that have ended
    alarms: tuple[Alarm, ...]  # those that stand, the most urgent first
    advisories: tuple[Alarm, ...]
    readiness: dict[str, str]  # of each clinical alarm: `learning`, `armed` or `blind`
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        alarms = "; ".join(alarm.text for alarm in self.alarms) or "no alarm"
        return f"<Step at {self.time_s:g} s: {len(self.waves)} waves, {len(self.trends)} trends, {alarms}>"


class Monitor:
    """The monitor on samples that the caller brings. How they are cut into blocks changes no row.

    `channels` are the columns' names, or their number. It takes the other arguments of `analyze` too.
    """

    def __init__(self, rate_hz: float, channels: Sequence[str] | int = 1, **settings: Any) -> None:
        given = inspect.signature(analyze).bind(None, rate_hz=rate_hz, **settings)
        given.apply_defaults()
        check_numbers(plan := _plan_of(given.arguments))
        if plan.series:
            raise InputError("A Monitor takes no series. Give them to analyze.")
        self._source = ArraySource(channels, plan.options)
        setup = make_setup(self._source.info, plan)
        self._columns = list(setup.montage.columns)
        self._samples_left = math.inf if plan.duration_s is None else round(plan.duration_s * rate_hz)
        self._volts = VoltsCheck(rate_hz)
        self._refusal = ""  # why it takes no more samples
        self._rows = CaseTables()
        self._rows.begin(setup)
        self._feed = Feed(setup, self._columns, [self._rows])
        self.leads = tuple(lead.name for lead in setup.montage.leads)
        for item in (*plan.marks, *([Baseline(plan.baseline_s)] if plan.baseline_s else [])):
            self._push(item)

    @property
    def time_s(self) -> float:
        """How much has been pushed."""
        return self._feed.present_s

    def push(self, block: ArrayLike) -> Step:
        """Take the next samples in microvolts, shaped (n, channels). NaN is a gap."""
        values, channels = as_block(block), len(self._source.info.channels)
        if not len(values) or np.shape(block) == (channels,):  # nothing, or one sample of each channel
            values = values.reshape(-1, channels)
        self._source.require_shape(values)
        values = self._source.in_microvolts(
            values[: int(min(self._samples_left, len(values))), self._columns]
        )
        self._refusal = self._refusal or self._volts.doubt(values) or ""
        self._push(Samples(values))
        self._samples_left -= len(values)
        return self._step()

    def mark(self, text: str, time_s: float | None = None, duration_s: float = 0.0) -> None:
        """At the present, unless a time is given. It comes back among the next events."""
        self._push(*as_marks([(self.time_s if time_s is None else time_s, text, duration_s)]))

    def set_baseline(self) -> None:
        """Take the last minute as the baseline."""
        self._push(Baseline(self.time_s))

    def finish(self) -> Step:
        """The last rows. Every span and alarm ends here."""
        self._push(Samples(np.empty((0, len(self._columns)))))
        self._feed.finish()
        self._refusal = "This Monitor has finished. Make a new one."
        return self._step()

    def _push(self, item: Item) -> None:
        if self._refusal:
            raise InputError(self._refusal)
        self._feed.push(item)

    def _step(self) -> Step:
        latest, notes = self._rows.latest, tuple(self._rows.notes)
        waves, trends, events = self._rows.take()
        alarms, advisories = (
            tuple(each for each in latest.alarms if KINDS[each.kind].group is group)
            for group in (Group.ALARM, Group.ADVISORY)
        )
        readiness = {kind: state.value for kind, state in latest.readiness.items()}
        return Step(self.time_s, waves, trends, events, alarms, advisories, readiness, notes)
