"""A table as a structured array, and as its columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


def table_of(columns: Mapping[str, NDArray[Any]]) -> NDArray[np.void]:
    length = len(next(iter(columns.values())))
    table = np.zeros(length, [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        table[name] = values
    return table


def columns_of(table: NDArray[np.void]) -> dict[str, NDArray[Any]]:
    return {name: table[name] for name in table.dtype.names or ()}
