"""Whether a recording of many channels gives the same waves through a virtual board of version 2."""

from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from monitor.bench.designs import design_board
from monitor.bench.faults import Faults
from monitor.bench.rig import Rig
from monitor.bench.signals import Playback
from monitor.bench.virtual_board import VirtualBoard
from monitor.model.settings import Settings, SourceOptions
from monitor.model.stream import Idle, Source, SourceItem
from monitor.montage.choose import choose_leads, choose_montage
from monitor.pipeline.updates import Setup
from monitor.sources.files import open_recording
from monitor.sources.serial import open_port
from scripts.validation.runs import markdown, run_items

RECORDING = "spikes/ifcn6_sampleInput.edf"  # whose header gives a wrong unit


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
    items: Iterator[SourceItem] = source.read(montage.columns)
    items = takewhile(lambda item: not (isinstance(item, Idle) and rig.board.signal.ended), items)
    run = run_items(Setup(source.info, montage, Settings(), "all"), items)
    waves = np.concatenate([update.waves for update in run.updates])
    known = [name for name in waves.dtype.names or () if name != "impedance_kohm"]  # which may be NaN
    return [lead.name for lead in montage.leads], waves[known]


def measure(data: Path) -> str:
    with open_recording(data / RECORDING, SourceOptions(unit="uV")) as recording:
        row = [f"`{RECORDING}`", *(f"{count:,}" for count in compare(recording))]
    return markdown(["Recording", "Channels", "Leads", "Waves of the file", "Of the board", "Equal"], [row])
