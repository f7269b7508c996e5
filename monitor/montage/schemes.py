"""The leads that each value of `--montage` asks for, in the order in which they are read."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from monitor.model.settings import MONTAGES
from monitor.model.stream import SourceInfo
from monitor.montage import labels
from monitor.montage.lookup import Pick, Wiring, as_recorded, counts_inputs, list_labels, look_up
from monitor.montage.positions import WIDEST_LEAD_DEG, apart_deg, lie_before, on_scalp
from monitor.system.errors import InputError

Chain = tuple[str, ...]

# Of the left side and the midline, from front to back. Between them they hold every 10-20 site.
_BANANA = (("Fp1", "F7", "T3", "T5", "O1"), ("Fp1", "F3", "C3", "P3", "O1"), ("Fz", "Cz", "Pz"))
_CHAINS = {"banana": _BANANA, "carotid": (("F3", "P3", "O1"), ("F3", "T3", "O1"))}
_LEFT_SITES = tuple(dict.fromkeys(site for chain in _BANANA for site in chain))
_TEN_TWENTY = {*_LEFT_SITES, *map(labels.mirror, _LEFT_SITES)}

_STAND_IN_DEG = 35.0  # less than one step of the 10-20 grid
_SPARSE_ELECTRODES = 16  # with no more than these, none is thinned away
_HEADBAND_ELECTRODES = 4
_FEWEST_AVERAGED = 3  # against their own average, two channels are one signal twice


def further_picks(info: SourceInfo, name: str, usable: Sequence[int]) -> tuple[list[Pick], tuple[str, ...]]:
    """The leads of one of `MONTAGES` from the channels at these positions, and notes on what it lacks."""
    if name in _CHAINS:
        return _fixed(info, name, usable)
    if name == "auto":
        return _auto(info, usable)
    if name == "average":
        return _average(info, usable), ()
    return [as_recorded(info, each) for each in usable if name == "as-recorded"], ()


def listed_picks(info: SourceInfo, text: str, usable: Sequence[int]) -> tuple[list[Pick], str]:
    """The leads of a list, and the list by their names, for a recording may number its channels anew."""
    way_out = f"--montage, which takes {', '.join(MONTAGES)}, or a list such as F7-T3,F8-T4"
    is_label = any(text == channel.label for channel in info.channels)
    specs = [text] if is_label else [spec.strip() for spec in text.split(",") if spec.strip()] or [text]
    picks = [look_up(info, spec, way_out) for spec in specs]
    for channel in (info.channels[each] for pick in picks for each in pick.positions if each not in usable):
        why = f"has {channel.rate_hz:g} Hz, unlike the pair" if channel.is_eeg else "is not EEG"
        raise InputError(
            (channel.is_eeg and channel.problem)
            or f'In {info.name}, "{channel.label}" {why}. Leave it out of --montage.'
        )
    names = (pick.label if _finds(info, pick) else spec for spec, pick in zip(specs, picks, strict=True))
    return picks, ",".join(names)


def _finds(info: SourceInfo, pick: Pick) -> bool:
    """Whether its name, in a list, gives the same lead again."""
    try:
        is_plain = "," not in pick.label and pick.label.lower() not in MONTAGES
        return is_plain and look_up(info, pick.label, "") == pick
    except InputError:
        return False


def _links(chains: Sequence[Chain]) -> list[tuple[str, str]]:
    """The links of each chain, and then those of its mirror image."""
    both = (each for chain in chains for each in (chain, tuple(map(labels.mirror, chain))))
    return list(dict.fromkeys(link for chain in both for link in pairwise(chain)))


def _fixed(info: SourceInfo, name: str, usable: Sequence[int]) -> tuple[list[Pick], tuple[str, ...]]:
    wiring = Wiring(info, usable)
    found = {"-".join(link): wiring.between(*link) for link in _links(_CHAINS[name])}
    picks = [pick for pick in found.values() if pick]
    missing = ", ".join(link for link, pick in found.items() if not pick)
    if 2 * len(picks) < len(found):
        raise InputError(
            f"{info.name} lacks the electrodes for --montage {name}: it cannot give {missing}. Its usable "
            f"channels are: {list_labels([info.channels[each] for each in usable]) or 'none'}. "
            "Use --montage auto, or list the leads."
        )
    return picks, (f"The {name} montage lacks {missing}, for want of electrodes.",) if missing else ()


def _sort_channels(info: SourceInfo, usable: Sequence[int]) -> tuple[dict[str, int], list[int], list[int]]:
    """The referential channel of each site, the bipolar channels, and the unnamed. Ears are left out."""
    if counts_inputs(info):
        return {}, [], list(usable)
    named = {each: labels.sites(info.channels[each].label) for each in usable}
    seconds = Counter(sites[1] for sites in set(named.values()) if len(sites) == 2)
    shared = {site for site, count in seconds.items() if count > max(2, seconds.total() / 2)}
    referential: dict[str, int] = {}
    bipolar = []
    for position, sites in named.items():
        if set(sites) <= set(labels.EARS):
            continue
        if labels.site(info.channels[position].label) or sites[1] in shared:
            referential.setdefault(sites[0], position)
        else:
            bipolar.append(position)
    return referential, bipolar, [position for position, sites in named.items() if not sites]


def _auto(info: SourceInfo, usable: Sequence[int]) -> tuple[list[Pick], tuple[str, ...]]:
    referential, bipolar, unnamed = _sort_channels(info, usable)
    notes: tuple[str, ...] = ()
    if unnamed and len(referential) + len(bipolar) > max(len(unnamed), _HEADBAND_ELECTRODES):
        # Beside a cap these are spare inputs or the eyes, whose alarms would say nothing of the brain.
        spare, unnamed = list_labels([info.channels[each] for each in unnamed]), []
        notes = (f"--montage auto leaves out the channels that name no site: {spare}.",)
    kept, wiring = _thinned(referential), Wiring(info, usable)
    found = {link: pick for link in _chain_links(on_scalp(kept)) if (pick := wiring.between(*link))}
    linked = {site for link in found for site in link}
    if not any(lie_before(link, "FC") for link in found):
        # On a headband the forehead's links reach behind the ears, and a depth index needs a frontal lead.
        linked = {site for site in linked if not lie_before([site], "F")}
    alone = [referential[site] for site in kept if site not in linked]
    return [*found.values(), *(as_recorded(info, each) for each in (*alone, *bipolar, *unnamed))], notes


def _stand_ins(sites: Collection[str]) -> dict[str, str]:
    """For each 10-20 site of the left and the midline, the nearest electrode that both sides have."""
    mirrored = [site for site in on_scalp(list(sites)) if labels.mirror(site) in sites]
    offers = sorted(
        (apart_deg(wanted, site), rank, site)
        for rank, wanted in enumerate(_LEFT_SITES)
        for site in mirrored
        if labels.side(site) == labels.side(wanted)
    )
    chosen: dict[str, str] = {}
    for distance_deg, rank, site in offers:
        if distance_deg <= _STAND_IN_DEG and site not in chosen.values():
            chosen.setdefault(_LEFT_SITES[rank], site)
    return chosen


def _thinned(sites: Collection[str]) -> list[str]:
    if len(sites) <= _SPARSE_ELECTRODES:
        return list(sites)
    chosen = _stand_ins(sites).values()
    kept = {*_TEN_TWENTY, *chosen, *map(labels.mirror, chosen)}
    return [site for site in sites if site in kept] or list(sites)


def _chain_links(sites: Sequence[str]) -> list[tuple[str, str]]:
    """The banana's chains through these electrodes. One that they miss joins the nearest of its side."""
    chosen = _stand_ins(sites)
    chains = [tuple(chosen[site] for site in chain if site in chosen) for chain in _BANANA]
    links = [link for link in _links(chains) if apart_deg(*link) < WIDEST_LEAD_DEG]
    for site in sorted(sites, key=lambda site: (labels.mirror(site) not in sites, labels.place(site), site)):
        if any(site in link for link in links):
            continue
        # An electrode that both sides have takes a partner that both have, so that the leads mirror.
        partners = [
            (labels.mirror(site) in sites and labels.mirror(other) not in sites, distance_deg, other)
            for other in sites
            if other != site and labels.side(other) == labels.side(site)
            if (distance_deg := apart_deg(site, other)) < WIDEST_LEAD_DEG
        ]
        if partners:
            front, back = sorted((site, min(partners)[2]), key=lambda each: apart_deg("Fpz", each))
            links.append((front, back))
    return links


def _average(info: SourceInfo, usable: Sequence[int]) -> list[Pick]:
    referential, _, unnamed = _sort_channels(info, usable)
    order = [site for link in _links(_BANANA) for site in link]
    sites = sorted(_thinned(referential), key=lambda site: (*order, site).index(site))
    names = {
        referential[site]: labels.spelled(site, info.channels[referential[site]].label) for site in sites
    }
    references = {labels.sites(info.channels[each].label)[1:] for each in names}
    names = names or {each: info.channels[each].label for each in unnamed}
    if len(names) < _FEWEST_AVERAGED or len(references) > 1:
        raise InputError(
            f"--montage average needs {_FEWEST_AVERAGED} or more EEG channels, all against one reference. "
            f"{info.name} has: {list_labels([info.channels[each] for each in usable]) or 'none'}. "
            "Use --montage auto."
        )
    return [Pick(f"{name}-AVG", (position,), is_averaged=True) for position, name in names.items()]
