"""How the kernels are compiled. With NUMBA_DISABLE_JIT=1 they run as the plain Python that they are."""

import zlib
from collections.abc import Callable, Iterator
from itertools import accumulate
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.shortcuts import StageCompiler, without_literals

# One element of a structured array. Each stage keeps all that it remembers in one, with named fields.
State = Any
Samples = NDArray[np.int32]
# An int, or one of NumPy's sized ones, which the kernels use to keep a sum to 32 bits.
Integer = Any

_OUR_PACKAGES = ("firmware_sim.", "monitor.")
_BARE = {"error_model": "numpy", "_nrt": False}


def stage[Function: Callable[..., Any]](function: Function) -> Function:
    """A step that is inlined into its caller. Without numba's runtime (`_nrt`), it cannot allocate."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "pipeline_class": StageCompiler}
    return without_literals(numba.njit(forceinline=True, **_BARE, **options)(function))


def inlined[Function: Callable[..., Any]](function: Function) -> Function:
    """A step that can give part of an array. It is compiled anew in each place, so prefer a `stage`."""
    return numba.njit(inline="always")(function)


def entry[Function: Callable[..., Any]](function: Function) -> Function:
    """A kernel that Python calls, and that cannot allocate."""
    return cached(**_BARE)(function)


def cached[Function: Callable[..., Any]](**options: Any) -> Callable[[Function], Function]:
    """`numba.njit` with the GIL released and a cache that cannot go stale.

    numba watches only a function's own file, and after an upgrade would go on running the old form of what
    that file imports. The cache is named after the function, so its name gets a checksum of those imports.
    """
    options |= {"nogil": True, "no_cfunc_wrapper": True}

    def compile_(function: Function) -> Function:
        checksum = zlib.crc32(b"".join(_ingredients(function.__globals__, set())))
        function.__qualname__ += f"_{checksum:08x}"
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no folder is writable, so each run compiles anew
            return numba.njit(**options)(function)

    return compile_


def _ingredients(namespace: dict[str, Any], seen: set[str]) -> Iterator[bytes]:
    """The kernels and constants of a module, and of those of our modules that it takes them from."""
    if namespace["__name__"] in seen:
        return
    seen.add(namespace["__name__"])
    for value in namespace.values():
        if isinstance(value, ModuleType) and value.__name__.startswith(_OUR_PACKAGES):
            yield from _ingredients(vars(value), seen)
        elif isinstance(value, numba.core.dispatcher.Dispatcher):
            code = value.py_func.__code__
            constants = [each for each in code.co_consts if not isinstance(each, CodeType | frozenset)]
            yield code.co_code + repr((code.co_names, constants)).encode()
            yield from _ingredients(value.py_func.__globals__, seen)
        elif isinstance(value, type) and issubclass(value, tuple):
            # numba cannot even read a cache that names a class which is gone.
            yield repr((value, getattr(value, "_fields", ()))).encode()
        elif isinstance(value, int | float | np.number | np.ndarray):
            yield np.asarray(value).tobytes()


def record(**fields: Any) -> np.dtype[Any]:
    """The type of a `State`. NumPy does not align records within records, so each field gets its offset."""
    formats = [np.dtype(kind) for kind in fields.values()]
    *offsets, size = accumulate((-(-kind.itemsize // 8) * 8 for kind in formats), initial=0)
    layout = {"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size}
    return np.dtype((np.record, layout))


def new_state(kind: np.dtype[Any]) -> State:
    return np.zeros(1, kind)[0]
