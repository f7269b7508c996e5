"""Fuzzes the file parsers:  python -m scripts.fuzz.files text -max_total_time=300

The first argument is one of `TARGETS`, and the rest go to libFuzzer. `lists` are marks files and manifests.
Any end but a result or an `InputError` is a finding, as is a warning or a wrong length.
"""

import gzip
import random
import re
import struct
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path

import atheris  # type: ignore[import-untyped]
import numpy as np

with atheris.instrument_imports(include=["monitor"]):
    import monitor.sources.files.bids
    import monitor.sources.files.bis
    import monitor.sources.files.cyton_card
    import monitor.sources.files.physionet
    import monitor.sources.files.sedline
    import monitor.sources.files.text.reader
    import monitor.sources.files.vital.reader
    import monitor.sources.files.xdf.reader  # noqa: F401 - only what is imported here is traced
    from monitor.model.settings import SourceOptions
    from monitor.sources.files.manifest import read_manifest
    from monitor.sources.files.text.marks_file import read_marks_file
    from monitor.sources.files.text.series_file import read_series_files
    from monitor.system.errors import InputError
    from tests.sources.files.files import (
        count_samples,
        cyton_card_bytes,
        edf_bytes,
        eeg_uv,
        onsets,
        signal,
        table,
        vital_bytes,
        xdf_bytes,
    )

OWN_RECORDING = Path("tests/recorder/recording_v1.bdf")


# Values at the edges, which a change of single bytes would seldom spell.
WORDS = (
    *(
        "0",
        "-1",
        "1e308",
        "-1e308",
        "1e-320",
        "1e19",
        "99999999",
        ".0000001",
        "nan",
        "inf",
        "",
        "#N/A",
        "1,234",
    ),
    *(
        "0001-01-01 00:00:00+99:99",
        "9999-12-31 23:59:60",
        "99:99",
        "time",
        "ms",
        "C3",
        "marker",
        "mV",
        "index",
    ),
)


