"""`NAME-extras`, the stream in which a replay sends what is neither a sample nor a mark. No I/O here."""

import json
import math

import numpy as np

from monitor.model.stream import BadSpan, SeriesValues

KIND = "GlassboxExtras"

Extra = BadSpan | SeriesValues


def stream_name(signal_name: str) -> str:
    return f"{signal_name}-extras"


def encode_extra(extra: Extra) -> str:
    """A bad span, or one value of a series. Its time is the sample's stamp."""
    if isinstance(extra, BadSpan):
        return json.dumps({"bad": extra.text, "duration_s": extra.duration_s})
    return json.dumps({"series": extra.name, "unit": extra.unit, "value": float(extra.values[0])})


def decode_extra(text: str, time_s: float) -> Extra | None:
    """None for what a later Glassbox has added, and for what is damaged."""
    try:
        content = json.loads(text)
        if "bad" in content:
            duration_s = float(content["duration_s"])
            return BadSpan(time_s, duration_s, str(content["bad"])) if 0 < duration_s < math.inf else None
        value, name, unit = float(content["value"]), str(content["series"]), str(content["unit"])
    except ValueError, TypeError, KeyError, ArithmeticError, RecursionError:
        return None
    return SeriesValues(np.array([time_s]), np.array([value]), name, unit) if math.isfinite(value) else None
