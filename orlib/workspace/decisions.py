"""What people decide. A decision is kept beside the hospital's list, and never written into it."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass
from typing import Any, Literal

from orlib.model.case import Case
from orlib.model.day import Refusal
from orlib.workspace.record import Offer

Aspect = Literal[
    "room",
    "start",
    "plan",
    "pin",
    "cancellation",
    "length",
    "expected end",
    "began",
    "ended",
    "arrival",
    "deadline",
]
"""What an edit changes about a case. "start" is its announced start, and "plan" its planned one."""
Value = str | bool | int | None
SpecialView = Literal["plan", "known ends"]
"""A view that looks back at a day's plan, or that knows the actual ends, as hindsight does."""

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
    "arrival": ("arrival",),
    "deadline": ("deadline",),
}
"""For each aspect, the fields of a row that overrule an edit if a newer list changes them."""


def facts_behind(aspect: Aspect, row: Case) -> dict[str, Value]:
    """Return the fields of a row that can overrule an edit. The first is the aspect's value."""
    facts = {name: getattr(row, name) for name in _OVERRULED_BY[aspect]}
    if row.is_length_assumed and "expected_duration" in facts:
        facts["expected_duration"] = None  # The stand-in changes with the rest of the list.
    return facts


def circumstances(case: Case) -> tuple[Value, ...]:
    """Return the facts about a case that must stay the same for a refusal to keep holding."""
    return case.listed_room, case.deadline, case.expected_duration, case.surgeon


@dataclass(frozen=True)
class Edit:
    """One thing that was decided about one case."""

    date: dt.date | None
    case: str
    aspect: Aspect
    value: Value
    facts: dict[str, Value]
    """What the list said at the time. If any of it changes, the list overrules the edit."""
    only_in: SpecialView | None = None
    """For a change to what has already happened: the only view that shows the change."""


@dataclass(frozen=True)
class Order:
    """The cases that a room takes first, in order. Its other cases follow in the standing order."""

    room: str
    cases: tuple[str, ...]


@dataclass(frozen=True)
class Setting:
    """One changed setting, such as `("recovery", "beds")`. The value `None` is the default."""

    path: tuple[str, ...]
    value: Any
    in_file: tuple[Any] | None = None
    """The hospital file's value at the time, in a tuple of one; `None` if that is not known."""


@dataclass(frozen=True)
class Answer:
    """A person's answer to an advised change: they took it, or they refused it."""

    offer: Offer
    refusal: Refusal | None = None
    """This is `None` if the change was taken."""
    reason: str = ""
    circumstances: tuple[Value, ...] = ()
    """For a refusal, what the function `circumstances` returned at the time."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """Everything that one click decides."""

    list_key: str
    hospital_key: str
    """The keys of the list and hospital file that it was made on. It applies to no others."""
    date: dt.date | None
    now: int | None = None
    """The clock time that was in view, in minutes after midnight."""
    added: tuple[Case, ...] = ()
    """The emergencies that were typed in."""
    edits: tuple[Edit, ...] = ()
    orders: tuple[Order, ...] = ()
    chosen: tuple[str, ...] = ()
    """The cases whose room and turn the person chose, which advice then keeps."""
    outranked: tuple[tuple[str, int], ...] = ()
    """The cases that were left behind a chosen one, each with the deadline that it had then."""
    teams: tuple[tuple[str, bool], ...] = ()
    """The rooms that were given a team for the day (true), or that lost theirs (false)."""
    settings: tuple[Setting, ...] = ()
    answers: tuple[Answer, ...] = ()


@dataclass(frozen=True)
class Entry:
    """A line of the log, with its decision.

    The names of cases are kept out of `when` and `action`, so that a report can anonymise them.
    """

    when: str
    action: str
    cases: tuple[tuple[str, str], ...]
    """Each case's name, with a few words on what became of it."""
    total: float
    """The total cost of the standing schedule after the decision."""
    broken_rules: int
    decision: Decision
    announces: bool = False
    """Whether advice, a schedule or a place was accepted."""

    is_harmful: bool = False
    """Whether a schedule was accepted although it plays out worse."""

    @property
    def about(self) -> str:
        """The cases and what became of them, then the reason for any refusal, as one text."""
        reasons = (f"({answer.reason})" for answer in self.decision.answers if answer.reason)
        return " ".join([", ".join(" ".join(case).strip() for case in self.cases), *reasons])
