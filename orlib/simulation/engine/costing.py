"""What a played day costs.

This repeats the scorer's sums in compiled form, and a test checks that the two agree. `records.py`
describes the fields of every record, and the columns of `figures`.
"""

from __future__ import annotations

from typing import Any

from orlib.arrays import Floats, Ints
from orlib.compiling import inner
from orlib.scoring.outcome import SLOPE_BETWEEN_THRESHOLDS
from orlib.scoring.stakeholder import PERIOD
from orlib.simulation.engine.records import (
    AMOUNTS,
    AWAKE,
    BED_WAIT,
    CANCELLED,
    CHANGES,
    LEFT,
    MISSED,
    MOVES,
    NEVER,
    NEW_TIMES,
    NOBODY,
    REVERSAL,
    REVERSAL_WAIT,
    RISES,
    START,
    SURGERY_END,
    WAITED,
    State,
    Tables,
)
from orlib.simulation.engine.waiting import hold_span


@inner
def add_up_figures(tables: Tables, state: State, figures: Floats) -> None:
    """Fill in the figures of a run that has ended.

    A swap is a pair of electives in a room that started out of their planned order.

    This sorts the logs in place, so the run cannot be played on afterwards.
    """
    figures[:] = 0
    for tally in state.tallies:
        tally["latest"] = tally["cases"] = tally["busy"] = 0
    swaps = 0
    for case in range(len(state.cases)):
        if state.cases[case]["has_started"]:
            _add_case(tables, state, case, figures)
            swaps += _count_overtakers(tables, state, case)
        elif not state.cases[case]["is_absent"]:
            figures[CANCELLED] += 1
    for count in (CHANGES, MOVES, NEW_TIMES):
        figures[count] = state.counts[count]
    for swap in tables.swaps:
        figures[swap["stakeholder"]] += swap["price"] * swaps
        figures[AMOUNTS + swap["stakeholder"]] += swaps
    for index, cost in enumerate(tables.overtimes):
        tally = state.tallies[index]
        if tally["cases"]:
            # Each late case may bring `work` minutes more, such as examining its tissue.
            finish = max(tally["latest"] + cost["work"], tally["cases"] * cost["work"])
            minutes = tally["busy"] if cost["only_busy"] else finish
            figures[cost["stakeholder"]] += _penalty_at(tables, cost["curve"], minutes)
            figures[RISES + cost["stakeholder"]] += _rise(tables, cost["curve"], minutes)
            figures[AMOUNTS + cost["stakeholder"]] += minutes
    for crowding in tables.crowdings:
        _add_crowding(tables, state, crowding, figures)
    for presence in tables.presences:
        _add_presence(tables, state, presence, figures)


@inner
def _penalty_at(tables: Tables, curve: int, amount: float) -> float:
    """Return the penalty that a curve gives for an amount."""
    piece = 0
    while tables.curves[curve, piece]["threshold"] < amount:
        piece += 1
    return float(tables.curves[curve, piece]["cost"])


@inner
def _rise(tables: Tables, curve: int, amount: float) -> float:
    """Return what the outcome adds to a curve's penalty for an amount, as `Rise.at` does.

    A curve is flat between its thresholds and after the last one. The rise adds a slope, so that a
    longer delay still counts as worse.
    """
    rise = tables.rises[curve]
    gently = SLOPE_BETWEEN_THRESHOLDS * max(0, amount - rise["begins"])
    return float(rise["slope"] * (gently + max(0, amount - rise["edge"])))


@inner
def _add_case(tables: Tables, state: State, case: int, figures: Floats) -> None:
    """Add a started case's waits and start costs to the figures, and tally its overtime.

    The case's `slot` is its record for the room that it is in. Its `shifts` are the stakeholders'
    charges for starting later or earlier than planned, or for an emergency's wait. Its `lates` are
    the closing times, such as the room's and pathology's, after which it causes overtime.
    """
    slot, start = tables.slots[state.cases[case]["slot"]], state.times[case, START]
    # The offset moves the time that a delay counts from: to the start in a new plan, or to the
    # arrival of a case that was not on the list.
    offset = state.cases[case]["offset"]
    figures[WAITED] += max(start - slot["waits_from"] - offset, 0)
    if start > state.cases[case]["deadline"]:
        figures[MISSED] += 1
    figures[REVERSAL_WAIT] += state.times[case, REVERSAL] - state.times[case, SURGERY_END]
    figures[BED_WAIT] += state.times[case, LEFT] - state.times[case, AWAKE]
    for index in range(slot["shifts"], slot["shifts_end"]):
        shift = tables.shifts[index]
        minutes = start - shift["since"] - offset
        curve = shift["later"] if minutes > 0 else shift["earlier"]
        figures[shift["stakeholder"]] += _penalty_at(tables, curve, abs(minutes))
        figures[RISES + shift["stakeholder"]] += _rise(tables, curve, abs(minutes))
        counts = shift["counts_late"] if minutes > 0 else shift["counts_early"]
        figures[AMOUNTS + shift["stakeholder"]] += counts * abs(minutes)
    # Only a simulated arrival has a `kind`. If it starts after the day's last start, it is work for
    # the night staff, so it is not charged as overtime. A replay does the same.
    if state.cases[case]["kind"] != NOBODY and start > tables.rules[0]["last_start"]:
        return
    for index in range(slot["lates"], slot["lates_end"]):
        late = tables.lates[index]
        passed = state.times[case, late["phase"]]
        if passed > late["closes"]:
            tally = state.tallies[late["overtime"]]
            tally["latest"] = max(tally["latest"], passed - late["closes"])
            tally["cases"] += 1
            tally["busy"] += passed - max(start, late["closes"])


