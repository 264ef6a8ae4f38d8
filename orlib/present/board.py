"""The board, which shows a day as a lane of cases for each room.

It is plain HTML, so that it prints well and redraws quickly at any size.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from html import escape
from os.path import commonprefix

from orlib.advice.advise import Advice
from orlib.model.clock import DAY, clock, duration, time_of_day
from orlib.model.day import Operation
from orlib.model.names import room_name
from orlib.model.rooms import Room
from orlib.present.blocks import Markup
from orlib.search.sentences import open_deadline
from orlib.simulation.outlook import EVERY, Outlook, Timing
from orlib.simulation.sentences import chance

AT_RISK = 0.1
"""The chance of overtime, or of a missed deadline, from which it is marked as a risk."""
LIKELY_FULL = 0.3
"""The chance that recovery is full from which it is marked as full."""
_LATE = 15
"""The delay, in minutes, from which a room is marked as late."""
_DENSE_ABOVE = 16
"""A board with more rooms than this is dense: its lanes are thin and its labels short."""
_LETTERS = 5
"""The number of letters that a shortened name keeps."""
_USUAL_SPAN = 12 * 60
"""The minutes that a board may always span. Beyond that, it may cut off a long night case."""


def case_name(op: Operation) -> str:
    """Return what to call a case: its procedure, or else its specialty, or else its id."""
    return op.case.procedure or op.case.specialty or op.id


def board(outlook: Outlook, advice: Advice | None = None, *, is_live: bool = False) -> Markup:
    """Return the board for a day's likely times.

    The steps of `advice` are numbered, and marked where their cases would go. With `is_live`, each
    case is a button.
    """
    return Markup(_Board(outlook, advice, is_live).html())


def _time_span(outlook: Outlook) -> tuple[int, int]:
    """Return the first and the last minute of a day's board, each on a half hour.

    The board covers the opening hours and every start to come, but only about four hours of the
    past. A very late end is cut off, so that one night case does not squeeze the day.
    """
    day, now, timings = outlook.day, outlook.day.now, outlook.timings
    in_view = [timing.start for timing in timings if not timing.op.started]
    if now is not None:
        in_view.append(now)
    first = max(min([day.first_open, *in_view]), (now or 0) - 4 * 60)
    closes = max((room.close for room in day.rooms.values()), default=first)
    last_end = max([closes, *(timing.end for timing in timings)])
    cut_off = max(closes + 3 * 60, (now or 0) + 6 * 60, first + _USUAL_SPAN)
    last = max(min(last_end, cut_off), *in_view, first + 60)
    return first // 30 * 30, last // 30 * 30 + 30


class _Board:
    """The HTML of one board, which runs from the minute `first` to the minute `last`."""

    def __init__(self, outlook: Outlook, advice: Advice | None, is_live: bool) -> None:
        """Prepare a board that marks the advised changes. If `is_live`, cases are buttons."""
        self.outlook, self.day = outlook, outlook.day
        self._tag = "button" if is_live else "div"
        self.first, self.last = _time_span(outlook)
        # Each mark has a step's number, a case, and the case's advised room and likely start.
        self.marks: list[tuple[int, str, str, int | None]] = []
        if advice:
            advised = advice.evidence.whole.after
            for number, step in enumerate(advice.evidence.steps, 1):
                for change in step if self.day.at == "plan" else step[:1]:
                    start = advised.likely_start(change.case)
                    self.marks.append((number, change.case, change.room, start))

    def _position(self, start: float, end: float | None = None) -> str:
        """Return the CSS that places an element at `start` and, given an `end`, sets its width."""
        scale = 100 / (self.last - self.first)  # Per cent of the track's width for each minute.
        start = max(start, self.first)
        width = "" if end is None else f";width:{max(end - start, 0) * scale:.2f}%"
        return f"left:{(start - self.first) * scale:.2f}%{width}"

    def html(self) -> str:
        """Return the whole board, with the key to its signs below it."""
        by_room: dict[str, list[Timing]] = {room: [] for room in self.day.rooms}
        for timing in self.outlook.timings:
            by_room[timing.op.room].append(timing)
        rooms = [one for one in self.day.rooms.values() if by_room[one.name] or not one.is_closed]
        self.is_dense = len(rooms) > _DENSE_ABOVE
        listed = [op.id for op in self.day.operations if op.case.planned is not None]
        self.prefix = _shared_prefix(listed) if self.is_dense else ""
        sites, lanes = list(dict.fromkeys(room.site for room in rooms)), ""
        for site in sites:
            if len(sites) > 1:
                lanes += f'<div class="site">{escape(site or "No site")}</div>'
            for room in (room for room in rooms if room.site == site):
                lanes += self._room(room, by_room[room.name])
        prefix_note = f" · names begin with {escape(self.prefix)}" if self.prefix else ""
        return (
            f'<div class="scroll"><div class="board{" dense" if self.is_dense else ""}" '
            f'data-first="{self.first}" '
            f'data-last="{self.last}">{self._hours()}{lanes}{self._recovery()}'
            f"{self._off_the_board()}</div></div>"
            '<p class="key">Likely times. ▶ under way · ✚ emergency, with a dotted line at its '
            "deadline · dashed: no room yet · ⚑ pinned · ? a question is open · "
            "% over: chance of ending late"
            f"{' · [1] is the first change' if self.marks else ''}{prefix_note}</p>"
        )

    def _lane(self, kind: str, name: str, track: str, end: str, room: str = "") -> str:
        """Return one lane, from the HTML of its name, its time track and its right-hand cell."""
        if self.day.now is not None and kind != "hours":
            track = f'<i class="now" style="{self._position(self.day.now)}"></i>{track}'
        cells = {"name": name, "track": track, "end": end}
        parts = "".join(f'<div class="{cell}">{html}</div>' for cell, html in cells.items())
        return f'<div class="lane {kind}" data-room="{escape(room)}">{parts}</div>'

    def _hours(self) -> str:
        """Return the top lane, which labels the hours and the present time."""
        now = self.day.now
        spacing = 60 * math.ceil((self.last - self.first) / _USUAL_SPAN)
        ticks = ""
        for time in range(math.ceil(self.first / spacing) * spacing, self.last - 10, spacing):
            from_now = math.inf if now is None else abs(time - now)
            # A narrow board leaves out every other hour, and the one that would touch "now".
            spare = " spare" if time // spacing % 2 or from_now < 1.2 * spacing else ""
            if from_now > 0.7 * spacing:
                label, position = _time_without_day(time), self._position(time)
                ticks += f'<span class="tick{spare}" style="{position}">{label}</span>'
        if now is not None:
            ticks += f'<b class="tick" style="{self._position(now)}">now</b>'
        return self._lane("hours", "", ticks, "<small>likely end</small>")

    def _room(self, room: Room, timings: Sequence[Timing]) -> str:
        """Return a room's lane: how late it runs, its closed hours, its cases and its end."""
        planned = ((start, op.case.planned) for op, start, *_ in timings if not op.started)
        delays = [start - promised for start, promised in planned if promised is not None]
        state = "<small>on time</small>" if delays else ""
        if (late := max(delays, default=0)) >= _LATE:
            about = f"Its patients to come start up to {duration(late)} after their planned time"
            state = f'<small class="is-worse" title="{about}">{_short_duration(late)} late</small>'
        state = state if room.is_staffed else "<small>no team</small>"
        shut = [(self.first, room.open), (room.close, self.last)]
        if room.is_closed or not room.is_staffed:
            shut = [(self.first, self.last)]
        track = [f'<i class="shut" style="{self._position(*span)}"></i>' for span in shut]
        track += (part for timing in timings for part in self._case(timing))
        for number, case, advised_room, start in self.marks:
            op = self.day.by_id[case]
            goes_elsewhere = op.case.emergency or op.room != advised_room
            if advised_room == room.name and start is not None and goes_elsewhere:
                track.append(self._advised_mark(number, start))
        overtime_chance = self.outlook.chances_over.get(room.name, 0)
        end = f"<b>{_time_without_day(self.outlook.ends[room.name])}</b>" if timings else ""
        if overtime_chance >= AT_RISK:
            how_likely = "" if overtime_chance > 0.99 else f"{chance(overtime_chance)} "
            end += f'<small class="is-worse">{how_likely}over</small>'
        name = f'<b title="{escape(room.name)}">{escape(room_name(room.name))}</b>{state}'
        return self._lane("room", name, "".join(track), end, room.name)

    def _advised_mark(self, number: int, start: int) -> str:
        """Return the mark that points to where a step's case would start.

        Its text stands before that place, except near the board's left edge, where it would not
        fit.
        """
        is_after = start - self.first < (self.last - self.first) / 5
        kind, words = (" after", f"◂ [{number}] here") if is_after else ("", f"[{number}] here ▸")
        return f'<span class="advised{kind}" style="{self._position(start)}">{words}</span>'

    def _case(self, timing: Timing) -> Iterator[str]:
        """Yield a case's bar, after the line for its deadline if it is waiting and has one."""
        op, start, end, missed = timing
        if end <= self.first:
            return
        is_waiting = op.state == "waiting"
        deadline = op.case.deadline if is_waiting else None
        is_open = is_waiting and op.case.has_open_deadline
        is_at_risk = is_open or missed >= AT_RISK
        css_classes = {op.state: True, "emergency": op.case.emergency, "at-risk": is_at_risk}
        css_classes["unplaced"] = is_waiting and not op.is_placed
        signs = {
            "▶ ": op.state == "running",
            "✚ ": op.case.emergency and not op.started,
            "? ": is_open or (is_waiting and op.case.is_length_assumed),
            "⚑ ": op.pin is not None and is_waiting,
        }
        signs |= {f"[{number}] ": True for number, case, _, _ in self.marks if case == op.id}
        name = _last_letters(op.id.removeprefix(self.prefix)) if self.is_dense else case_name(op)
        marks = "".join(sign for sign, holds in signs.items() if holds)
        label = f"{name} {marks}".strip() if self.is_dense else marks + name
        due = "" if deadline is None else f"due {_time_without_day(deadline)}"
        due = (f"{due} or sooner" if due else "deadline unknown") if is_open else due
        guess = "length provisional" if is_waiting and op.case.is_length_assumed else ""
        case_id = "" if op.id == case_name(op) else op.id
        subtitle = " · ".join(filter(None, (case_id, _time_without_day(start), due, guess)))
        times = f"{time_of_day(start)} to {time_of_day(end)}"
        tooltip = f"{op.id}, {case_name(op)}: {op.state}, {times}"
        if is_open:
            tooltip += f". {open_deadline(op.case)}"
        elif deadline is not None:
            tooltip += f", due {time_of_day(deadline)}, {chance(missed)} chance of missing that"
        if deadline is not None:
            position = self._position(deadline)
            yield f'<i class="due" style="{position}" title="{escape(op.id)} {due}"></i>'
        tag = self._tag
        yield (
            f'<{tag} class="case {" ".join(kind for kind, holds in css_classes.items() if holds)}" '
            f'style="{self._position(start, end)}" data-case="{escape(op.id)}" '
            f'title="{escape(tooltip)}" aria-label="{escape(tooltip)}">'
            f"<span>{escape(label)}</span><small>{escape(subtitle)}</small></{tag}>"
        )

    def _off_the_board(self) -> str:
        """Return the cases that have no bar, so that they are not forgotten and can be clicked."""
        shown, tag = {timing.op.id for timing in self.outlook.timings}, self._tag
        html = ""
        for title, state in (("Likely out of time today", "waiting"), ("Cancelled", "cancelled")):
            ops = (op for op in self.day.operations if op.state == state and op.id not in shown)
            if cases := "".join(
                f'<{tag} class="case off" data-case="{escape(op.id)}">{escape(op.id)}</{tag}>'
                for op in ops
            ):
                html += f'<div class="unshown"><b>{title}</b>{cases}</div>'
        return html

    def _recovery(self) -> str:
        """Return the lane of the mean patients in recovery, with the cases still to come."""
        beds = self.outlook.with_cases_to_come.recovery
        capacity = max(self.day.hospital.recovery.capacity.counts)
        top = max([1, *(moment.taken for moment in beds), capacity if capacity < math.inf else 0])
        bars = (
            f'<i class="bed{" full" if full >= LIKELY_FULL else ""}" title="{time_of_day(time)}: '
            f'{taken:.0f} patients" '
            f'style="{self._position(time, time + EVERY)};height:{90 * taken / top:.0f}%"></i>'
            for time, taken, full in beds
            if self.first <= time < self.last
        )
        size = f"{capacity:.0f} beds" if capacity < math.inf else f"up to {top:.0f}"
        return self._lane("beds", f"<b>Recovery</b><small>{size}</small>", "".join(bars), "")


def _short_duration(minutes: int) -> str:
    """Write minutes briefly, as "45 min" or "2 h 05"."""
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60:02d}"


def _time_without_day(minutes: int) -> str:
    """Write a time as HH:MM. Its place on the board already shows which day it is on."""
    return clock(minutes % DAY)


def _last_letters(name: str) -> str:
    """Shorten a long name to its end, which is the part that tells it from the others."""
    return name if len(name) <= _LETTERS + 1 else f"…{name[-_LETTERS:]}"


def _shared_prefix(names: Sequence[str]) -> str:
    """Return what all the names begin with, up to and including a mark such as a hyphen."""
    shared = commonprefix([name[:-1] for name in names]) if len(names) > 1 else ""  # noqa: RUF071
    return re.sub(r"[^\W_]*$", "", shared)
