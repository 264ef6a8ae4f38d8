"""The record of which column the values suggest for each of orlib's names."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from orlib.files.inference.evidence import SampledColumn


@dataclass
class Reading:
    """The columns that have been inferred so far, with the reasons and the doubts."""

    columns: Sequence[SampledColumn]
    given: Mapping[str, SampledColumn]
    """The columns that the user or a clear header has settled."""
    settled: frozenset[str]
    """The names that are settled, as one of `given` or as turned off."""
    taken: dict[str, SampledColumn] = field(default_factory=dict)
    """The columns that have been inferred from their values, by orlib's name."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Why each of those was taken, in words that follow "because"."""
    doubts: set[str] = field(default_factory=set)
    """The names for which `taken` has only the likeliest of several columns."""
    rivals: dict[str, list[str]] = field(default_factory=dict)
    """By name, the headers of the other columns that were considered."""

    def __getitem__(self, name: str) -> SampledColumn | None:
        """Return the column that is given or inferred for one of orlib's names, or `None`."""
        return self.given.get(name) or self.taken.get(name)

    @property
    def rows(self) -> int:
        """The number of rows in the sample."""
        return len(self.columns[0].texts)

    def unnamed(self, *besides: str) -> list[SampledColumn]:
        """Return the columns that have no name yet, or that have one of the names `besides`."""
        named = {**self.given, **self.taken}
        in_use = [column for name, column in named.items() if name not in besides]
        return [column for column in self.columns if column not in in_use]

    def free(self, *besides: str) -> list[SampledColumn]:
        """Return the `unnamed` columns but those about something else than the case in its room."""
        return [column for column in self.unnamed(*besides) if not column.says("elsewhere")]

    def take(
        self,
        name: str,
        column: SampledColumn,
        reason: str,
        *,
        is_sure: bool = True,
        among: Iterable[SampledColumn | None] = (),
    ) -> None:
        """Record that `column` is orlib's column `name`, unless that name is settled.

        `among` has the columns that were considered for it.
        """
        if name not in self.settled:
            self.taken[name], self.reasons[name] = column, reason
            if not is_sure:
                self.doubts.add(name)
            self.rivals[name] = sorted({c.header for c in among if c and c is not column})

    def take_the_only(self, name: str, columns: Iterable[SampledColumn], reason: str) -> None:
        """Take a column for `name` only if there is exactly one candidate.

        This is for columns that a list can do without, where no reading is better than a guess.
        """
        if len(fitting := list(columns)) == 1:
            self.take(name, fitting[0], reason)
