"""What a function of the user's depends on, as a digest that is the same in every process.

It follows the globals and imports that its code names, its closure and its defaults, and goes on through the
user's own functions, classes and modules. An installed package counts by its name alone. What the function
reads from a file or the environment cannot be seen, and needs `force`.
"""

import dis
import functools
import hashlib
import importlib
import inspect
import pickle
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_INSTALLED = (sys.prefix, sys.base_prefix)
_OUR_PACKAGES = ("monitor", "firmware_sim")
_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic, PurePath, range, slice)


def digest_of_code(function: Callable[..., Any]) -> str:
    """Of its whole file, and of its own code where that has been edited since, or defined twice."""
    function = inspect.unwrap(function)
    code, content = getattr(function, "__code__", None), b""
    with suppress(OSError, TypeError, SyntaxError, ValueError):
        content = Path(inspect.getfile(function)).read_bytes().replace(b"\r\n", b"\n")
        in_file = _nested(compile(content, "", "exec", dont_inherit=True))
        if code is None or [each for each in in_file if each.co_name == code.co_name] == [code]:
            return hashlib.sha256(content).hexdigest()[:12]
    return hashlib.sha256(content + "\0".join(_Walk().describe(code)).encode()).hexdigest()[:12]


def digest_of_uses(function: Callable[..., Any]) -> str | None:
    """None where it uses nothing but its own code and installed packages."""
    walk = _Walk()
    parts = list(walk.uses(function) if isinstance(function, FunctionType) else walk.describe(function))
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:12] if parts else None


def _is_installed(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "")
    if module is None or module.__name__ == "__main__":
        return False
    place = getattr(module, "__file__", None) or sys.base_prefix
    is_ours = module.__name__.partition(".")[0] in _OUR_PACKAGES
    return is_ours or place.startswith(_INSTALLED) or "site-packages" in place


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[int, object] = {}  # holds them, so that no id comes twice
        self._attributes: list[str] = []  # that the code so far may ask of a module

    def uses(self, function: FunctionType) -> Iterator[str]:
        codes = list(_nested(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        names = dict.fromkeys(step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        for name in (step.argval for step in steps if step.opname == "IMPORT_NAME"):
            with suppress(Exception):  # the function will meet it too, and be reported
                used[f"import {name}"] = importlib.import_module(name)
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not bound yet
                used[name] = cell.cell_contents
        used |= {f"default {at}": value for at, value in enumerate(function.__defaults__ or ())}
        used |= (function.__kwdefaults__ or {}) | {f".{name}": each for name, each in vars(function).items()}
        for name, value in used.items():
            self._attributes = sorted({each for code in codes for each in code.co_names})
            if not (isinstance(value, ModuleType) and _is_installed(value.__name__)):
                yield name
                yield from self.describe(value)

    def describe(self, value: Any) -> Iterator[str]:
        if isinstance(value, _PLAIN):
            yield repr(value)
        elif isinstance(value, ModuleType):
            yield from self._module(value)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            yield type(value).__qualname__
            for part in self._parts(value):
                yield from self.describe(part)
            if isinstance(value, FunctionType) and not _is_installed(value.__module__):
                yield from self.uses(value)

    def _module(self, module: ModuleType) -> Iterator[str]:
        attributes = self._attributes
        for name in () if _is_installed(module.__name__) else attributes:
            value = vars(module).get(name)
            if not isinstance(value, ModuleType) or self._seen.get(id(value)) is not attributes:
                if isinstance(value, ModuleType):
                    self._seen[id(value)] = attributes
                self._attributes = attributes
                yield from self.describe(value)

    def _parts(self, value: Any) -> list[Any]:
        match value:
            case list() | tuple():
                return list(value)
            case Mapping():
                return list(value.items())
            case set() | frozenset():
                return sorted(map(repr, value))
            case np.ndarray():
                content = (
                    value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()
                )
                return [str(value.dtype), value.shape, content]
            case CodeType():
                return [value.co_code, value.co_names, value.co_consts]
            case functools.partial():
                return [value.func, value.args, value.keywords]
            case MethodType():
                return [value.__func__, value.__self__]
            case property():
                return [value.fget]
            case classmethod():
                return [value.__func__]
            case functools.cached_property():
                return [value.func]
        return self._parts_of_object(value)

    def _parts_of_object(self, value: Any) -> list[Any]:
        if callable(value) and (inner := getattr(value, "__wrapped__", None)):
            return [inner, getattr(value, "__code__", None)]  # cached, compiled or otherwise decorated
        if isinstance(value, FunctionType | type) and _is_installed(value.__module__):
            return [value.__module__, value.__qualname__]
        if isinstance(value, FunctionType):
            return [value.__code__]
        if isinstance(value, type):
            members = [
                (name, each) for name, each in vars(value).items() if name[:2] != "__" or callable(each)
            ]
            return [*members, *value.__bases__]
        if not _is_installed(type(value).__module__) and hasattr(value, "__dict__"):
            return [type(value), vars(value)]
        with suppress(Exception):  # a lock or an open file has nothing to tell
            return [hashlib.sha256(pickle.dumps(value, 4)).digest()]
        return []
