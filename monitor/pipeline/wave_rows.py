"""From several leads' integer packets to one table of waves, in the order of their detection."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry
from firmware_sim.units import IMPEDANCE_UNITS_PER_KOHM, RATE_HZ, UNITS_PER_UV
from monitor.pipeline.findings import WAVE, join_rows


def merge_packets(
    leads: Sequence[NDArray[np.void]], origin: int = 0
) -> tuple[NDArray[np.void], NDArray[np.int64]]:
    """The waves, and the sample at which each was detected. The packets count time from sample `origin`."""
    packets = join_rows(leads)
    detected = packets["detected"] + origin
    order = np.argsort(detected, kind="stable")
    waves = np.zeros(len(packets), WAVE)
    _convert(packets, order, origin, waves)
    return waves, detected[order]


@entry
def _convert(
    packets: NDArray[np.void], order: NDArray[np.intp], origin: int, waves: NDArray[np.void]
) -> None:
    for index in range(len(order)):
        packet, wave = packets[order[index]], waves[index]
        wave["time_s"] = (packet["time"] + origin) / RATE_HZ
        wave["channel"], wave["kind"], wave["status"] = packet["channel"], packet["kind"], packet["status"]
        wave["period_ms"] = 1000 * np.int64(packet["period"]) / RATE_HZ
        wave["frequency_hz"] = RATE_HZ / packet["period"]
        wave["amplitude_uv"] = packet["amplitude"] / UNITS_PER_UV
        known = packet["impedance"] >= 0
        wave["impedance_kohm"] = packet["impedance"] / IMPEDANCE_UNITS_PER_KOHM if known else np.nan
