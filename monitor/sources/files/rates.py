"""Which rate counts, where the user, a file's header and its time stamps may each give one."""

from collections.abc import Mapping

from monitor.sources.files.recording import Hole, require_gap_count, require_short_gaps
from monitor.sources.files.stamps import Timing
from monitor.system.errors import InputError

# As shares of the rate: a crystal is better than the first, and beyond the second one of the two is wrong.
NOTED_MISMATCH = 0.005
REFUSED_MISMATCH = 0.1
NOTED_DRIFT_S = 0.1


def decide_rate(
    name: str, given_hz: float | None, stated_hz: float | None, timing: Timing | None, notes: list[str]
) -> float:
    """The user's, else the header's, else the stamps'. Where the stamps disagree, `notes` tells of it."""
    rate_hz = given_hz or stated_hz or (timing.rate_hz if timing else None)
    if not rate_hz:
        raise missing_rate(name)
    if timing is None:
        return rate_hz
    mismatch = abs(timing.rate_hz / rate_hz - 1) - timing.doubt
    if mismatch > REFUSED_MISMATCH and not given_hz:
        raise InputError(
            f"{name} states a rate of {rate_hz:g} Hz, but its times run at {timing.rate_hz:.5g} Hz. "
            "Give the true rate with --rate."
        )
    if mismatch > NOTED_MISMATCH:
        which = "given" if given_hz else "stated"
        notes.append(
            f"The times in {name} run at {timing.rate_hz:.5g} Hz, "
            f"but the {which} rate of {rate_hz:g} Hz is used. "
            "If that is wrong, give the true one with --rate."
        )
    if timing.drift_s > NOTED_DRIFT_S:
        notes.append(f"The times in {name} stray from a steady rate by up to {timing.drift_s:.2g} s.")
    return rate_hz


def missing_rate(name: str) -> InputError:
    return InputError(f"{name} states no sample rate and has no times to show one. Give it with --rate HZ.")


def holes_from(name: str, gaps: Mapping[int, int], rate_hz: float) -> list[Hole]:
    """From how many samples are missing before some rows."""
    require_gap_count(name, len(gaps))
    holes, missing = [], 0
    for row, samples in sorted(gaps.items()):
        if samples > 0:
            holes.append(Hole((row + missing) / rate_hz, samples / rate_hz, "missing from the file"))
            missing += samples
    require_short_gaps(name, holes)
    return holes
