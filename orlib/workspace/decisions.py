"""What people decide. A decision is kept beside the hospital's list, and never written into it."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal

from orlib.model.case import Case
from orlib.model.day import Refusal
from orlib.workspace.record import Offer

Aspect = Literal[
    "room", "start", "plan", "pin", "cancellation", "length", "expected end", "began", "ended"
]
Value = str | bool | int | None
SpecialView = Literal["plan", "known ends"]
"""A view that looks back at a day, or knows its future. Hindsight has known ends too."""

_OVERRULED_BY: dict[Aspect, tuple[str, ...]] = {
    "room": ("listed_room", "room", "actual_start"),
    "start": ("announced",),
    "plan": ("planned_start",),
    "pin": ("pinned",),
    "cancellation": ("cancelled", "actual_start"),
    "length": ("expected_duration",),
    "expected end": ("expected_end", "expected_duration"),
    "began": ("actual_start", "cancelled"),
    "ended": ("actual_end",),
}


def facts_behind(aspect: Aspect, row: Case) -> dict[str, Value]:
    """What a list's row says that bears on an aspect. The first is the aspect's own value."""
    return {name: getattr(row, name) for name in _OVERRULED_BY[aspect]}


def circumstances(case: Case) -> tuple[Value, ...]:
    """A refusal holds for as long as these stay as they were."""
    return case.listed_room, case.deadline, case.expected_duration, case.surgeon


@dataclass(frozen=True)
class Edit:
    """One thing that was decided about one case."""

    date: dt.date | None
    case: str
    aspect: Aspect
    value: Value
    facts: dict[str, Value]
    """What the list said at the time. Once any of it changes, the list has the last word."""
    only_in: SpecialView | None = None
    """Set for a change to what has already happened, which no other view may show."""


@dataclass(frozen=True)
class Order:
    """The order in which a room takes its cases. With no cases, their starts give it again."""

    room: str
    cases: tuple[str, ...]


@dataclass(frozen=True)
class Setting:
    """One changed setting, such as `("recovery", "beds")`. The value `None` is the default."""

    path: tuple[str, ...]
    value: Any
    in_file: tuple[Any] | None = None
    """What the hospital file said at the time, where that is known."""


@dataclass(frozen=True)
class Answer:
    """What a person said to an advised change."""

    offer: Offer
    refusal: Refusal | None = None
    """`None` if the change was taken."""
    reason: str = ""
    circumstances: tuple[Value, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """All that one click decides."""

    list_key: str
    hospital_key: str
    """The list and the hospital file that it was made on. It applies to no others."""
    date: dt.date | None
    now: int | None = None
    """The clock time in view."""
    added: tuple[Case, ...] = ()
    edits: tuple[Edit, ...] = ()
    orders: tuple[Order, ...] = ()
    chosen: tuple[str, ...] = ()
    """The cases whose room and turn the person chose, which advice then keeps."""
    teams: tuple[tuple[str, bool], ...] = ()
    """Rooms that were given a team for the day, or lost theirs."""
    settings: tuple[Setting, ...] = ()
    answers: tuple[Answer, ...] = ()


@dataclass(frozen=True)
class Entry:
    """A line of the log. Of its words only `cases` holds names, so a report can replace them."""

    when: str
    action: str
    cases: tuple[tuple[str, str], ...]
    """Each with what became of it."""
    total: float
    """Of the standing schedule afterwards."""
    broken_rules: int
    decision: Decision
    announces: bool = False
    """Whether advice, a schedule or a place was accepted."""

    @property
    def about(self) -> str:
        reasons = (f"({answer.reason})" for answer in self.decision.answers if answer.reason)
        return " ".join([", ".join(" ".join(case).strip() for case in self.cases), *reasons])
