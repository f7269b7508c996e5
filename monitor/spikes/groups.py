"""Step 6 of the spike detector: a spike has a field, so it shows on neighboring electrodes at once.

Events are in time order throughout. A group has its largest member first.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from monitor.spikes.filters import RATE_HZ
from monitor.spikes.morphology import CONTEXT_SAMPLES, Events

LINK_SAMPLES = int(0.020 * RATE_HZ)

# The volume conductor leaves at least this much of a cortical spike at the next electrode. A smaller event
# there is chance, and would vouch for a pop of one electrode.
MIN_FIELD_SHARE = 0.25


def closed_until(events: Events, stop: int) -> int:
    """The sample before which no event can link up with one that comes from `stop` on."""
    until = stop
    for sample in events["sample"][::-1].tolist():
        if until - sample > LINK_SAMPLES or stop - sample > CONTEXT_SAMPLES:
            break
        until = sample
    return until


def linked_groups(events: Events, neighbors: NDArray[np.bool_]) -> Iterator[Events]:
    """The paper's groups of two or more, in the order of their largest members."""
    groups = _link(events, neighbors)
    found = [_largest_first(events[groups == group]) for group in np.flatnonzero(np.bincount(groups) > 1)]
    yield from sorted(found, key=lambda group: group[0]["sample"])


def find_leaders(events: Events, neighbors: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The events above the threshold that are the largest of their moment on the head, and have a field.

    At a low threshold the paper's groups would chain through a run of alpha. Only the largest event may lead,
    or the far pole of a dipole could be reported on the wrong side.
    """
    samples, channels, sizes = events["sample"], events["channel"], np.abs(events["residual_uv"])
    strong = np.flatnonzero(events["strength"] >= 1)
    if not len(strong):
        return strong
    starts = np.searchsorted(samples, samples[strong] - LINK_SAMPLES)[:, np.newaxis]
    stops = np.searchsorted(samples, samples[strong] + LINK_SAMPLES, side="right")[:, np.newaxis]
    near = np.minimum(starts + np.arange((stops - starts).max()), stops - 1)
    is_largest = starts[:, 0] + sizes[near].argmax(axis=1) == strong
    own = strong[:, np.newaxis]
    in_field = neighbors[channels[own], channels[near]] & (sizes[near] >= MIN_FIELD_SHARE * sizes[own])
    return strong[is_largest & in_field.any(axis=1)]


def field_of(leader: int, events: Events, neighbors: NDArray[np.bool_]) -> Events:
    """A leader, with the events of its moment that link up with it."""
    sizes = np.abs(events["residual_uv"])
    is_near = np.abs(events["sample"] - events["sample"][leader]) <= LINK_SAMPLES
    near = np.flatnonzero(is_near & (sizes >= MIN_FIELD_SHARE * sizes[leader]))
    groups = _link(events[near], neighbors)
    return _largest_first(events[near[groups == groups[near == leader]]])


def _largest_first(events: Events) -> Events:
    return events[np.argsort(-np.abs(events["residual_uv"]), kind="stable")]


def _link(events: Events, neighbors: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each event, the first event of its group."""
    samples, channels = events["sample"], events["channel"]
    are_linked = np.abs(samples - samples[:, np.newaxis]) <= LINK_SAMPLES
    are_linked &= neighbors[channels[:, np.newaxis], channels]
    groups = np.arange(len(events))
    while True:
        spread = np.where(are_linked, groups, groups[:, np.newaxis]).min(axis=1, initial=len(events))
        if (spread == groups).all():
            return groups
        groups = spread
