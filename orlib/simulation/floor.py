"""One past day played forward, minute by minute, with its true lengths and arrivals.

Each room takes its cases in the standing order. A case begins once its time has come, the room
is free, and so is each person or set that it needs first. Nobody waits for a clash that lies
further ahead, nor for holding or recovery: the score counts those afterwards.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from orlib.model.case import Case
from orlib.model.day import Day, Operation, Starts
from orlib.model.standing import queue_place
from orlib.model.view import as_the_hospital_spells, seen_again, seen_alone
from orlib.scoring.limits import limits
from orlib.scoring.resources import KINDS, Kind, Span

NEVER = 1_000_000


def awaited_kinds(day: Day) -> list[Kind]:
    """What a case waits for, besides its room. A unit that can be crowded is not waited for."""
    return [kind for kind in KINDS if kind.rule != "room" and not kind.crowding(day.hospital)]


def last_chance(day: Day, op: Operation) -> int:
    """The last start within the rules. A case that has not begun by then is cancelled."""
    if not op.case.may_be_cancelled:
        return NEVER
    return min(limit.start for limit in limits(day, op) if limit.is_latest)


class Floor:
    def __init__(self, record: Day, keep_cancellations: bool) -> None:
        """`record` is the hindsight view."""
        self.record, self.told = record, 0
        self.known: dict[str, Case] = {}
        """The cases that have arrived, with nothing in them that lies after now."""
        self._facts = {c.id: c for c in as_the_hospital_spells(record.cases, record.hospital)}
        self._row = {name: row for row, name in enumerate(self._facts)}
        self._true: dict[str, Operation] = {}
        self._last_chance: dict[str, int] = {}
        self._waiting: dict[str, list[str]] = {room: [] for room in record.rooms}
        self._free = dict.fromkeys(record.rooms, 0)
        self._held: defaultdict[tuple[str, str], list[Span]] = defaultdict(list)
        self._kinds = awaited_kinds(record)
        self._news: defaultdict[int, list[tuple[str, str]]] = defaultdict(list)
        for case in self._facts.values():
            arrives = max(case.arrival or 0, 0) if case.emergency else 0
            self._news[arrives].append(("arrives", case.id))
            called_off = case.cancelled and case.actual_start is None
            if called_off and (keep_cancellations or case.emergency):
                self._news[max(case.cancelled_at or 0, arrives)].append(("off", case.id))

    @property
    def is_over(self) -> bool:
        return len(self.known) == len(self._facts) and not self.has_waiting

    @property
    def has_waiting(self) -> bool:
        return any(self._waiting.values())

    def view(self, now: int) -> Day:
        cases = (self.known[case] for case in self._facts if case in self.known)
        return seen_again(self.record, cases, at=now)

    def hear(self, now: int) -> bool:
        """Takes in what becomes known this minute, and says whether there was anything."""
        news = self._news.pop(now, [])
        for what, name in news:
            if what == "arrives":
                self._arrive(self._facts[name])
            elif what == "ends":
                self.known[name] = replace(self.known[name], actual_end=now)
        if unplaced := [name for _, name in news if self.known[name].room is None]:
            seen = self.view(now)
            for name in unplaced:
                self._arrive(replace(self._facts[name], room=seen.by_id[name].room))
        off = [name for what, name in news if what == "off"]
        off += [n for queue in self._waiting.values() for n in queue if self._last_chance[n] < now]
        for name in off:
            self._cancel(name, now)
        return bool(news or off)

    def _arrive(self, case: Case) -> None:
        known = replace(case, actual_start=None, actual_end=None, expected_end=None)
        known = replace(known, cancelled=False, cancelled_at=None)
        self.known[case.id] = known
        if case.room is not None:
            self._true[case.id] = seen_alone(self.record, case, "hindsight")
            booked = seen_alone(self.record, known, "plan")
            self._last_chance[case.id] = last_chance(self.record, booked)
            self._waiting[case.room].append(case.id)
            self._line_up(case.room)

    def _line_up(self, room: str) -> None:
        self._waiting[room].sort(key=self._place)

    def _place(self, name: str) -> tuple[tuple[int, float], int]:
        return queue_place(self._true[name]), self._row[name]

    def _cancel(self, name: str, now: int) -> None:
        if name in (queue := self._waiting[self._true[name].room]):
            queue.remove(name)
            self.known[name] = replace(self.known[name], cancelled=True, cancelled_at=now)

    def announce(self, starts: Starts, seen: Day) -> None:
        """Nobody can be called sooner than the view allows, whatever a policy says."""
        for name, start in starts.items():
            op = seen.by_id[name]
            if start is None:
                self._cancel(name, seen.now or 0)
            elif start != op.announced:
                start = max(start, op.earliest)
                self.told += start != op.announced and not op.case.emergency
                self.known[name] = replace(self.known[name], announced_start=start)
                self._true[name] = replace(self._true[name], announced=start)
                self._line_up(op.room)

    def begin_cases(self, now: int) -> None:
        while ready := [name for name in self._next_cases(now) if self._staffed(name, now)]:
            op = self._true[min(ready, key=self._place)]
            self._waiting[op.room].remove(op.id)
            self._free[op.room] = now + op.length + self.record.hospital.day.turnover
            ended = None if op.length else now
            self.known[op.id] = replace(self.known[op.id], actual_start=now, actual_end=ended)
            if op.length:
                self._news[now + op.length].append(("ends", op.id))
            for kind in self._kinds:
                for resource, (begins, ends) in kind.holds(op, self.record.hospital):
                    self._held[kind.rule, resource].append((now + begins, now + ends))

    def _next_cases(self, now: int) -> Iterator[str]:
        for room, queue in self._waiting.items():
            if queue and self._free[room] <= now:
                op = self._true[queue[0]]
                if max(op.announced or 0, op.earliest) <= now:
                    yield op.id

    def _staffed(self, name: str, now: int) -> bool:
        op, hospital = self._true[name], self.record.hospital
        for kind in self._kinds:
            spans = ((what, a) for what, (a, b) in kind.holds(op, hospital) if a < b)
            resource, needed = next(spans, (None, 0))
            if resource is not None and needed <= op.induction:
                busy = sum(a <= now + needed < b for a, b in self._held[kind.rule, resource])
                # With none at all, waiting would never end.
                if busy >= max(kind.capacity(resource, hospital)(now), 1):
                    return False
        return True
