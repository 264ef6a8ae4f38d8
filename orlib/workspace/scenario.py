"""The question that is being asked about a day, and the schedules that the workshop shows for it.

These values never change, so undo only has to keep the old ones.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter

import polars as pl

from orlib.advice.advise import Advice, advise
from orlib.advice.after_changes import Option
from orlib.advice.pool import Pool
from orlib.errors import InputError, page_text, quoted, suggest
from orlib.files.loading import day_as_listed, without_a_hospital_file
from orlib.model.caselist import CaseList
from orlib.model.day import Choices, Day, Starts
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.scoring.concerns import Prices, prices_of, with_prices
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.scoring.violations import Violation
from orlib.search.check import MadeByHand, ScoredSchedule, check
from orlib.search.options import Options, certain_options
from orlib.search.solve import Solution
from orlib.shown import known
from orlib.simulation.effects import Comparison
from orlib.simulation.forecast import Forecast, forecast
from orlib.simulation.outlook import Outlook
from orlib.workspace.view import View

MADE_BY_HAND = "your change"
"""The name of the schedule that the user made by hand."""

_MOMENT = attrgetter("date", "at", "known_ends")
"""The parts of a view that say what is known of the cases."""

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
    view: View
    """The day, the time and the workshop's switches."""
    choices: Choices
    todays_prices: Prices | None = None
    """The prices that the sliders start from, if they have been moved."""
    _options: dict[str, Options] = field(default_factory=dict, init=False)
    _pools: dict[str | None, Pool] = field(default_factory=dict, init=False)

    @property
    def is_certain(self) -> bool:
        """Whether lengths are taken as certain, as in the paper, or are known with hindsight."""
        return self.view.certain or self.view.at == "hindsight"

    @cached_property
    def base(self) -> Question:
        """The same question at today's prices. It holds the pools that the sliders rank."""
        if self.todays_prices is None:
            return self
        hospital = with_prices(self.hospital, self.todays_prices)
        return replace(self, hospital=hospital, todays_prices=None)

    def among(self, asked: Iterable[Question]) -> Question:
        """Return an earlier question that is the same, or else this one, with any shared base."""
        for earlier in (asked := [*asked]):
            for question in (earlier, earlier.base):
                if question.is_same_as(self):
                    return question
        if self.base is not self:
            vars(self)["base"] = self.base.among(asked)
        return self

    def is_same_as(self, other: Question) -> bool:
        """Return whether two questions are the same, so that they can share their answers."""
        parts = attrgetter("view", "choices", "hospital_name", "todays_prices", "hospital")
        return parts(self) == parts(other) and self.has_cases_of(other)

    def has_day_of(self, other: Question) -> bool:
        """Return whether two questions are about the same cases, as they were known at one time."""
        return _MOMENT(self.view) == _MOMENT(other.view) and self.day.cases == other.day.cases

    def has_cases_of(self, other: Question) -> bool:
        """Return whether two questions have equal case lists."""
        cases, other_cases = self.cases, other.cases
        return cases is other_cases or (
            cases.origin.name == other_cases.origin.name
            # A list from a saved workspace has only the page's wording of its notes.
            and list(map(page_text, cases.notes)) == list(map(page_text, other_cases.notes))
            and cases.in_minutes.equals(other_cases.in_minutes)
        )

    @cached_property
    def day(self) -> Day:
        """The day as it is known in this view, with the user's choices."""
        if self.base is not self:  # No price has a part in making a view.
            hospital = with_prices(self.base.day.hospital, prices_of(self.hospital))
            return replace(self.base.day, hospital=hospital)
        day = day_as_listed(self.cases, self.hospital, *_MOMENT(self.view))
        notes = without_a_hospital_file(self.hospital) if self.hospital_name is None else ()
        return replace(day.assuming(*notes), choices=self.choices)

    @cached_property
    def standing(self) -> ScoredSchedule:
        """The scored schedule that holds if nobody decides anything more."""
        standing = check(self.day)
        if self.base is not self:  # Prices only weigh the penalties, so a slider need not score.
            scored = self.base.standing
            vars(standing).update(penalties=scored.penalties, clashes=scored.clashes)
        return standing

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
        """Return the paper's options for one room."""
        if room not in self._options:
            self._options[room] = certain_options(self.day, room)
        return self._options[room]

    def pool_so_far(self, room: str | None) -> Pool | None:
        """Return the pool for a room, or for the department, as far as it has been made."""
        return self.base._pools.get(room)

    def pool(self, room: str | None, is_wanted: Callable[[], bool] | None = None) -> Pool:
        """Return the pool with today's answer. With `is_wanted`, widen it while that is true."""
        base = self.base
        if (pool := base._pools.get(room)) is None:
            made = Pool.of_advice(base.advice) if room is None else Pool.for_room(base.day, room)
            pool = base._pools.setdefault(room, made)
        if is_wanted and pool.others is None and (wide := pool.widened(is_wanted)) is not pool:
            pool = base._pools[room] = wide
        return pool


