"""Whether a recording of many channels gives the same waves through a virtual board of version 2."""

from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.bench.designs import design_board
from monitor.bench.faults import Faults
from monitor.bench.rig import Rig
from monitor.bench.signals import Playback
from monitor.bench.virtual_board import VirtualBoard
from monitor.model.settings import Settings, SourceOptions
from monitor.model.stream import Idle, Samples, Source, SourceItem
from monitor.montage.choose import choose_leads, choose_montage
from monitor.pipeline.updates import Setup
from monitor.sources.files import open_recording
from monitor.sources.serial import open_port
from scripts.validation.runs import markdown, run_items

RECORDINGS = {
    "spikes/ifcn6_sampleInput.edf": SourceOptions(unit="uV"),  # its header gives a wrong unit
    "resting/Subject00_1.edf": SourceOptions(),
    "resting/Subject03_1.edf": SourceOptions(),
}
EXCERPT_S = 60


class _Excerpt(Source):
    def __init__(self, recording: Source) -> None:
        self.info, self._recording = recording.info, recording

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        left = round(EXCERPT_S * self.info.channels[columns[0]].rate_hz)
        for item in self._recording.read(columns):
            if isinstance(item, Samples):
                yield Samples(item.values[:left])
                if (left := left - len(item.values)) <= 0:
                    return


def compare(recording: Source) -> tuple[int, int, int, int, int]:
    """The channels, the leads, the waves of the file and of the board, and those that are equal."""
    signal, faults = Playback(recording, choose_leads(recording.info, None)), Faults()
    design = design_board(signal, SourceOptions(), faults, bits=24)
    rig = Rig(VirtualBoard(signal, design, faults), shortest_sleep_s=0.14)
    with open_port("rig", SourceOptions(), host=rig.host) as board:
        leads, of_board = _waves(board, rig)
    leads_of_file, of_file = _waves(recording, rig)
    if leads != leads_of_file:
        raise AssertionError(f"The board has the leads {leads}, and the file {leads_of_file}.")
    equal = set(of_file.tolist()) & set(of_board.tolist())
    return design.channels, len(leads), len(of_file), len(of_board), len(equal)


def _waves(source: Source, rig: Rig) -> tuple[list[str], NDArray[np.void]]:
    montage = choose_montage(source.info, montage_name="auto")
    read = source.read(montage.columns)
    came = takewhile(lambda item: not (isinstance(item, Idle) and rig.board.signal.ended), read)
    items: list[SourceItem] = []
    for are_samples, alike in groupby(came, lambda item: isinstance(item, Samples)):
        stretch = list(alike)
        values = [item.values for item in stretch if isinstance(item, Samples)]
        items += [Samples(np.concatenate(values))] if are_samples else stretch  # which is much quicker
    run = run_items(Setup(source.info, montage, Settings(), "all"), items)
    waves = np.concatenate([update.waves for update in run.updates])
    known = [name for name in waves.dtype.names or () if name != "impedance_kohm"]  # which may be NaN
    return [lead.name for lead in montage.leads], waves[known]


def measure(data: Path) -> str:
    rows = []
    for name, options in RECORDINGS.items():
        with open_recording(data / name, options) as recording:
            rows.append([f"`{name}`", *(f"{count:,}" for count in compare(_Excerpt(recording)))])
    header = [
        f"Recording, first {EXCERPT_S} s",
        "Channels",
        "Leads",
        "Waves of the file",
        "Of the board",
        "Equal",
    ]
    return markdown(header, rows)
