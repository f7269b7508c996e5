"""Which leads are analyzed. A side comes from the labels or from the user, never from a guess."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from monitor.model.settings import MONTAGES
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ, SourceInfo
from monitor.montage import labels
from monitor.montage.leads import Lead, Montage
from monitor.montage.lookup import (
    Pick,
    as_recorded,
    counts_inputs,
    difference,
    list_labels,
    look_up,
    share_reference,
)
from monitor.montage.positions import region_of
from monitor.montage.schemes import further_picks, listed_picks
from monitor.system.errors import InputError

# Best first: over the middle cerebral artery, and away from the eyes and the jaw.
PREFERRED_SITES = ("C3", "F3", "P3", "T5", "O1", "T3", "F7", "TP9")

# With the pair. Each lead costs time and adds false alarms, so more than a 10-20 cap gives must be asked for.
MAX_AUTO_LEADS = 32
MAX_LEADS = 100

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
    pair = _assemble(info, list(picks.items()), _SIDE_FLAGS, confirmed=confirmed)
    pair = replace(pair, sides_confirmed=confirmed and not pair.is_one_sided)
    pair = replace(pair, notes=_crossed_sides(info, pair) if specs else ())
    if montage_name is None:
        montage_name = str(
            info.recorded.get("montage") or ("pair" if "settings" in info.recorded else "auto")
        )
    montage = _widen(info, pair, picks, montage_name.strip())
    notes = (() if specs else _lone_side(info, montage)) + _one_sided(montage) + _bad_channels(info, montage)
    return replace(montage, notes=montage.notes + notes)


def _widen(info: SourceInfo, pair: Montage, of_pair: dict[str, Pick], name: str) -> Montage:
    """The pair, and after it the leads of the named montage that it does not hold already."""
    usable = [
        position
        for position, channel in enumerate(info.channels)
        if channel.is_eeg and not channel.problem and channel.rate_hz == pair.rate_hz
    ]
    notes: tuple[str, ...] = ()
    if name.lower() in MONTAGES:
        name = name.lower()
        wanted, notes = further_picks(info, name, [each for each in usable if not info.channels[each].is_bad])
    else:
        wanted, name = listed_picks(info, name, usable)
    taken = [pick.terms for pick in of_pair.values()]
    further = list({pick.terms: pick for pick in wanted if pick.terms not in taken}.values())
    limit = MAX_AUTO_LEADS if name == "auto" else MAX_LEADS
    further, left_out = further[: limit - len(taken)], further[limit - len(taken) :]
    if left_out and name not in MONTAGES:
        raise InputError(
            f"--montage lists too many leads: with the pair, {limit} can be watched. List fewer."
        )
    if left_out:
        notes += (
            f"--montage {name} watches at most {limit} leads. Left out: {len(left_out)}, from "
            f'"{left_out[0].label}" to "{left_out[-1].label}". To choose others, list them with --montage.',
        )
    # Labels that the user has contradicted once cannot be trusted with a side, and nor can their opposite.
    is_crossed = bool(pair.notes)
    if is_crossed and further:
        notes += ("As the pair's sides contradict the labels, the other leads are given no side.",)
    has_sides = pair.sides_confirmed and not is_crossed and not counts_inputs(info)
    sided = [*of_pair.items(), *((labels.side(pick.label) if has_sides else "", pick) for pick in further)]
    montage = _assemble(info, sided, _SIDE_FLAGS, confirmed=pair.sides_confirmed)
    index_of = {pick.terms: index for index, (_, pick) in enumerate(sided)}
    order = tuple(dict.fromkeys(index_of[pick.terms] for pick in wanted if pick.terms in index_of))
    return replace(montage, notes=pair.notes + notes, pair_size=len(of_pair), name=name, order=order)


def choose_leads(info: SourceInfo, specs: Sequence[str] | None, *, need_microvolts: bool = True) -> Montage:
    """Any number of leads. With none named, they are all the EEG channels of the main rate."""
    if specs:
        picks = list(dict.fromkeys(look_up(info, spec, _CHANNELS_FLAG) for spec in specs))
    else:
        positions = _at_main_rate(info, _eeg_positions(info, _CHANNELS_FLAG))
        picks = [as_recorded(info, position) for position in positions]
    on_sites = not counts_inputs(info)
    sided = [(labels.side(pick.label) if on_sites else "", pick) for pick in picks]
    montage = _assemble(info, sided, _CHANNELS_FLAG, need_microvolts=need_microvolts)
    return replace(montage, notes=_bad_channels(info, montage))


def _one_sided(montage: Montage) -> tuple[str, ...]:
    note = "The two channels of a BIS sensor lie on one side of the head, so they are not compared."
    return (note,) if montage.is_one_sided else ()


def _bad_channels(info: SourceInfo, montage: Montage) -> tuple[str, ...]:
    bad = [channel for channel in info.channels if channel.is_bad]
    fates = {
        "left out": [channel for channel in bad if channel not in montage.channels],
        "used, as asked": [channel for channel in bad if channel in montage.channels],
    }
    return tuple(
        f"These channels are marked as bad, and are {fate}: {list_labels(channels)}."
        for fate, channels in fates.items()
        if channels
    )


def _crossed_sides(info: SourceInfo, montage: Montage) -> tuple[str, ...]:
    """The user's word holds against a label, for electrodes do get swapped. But it may be a slip."""
    if counts_inputs(info) or not montage.sides_confirmed:
        return ()
    words = {"L": "left", "R": "right"}
    return tuple(
        f'"{lead.name}" is taken as the {words[lead.side]} side, but its label says {words[by_label]}.'
        for lead in montage.leads
        if _has_side(lead.name) and (by_label := labels.side(lead.name)) != lead.side
    )


