"""A case as the case list gives it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    """One row of a case list. Times are minutes from midnight, and lengths are minutes."""

    id: str
    room: str | None = None
    planned_start: int | None = None
    expected_duration: int
    announced_start: int | None = None
    actual_start: int | None = None
    actual_end: int | None = None
    expected_end: int | None = None
    emergency: bool = False
    arrival: int | None = None
    ready: int | None = None
    deadline: int | None = None
    cancelled: bool = False
    cancelled_at: int | None = None
    surgeon: str | None = None
    anaesthetist: str | None = None
    xray: bool = False
    tissue: bool = False
    complex: bool = False
    induction: int | None = None
    reversal: int | None = None
    holding_stay: int | None = None
    recovery_stay: int | None = None
    pinned: bool = False
    procedure: str | None = None
    specialty: str | None = None
    instrument_set: str | None = None

    @property
    def planned(self) -> int | None:
        """The start that was promised. Nothing was promised to an emergency."""
        return None if self.emergency else self.planned_start

    @property
    def announced(self) -> int | None:
        return self.planned_start if self.announced_start is None else self.announced_start

    @property
    def may_be_cancelled(self) -> bool:
        return not (self.emergency or self.deadline is not None or self.pinned)

    @property
    def actual_duration(self) -> int | None:
        if self.actual_start is None or self.actual_end is None:
            return None
        return self.actual_end - self.actual_start
