"""Which leads are analyzed. A side comes from the labels or from the user, never from a guess."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ, SourceInfo
from monitor.montage import labels
from monitor.montage.leads import Lead, Montage
from monitor.montage.lookup import Pick, difference, list_labels, look_up, share_reference
from monitor.system.errors import InputError

# Best first: over the middle cerebral artery, and away from the eyes and the jaw.
PREFERRED_SITES = ("C3", "F3", "P3", "T5", "O1", "T3", "F7", "TP9")

_SIDE_FLAGS = "--left and --right"
_CHANNELS_FLAG = "--channels"


def choose_montage(
    info: SourceInfo, left: str | None = None, right: str | None = None, montage_name: str | None = None
) -> Montage:
    """The monitor's leads: the user's, else those that a recording was monitored with, else the default."""
    confirmed = True
    if left is None and right is None:
        left, right = info.recorded.get("left"), info.recorded.get("right")
        confirmed = bool(info.recorded.get("sides_confirmed", True))
    specs = {side: spec for side, spec in (("L", left), ("R", right)) if spec is not None}
    if specs:
        picks = {side: look_up(info, str(spec), _SIDE_FLAGS) for side, spec in specs.items()}
    else:
        picks, confirmed = _default_picks(info)
    montage = _assemble(info, list(picks.items()), _SIDE_FLAGS, confirmed=confirmed)
    return replace(montage, notes=_crossed_sides(info, montage) if specs else _lone_side(info, montage))


def choose_leads(info: SourceInfo, specs: Sequence[str] | None, *, need_microvolts: bool = True) -> Montage:
    """Any number of leads. With none named, they are all the EEG channels of the main rate."""
    if specs:
        picks = list(dict.fromkeys(look_up(info, spec, _CHANNELS_FLAG) for spec in specs))
    else:
        positions = _at_main_rate(info, _eeg_positions(info, _CHANNELS_FLAG))
        picks = [Pick(info.channels[position].label, position) for position in positions]
    on_sites = not _counts_inputs(info)
    sided = [(labels.side(pick.label) if on_sites else "", pick) for pick in picks]
    return _assemble(info, sided, _CHANNELS_FLAG, need_microvolts=need_microvolts)


def _crossed_sides(info: SourceInfo, montage: Montage) -> tuple[str, ...]:
    """The user's word holds against a label, for electrodes do get swapped. But it may be a slip."""
    if _counts_inputs(info) or not montage.sides_confirmed:
        return ()
    words = {"L": "left", "R": "right"}
    return tuple(
        f'"{lead.name}" is taken as the {words[lead.side]} side, but its label says {words[by_label]}.'
        for lead in montage.leads
        if _has_side(lead.name) and (by_label := labels.side(lead.name)) != lead.side
    )


def _lone_side(info: SourceInfo, montage: Montage) -> tuple[str, ...]:
    """With one side there is nothing to compare, which the owner of several channels would not expect."""
    others = [each for each in info.channels if each.is_eeg and each not in montage.channels]
    if len(montage.leads) > 1 or not others:
        return ()
    return (
        f'Only "{montage.leads[0].name}" is monitored: no other channel of {montage.rate_hz:g} Hz is '
        f"labelled as the other side. Left out: {list_labels(others)}. Choose with {_SIDE_FLAGS}.",
    )


def _counts_inputs(info: SourceInfo) -> bool:
    return labels.are_bank_numbers([channel.label for channel in info.channels])


def _eeg_positions(info: SourceInfo, flags: str) -> list[int]:
    """The EEG channels, without those too slow or too fast to analyze unless there are no others."""
    eeg = [position for position, channel in enumerate(info.channels) if channel.is_eeg]
    if not eeg:
        raise InputError(
            f"{info.name} has no EEG channel. Its channels are: {list_labels(info.channels) or 'none'}. "
            f"If one of them is EEG, name it with {flags}."
        )
    return [position for position in eeg if _is_usable(info.channels[position].rate_hz)] or eeg


def _is_usable(rate_hz: float) -> bool:
    return MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ


def _at_main_rate(info: SourceInfo, positions: list[int]) -> list[int]:
    [(rate_hz, _)] = Counter(info.channels[position].rate_hz for position in positions).most_common(1)
    return [position for position in positions if info.channels[position].rate_hz == rate_hz]


