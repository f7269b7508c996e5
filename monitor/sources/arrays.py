"""An array in microvolts as a source, and marks as Python's callers give them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.arrays import as_rate
from monitor.model.settings import SourceOptions
from monitor.model.stream import BadSpan, Channel, Mark, Origin, Samples, Source, SourceInfo, SourceItem
from monitor.montage import labels
from monitor.sources.files.channels import require_channel_count
from monitor.sources.files.recording import BLOCK_SAMPLES, is_bad_span
from monitor.sources.files.units import microvolts_per
from monitor.system.errors import InputError

NAME = "the array"


class ArraySource(Source):
    """`channels` are names, or only their number. With no `samples`, the caller brings the blocks."""

    def __init__(
        self, channels: Sequence[str] | int, options: SourceOptions, samples: NDArray[Any] | None = None
    ) -> None:
        if options.rate_hz is None:
            raise InputError("An array states no sample rate. Give it as rate_hz.")
        names, rate_hz = _as_names(channels), as_rate(options.rate_hz)
        self._samples = samples
        self._uv_per_value = options.scale_uv or microvolts_per(options.unit or "uV") or 1.0
        self.info = SourceInfo(
            NAME,
            Origin.FILE,
            tuple(
                Channel(*each)
                for each in zip(names, [rate_hz] * len(names), labels.find_eeg(names), strict=True)
            ),
            phase_locked=options.phase_locked,
            duration_s=None if samples is None else len(samples) / rate_hz,
        )
        if samples is not None:
            self.require_shape(samples)

    def require_shape(self, values: NDArray[Any]) -> None:
        count = len(self.info.channels)
        if values.shape[1] != count:
            hint = " It looks transposed: pass its .T." if len(values) == count else ""
            raise InputError(f"The samples must be shaped (n, {count}), but they are {values.shape}.{hint}")

    def in_microvolts(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """As fine as MNE's files hold them, so that a Raw, its array and its file give the same waves."""
        with np.errstate(over="ignore", invalid="ignore"):
            volts = np.multiply(values, self._uv_per_value / 1e6, dtype=np.float64).astype(np.float32)
        return np.multiply(volts, 1e6, dtype=np.float64)

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        assert self._samples is not None
        for start in range(0, len(self._samples), BLOCK_SAMPLES):
            yield Samples(self.in_microvolts(self._samples[start : start + BLOCK_SAMPLES, list(columns)]))


def _as_names(channels: Any) -> list[str]:
    if isinstance(channels, Integral):
        require_channel_count(NAME, int(channels))
        names = [""] * int(channels)
    else:
        names = [channels] if isinstance(channels, str) else list(np.ravel(np.array(channels, object)))
        require_channel_count(NAME, len(names))
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f'channels cannot be {channels!r}. Give a list of names, such as ["C3", "C4"].')
    return labels.make_distinct([str(name) for name in names])


def as_marks(marks: Any) -> tuple[Mark | BadSpan, ...]:
    """From `(time_s, text)` or `(time_s, text, duration_s)` rows, a dict by time, or `mne.Annotations`."""
    if hasattr(marks, "onset"):
        marks = zip(marks.onset, marks.description, marks.duration, strict=True)
    try:
        made = [_as_mark(*row) for row in (marks.items() if isinstance(marks, Mapping) else marks)]
    except (TypeError, ValueError) as error:
        raise InputError(
            'Each mark must be seconds from 0, a text and perhaps a duration, as in [(75, "clamp on")].'
        ) from error
    return tuple(
        BadSpan(each.time_s, each.duration_s, each.text) if is_bad_span(each) else each for each in made
    )


def _as_mark(time_s: Any, text: Any, duration_s: Any = 0.0) -> Mark:
    if not (0 <= time_s < math.inf and 0 <= duration_s < math.inf):
        raise ValueError(time_s, duration_s)
    return Mark(float(time_s), str(text), float(duration_s))
