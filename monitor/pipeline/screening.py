"""The monitor's artifact rules, for methods that look at a whole recording at its own rate."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP, Status
from monitor.model.events import Event
from monitor.model.settings import Settings
from monitor.model.stream import Channel, Samples
from monitor.montage.leads import Lead, Montage
from monitor.pipeline.spans import Spans
from monitor.pipeline.waves import WaveStage

_BLOCK_S = 60


def screen(
    samples_uv: NDArray[np.floating],
    rate_hz: float,
    *,
    limits: Sequence[tuple[float, float] | None] | None = None,
    settings: Settings | None = None,
) -> NDArray[np.int8]:
    """`Status` flags and `GAP` for each of (samples, channels), from each artifact's true start to its end.

    `limits` has the rails of each channel, where they are declared.
    """
    status = np.where(np.isfinite(samples_uv), np.int8(0), np.int8(GAP))
    for index in range(samples_uv.shape[1]):
        channel = Channel("", rate_hz, limits=limits[index] if limits else None)
        step = round(_BLOCK_S * rate_hz)
        blocks = (samples_uv[start : start + step, index] for start in range(0, len(samples_uv), step))
        for start, stop, flag in find_artifacts(blocks, channel, settings):
            status[start:stop, index] |= np.int8(flag)
    return status


def find_artifacts(
    blocks_uv: Iterable[NDArray[np.floating]], channel: Channel, settings: Settings | None = None
) -> Iterator[tuple[int, int, int]]:
    """The first sample, the stop and the `Status` flag of each artifact in one channel's blocks."""
    for span in _spans(blocks_uv, channel, settings or Settings()):
        if span.kind != "gap":
            start, stop = math.floor(span.time_s * channel.rate_hz), math.ceil(span.end_s * channel.rate_hz)
            yield start, stop, Status[span.kind.upper()].value


def _spans(
    blocks_uv: Iterable[NDArray[np.floating]], channel: Channel, settings: Settings
) -> Iterator[Event]:
    leads = (Lead("", "", (0,)),)
    stage = WaveStage(Montage(leads, (0,), (channel,)), settings, phase_locked=False)
    spans = Spans(leads, settings.overvoltage_uv)
    for block_uv in blocks_uv:
        yield from spans.push(stage.push(Samples(np.asarray(block_uv, np.float64)[:, np.newaxis])))
    yield from spans.push(stage.finish())
    yield from spans.finish()
