"""Small recordings, written byte by byte from the formats' specifications, and a way to read one whole."""

import gzip
import struct
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from monitor.model.settings import SourceOptions
from monitor.model.stream import Gap, Mark, Samples, SeriesValues, SourceInfo
from monitor.montage.choose import choose_leads, choose_montage
from monitor.sources.files import open_recording
from monitor.sources.files.series import PIECE_VALUES
from monitor.system.errors import InputError


def eeg_uv(samples, channels=2, seed=0):
    """Alpha in noise, in whole tenths of a microvolt, which every format here holds exactly."""
    noise = np.random.default_rng(seed).normal(0, 8, (samples, channels))
    return np.round(noise + 25 * np.sin(2 * np.pi * np.arange(samples) / 25)[:, None], 1)


@dataclass
class Whole:
    info: SourceInfo
    labels: list
    values: np.ndarray  # on the timeline, with NaN in gaps
    gaps: list  # (first sample, samples)
    marks: list  # (time_s, text)
    series: dict  # rows of (time_s, value), by name and unit

    @property
    def rate_hz(self):
        return next(channel.rate_hz for channel in self.info.channels if channel.label == self.labels[0])

    @property
    def notes(self):
        return " ".join(self.info.notes)


def read(path, channels=None, need_microvolts=True, **options):
    with open_recording(path, SourceOptions(**options)) as source:
        montage = choose_leads(source.info, channels, need_microvolts=need_microvolts)
        blocks, gaps, marks, series, position = [], [], [], {}, 0
        for item in source.read(montage.columns):
            if isinstance(item, Mark):
                assert item.time_s * montage.rate_hz >= position - 1e-6, "a mark came after its samples"
                marks.append((round(item.time_s, 6), item.text))
            elif isinstance(item, SeriesValues):
                assert item.time_s[0] * montage.rate_hz >= position - 1e-6, "a value came after its samples"
                assert len(item.values) <= PIECE_VALUES
                series.setdefault((item.name, item.unit), []).extend(
                    zip(item.time_s, item.values, strict=True)
                )
            elif isinstance(item, Gap):
                gaps.append((position, item.samples))
                blocks.append(np.full((item.samples, len(montage.leads)), np.nan))
                position += item.samples
            elif isinstance(item, Samples):
                blocks.append(montage.derive(item.values))
                position += len(item.values)
        assert position == round(source.info.duration_s * montage.rate_hz)
        return Whole(
            source.info, [lead.name for lead in montage.leads], np.vstack(blocks), gaps, marks, series
        )


def count_samples(path, options=None):
    """Read a file through, and check that it is as long as it says."""
    with open_recording(path, options) as source:
        with suppress(InputError):
            choose_montage(source.info, montage_name="pair")
        montage = choose_leads(source.info, None, need_microvolts=False)
        items = source.read(montage.columns)
        count = sum(
            item.samples if isinstance(item, Gap) else len(item.values) if isinstance(item, Samples) else 0
            for item in items
        )
        assert abs(count - source.info.duration_s * montage.rate_hz) <= 1
        return count


def signal(label, values_uv, per_record=250, unit="uV", per_uv=1.0, **fields):
    """A count is a tenth of a microvolt, whatever the unit."""
    ranges = {"low": f"{-3000 * per_uv:.8g}", "high": f"{3000 * per_uv:.8g}", "dlow": -30000, "dhigh": 30000}
    counts = np.round(np.asarray(values_uv) * 10).astype("<i4")
    return {"label": label, "unit": unit, "per_record": per_record, "counts": counts} | ranges | fields


