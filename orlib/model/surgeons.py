"""The surgeons whom a list does not name. Each is still one person, in one room at a time.

Advice and the simulation know of them, and the scorer does not.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

from orlib.model.day import Operation
from orlib.model.names import folded, the_room


class UnnamedSurgeons:
    """Takes a specialty's consecutive cases on the list that they were first on to share a surgeon.

    A case with a deadline is left out, since somebody would be found for it.
    """

    def __init__(self, operations: Iterable[Operation]) -> None:
        lists = defaultdict(list)
        for op in operations:
            # A case that the hospital itself did in another room may have had another surgeon.
            is_listed = op.room == op.case.listed_room or op.case.moved_from
            if is_listed and op.case.announced is not None and op.state != "cancelled":
                lists[op.case.first_room].append(op)
        self._blocks: dict[str, list[Operation]] = {}
        for listed in lists.values():
            listed.sort(key=lambda op: op.case.planned or op.case.announced or 0)
            blocks = groupby(listed, lambda op: (op.case.surgeon, folded(op.case.specialty or "")))
            for (surgeon, specialty), cases in blocks:
                block = [op for op in cases if op.case.deadline is None]
                if specialty and not surgeon and len(block) > 1:
                    self._blocks |= {op.id: block for op in block}

    def others(self, op: Operation) -> list[Operation]:
        """Return the other cases of a case's unnamed surgeon."""
        return [other for other in self._blocks.get(op.id, ()) if other.id != op.id]

    def named(self, op: Operation) -> Operation:
        """Return a case with a name for its unnamed surgeon, so that the surgeon's rule holds."""
        if (block := self._blocks.get(op.id)) is None:
            return op
        name = f"of {block[0].id} in {the_room(block[0].case.first_room)}".replace(";", ",")
        return replace(op, case=replace(op.case, surgeon=name))
