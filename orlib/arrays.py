"""Names for the kinds of numpy array."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]


def record(whole: str, floats: str = "") -> np.dtype[Any]:
    """The kind of an array of records, from the names of its whole and its real fields."""
    fields = [(name, np.int64) for name in whole.split()]
    return np.dtype(fields + [(name, np.float64) for name in floats.split()], align=True)