def _lone_side(info: SourceInfo, montage: Montage) -> tuple[str, ...]:
    """With one side there is nothing to compare, which the owner of several channels would not expect."""
    others = [
        each for each in info.channels if each.is_eeg and not each.is_bad and each not in montage.channels
    ]
    if len(montage.leads) > 1 or not others:
        return ()
    return (
        f'Only "{montage.leads[0].name}" is monitored: no other channel of {montage.rate_hz:g} Hz is '
        f"labelled as the other side. Left out: {list_labels(others)}. Choose with {_SIDE_FLAGS}.",
    )


def _eeg_positions(info: SourceInfo, flags: str) -> list[int]:
    """The EEG channels that are not bad, without those too slow or too fast unless there are no others."""
    eeg = [position for position, channel in enumerate(info.channels) if channel.is_eeg]
    if not eeg:
        raise InputError(
            f"{info.name} has no EEG channel. Its channels are: {list_labels(info.channels) or 'none'}. "
            f"If one of them is EEG, name it with {flags}."
        )
    if not (eeg := [position for position in eeg if not info.channels[position].is_bad]):
        raise InputError(
            f"Every EEG channel of {info.name} is marked as bad. To use one anyway, name it with {flags}."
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
    if not counts_inputs(info):
        sided = [each for each in eeg if _has_side(info.channels[each].label)]
        if picks := _frontoparietal(info, sided) or _best_on_each_side(info, sided):
            return picks, True
    # A BIS sensor's channels are recorded among those of other instruments.
    eeg = [each for each in eeg if labels.bis_channel(info.channels[each].label)] or eeg
    first = _at_main_rate(info, eeg)[:2]
    return {side: as_recorded(info, each) for side, each in zip("LR", first, strict=False)}, False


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
            return as_recorded(info, position)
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
            return {"L": as_recorded(info, ranked[left]), "R": as_recorded(info, ranked[right])}
    picks: dict[str, Pick] = {}
    for position, channel in zip(ranked, channels, strict=True):
        if channel.rate_hz == channels[0].rate_hz:
            picks.setdefault(labels.side(channel.label), as_recorded(info, position))
    return dict(sorted(picks.items()))


def _rank(label: str) -> tuple[int, int, bool, tuple[str, ...]]:
    """Lower is better, whatever order the channels come in. A referential one goes before a bipolar one."""
    place = labels.place(label)
    first = next(iter(place), "")
    preference = (*PREFERRED_SITES, first).index(first)
    return labels.sensor_number(label), preference, labels.site(label) is None, place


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
    leads = []
    names, on_sites = labels.make_distinct([pick.label for _, pick in picks]), not counts_inputs(info)
    for name, (side, pick) in zip(names, picks, strict=True):
        plus, minus = (tuple(map(columns.index, terms)) for terms in (pick.plus, pick.minus))
        sites = labels.sites(pick.label) if on_sites else ()
        region = "frontal" if labels.bis_channel(name) else region_of(sites)
        leads.append(Lead(name, side, plus, minus, sites, region, pick.is_averaged))
    return Montage(tuple(leads), tuple(columns), channels, confirmed, pair_size=min(len(leads), 2))
