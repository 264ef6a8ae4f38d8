"""A workspace at one moment: the facts, the decisions and the view, and what follows from them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from orlib.errors import Fault, listed, plural
from orlib.model.day import Choices, Day
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.model.questions import missing_arrivals, open_questions
from orlib.scoring.concerns import prices_of, with_prices
from orlib.simulation.outlook import Outlook
from orlib.studies.voting import Poll
from orlib.workspace.calls import Call, calls_to_make
from orlib.workspace.decisions import Decision, Entry, SpecialView
from orlib.workspace.facts import FIRST, HospitalFacts, ListFacts, Sighting
from orlib.workspace.record import CallMade, Notice, Record
from orlib.workspace.scenario import Question, Scenario
from orlib.workspace.standing import Standing, what_stands
from orlib.workspace.view import View, first_view, view_within
from orlib.workspace.what_ifs import AskedWhatIf, PastDays

_OVERTAKEN = "has lost the turn that you gave it to another case, so advice may move it again."


@dataclass(frozen=True, eq=False, kw_only=True)
class Work:
    """Everything that a workspace stores, except the scenario that the workshop now shows."""

    listed: ListFacts
    settings: HospitalFacts
    view: View
    log: tuple[Entry, ...] = ()
    kept: Mapping[str, Scenario] = field(default_factory=dict)
    """The kept scenarios about one day, by name."""
    what_ifs: Mapping[str, AskedWhatIf] = field(default_factory=dict)
    """The kept what-ifs, by name."""
    poll: Poll = field(default_factory=Poll)
    record: Record = field(default_factory=Record)

    @cached_property
    def standing(self) -> Standing:
        """The list and the settings with the decisions applied, as a download has them."""
        return self._standing(frozenset())

    @cached_property
    def todays_prices(self) -> dict[str, float]:
        """The prices of the hospital file, from which the sliders start."""
        return prices_of(self.settings.hospital)

    @cached_property
    def moved_prices(self) -> dict[str, float]:
        """The prices that differ from today's."""
        prices = prices_of(self.standing.hospital).items()
        return {name: price for name, price in prices if price != self.todays_prices[name]}

    @cached_property
    def past_days(self) -> PastDays:
        """The days to play what-ifs on, with the settings that stand and today's prices."""
        hospital = with_prices(self.standing.hospital, self.todays_prices)
        return PastDays.of(self.listed.cases, hospital, self.settings.name is not None)

    @property
    def decided(self) -> object:
        """The parts that people made, which show whether anything has been decided since."""
        return self.log, self.kept, self.what_ifs, self.poll, self.record.calls

    @property
    def work_done(self) -> str:
        """What people have put into this work, such as "2 decisions and 1 what-if", or ""."""
        was_run_live = self.view.follows or self.listed.nights
        counts = {
            "decision": len(self.log),
            "ticked-off call": len(self.record.calls),
            "kept scenario": len(self.kept),
            "what-if": len(self.what_ifs),
            "vote": len(self.poll.votes),
            # A pilot is judged on advice that nobody answered, too.
            "advised change": len(self.record.offers) if was_run_live else 0,
        }
        return listed(plural(count, noun) for noun, count in counts.items() if count)

    def _standing(self, views: frozenset[SpecialView]) -> Standing:
        """Return what stands, including the changes to the past that only `views` show."""
        decisions = tuple(entry.decision for entry in self.log)
        needed = views & {edit.only_in for decision in decisions for edit in decision.edits}
        return what_stands(self.listed, self.settings, decisions, needed)

    def _question(self, view: View) -> Question:
        """Return the question about the day, time and switches of a view."""
        special: dict[SpecialView, bool] = {
            "plan": view.at == "plan",
            "known ends": view.at == "hindsight" or (view.known_ends and view.at != "plan"),
        }
        standing = self._standing(frozenset(name for name, holds in special.items() if holds))
        day = standing.days.get(view.date)
        choices = day.choices_at(view.at) if day else Choices()
        prices = self.todays_prices if self.moved_prices else None
        name = self.settings.name
        return Question(standing.cases, standing.hospital, name, view.asked, choices, prices)

    def _newly_seen(self, day: Day) -> list[Sighting]:
        """Return the emergencies without an arrival that are in view for the first time."""
        seen = {sighting.case for sighting in self.listed.first_seen if sighting.date == day.date}
        waiting = (op.id for op in day.waiting if op.case.allowed_wait is not None)
        new = (case for case in waiting if case not in seen)
        return [Sighting(day.date, case, day.now) for case in new if day.now is not None]

    def snapshot(self, *earlier: Question) -> Snapshot:
        """Return a snapshot of this work, with nothing tried in the workshop yet.

        An `earlier` question is used again if it is still the same, so that its answers are kept.
        """
        if (view := view_within(self.standing.cases, self.view)) is not self.view:
            return replace(self, view=view).snapshot(*earlier)
        today = self._question(View(view.date, view.at)).among(earlier)
        if new := self._newly_seen(today.day):
            seen = replace(self.listed, first_seen=(*self.listed.first_seen, *new))
            return replace(self, listed=seen).snapshot(*earlier)
        picked = self._question(view).among((today, *earlier))
        parts = {name: getattr(self, name) for name in Work.__dataclass_fields__}
        return Snapshot(**parts, today=today, picked=picked, scenario=Scenario(picked, None))


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot(Work):
    """The stored work, with the questions and the workshop's scenario that follow from it."""

    today: Question
    """The one day that the board, the advice, the calls and the day's report all come from."""
    picked: Question
    """The same day with the workshop's switches, such as known ends."""
    scenario: Scenario
    """What the workshop shows: schedules for `picked`, or a kept scenario that was recalled."""

    def __post_init__(self) -> None:
        _ = self.scenario.question.day  # A state that cannot be shown fails before it is used.

    def updated(self, **parts: Any) -> Snapshot:
        """Return a copy with some fields replaced, and with its questions brought up to date.

        What was tried in the workshop stays for as long as it still applies.
        """
        changed = replace(self, **parts)
        if not parts.keys() & {"listed", "settings", "view", "log"}:
            return changed
        new = changed.snapshot(self.today, self.picked, changed.scenario.question)
        return replace(new, scenario=changed.scenario.carried_over(self.picked, new.picked))

    @property
    def decisions_today(self) -> list[Decision]:
        """The decisions that were made on the list in use and the day in view."""
        today = self.listed.key, self.view.date
        return [e.decision for e in self.log if (e.decision.list_key, e.decision.date) == today]

    @property
    def looks_back(self) -> bool:
        """Whether the list already records the start of a case after the time in view."""
        now = self.today.day.now
        starts = (case.actual_start for case in self.listed.cases.on(self.view.date))
        return not self.view.follows and any(
            start is not None and (now is None or start > now) for start in starts
        )

    @property
    def calls_made(self) -> list[CallMade]:
        """The calls that were ticked off on the list in use and the day in view."""
        today = self.listed.key, self.view.date
        return [call for call in self.record.calls if (call.list_key, call.date) == today]

    def calls(self, outlook: Outlook | None = None) -> list[Call]:
        """Return the calls to make, with the times of `outlook`, or by default the likely times."""
        told = {call.told.case: call.told for call in self.calls_made}
        listed = self.standing.on(self.view.date)
        return calls_to_make(outlook or self.today.outlook, listed, self.decisions_today, told)

    @property
    def questions(self) -> list[Fault]:
        """What somebody has to answer about the day in view, deadlines first."""
        day = self.today.day
        questions = [*missing_arrivals(day), *open_questions(day, self.today.cases)]
        return sorted(questions, key=lambda fault: fault.code in ("no length", "similar name"))

    @property
    def notices(self) -> list[Notice]:
        """The notices that hold on the day in view and have not been dismissed."""
        day = self.today.day
        without_team = (
            Notice(f"is waiting for {the_room(op.room)}, which has no team.", day.date, op.id)
            for op in day.waiting
            if op.is_placed and not day.rooms[op.room].is_staffed
        )
        overtaken = self.standing.on(day.date).overtaken_by(self.view.at)
        freed = (Notice(_OVERTAKEN, day.date, op.id) for op in day.waiting if op.id in overtaken)
        notices = dict.fromkeys((*self.standing.notices, *self.record.news, *without_team, *freed))
        today = (n for n in notices if n.date == day.date or not (n.case or n.date))
        return [notice for notice in today if notice not in self.record.dismissed]


def first_snapshot(listed: ListFacts, hospital: Hospital, hospital_name: str | None) -> Snapshot:
    """Return the first state of a new workspace."""
    settings = HospitalFacts(FIRST, hospital, hospital_name)
    return Work(listed=listed, settings=settings, view=first_view(listed.cases)).snapshot()
