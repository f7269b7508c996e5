"""Whether and where a run is recorded, and what the recording says of how it was monitored."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from firmware_sim.protocols import bis
from monitor.model.settings import Plan, SourceOptions
from monitor.model.stream import MIN_RATE_HZ, Origin, Source, SourceInfo, SourceItem
from monitor.montage.choose import choose_montage
from monitor.pipeline.updates import Setup
from monitor.recorder.recorder import Recorder
from monitor.recorder.series import SERIES_BYTES, VALUE_BYTES
from monitor.recorder.writer import require_new, require_room
from monitor.sources.files.edf.header import bits_of
from monitor.sources.files.edf.scale import EEG_STEP_UV, is_microvolt_eeg
from monitor.sources.files.mark_book import MarkBook
from monitor.sources.files.recording import Recording
from monitor.system.errors import InputError
from monitor.system.files import draft_of

# For the series of each LSL stream, whose channels and rate are not known when the recording is laid out.
_STREAM_BYTES = 2000


class CaseSource(Source):
    """A source, and the case that it begins. One that goes on with an earlier case has a past."""

    def __init__(self, plan: Plan, source: Source) -> None:
        self._opened = source
        self.info = source.info
        # The marks of a recording that the run goes on with, or reviews. Those of any other are its own.
        self.book: MarkBook | None = source.book if plan.review and isinstance(source, Recording) else None

    def past(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        """What the case held before this run."""
        return iter(())

    def break_samples(self) -> int:
        """How long nothing was recorded between the past and this run."""
        return 0

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        return self._opened.read(columns)

    def start_recorder(self, plan: Plan, setup: Setup, series_bytes: int) -> tuple[Recorder, list[str]]:
        """The case's recorder, and what the user should know of it."""
        return _start_recorder(plan, setup, series_bytes)

    def close(self) -> None:
        self._opened.close()


def is_recorded(plan: Plan, info: SourceInfo) -> bool:
    if plan.record is None:
        return info.origin is Origin.LIVE or plan.resume is not None
    return plan.record is not False


def columns_at(info: SourceInfo, rate_hz: float) -> list[int]:
    return [index for index, channel in enumerate(info.channels) if channel.rate_hz == rate_hz]


def require_writable(path: Path) -> None:
    """Refuse, before anything is monitored, a file that could not be made."""
    try:
        require_new(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        probe = draft_of(path.with_name("probe"))
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise InputError(f"Cannot record to {path}: {error.strerror}. Choose another --record.") from error


def _start_recorder(plan: Plan, setup: Setup, series_bytes: int) -> tuple[Recorder, list[str]]:
    """A recorder of all channels at the monitored rate."""
    info, rate_hz = setup.info, setup.montage.rate_hz
    path = plan.record
    assert isinstance(path, Path)
    channels = tuple(info.channels[column] for column in columns_at(info, rate_hz))
    require_room(path, channels)
    warnings = []
    if others := [channel.label for channel in info.channels if MIN_RATE_HZ <= channel.rate_hz != rate_hz]:
        warnings.append(f"{path.name} leaves out the channels of other rates: {', '.join(others)}.")
    if bits_of(path) == 16 and any(is_microvolt_eeg(each) and not each.limits for each in channels):
        reach_mv = EEG_STEP_UV[16] * 2**15 / 1000
        warnings.append(
            f"{info.name} declares no range. The 16 bits of {path.name} hold about {reach_mv:.0f} mV either "
            "side of its first values, and clip beyond that. A .bdf file holds 64 times as much."
        )
    slow_hz = [channel.rate_hz for channel in info.channels if channel.rate_hz < MIN_RATE_HZ]
    series_bytes += sum(SERIES_BYTES + int(VALUE_BYTES * (rate + 1)) for rate in slow_hz)
    series_bytes += _STREAM_BYTES * len(plan.options.lsl_series)
    if plan.options.protocol == "bis":
        series_bytes += len(bis.NUMBERS) * (SERIES_BYTES + 2 * VALUE_BYTES)
    if info.origin is Origin.SIMULATED and info.start is None:
        info = replace(info, start=datetime.now().astimezone())
    info = replace(info, channels=channels)
    return Recorder(path, info, _how_monitored(plan, setup), series_bytes=series_bytes), warnings


def _how_monitored(plan: Plan, setup: Setup) -> dict[str, Any]:
    left, right = _side_specs(plan, setup)
    # A file must not be able to widen the scope: only the user may ask for the network.
    usual = asdict(SourceOptions()) | {"lsl_scope": plan.options.lsl_scope}
    return {
        "source": setup.info.name if setup.info.origin is Origin.FILE else plan.source,
        "options": {name: value for name, value in asdict(plan.options).items() if value != usual[name]},
        "left": left,
        "right": right,
        "montage": setup.montage.name,
        "sides_confirmed": setup.montage.sides_confirmed,
        "settings": setup.settings.flat(),
        "device": setup.info.device,
    }


def _side_specs(plan: Plan, setup: Setup) -> tuple[str | None, str | None]:
    """The leads' labels. Where those would find other channels, as twins do, whatever found these."""
    labels = {lead.side: lead.name for lead in setup.montage.pair}
    with suppress(InputError):
        found = choose_montage(setup.info, labels.get("L"), labels.get("R"), setup.montage.name)
        if (found.leads, found.columns) == (setup.montage.leads, setup.montage.columns):
            return labels.get("L"), labels.get("R")
    if plan.left is None and plan.right is None:
        return setup.info.recorded.get("left"), setup.info.recorded.get("right")
    return plan.left, plan.right
