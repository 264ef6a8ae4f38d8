"""The question that is being asked about a day, and the schedules that the workshop shows for it.

These values never change, so undo only has to keep the old ones.
"""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field, replace
from functools import cached_property

from orlib.advice.advise import Advice, advise
from orlib.errors import InputError, page_text, plural, quoted, suggest
from orlib.files.loading import day_as_listed, without_a_hospital_file
from orlib.model.caselist import CaseList
from orlib.model.day import Choices, Day, Starts
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.search.check import MadeByHand, ScoredSchedule, check
from orlib.search.options import Options, options
from orlib.search.solve import Solution
from orlib.simulation.forecast import Forecast, forecast
from orlib.simulation.outlook import Outlook

MADE_BY_HAND = "your change"
"""The name of the schedule that the user made by hand."""

PAPER_SCENARIOS = {
    "Scenario 1: at 10:00": "10:00",
    "Scenario 2: at 12:00": "12:00",
    "Scenario 3: at 14:00": "14:00",
    "Scenario 4: the plan": "plan",
    "Scenario 5: hindsight": "hindsight",
}


@dataclass(frozen=True, eq=False)
class Question:
    """A day in one view, with all that its answers depend on. Each answer is computed once."""

    cases: CaseList
    hospital: Hospital
    hospital_name: str | None
    """The hospital file's name, or `None` if the settings began as the defaults."""
    date: dt.date | None
    at: str
    known_ends: bool = False
    keep_order: bool = False
    choices: Choices = field(default_factory=Choices)
    _options: dict[str, Options] = field(default_factory=dict, init=False)

    def is_same_as(self, other: Question) -> bool:
        """Return whether two questions are the same, so that they can share their answers."""
        views = (
            (q.date, q.at, q.known_ends, q.keep_order, q.choices, q.hospital_name)
            for q in (self, other)
        )
        return len(set(views)) == 1 and self.hospital == other.hospital and self.has_cases_of(other)

    def has_cases_of(self, other: Question) -> bool:
        """Return whether two questions have equal case lists."""
        cases, other_cases = self.cases, other.cases
        return cases is other_cases or (
            cases.origin.name == other_cases.origin.name
            # A list from a saved workspace has only the page's wording of its notes.
            and list(map(page_text, cases.notes)) == list(map(page_text, other_cases.notes))
            and cases.frame.equals(other_cases.frame)
        )

    @cached_property
    def day(self) -> Day:
        """The day as it is known in this view, with the user's choices."""
        day = day_as_listed(self.cases, self.hospital, self.date, self.at, self.known_ends)
        notes = without_a_hospital_file(self.hospital) if self.hospital_name is None else ()
        return replace(day.assuming(*notes), choices=self.choices)

    @cached_property
    def standing(self) -> ScoredSchedule:
        """The scored schedule that holds if nobody decides anything more."""
        return check(self.day)

    @cached_property
    def outlook(self) -> Outlook:
        """The likely course of the day if nobody decides anything more."""
        return Outlook.left_alone(self.day)

    @cached_property
    def advice(self) -> Advice:
        return advise(self.day)

    @cached_property
    def forecast(self) -> Forecast:
        return forecast(self.day)

    def options(self, room: str) -> Options:
        """Return the options for rescheduling one room."""
        if room not in self._options:
            self._options[room] = options(self.day, room)
        return self._options[room]


@dataclass(frozen=True, eq=False)
class Scenario:
    """What the workshop shows: a question, the room in focus, and the schedules found or tried."""

    question: Question
    room: str | None
    """The room that is being rescheduled, or `None` for the whole department."""
    preview: str | None = None
    """The name of the schedule in view; `None` for the first that is offered."""
    moves: Starts | None = None
    """The starts of a schedule made by hand, where they differ from the standing ones."""
    solution: Solution | None = None
    """The department's best schedule, once a search has found one."""
    recalled: str | None = None
    """The name of the kept scenario that this is, if it differs from the day that stands."""

    def carried_over(self, old: Question, new: Question) -> Scenario:
        """Return what remains of this scenario when the picked question becomes `new`."""
        if new is self.question or (new is old and self.recalled):
            return self
        is_same_view = (old.date, old.at, old.known_ends) == (new.date, new.at, new.known_ends)
        if not (is_same_view and old.has_cases_of(new)):
            return self.asking(new)
        # The cases and the time are the same, so a schedule made by hand can stay.
        if self.recalled:
            new = replace(self.question, hospital=new.hospital, keep_order=new.keep_order)
        scenario = replace(self.asking(new), recalled=self.recalled)
        if self.moves is None or not set(self.moves) <= {op.id for op in new.day.waiting}:
            return scenario
        return replace(
            scenario,
            moves=self.moves,
            preview=MADE_BY_HAND if self.preview == MADE_BY_HAND else None,
        )

    def asking(self, question: Question) -> Scenario:
        """Return a fresh scenario for another question, in the same room if that day has it."""
        stays = self.room is None or self.room in question.day.rooms
        return Scenario(question, self.room if stays else most_disturbed(question.day))

    def showing(self, schedule: str) -> Scenario:
        """Return a copy with the named schedule in view, or raise `InputError`."""
        if schedule not in self.schedules:
            remedy = suggest(schedule, self.schedules)
            raise InputError.of(f"There is no schedule {quoted(schedule)}", remedy)
        return replace(self, preview=schedule)

    @property
    def scope(self) -> str:
        """What is being rescheduled, in words: a room or the department."""
        return "the department" if self.room is None else the_room(self.room)

    @property
    def result(self) -> Options | Solution | None:
        """The room's options, or the department's solution if there is one yet."""
        return self.solution if self.room is None else self.question.options(self.room)

    @cached_property
    def schedules(self) -> dict[str, ScoredSchedule]:
        """The standing schedule, those that the search offers and any made by hand, by name."""
        day, offers = self.question.day, self.result.offers if self.result else {}
        schedules = {"standing": self.question.standing, **offers}
        if self.moves is not None:
            rooms = frozenset(day.by_id[case].room for case in self.moves)
            schedules[MADE_BY_HAND] = MadeByHand(day, {**day.standing, **self.moves}, rooms)
        return schedules

    @property
    def shown_name(self) -> str:
        """The name of the previewed schedule, or else of the first offer, or else "standing"."""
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
        """One line with the name, total cost and number of broken rules of the schedule in view."""
        name = self.shown_name.upper() if self.shown_name == "fallback" else self.shown_name
        broken = plural(len(self.shown.clashes), "broken rule")
        return f"{name}: total {self.shown.total:.2f}, {broken}"


def most_disturbed(day: Day) -> str | None:
    """Return the room whose waiting cases are, in total, furthest behind their announced starts."""

    def delay(room: str) -> int:
        return sum((op.standing or 0) - op.announced for op in day.queue(room) if op.announced)

    return max(day.waiting_rooms or day.rooms, key=delay, default=None)
