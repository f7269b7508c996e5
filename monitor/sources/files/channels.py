"""From what a file says of its signals, and a look at their values, to the channels that users see.

A channel of trigger codes becomes marks.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ, Channel
from monitor.montage import labels
from monitor.sources.files.limits import MAX_CHANNELS, MAX_MARKS
from monitor.sources.files.units import Size, decide_size, microvolts_per, spread_of
from monitor.system.errors import InputError

# The values are judged by this many stretches of about a second, spread over the whole file.
PROBES = 16
PROBE_SAMPLES = (64, 2048)
LEAST_SHARE_OF_HUM = 0.05  # still counts, or a lead with nothing but hum would seem too small

Fetch = Callable[[int, int], NDArray[np.float64]]

BLOCK_SAMPLES = 65_536

# A channel that changes at more of its samples than this is a waveform or a counter.
MAX_CHANGING_SHARE = 0.25

# Numbers that are worked out from EEG, a laboratory's other sensors, and units of what is no voltage.
_DERIVED_NAME = re.compile(r"\b(DELTA|THETA|ALPHA|BETA|GAMMA|RMS|ENVELOPE|PSD|FFT|IMP)\b")
_SENSOR_NAME = re.compile(
    r"\b(PULSE?|BVP|INFRARED|BREATH\w*|ATMUNG|AIRWAY"
    r"|DT|RR|IR|PZT|PIEZO|SKT|GAZE|PUPIL|FORCE|ANGLE|LUX|HUMIDITY|PHOTO(DIODE|CELL|SENSOR))\b"
)
_OTHER_UNIT = re.compile(
    r"(?i)([(\[]|(?<![0-9])_)"
    r"(%|°.?|deg[^)\]]*|mm ?hg|kpa|cm ?h2o|bpm|hz|k?(ohms?|Ω)|db|[µum]s|lux|g|m/s.*|[µu]v(\^?2|²).*)[)\]]?$"
)
_LIMB_LEAD = re.compile(r"(?i)(ml|lead )?(iii?|av[rlf])")


@dataclass(frozen=True)
class Stated:
    """A signal as its file describes it. `limits` and `step` are in its own unit."""

    label: str
    rate_hz: float
    unit: str
    is_eeg: bool
    spreads: Sequence[float] | NDArray[np.float64] = ()  # of the probes; none where the unit is beyond doubt
    limits: tuple[float, float] | None = None
    step: float | None = None
    problem: str | None = None  # a fault that no unit mends
    is_bad: bool = False


@dataclass(frozen=True)
class Sized:
    channels: tuple[Channel, ...]
    gains: NDArray[np.float64]  # of each channel, from the file's values to those that are read
    units: tuple[str, ...]  # of each channel, as the file has them
    notes: tuple[str, ...]


def require_channel_count(name: str, count: int, hint: str = "") -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"{name} has {count:,} channels, and Glassbox reads at most {MAX_CHANNELS:,}. {hint}".strip()
        )


def find_eeg(names: Sequence[str], units: Sequence[str], kinds: Sequence[str] | None = None) -> list[bool]:
    """Files hold signals of any name, which no list can know. So only the best named ones are EEG."""
    has_ecg = any(map(_LIMB_LEAD.fullmatch, names))
    possible = [
        may
        and not (
            _DERIVED_NAME.search(labels.spaced(name))
            or (_SENSOR_NAME.search(labels.spaced(name)) and microvolts_per(unit) != 1)
            or _OTHER_UNIT.search(name)
            or _OTHER_UNIT.match(f"({unit})")
        )
        and not (has_ecg and (_LIMB_LEAD.fullmatch(name) or re.fullmatch("([Ll]ead )?I|V[1-6]?", name)))
        for may, name, unit in zip(labels.find_eeg(names, kinds), names, units, strict=True)
    ]
    typed = ["EEG" in kind.upper() for kind in kinds or [""] * len(names)]
    for says_so in (labels.says_eeg, lambda name: "RAW" in labels.spaced(name).split()):
        named = [may and says_so(name) for may, name in zip(possible, names, strict=True)]
        # A1 and A2 may be a board's pins, and say nothing against its A0.
        is_told = any(labels.site(name) not in labels.EARS for name in compress(names, named))
        if (
            is_told
            and not labels.are_bank_numbers(names)
            and not _is_reference(named, possible, names, units)
        ):
            return [said or (may and kind) for said, may, kind in zip(named, possible, typed, strict=True)]
    return possible


def _is_reference(
    named: list[bool], possible: list[bool], names: Sequence[str], units: Sequence[str]
) -> bool:
    """One site on the midline says nothing against a pair in microvolts, such as depth electrodes."""
    first, *more = compress(names, named)
    in_microvolts = sum(microvolts_per(unit) == 1 for unit in compress(units, possible))
    return bool(labels.sites(first)) and not (more or labels.side(first)) and in_microvolts > 2


def probe(fetch: Fetch, samples: int, rate_hz: float) -> list[NDArray[np.float64]]:
    """Some stretches from all over a file. `fetch(start, stop)` gives (samples, channels)."""
    length = min(samples, int(np.clip(rate_hz, *PROBE_SAMPLES)))
    starts = np.linspace(0, samples - length, min(PROBES, samples // length)).astype(np.int64)
    return [fetch(int(start), int(start) + length) for start in starts]


def probe_spreads(fetch: Fetch, samples: int, rate_hz: float) -> NDArray[np.float64]:
    """The RMS of each probe, shaped (channels, probes)."""
    return np.array([spread_without_hum(each, rate_hz) for each in probe(fetch, samples, rate_hz)]).T


def spread_without_hum(values: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
    """A poor electrode picks up millivolts of hum, which says nothing of the unit."""
    spread = spread_of(values)
    if len(values) < PROBE_SAMPLES[0] or not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        return spread
    time_s = np.arange(len(values)) / rate_hz
    hum = [wave(2 * np.pi * hz * time_s) for hz in (50, 60) for wave in (np.sin, np.cos)]
    # The terms that grow with time take up a mains frequency that is a little off.
    basis = np.linalg.qr(np.column_stack([np.ones(len(values)), *hum, *(hum * time_s)])).Q
    with np.errstate(all="ignore"):
        rest = spread_of(values - basis @ (basis.T @ values))
    return np.fmin(spread, np.maximum(rest, LEAST_SHARE_OF_HUM * spread))


def size_channels(
    name: str, signals: Sequence[Stated], options: SourceOptions, *, may_assume: bool = False
) -> Sized:
    """Decide each signal's size. Those of one unit are judged together, so one bad lead is no wrong unit."""
    peers: dict[float | str, list[float]] = defaultdict(list)
    any_eeg = any(signal.is_eeg for signal in signals)
    for signal in signals:
        if signal.is_eeg or not any_eeg:
            peers[_unit_key(signal)].extend(signal.spreads)
    spreads = {key: np.array(values) for key, values in peers.items()}

    channels, sizes = [], []
    for signal, label in zip(
        signals, labels.make_distinct([signal.label for signal in signals]), strict=True
    ):
        if _unit_key(signal) in spreads:
            assume = may_assume and (signal.is_eeg or not any_eeg)
            size = decide_size(
                name, label, signal.unit, spreads[_unit_key(signal)], options, may_assume=assume
            )
        else:  # --unit speaks of the EEG, not of an ECG that has a unit of its own
            size = decide_size(
                name, label, signal.unit, (), SourceOptions() if microvolts_per(signal.unit) else options
            )
        sizes.append(size)
        channels.append(_to_channel(signal, label, size))
    notes = [size.note for size in sizes if size.note] + _on_lone_channel(name, signals)
    gains = np.array([size.uv_per_value for size in sizes])
    return Sized(
        tuple(channels), gains, tuple(signal.unit for signal in signals), tuple(dict.fromkeys(notes))
    )


def _on_lone_channel(name: str, signals: Sequence[Stated]) -> list[str]:
    """A second lead with a name of its own would be left out unseen."""
    eeg = [signal for signal in signals if signal.is_eeg]
    if len(eeg) != 1:
        return []
    alike = ", ".join(
        f'"{each.label}"'
        for each in signals[:20]
        if not each.is_eeg
        and labels.is_eeg(each.label)
        and not each.label.startswith("Column ")
        and (each.rate_hz, _unit_key(each)) == (eeg[0].rate_hz, _unit_key(eeg[0]))
    )
    way_out = "If one of them is, name it with --left or --right."
    return [f"These channels of {name} are not taken for EEG: {alike}. {way_out}"] if alike else []


def _unit_key(signal: Stated) -> float | str:
    return microvolts_per(signal.unit) or signal.unit


def _to_channel(signal: Stated, label: str, size: Size) -> Channel:
    gain = size.uv_per_value
    return Channel(
        label,
        signal.rate_hz,
        signal.is_eeg,
        size.unit,
        limits=signal.limits and (signal.limits[0] * gain, signal.limits[1] * gain),
        step=signal.step and signal.step * gain,
        problem=signal.problem or size.problem,
        is_bad=signal.is_bad,
    )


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
