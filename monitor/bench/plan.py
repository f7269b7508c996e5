"""What the bench is asked to do. Nothing heavy is imported here, for the command's help shows the limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from monitor.model.settings import SourceOptions, require_between, require_positive
from monitor.system.errors import InputError

DURATION_S = 10.0
MAX_DURATION_S = 3600.0  # the samples are all kept
MIN_BITS, MAX_BITS = 2, 32

ChannelNames = Sequence[str | int]  # labels, or positions from 1


def _limit(default: float, flag: str, help: str) -> Any:
    return field(default=default, metadata={"flag": flag, "help": help})


@dataclass(frozen=True, kw_only=True)
class Limits:
    silence_s: float = _limit(1.0, "--max-silence", "Longest wait for a sample.")
    # An Arduino's ceramic resonator is good to 0.5 %, and so is a clock that follows mains.
    rate_error_pct: float = _limit(0.5, "--max-rate-error", "True sample rate against the nominal one.")
    drift_pct: float = _limit(0.2, "--max-drift", "Rate in the second half of the test against the first.")
    lost_pct: float = _limit(0.0, "--max-lost", "Share of the frames that are lost.")
    corrupt_pct: float = _limit(0.0, "--max-corrupt", "Share of the frames that are damaged.")
    missing_codes: float = _limit(0, "--max-missing-codes", "Codes that the ADC never gives.")
    clipping_pct: float = _limit(0.1, "--max-clipping", "Share of the samples at a rail.")
    noise_uv: float = _limit(3.0, "--max-noise", "Noise up to 100 Hz, RMS.")
    hum_uv: float = _limit(20.0, "--max-hum", "Hum at 50 or 60 Hz, peak to peak.")
    gain_error_pct: float = _limit(5.0, "--max-gain-error", "The sine's amplitude against the expected one.")
    frequency_error_pct: float = _limit(0.5, "--max-frequency-error", "Its frequency against the expected.")
    distortion_pct: float = _limit(2.0, "--max-distortion", "Its harmonics against itself.")
    effective_bits: float = _limit(6.0, "--min-effective-bits", "Bits of an ideal ADC with as much error.")
    # An ADC that takes its channels in turn is less than a sample apart on any two.
    skew_samples: float = _limit(0.9, "--max-skew", "Delay of one channel against another.")
    offset_uv: float = _limit(50.0, "--max-offset", "The level with no voltage at the input.")
    crosstalk_pct: float = _limit(2.0, "--max-crosstalk", "Share of the sine on a grounded channel.")

    def __post_init__(self) -> None:
        for each in fields(self):
            require_between(each.metadata["flag"], getattr(self, each.name), 0, math.inf)


@dataclass(frozen=True)
class ExpectedSine:
    frequency_hz: float
    amplitude_uv: float  # peak to peak
    channels: ChannelNames = ()  # that it drives, the others being grounded. With none, it drives them all

    @classmethod
    def of(cls, given: Sequence[float | str]) -> ExpectedSine:
        """From hertz, microvolts, and any channels."""
        frequency_hz, amplitude_uv, *channels = given
        return cls(float(frequency_hz), float(amplitude_uv), tuple(map(str, channels)))


@dataclass(frozen=True)
class BenchPlan:
    source: str
    options: SourceOptions
    duration_s: float = DURATION_S
    sine: ExpectedSine | None = None
    channels: ChannelNames | None = None
    limits: Limits = field(default_factory=Limits)
    bits: int | None = None  # of a text board's ADC
    vectors: bool = True

    def __post_init__(self) -> None:
        if not self.source.startswith("serial:"):
            raise InputError(
                f"The bench tests a board on a port, and not {self.source}. "
                "Give serial:PORT, or a folder that hil --out has written."
            )
        require_between("--duration", self.duration_s, 1, MAX_DURATION_S)
        if self.sine:
            require_positive("The frequency of --expect-sine", self.sine.frequency_hz)
            require_positive("The amplitude of --expect-sine", self.sine.amplitude_uv)
        if self.bits is not None:
            require_between("--bits", self.bits, MIN_BITS, MAX_BITS)
            if self.options.protocol != "text":
                raise InputError(
                    "--bits is for --protocol text. Other boards tell their own, so leave it out."
                )


def find_columns(labels: Sequence[str], names: ChannelNames, flag: str) -> list[int]:
    known = {str(column + 1): column for column in range(len(labels))}
    known |= {label.casefold(): column for column, label in enumerate(labels)}
    for name in names:
        if str(name).casefold() not in known:
            raise InputError(
                f'The board has no channel "{name}". Its channels are: {", ".join(labels)}. '
                f"Give {flag} their labels, or their positions from 1."
            )
    return sorted({known[str(name).casefold()] for name in names})
