"""Replacing the names of cases, staff and scenarios for an anonymous report.

The names are replaced in the results before any text is made, so that no sentence can leak one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from orlib.advice.advise import Advice
from orlib.advice.after_changes import ScheduleAfterChanges
from orlib.advice.place import Placements, place
from orlib.advice.risk import Risk, risk
from orlib.errors import InputError
from orlib.model.case import Case
from orlib.model.day import Choices, Day, Refusal
from orlib.model.hospital import Hospital
from orlib.model.schedule import Schedule
from orlib.model.view import view_with
from orlib.scoring.score import Score
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.search.solve import Solution
from orlib.shown import Shown
from orlib.simulation.draws import seed_of
from orlib.simulation.evidence import Evidence
from orlib.simulation.forecast import Forecast, forecast
from orlib.studies.unnamed import Register
from orlib.studies.voting import Poll
from orlib.workspace.calls import Call
from orlib.workspace.decisions import Entry
from orlib.workspace.record import Notice, Told

Scored = TypeVar("Scored", bound=Score)


class Names:
    """The names for a report that is not anonymous: every method returns its argument as it is."""

    def scenario(self, name: str) -> str:
        return name

    def day(self, day: Day) -> Day:
        return day

    def schedule(self, schedule: Scored) -> Scored:
        return schedule

    def result(self, result: Shown) -> Shown:
        return result

    def poll(self, poll: Poll) -> Poll:
        return poll

    def entry(self, entry: Entry) -> Entry:
        return entry

    def call(self, call: Call) -> Call:
        return call

    def notices(self, notices: Sequence[Notice]) -> Sequence[Notice]:
        return notices


class Aliases(Names):
    """The names for an anonymous report: every method returns a copy with aliases for names.

    With the `register` of a case list, staff have the same numbers as in its studies and notes.
    """

    def __init__(self, register: Register | None = None) -> None:
        self._register = register or Register()

    def _staff(self, column: str, cell: str | None) -> str | None:
        return cell and self._register.staff(column, cell)

    def _case(self, name: str) -> str:
        return self._register.alias("case-", name)

    def scenario(self, name: str) -> str:
        return self._register.alias("scenario ", name)

    def _hospital(self, hospital: Hospital) -> Hospital:
        """Return the settings with aliases for the surgeons, anaesthetists and instrument sets."""
        surgeons = {self._staff("surgeon", name): one for name, one in hospital.surgeons.items()}
        sets = {self._staff("instrument_set", n): one for n, one in hospital.instruments.items()}
        rooms = {}
        for name, room in hospital.rooms.items():
            alias = self._staff("anaesthetist", room.anaesthetist)
            rooms[name] = room.model_copy(update={"anaesthetist": alias})
        return hospital.model_copy(
            update={"rooms": rooms, "surgeons": surgeons, "instruments": sets}
        )

    def _renamed(self, case: Case) -> Case:
        """Return a case with aliases for its id, its staff and its instrument set."""
        return replace(
            case,
            id=self._case(case.id),
            surgeon=self._staff("surgeon", "; ".join(case.surgeons) or None),
            anaesthetist=self._staff("anaesthetist", case.anaesthetist),
            instrument_set=self._staff("instrument_set", case.instrument_set),
        )

    def day(self, day: Day) -> Day:
        """Return the day with aliases for its cases and staff, also in the user's choices."""
        renamed = view_with(day, [*map(self._renamed, day.cases)], self._hospital(day.hospital))
        # A simulated day's operations hold more than the list does, so keep them and only rename.
        renamed_ops = {op.id: op for op in renamed.operations}
        pairs = ((op, renamed_ops[self._case(op.id)]) for op in day.operations)
        ops = (replace(op, case=new.case, anaesthetist=new.anaesthetist) for op, new in pairs)
        refused = (
            Refusal(self._case(refusal.case), refusal.room, tuple(map(self._case, refusal.passes)))
            for refusal in day.choices.refused
        )
        chosen = frozenset(map(self._case, sorted(day.choices.cases)))
        outranked = frozenset(map(self._case, sorted(day.choices.outranked)))
        seeds = {self._case(case.id): seed_of(day, case.id) for case in day.cases}
        choices = Choices(chosen, tuple(refused), outranked)
        return replace(renamed, operations=tuple(ops), choices=choices, seeds=seeds)

    def _queues(self, schedule: Schedule) -> Schedule:
        """Return the same queues with aliases for their cases."""
        standing = Schedule.of(self.day(schedule.day))
        changed = {
            room: tuple(queued._replace(case=self._case(queued.case)) for queued in queue)
            for room, queue in schedule.changed.items()
        }
        named = {self._case(case): room for case, room in schedule.named.items()}
        return replace(standing, changed=changed, named=named)

    def schedule(self, schedule: Scored) -> Scored:
        """Return the same schedule with aliases for its cases and staff."""
        day = self.day(schedule.day)
        starts = {self._case(case): start for case, start in schedule.starts.items()}
        renamed = replace(schedule, day=day, starts=starts)
        if isinstance(renamed, ScheduleAfterChanges):
            return replace(renamed, made=self._queues(renamed.made))
        if isinstance(renamed, Solution):
            return replace(renamed, concessions=_unnamed(renamed.concessions))
        return renamed

    def result(self, result: Shown) -> Shown:
        """Return a result on one day with aliases.

        What was simulated is simulated again for the renamed day, so that its sentences use them.
        """
        match result:
            case ScoredSchedule():
                return self.schedule(result)
            case Options():
                standing, *options = map(self.schedule, (result.standing, *result.options))
                fallback = result.fallback and self.schedule(result.fallback)
                renamed = replace(
                    result, standing=standing, options=tuple(options), fallback=fallback
                )
                return replace(renamed, day=standing.day, concessions=_unnamed(result.concessions))
            case Advice(evidence=evidence):
                queues = self._queues(evidence.schedule)
                steps = ([self._case(change.case) for change in step] for step in evidence.steps)
                evidence = Evidence.play(queues, steps, evidence.seed)
                return replace(result, day=queues.day, evidence=evidence)
            case Forecast():
                return forecast(self.day(result.day), seed=result._seed)
            case Risk():
                scores = {name: self.schedule(score) for name, score in result.schedules.items()}
                return risk(scores, runs=result.runs, seed=result.seed)
            case Placements():
                return place(self.day(result.day), self._case(result.case))
        problem = f"A report on a {type(result).__name__} cannot be anonymised"
        raise InputError.of(problem, "Report on its workspace or its solution instead.")

    def poll(self, poll: Poll) -> Poll:
        """Return the votes with their groups numbered, since a group may be named for a person."""
        groups = {group: self._register.alias("group ", group) for group in poll.groups}
        votes = (
            replace(vote, hands=tuple((groups.get(name, name), a, b) for name, a, b in vote.hands))
            for vote in poll.votes
        )
        return replace(poll, votes=tuple(votes))

    def entry(self, entry: Entry) -> Entry:
        """Return a log entry with aliases, and without its answers, which may name anyone."""
        cases = tuple((self._case(case), what) for case, what in entry.cases)
        return replace(entry, cases=cases, decision=replace(entry.decision, answers=()))

    def _told(self, told: Told) -> Told:
        """Return what people were told about a case, with aliases for the case and its staff."""
        surgeon = self._staff("surgeon", told.surgeon)
        anaesthetist = self._staff("anaesthetist", told.anaesthetist)
        return replace(told, case=self._case(told.case), surgeon=surgeon, anaesthetist=anaesthetist)

    def call(self, call: Call) -> Call:
        """Return a call to make, with aliases for the cases and staff that it names."""
        before = call.before and self._told(call.before)
        after = call.after and self._case(call.after)
        return replace(call, before=before, now=self._told(call.now), after=after)

    def notices(self, notices: Sequence[Notice]) -> Sequence[Notice]:
        """Return only the notices about a case, with aliases. The others may quote the file."""
        return [replace(notice, case=self._case(notice.case)) for notice in notices if notice.case]


def _unnamed(concessions: tuple[str, ...]) -> tuple[str, ...]:
    """Return one general sentence in place of a search's concessions, which may name cases."""
    return ("A pin, an order or the longest break cannot be kept.",) if concessions else ()
