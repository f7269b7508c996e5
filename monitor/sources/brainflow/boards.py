"""BrainFlow's boards by name: what each sends, and the options by which it is reached."""

import difflib
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from monitor.system.errors import InputError

SYNTHETIC, PLAYBACK, STREAMING = "synthetic", "playback_file", "streaming"
MAX_PLAYBACK_LINE = 8191  # BrainFlow reads no longer one
MAX_HEADING_LINES = 100
MAX_MARKERS = 100_000

_ALIASES = {"playback": PLAYBACK}
_IP_PROTOCOLS = {"udp": 1, "tcp": 2}
_NEXT_OPTION = re.compile(r"[,?&](?=\w+=)")


@dataclass(frozen=True)
class BoardLayout:
    """The rows of a board's samples."""

    name: str
    rate_hz: float
    rows: int
    eeg_rows: tuple[int, ...]
    labels: tuple[str, ...]
    counter_row: int
    marker_row: int


@dataclass(frozen=True)
class BoardRequest:
    name: str
    board_id: int
    parameters: Mapping[str, str | int]  # fields of `BrainFlowInputParams`
    layout: BoardLayout  # of the master board, where this one only passes on another's samples
    total_samples: int | None = None  # of a file that is played
    markers: Mapping[int, float] = field(
        default_factory=dict
    )  # of that file by sample, which BrainFlow wipes


def load_library() -> Any:
    """BrainFlow's `board_shim`, with its log switched off."""
    try:
        from brainflow import board_shim

        board_shim.BoardShim.disable_board_logger()
    except ImportError as error:
        raise InputError(
            'BrainFlow is not installed. Install it with: pip install "glassbox-eeg[brainflow]"'
        ) from error
    except OSError as error:
        raise InputError(
            f"BrainFlow's library cannot be loaded: {error}. On Linux its package is for x86-64 only. "
            "Elsewhere, build it from its source."
        ) from error
    return board_shim


def list_boards() -> list[BoardLayout]:
    """Those with EEG, by name."""
    library = load_library()
    layouts = (_layout_of(library, name, board_id) for name, board_id in sorted(_ids(library).items()))
    return [layout for layout in layouts if layout]


def parse_request(text: str) -> BoardRequest:
    """From `BOARD,OPTION=VALUE,...`."""
    library = load_library()
    given_name, *given = _NEXT_OPTION.split(text)
    name, board_id = _find(library, given_name)
    parameters = dict(_parameter(library, *each.split("=", 1)) for each in given)
    master, master_id = name, board_id
    if name in (PLAYBACK, STREAMING):
        if "master_board" not in parameters:
            example = "file=case.csv" if name == PLAYBACK else "ip_address=ADDRESS,ip_port=PORT"
            raise InputError(
                f"brainflow:{name} must be told which board the samples are from, as in "
                f"brainflow:{name},{example},master_board=cyton."
            )
        master, master_id = _find(library, str(parameters["master_board"]))
    elif "master_board" in parameters:
        raise InputError(f"master_board is for brainflow:{PLAYBACK} and {STREAMING}. Leave it out.")
    if (layout := _layout_of(library, master, master_id)) is None:
        raise InputError(f"BrainFlow's {master} has no EEG. `glassbox sources` lists the boards that have.")
    if name == PLAYBACK:
        return BoardRequest(
            name, board_id, parameters, layout, *_survey(str(parameters.get("file", "")), layout)
        )
    return BoardRequest(name, board_id, parameters, layout)


def _ids(library: Any) -> dict[str, int]:
    return {each.name.lower().replace("_board", ""): each.value for each in library.BoardIds}


def _find(library: Any, text: str) -> tuple[str, int]:
    """By its name in any case, or by its number."""
    ids = _ids(library)
    name = text.strip().lower()
    if not re.fullmatch(r"-\d+", name):
        name = name.replace("-", "_").replace("_board", "")
    name = (_ALIASES | {str(board_id): name for name, board_id in ids.items()}).get(name, name)
    if name not in ids:
        close = difflib.get_close_matches(name[:40], ids)
        raise InputError(
            f'BrainFlow has no board "{text[:80]}". '
            + (f"The nearest names are: {', '.join(close)}. " if close else "")
            + "Give one that `glassbox sources` lists, and then any options, as in "
            "brainflow:cyton,serial_port=COM3."
        )
    return name, ids[name]


def _parameter(library: Any, name: str, text: str) -> tuple[str, str | int]:
    defaults = vars(library.BrainFlowInputParams())
    if name not in defaults:
        raise InputError(f'BrainFlow has no option "{name}". Its options are: {", ".join(defaults)}.')
    if name == "master_board":
        return name, _find(library, text)[1]
    if isinstance(defaults[name], str):
        return name, text
    if name == "ip_protocol" and text.lower() in _IP_PROTOCOLS:
        return name, _IP_PROTOCOLS[text.lower()]
    if not (re.fullmatch("[0-9]{1,5}", text) and int(text) < 2**16):
        wanted = "udp or tcp" if name == "ip_protocol" else "a whole number from 0 to 65535"
        raise InputError(f'BrainFlow\'s {name} cannot be "{text}". Give {wanted}.')
    return name, int(text)


def _layout_of(library: Any, name: str, board_id: int) -> BoardLayout | None:
    """None for a board with no EEG."""
    with suppress(library.BrainFlowError, KeyError):
        said = library.BoardShim.get_board_descr(board_id)
        rows, labels = tuple(said["eeg_channels"]), tuple(said.get("eeg_names", "").split(","))
        if len(labels) != len(rows) or not all(labels):
            labels = tuple(f"Ch{number}" for number in range(1, len(rows) + 1))
        counter, marker = said["package_num_channel"], said["marker_channel"]
        if rows:
            return BoardLayout(name, said["sampling_rate"], said["num_rows"], rows, labels, counter, marker)
    return None


def _survey(file: str, layout: BoardLayout) -> tuple[int, dict[int, float]]:
    """How many rows BrainFlow will play, for at the end it only falls silent, and their markers."""
    if not Path(file).is_file():
        raise InputError(f'There is no file "{file}". Give brainflow:{PLAYBACK} its recording as file=PATH.')
    count = width = 0
    markers: dict[int, float] = {}
    try:
        with Path(file).open("rb") as stream:
            for number, line in enumerate(iter(lambda: stream.readline(MAX_PLAYBACK_LINE), b"")):
                cells = line.removesuffix(b"\n").split(b"\t" if b"\t" in line else b",")
                width = len(cells) - (not cells[-1])
                if width == layout.rows:
                    with suppress(ValueError):
                        if (marker := float(cells[layout.marker_row])) and len(markers) < MAX_MARKERS:
                            markers[count] = marker
                    count += 1
                elif number >= MAX_HEADING_LINES and not count:
                    break
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from error
    if not count:
        raise InputError(
            f"{file} has {width} columns, and a recording of BrainFlow's {layout.name} has {layout.rows}. "
            "Give as master_board the board that it was made with."
        )
    return count, markers
