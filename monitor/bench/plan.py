"""What the bench is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.bench.limits import Limits
from monitor.model.settings import SourceOptions, require_between, require_positive
from monitor.system.errors import InputError

DURATION_S = 10.0
MAX_DURATION_S = 3600.0  # the samples are all kept
MIN_BITS, MAX_BITS = 2, 32

ChannelNames = Sequence[str | int]  # labels, or positions from 1


@dataclass(frozen=True)
class ExpectedSine:
    frequency_hz: float
    amplitude_uv: float  # peak to peak
    channels: ChannelNames = ()  # that it drives, the others being grounded. With none, it drives them all

    @classmethod
    def of(cls, given: Sequence[float | str]) -> "ExpectedSine":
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
