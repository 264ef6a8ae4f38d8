"""Replacing the names of cases, staff and scenarios for an anonymous report.

The names are replaced in the results before any text is made, so that no sentence can leak one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from orlib.advice.advise import Advice
from orlib.advice.after_changes import ScheduleAfterChanges
from orlib.advice.place import Placements, place
from orlib.advice.risk import Risk, risk
from orlib.errors import InputError
from orlib.model.case import Case
from orlib.model.day import Choices, Day, Refusal, Starts
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.model.schedule import Queue, Schedule
from orlib.model.view import view_with
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.search.solve import Solution
from orlib.shown import Shown
from orlib.simulation.draws import seed_of
from orlib.simulation.evidence import Evidence
from orlib.simulation.forecast import Forecast, forecast
from orlib.studies.voting import Poll
from orlib.workspace.calls import Call
from orlib.workspace.decisions import Entry
from orlib.workspace.record import Notice, Told


class Names:
    """The names for a report that is not anonymous: every method returns its argument as it is."""

    def case(self, name: str) -> str:
        return name

    def scenario(self, name: str) -> str:
        return name

    def day(self, day: Day) -> Day:
        return day

    def schedule(self, schedule: ScoredSchedule) -> ScoredSchedule:
        return schedule

    def options(self, options: Options) -> Options:
        return options

    def advice(self, advice: Advice) -> Advice:
        return advice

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

    Cases, people and scenarios are numbered in the order in which they first come up.
    """

    def __init__(self) -> None:
        self._aliases: dict[str, dict[str, str]] = {}

    def _alias(self, prefix: str, name: str) -> str:
        """Return a name's alias: the prefix and a number, which is the same on every call."""
        aliases = self._aliases.setdefault(prefix, {})
        return aliases.setdefault(name, f"{prefix}{len(aliases) + 1}")

    def _person(self, prefix: str, name: str | None) -> str | None:
        """Return a person's alias, which is the same however the name is capitalised."""
        return name and self._alias(prefix, folded(name))

    def case(self, name: str) -> str:
        return self._alias("case-", name)

    def scenario(self, name: str) -> str:
        return self._alias("scenario ", name)

    def _hospital(self, hospital: Hospital) -> Hospital:
        """Return the settings with aliases for the surgeons, anaesthetists and instrument sets."""
        surgeons = {
            self._person("surgeon-", name): hours for name, hours in hospital.surgeons.items()
        }
        rooms = {
            name: room.model_copy(update={"anaesthetist": self._person("an-", room.anaesthetist)})
            for name, room in hospital.rooms.items()
        }
        sets = {self._person("set-", name): about for name, about in hospital.instruments.items()}
        changes = {"rooms": rooms, "surgeons": surgeons, "instruments": sets}
        return hospital.model_copy(update=changes)

    def _renamed(self, case: Case) -> Case:
        """Return a case with aliases for its id, its staff and its instrument set."""
        surgeon = "; ".join(self._person("surgeon-", name) or "" for name in case.surgeons) or None
        return replace(
            case,
            id=self.case(case.id),
            surgeon=surgeon,
            anaesthetist=self._person("an-", case.anaesthetist),
            instrument_set=self._person("set-", case.instrument_set),
        )

    def _starts(self, starts: Starts) -> Starts:
        return {self.case(case): start for case, start in starts.items()}

    def day(self, day: Day) -> Day:
        """Return the day with aliases for its cases and staff, also in the user's choices."""
        renamed = view_with(day, [*map(self._renamed, day.cases)], self._hospital(day.hospital))
        # A simulated day's operations hold more than the list does, so keep them and only rename.
        renamed_ops = {op.id: op for op in renamed.operations}
        pairs = ((op, renamed_ops[self.case(op.id)]) for op in day.operations)
        ops = (replace(op, case=new.case, anaesthetist=new.anaesthetist) for op, new in pairs)
        refused = (
            Refusal(self.case(refusal.case), refusal.room, tuple(map(self.case, refusal.passes)))
            for refusal in day.choices.refused
        )
        chosen, outranked = (
            frozenset(map(self.case, sorted(cases)))
            for cases in (day.choices.cases, day.choices.outranked)
        )
        seeds = {self.case(case.id): seed_of(day, case.id) for case in day.cases}
        choices = Choices(chosen, tuple(refused), outranked)
        return replace(renamed, operations=tuple(ops), choices=choices, seeds=seeds)

    def _queues(self, schedule: Schedule) -> Schedule:
        """Return the same queues with aliases for their cases."""

        def renamed(queue: Queue) -> Queue:
            return tuple(queued._replace(case=self.case(queued.case)) for queued in queue)

        return replace(
            Schedule.of(self.day(schedule.day)),
            changed={room: renamed(queue) for room, queue in schedule.changed.items()},
            named={self.case(case): room for case, room in schedule.named.items()},
        )

    def schedule(self, schedule: ScoredSchedule) -> ScoredSchedule:
        """Return the same schedule with aliases for its cases and staff."""
        renamed = replace(
            schedule, day=self.day(schedule.day), starts=self._starts(schedule.starts)
        )
        if isinstance(renamed, ScheduleAfterChanges):
            return replace(renamed, made=self._queues(renamed.made))
        if isinstance(renamed, Solution):
            return replace(renamed, concessions=_unnamed(renamed.concessions))
        return renamed

    def options(self, options: Options) -> Options:
        """Return a room's options with aliases in every schedule."""
        return replace(
            options,
            day=self.day(options.day),
            standing=self.schedule(options.standing),
            options=tuple(map(self.schedule, options.options)),
            fallback=self.schedule(options.fallback) if options.fallback else None,
            concessions=_unnamed(options.concessions),
        )

    def advice(self, advice: Advice) -> Advice:
        """Return advice with aliases. It is simulated again, so that its effects use them too."""
        schedule = self._queues(advice.evidence.schedule)
        steps = ([self.case(change.case) for change in step] for step in advice.evidence.steps)
        evidence = Evidence.play(schedule, steps, advice.evidence.seed)
        return replace(advice, day=schedule.day, evidence=evidence)

    def result(self, result: Shown) -> Shown:
        """Return any other result with aliases, by working it out again for the renamed day."""
        match result:
            case Forecast():
                return forecast(self.day(result.day), seed=result._seed)
            case Risk():
                renamed = {
                    name: self.schedule(
                        s if isinstance(s, ScoredSchedule) else ScoredSchedule.of(s)
                    )
                    for name, s in result.schedules.items()
                }
                return risk(renamed, runs=result.runs, seed=result.seed)
            case Placements():
                return place(self.day(result.day), self.case(result.case))
        problem = f"A report on a {type(result).__name__} cannot be anonymised"
        raise InputError.of(problem, "Report on its workspace or its solution instead.")

    def poll(self, poll: Poll) -> Poll:
        """Return the votes with their groups numbered, since a group may be named for a person."""
        groups = {group: self._alias("group ", group) for group in poll.groups}
        votes = (
            replace(vote, hands=tuple((groups.get(name, name), a, b) for name, a, b in vote.hands))
            for vote in poll.votes
        )
        return replace(poll, votes=tuple(votes))

    def entry(self, entry: Entry) -> Entry:
        """Return a log entry with aliases, and without its answers, which may name anyone."""
        cases = tuple((self.case(case), what) for case, what in entry.cases)
        return replace(entry, cases=cases, decision=replace(entry.decision, answers=()))

    def _told(self, told: Told) -> Told:
        """Return what people were told about a case, with aliases for the case and its staff."""
        return replace(
            told,
            case=self.case(told.case),
            surgeon=self._person("surgeon-", told.surgeon),
            anaesthetist=self._person("an-", told.anaesthetist),
        )

    def call(self, call: Call) -> Call:
        """Return a call to make, with aliases for the cases and staff that it names."""
        before = call.before and self._told(call.before)
        after = call.after and self.case(call.after)
        return replace(call, before=before, now=self._told(call.now), after=after)

    def notices(self, notices: Sequence[Notice]) -> Sequence[Notice]:
        """Return only the notices about a case, with aliases. The others may quote the file."""
        return [replace(notice, case=self.case(notice.case)) for notice in notices if notice.case]


def _unnamed(concessions: tuple[str, ...]) -> tuple[str, ...]:
    """Return one general sentence in place of a search's concessions, which may name cases."""
    return ("A pin, an order or the longest break cannot be kept.",) if concessions else ()