def text_seeds() -> list[bytes]:
    rows = np.arange(24)
    eeg, times = eeg_uv(len(rows)).T, np.delete(np.arange(26), [9, 10]) / 250
    unix = (1715933568 + np.random.default_rng(0).normal(times, 0.002)).round(3)
    dates = [f"17/05/2024 11:59:{59.9 + each:06.3f} PM" for each in times]
    texts = (
        table("# Sample rate: 250 Hz\nindex,time_s,C3 (uV),C4,marker", rows, times, *eeg, rows // 20),
        table("Zeit;Left;Right\nms;mV;mV", times * 1000, *eeg / 1000, delimiter=";").replace(".", ","),
        table("", rows % 20, *eeg, *eeg, unix, unix, rows // 20, delimiter="\t"),
        table('"Time","EEG 1","Event"', dates, eeg[0], ["", '"a, b"'] * 12),
        table(
            "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz",
            rows,
            *eeg,
            *eeg,
            [each[11:23] for each in dates],
        ),
        table("[C3-A1]", eeg[0]).replace(".", ","),
        table("t C3", times, eeg[0], delimiter=" "),
    )
    return [text.encode() for text in texts]


def edf_seeds() -> list[bytes]:
    eeg = eeg_uv(100).T
    pair = [signal("EEG C3-REF", eeg[0], 25), signal("C4", eeg[1], 25, "mV", 1e-3)]
    lists = [*onsets(0, 0.25, 3), b"+3.25\x14\x14\0+3.3\x150.1\x14mark\x14\0"]
    return [
        edf_bytes(pair, lists, record_s=0.25, variant="EDF+D", recording="Startdate 17-MAY-2024"),
        edf_bytes([pair[0], signal("Status", eeg[0] > 20, 25)], bdf=True, record_s=0.25),
        OWN_RECORDING.read_bytes(),
    ]


def list_seeds() -> list[bytes]:
    return [
        b"# Marker ID,\tTime (in s)\r\n1,\t2.0765\r\nlook left,\t4.0867\r\n",
        b"0.500000\t0.700000\tblink\n1.500000\t1.500000\t\n",
        b'file,left,right,unit,rate,scale,baseline,notes\na.edf,F3-P3,2,mV,173.61,,120,"a\nb"\n',
    ]


def series_seeds() -> list[bytes]:
    return [
        b"clock,MAP (mmHg),BIS\n08:15:00,82,45\n08:15:05,,44\n",
        b"time_s,name,value,unit\n300,MAP,82,mmHg\n300,BIS,45,\n305,MAP,80,mmHg\n",
        b"Pump 3\nDatum;Zeit;Rate\n;;ml/h\n17.05.2024;08:15;1,5\n17.05.2024;08:20;1.200,5\nTotal;;3\n",
        b"time\tHR\n1715933700\t61 bpm\n1715933760.5\tNaN\n",
        b"elapsed (mm:ss),Date,SpO2\n0:00,2024-05-17T08:15:00+02:00,97%\n1:30,2024-05-17T08:16:30Z,98%\n",
    ]


def vital_seeds() -> list[bytes]:
    tracks = [("EEG1_WAV", 1, "i2", "uV", 128, 0.1), ("BIS", 2, "f4", "", 0, 1), ("EVENT", 5, "f4", "", 0, 1)]
    records = [(0, 1.7e9 + n / 8, eeg_uv(16)[:, 0] * 10) for n in (0, 1, 2, 5)]
    plain = vital_bytes(tracks, [*records, (1, 1.7e9, 40), (2, 1.7e9, "cut")], bytes)
    return [plain, gzip.compress(plain)]


def xdf_seeds() -> list[bytes]:
    eeg = {"name": "A", "type": "EEG", "rate": 100, "times": np.arange(20) / 100, "values": eeg_uv(20)}
    marks = {"name": "M", "type": "Markers", "rate": 0, "times": [0.1], "values": [["a"]]}
    slow = {"name": "P", "type": "Pump", "rate": 1, "times": [0.1], "values": [[3]]}
    return [xdf_bytes(eeg | {"channels": [("C3", "uV"), ("C4", "-6")]}, marks, slow)]


def card_seeds() -> list[bytes]:
    rows = cyton_card_bytes((eeg_uv(6, 8) * 40).astype(int).tolist())
    return [rows + b"%STOP AT\n00002000\n%START AT\n000023E8\n" + rows + b"%Total time mS:\n00005F53\n"]


# The files of these recordings are fuzzed as one text, with this between them.
NEXT_FILE = b"\n====\n"
COUNTS = (eeg_uv(64) * 10).astype("<i2").tobytes()
SEDLINE = [signal("EEG L1(Fp1)", eeg_uv(89)[:, 0], 89)]
FILE_SETS = {
    "bis": {
        "a.r2a": COUNTS,
        "a.spa": b"S_HDR3|Ch 1|\nTime|DB13U01|SR12|\n"
        b"05/06/2024 08:12:48|41.5|-327.7|\n05/06/2024 08:12:49|4|0|",
        "a.t_a": b"05/06/2024 08:12:48",
        "a.h_a": struct.pack("<178xh6xi512xf60xf", 2, 128, 0.05, 0),
    },
    "wfdb": {
        "a.hea": b"a 2 128 40 8:12:48 17/05/2024\n"
        b"a.dat 16x2 10(0)/uV 16 0 0 0 0 C3\na.dat 16 1/mV 16 0 0 0 0 C4\n",
        "a.dat": COUNTS,
        "a.atr": b"\x05\x58\x02\xfcab\x00\xec\x00\x00\x09\x00\x01\x04\x00\x00",
    },
    "sedline": {"a.edf": edf_bytes(SEDLINE), "b.edf": edf_bytes(SEDLINE, time="08.12.52", record_s=0.5)},
    "bids": {
        "sub-1_eeg.edf": edf_bytes([signal("C3", eeg_uv(50)[:, 0], 50)]),
        "sub-1_events.tsv": b"onset\tduration\ttrial_type\n0.5\t0.1\tBAD_a\n0.7\tn/a\tb\n",
        "sub-1_channels.tsv": b"name\ttype\tstatus\nC3\tEEG\tgood\n",
        "sub-1_eeg.json": b'{"PowerLineFrequency": 50, "SamplingFrequency": 50}',
    },
}


def read_file_set(kind: str, path: Path) -> None:
    (folder := path.with_name("case")).mkdir(exist_ok=True)
    parts = [*path.read_bytes().split(NEXT_FILE), *[b""] * len(FILE_SETS[kind])]
    for name, content in zip(FILE_SETS[kind], parts, strict=False):
        (folder / name).write_bytes(content)
    read_recording(folder if kind == "sedline" else folder / next(iter(FILE_SETS[kind])))


def set_seeds(kind: str) -> list[bytes]:
    return [NEXT_FILE.join(FILE_SETS[kind].values())]


def read_recording(path: Path) -> None:
    options = (SourceOptions(), SourceOptions(rate_hz=250), SourceOptions(scale_uv=0.5))
    with suppress(InputError):
        count_samples(
            path, options[sum(each.stat().st_size for each in path.parent.iterdir()) % len(options)]
        )


def read_lists(path: Path) -> None:
    with suppress(InputError):
        read_marks_file(path, [])
    with suppress(InputError):
        read_manifest(path)


def read_series(path: Path) -> None:
    for start, duration_s in ((datetime(2024, 5, 17, 8), 3600), (None, None)):
        with suppress(InputError):
            for each in read_series_files([path], start, duration_s)[0]:
                assert np.isfinite(each.time_s).all()


TARGETS: dict[str, tuple[str, Callable[[], list[bytes]], Callable[[Path], None]]] = {
    "vital": ("case.vital", vital_seeds, read_recording),
    "xdf": ("case.xdf", xdf_seeds, read_recording),
    "card": ("OBCI_01.TXT", card_seeds, read_recording),
    **{kind: ("files", partial(set_seeds, kind), partial(read_file_set, kind)) for kind in FILE_SETS},
    "text": ("case.csv", text_seeds, read_recording),
    "edf": ("case.edf", edf_seeds, read_recording),
    "series": ("series.csv", series_seeds, read_series),
    "lists": ("list.txt", list_seeds, read_lists),
}


def mutate(data: bytes, most_bytes: int, seed: int) -> bytes:
    """Half of the time, put an edge value into a cell, a whole column, or a binary file's field."""
    chance = random.Random(seed)
    if chance.random() < 0.5:
        return atheris.Mutate(data, most_bytes)
    if data.startswith((b"VITA", b"XDF:")):
        number = struct.pack(
            chance.choice(("<d", "<f")), chance.choice((0, -1, 1e-9, 1e9, 3e38, np.inf, np.nan))
        )
        at = chance.randrange(len(data))
        return (data[:at] + number + data[at + len(number) :])[:most_bytes]
    word = chance.choice(WORDS).encode()
    if data.startswith((b"0       ", b"\xffBIOSEMI")):
        at = chance.choice([244, 236, *range(168, 1024, 8)])
        return (data[:at] + word.ljust(8)[:8] + data[at + 8 :])[:most_bytes]
    parts = re.split(rb"([,;|\t\n ])", data)
    step = chance.choice([len(parts), len(parts), 2 * chance.randint(1, 8)])
    for at in range(2 * chance.randrange(len(parts) // 2 + 1), len(parts), step):
        parts[at] = word
    return b"".join(parts)[:most_bytes]


def run_one(path: Path, read: Callable[[Path], None], data: bytes) -> None:
    path.write_bytes(data)
    with warnings.catch_warnings(action="error"):
        read(path)


def main() -> None:
    name, seeds, read = TARGETS[sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch, "corpus")
        corpus.mkdir()
        for number, seed in enumerate(seeds()):
            (corpus / str(number)).write_bytes(seed)
        arguments = [sys.argv[0], "-timeout=60", *sys.argv[2:], str(corpus)]
        atheris.Setup(arguments, partial(run_one, Path(scratch, name), read), custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
