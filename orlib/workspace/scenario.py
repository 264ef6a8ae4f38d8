"""What is on the table at one moment. These values never change, so undo only has to keep them."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property

from orlib.advice.advising import advice_beside
from orlib.advice.schedules import check, options
from orlib.errors import plural
from orlib.files.loading import NO_HOSPITAL, view
from orlib.model.caselist import CaseList
from orlib.model.change import Change
from orlib.model.day import Day, Starts
from orlib.model.hospital import Hospital
from orlib.results.advised import Advice
from orlib.results.options import Options
from orlib.results.outlook import Outlook
from orlib.results.scored import MadeByHand, ScoredSchedule
from orlib.results.solution import Solution

OWN = "your change"

PAPER_SCENARIOS = {
    "Scenario 1: at 10:00": "10:00",
    "Scenario 2: at 12:00": "12:00",
    "Scenario 3: at 14:00": "14:00",
    "Scenario 4: the plan": "plan",
    "Scenario 5: hindsight": "hindsight",
}


@dataclass(frozen=True, eq=False)
class Question:
    """All that an answer depends on."""

    cases: CaseList
    hospital: Hospital
    hospital_name: str | None
    """`None` where the settings began as the defaults."""
    date: dt.date | None
    at: str
    known_ends: bool = False
    keep_order: bool = False
    _advice: dict[frozenset[str], Advice] = field(default_factory=dict, init=False)
    _options: dict[str, Options] = field(default_factory=dict, init=False)

    @cached_property
    def day(self) -> Day:
        day = view(
            self.cases, self.hospital, date=self.date, at=self.at, known_ends=self.known_ends
        )
        return day.assuming(NO_HOSPITAL) if self.hospital_name is None else day

    @cached_property
    def standing(self) -> ScoredSchedule:
        return check(self.day)

    @cached_property
    def outlook(self) -> Outlook:
        return Outlook.left_alone(self.day)

    def advice(self, chosen: frozenset[str]) -> Advice:
        if chosen not in self._advice:
            self._advice[chosen] = advice_beside(self.day, chosen, seed=0)
        return self._advice[chosen]

    def options(self, room: str) -> Options:
        if room not in self._options:
            self._options[room] = options(self.day, room)
        return self._options[room]


@dataclass(frozen=True, eq=False)
class Scenario:
    question: Question
    room: str | None
    """`None` for the whole department."""
    preview: str | None = None
    """The name of the schedule in view; `None` for the first that is offered."""
    moves: Starts | None = None
    """The starts of a schedule made by hand, where they differ from the standing ones."""
    solution: Solution | None = None

    def asking(self, question: Question) -> Scenario:
        """Nothing that answered the old question goes along."""
        stays = self.room is None or self.room in question.day.rooms
        return Scenario(question, self.room if stays else most_disturbed(question.day))

    @property
    def result(self) -> Options | Solution | None:
        return self.solution if self.room is None else self.question.options(self.room)

    @cached_property
    def schedules(self) -> dict[str, ScoredSchedule]:
        day, offers = self.question.day, self.result.offers if self.result else {}
        schedules = {"standing": self.question.standing, **offers}
        if self.moves is not None:
            rooms = frozenset(day.by_id[case].room for case in self.moves)
            schedules[OWN] = MadeByHand(day, {**day.standing, **self.moves}, rooms)
        return schedules

    @property
    def shown_name(self) -> str:
        if self.preview is not None and self.preview in self.schedules:
            return self.preview
        return next(iter(self.result.offers)) if self.result else "standing"

    @property
    def shown(self) -> ScoredSchedule:
        return self.schedules[self.shown_name]

    @property
    def offered_by(self) -> Options | Solution | None:
        """The result that the schedule in view comes from, if a search made it."""
        return self.result if self.result and self.shown_name in self.result.offers else None

    @property
    def headline(self) -> str:
        name = self.shown_name.upper() if self.shown_name == "fallback" else self.shown_name
        broken = plural(len(self.shown.clashes), "broken rule")
        return f"{name}: total {self.shown.total:.2f}, {broken}"


@dataclass(frozen=True)
class Entry:
    """A line of the log. Only `cases` holds names, so that a report can replace them."""

    when: str
    action: str
    cases: tuple[tuple[str, str], ...]
    """Each with what became of it."""
    total: float
    """Of the standing schedule afterwards."""
    broken_rules: int
    announces: bool = False
    """Whether advice, a schedule or a place was accepted."""
    changes: tuple[Change, ...] = ()
    before: tuple[Change, ...] = ()
    """What stood for each of those cases."""
    emergencies: tuple[str, ...] = ()
    chosen: tuple[str, ...] = ()
    """The cases whose room or turn the user chose, which advice then keeps."""

    @property
    def about(self) -> str:
        return ", ".join(" ".join(case).strip() for case in self.cases)


def most_disturbed(day: Day) -> str | None:
    """The room whose waiting electives are furthest behind."""

    def delay(room: str) -> int:
        return sum((op.standing or 0) - op.announced for op in day.queue(room) if op.announced)

    return max(day.waiting_rooms or day.rooms, key=delay, default=None)
