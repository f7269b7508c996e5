"""What the user has set in the window, kept from one run to the next. Nothing heavy is imported here."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from platformdirs import user_config_path

from monitor.model.settings import Settings, require_between
from monitor.system.errors import InputError

FORMAT = 1

AUTO = WHOLE = 0  # of the EEG's sensitivity, and of the trends' zoom
MAX_PRESETS = 9  # each has a digit for its key

# The panels of the trends page, until the user adds or drops some.
TREND_PRESETS = {
    "anesthesia": ["depth_index", "spectrogram", "suppression_pct", "alpha_db"],
    "carotid": ["fast_uv_per_s", "asymmetry_pct", "edge_hz"],
    "intensive care": ["seizure_score", "rhythmicity", "asymmetry spectrogram", "aEEG", "alpha_delta_ratio"],
}

# What keys step through, by the name that it has in the view and in the file: the default, and all choices.
CHOICES: Mapping[str, tuple[Any, tuple[Any, ...]]] = {
    "scale_uv": (100, (25, 50, 100, 200, 400, 800)),
    "span_s": (120, (15, 30, 60, 120, 300, 600, 1200)),
    "trend": ("spectrogram", ("spectrogram", "aEEG", "suppression", "band counts")),
    "sensitivity_uv": (AUTO, (AUTO, 10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000, 2000, 5000)),
    "page_s": (10, (1, 2, 5, 10, 15, 20, 30, 60)),
    "low_cut_hz": (0.5, (0, 0.1, 0.5, 1)),
    "high_cut_hz": (70, (20, 35, 70, 0)),
    "notch": ("auto", ("auto", "off", "50", "60")),
    "upward": ("negative", ("negative", "positive")),
    "preset": ("anesthesia", tuple(TREND_PRESETS)),
    "time_axis": ("elapsed", ("elapsed", "clock")),
}

DISPLAY_DEFAULTS: Mapping[str, Any] = {
    **{name: default for name, (default, _) in CHOICES.items()},
    **{f"panels of {preset}": panels for preset, panels in TREND_PRESETS.items()},
    "volume_pct": 70,
    "marks": ["induction", "incision", "clamp on", "shunt in", "shunt out", "clamp off", "bolus", "movement"],
}
MIN_VOLUME_PCT = 10  # an alarm can be paused, but never turned down to nothing


def preferences_path() -> Path:
    return user_config_path("glassbox", appauthor=False) / "preferences.json"


def load_preferences() -> dict[str, Any]:
    """Settings, limits and display choices by name; only those that the user has set.

    A damaged file is refused, for defaults in silence would change alarm limits that the user relies on.
    """
    path = preferences_path()
    try:
        return _decode(json.loads(path.read_bytes()))
    except FileNotFoundError, NotADirectoryError:
        return {}
    except (OSError, ValueError, OverflowError, RecursionError) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(
            f"Cannot use the preferences in {path}: {reason}. Mend the file, or delete it for the defaults."
        ) from error


def save_preferences(changes: Mapping[str, Any]) -> None:
    """Change these and keep the rest, which another window may have set."""
    from monitor.system.files import write_json

    content = {"format": FORMAT, **load_preferences(), **changes}
    _decode(content)
    path = preferences_path()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    write_json(path, content)


def _decode(content: Any) -> dict[str, Any]:
    if not isinstance(content, dict) or _sort_of(content.get("format")) != "a number":
        raise InputError("it has no format number")
    if content["format"] > FORMAT:
        raise InputError(f"a newer Glassbox wrote it, in format {content['format']}; this one reads {FORMAT}")
    defaults = Settings().flat() | dict(DISPLAY_DEFAULTS)
    values = {name: value for name, value in content.items() if name != "format"}
    for name in values.keys() & defaults.keys():
        if _sort_of(values[name]) != _sort_of(defaults[name]):
            raise InputError(f"{name} must be {_sort_of(defaults[name])}, not {values[name]!r}")
    Settings.from_flat(values)
    _check_display(defaults | values)
    return values


def _sort_of(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return "a list of texts"
    return {int: "a number", float: "a number", str: "a text"}.get(type(value), "")


def _check_display(values: Mapping[str, Any]) -> None:
    for name, (_, choices) in CHOICES.items():
        if values[name] not in choices:
            raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {values[name]!r}")
    require_between("volume_pct", values["volume_pct"], MIN_VOLUME_PCT, 100)
    if len(values["marks"]) > MAX_PRESETS:
        raise InputError(f"there can be {MAX_PRESETS} preset marks at most, not {len(values['marks'])}")
