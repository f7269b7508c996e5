"""A stream's channels in the monitor's terms: which are EEG, and how large their values are."""

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import Channel
from monitor.montage.labels import find_eeg
from monitor.sources.files.units import Size, decide_size, microvolts_per, spread_of
from monitor.sources.lsl.description import DescribedChannel, Description

# A stream often starts while the electrodes are still being put on. So its own word on the unit is overruled
# only by an RMS that no amplifier could give, whatever is at its input.
POSSIBLE_SPREAD_UV = (0.005, 500_000.0)


def size_channels(
    name: str, stream: Description, first_values: NDArray[np.float64], options: SourceOptions
) -> tuple[tuple[Channel, ...], list[Size]]:
    described = stream.channels or (DescribedChannel(""),) * stream.channel_count
    labels = [each.label or f"Channel {number}" for number, each in enumerate(described, 1)]
    are_eeg = find_eeg(labels, [each.kind for each in described])
    spreads = spread_of(first_values)
    channels, sizes = [], []
    for label, each, is_eeg in zip(labels, described, are_eeg, strict=True):
        if is_eeg:
            alike = [may and other.unit == each.unit for may, other in zip(are_eeg, described, strict=True)]
            size = _size_of_eeg(name, label, each.unit, spreads[alike], options)
        elif each.kind.casefold() not in ("stim", "misc") and (stated := microvolts_per(each.unit)):
            size = Size(stated)
        else:
            problem = f'In {name}, channel "{label}" is no voltage. Choose another with --left and --right.'
            size = (
                decide_size(name, label, "", (), options)
                if each.unit == ""
                else Size(1.0, each.unit, problem)
            )
        sizes.append(size)
        channels.append(
            Channel(
                label,
                options.rate_hz or stream.rate_hz,
                is_eeg=is_eeg,
                unit=size.unit,
                limits=each.limits
                and (each.limits[0] * size.uv_per_value, each.limits[1] * size.uv_per_value),
                step=each.step and each.step * size.uv_per_value,
                problem=size.problem,
            )
        )
    return tuple(channels), sizes


def _size_of_eeg(
    name: str, label: str, unit: str, spreads: NDArray[np.float64], options: SourceOptions
) -> Size:
    size = decide_size(name, label, unit, spreads, options)
    stated = microvolts_per(unit)
    if size.problem and stated:
        low, high = POSSIBLE_SPREAD_UV
        if np.any((low < spreads * stated) & (spreads * stated < high)):
            return Size(
                stated,
                note=f'{name} began with a signal of a size that EEG in "{unit}" does not have. '
                "Check the electrodes, or give the true unit with --unit.",
            )
    return size
