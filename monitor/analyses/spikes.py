"""The spikes of a whole recording, as a table. The detector is that of `monitor.spikes`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.analyses import raw
from monitor.analyses.signals import Signal
from monitor.montage.electrodes import ElectrodeLayout, lay_out
from monitor.montage.labels import side
from monitor.spikes.detector import Finds, SpikeDetector
from monitor.spikes.verdicts import Spike
from monitor.system.errors import InputError

BLOCK_S = 60

SPIKE = np.dtype(
    [
        ("time_s", np.float64),
        *((name, object) for name in ("channel", "channels", "side", "polarity")),
        *((name, np.float64) for name in ("amplitude_uv", "duration_ms", "strength")),
        ("shape", object),
    ]
)


@dataclass(frozen=True)
class Search:
    spikes: NDArray[np.void]
    rejected: dict[str, int]  # how many groups each rule turned down
    layout: ElectrodeLayout
    # The seconds in which a channel and a neighbor had signal: for any channel, and for each.
    searched_by_window_s: Signal
    searched_by_channel_s: Signal


def find_spikes(
    samples_uv: ArrayLike,
    rate_hz: float | None = None,
    labels: Sequence[str] | None = None,
    *,
    published: bool = False,
) -> NDArray[np.void]:
    """The spikes and sharp waves of a Raw, or of an array shaped (n, channels) whose `labels` name its sites.

    Each row has `time_s`, `channel` (the label of the largest member), `channels` (all members, joined by
    `+`), `side`, `polarity`, `amplitude_uv` (from the baseline), `duration_ms`, `strength` (times the
    threshold) and `shape`. NaN is left out.

    Departures from Juozapavičius et al. 2011, also with `published`:

    - Open-closing opens first; the paper prints it the same as close-opening. The parabolas point down, with
      a = h / w², and both have the height of the median |f|.
    - A 1 Hz high-pass comes first, and the width W of a wave is twice the spacing of extrema.

    Without `published`, W is three times that spacing and the threshold is half the paper's. Each group is
    then judged: blinks, glances, muscle, waves of a rhythm, waves of the wrong duration and those that do not
    stand out from their background are dropped, and a complex of several phases is reported once.
    """
    given = raw.take(samples_uv, rate_hz)
    recording, labels = given.microvolts(), given.labels if labels is None else labels
    if labels is None or isinstance(labels, str) or len(labels) != recording.shape[1]:
        raise InputError(
            f"The samples have {recording.shape[1]} channels. Give a list with one label for each."
        )
    step = round(BLOCK_S * given.rate_hz)
    blocks = (recording[start : start + step] for start in range(0, len(recording), step))
    return search_blocks(blocks, given.rate_hz, labels, published).spikes


def search_blocks(
    blocks: Iterable[NDArray[np.floating]], rate_hz: float, labels: Sequence[str], published: bool
) -> Search:
    """Each block is shaped (n, channels)."""
    layout = require_neighbors(labels, "the samples")
    detector = SpikeDetector(rate_hz, layout, published=published)
    rows: list[tuple[object, ...]] = []
    by_window_s: list[float] = []
    by_channel_s = np.zeros(len(labels))

    def keep(finds: Finds) -> None:
        rows.extend(_row(spike, detector.rate_hz, labels) for spike in finds.spikes)
        for _, searched_s in finds.searched_s:
            by_window_s.append(searched_s[-1])
            by_channel_s[:] += searched_s[:-1]

    for block in blocks:
        keep(detector.push(block.T))
    keep(detector.finish())
    return Search(np.array(rows, SPIKE), dict(detector.rejected), layout, np.array(by_window_s), by_channel_s)


def require_neighbors(labels: Sequence[str], name: str) -> ElectrodeLayout:
    layout = lay_out(labels)
    if not layout.neighbors.any():
        raise InputError(
            f"In {name}, no two of these channels are neighbors on the scalp: {', '.join(labels)}. "
            "A spike must show on two neighboring electrodes. "
            "Give channels with 10-20 names that lie side by side, such as C3 and T3."
        )
    return layout


def _row(spike: Spike, rate_hz: float, labels: Sequence[str]) -> tuple[object, ...]:
    members = [labels[channel] for channel in spike.channels]
    return (
        spike.sample / rate_hz,
        members[0],
        "+".join(members),
        side(members[0]),
        "negative" if spike.residual_uv < 0 else "positive",
        spike.amplitude_uv,
        spike.duration_ms,
        spike.strength,
        spike.shape,
    )
