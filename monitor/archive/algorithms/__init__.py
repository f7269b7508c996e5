"""What `archive run` can run: the monitor, the companion methods, and functions of the user's."""

from collections.abc import Callable
from typing import Any

from monitor.archive.algorithms.algorithm import Algorithm, Choices
from monitor.archive.algorithms.user import UserAlgorithm, load_function
from monitor.archive.algorithms.waves import WavesAlgorithm
from monitor.system.errors import InputError

BUILT_IN = ("waves", "bands", "spikes", "drowsiness")


def make_algorithm(which: str | Callable[..., Any], choices: Choices) -> Algorithm:
    if which == "waves":
        return WavesAlgorithm(choices)
    if isinstance(which, str) and which in BUILT_IN:
        from monitor.archive.algorithms import companions

        return companions.BY_NAME[which](choices)
    if isinstance(which, str) and ":" in which:
        which = load_function(which)
    if not callable(which):
        raise InputError(
            f'There is no algorithm "{which}". Choose from {", ".join(BUILT_IN)}, '
            "or give a function of your own as FILE.py:FUNCTION or MODULE:FUNCTION."
        )
    algorithm = UserAlgorithm(which, choices)
    if algorithm.name in (*BUILT_IN, "tags"):
        raise InputError(f'The name "{algorithm.name}" is taken. Rename your function.')
    return algorithm
