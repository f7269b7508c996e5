"""Slow LSL streams as outside series, such as a pressure. They may come and go while a case runs."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import MIN_RATE_HZ, Notice, SeriesValues
from monitor.sources.lsl.choosing import address_of, answers_to, why_not_the_same
from monitor.sources.lsl.description import DescribedChannel, Description
from monitor.sources.lsl.network import ROLL_CALL_S, Directory, Inlet
from monitor.sources.lsl.scope import load_pylsl
from monitor.sources.steady_clock import now_s

POLL_S = 0.25
MISSED_AFTER_S = 5.0
MAX_CHANNELS = 64
# A stamp further back than this is of another clock, and the value then lies where it arrived.
BELIEVED_PAST_S = 600.0


class SeriesStreams:
    """Nothing here waits, so the thread that runs the pipeline can ask."""

    def __init__(self, names: Sequence[str], scope: str) -> None:
        self._directory = Directory(scope)
        self._lsl_clock = load_pylsl(scope).local_clock
        self._followers = [_SeriesFollower(name, ROLL_CALL_S[scope]) for name in dict.fromkeys(names)]
        self._due_s = 0.0

    def poll(self, present_s: float | None, last: bool = False) -> Iterator[SeriesValues | Notice]:
        """While the present is not known, it only connects, and the values wait in liblsl."""
        if now_s() < self._due_s and not last:
            return
        self._due_s = now_s() + POLL_S
        streams = self._directory.streams()
        for follower in self._followers:
            if trouble := follower.look(self._directory, streams):
                yield Notice(f"No series comes from lsl:{follower.name}: {trouble}.")
            if present_s is not None and follower.inlet and (pulled := follower.inlet.pull()):
                values, stamps_s = pulled
                ages_s = self._lsl_clock() - np.nan_to_num(follower.inlet.clock_offset_s()) - stamps_s
                yield from series_of(follower.inlet.stream, values, placed(ages_s, present_s))


class _SeriesFollower:
    def __init__(self, name: str, roll_call_s: float) -> None:
        self.name = name
        self.inlet: Inlet | None = None
        self._roll_call_s = roll_call_s
        self._seen_s = np.inf
        self._present_s = now_s()  # when it was last connected
        self._told = ""

    def look(self, directory: Directory, streams: Sequence[Description]) -> str:
        """Connect if need be, and return a trouble that has not been told."""
        named = [each for each in streams if answers_to(each, self.name) and not each.holds_marks]
        inlet = self.inlet
        if inlet and not inlet.is_lost and any(each.uid == inlet.stream.uid for each in named):
            if inlet.is_ready():
                self._present_s, self._told = now_s(), ""
            return ""
        self._seen_s = min(self._seen_s, now_s()) if named else np.inf
        trouble = ""
        # The first to answer may have a twin that is slower to.
        if now_s() >= self._seen_s + self._roll_call_s:
            slow = [each for each in named if not _problem(each)]
            trouble = self._refusal(slow, streams) if slow else _problem(named[0])
            if not trouble:
                self.inlet = directory.connect(slow[0])
                self.inlet.is_ready()
        elif now_s() > self._present_s + MISSED_AFTER_S and not named:
            trouble = "it is not in reach, and is waited for"
        is_new, self._told = trouble != self._told, trouble or self._told
        return trouble if is_new else ""

    def _refusal(self, slow: Sequence[Description], streams: Sequence[Description]) -> str:
        if len(slow) > 1:
            choices = ", ".join(sorted(address_of(each, streams) for each in slow))
            return (
                f"several streams have that name, and they may be different patients. Choose one: {choices}"
            )
        reason = self.inlet and why_not_the_same(self.inlet.stream, slow[0], connected=False)
        return f"another of its name is not taken, for {reason}" if reason else ""


def _problem(stream: Description) -> str:
    if stream.is_text:
        return "it carries text, not numbers"
    if stream.rate_hz >= MIN_RATE_HZ:
        return f"it has {stream.rate_hz:g} samples a second, and a series has fewer than {MIN_RATE_HZ:g}"
    return f"it has more than {MAX_CHANNELS} channels" if stream.channel_count > MAX_CHANNELS else ""


def placed(ages_s: NDArray[np.float64], present_s: float) -> NDArray[np.float64]:
    """The times of values whose stamps are this old. None lies in the future."""
    if not np.isfinite(ages_s).all():
        return np.full(len(ages_s), present_s)
    is_believed = ages_s.min() >= 0 and ages_s.min() < BELIEVED_PAST_S
    return np.round(present_s - (ages_s if is_believed else ages_s - ages_s.min()), 3)


def series_of(
    stream: Description, values: NDArray[np.float64], time_s: NDArray[np.float64]
) -> Iterator[SeriesValues]:
    channels = stream.channels or (DescribedChannel(""),) * stream.channel_count
    labels = [channel.label for channel in channels]
    for index, channel in enumerate(channels):
        number = f" {index + 1}" * (labels.count(channel.label) > 1)
        column = values[:, index].astype(np.float64) * channel.factor
        kept = np.flatnonzero(np.isfinite(column) & (time_s >= 0))
        kept = kept[np.argsort(time_s[kept], kind="stable")]
        if len(kept):
            yield SeriesValues(
                time_s[kept], column[kept], (channel.label or stream.name) + number, channel.unit
            )
