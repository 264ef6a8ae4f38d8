"""Random work on two small days, held after every step against a plain account of it."""

import datetime as dt
import io
import tempfile
from dataclasses import dataclass, field, replace
from html import unescape
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

import orlib
from orlib.files.case_writer import case_bytes
from orlib.model.clock import clock, time_of_day, to_minutes
from orlib.model.order import ahead_of
from orlib.present.advice import step_call
from orlib.present.board import board
from orlib.present.reports.report import report_html
from orlib.workspace.decisions import circumstances
from orlib.workspace.workspace import history_of
from tests.builders import case, hospital
from tests.workspace.controls import on_the_board
from tests.workspace.lists import queue, with_rows

DATES = dt.date(2026, 5, 4), dt.date(2026, 5, 5)
DAY = (
    case("A", actual_start="08:10", length=150, surgeon="S1"),
    case("B", "10:00", surgeon="S1"),
    case("C", "11:00", 90, surgeon="S2"),
    case("D", "12:30", 45, surgeon="S2"),
    case("F", "10:45", room="2", surgeon="S3"),
    case("G", "13:00", room="2", surgeon="S3"),
    case("U", None, 45, arrival="09:30", deadline="15:00"),
    case("V", None, 30, room=None, arrival="09:40"),
)
HOSPITAL = hospital(
    rooms={"1": {"anaesthetist": "X"}, "2": {"anaesthetist": "Y"}}, outcome={"room_change": 0.1}
)
NEVER_DECIDED = ("deadline", "arrival", "planned_start", "surgeon", "actual_start", "actual_end")
choice, rooms = st.integers(0, 20), st.sampled_from("12")


@dataclass
class Decided:
    """By date and case, each with the list's row at the time."""

    cancelled: dict = field(default_factory=dict)
    pinned: dict = field(default_factory=dict)
    rooms: dict = field(default_factory=dict)
    lengths: dict = field(default_factory=dict)
    added: dict = field(default_factory=dict)
    refused: dict = field(default_factory=dict)
    orders: dict = field(default_factory=dict)
    """By date and room: the cases in their order, each with the list's row at the time."""

    def copy(self):
        return Decided(**{name: dict(table) for name, table in vars(self).items()})


def is_where_it_was(then, now):
    """A typed emergency has no row. A list that gives a case another room overrules its turn."""
    return (then and then.room) == (now and now.room)


