"""How the kernels are compiled. With NUMBA_DISABLE_JIT=1 they run as the plain Python that they are."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Each stage keeps all that it remembers in one, with named fields.
State = Any
Samples = NDArray[np.int32]


def stage(function: Function) -> Function:
    """A step that is inlined into its caller. Without numba's runtime (`_nrt`), it cannot allocate."""
    return numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True, _nrt=False)(function)


def view(function: Function) -> Function:
    """A step that gives a part of an array. With no runtime, only numba's own inlining allows that."""
    return numba.njit(inline="always")(function)


def entry(function: Function) -> Function:
    """A kernel that Python calls. Its cache watches one file alone, so `scripts/setup` clears stale ones."""
    return numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function)


def record(**fields: Any) -> np.dtype[Any]:
    """The type of a `State`."""
    return np.dtype((np.record, list(fields.items())), align=True)


def new_state(kind: np.dtype[Any]) -> State:
    return np.zeros(1, kind)[0]