def _default_picks(info: SourceInfo) -> tuple[dict[str, Pick], bool]:
    """The pick of each side, and whether the labels confirm those sides."""
    eeg = _eeg_positions(info, _SIDE_FLAGS)
    if not _counts_inputs(info):
        sided = [each for each in eeg if _has_side(info.channels[each].label)]
        if picks := _frontoparietal(info, sided) or _best_on_each_side(info, sided):
            return picks, True
    first = _at_main_rate(info, eeg)[:2]
    return {
        side: Pick(info.channels[each].label, each) for side, each in zip("LR", first, strict=False)
    }, False


def _has_side(label: str) -> bool:
    # A1 and A2 are references, or the analog pins of a board.
    return bool(labels.side(label)) and labels.site(label) not in ("A1", "A2")


def _frontoparietal(info: SourceInfo, positions: list[int]) -> dict[str, Pick]:
    """F3-P3 and F4-P4, as the source has them or derived from four channels."""
    left, right = _bipolar(info, positions, "F3", "P3"), _bipolar(info, positions, "F4", "P4")
    if (
        left
        and right
        and len({info.channels[each].rate_hz for each in left.positions + right.positions}) == 1
    ):
        return {"L": left, "R": right}
    return {}


def _bipolar(info: SourceInfo, positions: list[int], front: str, back: str) -> Pick | None:
    names = {position: info.channels[position].label for position in positions}
    for position, name in names.items():
        if labels.sites(name) == (front, back):
            return Pick(name, position)
    fronts, backs = (
        [each for each in names if labels.sites(names[each])[:1] == (end,)] for end in (front, back)
    )
    derived = (difference(info, a, b) for a in fronts for b in backs if share_reference(names[a], names[b]))
    return next(derived, None)


def _best_on_each_side(info: SourceInfo, positions: list[int]) -> dict[str, Pick]:
    """The best symmetric pair; failing that, the best channel of each side that has one."""
    ranked = sorted(positions, key=lambda position: _rank(info.channels[position].label))
    channels = [info.channels[position] for position in ranked]
    for left, right in labels.symmetric_pairs([channel.label for channel in channels]):
        if channels[left].rate_hz == channels[right].rate_hz:
            return {
                "L": Pick(channels[left].label, ranked[left]),
                "R": Pick(channels[right].label, ranked[right]),
            }
    picks: dict[str, Pick] = {}
    for position, channel in zip(ranked, channels, strict=True):
        if channel.rate_hz == channels[0].rate_hz:
            picks.setdefault(labels.side(channel.label), Pick(channel.label, position))
    return dict(sorted(picks.items()))


def _rank(label: str) -> tuple[int, bool, tuple[str, ...]]:
    """Lower is better, whatever order the channels come in. A referential one goes before a bipolar one."""
    place = labels.place(label)
    first = next(iter(place), "")
    return (*PREFERRED_SITES, first).index(first), labels.site(label) is None, place


def _assemble(
    info: SourceInfo,
    picks: list[tuple[str, Pick]],
    flags: str,
    *,
    confirmed: bool = True,
    need_microvolts: bool = True,
) -> Montage:
    columns = list(dict.fromkeys(position for _, pick in picks for position in pick.positions))
    channels = tuple(info.channels[position] for position in columns)
    for channel in channels:
        if channel.rate_hz != channels[0].rate_hz:
            raise InputError(
                f'In {info.name}, "{channels[0].label}" has {channels[0].rate_hz:g} Hz and '
                f'"{channel.label}" has {channel.rate_hz:g} Hz. '
                f"Choose channels of one rate with {flags}."
            )
        if not _is_usable(channel.rate_hz):
            raise InputError(
                f'In {info.name}, "{channel.label}" has a rate of {channel.rate_hz:g} Hz, '
                "and Glassbox needs EEG at "
                f"{MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz. If that rate is wrong, "
                "give the true one with --rate."
                + (" If it is right, resample the file." if channel.rate_hz > MAX_RATE_HZ else "")
            )
        if channel.problem and need_microvolts:
            raise InputError(channel.problem)
    leads = tuple(
        Lead(pick.label, side, at[:1], at[1:])
        for side, pick in picks
        for at in [tuple(map(columns.index, pick.positions))]
    )
    return Montage(leads, tuple(columns), channels, confirmed, pair_size=min(len(leads), 2))
