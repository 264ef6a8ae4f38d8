"""What the values suggest that a list's columns are, and how sure that is."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from orlib.files.inference.evidence import SampledColumn


@dataclass
class Reading:
    columns: Sequence[SampledColumn]
    given: Mapping[str, SampledColumn]
    """The columns that the user or a clear header has settled."""
    barred: frozenset[str]
    """The names that are settled, as one of `given` or as turned off."""
    found: dict[str, SampledColumn] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    doubts: set[str] = field(default_factory=set)
    """The names for which `found` has only the likeliest of several columns."""
    rivals: dict[str, list[str]] = field(default_factory=dict)
    """By name, the headers of the other columns that came into question."""

    def __getitem__(self, name: str) -> SampledColumn | None:
        return self.given.get(name) or self.found.get(name)

    @property
    def rows(self) -> int:
        return len(self.columns[0].texts)

    def free(self, *besides: str) -> list[SampledColumn]:
        """Gives the columns that have no name yet, and whose header is about nothing else."""
        named = {**self.given, **self.found}
        taken = [column for name, column in named.items() if name not in besides]
        return [c for c in self.columns if c not in taken and not c.says("elsewhere")]

    def take(
        self,
        name: str,
        column: SampledColumn,
        reason: str,
        *,
        is_sure: bool = True,
        among: Iterable[SampledColumn | None] = (),
    ) -> None:
        if name not in self.barred:
            self.found[name], self.reasons[name] = column, reason
            self.doubts |= set() if is_sure else {name}
            self.rivals[name] = sorted({c.header for c in among if c and c is not column})

    def take_the_only(self, name: str, columns: Iterable[SampledColumn], reason: str) -> None:
        """For a column that a list can do without, two candidates are as good as none."""
        if len(fitting := list(columns)) == 1:
            self.take(name, fitting[0], reason)
