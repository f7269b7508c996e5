"""From what a user typed to the channel, or the difference of channels, that it names."""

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
    """The sum of some channels less that of others, by position in the source."""

    label: str
    plus: tuple[int, ...]
    minus: tuple[int, ...] = ()
    is_averaged: bool = False  # taken against the average of all picks that are

    @property
    def positions(self) -> tuple[int, ...]:
        return self.plus + self.minus

    @property
    def terms(self) -> tuple[frozenset[int], frozenset[int], bool]:
        """Equal for picks that give the same signal."""
        return frozenset(self.plus), frozenset(self.minus), self.is_averaged


def as_recorded(info: SourceInfo, position: int) -> Pick:
    return Pick(info.channels[position].label, (position,))


class Wiring:
    """Electrodes, joined by the channels that measure between them. An unnamed reference is one more."""

    def __init__(self, info: SourceInfo, positions: Sequence[int]) -> None:
        self._info = info
        self._links: dict[str, list[tuple[str, int, bool]]] = {}
        self._spelling: dict[str, str] = {}
        for position in () if counts_inputs(info) else positions:
            label = info.channels[position].label
            if named := labels.sites(label):
                plus, minus = (*named, "")[:2]
                for near, far in ((plus, minus), (minus, plus)):
                    self._links.setdefault(near, []).append((far, position, near == plus))
                    self._spelling.setdefault(near, labels.spelled(near, label))

    def between(self, first: str, last: str) -> Pick | None:
        """One electrode less another, by the fewest channels: F3-P3 is F3-C3 plus C3-P3."""
        routes: dict[str, list[tuple[int, bool]]] = {first: []}
        for near in (reached := [first]):
            for far, position, is_forward in self._links.get(near, ()):
                if far not in routes:
                    routes[far] = [*routes[near], (position, is_forward)]
                    reached.append(far)
        if not (route := routes.get(last)):
            return None
        plus = tuple(position for position, is_forward in route if is_forward)
        minus = tuple(position for position, is_forward in route if not is_forward)
        if len(plus) == 1 and not minus:
            return as_recorded(self._info, plus[0])
        return Pick(f"{self._spelling[first]}-{self._spelling[last]}", plus, minus)


def counts_inputs(info: SourceInfo) -> bool:
    return labels.are_bank_numbers([channel.label for channel in info.channels])


def list_labels(channels: Sequence[Channel]) -> str:
    listed = ", ".join(channel.label for channel in channels[:MAX_LISTED])
    return listed + (f" and {len(channels) - MAX_LISTED} more" if len(channels) > MAX_LISTED else "")


def look_up(info: SourceInfo, spec: str, flags: str) -> Pick:
    """Find a label, a position among the EEG channels, or a difference. `flags` is the way out."""
    spec = spec.strip()
    if (position := _find_channel(info, spec)) is not None:
        return as_recorded(info, position)
    named = labels.sites(spec)
    eeg = [position for position, channel in enumerate(info.channels) if channel.is_eeg]
    sound = [position for position in eeg if not info.channels[position].is_bad]
    chained = Wiring(info, sound).between(*named) if len(named) == 2 else None
    for dash in re.finditer("[-−–]", spec):
        plus = _find_channel(info, spec[: dash.start()].strip())
        minus = _find_channel(info, spec[dash.end() :].strip())
        if plus is None or minus is None:
            continue
        if plus == minus:
            raise InputError(f'"{spec}" takes a channel of {info.name} from itself. Name two different ones.')
        if not chained or share_reference(info.channels[plus].label, info.channels[minus].label):
            return difference(info, plus, minus)
    if chained:
        return chained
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
        names = [labels.spelled(labels.sites(name)[0], name) for name in names]
    return Pick("-".join(names), (plus,), (minus,))


def share_reference(first: str, second: str) -> bool:
    named = labels.sites(first), labels.sites(second)
    return all(named) and named[0][1:] == named[1][1:]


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
