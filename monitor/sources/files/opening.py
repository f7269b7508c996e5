"""Which reader a file needs. Its content decides, and its name only where the content has no signature."""

import re
import zlib
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from monitor.model.settings import SourceOptions, require_between
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.sources.files.foreign import refuse_foreign
from monitor.sources.files.mark_book import MarkBook
from monitor.sources.files.recording import Recording
from monitor.sources.files.tapes import TapeFile
from monitor.sources.files.text.lines import find_encoding
from monitor.system.errors import InputError

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
BIS_SUFFIXES = (".r2a", ".r4a")
OTHER_SUFFIXES = (".xdf", ".wav", ".vital", ".hea")
MNE_FOLDER_SUFFIXES = (".mff", ".ds", ".mefd")
MNE_SUFFIXES = (
    *(".vhdr", ".ahdr", ".set", ".fif", ".fif.gz", ".gdf", ".cnt", ".eeg", ".egi", ".raw", ".nxe", ".nedf"),
    *(".lay", ".cdt", ".dap", ".data", ".sqd", ".con", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6"),
)
_HEADER_SUFFIXES = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".ahdr", ".lay", ".hea", ".dap"),
    ".fdt": (".set",),
    **dict.fromkeys((".mat", ".atr"), (".hea",)),
    **dict.fromkeys((".21e", ".pnt", ".log"), (".eeg",)),
    **dict.fromkeys((".spa", ".h_a", ".t_a", ".f_a", ".m_a", ".e_a", ".o_a", ".ara"), BIS_SUFFIXES),
}


def open_recording(path: Path, options: SourceOptions | None = None) -> Recording:
    """Open a file of any format that Glassbox reads, or raise an `InputError` that says why not."""
    options = options or SourceOptions()
    if options.rate_hz:
        require_between("--rate", options.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    try:
        with ExitStack() as held:
            recording = _open(Path(path), options, held)
            if Path(path).name.startswith("sub-"):
                from monitor.sources.files.bids import apply_sidecars

                apply_sidecars(recording, Path(path), options)
            recording.book = MarkBook.correct(recording, header_beside(Path(path)) or Path(path))
            recording.held = held.pop_all()
            return recording
    except FileNotFoundError as error:
        raise InputError(
            f"There is no file {error.filename or path}. Check the path. "
            "A source that is no file starts with sim:, "
            "lsl:, serial: or brainflow:."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def header_beside(path: Path) -> Path | None:
    """The file to open in place of one that only holds its samples or its marks."""
    suffixes = _HEADER_SUFFIXES.get(path.suffix.lower(), ())
    headers = [path.with_suffix(each) for suffix in suffixes for each in (suffix, suffix.upper())]
    return next((header for header in headers if header.is_file()), None)


def _open(path: Path, options: SourceOptions, held: ExitStack) -> Recording:
    if path.is_dir() and path.suffix.lower() not in MNE_FOLDER_SUFFIXES:
        return _open_folder(path, options, held)
    if path.is_dir():
        return _open_through_mne(path, options)
    if path.exists() and not path.is_file():
        raise InputError(
            f"{path} is a device or a pipe. Save the data to a file, or open a board as serial:{path}"
        )
    if path.exists() and (header := header_beside(path)):
        path = header
    with path.open("rb") as file:
        head = file.read(4096)
        file.seek(0)
        if path.suffix.lower() in BIS_SUFFIXES or not _is_edf(head[:256], path.suffix.lower()):
            return _open_other(path, file, head, options, held)
    from monitor.sources.files import sedline
    from monitor.sources.files.edf.reader import EdfRecording

    recording = EdfRecording(path, options, held)
    names = [channel.label for channel in recording.info.channels]
    if sedline.is_sedline(path.name, names) and not recording.info.recorded:
        sedline.note_on_single_file(recording, path)
    return recording


def _open_folder(folder: Path, options: SourceOptions, held: ExitStack) -> Recording:
    from monitor.sources.files.folders import files_of_one_case
    from monitor.sources.files.sedline import SedlineRecording

    next(folder.iterdir(), None)  # one that cannot be listed is refused for that
    if not (paths := files_of_one_case(folder)):
        raise InputError(
            f"{folder} is a folder. Choose one recording in it, or give the folder to: glassbox analyze"
        )
    if paths[1:]:
        return SedlineRecording(folder.resolve().name, paths, options, held)
    return _open(paths[0], options, held)


def _open_other(
    path: Path, file: BinaryIO, head: bytes, options: SourceOptions, held: ExitStack
) -> Recording:
    if not head:
        raise InputError(f"{path.name} is empty. Copy or export the recording again.")
    if path.suffix.lower() in BIS_SUFFIXES:
        from monitor.sources.files.bis import BisRecording

        if len(head) > 64 and re.fullmatch(rb"[ -~\t\r]*\n[ -~\s]*", head):
            raise InputError(
                f"{path.name} holds text, not a BIS monitor's raw EEG. "
                "Copy it again, or give it its true ending."
            )
        return BisRecording(path, options, held)
    if path.suffix.lower() == ".hea":
        from monitor.sources.files.physionet import WfdbRecording

        return WfdbRecording(path, options)
    if _is_vital(head, path.suffix.lower()):
        from monitor.sources.files.vital.reader import VitalRecording

        return VitalRecording(path, file, options, TapeFile(held))
    if head.startswith(b"XDF:"):
        from monitor.sources.files.xdf.reader import XdfRecording

        return XdfRecording(path, file, options, TapeFile(held))
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        from monitor.sources.files.wav import WavRecording

        return WavRecording(path, options, held)
    is_text = find_encoding(head) is not None
    # Some programs give their tables these two endings.
    if path.name.lower().endswith(MNE_SUFFIXES) and not (
        is_text and path.suffix.lower() in (".eeg", ".data")
    ):
        return _open_through_mne(path, options)
    from monitor.sources.files.cyton_card import CytonCardRecording, count_channels

    if width := count_channels(head):
        return CytonCardRecording(path, file, width, options, TapeFile(held))
    refuse_foreign(path, head, is_text)
    from monitor.sources.files.text.reader import TextRecording

    return TextRecording(path, file, options, TapeFile(held))


def _open_through_mne(path: Path, options: SourceOptions) -> Recording:
    from monitor.sources.files.through_mne import MneRecording

    return MneRecording(path, options)


def _is_vital(head: bytes, suffix: str) -> bool:
    with suppress(zlib.error):
        head = zlib.decompressobj(wbits=31).decompress(head, 8)
        return head.startswith(b"VITA") or suffix == ".vital"
    return head.startswith(b"VITA") and b"\0" in head[4:8]


def _is_edf(head: bytes, suffix: str) -> bool:
    if head.startswith(b"\xffBIOSEMI"):
        return True
    # Some programs write anything for the version. The size of the header still follows from its signals.
    size, signals = head[184:192].strip(), head[252:256].strip()
    if size.isdigit() and signals.isdigit() and int(size) == 256 * (1 + int(signals)):
        return True
    # A table with wide columns can start as EDF does, but it soon has a line's end.
    return head[:8].replace(b"\0", b" ").strip() == b"0" and (
        suffix in EDF_SUFFIXES or not set(head) & set(b"\r\n")
    )
