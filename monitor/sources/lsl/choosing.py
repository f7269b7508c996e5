"""Which stream is meant, which one continues it, and which hold its marks. There is no I/O here.

Each rule leans toward showing nothing, for the alternative is showing another patient.
"""

import re
from collections.abc import Collection, Iterable, Sequence

from monitor.sources.lsl import extras
from monitor.sources.lsl.description import Description
from monitor.system.errors import InputError

UID_LETTERS = 8
_TOLD_LETTERS = 60
_MARKER_ENDING = re.compile(r"(.+?)[-_ ]?(?:markers?|annotations)", re.IGNORECASE)


def answers_to(stream: Description, wanted: str) -> bool:
    """`wanted` is NAME, or NAME@ followed by a host, a source_id or the start of a uid."""
    if wanted == stream.name:
        return True
    if not wanted.startswith(f"{stream.name}@"):
        return False
    which = wanted[len(stream.name) + 1 :]
    return which in (stream.host, stream.source_id, stream.uid, stream.uid[:UID_LETTERS]) and which != ""


def address_of(stream: Description, streams: Sequence[Description]) -> str:
    """The plainest SOURCE that means this stream and no other."""
    for which in ("", f"@{stream.host}", f"@{stream.device}"):
        if _meant(stream.name + which, streams) == [stream]:
            return f"lsl:{stream.name}{which}"
    return f"lsl:{stream.name}@{stream.uid[:UID_LETTERS]}"


def choose_stream(wanted: str, streams: Sequence[Description], rate_hz: float | None) -> Description | None:
    """The signal that `wanted` means, or None if there is none yet."""
    meant = _meant(wanted, streams)
    if len(meant) > 1:
        choices = "; ".join(
            sorted(f'"{address_of(each, streams)}" ({_in_brief(each)})' for each in meant),
        )
        raise InputError(
            f'{len(meant)} LSL streams answer to "{wanted}", and they may be different patients. '
            f"Choose one: {choices}."
        )
    if meant and (problem := meant[0].problem(rate_hz)):
        way_out = "" if meant[0].is_text else "If it is EEG, give its true rate with --rate. "
        raise InputError(
            f"lsl:{wanted} cannot be monitored, for {problem}. {way_out}`glassbox sources` lists the streams."
        )
    return meant[0] if meant else None


def _meant(wanted: str, streams: Sequence[Description]) -> list[Description]:
    named = [each for each in streams if answers_to(each, wanted)]
    signals = [each for each in named if not each.problem()] or named
    return [each for each in signals if not any(_accompanies(each, other) for other in signals)]


def _accompanies(stream: Description, eeg: Description) -> bool:
    """A headset may send its motion and pulse under the same name as its EEG."""
    is_other_kind = stream.kind.casefold() not in ("", "eeg") and eeg.kind.casefold() == "eeg"
    return is_other_kind and (stream.host, stream.source_id) == (eeg.host, eeg.source_id)


def _in_brief(stream: Description) -> str:
    return f"{stream.channel_count} channels at {stream.rate_hz:g} Hz on {stream.host}"


def why_not_the_same(original: Description, candidate: Description, *, connected: bool) -> str | None:
    """Why a stream of the same name does not continue `original`. Only a connection shows its channels."""
    if candidate.host != original.host:
        return f"it comes from another computer, {candidate.host}"
    # Some senders put the rate into their source_id, so what can be mended is told first.
    forms = {
        "rate is": [f"{each.rate_hz!r} Hz".replace(".0 ", " ") for each in (candidate, original)],
        "number of channels is": [str(each.channel_count) for each in (candidate, original)],
        "type is": [f'"{each.kind}"' + " as text" * each.is_text for each in (candidate, original)],
    }
    if connected:
        forms["channels are"] = [
            _listed(channel.label for channel in each.channels) for each in (candidate, original)
        ]
        forms["unit is"] = [_units(each) for each in (candidate, original)]
    for what, (theirs, ours) in forms.items():
        if theirs != ours:
            return f"its {what} {_in_short(theirs)}, not {_in_short(ours)}"
    if candidate.device != original.device:
        return "it comes from another device or recording"
    layouts = [(each.channels, each.relayed, each.speed) for each in (original, candidate)]
    return "its channels' kinds, ranges or speed differ" if connected and layouts[0] != layouts[1] else None


def _listed(texts: Iterable[str]) -> str:
    return ", ".join(texts) or "not stated"


def _units(stream: Description) -> str:
    sizes = (f"{each.factor:g} " * (each.factor != 1) + each.unit for each in stream.channels)
    return _listed(dict.fromkeys(sizes))


def _in_short(text: str) -> str:
    return text if len(text) <= _TOLD_LETTERS else f"{text[:_TOLD_LETTERS]}…"


def choose_successor(
    original: Description, uid: str, streams: Sequence[Description], strangers: Collection[str]
) -> tuple[Description | None, str]:
    """The stream to try when the one with this uid has gone silent, or why there is none.

    `strangers` are the uids of streams that ran at the same time as ours, and so are not ours.
    """
    named = [each for each in streams if each.name == original.name]
    if same := [each for each in named if each.uid == uid]:
        return same[0], ""
    reasons = {
        each: "it ran beside ours"
        if each.uid in strangers
        else why_not_the_same(original, each, connected=False)
        for each in named
        if not each.holds_marks and not _accompanies(each, original)
    }
    fitting = [each for each, reason in reasons.items() if reason is None]
    if len(fitting) == 1:
        return fitting[0], ""
    if fitting:
        return None, "there are several, and they may be different patients"
    return None, next(filter(None, reasons.values()), "")


def choose_extras(signal: Description, streams: Sequence[Description]) -> list[Description]:
    """The stream in which a replay sends its bad spans and series."""
    wanted = extras.stream_name(signal.name), extras.KIND, signal.host
    named = [each for each in streams if (each.name, each.kind, each.host) == wanted and each.is_text]
    has_twin = any(each.name == signal.name and each.uid != signal.uid for each in streams)
    return named if signal.relayed and len(named) == 1 and not has_twin else []


def choose_markers(
    signal: Description, streams: Sequence[Description], wanted: str | None
) -> list[Description]:
    """The marker streams that the user named, or else those that can only belong to this signal."""
    if wanted is not None:
        named = [each for each in streams if answers_to(each, wanted) and (each.is_text or not each.rate_hz)]
        return named if len(named) == 1 else []
    here = [each for each in streams if each.host == signal.host and each.uid != signal.uid]
    rivals = [each for each in here if not each.problem() and not _accompanies(each, signal)]
    has_twin = any(each.name == signal.name for each in rivals)
    shares_device = any(each.source_id == signal.source_id for each in rivals if each.name == signal.name)

    def belongs(markers: Description) -> bool:
        ending = _MARKER_ENDING.fullmatch(markers.name)
        if markers.name == signal.name or (ending and ending[1] == signal.name):
            return not has_twin or (markers.source_id == signal.source_id and not shares_device)
        # A stimulus program's stream, with no one else here whom it could be about.
        is_anothers = ending is not None and markers.name[len(ending[1])] == "-"
        is_published = markers.source_id.startswith("glassbox-")  # a monitor's own, which would echo
        return not (rivals or is_anothers or is_published) and signal.relayed is None

    return [each for each in here if each.holds_marks and belongs(each)]
