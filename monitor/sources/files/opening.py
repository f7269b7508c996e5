"""Which reader a file needs. Its content decides, and its name only where the content has no signature."""

from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from monitor.model.settings import SourceOptions, require_between
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.sources.files.mark_book import MarkBook
from monitor.sources.files.recording import Recording
from monitor.sources.files.text.lines import find_encoding
from monitor.system.errors import InputError

EDF_SUFFIXES = (".edf", ".bdf", ".rec")
SIGNED_SUFFIXES = (".edf", ".bdf", ".xdf", ".wav")  # their formats start with a signature
MNE_FOLDER_SUFFIXES = (".mff", ".ds", ".mefd")
MNE_SUFFIXES = (
    *(".vhdr", ".ahdr", ".set", ".fif", ".fif.gz", ".gdf", ".cnt", ".eeg", ".egi", ".raw", ".nxe", ".nedf"),
    *(".lay", ".cdt", ".dap", ".data", ".sqd", ".con", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6"),
)
_HEADER_SUFFIXES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}

_UNPACK = "Unpack it first."
_CHOOSE = "Choose an EDF, BDF, XDF, WAV or text file, or one that MNE reads."
_FOREIGN_SIGNATURES = {
    b"PK\x03\x04": ("a ZIP archive or a spreadsheet", "Unpack it, or save the sheet as CSV."),
    b"\xd0\xcf\x11\xe0": ("an Office document", "Save the sheet as CSV."),
    b"\x1f\x8b": ("compressed", _UNPACK),
    b"\xfd7zXZ": ("compressed", _UNPACK),
    b"7z\xbc\xaf": ("compressed", _UNPACK),
    b"%PDF-": ("a PDF document, not a recording", _CHOOSE),
    b"\x89PNG": ("a picture, not a recording", _CHOOSE),
    b"\xff\xd8\xff": ("a picture, not a recording", _CHOOSE),
    b"\x93NUMPY": ("a NumPy array", "Save it as text, or give it to monitor.find_waves in Python."),
    b"MATLAB ": ("a MATLAB file", "Export it as EDF or CSV, or as an EEGLAB .set file."),
    b"PAR1": ("a Parquet table", "Save it as CSV."),
    b"version https://git-lfs": ("only a Git LFS pointer", "Fetch the recording with: git lfs pull"),
}


def open_recording(path: Path, options: SourceOptions | None = None) -> Recording:
    """Open a file of any format that Glassbox reads, or raise an `InputError` that says why not."""
    options = options or SourceOptions()
    if options.rate_hz:
        require_between("--rate", options.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    try:
        with ExitStack() as on_failure:
            recording = on_failure.enter_context(_open(Path(path), options))
            if Path(path).name.startswith("sub-"):
                from monitor.sources.files.bids import apply_sidecars

                apply_sidecars(recording, Path(path), options)
            recording.book = MarkBook.correct(recording, header_beside(Path(path)) or Path(path))
            on_failure.pop_all()
            return recording
    except FileNotFoundError as error:
        raise InputError(
            f"There is no file {error.filename or path}. Check the path. "
            "A source that is no file starts with sim:, "
            "lsl: or serial:."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def header_beside(path: Path) -> Path | None:
    """The file to open in place of one that only holds its samples or its marks."""
    suffix = _HEADER_SUFFIXES.get(path.suffix.lower())
    headers = [path.with_suffix(each) for each in (suffix, suffix.upper())] if suffix else []
    return next((header for header in headers if header.is_file()), None)


def _open(path: Path, options: SourceOptions) -> Recording:
    if path.is_dir() and path.suffix.lower() not in MNE_FOLDER_SUFFIXES:
        next(path.iterdir(), None)  # one that cannot be listed is refused for that
        raise InputError(
            f"{path} is a folder. Choose one recording in it, or give the folder to: glassbox analyze"
        )
    if path.is_dir():
        return _open_through_mne(path, options)
    if path.exists() and not path.is_file():
        raise InputError(
            f"{path} is a device or a pipe. Save the data to a file, or open a board as serial:{path}"
        )
    if path.exists() and (header := header_beside(path)):
        path = header
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        head = file.read(4096)
        file.seek(0)
        if not _is_edf(head[:256], path.suffix.lower()):
            return _open_other(path, file, head, options)
        from monitor.sources.files.edf.reader import EdfRecording

        recording = EdfRecording(path, file, options)
        stack.pop_all()  # the file is now the recording's to close
        return recording


def _open_other(path: Path, file: BinaryIO, head: bytes, options: SourceOptions) -> Recording:
    if not head:
        raise InputError(f"{path.name} is empty. Copy or export the recording again.")
    if head.startswith(b"XDF:"):
        from monitor.sources.files.xdf.reader import XdfRecording

        return XdfRecording(path, file, options)
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        from monitor.sources.files.wav import WavRecording

        return WavRecording(path, options)
    is_text = find_encoding(head) is not None
    # Some programs give their tables these two endings.
    if path.name.lower().endswith(MNE_SUFFIXES) and not (
        is_text and path.suffix.lower() in (".eeg", ".data")
    ):
        return _open_through_mne(path, options)
    _refuse_foreign(path, head, is_text)
    from monitor.sources.files.text.reader import TextRecording

    return TextRecording(path, file, options)


def _open_through_mne(path: Path, options: SourceOptions) -> Recording:
    from monitor.sources.files.through_mne import MneRecording

    return MneRecording(path, options)


def _refuse_foreign(path: Path, head: bytes, is_text: bool) -> None:
    for signature, (what, way_out) in _FOREIGN_SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"{path.name} is {what}. {way_out}")
    if path.suffix.lower() in SIGNED_SUFFIXES:
        raise InputError(
            f"{path.name} does not start as {path.suffix[1:].upper()} files do. It is damaged, "
            "or of another format. Copy it again, or give it its true ending."
        )
    if not is_text:
        raise InputError(f"{path.name} is not a recording that Glassbox knows. {_CHOOSE}")


def _is_edf(head: bytes, suffix: str) -> bool:
    if head.startswith(b"\xffBIOSEMI"):
        return True
    # A table with wide columns can start as EDF does, but it soon has a line's end.
    return head[:8].replace(b"\0", b" ").strip() == b"0" and (
        suffix in EDF_SUFFIXES or not set(head) & set(b"\r\n")
    )
