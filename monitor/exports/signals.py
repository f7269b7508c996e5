"""All channels of a range, sample for sample, with its marks and gaps."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from monitor.model.stream import BadSpan, Channel, Mark, Source
from monitor.recorder.writer import RateFollower, by_rate, write_recording
from monitor.sources.excerpt import Excerpt, sample_at
from monitor.sources.files import open_recording
from monitor.system.errors import InputError

_VALUES_PER_WRITE = 500_000
_LEAST_CHANGE = 1e-3  # in a channel's own unit


def write_signals(source: Source, start_s: float, end_s: float, path: Path) -> list[str]:
    """Gives what the user must be told."""
    channels = source.info.channels
    rate_hz = channels[by_rate(channels)[0][0]].rate_hz
    first, stop = sample_at(start_s, rate_hz), sample_at(end_s, rate_hz)
    if first == stop:
        raise InputError(
            f"{source.info.name} has no sample from {start_s:g} to {end_s:g} s. Give a longer range."
        )
    excerpt = Excerpt(source, first / rate_hz, stop / rate_hz)
    if path.suffix.lower() == ".csv":
        _write_table(excerpt, path)
        return []
    write_recording(path, excerpt)
    notes = _rounding(excerpt, path)
    early_s = max(
        sample_at(excerpt.start_s, each.rate_hz) / each.rate_hz - excerpt.start_s for each in channels
    )
    if early_s > 1 / rate_hz:
        notes.append(
            f"The slower channels have no sample at {start_s:g} s, so in {path.name} they come up to "
            f"{early_s:.3g} s early. A range that starts on one of their samples avoids that."
        )
    return notes


def _rounding(excerpt: Excerpt, path: Path) -> list[str]:
    """Reads the file back, and tells of the channel that its bits have changed most, if any."""
    channels = excerpt.info.channels
    errors = np.zeros(len(channels))
    with open_recording(path) as written:
        for group in by_rate(channels):
            given, read = RateFollower(excerpt, group), RateFollower(written, group)
            count = sample_at(excerpt.end_s - excerpt.start_s, channels[group[0]].rate_hz)
            length = min(max(_VALUES_PER_WRITE // len(group), 1), count + 1)
            for _ in range(0, count, length):
                apart = np.abs(given.take(length) - read.take(length))
                errors[group] = np.fmax(
                    errors[group], np.fmax.reduce(apart, where=np.isfinite(apart), initial=0)
                )
    # A header's eight characters may move a value by a small part of its own step.
    errors[errors <= [max(_LEAST_CHANGE, (channel.step or 0) / 4) for channel in channels]] = 0
    if not errors.any():
        return []
    worst = channels[errors.argmax()]
    finer = ".bdf or .csv" if path.suffix.lower() == ".edf" else ".csv"
    return [
        f'{path.name} has too few bits to be exact: "{worst.label}" is rounded by up to {errors.max():.2g} '
        f"{worst.unit}. Use {finer} to keep more."
    ]


def _write_table(excerpt: Excerpt, path: Path) -> None:
    """A row for each sample of the fastest channel. A slower one has empty cells between its samples."""
    import pyarrow as pa

    from monitor.results.tables import open_table

    channels = excerpt.info.channels
    groups = sorted(by_rate(channels), key=lambda group: -channels[group[0]].rate_hz)
    rate_hz = channels[groups[0][0]].rate_hz
    first, stop = sample_at(excerpt.start_s, rate_hz), sample_at(excerpt.end_s, rate_hz)
    titles = _titles(channels)
    followers = [RateFollower(excerpt, group) for group in groups]
    texts = _marks_by_row(excerpt, rate_hz, stop - first)
    length = max(_VALUES_PER_WRITE // len(channels), 1)
    with open_table(path) as table:
        for at in range(first, stop, length):
            rows = np.arange(at, min(at + length, stop))
            values = np.full((len(channels), len(rows)), np.nan)
            for group, follower in zip(groups, followers, strict=True):
                own_hz = channels[group[0]].rate_hz
                own = np.arange(*(sample_at(row / rate_hz, own_hz) for row in (at, at + len(rows))))
                places = np.floor(own * (rate_hz / own_hz) + 1e-6).astype(int).clip(at, rows[-1]) - at
                values[np.ix_(group, places)] = follower.take(len(own)).T
            # As Arrow arrays they are written with all their digits.
            columns = {
                title: pa.array(own, mask=~np.isfinite(own))
                for title, own in zip(titles, values, strict=True)
            }
            marks = pa.array([texts.get(row) for row in (rows - first).tolist()], pa.string())
            table.append({"time_s": pa.array((rows / rate_hz).round(9)), **columns, "marker": marks})
        if path.exists():
            raise InputError(f"{path} exists, and a recording is never overwritten. Choose another name.")


def _titles(channels: tuple[Channel, ...]) -> list[str]:
    """A voltage is in µV. Any other unit follows its label."""
    titles = ["time_s", "marker"]
    for number, channel in enumerate(channels, 1):
        title = channel.label if channel.unit in ("uV", "") else f"{channel.label} ({channel.unit})"
        titles.append(f"{title} {number}" if title in titles else title)
    return titles[2:]


def _marks_by_row(excerpt: Excerpt, rate_hz: float, rows: int) -> dict[int, str]:
    texts = defaultdict(list)
    for item in excerpt.read(by_rate(excerpt.info.channels)[0][:1]):
        if isinstance(item, Mark | BadSpan):
            text = item.text or ("mark" if isinstance(item, Mark) else "bad")
            lasting = f" ({item.duration_s:g} s)" * (item.duration_s > 0)
            texts[min(round(item.time_s * rate_hz), rows - 1)].append(" ".join(text.split()) + lasting)
    return {row: "; ".join(own) for row, own in texts.items()}
