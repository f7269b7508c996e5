"""The spike detector of Juozapavičius et al., Nonlinear Anal Model Control 16 (2011), step by step."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.analyses import signals
from monitor.analyses.electrodes import ElectrodeLayout, lay_out
from monitor.analyses.signals import Signal
from monitor.analyses.spikes import groups, judge, morphology
from monitor.analyses.spikes.groups import Events
from monitor.analyses.spikes.shape import Shape, samples
from monitor.analyses.workers import Progress, for_each_channel, share_of
from monitor.montage.labels import side
from monitor.system.errors import InputError

_SEARCH_ABOVE_HZ = 1.0
_MEASURE_ABOVE_HZ = 0.3  # 1 Hz would take a fifth off a sharp wave's height and width
_PUBLISHED_RUN_MS = (40.0, 200.0)
_FIELD_STRENGTH = 0.75  # a neighbor need only come near the threshold

# The phases of one complex lie closer than this, and the complexes of a 3-4 Hz train further apart.
_COMPLEX_S = 0.2


@dataclass(frozen=True)
class Search:
    spikes: NDArray[np.void]
    rejected: dict[str, int]  # how many groups each rule turned down
    traces_uv: NDArray[np.float32]  # the filtered channels, shaped (channels, samples)
    rate_hz: float  # of the traces
    layout: ElectrodeLayout


def find_spikes(
    samples_uv: ArrayLike, rate_hz: float, labels: Sequence[str], *, published: bool = False
) -> NDArray[np.void]:
    """The spikes and sharp waves of a recording shaped (n, channels), whose `labels` name its sites.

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
    return search_for_spikes(samples_uv, rate_hz, labels, published).spikes


def search_for_spikes(
    samples_uv: ArrayLike,
    rate_hz: float,
    labels: Sequence[str],
    published: bool,
    progress: Progress | None = None,
) -> Search:
    recording = signals.as_channels(samples_uv, rate_hz)
    if isinstance(labels, str) or len(labels) != recording.shape[1]:
        raise InputError(
            f"The samples have {recording.shape[1]} channels. Give a list with one label for each."
        )
    layout = require_neighbors(labels, "the samples")
    traces_uv, events = _search_channels(recording, rate_hz, layout, published, share_of(progress, 0, 0.7))
    rejected: Counter[str] = Counter()
    if published:
        found = sorted(groups.linked_groups(events, layout.neighbors), key=lambda group: group[0]["sample"])
    else:
        found = _one_for_each_complex(_judge(events, traces_uv, layout, rejected, share_of(progress, 0.7, 1)))
    working_hz = signals.reached_rate(rate_hz, morphology.RATE_HZ)
    rows = [_describe(group, traces_uv, working_hz, labels, published) for group in found]
    return Search(_tabulate(rows), dict(rejected), traces_uv, working_hz, layout)


def require_neighbors(labels: Sequence[str], name: str) -> ElectrodeLayout:
    layout = lay_out(labels)
    if not layout.neighbors.any():
        raise InputError(
            f"In {name}, no two of these channels are neighbors on the scalp: {', '.join(labels)}. "
            "A spike must show on two neighboring electrodes. "
            "Give channels with 10-20 names that lie side by side, such as C3 and T3."
        )
    return layout


def _search_channels(
    recording: NDArray[np.floating],
    rate_hz: float,
    layout: ElectrodeLayout,
    published: bool,
    progress: Progress,
) -> tuple[NDArray[np.float32], Events]:
    """Filter every channel that lies on the scalp, and give all their events in time order."""
    length = signals.resampled_length(len(recording), rate_hz, morphology.RATE_HZ)
    traces_uv = np.full((recording.shape[1], length), np.nan, np.float32)
    search = _search_as_published if published else _search_widely

    def search_one(channel: int) -> Events:
        traces_uv[channel], events = search(recording[:, channel], rate_hz, channel)
        return events

    events = np.concatenate(for_each_channel(search_one, layout.on_scalp, progress))
    return traces_uv, events[np.argsort(events["sample"], kind="stable")]


