"""Files that Glassbox does not read, each with what it is and the way out."""

from pathlib import Path

from monitor.system.errors import InputError

CHOOSE = "Choose a file of a format in docs/formats.md, such as EDF, BDF, XDF, .vital, WAV or text."
_UNPACK = "Unpack it first."
_EXPORT = "Export it as EDF with the program that wrote it."
_AS_CSV = "Save it as CSV."

_SIGNATURES = {
    b"PK\x03\x04": ("a ZIP archive or a spreadsheet", "Unpack it, or save the sheet as CSV."),
    b"\xd0\xcf\x11\xe0": ("an Office document", "Save the sheet as CSV."),
    **dict.fromkeys(
        (b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf", b"BZh9", b"Rar!\x1a", b"\x28\xb5\x2f\xfd"),
        ("compressed", _UNPACK),
    ),
    b"%PDF-": ("a PDF document, not a recording", CHOOSE),
    **dict.fromkeys((b"\x89PNG", b"\xff\xd8\xff"), ("a picture, not a recording", CHOOSE)),
    b"\x93NUMPY": ("a NumPy array", "Save it as text, or give it to monitor.find_waves in Python."),
    b"MATLAB ": ("a MATLAB file", "Export it as EDF or CSV, or as an EEGLAB .set file."),
    b"PAR1": ("a Parquet table", _AS_CSV),
    b"ARROW1": ("an Arrow table", _AS_CSV),
    b"\x89HDF\r\n": ("an HDF5 file, such as NWB", "Export it as EDF or CSV."),
    b"SQLite format 3": ("an SQLite database", "If it is an archive of cases, give it to: glassbox archive"),
    **dict.fromkeys(
        (b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04", b"\xff\xfb"), ("compressed sound", "Save it as WAV.")
    ),
    **dict.fromkeys((b"BCI2000V=", b"HeaderLen="), ("a BCI2000 recording", _EXPORT)),
    b"TDSm": ("a LabVIEW TDMS file", _AS_CSV),
    **dict.fromkeys((b"\x80\x04\x95", b"\x80\x05\x95"), ("a Python pickle", _AS_CSV)),
    **dict.fromkeys(
        (b"<!DOCTYPE html", b"<!doctype html"), ("a web page, not a recording", "Download it again.")
    ),
    b"* MICROMED": ("a Micromed recording", _EXPORT),
    b"POLY SAMPLE FILE": ("a TMSi Poly5 recording", _EXPORT),
    b"NEURALEV": ("a Blackrock file of events", "Choose the .ns file beside it."),
    b"######## Neuralynx": ("a Neuralynx recording", _EXPORT),
    b"version https://git-lfs": ("only a Git LFS pointer", "Fetch the recording with: git lfs pull"),
    b"/annex/objects/": ("only a git-annex pointer", "Fetch the recording with: datalad get"),
}
_RECORDINGS = {
    ".abf": "an Axon",
    ".acq": "a Biopac",
    ".adicht": "a LabChart",
    ".dcm": "a DICOM",
    ".e": "a Nicolet",
    ".erd": "a Natus",
    ".ent": "a Natus",
    ".mwf": "an MFER",
    ".sig": "a Stellate",
    ".wdq": "a WinDaq",
    ".muse": "a Muse",
    ".ov": "an OpenViBE",
    ".rhd": "an Intan",
    ".smr": "a Spike2",
    ".smrx": "a Spike2",
    ".trc": "a Micromed",
}
# Useless without a file of the same name, which would have been opened in their place.
_COMPANIONS = {
    **dict.fromkeys(
        (".spa", ".h_a", ".t_a", ".f_a", ".m_a"), ("a BIS export", "its raw EEG, the .r2a or .r4a file")
    ),
    ".vmrk": ("a BrainVision recording", "the .vhdr and .eeg files"),
    ".fdt": ("an EEGLAB recording", "the .set file"),
}


def refuse_foreign(path: Path, head: bytes, is_text: bool) -> None:
    """What is neither known nor text is refused too."""
    suffix = path.suffix.lower()
    for signature, (what, way_out) in _SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"{path.name} is {what}. {way_out}")
    if suffix in _COMPANIONS:
        whole, missing = _COMPANIONS[suffix]
        raise InputError(f"{path.name} is a part of {whole}, and needs {missing}, in the same folder.")
    if suffix in (".edf", ".bdf", ".xdf", ".wav"):
        raise InputError(
            f"{path.name} does not start as {suffix[1:].upper()} files do. It is damaged, "
            "or of another format. Copy it again, or give it its true ending."
        )
    if suffix in (".json", ".jsonl", ".xml") and head.lstrip().startswith((b"{", b"[", b"<")):
        raise InputError(f"{path.name} is {suffix[1:].upper()}, not a table. {_AS_CSV}")
    if is_text:
        return
    if suffix in _RECORDINGS:
        raise InputError(
            f"{path.name} is {_RECORDINGS[suffix]} recording, which Glassbox does not read. {_EXPORT}"
        )
    header = " Bare samples need their header beside them: a .hea, .lay or .vhdr file." * (suffix == ".dat")
    raise InputError(f"{path.name} is not a recording that Glassbox knows.{header} {CHOOSE}")
