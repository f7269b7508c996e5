"""Sources: each yields sample blocks, marks and gaps."""

from collections.abc import Callable
from pathlib import Path

from monitor.model.settings import SourceOptions
from monitor.model.stream import Source

# Is told, about ten times a second, what a live source is waiting for. It gives up by raising.
OnWait = Callable[[str], None]


def is_live(name: str) -> bool:
    return name.startswith(("lsl:", "serial:"))


def open_source(name: str, options: SourceOptions, on_wait: OnWait = lambda reason: None) -> Source:
    """Open `sim:SCENARIO`, `lsl:NAME`, `serial:PORT` or a file, loading only what that kind needs."""
    scheme, colon, rest = name.partition(":")
    match scheme + colon:
        case "sim:":
            from monitor.sources.simulated import SimulatedSource

            return SimulatedSource(rest, options)
        case "lsl:":
            from monitor.sources.lsl import open_stream

            return open_stream(rest, options, on_wait)
        case "serial:":
            from monitor.sources.serial import open_port

            return open_port(rest, options, on_wait)
        case _:
            from monitor.sources.files import open_recording

            return open_recording(Path(name), options)
