"""Keeping the rooms' order, and what was kept, when a workspace of format 2 is opened.

Format 2 gave a turn to every case of a reordered room, and a case that came later went in among
them by its start or its deadline. Such a case now goes behind them, so it needs a turn too.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from orlib.errors import InputError
from orlib.model.caselist import dates_named
from orlib.model.clock import clock
from orlib.model.day import Day, Operation
from orlib.model.order import BY_ARRIVAL, BY_START, standing_order
from orlib.model.schedule import Queued, Schedule
from orlib.workspace.decisions import Order
from orlib.workspace.scenario import Question, Scenario
from orlib.workspace.snapshot import Work
from orlib.workspace.what_ifs import AskedWhatIf, Changes, policy_for


def in_its_old_order(work: Work) -> Work:
    """Return stored work in which each day's last decision sets the order that its rooms had."""
    log, key = list(work.log), work.listed.key
    decisions = [
        (n, entry.decision) for n, entry in enumerate(log) if entry.decision.list_key == key
    ]
    last = {decision.date: (n, decision) for n, decision in decisions if decision.now is not None}
    for date, (number, decision) in last.items():
        if date in work.listed.cases.dates:
            is_in_view = date == work.view.date and work.view.at not in ("plan", "hindsight")
            at = work.view.at if is_in_view else clock(decision.now or 0)
            day = replace(work, view=replace(work.view, date=date, at=at)).snapshot().today.day
            old = _old_schedule(day)
            orders = (Order(room, tuple(old.turns(room))) for room in old.changed)
            decision = replace(decision, orders=(*decision.orders, *orders))
            log[number] = replace(log[number], decision=decision)
    return replace(work, log=tuple(log))


def asked_in_its_old_order(question: Question) -> Question:
    """Return a stored scenario's question, with the turns that give its rooms their old order."""
    if not (old := _old_schedule(question.day)).changed:
        return question
    return replace(question, cases=question.cases.with_day(question.view.date, old.cases()))


def showing_what_it_showed(kept: Scenario) -> Scenario:
    """Return a kept scenario with its first offer in view, as it was then even if that harms."""
    return replace(kept, preview=kept.preview or next(iter(kept.offers), None))


def what_ifs_as_they_stood(what_ifs: Mapping[str, Changes], work: Work) -> dict[str, AskedWhatIf]:
    """Return what-ifs that were stored without a basis, on the one that all of them last had."""
    past, dates = work.past_days, work.past_days.cases.dates
    with suppress(InputError):  # The period may be of a list that has since been replaced.
        dates = tuple(dates_named(past.cases, work.view.period))
    policy = policy_for(*what_ifs.values())
    return {name: AskedWhatIf(changes, past, dates, policy) for name, changes in what_ifs.items()}


def _old_schedule(day: Day) -> Schedule:
    """Return the schedule with the old order in each room that has turns."""
    # A case with no room cannot have a turn, so nothing more than is needed may hold it back.
    may_hold_back = all(op.is_placed or op.case.deadline is None for op in day.waiting)
    chosen = day.choices.cases if may_hold_back else frozenset()
    queues = {
        room: tuple(Queued(op.id, op.announced, op.id in chosen) for op in _old_order(day, room))
        for room in {op.room for op in day.waiting if op.turn is not None}
    }
    return replace(Schedule.of(day), changed=queues)


def _old_order(day: Day, room: str) -> list[Operation]:
    """Return the waiting cases that have been given a room, as format 2 ordered them."""
    queue = [op for op in day.queue(room) if op.is_placed]
    keys = {op.id: standing_order(op.case, op.announced) for op in queue}
    numbered = sorted((op for op in queue if op.turn is not None), key=lambda op: op.turn or 0)
    group, minute = -1, 0
    for turn, op in enumerate(numbered, 1):
        key = keys[op.id]
        if op.pin is not None:
            key = min(key, standing_order(op.case, op.case.planned))
        if key[0] == BY_ARRIVAL and any(keys[o.id][0] != BY_ARRIVAL for o in numbered[turn:]):
            key = BY_START, 0
        group, minute = keys[op.id] = max(key, (group, minute + 1))
    return sorted(queue, key=lambda op: keys[op.id])
