"""A day's state in four figures, and the cards and calls that go with it."""

from __future__ import annotations

from orlib.errors import listed, plural
from orlib.forecasts.outlook import EVERY, Outlook
from orlib.model.clock import time_of_day
from orlib.model.names import room_name
from orlib.present.blocks import Text, Tile, Tiles
from orlib.present.board import AT_RISK, LIKELY_FULL
from orlib.simulation import arrivals

_VERY_LATE = 30


def _hours(minutes: float) -> str:
    hours, rest = divmod(round(minutes / 5) * 5, 60)
    return f"{hours}\N{NO-BREAK SPACE}h\N{NO-BREAK SPACE}{rest:02d}" if hours else f"{rest} min"


def situation(outlook: Outlook) -> Tiles:
    waiting = [own for own in outlook.timings if own.op.state == "waiting"]
    due = [own for own in waiting if own.missed_deadline >= AT_RISK]
    emergencies = [own for own in waiting if own.op.case.emergency]
    now = outlook.day.now or 0
    if passed := [one.op.id for one in due if (one.op.case.deadline or 0) < now]:
        more = f", {len(due) - len(passed)} more at risk" if len(due) > len(passed) else ""
        verb = "is past its deadline" if len(passed) == 1 else "are past their deadlines"
        deadlines = Text(f"{listed(passed, 2)} {verb}{more}", "warning")
    elif due:
        deadlines = Text(f"{listed((own.op.id for own in due), 2)} may miss a deadline", "warning")
    elif any(own.op.case.deadline is not None for own in waiting):
        deadlines = Text("no deadline at risk")
    elif waits := [own.start - t for own in emergencies if (t := own.op.case.arrival) is not None]:
        deadlines = Text(f"no deadlines; one will wait {_hours(max(waits))}")
    else:
        deadlines = Text("no deadlines")
    ahead, to_come = outlook.with_cases_to_come, arrivals.expected(outlook.day)
    is_counted = to_come >= 0.5 and ahead.played is not None
    rooms = sorted(ahead.overtime, key=lambda room: -ahead.overtime[room][1])
    over = [room for room in rooms if ahead.overtime[room][0] >= 0.5]
    first = Tile("Emergencies waiting", str(len(emergencies)), deadlines)
    if outlook.day.at == "plan":
        first = Tile(
            "More cases to expect", f"{to_come:.0f}", Text(f"beside {len(waiting)} planned")
        )
    where = f"most in {room_name(over[0])}" if over else "spread over the rooms"
    overtime = sum(minutes for _, minutes in ahead.overtime.values())
    electives = [
        own.start - own.op.case.planned for own in waiting if own.op.case.planned is not None
    ]
    late = sum(minutes > _VERY_LATE for minutes in electives)
    return Tiles(
        [
            first,
            Tile(
                f"Overtime, with {plural(round(to_come), 'more case')}"
                if is_counted
                else "Overtime to expect, all rooms",
                f"{overtime:.0f} min",
                Text(where if overtime >= 0.5 else "in all rooms"),
            ),
            _recovery(ahead),
            Tile(
                f"Patients over {_VERY_LATE} minutes late",
                str(late),
                Text(f"of {len(electives)} waiting"),
            ),
        ]
    )


def _recovery(outlook: Outlook) -> Tile:
    ahead = [own for own in outlook.recovery if own.time >= (outlook.day.now or 0)]
    if full := [own.time for own in ahead if own.chance_full >= LIKELY_FULL]:
        return Tile(
            "Recovery",
            f"{time_of_day(full[0])} to {time_of_day(full[-1] + EVERY)}",
            Text("may be full", "warning"),
        )
    peak = max(ahead, key=lambda own: own.taken, default=None)
    if peak is None:
        return Tile("Recovery", "0", Text("patients to come"))
    return Tile(
        "Recovery at its busiest",
        f"{peak.taken:.0f}",
        Text(f"patient{'s' * (round(peak.taken) != 1)}, at about {time_of_day(peak.time)}"),
    )
