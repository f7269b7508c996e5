"""The integer units that the front end, the kernels and the wire share."""

# Sixteen samples to a cycle of 60 Hz mains.
RATE_HZ = 960
SAMPLES_PER_MAINS_CYCLE = 16

# An int16 sample counts sixteenths of a microvolt, which spans ±2,047 µV.
UNITS_PER_UV = 16
FULL_SCALE_UNITS = 32767

# The 8-bit ADC spans 400 µV, so one of its steps is exactly 25 units: sample = (code - 128) * 25.
ADC_CODES = 256
ADC_STEP_UNITS = 25
ADC_LOW_UNITS = -128 * ADC_STEP_UNITS
ADC_HIGH_UNITS = 127 * ADC_STEP_UNITS

# Impedance counts hundreds of ohms in an int16.
IMPEDANCE_UNITS_PER_KOHM = 10
IMPEDANCE_UNKNOWN = -1
