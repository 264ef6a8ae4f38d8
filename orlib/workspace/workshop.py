"""The workspace's methods for a workshop: looking, trying, weighing, and keeping what was seen."""

from __future__ import annotations

import datetime as dt
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import polars as pl

from orlib.errors import InputError, quoted, suggest
from orlib.files.loading import moment
from orlib.model.caselist import CaseList, dates_named
from orlib.model.clock import ClockTime, clock, minutes_of
from orlib.model.day import Day
from orlib.model.hospital import PRESETS, Hospital
from orlib.scoring.concerns import CONCERNS, Prices, as_settings, prices_of
from orlib.search.check import ScoredSchedule, decision_frame
from orlib.search.progress import Progress
from orlib.search.solve import Solution
from orlib.studies.result import Study
from orlib.studies.survey import Survey
from orlib.studies.voting import Poll
from orlib.workspace import deciding, what_ifs
from orlib.workspace.history import History
from orlib.workspace.scenario import MADE_BY_HAND, PAPER_SCENARIOS, Scenario, comparison_frame
from orlib.workspace.search import Search
from orlib.workspace.snapshot import Snapshot

DEPARTMENT = "all"
_KEPT = "Kept a scenario"
VOTING = "Counted a vote", "Took back a vote"


class WorkshopMethods:
    """The half of `Workspace` that decides nothing about any case."""

    _history: History
    _survey: _WorkspaceSurvey | None = None

    # Reading the state

    @property
    def _state(self) -> Snapshot:
        return self._history.now

    @property
    def _scenario(self) -> Scenario:
        return self._state.scenario

    @cached_property
    def _search(self) -> Search:
        return Search(self._history)

    @property
    def cases(self) -> CaseList:
        """The hospital's list, with all that has been decided."""
        return self._state.picked.cases

    @property
    def hospital(self) -> Hospital:
        """The settings in use."""
        return self._state.picked.hospital

    @property
    def day(self) -> Day:
        """The day at the picked date and time, with all that has been decided."""
        return self._state.picked.day

    @property
    def room(self) -> str:
        """The room being rescheduled, or `"all"` for the department."""
        return self._scenario.room or DEPARTMENT

    @property
    def schedules(self) -> dict[str, ScoredSchedule]:
        """The standing schedule, the options, and any that was made by hand, by name.

        After a priority has changed, the first use simulates the pool that the priorities rank.
        """
        return dict(self._scenario.schedules)

    @property
    def shown(self) -> ScoredSchedule:
        """The schedule in view, which `accept` would announce."""
        return self._scenario.shown

    def to_frame(self) -> pl.DataFrame:
        """Return the decision table, which has a row for each schedule and stakeholder."""
        return decision_frame(self.schedules)

    # Choosing what is in view, and trying schedules

    def pick(
        self,
        *,
        date: dt.date | str | None = None,
        at: ClockTime | None = None,
        room: str | int | None = None,
        known_ends: bool | None = None,
        keep_order: bool | None = None,
        period: str | None = None,
        certain: bool | None = None,
    ) -> None:
        """Choose what is in view. Whatever you leave out stays as it is.

        Parameters
        ----------
        date
            The day of the list.
        at
            A clock time, `"plan"`, `"hindsight"`, or a scenario of the paper such as `"Scenario
            2"`, which also switches on `certain` and `known_ends`.
        room
            The room to reschedule, or `"all"` for the department.
        known_ends
            Whether running cases end when they really did. This applies to `schedules`, and never
            to `advise` or the day's screen.
        keep_order
            Whether the department's search keeps the order of each room's announced cases.
        period
            The days to play the next what-ifs on, such as `"2026-03-02..2026-03-13"`.
        certain
            Whether `schedules` are the paper's, which take every length as certain. By default they
            are chosen by simulation.

        Raises
        ------
        InputError
            If the date, time, room or period is not valid for the list.
        """
        state, changes = self._state, dict[str, Any]()
        if date is not None:
            changes |= {"date": self.cases.date_named(date), "follows": None}
        if at is not None:
            paper = {_before_colon(name): time for name, time in PAPER_SCENARIOS.items()}
            papers_time = paper.get(_before_colon(str(at)))
            when = moment(papers_time or at, self.cases)
            changes |= {"at": clock(when) if isinstance(when, int) else when, "follows": None}
            changes |= {"known_ends": True, "certain": True} if papers_time else {}
        if period is not None:
            changes["period"] = period.strip() or "all"
            dates_named(self.cases, changes["period"])
        flags = {"known_ends": known_ends, "keep_order": keep_order, "certain": certain}
        changes |= {name: flag for name, flag in flags.items() if flag is not None}
        state = state.updated(view=replace(state.view, **changes))
        if room is not None:
            name = None if room == DEPARTMENT else state.scenario.question.day.room_named(room)
            in_room = replace(state.scenario, room=name, preview=None, fixed=None)
            state = state.updated(scenario=in_room)
        self._history.go(state)

    def next_room(self) -> None:
        """Pick the next room that has a waiting case.

        Raises
        ------
        InputError
            If no room has one.
        """
        day = self._scenario.question.day
        rooms, waiting = list(day.rooms), day.waiting_rooms
        if not waiting:
            raise InputError.of("No room has a waiting case", "Choose an earlier time.")
        later = rooms[rooms.index(self.room) + 1 :] if self.room in rooms else []
        self.pick(room=next((room for room in later if room in waiting), waiting[0]))

    def next_hour(self) -> None:
        """Move the time in view on by one hour.

        What the list records for that hour becomes known, and takes the place of your decisions.

        Raises
        ------
        InputError
            If the view has no clock time.
        """
        if self.day.now is None:
            raise InputError.of(f"There is no next hour {self.day.title}", "Choose a clock time.")
        view = replace(self._state.view, at=clock(self.day.now + 60), follows=None)
        self._history.change(self._state.updated(view=view), "Went to the next hour")

    def preview(self, schedule: str) -> None:
        """Bring one of `schedules` into view.

        Parameters
        ----------
        schedule
            The schedule's name.

        Raises
        ------
        InputError
            If there is no schedule of that name.
        """
        self._history.note(scenario=self._scenario.showing(schedule))

    def solve(
        self,
        *,
        time_limit: float = 30,
        progress: Callable[[Progress], None] | None = None,
        stop: threading.Event | None = None,
    ) -> Solution:
        """Pick the department with `certain` lengths, and show its optimum from `orlib.solve`.

        Parameters
        ----------
        time_limit
            The most seconds to search for.
        progress
            A function that is called with the search's progress about ten times a second.
        stop
            An event that, once set, ends the search with the best schedule so far.

        Returns
        -------
        Solution
            The best schedule. If an earlier search of the same day found a better one, that stays.

        Raises
        ------
        InputError
            If the time limit is 0 or less.
        """
        self.pick(room=DEPARTMENT, certain=True)
        limits = {"time_limit": time_limit, "progress": progress, "stop": stop}
        solution = self._search.solve(self._scenario.question, **limits)
        if self._scenario.solution is solution and self._scenario.preview is None:
            self.preview(*solution.offers)  # It was asked for, so it is shown even if it harms.
        return solution

    def move(self, case: str, start: ClockTime | None) -> None:
        """Move a case in the schedule in view, to see the effect. Only `accept` announces it.

        Parameters
        ----------
        case
            The name of a waiting case.
        start
            The clock time to try, or `None` to try cancelling the case.

        Raises
        ------
        InputError
            If the case is pinned or is not waiting, or if `start` is not a time.
        """
        day = self._scenario.question.day
        op = day.waiting_named(case)
        if op.pin is not None:
            raise InputError.of(f"{op.id} is pinned", "Unpin it first.")
        # A try gives times and no rooms, so it leaves out what an option does by changing rooms.
        shown = self.shown
        rooms = ((one.room, shown.day.by_id[one.id].room) for one in day.waiting)
        moved = {room for pair in rooms if pair[0] != pair[1] for room in pair}
        starts = {one.id: shown.starts[one.id] for one in day.waiting if one.room not in moved}
        starts[op.id] = None if start is None else minutes_of(start, op.id)
        moves = {name: start for name, start in starts.items() if start != day.standing[name]}
        tried = replace(self._scenario, moves=moves, preview=MADE_BY_HAND)
        self._history.change(self._state.updated(scenario=tried), "Tried a move in the workshop")

    # Priorities

    @property
    def survey(self) -> Survey:
        """The workshop's `Survey`. Each answer sets the priorities, and is saved with the work."""
        past = self._state.past_days
        if self._survey is None or self._survey.past is not past:
            self._survey = _WorkspaceSurvey(self._history, past)
        return self._survey

    def set_priorities(self, preset: str | None = None, /, **priorities: float) -> None:
        """Change how much each concern counts, as a slider does.

        Parameters
        ----------
        preset
            One of `"paper"`, `"equal"`, `"patient first"` and `"staff first"`.
        **priorities
            A priority for each stakeholder that you name, which overrides the preset. The name
            `emergencies` sets the price of an hour of their wait, `[outcome] emergency_hour`.

        Raises
        ------
        InputError
            If the preset or a stakeholder is unknown, or if a priority is not valid.
        """
        if preset is not None and preset not in PRESETS:
            raise InputError.of(f"There is no preset {quoted(preset)}", suggest(preset, PRESETS))
        for name in priorities.keys() - CONCERNS:
            raise InputError.of(f"There is no priority {quoted(name)}", suggest(name, CONCERNS))
        words = [preset or "", *(f"{name} {price}" for name, price in priorities.items())]
        action = f"Set priorities: {', '.join(filter(None, words))}"
        prices = PRESETS.get(preset or "", {}) | priorities
        self._history.change(_after_setting_prices(self._state, prices, action))

    # Kept scenarios and what-ifs

    def keep(self, name: str, what_if: Mapping[str, Any] | None = None) -> None:
        """Keep what is in view as a scenario, in place of any scenario of the same name.

        Nothing that is done later changes the numbers of what was kept.

        Parameters
        ----------
        name
            The scenario's name.
        what_if
            Changes as the what-if study takes them. If given, they are played now, on the days of
            `pick(period=...)`, and are kept instead of the view.

        Raises
        ------
        InputError
            If the name is blank, or if the changes are not valid. A scenario cannot have the name
            of a what-if, nor a what-if that of a scenario.
        """
        state = self._state
        if what_if is None:
            self._history.change(deciding.after_keeping(state, name, state.scenario), _KEPT)
            return
        asked = state.past_days.asked(name.strip() or "this", what_if, state.view.period)
        deciding.after_keeping(state, name, asked)  # A bad name is refused before the long wait.
        what_ifs.in_full({name: asked})
        self._history.change(deciding.after_keeping(self._state, name, asked), _KEPT)

    def what_ifs(self, *, again: bool = False) -> Study:
        """Return the kept what-ifs, each against the days and settings that it was kept with.

        Parameters
        ----------
        again
            Whether to play them all again first, with the days and settings that are now in use.

        Returns
        -------
        Study
            The what-if study. It says so if the what-ifs do not share their days and baseline.

        Raises
        ------
        InputError
            If no what-if has been kept.
        """
        kept, past, period = self._state.what_ifs, self._state.past_days, self._state.view.period
        if not kept:
            raise InputError.of("No what-if has been kept", "Keep one first.")
        if again:
            kept = {name: past.asked(name, old.changes, period) for name, old in kept.items()}
        study = what_ifs.as_one_study(kept)
        if again:
            self._history.change(self._state.updated(what_ifs=kept), "Ran the what-ifs again")
        return study

    def _kept(self, name: str) -> Scenario:
        """Return the kept scenario of that name, or raise `InputError`."""
        kept = self._state.kept
        if name not in kept:
            remedy = suggest(name, kept) if kept else "Keep one first."
            raise InputError.of(f"There is no scenario {quoted(name)}", remedy)
        return kept[name]

    def recall(self, name: str) -> None:
        """Go back to a kept scenario's settings, view and `schedules`.

        The list and the decisions about cases stay as they are now.

        Parameters
        ----------
        name
            The scenario's name.

        Raises
        ------
        InputError
            If there is no such scenario.
        """
        kept, view = self._kept(name), self._state.view
        asked = replace(kept.question.view, anonymise=view.anonymise, period=view.period)
        is_elsewhere = (asked.date, asked.at) != (view.date, view.at)
        if not (is_elsewhere and asked.date in self._state.listed.cases.dates):
            asked = replace(asked, date=view.date, at=view.at, follows=view.follows)
        state, action = self._state.updated(view=asked), "Went back to a kept scenario"
        state = deciding.after_changing_settings(state, kept.question.hospital, action)
        question = replace(kept.question, todays_prices=state.picked.todays_prices)
        stands = question.is_same_as(state.picked)
        shown = replace(kept, question=state.picked) if stands else replace(kept, recalled=name)
        self._history.change(replace(state, scenario=shown))

    def forget(self, name: str) -> None:
        """Drop a kept scenario or what-if.

        Parameters
        ----------
        name
            Its name.

        Raises
        ------
        InputError
            If none has that name.
        """
        if name not in self._state.what_ifs:
            self._kept(name)  # This raises an error for an unknown name.
        kept, many_days = dict(self._state.kept), dict(self._state.what_ifs)
        kept.pop(name, None)
        many_days.pop(name, None)
        state = self._state.updated(kept=kept, what_ifs=many_days)
        self._history.change(state, "Forgot a scenario")

    def compare(self, *names: str) -> pl.DataFrame:
        """Return a table that compares kept scenarios.

        Parameters
        ----------
        *names
            The scenarios to compare. By default, all of them are compared.

        Returns
        -------
        polars.DataFrame
            A row for each scenario, with its total, broken rules, cancellations and each
            stakeholder's unweighted penalty, and then its simulated figures.

        Raises
        ------
        InputError
            If a name is unknown.
        """
        return comparison_frame({name: self._kept(name) for name in names or self._state.kept})


