"""Signals through the pipeline, with everything that it said gathered in memory."""

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.settings import Settings, SourceOptions
from monitor.model.stream import Channel, Gap, Item, Origin, Samples, Source, SourceInfo
from monitor.montage.choose import choose_montage
from monitor.montage.leads import Lead, Montage
from monitor.pipeline.pipeline import Pipeline
from monitor.pipeline.updates import Setup, Update
from monitor.sources.files import open_recording
from monitor.system.errors import InputError

Signal = NDArray[np.float64]  # in µV, shaped (samples, leads)


@dataclass(frozen=True)
class Run:
    setup: Setup
    updates: list[Update]

    def trend(self, name: str, lead: int = 0) -> NDArray[np.float64]:
        """Element `n` is the row of the second that ends at `n + 1`."""
        values = np.concatenate([update.trends[name] for update in self.updates])
        return values[lead :: len(self.setup.montage.leads)]

    def spectra(self, lead: int = 0) -> NDArray[np.float32]:
        return np.concatenate([update.spectra for update in self.updates])[
            lead :: len(self.setup.montage.leads)
        ]

    def events(self, *kinds: str, side: str | None = None) -> list[Event]:
        """In the order of time: all, or those of these kinds."""
        events = [event for update in self.updates for event in update.events]
        chosen = [each for each in events if (not kinds or each.kind in kinds) and side in (None, each.side)]
        return sorted(chosen, key=lambda each: (each.time_s, each.kind, each.side))


def run_items(setup: Setup, items: Iterable[Item]) -> Run:
    pipeline = Pipeline(setup)
    return Run(setup, [*map(pipeline.push, items), pipeline.finish()])


def run_source(source: Source, *first: Item, profile: str = "refined") -> Run:
    montage = choose_montage(source.info, montage_name="pair")
    return run_items(
        Setup(source.info, montage, Settings(profile=profile)), [*first, *source.read(montage.columns)]
    )


def run_signal(signal_uv: Signal, rate_hz: float, *first: Item, profile: str = "refined") -> Run:
    """The first column is the left side. `first` is pushed before the signal."""
    setup = plain_setup(rate_hz, "LR"[: signal_uv.shape[1]], Settings(profile=profile))
    return run_items(setup, [*first, *blocks(signal_uv, round(60 * rate_hz))])


def plain_setup(rate_hz: float, sides: str = "LR", settings: Settings | None = None) -> Setup:
    channels = tuple(Channel({"L": "C3", "R": "C4"}[side], rate_hz) for side in sides)
    leads = tuple(Lead(channels[index].label, side, (index,)) for index, side in enumerate(sides))
    montage = Montage(leads, tuple(range(len(sides))), channels)
    return Setup(SourceInfo("signal", Origin.FILE, channels), montage, settings or Settings())


def head_setup(rate_hz: float, labels: Sequence[str], montage_name: str = "auto") -> Setup:
    info = SourceInfo("head", Origin.FILE, tuple(Channel(label, rate_hz) for label in labels))
    return Setup(info, choose_montage(info, montage_name=montage_name), Settings())


def blocks(signal_uv: Signal, length: int) -> Iterator[Samples]:
    return (Samples(signal_uv[start : start + length]) for start in range(0, len(signal_uv), length))


def load(path: Path, left: str | None = None, right: str | None = None) -> tuple[Signal, float]:
    """A recording's monitored leads, with NaN in its gaps, and their rate."""
    with open_recording(path, SourceOptions()) as source:
        montage = choose_montage(source.info, left, right, "pair")
        pieces = [
            np.full((item.samples, len(montage.leads)), np.nan)
            if isinstance(item, Gap)
            else montage.derive(item.values)
            for item in source.read(montage.columns)
            if isinstance(item, Samples | Gap)
        ]
    return np.concatenate(pieces), montage.rate_hz


def recordings(data: Path, folder: str) -> list[Path]:
    paths = sorted((data / folder).glob("*.edf"))
    if not paths:
        raise InputError(f"{data / folder} holds no EDF file. See docs/validation.md for the layout.")
    return paths


@functools.cache
def anesthesia(data: Path, profile: str) -> list[tuple[Path, Signal, float, Run]]:
    """Each operation's file, first lead, rate and run. Several checks share them."""
    cases = []
    for path in recordings(data, "anesthesia"):
        signal_uv, rate_hz = load(path)
        with open_recording(path, SourceOptions()) as source:
            cases.append((path, signal_uv[:, :1], rate_hz, run_source(source, profile=profile)))
    return cases


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
