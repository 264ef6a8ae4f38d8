"""An integer program as one sparse matrix, which is filled a block at a time."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from orlib.arrays import Bools, Floats, Ints

ZERO, ONE = 0, 1
"""Two columns that stand for the constants 0 and 1, so that a block needs no special edge cases."""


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
        self._entries: list[Floats] = [np.zeros((3, 0))]
        self._weights: dict[int, float] = {}
        self._costs = self.figure(weight=1)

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

    def figure(self, weight: float = 0) -> int:
        """Add and return a row that limits nothing. The objective counts its sum `weight` times."""
        self._weights[self.height] = weight
        return int(self.rows(math.inf)[0])

    def add(self, rows: ArrayLike, columns: ArrayLike, factors: ArrayLike = 1.0) -> None:
        """Add each column, times its factor, to the left side of its row."""
        block = np.empty((3, np.broadcast(rows, columns, factors).size))
        block[0], block[1], block[2] = rows, columns, factors
        self._entries.append(block)

    def at_most(self, smaller: ArrayLike, larger: ArrayLike) -> Ints:
        """Add `x[smaller] <= x[larger]` for each pair of columns, and return the new rows."""
        rows = self.rows(np.zeros(np.broadcast(smaller, larger).size))
        self.add(rows, smaller)
        self.add(rows, larger, -1.0)
        return rows

    def charge(self, columns: ArrayLike, costs: ArrayLike) -> None:
        """Add each column, times its cost, to the objective."""
        self.add(self._costs, columns, costs)

    def finish(self) -> None:
        """Build the matrix, move the constants into the limits, and drop rows that cannot bind."""
        self.upper = np.concatenate([[], *self._upper])
        self.binary = np.concatenate([np.zeros(0, bool), *self._binary])
        rows, columns, factors = np.concatenate(self._entries, axis=1)
        places = rows.astype(int), columns.astype(int)
        full = sparse.csr_array((factors, places), shape=(self.height, self.width))
        self.factors, self.constants = full[:, 2:], full[:, [ONE]].toarray().ravel()
        """The left side of every row, also of a `figure`, is `factors @ x + constants`."""
        self.factors.eliminate_zeros()
        weights = np.bincount([*self._weights], [*self._weights.values()], self.height)
        self.cost, self.constant = weights @ self.factors, float(weights @ self.constants)

        limits = np.concatenate(self._limits) - self.constants
        # cvxpy would drop a row without variables unchecked, even one that says 0 <= -1.
        self.impossible = bool((self.factors.minimum(0) @ self.upper > limits + 1e-9).any())
        binding = self.factors.maximum(0) @ self.upper > limits + 1e-9
        self.matrix, self.limits = self.factors[binding], limits[binding]
        self.rules = np.repeat(self._rules, [*map(len, self._limits)])[binding]
