"""What the readers refuse. Each limit lies well above real use, and bounds a damaged file's cost."""

from pathlib import Path

from monitor.system.errors import InputError

MAX_CHANNELS = 2048
MAX_WAV_RATE_HZ = 192_000
MAX_LINE_CHARACTERS = 100_000
MAX_MARKS = 500_000
MAX_GAPS = 200_000
MAX_SIDECAR_BYTES = 1 << 24  # of a header in a file of its own

# A gap takes no room in a file, but every second of it is a row of trends.
MAX_GAP_S = 48 * 3600
MAX_TOTAL_GAP_S = 7 * 24 * 3600

# Of a file that is unpacked or converted before it is read, and of a header's claims.
MAX_FILE_BYTES = 16 << 30
MAX_SAMPLES = 1 << 32  # of one channel, gaps included
MAX_XDF_CHUNK_BYTES = 1 << 28
MAX_XDF_STREAMS = 256

# Real signals pack to about a fifth. The allowance is for tracks that are flat or missing for hours.
MAX_UNPACKED_RATIO = 100
UNPACKED_ALLOWANCE_BYTES = 1 << 28


def require_size(path: Path, most_bytes: int, way_out: str) -> None:
    if path.stat().st_size > most_bytes:
        raise InputError(f"{path.name} is larger than the limit of {most_bytes >> 20:,} MB. {way_out}")