@inner
def _count_overtakers(tables: Tables, state: State, case: int) -> int:
    """Return how many electives of a case's room were planned after it but started before it."""
    planned = _planned(tables, state, case)
    count, other = 0, state.cases[case]["previous_in_room"]
    while other != NOBODY:
        if planned < _planned(tables, state, other) < NEVER:
            count += state.times[other, START] < state.times[case, START]
        other = state.cases[other]["previous_in_room"]
    return count


@inner
def _planned(tables: Tables, state: State, case: int) -> int:
    """Return a case's planned start, moved by its `offset` if a new plan has moved it."""
    return int(tables.slots[state.cases[case]["slot"]]["planned"] + state.cases[case]["offset"])


@inner
def _sorted_log(tables: Tables, state: State, resource: int) -> tuple[Ints, Ints]:
    """Sort a resource's log in place, and return the times at which holders come and go.

    The log has a row for each use of the resource, and a holder is a case that is using it.

    The two arrays are sorted separately. At least `k + 1` holders are then there from `comes[i +
    k]` until `goes[i]`, whenever the first of those times is before the second.
    """
    first = tables.resources[resource]["log"]
    comes = state.since[first : first + state.logged[resource]]
    goes = state.until[first : first + state.logged[resource]]
    for entry in range(len(goes)):
        goes[entry] = max(goes[entry], comes[entry])
    _sort(comes)
    _sort(goes)
    return comes, goes


@inner
def _sort(times: Ints) -> None:
    """Sort times in place by insertion, which is fast because a log is nearly in order."""
    for index in range(1, len(times)):
        time = times[index]
        while index > 0 and times[index - 1] > time:
            times[index] = times[index - 1]
            index -= 1
        times[index] = time


@inner
def _add_crowding(tables: Tables, state: State, cost: Any, figures: Floats) -> None:
    """Add the cost of crowding one resource to the figures.

    Crowding is having many patients at once, as in recovery. For each number of `others`, this
    counts the minutes with more patients than that, and charges what one more adds on the curve.
    """
    curve = cost["curve"]
    if tables.rises[curve]["edge"] == 0:  # The curve has no steps.
        return
    comes, goes = _sorted_log(tables, state, cost["resource"])
    for others in range(int(tables.rises[curve]["begins"]), len(comes)):
        minutes, counted_until = 0, cost["counts_from"]
        for index in range(len(comes) - others):
            minutes += max(0, goes[index] - max(comes[index + others], counted_until))
            counted_until = max(counted_until, goes[index])
        if minutes == 0:
            return
        added_penalty = _penalty_at(tables, curve, others + 1) - _penalty_at(tables, curve, others)
        added_rise = _rise(tables, curve, others + 1) - _rise(tables, curve, others)
        figures[cost["stakeholder"]] += added_penalty * minutes / PERIOD
        figures[RISES + cost["stakeholder"]] += added_rise * minutes / PERIOD
        figures[AMOUNTS + cost["stakeholder"]] += minutes


@inner
def _add_presence(tables: Tables, state: State, cost: Any, figures: Floats) -> None:
    """Add the penalty for how long a resource's staff stay, against the work that they have.

    The staff, such as radiologists, all come when the first room opens. Each leaves once they are
    no longer needed, and their breaks do not count.
    """
    work = _minutes_of_work(tables, state, cost["resource"])
    if work == 0:
        return
    comes, goes = _sorted_log(tables, state, cost["resource"])
    present = -cost["staff"] * cost["break_minutes"]
    # Each member of staff stays until the last minute with more than `others` cases at once.
    for others in range(min(cost["staff"], len(comes))):
        for index in range(len(comes) - others - 1, -1, -1):
            if goes[index] > comes[index + others]:
                present += max(0, goes[index] - cost["opens"])
                break
    amount = 100 * present / (work + PERIOD) if cost["as_per_cent"] else present - work
    figures[cost["stakeholder"]] += _penalty_at(tables, cost["curve"], amount)
    figures[AMOUNTS + cost["stakeholder"]] += max(present - work, 0)


@inner
def _minutes_of_work(tables: Tables, state: State, resource: int) -> int:
    """Return the minutes for which cases need a resource, including cancelled cases."""
    minutes = 0
    for case in range(len(state.cases)):
        if state.cases[case]["is_absent"]:
            continue
        slot, counted_until = tables.slots[state.cases[case]["slot"]], -NEVER
        for index in range(slot["holds"], slot["holds_end"]):
            if tables.holds[index]["resource"] == resource:
                begins, ends = hold_span(state, case, tables.holds[index])
                minutes += max(0, ends - max(begins, counted_until))
                counted_until = max(counted_until, ends)
    return minutes
