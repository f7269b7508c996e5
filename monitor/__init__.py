"""Glassbox, an open real-time brain monitor. The names in `__all__` are its public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from monitor.system.errors import InputError
from monitor.system.version import __version__

if TYPE_CHECKING:
    from firmware_sim.packets import Kind, Status
    from monitor.case import Case
    from monitor.finder import WaveFinder, find_waves
    from monitor.interface import Monitor, Step, analyze

__all__ = [
    "Case",
    "InputError",
    "Kind",
    "Monitor",
    "Status",
    "Step",
    "WaveFinder",
    "__version__",
    "analyze",
    "find_waves",
]

# These load NumPy and numba, which `glassbox --help` should not wait for.
_HOMES = {
    "Case": "monitor.case",
    "analyze": "monitor.interface",
    "Monitor": "monitor.interface",
    "Step": "monitor.interface",
    "WaveFinder": "monitor.finder",
    "find_waves": "monitor.finder",
    "Kind": "firmware_sim.packets",
    "Status": "firmware_sim.packets",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
