"""A drug as a mark. Its text holds the dose and the unit, so that they reach every file and stream."""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from monitor.model.settings import require_choice
from monitor.system.errors import InputError

DOSE_UNITS = (
    *("mg", "µg", "g", "ml", "IU", "mmol", "mg/kg", "µg/kg"),
    *("mg/h", "µg/h", "ml/h", "µg/min", "mg/kg/h", "µg/kg/h", "µg/kg/min"),
    *("µg/ml", "ng/ml", "%", "MAC"),
)
_TEXT = re.compile(r"(.*\S) ([0-9]+(?:\.[0-9]+)?) (\S+)", re.DOTALL)


@dataclass(frozen=True)
class Drug:
    name: str
    dose: float  # 0 stops an infusion
    unit: str

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise InputError("A drug needs a name, such as propofol.")
        if not 0 <= self.dose < math.inf:
            raise InputError(f"A dose cannot be {self.dose:g}. Give a number from 0 up.")
        require_choice("A dose's unit", self.unit, DOSE_UNITS)

    @property
    def text(self) -> str:
        """`propofol 50 mg`"""
        return f"{self.name.strip()} {np.format_float_positional(abs(self.dose), trim='-')} {self.unit}"

    @classmethod
    def from_text(cls, text: str) -> Self | None:
        found = _TEXT.fullmatch(text)
        is_drug = found and found[3] in DOSE_UNITS and math.isfinite(float(found[2]))
        return cls(found[1], float(found[2]), found[3]) if found and is_drug else None