def edf_bytes(signals, lists=None, bdf=False, **fields):
    """`lists` holds the annotations of each record. `fields` replace those of the header."""
    width = 3 if bdf else 2
    records = len(signals[0]["counts"]) // signals[0]["per_record"]
    parts = [each["counts"].view(np.uint8).reshape(-1, 4)[:, :width].reshape(records, -1) for each in signals]
    if lists:
        size = max(map(len, lists)) // width + 2
        padded = b"".join(each.ljust(size * width, b"\0") for each in lists)
        parts.append(np.frombuffer(padded, np.uint8).reshape(records, -1))
        signals = [*signals, signal("BDF Annotations" if bdf else "EDF Annotations", [], size, "")]
    header = {
        "version": (b"\xffBIOSEMI" if bdf else "0", 8),
        "patient": ("X X X X", 80),
        "recording": ("", 80),
        "date": ("17.05.24", 8),
        "time": ("08.12.48", 8),
        "header_bytes": (256 * (len(signals) + 1), 8),
        "variant": ("EDF+C" if lists else "", 44),
        "records": (records, 8),
        "record_s": (1, 8),
        "count": (len(signals), 4),
    }
    head = [_pad(fields.get(name, value), size) for name, (value, size) in header.items()]
    sizes = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "dlow": 8, "dhigh": 8, "filter": 80}
    for name, size in (sizes | {"per_record": 8, "reserved": 32}).items():
        head += [_pad(each.get(name, ""), size) for each in signals]
    return b"".join(head) + np.hstack(parts).tobytes()


def _pad(value, size):
    data = value if isinstance(value, bytes) else str(value).encode()
    assert len(data) <= size
    return data.ljust(size)


def onsets(*times_s):
    return [f"+{time_s}\x14\x14\0".encode() for time_s in times_s]


def table(header, *columns, delimiter=","):
    rows = (delimiter.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*([header] if header else []), *rows]) + "\n"


def vital_bytes(tracks, records, packed=gzip.compress):
    """A track is (name, kind, type, unit, rate, gain). A record is (track, Unix time, values or text)."""

    def text(value):
        return struct.pack("<I", len(value.encode())) + value.encode()

    def packet(kind, body):
        return struct.pack("<BI", kind, len(body)) + body

    data = [b"VITA" + struct.pack("<IHh8x", 3, 10, -540)]
    data.append(packet(9, struct.pack("<I", 7) + text("BIS") + text("BIS") + text("COM3")))
    for number, (name, kind, value_type, unit, rate_hz, gain) in enumerate(tracks):
        head = struct.pack("<HBB", number, kind, ["f4", "f8", "i1", "u1", "i2", "u2"].index(value_type) + 1)
        details = struct.pack("<12xfddxI", rate_hz, gain, 0, 7 * (kind != 5))
        data.append(packet(0, head + text(name) + text(unit) + details))
    for number, time_s, values in records:
        _, kind, value_type, *_ = tracks[number]
        count = struct.pack("<I", np.size(values)) * (kind != 2)
        body = text(values) if kind == 5 else np.array(values, "<" + value_type).tobytes()
        data.append(packet(1, struct.pack("<HdH", 10, time_s, number) + count + body))
    return packed(b"".join(data))


def cyton_card_bytes(counts, first=0):
    lines = (
        f"{n % 256:02X}," + ",".join(f"{each % 2**24:06X}" for each in row)
        for n, row in enumerate(counts, first)
    )
    return "".join(line + "\n" for line in lines).encode()


def xdf_bytes(*streams):
    """Each stream is a dict with `name`, `type`, `rate`, `times`, `values`, and maybe `channels`."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, stream in enumerate(streams, 1):
        is_text = isinstance(stream["values"][0][0], str)
        described = "".join(
            f"<channel><label>{label}</label><unit>{unit}</unit></channel>"
            for label, unit in stream.get("channels", ())
        )
        header = (
            f"<info><name>{stream['name']}</name><type>{stream['type']}</type>"
            f"<channel_count>{len(stream['values'][0])}</channel_count>"
            f"<nominal_srate>{stream['rate']}</nominal_srate>"
            f"<channel_format>{'string' if is_text else stream.get('format', 'double64')}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        data += chunk(2, struct.pack("<I", number) + header.encode())
        for first in range(0, len(stream["times"]), 100):
            rows = list(zip(stream["times"][first : first + 100], stream["values"][first:], strict=False))
            body = struct.pack("<IBI", number, 4, len(rows))
            for time, row in rows:
                texts = (struct.pack("<BI", 4, len(each.encode())) + each.encode() for each in row)
                body += struct.pack("<Bd", 8, time) + (
                    b"".join(texts)
                    if is_text
                    else np.array(row, "<i2" if stream.get("format") == "int16" else "<f8").tobytes()
                )
            data += chunk(3, body)
        data += chunk(4, struct.pack("<Idd", number, stream["times"][0], stream.get("clock_offset", 0.0)))
    return data
