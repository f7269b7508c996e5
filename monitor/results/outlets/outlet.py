"""Opens an outlet that says what it carries, and closes outlets without cutting off their last samples."""

import hashlib
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from monitor.model.stream import SourceInfo
from monitor.sources.lsl.description import FORMAT, DescribedChannel
from monitor.sources.lsl.scope import announce_outlets
from monitor.system.errors import InputError
from monitor.system.text import printable

# An inlet drops what it has not yet handed over when its outlet goes.
LINGER_S = 1.0


def open_outlet(
    pylsl: Any,
    name: str,
    kind: str,
    channels: Sequence[DescribedChannel],
    source: SourceInfo,
    *,
    rate_hz: float = 0.0,
    is_text: bool = False,
    details: Mapping[str, object] | None = None,
    whose: Sequence[str] = (),
) -> Any:
    """Numbers go as doubles, which hold every source's values exactly. `whose` tells two beds' ids apart."""
    # The same source keeps its id, so readers can reconnect. It is hashed, for a file may bear a name.
    digest = hashlib.sha256(
        "\n".join([name, source.name, *filter(None, whose)]).encode(errors="replace")
    ).hexdigest()
    info = pylsl.StreamInfo(
        name, kind, len(channels), rate_hz, "string" if is_text else "double64", f"glassbox-{digest[:12]}"
    )
    listed = info.desc().append_child("channels")
    for channel in channels:
        element = listed.append_child("channel")
        _fill(element, {"label": channel.label, "unit": channel.unit, "type": channel.kind})
        low, high = channel.limits or (None, None)
        if channel.limits or channel.step:
            _fill(element.append_child("glassbox"), {"low": low, "high": high, "step": channel.step})
    origin = (source.relayed or source.origin).value
    _fill(info.desc().append_child("glassbox"), {"format": FORMAT, "origin": origin, **(details or {})})
    try:
        outlet = pylsl.StreamOutlet(info)
    except RuntimeError as error:
        raise InputError(
            f'Cannot publish the LSL stream "{name}": no network port could be opened. '
            "Check that the loopback interface is up, and that a firewall allows it."
        ) from error
    announce_outlets()
    return outlet


def linger(outlets: Iterable[Any]) -> None:
    if any(outlet.have_consumers() for outlet in outlets):
        time.sleep(LINGER_S)


def _fill(element: Any, values: Mapping[str, object]) -> None:
    for key, value in values.items():
        if value is not None:
            element.append_child_value(key, printable(value))
