"""Drafting a decision, and checking it, before it goes into the log.

Nothing here changes a workspace. Each decision ends in the state that would follow it.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from orlib.advice.after_changes import Option
from orlib.advice.place import Placements
from orlib.errors import InputError, listed, quoted
from orlib.model.case import Case
from orlib.model.change import soonest_start
from orlib.model.clock import DAY, time_of_day
from orlib.model.day import Operation, Starts, why_not
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.model.order import ahead_of, in_order
from orlib.model.schedule import Schedule
from orlib.model.timetable import Timetable, refuse_harm, refuse_to_rewrite_facts
from orlib.model.view import view_with
from orlib.search.check import ScoredSchedule
from orlib.simulation.sentences import chance
from orlib.studies.what_if.scenarios import read_scenarios
from orlib.workspace.decisions import Aspect, Decision, Edit, Entry, Order, SpecialView, Value
from orlib.workspace.scenario import MADE_BY_HAND, Scenario
from orlib.workspace.settings import BY_NAME, changed_settings, differences, value_at
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.view import has_begun
from orlib.workspace.what_ifs import AskedWhatIf


class DoubtfulMoveError(InputError):
    """A move that advice would never make, but that a person may make after this warning."""


def once_announced(schedule: Timetable) -> Starts:
    """Return the starts that would stand if a schedule were announced.

    At a clock time, a case that is announced too soon starts as soon as it can.
    """
    return view_with(schedule.day, schedule.announced_cases()).standing


class Draft:
    """Collects the edits of one decision about the day that stands.

    Call the methods for what is decided, and then `decided` to get the new state. The methods raise
    `InputError` for what cannot be done.
    """

    def __init__(self, state: Snapshot, new: Case | None = None) -> None:
        """Begin a decision. If there is a `new` emergency, the decision first adds it."""
        self.state = state
        self._edits: list[Edit] = []
        self._orders: list[Order] = []
        self._added = () if new is None else (new,)
        self._lines: dict[str, str] = {case.id: "" for case in self._added}
        """For each case that the log's line names, the words on what became of it."""
        self._start = self._after() if new else state
        self.day = self._start.today.day

    def decided(self, action: str, *, is_harmful: bool = False, **fields: Any) -> Snapshot:
        """Return the state in which the decision is applied and logged as `action`.

        `fields` are further fields of the `Decision`.
        """
        after, chosen, outranked = self._after(**fields), fields.get("chosen", ()), []
        day, seen = after.today.day, self.state.today.day.by_id
        for op in day.waiting:
            if self._orders and not op.is_placed and op.room != seen.get(op.id, op).room:
                self.mention(op.id, f"still has no room, and now waits for {the_room(op.room)}")
            if op.case.deadline is not None and any(o.id in chosen for o in ahead_of(day, op)):
                outranked.append((op.id, op.case.deadline))
        if outranked:
            after = self._after(**fields, outranked=tuple(outranked))
        standing = after.picked.standing
        entry = replace(
            after.log[-1],
            when=day.title,
            action=action,
            cases=tuple(self._lines.items()),
            total=standing.total,
            broken_rules=len(standing.clashes),
            is_harmful=is_harmful,
        )
        return replace(after, log=(*self.state.log, entry))

    def _after(self, **fields: Any) -> Snapshot:
        """Return the state with the decision so far applied, and a blank line for it in the log."""
        state = self.state
        decision = Decision(
            list_key=state.listed.key,
            hospital_key=state.settings.key,
            date=state.view.date,
            now=state.today.day.now,
            added=self._added,
            edits=tuple(self._edits),
            orders=tuple(self._orders),
            **fields,
        )
        return state.updated(log=(*state.log, Entry("", "", (), 0, 0, decision)))

    def edit(
        self, op: Operation, aspect: Aspect, value: Value, only_in: SpecialView | None = None
    ) -> None:
        """Add an edit to a case, with what the list now says about that aspect of it."""
        date, name = self.day.date, op.id
        if op.case.is_from_yesterday and date is not None:
            if aspect not in ("expected end", "ended"):
                raise InputError.of(f"{op.id} is on yesterday's list", "Change it on that day.")
            date -= dt.timedelta(1)
            name, value = name.removesuffix(f" of {date}"), int(value or 0) + DAY
        row = self._start.standing.on(date).rows[name]
        edit = replace(Edit.of(date, row, aspect, value), only_in=only_in)
        if edit not in self._edits:
            self._edits.append(edit)

    def now(self) -> int:
        """Return the clock time in view, or raise `InputError` if the view has none."""
        if self.day.now is None:
            raise InputError.of("That can only be said of a day under way", "Choose a clock time.")
        return self.day.now

    def give_room(self, op: Operation, room: str) -> None:
        """Record a case's room, unless the case already has that room."""
        if room != op.room or not op.is_placed:
            self.edit(op, "room", room)

    def _view_of_a_plan(self) -> SpecialView | None:
        """Return "plan" if a change to the plan may show only in the plan's view, or else `None`.

        A new plan for a day that has begun must not change how that day went.
        """
        return "plan" if has_begun(self.day.cases) else None

    def _give_start(self, op: Operation, start: int) -> None:
        """Set a case's planned start in the plan, and its announced start in any other view."""
        if start == op.announced:
            return
        if self.day.at == "plan":
            self.edit(op, "start" if op.case.emergency else "plan", start, self._view_of_a_plan())
        else:
            self.edit(op, "start", start, "known ends" if self.day.at == "hindsight" else None)

    def mention(self, case: str, remark: str = "") -> None:
        """Name a case in the log's line, with a remark, whether or not it changes."""
        self._lines[case] = f"{self._lines.get(case, '')} {remark}".strip()

    def named(self, case: str) -> Operation:
        """Return the case that the decision is about, and name it in the log's line."""
        op = self.day.operation_named(case)
        self.mention(op.id)
        return op

    def _describe(self, op: Operation, room: str, what: str) -> None:
        """Note for the log what became of a case, and name the room if that is a new one."""
        self._lines[op.id] = what if room == op.room else f"in {the_room(room)} {what}"

    # Decisions about one case

    def pin(self, op: Operation, start: int | None, *, keeps_turn: bool = True) -> None:
        """Pin a case in its room at `start`. It keeps its turn, or takes the one of that start."""
        if start is None:
            raise InputError.of(f"{op.id} is cancelled", "Restore it first.")
        if self.day.now is not None:
            standing, queue = Schedule.of(self.day), in_order(self.day, op.room)
            schedule, turn = standing.tell(op, start), queue.index(op)
            if not keeps_turn:
                turn = sum((other.standing or 0) < start for other in queue if other is not op)
            if not keeps_turn or schedule.turns(op.room):  # The start alone gives another order.
                schedule = standing.put(op, op.room, turn + 1, start)
            self.make(schedule)
            self.edit(op, "start", start)  # The start counts as chosen, even if it is unchanged.
        self.give_room(op, op.room)
        self._give_start(op, start)
        self.edit(op, "pin", True)
        self._lines[op.id] = f"at {time_of_day(start)}"

    def cancel(self, op: Operation) -> None:
        """Cancel a case. That is refused in the view of the plan."""
        if self.day.at == "plan":
            raise InputError.of("The plan has no cancellations", "Choose a clock time.")
        self.edit(op, "cancellation", True)
        self._lines[op.id] = "cancelled"

    # Decisions about a room's order

    def put(self, op: Operation, room: str, position: int, anyway: bool) -> None:
        """Move a case to a position, from 1, in a room's queue.

        At a clock time, only this case can get a new announced start. The others keep theirs, and
        wait their turn. Unless `anyway` is true, a move that breaks a rule raises
        `DoubtfulMoveError`.
        """
        if op.pin is not None:
            raise InputError.of(f"{op.id} is pinned", "Unpin it first.")
        if self.day.at == "plan":
            self._put_in_the_plan(op, room, position)
            return
        day, now = self.day, self.now()
        if room != op.room:
            self._check_move(op, room, anyway)
        others = [other for other in in_order(day, room) if other is not op]
        turn = min(max(position - 1, 0), len(others))
        start = soonest_start(day, op, room)
        if not op.case.emergency:
            # An elective is called forward only as far as the start of the case that it displaces.
            wanted = min([op.preferred, *(other.preferred for other in others[turn:][:1])])
            start = min(max(start, wanted), op.preferred)
            moving = day.hospital.moving_time if room != op.room and op.is_placed else 0
            start = max(start, now + moving if moving else 0)
        self.edit(op, "room", room)
        self.make(Schedule.of(day).put(op, room, turn + 1, start))
        self._describe(op, room, f"as number {turn + 1}")
        if not anyway and (pinned := [other for other in others[turn:] if other.pin is not None]):
            starts = self._after().today.day.standing
            if later := [one.id for one in pinned if (starts[one.id] or 0) > (one.standing or 0)]:
                problem = f"A pinned case is in the way: {listed(later)} would start later"
                raise DoubtfulMoveError.of(problem, "Unpin it first, or make the move anyway.")

    def _put_in_the_plan(self, op: Operation, room: str, position: int) -> None:
        """Change a case's turn in the plan, by giving it and the cases that it passes new starts.

        A plan has no order apart from its times. Each case keeps the minutes that were booked for
        it.
        """
        if room != op.room:
            remedy = "Give it its new room in the hospital's list, or move it on the day itself."
            raise InputError.of("In the plan, a case can only change turns within its room", remedy)
        queue = sorted(self.day.queue(room), key=lambda other: other.preferred)
        others = [other for other in queue if other is not op]
        turn = min(max(position - 1, 0), len(others))
        low, high = sorted((turn, queue.index(op)))
        booked = {one.id: after.preferred - one.preferred for one, after in pairwise(queue)}
        start, turnover = queue[low].preferred, self.day.hospital.day.turnover
        self._describe(op, room, f"as number {turn + 1}")
        for other in [*others[:turn], op, *others[turn:]][low : high + 1]:
            if other.pin is not None and start != other.preferred:
                raise InputError.of(f"A pinned case is in the way: {other.id}", "Unpin it first.")
            self._give_start(other, start)
            start += booked.get(other.id, other.length + turnover)

    def _check_move(self, op: Operation, room: str, anyway: bool) -> None:
        """Raise an error if a case may not, or should not, move to another room."""
        if op.is_placed and not op.case.emergency and self.day.hospital.outcome.room_change is None:
            remedy = "To allow a move, give room_change a price in the settings, under outcome."
            raise InputError.of("Electives keep their rooms", remedy)
        if not anyway and (why := why_not(self.day, room, op.case)):
            remedy = "Choose another room, or move it anyway."
            raise DoubtfulMoveError.of(f"{op.id} should not go there: {why}", remedy)

    def make(self, schedule: Schedule) -> None:
        """Record all that a schedule changes, and name each of its cases in the log."""
        is_plan = self.day.at == "plan"
        for change in schedule.changes:
            op = self.day.by_id[change.case]
            if change.start is None:
                self.cancel(op)
                continue
            if not is_plan or change.room != op.room:
                self.edit(op, "room", change.room, self._view_of_a_plan() if is_plan else None)
            self._give_start(op, change.start)
            time = time_of_day(change.start)
            what = f"as number {change.position}" + ("" if op.case.emergency else f", from {time}")
            self._describe(op, change.room, f"at {time}" if is_plan else what)
        for room in () if is_plan else schedule.changed:
            self._orders.append(Order(room, tuple(schedule.turns(room))))

    def keep_turns(self, cases: Collection[str]) -> None:
        """Make sure that no new case goes ahead of these, at the turns that they have so far."""
        day = self._after().today.day
        schedule = Schedule.of(day)
        for op in (op for op in day.waiting if op.id in cases and day.now is not None):
            schedule = schedule.put(op, op.room, schedule.place_of(op).position or 1, op.preferred)
        self.make(schedule)

    def announce(self, schedule: Timetable) -> None:
        """Give the waiting cases in a schedule's rooms that schedule's starts, and so its order."""
        refuse_to_rewrite_facts(schedule.day.at)
        starts = once_announced(schedule)
        for change in schedule.as_changes():
            op = self.day.by_id.get(change.case)
            if op is None or op.state != "waiting":
                continue
            if change.start is None:
                self.cancel(op)
                continue
            self.give_room(op, change.room)
            self._give_start(op, change.start)
            start = starts[op.id] or 0
            if (change.room, start) != (op.room, op.announced):
                self._describe(op, change.room, f"at {time_of_day(start)}")
        if self.day.now is not None:
            self._orders += [Order(room, ()) for room in self.day.rooms if room in schedule.rooms]


