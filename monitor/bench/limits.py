"""What a board may not exceed. Nothing heavy is imported here, for the command's help shows the defaults."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from monitor.model.settings import require_between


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
