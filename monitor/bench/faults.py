"""What can be wrong with a virtual board. Times count seconds from its first sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.model.settings import require_between, require_choice
from monitor.system.errors import InputError

MAX_CLOCK_ERROR_PCT = 50.0

# The mistakes of a board's maker. Those of the wiring befall its second channel.
WIRING_BUGS = ("inverted", "late", "offset", "crosstalk", "channels-swapped")
VALUE_BUGS = ("copied", "unsigned", "sign-not-extended", "bits-swapped", "channels-shifted", "samples-lost")
FRAME_BUGS = (
    "sample-byte-order",
    "field-byte-order",
    "crc-byte-order",
    "crc-start",
    "status-bits",
    "no-status",
)
BUGS = (*WIRING_BUGS, *VALUE_BUGS, *FRAME_BUGS)

Spells = tuple[tuple[float, float], ...]  # each a start and a length, in seconds


@dataclass(frozen=True, kw_only=True)
class Faults:
    # Of the line: the share of bytes that each befalls.
    lose_bytes: float = 0.0
    corrupt_bytes: float = 0.0  # one bit of each is flipped
    add_bytes: float = 0.0
    stalls: Spells = ()  # bytes are kept, and come late
    dropouts: Spells = ()  # bytes are lost, and the board goes on
    unplugs: Spells = ()  # the port goes, and the board loses its power

    # Of the clock.
    clock_error_pct: float = 0.0
    clock_drift_pct_per_min: float = 0.0
    lose_lock_s: float = math.inf

    # Of the amplifier and the ADC.
    gain_error_pct: float = 0.0
    noise_uv: float = 0.0  # RMS
    hum_uv: float = 0.0  # peak to peak
    mains_hz: int = 60
    stuck_bit: int | None = None  # at 0
    missing_code: int | None = None  # counted from the lowest

    # Of the firmware.
    wrong_constants: Mapping[str, int] = field(default_factory=dict)
    bug: str | None = None  # one of `BUGS`

    seed: int = 0

    def __post_init__(self) -> None:
        if self.bug is not None:
            require_choice("--bug", self.bug, BUGS)
        require_between("--lose-bytes", self.lose_bytes, 0, 1)
        require_between("--corrupt-bytes", self.corrupt_bytes, 0, 1)
        require_between("--add-bytes", self.add_bytes, 0, 1)
        require_between("--clock-error", self.clock_error_pct, -MAX_CLOCK_ERROR_PCT, MAX_CLOCK_ERROR_PCT)
        require_between("--clock-drift", self.clock_drift_pct_per_min, -100, 100)
        require_between("--lose-lock", self.lose_lock_s, 0, math.inf)
        require_between("--gain-error", self.gain_error_pct, -100, 1000)
        require_between("--noise", self.noise_uv, 0, 1e6)
        require_between("--hum", self.hum_uv, 0, 1e6)
        for flag, spells in (
            ("--stall", self.stalls),
            ("--dropout", self.dropouts),
            ("--unplug", self.unplugs),
        ):
            for start_s, length_s in spells:
                if not (0 <= start_s < math.inf and length_s > 0):
                    raise InputError(
                        f"{flag} cannot be {start_s:g},{length_s:g}. Give a start and a length, as in 10,2."
                    )

    def clock_factor(self, time_s: float) -> float:
        """The true rate over the nominal one."""
        error_pct = self.clock_error_pct + self.clock_drift_pct_per_min * time_s / 60
        return 1 + max(-MAX_CLOCK_ERROR_PCT, min(MAX_CLOCK_ERROR_PCT, error_pct)) / 100


def during(spells: Spells, time_s: float) -> bool:
    return any(start_s <= time_s < start_s + length_s for start_s, length_s in spells)
