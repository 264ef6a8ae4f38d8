"""Three ways to set SCIP. Each proves some days many times sooner than the others do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Tactic:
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
"""Cheap nodes. The total to beat is nearly the best, so every order visits about as many."""
DEDUCING = Tactic(_DEPTH_FIRST | {"lp/solvefreq": -1, "limits/totalnodes": 6000})
"""No linear programs, only conflicts learnt. It ends soon or not at all, so its nodes are few."""
CUTTING = Tactic(_QUICK_BRANCHING | {"nodeselection/bfs/stdpriority": 1_000_000}, has_cuts=True)
"""Slow nodes, and the highest bound if time runs out."""