def _search_as_published(
    signal_uv: NDArray[np.floating], rate_hz: float, channel: int
) -> tuple[Signal, Events]:
    trace_uv = morphology.smooth(morphology.to_working_rate(signal_uv, rate_hz, _SEARCH_ABOVE_HZ))
    events = morphology.find_events(trace_uv, channel, width_factor=2.0, medians=8.0, min_strength=1.0)
    low_ms, high_ms = _PUBLISHED_RUN_MS
    return trace_uv, events[(events["run_ms"] >= low_ms) & (events["run_ms"] <= high_ms)]


def _search_widely(signal_uv: NDArray[np.floating], rate_hz: float, channel: int) -> tuple[Signal, Events]:
    wide_uv = morphology.to_working_rate(signal_uv, rate_hz, _MEASURE_ABOVE_HZ)
    trace_uv = morphology.smooth(wide_uv)
    searched_uv = signals.high_pass(trace_uv, morphology.RATE_HZ, _SEARCH_ABOVE_HZ)
    events = morphology.find_events(
        searched_uv, channel, width_factor=3.0, medians=4.0, min_strength=_FIELD_STRENGTH
    )
    events["muscle_uv"] = morphology.muscle_around(wide_uv - trace_uv, events["sample"])
    return trace_uv, events


def _judge(
    events: Events,
    traces_uv: NDArray[np.float32],
    layout: ElectrodeLayout,
    rejected: Counter[str],
    progress: Progress,
) -> list[Events]:
    candidates = list(groups.fields_around_leaders(events, layout.neighbors, min_strength=1.0))
    leaders = np.array([group[0] for group in candidates], morphology.EVENT)
    reasons = np.where(judge.are_aftermath(leaders, layout), "aftermath", "").astype(object)
    evidences = np.zeros(len(leaders))
    for index in np.flatnonzero(reasons == ""):
        shape = _shape_of(leaders[index], traces_uv)
        reasons[index] = judge.objection(shape, leaders[index], traces_uv, layout)
        if not reasons[index]:
            evidences[index] = judge.evidence(shape, leaders[index], traces_uv)
        progress(index / len(leaders))
    reasons[(reasons == "") & ~judge.stand_out(leaders, evidences, len(layout.on_scalp))] = "background"
    rejected.update(reasons[reasons != ""])
    return list(compress(candidates, reasons == ""))


def _one_for_each_complex(found: list[Events]) -> list[Events]:
    kept: list[Events] = []
    for group in found:
        if not kept or group[0]["sample"] - kept[-1][0]["sample"] > samples(_COMPLEX_S):
            kept.append(group)
        elif abs(group[0]["residual_uv"]) > abs(kept[-1][0]["residual_uv"]):
            kept[-1] = group
    return kept


def _shape_of(event: np.void, traces_uv: NDArray[np.float32]) -> Shape:
    return Shape.at(traces_uv[event["channel"]], event["sample"], np.sign(event["residual_uv"]))


def _describe(
    group: Events, traces_uv: NDArray[np.float32], rate_hz: float, labels: Sequence[str], published: bool
) -> tuple[float, str, str, str, str, float, float, float, str]:
    leader = group[0]
    shape = _shape_of(leader, traces_uv)
    duration_ms = leader["run_ms"] if published else shape.duration_ms
    return (
        leader["sample"] / rate_hz,
        labels[leader["channel"]],
        "+".join(labels[channel] for channel in dict.fromkeys(group["channel"].tolist())),
        side(labels[leader["channel"]]),
        "negative" if leader["residual_uv"] < 0 else "positive",
        abs(shape.amplitude_uv),
        duration_ms,
        leader["strength"],
        shape.name(duration_ms),
    )


def _tabulate(rows: Sequence[tuple[object, ...]]) -> NDArray[np.void]:
    text = [(name, object) for name in ("channel", "channels", "side", "polarity")]
    sizes = [(name, np.float64) for name in ("amplitude_uv", "duration_ms", "strength")]
    return np.array(list(rows), [("time_s", np.float64), *text, *sizes, ("shape", object)])