class _WorkspaceSurvey(Survey):
    """A survey whose answers are those of a workspace."""

    def __init__(self, history: History, past: what_ifs.PastDays) -> None:
        super().__init__(past.hospital, past.cases)
        self._history, self.past = history, past

    @property
    def _poll(self) -> Poll:  # type: ignore[override]
        return self._history.now.poll

    def _go_to(self, poll: Poll) -> None:
        """Record the answers, and set each priority whose fit they change."""
        state = self._history.now
        old, new = (prices_of(survey_of(self.past, one).hospital) for one in (state.poll, poll))
        prices = {name: price for name, price in new.items() if price != old[name]}
        action = VOTING[len(poll.votes) < len(state.poll.votes)]
        self._history.change(_after_setting_prices(replace(state, poll=poll), prices, action))


def _after_setting_prices(state: Snapshot, prices: Prices, action: str) -> Snapshot:
    """Return the state with some of the concerns' prices changed, or raise `InputError`."""
    tables = as_settings(prices)
    hospital = state.standing.hospital.replace(**tables)
    return deciding.after_changing_settings(state, hospital, action, tables)


def survey_of(past: what_ifs.PastDays, poll: Poll) -> Survey:
    """Return a survey with some answers, which belongs to no workspace."""
    survey = Survey(past.hospital, past.cases)
    survey._go_to(poll)
    return survey


def _before_colon(name: str) -> str:
    """Return "scenario 2" for "Scenario 2: at 12:00", so that either form may be typed."""
    return name.partition(":")[0].strip().casefold()
