"""What a user can choose. Nothing heavy is imported here, so that `--help` stays quick."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from monitor.system.errors import InputError

PROFILES = ("refined", "1986")
MAINS = ("auto", "50", "60")
UNITS = ("uV", "mV", "V", "nV")
PROTOCOLS = ("glassbox", "cyton", "p2", "spikerbox", "chords", "text", "bis")
LSL_SCOPES = ("machine", "lan")
TABLE_FORMATS = ("csv", "parquet")
PAGES = ("waves", "eeg", "trends")
TABLED_LEADS = ("pair", "all")
SENSITIVITIES = ("low", "medium", "high")
MONTAGES = ("auto", "pair", "banana", "carotid", "average", "as-recorded")


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Choose one of: {', '.join(choices)}.")


def require_between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} cannot be {value:g}. Give a value from {low:g} to {high:g}.")


def require_positive(name: str, value: float | None) -> None:
    if value is not None and not 0 < value < math.inf:
        raise InputError(f"{name} cannot be {value:g}. Give a number above 0.")


@dataclass(frozen=True, kw_only=True)
class AlarmLimits:
    """The limits that can change while a case runs."""

    ischemia_pct: float = 50.0  # fast activity below this share of the usual
    suppression_pct: float = 10.0  # more of the last minute suppressed than this
    depth_low: float = 40.0  # the target band of the depth index
    depth_high: float = 60.0
    seizure_sensitivity: str = "medium"  # a higher one finds more seizures, and more that are none

    def __post_init__(self) -> None:
        require_choice("The seizure sensitivity", self.seizure_sensitivity, SENSITIVITIES)
        require_between("The ischemia limit", self.ischemia_pct, 10, 90)
        require_between("The suppression limit", self.suppression_pct, 1, 99)
        if not 0 <= self.depth_low < self.depth_high <= 100:
            raise InputError(
                f"The depth limits cannot be {self.depth_low:g},{self.depth_high:g}. "
                "Give two values from 0 to 100, the lower one first."
            )


def depth_limits(band: Any) -> dict[str, float]:
    """The two limits by name, from `40,60` or a pair of numbers."""
    try:
        low, high = map(float, band.split(",") if isinstance(band, str) else band)
    except TypeError, ValueError:
        raise InputError(f"The depth limits cannot be {band!r}. Give two numbers, such as 40,60.") from None
    return {"depth_low": low, "depth_high": high}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """All that shapes the analysis of a signal."""

    profile: str = "refined"
    mains: str = "auto"
    turn_uv: float = 1.0  # a turn must go back this far to count, or noise splits each small wave in two
    overvoltage_uv: float = 400.0  # a larger wave is an artifact
    lead_off_kohm: float = 50.0  # a higher impedance is a lead that has come off
    limits: AlarmLimits = field(default_factory=AlarmLimits)

    def __post_init__(self) -> None:
        require_choice("The profile", self.profile, PROFILES)
        require_choice("Mains", self.mains, MAINS)
        require_between("The turn, in µV,", self.turn_uv, 0.125, 50)
        require_between("The overvoltage limit, in µV,", self.overvoltage_uv, 50, 2000)
        require_between("The lead-off limit, in kΩ,", self.lead_off_kohm, 1, 3000)

    @classmethod
    def from_flat(cls, values: Mapping[str, Any]) -> Self:
        """From settings and limits by name. Names of other things are passed over."""

        def known(to: Any) -> dict[str, Any]:
            return {each.name: values[each.name] for each in fields(to) if each.name in values}

        return replace(cls(**known(cls)), limits=AlarmLimits(**known(AlarmLimits)))

    def flat(self) -> dict[str, Any]:
        values = asdict(self)
        limits = values.pop("limits")
        return values | limits


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    """Supplies or overrides what a source says of itself."""

    rate_hz: float | None = None
    unit: str | None = None
    scale_uv: float | None = None  # microvolts to a count
    phase_locked: bool = False
    protocol: str = "glassbox"
    baud: int | None = None
    lsl_scope: str = "machine"
    lsl_markers: str | None = None  # the stream to take marks from, if not NAME-markers
    lsl_series: tuple[str, ...] = ()  # slow streams to take outside series from
    seed: int = 0  # of a simulated patient

    def __post_init__(self) -> None:
        require_positive("--rate", self.rate_hz)
        require_positive("--scale", self.scale_uv)
        require_positive("--baud", self.baud)
        require_choice("--protocol", self.protocol, PROTOCOLS)
        require_choice("--lsl-scope", self.lsl_scope, LSL_SCOPES)
        if self.unit is not None:
            require_choice("--unit", self.unit, UNITS)
        if self.unit is not None and self.scale_uv is not None:
            raise InputError("--unit and --scale both say how large the values are. Give only one of them.")


@dataclass(frozen=True, kw_only=True)
class Output:
    """Where results go."""

    folder: Path
    table_format: str = "csv"
    overwrite: bool = False


@dataclass(frozen=True, kw_only=True)
class Plan:
    """One run of the monitor, as the command line or the window's source dialog asks for it."""

    source: str
    left: str | None = None
    right: str | None = None
    montage: str | None = None  # one of `MONTAGES` or a list of leads; None is the recording's own, or auto
    tables: str = "pair"
    page: str = PAGES[0]  # at which a window opens
    series: tuple[Path, ...] = ()  # files of outside numbers
    marks: tuple[Any, ...] = ()  # stream items from the caller, which name their own times
    options: SourceOptions = field(default_factory=SourceOptions)

    # Settings by name, as `Settings.from_flat` takes them. What the user chose for this run goes before
    # what a recording says of itself, and that before the user's standing preferences.
    chosen: Mapping[str, Any] = field(default_factory=dict)
    preferred: Mapping[str, Any] = field(default_factory=dict)

    speed: float = 1.0  # times real time, for a source that is not live; infinity is full speed
    head_start_s: float = 0.0  # this much goes through at full speed first
    duration_s: float | None = None  # on the monitor's timeline
    baseline_s: float | None = None

    record: Path | bool | None = None  # a file, yes or no; None records a live source and no other
    resume: Path | None = None
    publish: bool = False
    output: Output | None = None
    report: bool = True

    case: str | None = None  # its name; with one, a file or a scenario is kept as a live source is
    notes: str = ""
    bed: str | None = None  # goes into the names of the published streams
    review: bool = False  # marks are kept beside the file, and no preference applies