def _flagged(action: str, is_broken: object) -> str:
    """Return the log's words for an action, with a warning if it breaks a rule."""
    return f"{action} (it breaks a rule)" if is_broken else action


def after_accepting(state: Snapshot, name: str | None, anyway: bool) -> Snapshot:
    """Return the state after announcing the named schedule, or the one in view.

    A harmful schedule needs `anyway`. The log then says so, and names each deadline at more risk.
    """
    scenario = state.scenario if name is None else state.scenario.showing(name)
    name, shown = scenario.shown_name, scenario.shown
    date, source = scenario.question.view.date, scenario.question.cases.origin.name
    if (date, source) != (state.view.date, state.today.cases.origin.name):
        raise InputError.of("This scenario is of another list", "Open that list first.")
    if name == "standing" and scenario.room is not None:
        shown = ScoredSchedule(shown.day, shown.starts, frozenset({scenario.room}))
    if not anyway:
        refuse_harm(shown)
    draft = Draft(state.updated(scenario=Scenario(state.picked, scenario.room)))
    if not isinstance(shown, Option):
        draft.announce(shown)
    elif scenario.recalled:  # Some of its cases may have started since it was kept.
        waiting = {op.id for op in draft.day.waiting}
        draft.make(Schedule.of(draft.day).after(c for c in shown.changes if c.case in waiting))
    else:
        draft.make(shown.as_schedule())
    action = f"Accepted {name}" + ("" if name == MADE_BY_HAND else f" for {scenario.scope}")
    chosen = tuple(scenario.moves or ()) if name == MADE_BY_HAND else ()
    draft.keep_turns(chosen)
    if is_harmful := shown.harm is not None:
        action += ", although it plays out worse"
    for harm in shown.played_out.harms if shown.played_out else ():
        if harm.measure == "deadline":
            chances = f"{chance(harm.before)} to {chance(harm.after)}"
            draft.mention(harm.who, f"(its chance of missing its deadline rises from {chances})")
    action = _flagged(action, shown.own_clashes and not isinstance(shown, Option))
    return draft.decided(action, is_harmful=is_harmful, chosen=chosen)


