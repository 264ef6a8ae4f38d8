"""Three ways to set SCIP's parameters. Each proves some days many times sooner than the others."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Tactic:
    """SCIP's parameters for one way of searching, and whether it adds cutting planes."""

    parameters: dict[str, Any]
    has_cuts: bool = False


_DEPTH_FIRST = {"nodeselection/dfs/stdpriority": 1_000_000}
_QUICK_BRANCHING = {
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/maxlookahead": 4,
    "branching/relpscost/initcand": 20,
    "branching/relpscost/inititer": 10,
    "branching/relpscost/sbiterquot": 0.1,
    "branching/relpscost/sbiterofs": 1000,
    "branching/relpscost/conflictweight": 0.5,
    "branching/relpscost/inferenceweight": 0.01,
    "branching/relpscost/cutoffweight": 0.1,
}

DIVING = Tactic(_QUICK_BRANCHING | _DEPTH_FIRST)
"""Search depth first, with cheap nodes.

The total to beat is nearly the optimum, so any order of the nodes visits about as many.
"""
DEDUCING = Tactic(_DEPTH_FIRST | {"lp/solvefreq": -1, "limits/totalnodes": 6000})
"""Solve no linear programs, and only learn from conflicts.

This ends soon or not at all, so it is given few nodes.
"""
CUTTING = Tactic(_QUICK_BRANCHING | {"nodeselection/bfs/stdpriority": 1_000_000}, has_cuts=True)
"""Search best first, with cuts. Nodes are slow, but the bound is highest if time runs out."""