class Work(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.listed = orlib.CaseList.of(DAY, DATES[0]).with_day(DATES[1], DAY)
        self.space = orlib.Workspace(self.listed, HOSPITAL)
        self.space.pick(date=DATES[0], at="10:00")
        self.decided, self.before, self.undone, self.names = Decided(), [], [], iter(range(999))

    @property
    def day(self):
        return history_of(self.space).now.today.day

    def one(self, number, ops=None):
        ops = self.day.waiting if ops is None else ops
        return ops[number % len(ops)].id if ops else "nobody"

    def row(self, date, name):
        return next((row for row in self.listed.on(date) if row.id == name), None)

    def step(self, action, *arguments, **more):
        """Whether it was done. A refusal must leave everything as it was."""
        state, steps = history_of(self.space).now, len(history_of(self.space).before)
        try:
            action(*arguments, **more)
        except orlib.InputError:
            assert history_of(self.space).now.log is state.log
            return False
        if len(history_of(self.space).before) == steps:
            return False
        self.before.append(self.decided)
        self.decided, self.undone = self.decided.copy(), []
        return True

    def note(self, table, name, value):
        table[self.day.date, name] = value, self.row(self.day.date, name)

    def note_order(self, *changed):
        for room in changed:
            names = (name for name in queue(self.day, room) if self.day.by_id[name].is_placed)
            rows = {name: self.row(self.day.date, name) for name in names}
            self.decided.orders[self.day.date, room] = rows

    def note_changes(self, changes):
        for change in changes:
            if change.start is None:
                self.note(self.decided.cancelled, change.case, True)
            else:
                self.note(self.decided.rooms, change.case, change.room)
                self.decided.orders.pop((self.day.date, change.room), None)

    # Decisions

    @rule(number=choice)
    def cancel(self, number):
        if self.step(self.space.cancel, name := self.one(number)):
            self.note(self.decided.cancelled, name, True)

    @rule(number=choice)
    def restore(self, number):
        name = self.one(number, [op for op in self.day.operations if op.state == "cancelled"])
        if self.step(self.space.restore, name):
            self.note(self.decided.cancelled, name, False)
            self.decided.orders.pop((self.day.date, self.day.by_id[name].room), None)

    @rule(number=choice)
    def pin(self, number):
        name, standing = self.one(number), self.day.standing
        if self.step(self.space.pin, name, clock(standing.get(name) or 0)):
            assert self.day.standing == standing
            self.note(self.decided.pinned, name, True)

    @rule(number=choice, minutes=st.sampled_from([-10, 25, 90]))
    def extend(self, number, minutes):
        if self.step(self.space.extend, name := self.one(number), minutes):
            self.note(self.decided.lengths, name, self.day.by_id[name].length)

    @rule(number=choice, room=rooms, position=st.integers(1, 4))
    def put(self, number, room, position):
        name = self.one(number)
        others = [other for other in queue(self.day, room) if other != name]
        before = dict(self.as_it_stands())
        if self.step(self.space.put, name, room, position, anyway=True) and self.day.now:
            named = self.space.log["cases"][-1]
            for (_, other), row in self.as_it_stands().items():
                was = before[_, other]
                assert other in named or replace(row, place_in_queue=was.place_in_queue) == was
            wanted = [*others[: position - 1], name, *others[position - 1 :]]
            has_a_room = [op.id for op in self.day.waiting if op.is_placed]
            assert (
                queue(self.day, room)[: wanted.index(name) + 1] == wanted[: wanted.index(name) + 1]
            )
            assert [n for n in queue(self.day, room) if n in has_a_room] == [
                n for n in wanted if n in has_a_room
            ]
            self.note(self.decided.rooms, name, room)
            self.note_order(room)

    @rule(rank=st.integers(1, 3))
    def place_an_emergency(self, rank):
        name = f"E{next(self.names)}"
        if self.step(self.space.place, name, rank, expected_duration=30):
            self.note(self.decided.added, name, True)
            self.note(self.decided.rooms, name, room := self.day.by_id[name].room)
            self.note_order(room)

    @rule(answer=st.sampled_from(["take", "refuse", "take all"]))
    def answer_the_advice(self, answer):
        advice = self.space.advise()
        firsts = [step[0] for step in advice.evidence.steps]
        if firsts and answer == "take all" and self.step(self.space.accept, "advice"):
            assert self.day.standing == advice.schedule.starts
            self.note_changes(firsts)
        elif firsts and answer == "take" and self.step(self.space.take, firsts[-1].case):
            self.note_changes(firsts[-1:])
        elif firsts and self.step(self.space.refuse, firsts[0].case):
            again = [(step[0].case, step[0].room) for step in self.space.advise().evidence.steps]
            assert (firsts[0].case, firsts[0].room) not in again
            row = self.day.by_id[firsts[0].case].case
            self.decided.refused[self.day.date, row.id] = circumstances(row)

    @rule()
    def tick_off(self):
        self.space.tick_off()
        assert self.space.calls.is_empty()

    @precondition(lambda self: self.before)
    @rule()
    def undo(self):
        self.space.undo()
        self.undone.append(self.decided)
        self.decided = self.before.pop()

    @precondition(lambda self: self.undone)
    @rule()
    def redo(self):
        self.space.redo()
        self.before.append(self.decided)
        self.decided = self.undone.pop()

    # The hospital's news

    @rule(
        date=st.sampled_from(DATES),
        name=st.sampled_from("BCDFGU"),
        news=st.sampled_from(
            [
                "deadline",
                "length",
                "cancelled",
                "room",
                "emergency",
                "gone",
                "ended",
                "contradiction",
            ]
        ),
        number=choice,
    )
    def newer_list(self, date, name, news, number):
        changes = {
            "deadline": {"deadline": 660 + 15 * number},
            "length": {"expected_duration": 20 + 7 * number},
            "cancelled": {"cancelled": True},
            "room": {"room": "12"[number % 2]},
            # Whatever was decided about the case, it has begun in room 2.
            "contradiction": {"room": "2", "actual_start": 595, "cancelled": False},
        }
        due = [None, "11:30", "17:00"][number % 3]
        new = [case(f"N{next(self.names)}", None, 30, arrival="09:50", deadline=due)]
        new *= news == "emergency"
        gone = [name] * (news == "gone")
        change = {name: changes.get(news, {})}
        if news == "ended":
            change = {"A": {"actual_end": 590 + number}}
        self.listed = with_rows(self.listed, *new, date=date, without=gone, **change)
        day = self.day
        self.space.update(self.listed)
        for op in (op for op in self.day.waiting if op.id in self.day.choices.cases):
            if op.id in day.by_id and day.by_id[op.id].room == op.room and day.now:
                assert not {row.id for row in new} & {o.id for o in ahead_of(self.day, op)}

    # Looking around, which changes nothing that stands

    def looking(self, action, *arguments, **more):
        standing = history_of(self.space).now.standing.cases.in_minutes
        self.step(action, *arguments, **more)
        assert history_of(self.space).now.standing.cases.in_minutes.equals(standing)

    @rule(date=st.sampled_from(DATES), at=st.sampled_from(["10:00", "10:20", "11:00", "plan"]))
    def change_the_day(self, date, at):
        self.looking(self.space.pick, date=date, at=at)

    @rule(number=choice, known_ends=st.booleans())
    def try_in_the_workshop(self, number, known_ends):
        today = history_of(self.space).now.today
        self.looking(self.space.pick, known_ends=known_ends)
        self.looking(self.space.move, self.one(number), "15:00")
        assert history_of(self.space).now.today is today

    @rule(action=st.sampled_from(["keep", "recall"]))
    def use_a_scenario(self, action):
        self.looking(getattr(self.space, action), "kept")

    @rule()
    def save_and_open(self):
        with tempfile.TemporaryDirectory() as folder:
            again = orlib.Workspace.open(self.space.save(Path(folder) / "saved.json"))
        for name in ("log", "calls"):
            assert getattr(again, name).equals(getattr(self.space, name))
        assert (again.notices, again.shown.starts) == (self.space.notices, self.space.shown.starts)
        self.space, self.before, self.undone = again, [], []

    # After every step

    def as_it_stands(self):
        cases = history_of(self.space).now.standing.cases
        return {(date, row.id): row for date in DATES for row in cases.on(date)}

    def is_said(self, date, name):
        notices = history_of(self.space).now.standing.notices
        return any((notice.date, notice.case) == (date, name) for notice in notices)

    def holds(self, table, key, *columns):
        """The value that was decided, unless the list has since spoken on that."""
        value, row = table.get(key, (None, None))
        now = self.row(*key)
        columns += ("actual_start",) * (columns[0] in ("cancelled", "room"))
        is_older = row and (not now or any(getattr(row, c) != getattr(now, c) for c in columns))
        return None if is_older else value

    @invariant()
    def no_fact_is_stale_and_no_decision_is_lost(self):
        stands, decided = self.as_it_stands(), self.decided
        listed = {(date, row.id): row for date in DATES for row in self.listed.on(date)}
        assert stands.keys() == listed.keys() | decided.added.keys()
        for key, row in listed.items():
            assert all(getattr(stands[key], name) == getattr(row, name) for name in NEVER_DECIDED)
        for table, column in (
            (decided.cancelled, "cancelled"),
            (decided.pinned, "pinned"),
            (decided.rooms, "room"),
            (decided.lengths, "expected_duration"),
        ):
            for key, row in stands.items():
                if (value := self.holds(table, key, column)) is not None:
                    assert getattr(row, column) == value, (key, column)
                elif key in table and getattr(row, column) != table[key][0]:
                    assert self.is_said(*key) or column == "room", (key, column)
                elif (
                    key not in table and key in listed and getattr(listed[key], column) is not None
                ):
                    assert getattr(row, column) == getattr(listed[key], column), (key, column)

    @invariant()
    def no_order_and_no_refusal_is_lost(self):
        day = self.day
        for (date, room), rows in self.decided.orders.items():
            if date == day.date:
                order = [n for n, row in rows.items() if is_where_it_was(row, self.row(date, n))]
                now = [name for name in queue(day, room) if name in order]
                assert now == [name for name in order if name in now]
        refused = {refusal.case for refusal in day.choices.refused}
        for (date, name), then in self.decided.refused.items():
            if date == day.date and name in day.by_id:
                assert name in refused or circumstances(day.by_id[name].case) != then

    @invariant()
    def the_board_calls_report_and_download_agree(self):
        state, day = history_of(self.space).now, self.day
        shown = on_the_board(unescape(board(state.today.outlook).html))
        report = unescape(report_html(state, anonymise=False).partition("<script>")[0])
        assert on_the_board(report) == shown
        for name, room, start, call in self.space.calls["case", "room", "start", "call"].rows():
            assert call in report
            if room and start:
                assert shown[name] == (room, time_of_day(to_minutes(start)))
        if state.today.advice.changes:
            assert step_call(state.today.advice, 1) in report
        written = orlib.read_cases(io.BytesIO(case_bytes(state.standing.cases, ".csv")))
        again = orlib.view(written, HOSPITAL, date=day.date, at=day.at_text)
        assert again.standing == day.standing
        assert {op.id: op.room for op in again.waiting} == {op.id: op.room for op in day.waiting}


Work.TestCase.settings = settings(
    max_examples=5,
    stateful_step_count=25,
    derandomize=True,
    database=None,
    phases=[Phase.generate],  # Shrinking a failure takes minutes.
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
TestWork = pytest.mark.long(Work.TestCase)
