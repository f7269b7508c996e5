"""What commit 3d2d107 gave, and which of its results have been corrected since.

`scripts/freeze.py` wrote the folder, and nothing in it is ever edited. A deliberate change of a result gets
a row in `CORRECTED` instead.
"""

import json
from fnmatch import fnmatchcase
from pathlib import Path

from tests.compatibility.fingerprints import differences, file_of, fingerprint, missing_names

RELEASE = Path(__file__).with_name("3d2d107")

# Each row is (input, parts, reason), with the names that a failing test prints. Spaces separate several
# parts, and `*` stands for any text. A row frees values only: each column and key must stay. For example:
#   ("sim:carotid", "events.alarm_ischemia summary.totals.alarms.alarm_ischemia.*", "It came late"),
_OF_WAVES = "trends.amplitude_uv trends.edge_hz trends.delta_per_s trends.theta_per_s"
_OF_SPECTRUM = "trends.sef95_hz trends.median_hz"
_BLINKS = "events.blink.* summary.totals.sides.?.artifact_s summary.totals.sides.?.mean_*"
_CHECKS = (
    "events.sensor_check.* events.dead.* events.emg.* events.cautery.* summary.totals.sides.L.* trends.*"
)
_SIGNAL = "events.alarm_signal summary.totals.alarms.alarm_signal.*"
_SUPPRESSION = "events.alarm_suppression summary.totals.alarms.alarm_suppression.*"
CORRECTED = [
    ("*", "trends.quality_pct", "An artifact that had a part in the numbers left the quality at 100 %"),
    ("sim:awake", f"{_BLINKS} {_OF_WAVES} {_OF_SPECTRUM}", "Blinks slowed the numbers"),
    ("sim:artifacts", f"{_BLINKS} {_OF_SPECTRUM}", "Blinks slowed the numbers"),
    ("headset/control68.edf", f"{_BLINKS} {_OF_WAVES} {_OF_SPECTRUM}", "Blinks slowed the numbers"),
    (
        "headset/control68.edf",
        "events.overvoltage.* summary.totals.sides.R.counted_s summary.totals.sides.R.overvoltage_s",
        "A blink was called overvoltage",
    ),
    ("headset/control68.edf", _SIGNAL, "A second at the input's limit raised the alarm"),
    (
        "anesthesia/case05.edf",
        f"{_CHECKS} {_SIGNAL} {_BLINKS} events.overvoltage.*",
        "A sensor check raised the signal alarm, and blinks slowed the numbers",
    ),
    (
        "emergence/sevoflurane01.edf",
        f"{_CHECKS} {_SUPPRESSION} {_BLINKS} events.overvoltage.*",
        "A sensor check raised the suppression alarm, and blinks slowed the numbers",
    ),
    (
        "sim:burst-suppression",
        f"trends.edge_hz summary.totals.sides.?.mean_edge_hz {_SUPPRESSION}",
        "A flat EEG had an edge, and the alarm came while the lead could still be noise",
    ),
    (
        "eye-movements/Left_Only.wav",
        "events.suppression.* summary.totals.sides.L.suppression_*",
        "An awake EEG of low voltage was suppression",
    ),
    ("*", "events.advisory.* events.alarm_depth events.spike.*", "These kinds are new"),
    (
        "spikes/ifcn6_sampleInput.edf",
        "events.suppression.* summary.totals.sides.?.suppression_* trends.suppression_pct trends.bursts_*",
        "An awake EEG of low voltage was suppression",
    ),
    ("sim:anesthesia", "*", "It goes through every state of the depth index"),
    (
        "sim:carotid",
        "events.alarm_ischemia summary.totals.alarms.alarm_ischemia.duration_s",
        "A loss is judged by the evidence that it has gathered, against medians of the last minutes",
    ),
    ("sim:seizure", "*", "It is a focal seizure on the whole head; the pair's is sim:bilateral-seizure"),
    (
        "seizure*/*",
        "events.alarm_rhythmic summary.totals.alarms.alarm_rhythmic.*",
        "The alarm missed most seizures, and gave a row for each lead. It comes from the seizure score",
    ),
]


def frozen(name):
    return json.loads((RELEASE / name).read_bytes())


def is_corrected(name, part):
    return any(
        fnmatchcase(name, inputs) and fnmatchcase(part, pattern)
        for inputs, parts, _ in CORRECTED
        for pattern in parts.split()
    )


def changes(name, folder, further_alarms=False):
    """A line for each way in which the results in `folder` break with the release's for the input `name`."""
    released, today = frozen(file_of(name)), fingerprint(folder)
    lines = missing_names(released, today) + [
        f"{part} {how}"
        for part, how in differences(released, today, further_alarms).items()
        if not is_corrected(name, part)
    ]
    return [f"{name}: {line}" for line in lines]


def assert_unchanged(name, folder, further_alarms=False):
    lines = changes(name, folder, further_alarms)
    advice = "If that corrects a wrong result, add a row to CORRECTED in tests/compatibility/release.py."
    assert not lines, "\n".join([*lines, advice])
