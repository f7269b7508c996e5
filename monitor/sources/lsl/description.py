"""What a stream says of itself, read from its XML, live or in an XDF file. There is no I/O here."""

import hashlib
import math
import re
from dataclasses import dataclass
from xml.etree import ElementTree

from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ, Origin

# Of the `glassbox` element, in which our own streams say what LSL has no words for.
FORMAT = 1


_MNE_PLAYER_ID = "MNE-LSL"
_MARKER_KINDS = {"markers", "marker", "annotations", "events", "triggers"}

# pylsl makes up a source_id from a hash where it is given none, and another in each process.
_MADE_UP_ID = re.compile(r"-?[0-9]{15,19}")

# liblsl lets through what XML forbids.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#0*(?:[0-8]|1[124-9]|2[0-9]|3[01]);")


@dataclass(frozen=True)
class DescribedChannel:
    label: str
    unit: str = ""
    kind: str = ""
    limits: tuple[float, float] | None = None
    step: float | None = None
    factor: float = 1.0  # from its values to its unit


@dataclass(frozen=True, kw_only=True)
class Description:
    """Discovery gives only the first eight fields. The others come with a connection."""

    name: str
    host: str = ""
    uid: str = ""  # new with each start of the sender
    source_id: str = ""  # the device, where the sender names it
    kind: str = ""  # LSL's `type`
    channel_count: int = 1
    rate_hz: float = 0.0  # 0 is irregular
    is_text: bool = False

    channels: tuple[DescribedChannel, ...] = ()
    format: int = 0  # of the `glassbox` element; 0 without one
    relayed: Origin | None = None
    phase_locked: bool = False
    speed: float = 1.0

    @property
    def device(self) -> str:
        return "" if _MADE_UP_ID.fullmatch(self.source_id) else self.source_id

    @property
    def fingerprint(self) -> str:
        """The same for as long as it is the same device on the same computer. It names neither."""
        return hashlib.sha256(f"{self.host}\n{self.device}".encode(errors="replace")).hexdigest()[:16]

    @property
    def holds_marks(self) -> bool:
        says_so = self.kind.casefold() in _MARKER_KINDS or self.name.casefold().endswith("markers")
        return says_so and (self.is_text or not self.rate_hz)

    def problem(self, rate_hz: float | None = None) -> str | None:
        """Why it is no signal, even at the rate that the user gave."""
        if self.is_text:
            return "it carries text, not numbers"
        if not (rate_hz := rate_hz or self.rate_hz):
            return "it is irregular: it has no sample rate"
        if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
            return f"its rate of {rate_hz:g} Hz lies outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:,g} Hz"
        return None


def decode_description(xml: str) -> Description:
    """Raises `ElementTree.ParseError` for a description that is no XML."""
    root = ElementTree.fromstring(_NOT_XML.sub(" ", xml))
    count = int(_number(root, "channel_count") or 0)
    source_id = text_of(root, "source_id")
    relayed = {"simulated": Origin.SIMULATED, "file": Origin.FILE}.get(text_of(root, "desc/glassbox/origin"))
    speed = _number(root, "desc/glassbox/speed")
    return Description(
        name=root.findtext("name") or "",
        host=text_of(root, "hostname"),
        uid=text_of(root, "uid"),
        source_id=source_id,
        kind=text_of(root, "type"),
        channel_count=count,
        rate_hz=_number(root, "nominal_srate") or 0.0,
        is_text=text_of(root, "channel_format") == "string",
        channels=decode_channels(root, count),
        format=int(_number(root, "desc/glassbox/format") or 0),
        relayed=Origin.FILE if source_id == _MNE_PLAYER_ID else relayed,
        phase_locked=text_of(root, "desc/glassbox/phase_locked") == "true",
        speed=speed if speed and speed > 0 else 1.0,
    )


def _stated_scale(unit: str, factor_text: str, channel_format: str) -> tuple[str, float]:
    """A channel's unit, and the factor from its values to that.

    BrainAmp's connector can send raw counts, with their size in microvolts beside them. It and other senders
    also state a factor beside floats that they have scaled already, so only whole numbers take one.
    """
    try:
        factor = float(factor_text.replace(",", "."))
    except ValueError:
        return unit, 1.0
    if not (channel_format.startswith("int") and 0 < factor < math.inf):
        return unit, 1.0
    return "microvolts" if unit.upper() == "INT_16" else unit, factor


def decode_channels(root: ElementTree.Element, count: int) -> tuple[DescribedChannel, ...]:
    """Nothing, unless each channel is described: otherwise no one can tell which label is whose."""
    elements = root.findall("desc/channels/channel")
    if len(elements) != count:
        return ()
    channels = []
    for element in elements:
        low, high, step = (_number(element, f"glassbox/{name}") for name in ("low", "high", "step"))
        factor_text = "".join(text_of(element, tag) for tag in ("scaling_factor", "scalingfactor"))
        unit, factor = _stated_scale(text_of(element, "unit"), factor_text, text_of(root, "channel_format"))
        channels.append(
            DescribedChannel(
                label=text_of(element, "label") or text_of(element, "name"),
                unit=unit,
                kind=text_of(element, "type"),
                limits=(low, high) if low is not None and high is not None and low < high else None,
                step=step if step and step > 0 else None,
                factor=factor,
            )
        )
    return tuple(channels)


def text_of(element: ElementTree.Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _number(element: ElementTree.Element, path: str) -> float | None:
    try:
        number = float(text_of(element, path))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
