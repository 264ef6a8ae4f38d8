"""The workspace, which has a method for everything that a click in the workbench does."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from orlib.advice.advise import Advice
from orlib.advice.place import Placements, new_emergency, place_emergency
from orlib.errors import InputError, describe_faults, listed, quoted, suggest
from orlib.files.disk import FilePath, Source, write_whole
from orlib.files.loading import Cases, Settings, sample_or_settings
from orlib.model.clock import DAY, ClockTime, clock, minutes_of, time_of_day
from orlib.model.day import Refusal
from orlib.model.names import the_room
from orlib.model.questions import early_deadline
from orlib.model.schedule import Schedule
from orlib.workspace import deciding, news, saved
from orlib.workspace.calls import calls_frame
from orlib.workspace.deciding import Draft
from orlib.workspace.decisions import Answer, Aspect, circumstances, log_frame
from orlib.workspace.facts import HospitalFacts, ListFacts, new_key
from orlib.workspace.history import History
from orlib.workspace.record import CallMade, Offer, offers_of
from orlib.workspace.scenario import MADE_BY_HAND
from orlib.workspace.snapshot import first_snapshot
from orlib.workspace.workshop import WorkshopMethods

_LONGEST_REASON = 500


class Workspace(WorkshopMethods):
    """A day that is being rescheduled by hand and by search, with undo, a log and kept scenarios.

    It keeps the hospital's facts apart from your decisions, so a newer list loses neither. A call
    that fails changes nothing.

    Parameters
    ----------
    cases
        A case list, or its file or frame. By default, the synthetic sample is used.
    hospital
        The settings, or a hospital file. By default, the sample has its settings and any other list
        has the default ones.

    Raises
    ------
    InputError
        If a file cannot be read.
    """

    def __init__(self, cases: Cases | None = None, hospital: Settings = None) -> None:
        cases, settings, name = sample_or_settings(cases, hospital)
        self._history = History(first_snapshot(ListFacts.read(cases, settings), settings, name))

    @classmethod
    def _of(cls, history: History) -> Workspace:
        """Return a workspace that goes on with a given history."""
        workspace = cls.__new__(cls)
        workspace._history = history
        return workspace

    # Reading the state

    @property
    def log(self) -> pl.DataFrame:
        """A table with a row for each decision so far."""
        return log_frame(self._state.log)

    @property
    def calls(self) -> pl.DataFrame:
        """A table of the cases whose room or likely start is not what people were last told."""
        return calls_frame(self._state.calls())

    @property
    def notices(self) -> list[str]:
        """What you should not miss on this day, such as a decision that a newer list overrules."""
        return list(map(str, self._state.notices))

    @property
    def questions(self) -> list[str]:
        """What has to be answered about this day, such as an unknown class. See `correct`."""
        return describe_faults(self._state.questions)

    def __repr__(self) -> str:
        return f"<Workspace: {self.day.title}, {self._scenario.scope}>"

    def advise(self) -> Advice:
        """Return the advice for the day that stands, which respects what you chose and refused.

        Returns
        -------
        Advice
            The advised changes. Answer them with `take`, `refuse` or `accept("advice")`.
        """
        return self._history.show_advice(self._state)

    # Deciding

    @contextmanager
    def _deciding(self, action: str, **fields: Any) -> Iterator[Draft]:
        """Lend a draft, and then make it a decision as `Draft.decided` does, unless it failed."""
        yield (draft := Draft(self._state))
        self._history.change(draft.decided(action, **fields))

    def _advised(self, case: str) -> tuple[Offer, Schedule]:
        """Return the change that is advised for a case, and the schedule with only that change."""
        advice, case = self.advise(), str(case)
        steps = {step[0].case: step for step in advice.evidence.steps}
        if case not in steps:
            remedy = suggest(case, steps) if steps else "The advice is to change nothing."
            raise InputError.of(f"No change is advised for {quoted(case)} now", remedy)
        return offers_of(advice)[case], advice.evidence.alone(steps[case])

    def accept(self, schedule: str | None = None, *, anyway: bool = False) -> None:
        """Announce a schedule or take all of the advice, so that it stands.

        Parameters
        ----------
        schedule
            The name of one of `schedules`, or `"advice"`. By default, the schedule in view is used.
        anyway
            Whether to announce a schedule that has a `harm`. The log and the reports then say so.

        Raises
        ------
        InputError
            If there is no such schedule, if it is of another list, or if the view is hindsight.
            Unless `anyway` is set, also if it plays out worse than leaving the day alone, or puts a
            deadline at more risk. Advice is never refused.
        """
        if schedule != "advice":
            decided = deciding.after_accepting(self._state, schedule, anyway)
            if schedule is not None:  # Undo then shows what it took back.
                self.preview(schedule)
            self._history.change(decided)
        elif (advice := self.advise()).changes:
            answers = tuple(map(Answer, offers_of(advice).values()))
            with self._deciding("Took the advice", answers=answers) as draft:
                draft.make(advice.evidence.schedule)

    def take(self, case: str) -> None:
        """Make the change that is advised for one case.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If no change is advised for it.
        """
        offer, alone = self._advised(case)
        promised = self.advise().evidence.play_alone(alone).after.likely_start(offer.case)
        answers = (Answer(replace(offer, promised=promised)),)
        with self._deciding("Took an advised change", answers=answers) as draft:
            draft.make(alone)

    def refuse(self, case: str, reason: str = "") -> None:
        """Turn down the change that is advised for one case.

        It is not advised again unless the case's room, deadline, length or surgeon changes.

        Parameters
        ----------
        case
            The case's name.
        reason
            Why you refuse, for the log, in at most 500 characters.

        Raises
        ------
        InputError
            If no change is advised for the case, or if the reason is too long.
        """
        offer, alone = self._advised(case)
        if len(reason := " ".join(str(reason).split())) > _LONGEST_REASON:
            remedy = f"Use {_LONGEST_REASON} characters at most."
            raise InputError.of("The reason is too long", remedy)
        op = alone.day.by_id[offer.case]
        refusal = Refusal(op.id, alone.named.get(op.id, op.room), tuple(alone.passed(op)))
        (row,) = (row for row in alone.day.cases if row.id == op.id)
        answers = (Answer(offer, refusal, reason, circumstances(row)),)
        with self._deciding("Refused an advised change", answers=answers) as draft:
            draft.mention(op.id)

    def tick_off(self, *cases: str, done: bool = True) -> None:
        """Record that the calls about some cases have been made.

        Parameters
        ----------
        *cases
            The cases' names. By default, all of the `calls` are ticked off.
        done
            If false, each case's last call is put back as not made.

        Raises
        ------
        InputError
            If a case has no such call.
        """
        self._history.guard()
        state, made = self._state, self._state.record.calls
        if done:
            due = {call.case: call.now for call in state.calls()}
            when = state.listed.key, state.view.date, state.today.day.now or 0
            for case in _among(cases, due, "is to be made"):
                made += (CallMade(*when, due[case]),)
        else:
            last = {call.told.case: call for call in state.calls_made}
            undone = [last[case] for case in _among(cases, last, "has been ticked off")]
            made = tuple(call for call in made if all(call is not other for other in undone))
        self._history.note(record=replace(state.record, calls=made))

    def set_hospital(self, **tables: Mapping[str, Any]) -> None:
        """Change settings, as `Hospital.replace` does.

        Parameters
        ----------
        **tables
            For each table, the keys to change, as in `set_hospital(recovery={"beds": 6})`.

        Raises
        ------
        InputError
            If a table or key is unknown, or if the new settings are invalid.
        """
        hospital = self.hospital.replace(**tables)
        named = ("rooms", "surgeons", "instruments")  # Their keys are names, which the log omits.
        paths = ((table, key) for table, changes in tables.items() for key in changes)
        keys = (table if table in named else f"{table}.{key}" for table, key in paths)
        action = f"Changed {listed(dict.fromkeys(keys))}"
        changed = deciding.after_changing_settings(self._state, hospital, action, tables)
        self._history.change(changed)

    def pin(self, case: str, start: ClockTime | None = None) -> None:
        """Keep a case at its turn and its start, in advice and in every search.

        Parameters
        ----------
        case
            The name of a waiting case.
        start
            The clock time to keep. By default it is the start that `move` tried, or else the one
            that stands.

        Raises
        ------
        InputError
            If the case is not waiting, or if `start` is not a time.
        """
        with self._deciding("Pinned") as draft:
            op, tried = draft.day.waiting_named(case), self._scenario.moves or {}
            if start is not None:
                draft.pin(op, minutes := minutes_of(start, op.id))
                if minutes == op.preferred:  # The pin moves nothing, so the board keeps its time.
                    for other, likely, *_ in self._state.today.outlook.timings:
                        if other.id == op.id and likely != minutes:
                            draft.mention(op.id, f"(its likely start is {time_of_day(likely)})")
            elif self._scenario.preview == MADE_BY_HAND and op.id in tried:
                draft.pin(op, tried[op.id], keeps_turn=False)
            else:
                draft.pin(op, self.day.standing[op.id])

    def unpin(self, case: str) -> None:
        """Let searches and advice move a pinned case again.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the day has no such case.
        """
        with self._deciding("Unpinned") as draft:
            draft.edit(draft.named(case), "pin", False)

    def cancel(self, case: str) -> None:
        """Cancel a waiting case. In hindsight this is only tried, as with `move`.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the case is not waiting, or if the view is the plan.
        """
        if self.day.at == "hindsight":  # What really happened is never overwritten.
            self.move(case, None)
        else:
            with self._deciding("Cancelled") as draft:
                draft.cancel(draft.day.waiting_named(case))

    def restore(self, case: str) -> None:
        """Bring back a case that is cancelled, on the day or only in the schedule in view.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the case is not cancelled.
        """
        op = self._state.today.day.operation_named(case)
        if op.state == "waiting" and self.shown.starts.get(op.id, 0) is None:
            self.move(op.id, clock(op.preferred if op.standing is None else op.standing))
        elif op.state != "cancelled":
            raise InputError.of(f"{op.id} is not cancelled", "Choose a cancelled case.")
        else:
            with self._deciding("Restored") as draft:
                draft.edit(draft.named(case), "cancellation", False)

    def extend(self, case: str, minutes: int) -> None:
        """Change the expected length of a running or waiting case.

        Parameters
        ----------
        case
            The case's name.
        minutes
            How many more minutes it needs. A negative number shortens it.

        Raises
        ------
        InputError
            If the case is done or cancelled, or if it would have no time left or last over a day.
        """
        with self._deciding("Changed the length of") as draft:
            op, minutes, now = draft.named(case), int(minutes), draft.day.now or 0
            if op.state in ("done", "cancelled"):
                raise InputError.of(f"{op.id} is {op.state}", "Choose a running or waiting case.")
            length, began = op.length + minutes, op.standing or 0
            elapsed = now - began if op.started else 0
            if not elapsed < length <= DAY:
                remedy = f"Give from {elapsed + 1 - op.length} to {DAY - op.length} minutes."
                raise InputError.of(f"{op.id} cannot change by {minutes} minutes", remedy)
            draft.mention(op.id, f"by {minutes:+d} minutes")
            is_past = draft.day.at == "hindsight"
            knows_its_end = is_past or (op.started and self._state.view.known_ends)
            if end := knows_its_end and self.day.by_id[op.id].case.actual_end:
                draft.edit(op, "ended", max(end + minutes, now + 1), "known ends")
            if not (is_past and end):
                aspect: Aspect = "expected end" if op.started else "length"
                draft.edit(op, aspect, began + length if op.started else length)

    def correct(
        self, case: str, *, arrival: ClockTime | None = None, deadline: ClockTime | None = None
    ) -> None:
        """Give or correct a waiting case's arrival or deadline. A newer one in the list wins.

        Parameters
        ----------
        case
            The case's name.
        arrival
            When the emergency became known. Its class then gives its deadline.
        deadline
            Its latest start, on the 24-hour clock.

        Raises
        ------
        InputError
            If the case is not waiting, if no time is given, if the arrival is still to come, or if
            the deadline is long past.
        """
        with self._deciding("Corrected") as draft:
            op = draft.day.waiting_named(case)
            if arrival is None and deadline is None:
                raise InputError.of("There is nothing to correct", "Give an arrival or a deadline.")
            came, due = (None if t is None else minutes_of(t, op.id) for t in (arrival, deadline))
            if came is not None:
                if not op.case.emergency or came > draft.now():
                    remedy = "Give an emergency a time that has passed."
                    raise InputError.of(f"{op.id} cannot arrive at {time_of_day(came)}", remedy)
                draft.edit(op, "arrival", came)
                draft.mention(op.id, f"arrived at {time_of_day(came)}")
            if due is not None:
                since = next(t for t in (came, op.case.arrival, draft.day.now, 0) if t is not None)
                if fault := early_deadline(due, since):
                    raise InputError([fault])
                draft.edit(op, "deadline", due)
                draft.mention(op.id, f"due by {time_of_day(due)}")

    def start(self, case: str) -> None:
        """Record that a waiting case has entered its room, at the time in view.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the case is not waiting, if its room is busy, or if the view has no clock time.
        """
        with self._deciding("Started") as draft:
            op = draft.day.waiting_named(case)
            for other in draft.day.by_room[op.room]:
                if other.state == "running":
                    problem = f"{other.id} is still in {the_room(op.room)}"
                    raise InputError.of(problem, "Mark it as finished first.")
            draft.give_room(op, op.room)
            draft.edit(op, "began", draft.now())
            draft.mention(op.id)

    def finish(self, case: str) -> None:
        """Record that a running case has left its room, at the time in view.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the case is not running.
        """
        with self._deciding("Finished") as draft:
            if (op := draft.named(case)).state != "running":
                raise InputError.of(f"{op.id} is {op.state}", "Choose a case that is under way.")
            draft.edit(op, "ended", draft.now())

    def put(self, case: str, room: str | int, position: int, *, anyway: bool = False) -> None:
        """Give a waiting case a position in a room's queue. Advice then leaves it there.

        In the plan, a case stays in its room. It and the cases that it passes get new planned
        starts.

        Parameters
        ----------
        case
            The case's name.
        room
            The room that it goes to, which may be the one that it is in.
        position
            Its turn among the room's waiting cases, where 1 is next.
        anyway
            Whether to make the move even if it delays a pinned case, or if the room may not take
            this case.

        Raises
        ------
        InputError
            If the case is pinned, if it is an elective and the settings keep electives in their
            rooms, or if the move needs `anyway`.
        """
        op = self._state.today.day.waiting_named(case)
        with self._deciding("Moved by hand", chosen=(op.id,)) as draft:
            draft.put(op, draft.day.room_named(room), position, anyway)

    def open_room(self, room: str | int) -> None:
        """Record that a room has a team on this day, so that advice may use it.

        Parameters
        ----------
        room
            The room's name.

        Raises
        ------
        InputError
            If there is no such room.
        """
        self._give_team(self.day.room_named(room), "Opened", True)

    def close_room(self, room: str | int) -> None:
        """Record that a room has no team on this day.

        Parameters
        ----------
        room
            The room's name.

        Raises
        ------
        InputError
            If there is no such room, or if cases are still waiting for it.
        """
        name = self.day.room_named(room)
        if waiting := [op.id for op in self.day.queue(name) if op.is_placed]:
            problem = f"{listed(waiting)} would still be waiting for {the_room(name)}"
            # Only at a clock time can a case be cancelled, or change rooms.
            move = "Choose a clock time, and there move" if self.day.now is None else "Move"
            raise InputError.of(problem, f"{move} or cancel its cases first.")
        self._give_team(name, "Closed", False)

    def _give_team(self, room: str, verb: str, has_a_team: bool) -> None:
        action = f"{verb} {the_room(room)}"
        self._history.change(Draft(self._state).decided(action, teams=((room, has_a_team),)))

    def add_emergency(self, case: str, **columns: Any) -> None:
        """Add an emergency that arrives at the time in view.

        Parameters
        ----------
        case
            A name for the new case.
        **columns
            Its columns as in a case list, as in `add_emergency("E1", expected_duration=60,
            room=3)`.

        Raises
        ------
        InputError
            If the view has no clock time, or if the name or a column is not valid.
        """
        new = new_emergency(self._state.today.day, case, **columns)
        self._history.change(Draft(self._state, new).decided("Added emergency"))

    def place(self, case: str, rank: int = 1, **columns: Any) -> Placements:
        """Put an emergency at one of the places that `orlib.place` ranks.

        Parameters
        ----------
        case
            The name of a waiting emergency, or of a new one.
        rank
            Which place to take, where 1 is the best.
        **columns
            For a new emergency, its columns as in a case list.

        Returns
        -------
        Placements
            All of the places that were ranked.

        Raises
        ------
        InputError
            If `orlib.place` finds no place, or if there is none of that rank.
        """
        placements = place_emergency(self._state.today.day, case, **columns)
        self._history.change(deciding.after_placing(self._state, placements, rank))
        return placements

    def undo(self) -> None:
        """Take back your last change. News from the hospital, and calls that were made, stay.

        Raises
        ------
        InputError
            If there is nothing to undo.
        """
        self._history.undo()

    def redo(self) -> None:
        """Make the change again that `undo` last took back.

        Raises
        ------
        InputError
            If there is nothing to redo.
        """
        self._history.redo()

    # Files

    def load(self, cases: Cases | None = None, hospital: Settings = None) -> None:
        """Start again with another case list, other settings, or both. `undo` goes back.

        The log and the kept scenarios stay. For a newer copy of the same list, use `update`.

        Parameters
        ----------
        cases
            The new case list, or its file or frame. By default, the list stays.
        hospital
            The new settings, or a hospital file. By default the settings stay, except that the
            sample's settings are not used for another list.

        Raises
        ------
        InputError
            If a file cannot be read, or if the settings that would stay are for other rooms.
        """
        settings = None
        if hospital is not None:
            settings = HospitalFacts(new_key(), *sample_or_settings(self.cases, hospital)[1:])
        if cases is not None:
            state = self._state if settings else news.settings_for_a_new_list(self._state)
            other = ListFacts.read(cases, (settings or state.standing).hospital)
            if not (settings or news.are_settings_of(state.standing.hospital, other.cases)):
                remedy = "Give its settings too, or hospital=orlib.Hospital() for the defaults."
                news.refuse_other_rooms(state, other.cases, remedy)
            self._history.change(news.with_other_list(state, other, settings))
        elif settings is not None:
            opened = news.with_other_hospital(self._state, settings.hospital, settings.name)
            self._history.change(opened)

    def update(self, cases: Cases) -> None:
        """Go on with a newer export of the same list, and keep your decisions.

        Where the list and a decision disagree, the list wins, and `notices` says so.

        Parameters
        ----------
        cases
            The newer case list, or its file or frame.

        Raises
        ------
        InputError
            If it cannot be read, or if most of its rooms are new, as in another hospital's list.
        """
        self._history.guard()
        newer = ListFacts.read(cases, self.hospital)
        news.refuse_other_rooms(self._state, newer.cases, "To start again with it, use load.")
        news.take_in_list(self._history, newer)

    def save(self, path: FilePath) -> Path:
        """Write the list, settings, decisions, calls and kept scenarios to one JSON file.

        Parameters
        ----------
        path
            The file to write. Its name must end with `.json`.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Raises
        ------
        InputError
            If the name has another ending, or if the file cannot be written.
        """
        if Path(path).suffix.lower() != ".json":
            raise InputError.of("a workspace is JSON", "End the name with .json.", str(path))
        return write_whole(path, saved.dumps(self._state))

    @classmethod
    def open(cls, source: Source) -> Workspace:
        """Read a workspace that `save` wrote, in this release or in an earlier one.

        Parameters
        ----------
        source
            The file's path, or the open file.

        Returns
        -------
        Workspace
            The saved work, with nothing to undo.

        Raises
        ------
        InputError
            If the file cannot be read, is not a saved workspace, or has a format that is too new.
        """
        return cls._of(History(saved.read(source)))


def _among(cases: Collection[str], calls: Collection[str], ending: str) -> list[str]:
    """Return the given cases without repeats, or all cases in `calls` if none is given.

    A case that is not in `calls` raises `InputError`, whose message ends with `ending`.
    """
    for case in map(str, cases):
        if case not in calls:
            remedy = suggest(case, calls) if calls else ""
            raise InputError.of(f"No call about {quoted(case)} {ending}", remedy)
    return list(dict.fromkeys(map(str, cases or calls)))


def history_of(workspace: Workspace) -> History:
    """Return a workspace's history, for panels and reports that need more than its public API."""
    return workspace._history
