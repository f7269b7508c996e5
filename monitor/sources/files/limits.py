"""What the readers refuse. Each limit lies well above real use, and bounds a damaged file's cost."""

MAX_CHANNELS = 2048
MAX_WAV_RATE_HZ = 192_000
MAX_LINE_CHARACTERS = 100_000
MAX_MARKS = 500_000
MAX_GAPS = 200_000
MAX_SIDECAR_BYTES = 1 << 24  # of a header in a file of its own

# A gap takes no room in a file, but every second of it is a row of trends.
MAX_GAP_S = 48 * 3600
MAX_TOTAL_GAP_S = 7 * 24 * 3600
