"""Wave analysis of plain arrays: `find_waves`, and `WaveFinder` for a signal that comes block by block."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.model.arrays import VoltsCheck, as_block, as_rate, as_signal
from monitor.model.settings import Settings
from monitor.model.stream import Channel
from monitor.pipeline.findings import WAVE, join_rows
from monitor.pipeline.input_checks import InputChecks
from monitor.pipeline.lead_chain import LeadChain
from monitor.pipeline.wave_rows import merge_packets
from monitor.system.cores import usable_cores
from monitor.system.errors import InputError

MAX_CHANNELS = 1024

# A long input is taken in parts, so that what passes between the steps stays in the processor's cache.
_PART_S = 60
# Below this many channel-seconds in a block, starting threads costs more than it saves.
_THREADED_S = 120


class WaveFinder:
    """Finds the waves of a signal that comes in blocks. How it is cut into them changes nothing.

    `profile` is "refined" or "1986", and `mains` is "auto", 50 or 60. `workers` caps the threads among which
    a large block's channels are shared; the default is one for each core.
    """

    def __init__(
        self,
        rate_hz: float,
        channels: int = 1,
        *,
        profile: str | int = "refined",
        mains: str | float = "auto",
        workers: int | None = None,
    ) -> None:
        _require_count("channels", channels)
        if workers is not None:
            _require_count("workers", workers)
        settings = Settings(profile=_as_choice(profile), mains=_as_choice(mains))
        self._rate_hz = as_rate(rate_hz)
        self._chains = [LeadChain(self._rate_hz, settings, False, channel) for channel in range(channels)]
        self._checks = [InputChecks(Channel("", self._rate_hz)) for _ in range(channels)]
        self._volts = VoltsCheck(self._rate_hz)
        self._workers = min(workers or usable_cores(), channels)

    def push(self, block: ArrayLike) -> NDArray[np.void]:
        """Take the next samples in microvolts, shaped (n,) or (n, channels), and give the finished waves."""
        values = as_block(block)
        if len(values) == 0:
            return np.zeros(0, WAVE)
        channels = len(self._chains)
        if values.shape[1] != channels:
            hint = " It looks transposed: pass block.T." if len(values) == channels else ""
            raise InputError(
                f"A block must be shaped (samples, {channels}), but this one is {np.shape(block)}.{hint}"
            )
        if doubt := self._volts.doubt(values):
            warnings.warn(doubt, stacklevel=2)
        return join_rows(list(self._find(values)))

    def _find(self, values: NDArray[np.number]) -> Iterator[NDArray[np.void]]:
        step = round(_PART_S * self._rate_hz)
        parts = [values[start : start + step] for start in range(0, len(values), step)]
        channels = range(len(self._chains))
        if self._workers == 1 or values.size < _THREADED_S * self._rate_hz:
            for part in parts:
                yield merge_packets([self._packets(channel, part) for channel in channels])[0]
            return
        with ThreadPoolExecutor(self._workers) as pool:
            by_channel = pool.map(lambda channel: [self._packets(channel, part) for part in parts], channels)
            for waves, _ in pool.map(merge_packets, zip(*by_channel, strict=True)):
                yield waves

    def _packets(self, channel: int, part: NDArray[np.number]) -> NDArray[np.void]:
        return self._chains[channel].push(*self._checks[channel].push(part[:, channel])).packets


def find_waves(
    samples_uv: ArrayLike, rate_hz: float, *, profile: str | int = "refined", mains: str | float = "auto"
) -> NDArray[np.void]:
    """The waves of a signal in microvolts, shaped (n,) or (n, channels). NaN and infinity are gaps.

    The result has a row for each wave, in the order of their detection, with the fields `time_s` (the closing
    valley), `channel`, `kind`, `period_ms`, `frequency_hz`, `amplitude_uv` (peak to peak) and `status`.
    """
    values = as_signal(samples_uv)
    return WaveFinder(rate_hz, values.shape[1], profile=profile, mains=mains).push(values)


def _as_choice(value: object) -> str:
    """1986 and 60 are taken as well as "1986" and "60"."""
    return f"{float(value):g}" if isinstance(value, Real) else str(value)


def _require_count(name: str, value: object) -> None:
    if not isinstance(value, Integral) or not 1 <= int(value) <= MAX_CHANNELS:
        raise InputError(f"{name} cannot be {value!r}. Give a whole number from 1 to {MAX_CHANNELS}.")
