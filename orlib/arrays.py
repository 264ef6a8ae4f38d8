"""Type names for the kinds of numpy array, and a short way to declare an array of records."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]


def record(whole: str, floats: str = "") -> np.dtype[Any]:
    """Return the dtype of a record that has some integer fields and then some float fields.

    `whole` has the names of the integer fields and `floats` those of the others, separated by
    spaces.
    """
    fields = [(name, np.int64) for name in whole.split()]
    return np.dtype(fields + [(name, np.float64) for name in floats.split()], align=True)