@dataclass(frozen=True, eq=False)
class Scenario:
    """What the workshop shows: a question, the room in focus, and the schedules found or tried."""

    question: Question
    room: str | None
    """The room that is being rescheduled, or `None` for the whole department."""
    preview: str | None = None
    """The name of the schedule in view; `None` for the first that is offered, unless it harms."""
    moves: Starts | None = None
    """The starts of a schedule made by hand, where they differ from the standing ones."""
    solution: Solution | None = None
    """The department's best schedule, once a search has found one."""
    recalled: str | None = None
    """The name of the kept scenario that this is, if it differs from the day that stands."""
    fixed: Mapping[str, Option] | None = None
    """The simulated options, if they are not to be ranked again, as in a kept scenario."""

    def carried_over(self, old: Question, new: Question) -> Scenario:
        """Return what remains of this scenario when the picked question becomes `new`."""
        if new is self.question or (new is old and self.recalled):
            return self
        if not (_MOMENT(old.view) == _MOMENT(new.view) and old.has_cases_of(new)):
            return self.asking(new)
        # The cases and the time are the same, so a schedule made by hand can stay.
        if self.recalled:
            kept = self.question
            view = replace(kept.view, keep_order=new.view.keep_order, certain=new.view.certain)
            new = replace(kept, view=view, hospital=new.hospital, todays_prices=new.todays_prices)
            new = new.among([kept])
        scenario = replace(self.asking(new), recalled=self.recalled)
        if self.moves is None or not set(self.moves) <= {op.id for op in new.day.waiting}:
            return scenario
        preview = MADE_BY_HAND if self.preview == MADE_BY_HAND else None
        return replace(scenario, moves=self.moves, preview=preview)

    def asking(self, question: Question) -> Scenario:
        """Return a fresh scenario for another question, in the same room if that day has it."""
        stays = self.room is None or self.room in question.day.rooms
        return Scenario(question, self.room if stays else None)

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
        """With certain lengths, the room's options, or the department's solution if it is found."""
        if not self.question.is_certain:
            return None
        return self.solution if self.room is None else self.question.options(self.room)

    @property
    def whole_pool(self) -> Pool | None:
        """The pool, once it has the options for every setting of the sliders."""
        pool = None if self.question.is_certain else self.question.pool_so_far(self.room)
        return pool if pool and pool.others is not None else None

    @property
    def is_answered(self) -> bool:
        """Whether the `schedules` can be had without simulating a pool."""
        if self.question.is_certain or self.fixed is not None:
            return True
        pool = self.question.pool_so_far(self.room)
        return pool is not None and (pool.others is not None or self.question.base is self.question)

    @property
    def so_far(self) -> Scenario:
        """What can be shown at once: until the pool is made, today's answer, if there is one."""
        if self.is_answered:
            return self
        pool = self.question.pool_so_far(self.room)
        return replace(self, fixed=_numbered(pool.todays if pool else ()))

    @cached_property
    def ranked(self) -> Mapping[str, Option]:
        """The simulated options by name, as the pool holds them at today's prices."""
        if self.question.is_certain or self.fixed is not None:
            return self.fixed or {}
        question = self.question
        pool = question.pool(self.room, None if question.base is question else lambda: True)
        return _numbered(pool.ranked(prices_of(question.hospital)))

    @cached_property
    def offers(self) -> Mapping[str, ScoredSchedule]:
        """The schedules that the simulation or the search offers, by name."""
        if self.result:
            return self.result.offers
        return {name: option.in_view(self.question.day) for name, option in self.ranked.items()}

    @cached_property
    def schedules(self) -> dict[str, ScoredSchedule]:
        """The standing schedule, those that are offered and any made by hand, by name."""
        day, offers = self.question.day, self.offers
        schedules = {"standing": self.question.standing, **offers}
        if self.moves is not None:
            rooms = frozenset(day.by_id[case].room for case in self.moves)
            schedules[MADE_BY_HAND] = MadeByHand(day, {**day.standing, **self.moves}, rooms)
        return schedules

    @cached_property
    def shown_name(self) -> str:
        """The name of the previewed schedule, or else of the first offer, or else "standing".

        An offer that takes lengths as certain is not shown unasked if it would do harm.
        """
        if self.preview is not None and self.preview in self.schedules:
            return self.preview
        name, first = next(iter(self.offers.items()), ("standing", None))
        return "standing" if self.result and first and first.harm else name

    @property
    def as_simulated(self) -> ScoredSchedule:
        """The schedule in view for charts that no price affects, which need not be played again."""
        return self.ranked.get(self.shown_name) or self.shown

    @property
    def has_fixed_times(self) -> bool:
        """Whether the schedule in view is the paper's or was made by hand, which fixes times."""
        return self.shown_name != "standing" and not isinstance(self.as_simulated, Option)

    @property
    def changes_something(self) -> bool:
        """Whether the schedule in view is other than leaving the day alone."""
        shown = self.as_simulated
        return bool(shown.changes) if isinstance(shown, Option) else self.has_fixed_times

    @cached_property
    def played(self) -> Comparison | None:
        """The runs without and with the schedule in view, or `None` if nothing is to come."""
        if self.shown_name != "standing":
            return self.as_simulated.played_out
        alone = self.question.base.outlook.played
        return Comparison(alone, alone) if alone and self.question.day.waiting else None

    @property
    def broken_rules(self) -> list[Violation]:
        """The rules that the schedule in view breaks."""
        if self.question.is_certain or self.shown_name == MADE_BY_HAND:
            return list(self.shown.clashes)
        return not_waited_out(self.as_simulated)

    def kept(self) -> Scenario:
        """Return the scenario to keep, whose schedules no later search or slider can change."""
        fixed = None if self.question.is_certain else self.ranked
        return replace(self, recalled=None, preview=self.shown_name, fixed=fixed)

    @property
    def shown(self) -> ScoredSchedule:
        return self.schedules[self.shown_name]


