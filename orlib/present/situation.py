"""The four tiles above the board, which sum up how the rest of a day will likely go."""

from __future__ import annotations

from collections.abc import Sequence

from orlib.errors import listed, plural
from orlib.model.clock import duration, time_of_day
from orlib.model.names import room_name
from orlib.present.blocks import Text, Tile, Tiles
from orlib.present.board import AT_RISK, LIKELY_FULL
from orlib.simulation import arrivals
from orlib.simulation.outlook import EVERY, Outlook, Timing
from orlib.studies.what_if.replays import LATE


def situation(outlook: Outlook) -> Tiles:
    """Return four tiles on a day: its emergencies, overtime, recovery and late patients.

    For a plan, the first tile has the cases still to come instead. Recovery includes those cases,
    if any are expected.
    """
    waiting = [timing for timing in outlook.timings if timing.op.state == "waiting"]
    ahead, to_come = outlook.with_cases_to_come, arrivals.expected(outlook.day)
    if outlook.day.at == "plan":
        remark = Text(f"beside {len(waiting)} planned")
        first = Tile("More cases to expect", f"{to_come:.0f}", remark)
    else:
        first = _emergencies(waiting, outlook.day.now or 0)
    return Tiles([first, _overtime(outlook, to_come), _recovery(ahead), _late_patients(waiting)])


def _emergencies(waiting: Sequence[Timing], now: int) -> Tile:
    """Return the tile that counts the waiting emergencies, with the gravest news on deadlines."""
    emergencies = [timing for timing in waiting if timing.op.case.emergency]
    at_risk = [timing.op for timing in waiting if timing.missed_deadline >= AT_RISK]
    waits = [at - op.case.arrival for op, at, *_ in emergencies if op.case.arrival is not None]
    if passed := [op.id for op in at_risk if (op.case.deadline or 0) < now]:
        others = len(at_risk) - len(passed)
        more = f", {others} more at risk" if others else ""
        verb = "is past its deadline" if len(passed) == 1 else "are past their deadlines"
        remark = Text(f"{listed(passed, 2)} {verb}{more}", "warning")
    elif at_risk:
        remark = Text(f"{listed((op.id for op in at_risk), 2)} may miss a deadline", "warning")
    elif unknown := [timing.op.id for timing in waiting if timing.op.case.has_open_deadline]:
        remark = Text(f"deadline not known for {listed(unknown, 2)}", "warning")
    elif any(timing.op.case.deadline is not None for timing in waiting):
        remark = Text("no deadline at risk")
    elif waits:
        longest = duration(round(max(waits) / 5) * 5).replace(" ", "\N{NO-BREAK SPACE}")
        remark = Text(f"no deadlines; one will wait {longest}")
    else:
        remark = Text("no deadlines")
    return Tile("Emergencies waiting", str(len(emergencies)), remark)


def _overtime(outlook: Outlook, to_come: float) -> Tile:
    """Return the tile on the overtime of all rooms. `to_come` is the number of cases expected.

    It leads with the figure that advice speaks of, which at a clock time is of the known cases.
    """
    total, more = _minutes_over(outlook), plural(round(to_come), "more case")
    likely = {room: mean for room, (chance, mean) in outlook.overtime.items() if chance >= 0.5}
    worst = max(likely, key=likely.__getitem__, default=None)
    where = "spread over the rooms" if worst is None else f"most in {room_name(worst)}"
    label, remark = "Overtime to expect, all rooms", where if total else "in all rooms"
    if to_come >= 0.5 and outlook.played is not None:
        if outlook.day.at == "plan":
            label = f"Overtime, with {more}"
        else:
            label = "Overtime of known cases"
            remark = f"{_minutes_over(outlook.with_cases_to_come)} min with {more}"
    return Tile(label, f"{total} min", Text(remark))


def _minutes_over(outlook: Outlook) -> int:
    return round(sum(minutes for _, minutes in outlook.overtime.values()))


def _recovery(outlook: Outlook) -> Tile:
    """Return the tile on when recovery may be full, or else on when it is busiest."""
    ahead = [beds for beds in outlook.recovery if beds.time >= (outlook.day.now or 0)]
    if full := [beds.time for beds in ahead if beds.chance_full >= LIKELY_FULL]:
        period = f"{time_of_day(full[0])} to {time_of_day(full[-1] + EVERY)}"
        return Tile("Recovery", period, Text("may be full", "warning"))
    peak = max(ahead, key=lambda beds: beds.taken, default=None)
    if peak is None:
        return Tile("Recovery", "0", Text("patients to come"))
    remark = f"patient{'s' * (round(peak.taken) != 1)}, at about {time_of_day(peak.time)}"
    return Tile("Recovery at its busiest", f"{peak.taken:.0f}", Text(remark))


def _late_patients(waiting: Sequence[Timing]) -> Tile:
    """Return the tile that counts the waiting electives that will likely start very late."""
    delays = [start - op.case.planned for op, start, *_ in waiting if op.case.planned is not None]
    late = sum(minutes > LATE for minutes in delays)
    label = f"Patients over {LATE} minutes late"
    return Tile(label, str(late), Text(f"of {len(delays)} waiting"))
