"""Step 6 of the spike detector: a spike has a field, so it shows on neighboring electrodes at once."""

from collections.abc import Iterator

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from monitor.analyses.spikes.morphology import RATE_HZ

LINK_SAMPLES = int(0.020 * RATE_HZ)

# The volume conductor leaves at least this much of a cortical spike at the next electrode. A smaller event
# there is chance, and would vouch for a pop of one electrode.
MIN_FIELD_SHARE = 0.25

Events = NDArray[np.void]


def linked_groups(events: Events, neighbors: NDArray[np.bool_]) -> Iterator[Events]:
    """The paper's groups of two or more, each with its largest member first. `events` are in time order."""
    groups = _link(events["sample"].copy(), events["channel"].copy(), neighbors)
    order = np.lexsort((-np.abs(events["residual_uv"]), groups))
    for members in np.split(events[order], np.flatnonzero(np.diff(groups[order])) + 1):
        if len(members) > 1:
            yield members


def fields_around_leaders(
    events: Events, neighbors: NDArray[np.bool_], min_strength: float
) -> Iterator[Events]:
    """Each event that is the largest of its moment on the whole head, with those that link up with it.

    At a low threshold the paper's groups would chain through a run of alpha. Only the largest event may lead,
    or the far pole of a dipole could be reported on the wrong side.
    """
    samples, sizes = events["sample"].copy(), np.abs(events["residual_uv"])
    starts = np.searchsorted(samples, samples - LINK_SAMPLES)
    stops = np.searchsorted(samples, samples + LINK_SAMPLES, side="right")
    for leader in np.flatnonzero(_are_largest(sizes, starts, stops) & (events["strength"] >= min_strength)):
        near = np.arange(starts[leader], stops[leader])
        near = near[sizes[near] >= MIN_FIELD_SHARE * sizes[leader]]
        groups = _link(samples[near], events["channel"][near], neighbors)
        members = near[groups == groups[near == leader]]
        if len(members) > 1:
            yield events[members[np.argsort(-sizes[members], kind="stable")]]


@cached()
def _are_largest(
    sizes: NDArray[np.float64], starts: NDArray[np.int64], stops: NDArray[np.int64]
) -> NDArray[np.bool_]:
    largest = np.empty(len(sizes), np.bool_)
    for index in range(len(sizes)):
        largest[index] = starts[index] + np.argmax(sizes[starts[index] : stops[index]]) == index
    return largest


@cached()
def _link(
    samples: NDArray[np.int64], channels: NDArray[np.int32], neighbors: NDArray[np.bool_]
) -> NDArray[np.int64]:
    """For each event, the first event of its group."""
    parents = np.arange(len(samples))
    for event in range(len(samples)):
        for earlier in range(event - 1, -1, -1):
            if samples[event] - samples[earlier] > LINK_SAMPLES:
                break
            if neighbors[channels[event], channels[earlier]]:
                one, other = _root(parents, event), _root(parents, earlier)
                parents[max(one, other)] = min(one, other)
    for event in range(len(samples)):
        parents[event] = parents[parents[event]]
    return parents


@njit
def _root(parents: NDArray[np.int64], event: int) -> int:
    while parents[event] != event:
        event = parents[event]
    return event
