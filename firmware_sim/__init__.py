"""The front end: from a patient's voltage to wave packets. NumPy and numba only."""

__all__: list[str] = []