def after_placing(state: Snapshot, placements: Placements, rank: int) -> Snapshot:
    """Return the state after putting an emergency at the place with a given rank, from 1."""
    places = placements._places
    if not 1 <= rank <= len(places):
        raise InputError.of(f"There is no place {rank}", f"Give 1 to {len(places)}.")
    place, emergency = places[rank - 1], placements.day.by_id[placements.case].case
    is_new = placements.case not in state.today.day.by_id
    draft = Draft(state, replace(emergency, moved_from=None) if is_new else None)
    if (op := draft.day.by_id[placements.case]).case.pinned:
        draft.edit(op, "pin", False)
        draft.mention(op.id)
    draft.make(place.schedule)
    action = _flagged(f"Placed an emergency in {the_room(place.room)}", not place.meets_rules)
    decided = draft.decided(action, chosen=(placements.case,))
    return decided.updated(scenario=Scenario(decided.picked, place.room))


def after_changing_settings(
    state: Snapshot, hospital: Hospital, action: str, given: Mapping[str, Mapping[str, Any]] = {}
) -> Snapshot:
    """Return the state in which the settings of `hospital` are in use.

    `action` is the line for the log. A value in `given` is recorded as set by the user, even if it
    is the value that was already in use.
    """
    values, settings = differences(state.standing.hospital, hospital), hospital.to_dict()
    paths = ((table, str(key)) for table in given if table not in BY_NAME for key in given[table])
    values |= {path: value_at(settings, path) for path in paths}
    changed = changed_settings(values, state.settings.hospital)
    decided = Draft(state).decided(action, settings=changed)
    if any(path[-1] in ("open", "close") for path in values):
        # This raises if the new hours contradict those that are taken from the case list.
        Hospital.from_dict(decided.today.day.hospital.to_dict())
    return decided


def after_keeping(state: Snapshot, name: str, kept: Scenario | AskedWhatIf) -> Snapshot:
    """Return the state with a scenario or a what-if kept by name, or raise `InputError`."""
    if not (name := name.strip()):
        raise InputError.of("A scenario needs a name", "Type one first.")
    if name in (state.what_ifs if isinstance(kept, Scenario) else state.kept):
        other = "what-if" if isinstance(kept, Scenario) else "scenario"
        remedy = f"Choose another name, or forget that {other} first."
        raise InputError.of(f"There is a {other} {quoted(name)} already", remedy)
    if isinstance(kept, Scenario):
        return state.updated(kept={**state.kept, name: kept.kept()})
    read_scenarios({name: kept.changes}, kept.past.cases, kept.past.hospital)
    return state.updated(what_ifs={**state.what_ifs, name: kept})
