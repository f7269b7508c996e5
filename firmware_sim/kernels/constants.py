"""The chain's numbers, from which the C header is made too. Lengths count samples, and sizes 1/16 µV."""

from firmware_sim.units import RATE_HZ, UNITS_PER_UV

# Artifacts are judged ten times a second. A tick holds whole cycles of both 50 and 60 Hz.
TICK_SAMPLES = RATE_HZ // 10

# The ring notch. Its weight settles at 1/256, and its means carry 8 fraction bits.
NOTCH_FRACTION_BITS = 8
NOTCH_SETTLED_TICKS = 64
NOTCH_RELEARN_TICKS = 4  # the age that it falls back to while hum is left over: a weight of 1/16
NOTCH_HOLD_TICKS = 300  # after an artifact of 30 s, what it had learned is stale

# The moving averages.
FAST_AVERAGE = 8
SLOW_AVERAGE = 24
FAST_LANE_LESS = 97
SLOW_LANES_BOX = 96
THETA_LANE_LESS = 193
DELTA_LANE_BOX = 160

# Lanes. The 1986 profile has the first two, and finds all its slow waves in the second.
FAST_LANE = 0
THETA_LANE = SLOW_LANE = 1
DELTA_LANE = 2
LANES = 3

# Waves.
MIN_PERIOD = 32  # 30 Hz
SLOW_PERIOD = 120  # 8 Hz, the shortest slow wave
DELTA_PERIOD = 240  # 4 Hz
MAX_PERIOD = 1920  # 0.5 Hz
LANE_OVERLAP_PCT = 8
MAX_WAIT = 1920  # a valley that takes longer to confirm closes no wave, so no wave is very late
MIN_AMPLITUDE = 1 * UNITS_PER_UV
GAIN_FRACTION_BITS = 10

# The artifact checks look at every fourth sample, which is enough for the band up to 120 Hz.
SPARSE_STEP = 4
SPARSE_SAMPLES = TICK_SAMPLES // SPARSE_STEP
HIGH_PASS_TAPS = 31
HIGH_PASS_FRACTION_BITS = 8
WAVE_FRACTION_BITS = 6  # of the cosines and sines that pick out hum
SQUARE_LIMIT = 8191  # larger values are clipped before they are squared, so a tick's sum fits 32 bits

# A power is a mean square.
MAINS_POWER = (2 * UNITS_PER_UV) ** 2
EMG_RMS = 5 * UNITS_PER_UV
EMG_SHARE = 64  # less than this fraction of the whole power may be the filter's own leak
CAUTERY_RMS = 50 * UNITS_PER_UV
FLAT_POWER = 23  # (0.3 µV)²

SUSTAINED_TICKS = 3  # hum and muscle must hold this long, and are gone as long before their flag falls
CAUTERY_HOLD_TICKS = 3
STUCK_TICKS = 5
FLAT_TICKS = 10
