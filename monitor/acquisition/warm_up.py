"""The very first start, when the kernels have yet to be compiled.

numba compiles one kernel at a time in a process. So a second process, which is this module run as a program,
compiles the wave stage and the search for spikes into the cache, while the first compiles trends and alarms.
"""

import gc
import os
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
from numba.core import event

from firmware_sim.kernels.flow import run_chain
from firmware_sim.units import RATE_HZ
from monitor.model.stream import Channel
from monitor.model.trends import SPECTRUM_HZ
from monitor.montage.electrodes import lay_out
from monitor.pipeline.clinical import ClinicalStage, News
from monitor.pipeline.findings import NOTE, WAVE, Findings
from monitor.pipeline.screening import find_artifacts
from monitor.pipeline.spike_watch import seeks_spikes
from monitor.pipeline.updates import Setup
from monitor.spikes.detector import SpikeDetector
from monitor.system.cores import usable_cores

NOTICE = "Compiling the analysis for this machine. That takes some seconds, and is done only once."

_REHEARSED_HZ, _REHEARSED_S = 250, 20  # long enough for every step to fall due
_MOST_WAIT_S = 300
# numba makes millions of small objects, and Python would spend a fifth of the time on looking for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

_begun = threading.Event()


def warm_up(setup: Setup) -> None:
    """Takes a moment if the kernels are in the cache, and does nothing after a process's first call."""
    if _begun.is_set():
        return
    _begun.set()
    with_spikes = seeks_spikes(setup.montage)
    with ExitStack() as ending:
        first_start = _FirstStart(ending, ["spikes"] * with_spikes)
        ending.enter_context(event.install_listener("numba:compile", first_start))
        clinical = ClinicalStage(setup, np.ones(len(SPECTRUM_HZ)))
        clinical.push(_silent_second(len(setup.montage.leads)), (), News())
        first_start.wait()
        # An earlier run may have needed less. To compile later would hold a live monitor up for seconds.
        _rehearse(with_spikes)


class _FirstStart(event.Listener):
    """numba tells it of each kernel that is not in the cache."""

    def __init__(self, ending: ExitStack, arguments: list[str]) -> None:
        self._ending, self._arguments = ending, arguments
        self._has_begun = self._has_waited = False
        self._second: subprocess.Popen[bytes] | None = None

    def on_start(self, event: Any) -> None:
        if self._has_begun:
            return
        self._has_begun = True
        print(NOTICE, file=sys.stderr)
        self._ending.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        is_cached = run_chain.stats.cache_path  # type: ignore[attr-defined]
        if usable_cores() > 1 and is_cached and not self._has_waited:
            with suppress(OSError):  # what the second leaves undone, the first does when it is needed
                self._second = self._ending.enter_context(_start_second(self._arguments))
                self._ending.callback(self._second.kill)

    def on_end(self, event: Any) -> None:
        pass

    def wait(self) -> None:
        self._has_waited = True
        if self._second is not None:
            with suppress(subprocess.TimeoutExpired):
                self._second.wait(_MOST_WAIT_S)


def _start_second(arguments: list[str]) -> subprocess.Popen[bytes]:
    """It must find this very copy of the package, whatever the folder holds that it starts in."""
    silent = subprocess.DEVNULL
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-m", __name__, *arguments]
    return subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent, env=environment)


def _silent_second(leads: int) -> Findings:
    signal, status = np.zeros((leads, RATE_HZ), np.int16), np.zeros((leads, RATE_HZ), np.int8)
    return Findings(0, signal, status, np.zeros(0, WAVE), np.zeros(0, np.int64), np.zeros((1, leads), NOTE))


def _rehearse(with_spikes: bool) -> None:
    labels = ["F3", "F7", "C3", "T3"]
    noise_uv = np.random.default_rng(0).normal(0, 20, (len(labels), _REHEARSED_S * _REHEARSED_HZ))
    list(find_artifacts([noise_uv[0], np.full(_REHEARSED_HZ, np.nan)], Channel("", _REHEARSED_HZ)))
    if with_spikes:
        SpikeDetector(_REHEARSED_HZ, lay_out(labels), explains=False).push(noise_uv**3)


if __name__ == "__main__":
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    _rehearse(with_spikes="spikes" in sys.argv)
    os._exit(0)  # the first is waiting, and there is nothing to tidy
