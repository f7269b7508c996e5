"""Which reader a file needs. Its content decides, and its name only where the content has no signature."""

from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from monitor.errors import InputError
from monitor.formats.readers.recording import Recording
from monitor.settings import SourceOptions

EDF_SUFFIXES = (".edf", ".bdf", ".rec")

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
    try:
        return _open(Path(path), options or SourceOptions())
    except FileNotFoundError as error:
        raise InputError(
            f"There is no file {error.filename or path}. Check the path. "
            "A source that is no file starts with sim:, "
            "lsl: or serial:."
        ) from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def _open(path: Path, options: SourceOptions) -> Recording:
    if path.is_dir():
        raise InputError(
            f"{path} is a folder. Choose one recording in it, or give the folder to: glassbox analyze"
        )
    if path.exists() and not path.is_file():
        raise InputError(
            f"{path} is a device or a pipe. Save the data to a file, or open a board as serial:{path}"
        )
    with ExitStack() as stack:
        recording = _open_file(path, stack.enter_context(path.open("rb")), options)
        stack.pop_all()  # the file is now the recording's to close
        return recording


def _open_file(path: Path, file: BinaryIO, options: SourceOptions) -> Recording:
    head = file.read(256)
    file.seek(0)
    if not head:
        raise InputError(f"{path.name} is empty. Copy or export the recording again.")
    if _is_edf(head, path.suffix.lower()):
        from monitor.formats.readers.edf.recording import EdfRecording

        return EdfRecording(path, file, options)
    for signature, (what, way_out) in _FOREIGN_SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"{path.name} is {what}. {way_out}")
    raise InputError(f"{path.name} is not a recording that Glassbox knows. {_CHOOSE}")


def _is_edf(head: bytes, suffix: str) -> bool:
    if head.startswith(b"\xffBIOSEMI"):
        return True
    # A table with wide columns can start as EDF does, but it soon has a line's end.
    return head[:8].replace(b"\0", b" ").strip() == b"0" and (
        suffix in EDF_SUFFIXES or not set(head) & set(b"\r\n")
    )
