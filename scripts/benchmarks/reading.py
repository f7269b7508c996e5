"""`glassbox info` of long files that must be parsed from their start, and of a gzip bomb.

The rate is judged on up to half a million time stamps, so the shorter file must have that many.
"""

import gzip
import struct
import subprocess
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from scripts.benchmarks._command import Cost, cost_of
from scripts.benchmarks.figure import Figure
from tests.sources.files.files import eeg_uv, vital_bytes, xdf_bytes

TARGET_GROWTH_PCT = 20
TARGET_REFUSAL_S = 5

_START_S = 1.7e9
_TRACKS = [(f"EEG{number}_WAV", 1, "i2", "uV", 128, 0.1) for number in (1, 2)] + [("BIS", 2, "f4", "", 0, 1)]


def measure() -> list[Figure]:
    figures = []
    for what, name, pieces, seconds in (
        ("a 1 GB XDF file, 32 channels at 1 kHz", "a.xdf", _xdf, 3780),
        ("a `.vital` file of 24 h, 2 channels at 128 Hz", "a.vital", _vital, 86_400),
    ):
        quarter, whole = (_info(name, pieces, each) for each in (seconds // 4, seconds))
        growth_pct = 100 * (whole.peak_mb / quarter.peak_mb - 1)
        figures.append(
            Figure(
                f"Peak memory of `info` on {what}, over that for a quarter of it",
                f"within {TARGET_GROWTH_PCT} %",
                f"{growth_pct:+.0f} % ({whole.peak_mb:.0f} MB, {whole.seconds:.1f} s)",
                growth_pct <= TARGET_GROWTH_PCT,
            )
        )
    started, refused_s = time.perf_counter(), float("inf")
    try:
        _info("a.vital", _bomb, 4000)
    except subprocess.CalledProcessError as error:
        refused_s = time.perf_counter() - started if error.returncode == 2 else refused_s
    what = "Refusing a `.vital` file that unpacks to 4 GB"
    return [
        *figures,
        Figure(what, f"under {TARGET_REFUSAL_S} s", f"{refused_s:.1f} s", refused_s < TARGET_REFUSAL_S),
    ]


def _info(name: str, pieces: Callable[[int], Iterator[bytes]], size: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, name)).open("wb") as file:
            file.writelines(pieces(size))
        return cost_of("info", path)


def _xdf(seconds: int) -> Iterator[bytes]:
    rows = np.zeros(1000, [("flag", "u1"), ("time", "<f8"), ("values", "<f8", 32)])
    rows["flag"], rows["values"] = 8, eeg_uv(1000, 32)
    yield xdf_bytes({"name": "A", "type": "EEG", "rate": 1000, "times": [-0.001], "values": [[0.0] * 32]})
    for second in range(seconds):
        rows["time"] = second + np.arange(1000) / 1000
        yield struct.pack("<BIHIBI", 4, rows.nbytes + 11, 3, 1, 4, 1000) + rows.tobytes()


def _vital(seconds: int) -> Iterator[bytes]:
    values = [*(eeg_uv(128 * 100).T * 10).reshape(2, 100, 128), [40] * 100]
    records = [(track, _START_S + at, values[track][at % 100]) for at in range(seconds) for track in range(3)]
    yield gzip.compress(vital_bytes(_TRACKS, records, bytes), 1)


def _bomb(megabytes: int) -> Iterator[bytes]:
    packer = zlib.compressobj(wbits=31)
    head = vital_bytes(_TRACKS, [], bytes) + struct.pack("<BIHdHI", 1, 2**32 - 1, 10, _START_S, 0, 2**31 - 9)
    yield packer.compress(head) + packer.flush(zlib.Z_FULL_FLUSH)
    yield (packer.compress(bytes(1_000_000)) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes
