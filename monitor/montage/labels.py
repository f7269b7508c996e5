"""What a channel's label says: its electrodes, its side of the head, and whether it is EEG at all."""

import re
from collections import Counter
from collections.abc import Sequence

# Rows of the 10-20 system and of its 10-10 and 10-5 extensions, in their usual spelling.
_ROWS = "N Fp AFp AF AFF F FFC FFT FC FT FCC FTT C T CCP TTP CP TP CPP TPP P PPO PO POO O OI I"
_SPELLING = {row.upper(): row for row in _ROWS.split()}
_SITE = re.compile(r"([A-Z]{1,3})(Z|(?:10|[1-9])H?)")
_OLDER_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
EARS = ("A1", "A2", "M1", "M2")

# Words that come before or after the electrodes and name none.
_PREFIX = re.compile(r"(EEG|POL|RAW|EXG|CH|CHAN|CHANNEL)[0-9]*|[0-9]+")
_SUFFIX = re.compile("REF|LE|CLE|LER|AR|AV|AVG|AVE|AVERAGE|CAR|CMS|GND|G2|ORG|AA|EEG|RAW|LEFT|RIGHT")
_SENSOR = re.compile(r"(?i)\b[LR]([12]) ?(?=\()")  # SedLine's `EEG L1(Fp1)`
_UNITS = {"UV", "MV", "NV", "V"}
_NAMES_PLACE = re.compile(r"(?i)left|right|[FCTPO][A-Z]?[1-9z](-\w+)?")
_SIDE_WORDS = {"LEFT": "L", "L": "L", "RIGHT": "R", "R": "R"}
# "Left frontal" names a side of the head, and "Left hand" does not.
_PLACE_WORD = re.compile(
    r"E[EX]G|CH|CHAN|CHANNEL|LEAD|SIDE|RAW|\d+|(HEMI|FRONT|FORE|TEMPO|PARI|OCCI|CENTR|CORT)[A-Z]*"
)

# What other channels are called: first the beginnings of words, then whole words.
_NOT_EEG = re.compile(
    r"""(?:^|\ )(?:
        (?: ECG|EKG|[HVLR]?EOG|EMG|ERGO|ACCEL|GYR|MAGNET|RESP|THERM|TEMPERAT|PLETH|PPG|GSR|SNOR|THOR|ABD
          | AIRFLOW|MARK|TRIG|STIM|ANNOT|EVENT|TIME|COUNTER|BATT|IMPED|RESIST|PHOTIC|HYPNO|INTERPOL
          | HEADBAND|QUALITY )[A-Z]*
      | ACC[XYZ]?|[AGM][XYZ]|MAG[XYZ]?|MOT|MOTION|IMU|ROLL|PITCH|YAW|AUX|MISC|STATUS|STI|DIGITAL|DC|EDA
      | TEMP|HR|BPM|HEART|SPO|SAO|ETCO|OSAT|PR|ABP|ART|BP|MAP|CVP|ICP|PRESSURE|FLOW|NASAL|CHEST|CHIN|LEG
      | LOC|ROC|POSITION|LIGHT|SOUND|MIC|AUDIO|INDEX|IDX|COUNT|PACKET|PACKAGE|SEQ|EPOCH|TRIAL|DATE|STAGE
      | LABEL|CLASS|OTHER|UNUSED|NOT\ USED|ANALOG\ CHANNEL|(?<!EEG\ )BIS(?!\ EEG)|SQI|SEF|HSI
      | CO(?=\ 2)|FIO|AWP|NIBP|IBP|PAP|PPF|RFTN|MAC|PSI|RATE|SCORE|FLAGS?|CHECKSUM|CRC|BUTTON|LATENCY
      | CQ|EQ|RAWCQ|POW|POWER|RSSI|VALIDATION|IBI|BURSTS|SUPPR|ATTENTION|MEDITATION
      | (?:DELTA|THETA|ALPHA|BETA|GAMMA)(?=\ [A-Z]+\ \d)
    )(?:\ |$)""",
    re.VERBOSE,
)
_NUMBERED = re.compile(r"(?:(?:CH|CHAN|CHANNEL|E|ELECTRODE) )?\d+")
_EEG_KINDS = {"", "EXG", "ECOG", "DATA", "SIGNAL", "UNKNOWN"}


def words_of(label: str) -> list[str]:
    """The words of a label, without a unit, a remark in brackets, or the number of a duplicate."""
    remark = re.search(r"(?<=\S)\s?(\([^()]*\)|\[[^\[\]]*\]|#\d+)\s*$", label)
    if remark and not _NAMES_PLACE.fullmatch(remark[1][1:-1]):
        label = label[: remark.start()]
    words = re.findall(r"[^\W_]+", re.sub("[µ\u03bc]", "u", label).upper())
    return words[:-1] if len(words) > 1 and words[-1] in _UNITS else words


def _canonical(word: str) -> str | None:
    if word in EARS:
        return word
    match = _SITE.fullmatch(word)
    if not match or match[1] not in _SPELLING:
        return None
    name = _SPELLING[match[1]] + match[2].lower()
    return _OLDER_NAMES.get(name, name)


def sites(label: str) -> tuple[str, ...]:
    """The one or two electrodes that a label names: `EEG T7-REF` is T3, and `F3-P3` is F3 and P3."""
    words = [] if "$" in label else words_of(label)  # Nihon Kohden's $A1 is a switch, not an electrode
    if "/" in label and words[1:2] == ["EEG"]:  # Vital Recorder's `DEVICE/EEG_Fp1`
        del words[0]
    if sensor_number(label):
        words = [word for word in words if not re.fullmatch("[LR][12]", word)]
    while words and _PREFIX.fullmatch(words[0]):
        del words[0]
    if len(words) > 2 and re.search(r"-[0-9]$", label):  # MNE numbers twins: T8-P8-0 and T8-P8-1
        del words[-1]
    while words and _SUFFIX.fullmatch(words[-1]):
        del words[-1]
    if len(words) == 1 and (glued := re.fullmatch(r"([A-Z]+(?:\d+|Z))([A-Z]+(?:\d+|Z))", words[0])):
        words = list(glued.groups())
    if len(words) > 1 and re.fullmatch(r"(?:[AM][12]){2}|[AM]12", "".join(words[1:])):
        words = words[:1]  # linked ears
    named = tuple(name for word in words if (name := _canonical(word)))
    return named if len(named) == len(words) <= 2 else ()


def sensor_number(label: str) -> int:
    """The maker's count of a forehead sensor's electrodes on each side, or 0."""
    return int(found[1]) if (found := _SENSOR.search(label)) else 0


def bis_channel(label: str) -> int:
    """Which channel of a BIS monitor's forehead sensor a label names, from 1, or else 0."""
    found = re.search(r"\bBIS(?: [A-Z]+)? EEG(?: CH| CHANNEL)?(?: ([1-4])\b)?", spaced(label))
    return int(found[1] or 1) if found else 0


def spelled(name: str, label: str) -> str:
    """A site by the name that this label uses: T7 stays T7."""
    newer = next((newer for newer, older in _OLDER_NAMES.items() if older == name), name)
    return newer if newer in label.upper() else name


def site(label: str) -> str | None:
    """The site of a referential channel, by its older name where it has two. An ear counts as a reference."""
    named = sites(label)
    if len(named) == 1 or (named and named[1] in EARS and named[0] not in EARS):
        return named[0]
    return None


def _side_of_site(name: str) -> str:
    number = re.search(r"\d+", name)
    return "" if not number else "L" if int(number[0]) % 2 else "R"


def side(label: str) -> str:
    """`L`, `R`, or empty for the midline, a lead across it, and a label that does not say."""
    if named := sites(label):
        found = {_side_of_site(name) for name in ([named[0]] if site(label) else named)} - {""}
    else:
        words = spaced(label).split()
        is_place = all(word in _SIDE_WORDS or _PLACE_WORD.fullmatch(word) for word in words)
        found = {_SIDE_WORDS[word] for word in words_of(label) if is_place and word in _SIDE_WORDS}
    return found.pop() if len(found) == 1 else ""


def mirror(name: str) -> str:
    """The site across the midline from this one."""
    return re.sub(r"\d+", lambda number: str(int(number[0]) + (1 if int(number[0]) % 2 else -1)), name)


def are_bank_numbers(labels: Sequence[str]) -> bool:
    """Whether labels such as C3 only count inputs, as BioSemi's A1-H32 and a board's A0-A5 do."""
    names = {"".join(word for word in words_of(label) if word != "EEG") for label in labels}
    return any(telltale <= names for telltale in ({"A0", "A1"}, {"A3", "A4", "A5"}, {"C11", "C12", "C13"}))


def symmetric_pairs(labels: Sequence[str]) -> list[tuple[int, int]]:
    """The positions, left and right, of channels that mirror each other."""
    if are_bank_numbers(labels):
        return []
    first: dict[tuple[str, tuple[str, ...]], int] = {}
    for index, label in enumerate(labels):
        first.setdefault((side(label), place(label)), index)
    return [
        (index, first["R", where])
        for (on, where), index in first.items()
        if on == "L" and ("R", where) in first
    ]


def place(label: str) -> tuple[str, ...]:
    """What a label shares with its mirror image: its sites as on the left, or its other words."""
    named = sites(label)[: 1 if site(label) else 2]
    if named:
        return tuple(mirror(name) if _side_of_site(name) == "R" else name for name in named)
    return tuple(word for word in words_of(label) if word not in _SIDE_WORDS)


def spaced(label: str) -> str:
    """Letters and numbers as words of their own: `Marker0` and `accX` become `MARKER 0` and `ACC X`."""
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", " ".join(words_of(label))))


def is_eeg(label: str, kind: str = "") -> bool:
    """Whether a channel may be EEG, by its label and by the type that its source gives it, if any."""
    if kind.strip().upper() not in _EEG_KINDS and "EEG" not in kind.upper():
        return False
    return bool(sites(label)) or not _NOT_EEG.search(spaced(label))


def says_eeg(label: str) -> bool:
    """Whether the label itself speaks for EEG: it names a site, a side, EEG, or a channel's number."""
    text = spaced(label)
    named = sites(label) or names_eeg(label) or _NUMBERED.fullmatch(text)
    return bool(named) and is_eeg(label)


def names_eeg(label: str) -> bool:
    """Whether the label has the very word, or a side of the head."""
    return bool(side(label) or re.search(r"\b(EEG|EXG)\b", spaced(label))) and is_eeg(label)


def find_eeg(labels: Sequence[str], kinds: Sequence[str] | None = None) -> list[bool]:
    """Which channels are EEG. Among channels named for sites, one with a name like `X1` is something else."""
    kinds = kinds or [""] * len(labels)
    possible = [is_eeg(label, kind) for label, kind in zip(labels, kinds, strict=True)]
    on_sites = sum(bool(sites(label)) for label in labels)
    if on_sites < max(2, sum(possible) / 2) or are_bank_numbers(labels):
        return possible
    return [may and says_eeg(label) for may, label in zip(possible, labels, strict=True)]


def is_placeholder(label: str) -> bool:
    return not any(character.isalnum() for character in label)


def make_distinct(labels: Sequence[str]) -> list[str]:
    """Labels that can be told apart: a placeholder becomes `Channel 3`, and a second `Cz` becomes `Cz #2`."""
    taken: Counter[str] = Counter()
    distinct = []
    for position, given in enumerate(labels, 1):
        name = stem = f"Channel {position}" if is_placeholder(given) else given.strip()
        while taken[name.casefold()]:
            taken[stem.casefold()] += 1
            name = f"{stem} #{taken[stem.casefold()]}"
        taken[name.casefold()] += 1
        distinct.append(name)
    return distinct
