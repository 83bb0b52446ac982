"""Names for the arrays that the package passes around, and a helper for them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]  # a structured array


def distinct_rows(matrix: Floats) -> tuple[Floats, Integers]:
    """As np.unique over rows with its inverse, which is slow on a million rows."""
    index = np.zeros(len(matrix), np.int64)
    for column in matrix.T:
        values, codes = np.unique(column, return_inverse=True)
        index = np.unique(index * len(values) + codes, return_inverse=True)[1]
    return matrix[np.unique(index, return_index=True)[1]], index
