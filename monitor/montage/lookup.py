"""From what a user typed to the channel, or the difference of two, that it names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from monitor.model.stream import Channel, SourceInfo
from monitor.montage import labels
from monitor.system.errors import InputError

# A longer list of labels hides the rest of a message.
MAX_LISTED = 80


@dataclass(frozen=True)
class Pick:
    """A channel, or the difference of two, by position in the source."""

    label: str
    plus: int
    minus: int | None = None

    @property
    def positions(self) -> tuple[int, ...]:
        return (self.plus,) if self.minus is None else (self.plus, self.minus)


def list_labels(channels: Sequence[Channel]) -> str:
    listed = ", ".join(channel.label for channel in channels[:MAX_LISTED])
    return listed + (f" and {len(channels) - MAX_LISTED} more" if len(channels) > MAX_LISTED else "")


def look_up(info: SourceInfo, spec: str, flags: str) -> Pick:
    """Find a label, a position among the EEG channels, or a difference. `flags` is the way out."""
    spec = spec.strip()
    if (position := _find_channel(info, spec)) is not None:
        return Pick(info.channels[position].label, position)
    for dash in re.finditer("[-−–]", spec):
        plus = _find_channel(info, spec[: dash.start()].strip())
        minus = _find_channel(info, spec[dash.end() :].strip())
        if plus is None or minus is None:
            continue
        if plus == minus:
            raise InputError(f'"{spec}" takes a channel of {info.name} from itself. Name two different ones.')
        return difference(info, plus, minus)
    count = sum(channel.is_eeg for channel in info.channels)
    hint = (
        f" A position counts the EEG channels, of which it has {count}, from 1." if spec.isdecimal() else ""
    )
    raise InputError(
        f'{info.name} has no channel "{spec}".{hint} Its channels are: {list_labels(info.channels)}. '
        f"Choose with {flags}."
    )


def difference(info: SourceInfo, plus: int, minus: int) -> Pick:
    """Named `F3-P3` where both are sites whose reference cancels, and by the full labels where not."""
    names = [info.channels[position].label for position in (plus, minus)]
    if share_reference(*names):
        names = [_short_name(name) for name in names]
    return Pick("-".join(names), plus, minus)


def share_reference(first: str, second: str) -> bool:
    named = labels.sites(first), labels.sites(second)
    return all(named) and named[0][1:] == named[1][1:]


def _short_name(label: str) -> str:
    """The first electrode of a label, by the name that the label uses: T7 stays T7."""
    name = labels.sites(label)[0]
    newer = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}.get(name)
    return newer if newer and newer in label.upper() else name


def _find_channel(info: SourceInfo, spec: str) -> int | None:
    """The rules, from the strictest: the first that any channel meets decides."""
    names = [channel.label for channel in info.channels]
    if spec in names:
        return names.index(spec)
    eeg = [position for position, channel in enumerate(info.channels) if channel.is_eeg]
    if re.fullmatch(r"[0-9]{1,6}", spec):
        return eeg[int(spec) - 1] if 1 <= int(spec) <= len(eeg) else None
    wanted, words = labels.sites(spec), labels.words_of(spec)
    for matches in (
        lambda name: _plain(name) == _plain(spec),
        lambda name: wanted and labels.sites(name) == wanted,
        lambda name: len(wanted) == 1 and _is_referential(name, wanted[0]),
        lambda name: words and labels.words_of(name) in (words, ["EEG", *words]),
    ):
        found = [position for position, name in enumerate(names) if matches(name)]
        if len(found) > 1 and len({labels.sites(names[position]) for position in found}) > 1:
            choices = list_labels([info.channels[position] for position in found])
            raise InputError(
                f'"{spec}" fits several channels of {info.name}: {choices}. Give the whole label.'
            )
        if found:
            return found[0]
    return None


def _is_referential(label: str, name: str) -> bool:
    """Whether the label is this site against an ear or the midline."""
    named = labels.sites(label)
    return labels.site(label) == name or (len(named) == 2 and named[0] == name and named[1].endswith("z"))


def _plain(label: str) -> str:
    return " ".join(label.casefold().split())