def not_waited_out(schedule: ScoredSchedule) -> list[Violation]:
    """Return the broken rules that count in simulated runs, where a case waits for who is busy."""
    return [clash for clash in schedule.clashes if not clash.is_overload]


def _numbered(options: Iterable[Option]) -> dict[str, Option]:
    return {f"option {number}": option for number, option in enumerate(options, 1)}


def comparison_frame(kept: Mapping[str, Scenario]) -> pl.DataFrame:
    """Return a row for each kept scenario, about the schedule that it shows.

    The stakeholders' columns hold unweighted penalties, which can be compared across priorities.
    The last columns are simulated, and are empty where nothing is to come.
    """
    figures = ("missed_deadline", "emergency_wait", "elective_delay", "overtime")
    schema = {"scenario": str, "day": str, "schedule": str, "total": float, "broken_rules": int}
    schema |= {"cancellations": int, **dict.fromkeys((*STAKEHOLDERS, *figures), float)}
    rows = []
    for name, scenario in kept.items():
        shown, played = scenario.shown, scenario.played
        scored = shown.total, len(shown.clashes), shown.cancellations, *shown.penalties.values()
        simulated = (played and known(played.after.summary()[figure]) for figure in figures)
        rows.append((name, shown.day.title, scenario.shown_name, *scored, *simulated))
    return pl.DataFrame(rows, schema=schema, orient="row")
