"""Building the tables of results."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def with_columns(table: NDArray[np.void], **first: Any) -> NDArray[np.void]:
    """The table with these columns in front. Each is an array or one value, and replaces any of its name."""
    rest = {name: table[name] for name in table.dtype.names or () if name not in first}
    columns = {
        name: np.asarray(values, object if isinstance(values, str) else None)
        for name, values in first.items()
    } | rest
    return from_columns(len(table), columns)


def from_columns(length: int, columns: dict[str, NDArray[Any]]) -> NDArray[np.void]:
    table = np.empty(length, [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        table[name] = values
    return table
