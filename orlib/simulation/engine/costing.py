"""What a played day costs.

This repeats the scorer's sums in compiled form, and a test checks that the two agree. `records.py`
describes the fields of every record. `figures` is the run's record of `FIGURES`.
"""

from __future__ import annotations

from typing import Any

from orlib.arrays import Ints
from orlib.compiling import inner
from orlib.model.day import Phase
from orlib.scoring.outcome import SLOPE_BETWEEN_THRESHOLDS
from orlib.scoring.stakeholder import PERIOD
from orlib.simulation.engine.records import NEVER, NOBODY, State, Tables
from orlib.simulation.engine.waiting import hold_span


@inner
def add_up_figures(tables: Tables, state: State, figures: Any) -> None:
    """Fill in the figures of a run that has ended, which are all 0 so far.

    A swap is a pair of electives in a room that started out of their planned order.

    This sorts the logs in place, so the run cannot be played on afterwards.
    """
    for tally in state.tallies:
        tally["latest"] = tally["cases"] = tally["busy"] = 0
    swaps = 0
    for case in range(len(state.cases)):
        if state.cases[case]["has_started"]:
            _add_case(tables, state, case, figures)
            swaps += _count_overtakers(state, case)
        elif not state.cases[case]["is_absent"]:
            figures["cancelled"] += 1
    for count in range(len(figures["changes"])):
        figures["changes"][count] = state.counts[count]
    for swap in tables.swaps:
        _charge(figures, swap, swap["price"] * swaps, 0, swaps)
    for index, cost in enumerate(tables.overtimes):
        tally = state.tallies[index]
        if tally["cases"]:
            # Each late case may bring `work` minutes more, such as examining its tissue.
            finish = max(tally["latest"] + cost["work"], tally["cases"] * cost["work"])
            minutes = tally["busy"] if cost["only_busy"] else finish
            _charge(figures, cost, *_priced(tables, cost["curve"], minutes), minutes)
    for crowding in tables.crowdings:
        _add_crowding(tables, state, crowding, figures)
    for presence in tables.presences:
        _add_presence(tables, state, presence, figures)


@inner
def _charge(figures: Any, cost: Any, penalty: float, rise: float, amount: float) -> None:
    """Add to the figures of the stakeholder who has a cost."""
    figures["penalties"][cost["stakeholder"]] += penalty
    figures["rises"][cost["stakeholder"]] += rise
    figures["amounts"][cost["stakeholder"]] += amount


@inner
def _priced(tables: Tables, curve: int, amount: float) -> tuple[float, float]:
    """Return a curve's penalty for an amount, and what the outcome adds to it, as `Rise.at` does.

    A curve is flat between its thresholds and after the last one. The rise adds a slope, so that a
    longer delay still counts as worse.
    """
    piece, rise = 0, tables.rises[curve]
    while tables.curves[curve, piece]["threshold"] < amount:
        piece += 1
    gently = SLOPE_BETWEEN_THRESHOLDS * max(0, amount - rise["begins"])
    steeply = max(0, amount - rise["edge"])
    return tables.curves[curve, piece]["cost"], rise["slope"] * (gently + steeply)


@inner
def _add_case(tables: Tables, state: State, case: int, figures: Any) -> None:
    """Add a started case's waits and start costs to the figures, and tally its overtime.

    The case's `slot` is its record for the room that it is in. Its `shifts` are the stakeholders'
    charges for starting later or earlier than planned, or for an emergency's wait. Its `lates` are
    the closing times, such as the room's and pathology's, after which it causes overtime.
    """
    slot, times = tables.slots[state.cases[case]["slot"]], state.times[case]
    # The offset moves the time that a delay counts from: to the start in a new plan, or to the
    # arrival of a case that was not on the list.
    start, offset = times[Phase.START], state.cases[case]["offset"]
    figures["waited"] += max(start - slot["waits_from"] - offset, 0)
    figures["missed"] += start > state.cases[case]["deadline"]
    figures["reversal_wait"] += times[Phase.REVERSAL] - times[Phase.SURGERY_END]
    figures["bed_wait"] += times[Phase.LEFT] - times[Phase.AWAKE]
    for shift in tables.shifts[slot["shifts"] : slot["shifts_end"]]:
        minutes = start - shift["since"] - offset
        curve = shift["later"] if minutes > 0 else shift["earlier"]
        counts = shift["counts_late"] if minutes > 0 else shift["counts_early"]
        _charge(figures, shift, *_priced(tables, curve, abs(minutes)), counts * abs(minutes))
    # Only a simulated arrival has a `kind`. If it starts after the day's last start, it is work for
    # the night staff, so it is not charged as overtime. A replay does the same.
    if state.cases[case]["kind"] != NOBODY and start > tables.rules[0]["last_start"]:
        return
    for late in tables.lates[slot["lates"] : slot["lates_end"]]:
        passed = times[late["phase"]]
        if passed > late["closes"]:
            tally = state.tallies[late["overtime"]]
            tally["latest"] = max(tally["latest"], passed - late["closes"])
            tally["cases"] += 1
            tally["busy"] += passed - max(start, late["closes"])


@inner
def _count_overtakers(state: State, case: int) -> int:
    """Return how many electives of a case's room were planned after it but started before it."""
    count, other = 0, state.cases[case]["previous_in_room"]
    while other != NOBODY:
        if state.cases[case]["planned"] < state.cases[other]["planned"] < NEVER:
            count += state.times[other, Phase.START] < state.times[case, Phase.START]
        other = state.cases[other]["previous_in_room"]
    return count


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
def _add_crowding(tables: Tables, state: State, cost: Any, figures: Any) -> None:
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
        fewer, more = _priced(tables, curve, others), _priced(tables, curve, others + 1)
        penalty, rise = more[0] - fewer[0], more[1] - fewer[1]
        _charge(figures, cost, penalty * minutes / PERIOD, rise * minutes / PERIOD, minutes)


@inner
def _add_presence(tables: Tables, state: State, cost: Any, figures: Any) -> None:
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
    penalty, _ = _priced(tables, cost["curve"], amount)
    _charge(figures, cost, penalty, 0, max(present - work, 0))


@inner
def _minutes_of_work(tables: Tables, state: State, resource: int) -> int:
    """Return the minutes for which cases need a resource, including cancelled cases."""
    minutes = 0
    for case in range(len(state.cases)):
        if state.cases[case]["is_absent"]:
            continue
        slot, counted_until = tables.slots[state.cases[case]["slot"]], -NEVER
        for hold in tables.holds[slot["holds"] : slot["holds_end"]]:
            if hold["resource"] == resource:
                begins, ends = hold_span(state, case, hold)
                minutes += max(0, ends - max(begins, counted_until))
                counted_until = max(counted_until, ends)
    return minutes
