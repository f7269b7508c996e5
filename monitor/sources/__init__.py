"""Sources: each yields sample blocks, marks and gaps. A source is named `SCHEME:REST`, or is a file."""

from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from monitor.model.settings import SourceOptions
from monitor.model.stream import Source

# Is told, about ten times a second, what a live source is waiting for. It gives up by raising.
OnWait = Callable[[str], None]


class Scheme(NamedTuple):
    """Its opener takes the rest of the name and the options, and then `on_wait` if live, else `endless`."""

    opener: str  # by name, so that only the scheme in use is imported
    is_live: bool


SCHEMES = {
    "sim:": Scheme("monitor.sources.simulated:SimulatedSource", is_live=False),
    "lsl:": Scheme("monitor.sources.lsl:open_stream", is_live=True),
    "serial:": Scheme("monitor.sources.serial:open_port", is_live=True),
    "brainflow:": Scheme("monitor.sources.brainflow:open_board", is_live=True),
}


def scheme_of(name: str) -> Scheme | None:
    """None for a file."""
    return next((scheme for prefix, scheme in SCHEMES.items() if name.startswith(prefix)), None)


def is_live(name: str) -> bool:
    return (scheme := scheme_of(name)) is not None and scheme.is_live


def open_source(
    name: str, options: SourceOptions, on_wait: OnWait = lambda reason: None, *, endless: bool = False
) -> Source:
    """With `endless`, a scenario starts over at its end, and its hum keeps its phase."""
    if (scheme := scheme_of(name)) is None:
        from monitor.sources.files import open_recording

        return open_recording(Path(name), options)
    opener: Callable[..., Source] = resolve_name(scheme.opener)
    rest = name.partition(":")[2]
    return opener(rest, options, on_wait) if scheme.is_live else opener(rest, options, endless=endless)
