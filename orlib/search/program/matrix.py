"""An integer program as one sparse matrix, which is filled a block at a time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from orlib.arrays import Bools, Floats, Ints

ZERO, ONE = 0, 1
"""Two columns that stand for the constants 0 and 1, so that a block needs no special edge cases."""
Terms = list[tuple[ArrayLike, ArrayLike]]
"""A sum, as pairs of columns and their factors."""


class Matrix:
    """The program: minimise `cost @ x + constant`, with `matrix @ x <= limits`, `0 <= x <= upper`.

    Those attributes exist once `finish` has been called. The methods broadcast their arguments
    against each other, as numpy does.
    """

    def __init__(self) -> None:
        """Start a program with no rows, and with the two columns that stand for constants."""
        self.width, self.height = 2, 0
        self._upper: list[Floats] = []
        self._binary: list[Bools] = []
        self._limits: list[Floats] = []
        self._rules: list[str] = []
        self._entries: list[list[np.ndarray]] = []
        self._costs: Terms = []

    def variables(self, count: int, *, binary: ArrayLike = False, upper: ArrayLike = 1) -> Ints:
        """Add variables that range from 0 to `upper`, and return their columns."""
        self._upper.append(np.full(count, upper, float))
        self._binary.append(np.full(count, binary, bool))
        self.width += count
        return np.arange(self.width - count, self.width)

    def rows(self, limits: ArrayLike, rule: str = "") -> Ints:
        """Add an empty constraint for each upper limit, and return their rows.

        A row without a `rule` only defines a variable, such as a penalty.
        """
        self._rules.append(rule)
        self._limits.append(np.atleast_1d(np.asarray(limits, float)))
        self.height += len(self._limits[-1])
        return np.arange(self.height - len(self._limits[-1]), self.height)

    def add(self, rows: ArrayLike, columns: ArrayLike, factors: ArrayLike = 1.0) -> None:
        """Add each column, times its factor, to the left side of its row."""
        self._entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, factors)])

    def at_most(self, smaller: ArrayLike, larger: ArrayLike) -> Ints:
        """Add `x[smaller] <= x[larger]` for each pair of columns, and return the new rows."""
        smaller, larger = np.broadcast_arrays(smaller, larger)
        rows = self.rows(np.zeros(smaller.size))
        self.add(rows, smaller)
        self.add(rows, larger, -1.0)
        return rows

    def charge(self, columns: ArrayLike, costs: ArrayLike) -> None:
        """Add each column, times its cost, to the objective."""
        self._costs.append((columns, costs))

    def finish(self) -> None:
        """Build the matrix, move the constants into the limits, and drop rows that cannot bind."""
        self.upper = np.concatenate([[], *self._upper])
        self.binary = np.concatenate([np.zeros(0, bool), *self._binary])
        cost, self.constant = self.as_row(self._costs)
        self.cost = cost.toarray().ravel()

        # An empty row makes sure that there is something to concatenate.
        empty_row = self.rows(0)
        entries = zip(*self._entries, (empty_row, [ZERO], [0.0]), strict=True)
        rows, columns, factors = map(np.concatenate, entries)
        full = sparse.csr_array((factors, (rows, columns)), shape=(self.height, self.width))
        limits = np.concatenate(self._limits) - full[:, [ONE]].toarray().ravel()
        full = full[:, 2:]
        full.eliminate_zeros()
        # cvxpy would drop a row without variables unchecked, even one that says 0 <= -1.
        self.impossible = bool((full.minimum(0) @ self.upper > limits + 1e-9).any())
        binding = full.maximum(0) @ self.upper > limits + 1e-9
        self.matrix, self.limits = full[binding], limits[binding]
        self.rules = np.repeat(self._rules, [*map(len, self._limits)])[binding]

    def as_row(self, terms: Terms) -> tuple[sparse.csr_array, float]:
        """Return a sum of columns as factors on `x`, and a constant."""
        pairs = ([part.ravel() for part in np.broadcast_arrays(*term)] for term in terms)
        columns, factors = map(np.concatenate, zip(*pairs, ([ZERO], [0.0]), strict=True))
        row = sparse.csr_array((factors, (np.zeros_like(columns), columns)), shape=(1, self.width))
        return row[:, 2:], float(factors[columns == ONE].sum())
