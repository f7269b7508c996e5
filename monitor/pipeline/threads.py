"""Among how many threads a block's leads are shared. Leads share no state, so no result depends on it."""

from monitor.system.cores import usable_cores

# With less of each lead, as in a live block, the threads would mostly wait for each other's Python.
LEAST_S = 30
# A part of the work holds the GIL, so more than this gain nothing.
MOST_THREADS = 4


def threads_for(seconds: float) -> int:
    return min(usable_cores(), MOST_THREADS) if seconds >= LEAST_S else 1
