"""The board: a lane for each room, as plain HTML that prints, and redraws quickly at any size."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from html import escape
from os.path import commonprefix

from orlib.forecasts.outlook import EVERY, Outlook, Timing
from orlib.model.clock import DAY, clock, duration, time_of_day
from orlib.model.day import Operation
from orlib.model.names import room_name
from orlib.model.rooms import Room
from orlib.present.blocks import Markup
from orlib.results.advice import Advice
from orlib.sentences.effects import chance
from orlib.simulation import arrivals

AT_RISK, LIKELY_FULL = 0.1, 0.3
_LATE, _ROOMY, _LETTERS = 15, 16, 5
_AHEAD = 12 * 60
"""One long night case should not squeeze the day."""


def case_name(op: Operation) -> str:
    return op.case.procedure or op.case.specialty or op.id


def _short(minutes: int) -> str:
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60:02d}"


def _on_the_dial(minutes: int) -> str:
    """On the board, a time's place already says which day it is on."""
    return clock(minutes % DAY)


def _ending(name: str) -> str:
    """On a narrow bar, the end of a name is what tells it from the others."""
    return name if len(name) <= _LETTERS + 1 else f"…{name[-_LETTERS:]}"


def _shared_start(names: Sequence[str]) -> str:
    """What every name begins with, up to a mark such as a hyphen."""
    shared = commonprefix([name[:-1] for name in names]) if len(names) > 1 else ""  # noqa: RUF071
    return re.sub(r"[^\W_]*$", "", shared)


def board(outlook: Outlook, advice: Advice | None = None, *, is_live: bool = False) -> Markup:
    """The steps of `advice` are marked where they would go. A live board has buttons."""
    return Markup(_Board(outlook, advice, is_live).html())


class _Board:
    def __init__(self, outlook: Outlook, advice: Advice | None, is_live: bool) -> None:
        self.outlook, self.day, self._tag = outlook, outlook.day, "button" if is_live else "div"
        now, timings = self.day.now, outlook.timings
        soon = [own.start for own in timings if not own.op.started] + ([] if now is None else [now])
        first = max(min([self.day.first_open, *soon]), (now or 0) - 4 * 60)
        closes = max((room.close for room in self.day.rooms.values()), default=first)
        last = min(
            max([closes, *(own.end for own in timings)]),
            max(closes + 3 * 60, (now or 0) + 6 * 60, first + _AHEAD),
        )
        self.first, self.last = first // 30 * 30, max(last, *soon, first + 60) // 30 * 30 + 30
        self.marks: list[tuple[int, str, str, int | None]] = []
        if advice:
            advised = advice.evidence.whole.after
            for number, step in enumerate(advice.evidence.steps, 1):
                for change in step if self.day.at == "plan" else step[:1]:
                    start = advised.likely_start(change.case)
                    self.marks.append((number, change.case, change.room, start))

    def _at(self, start: float, end: float | None = None) -> str:
        scale, start = 100 / (self.last - self.first), max(start, self.first)
        width = "" if end is None else f";width:{max(end - start, 0) * scale:.2f}%"
        return f"left:{(start - self.first) * scale:.2f}%{width}"

    def html(self) -> str:
        by_room: dict[str, list[Timing]] = {room: [] for room in self.day.rooms}
        for timing in self.outlook.timings:
            by_room[timing.op.room].append(timing)
        rooms = [
            room for room in self.day.rooms.values() if by_room[room.name] or not room.is_closed
        ]
        self.is_dense = len(rooms) > _ROOMY
        listed = [op.id for op in self.day.operations if op.case.planned is not None]
        self.left_out = _shared_start(listed) if self.is_dense else ""
        sites, lanes = list(dict.fromkeys(room.site for room in rooms)), ""
        for site in sites:
            if len(sites) > 1:
                lanes += f'<div class="site">{escape(site or "No site")}</div>'
            lanes += "".join(self._room(r, by_room[r.name]) for r in rooms if r.site == site)
        unsaid = f" · names begin with {escape(self.left_out)}" if self.left_out else ""
        is_forecast = self.day.at == "plan" and arrivals.expected(self.day) >= 0.5
        return (
            f'<div class="scroll"><div class="board{" dense" if self.is_dense else ""}" '
            f'data-first="{self.first}" '
            f'data-last="{self.last}">{self._hours()}{lanes}{self._recovery()}'
            f"{self._off_the_board()}</div></div>"
            '<p class="key">Likely times. ▶ under way · ✚ emergency, with a dotted line at its '
            "deadline · dashed: no room yet · ⚑ pinned · % over: the chance of overtime"
            f"{', with the cases still to come' if is_forecast else ''}"
            f"{' · [1] is the first change' if self.marks else ''}{unsaid}</p>"
        )

    def _lane(self, kind: str, name: str, track: str, end: str, room: str = "") -> str:
        if self.day.now is not None and kind != "hours":
            track = f'<i class="now" style="{self._at(self.day.now)}"></i>{track}'
        parts = (
            f'<div class="name">{name}</div><div class="track">{track}</div><div '
            f'class="end">{end}</div>'
        )
        return f'<div class="lane {kind}" data-room="{escape(room)}">{parts}</div>'

    def _hours(self) -> str:
        step, now = 60 * math.ceil((self.last - self.first) / _AHEAD), self.day.now
        times = [
            t
            for t in range(math.ceil(self.first / step) * step, self.last - 10, step)
            if now is None or abs(t - now) > 0.7 * step
        ]
        # A narrow board leaves out every other hour, and the one that would touch "now".
        spare = {t for t in times if t // step % 2 or (now and abs(t - now) < 1.2 * step)}
        ticks = "".join(
            f'<span class="tick{" spare" * (t in spare)}" style="{self._at(t)}">'
            f"{_on_the_dial(t)}</span>"
            for t in times
        )
        if now is not None:
            ticks += f'<b class="tick" style="{self._at(now)}">now</b>'
        return self._lane("hours", "", ticks, "<small>likely end</small>")

    def _room(self, room: Room, timings: Sequence[Timing]) -> str:
        planned = ((one.start, one.op.case.planned) for one in timings if not one.op.started)
        delays = [start - promised for start, promised in planned if promised is not None]
        state = "<small>on time</small>" if delays else ""
        if (late := max(delays, default=0)) >= _LATE:
            about = f"Its patients to come start up to {duration(late)} after their planned time"
            state = f'<small class="is-worse" title="{about}">{_short(late)} late</small>'
        state = state if room.is_staffed else "<small>no team</small>"
        shut = (
            [(self.first, self.last)]
            if room.is_closed or not room.is_staffed
            else [(self.first, room.open), (room.close, self.last)]
        )
        track = [f'<i class="shut" style="{self._at(*span)}"></i>' for span in shut]
        track += (part for timing in timings for part in self._case(timing))
        track += (
            self._here(number, start)
            for number, case, there, start in self.marks
            if there == room.name and start is not None and self._goes_elsewhere(case, there)
        )
        share, _ = self.outlook.overtime[room.name]
        end = f"<b>{_on_the_dial(max(own.end for own in timings))}</b>" if timings else ""
        if share >= AT_RISK:
            end += (
                f'<small class="is-worse">{"" if share > 0.99 else chance(share) + " "}over</small>'
            )
        name = f'<b title="{escape(room.name)}">{escape(room_name(room.name))}</b>{state}'
        return self._lane("room", name, "".join(track), end, room.name)

    def _here(self, number: int, start: int) -> str:
        """Near the board's left edge, the mark has no room before its place."""
        is_after = start - self.first < (self.last - self.first) / 5
        kind, words = (" after", f"◂ [{number}] here") if is_after else ("", f"[{number}] here ▸")
        return f'<span class="advised{kind}" style="{self._at(start)}">{words}</span>'

    def _goes_elsewhere(self, case: str, room: str) -> bool:
        op = self.day.by_id[case]
        return op.case.emergency or op.room != room

    def _case(self, timing: Timing) -> Iterator[str]:
        op, start, end, missed = timing
        if end <= self.first:
            return
        is_waiting = op.state == "waiting"
        deadline = op.case.deadline if is_waiting else None
        kinds = {op.state: True, "emergency": op.case.emergency, "at-risk": missed >= AT_RISK}
        kinds["unplaced"] = is_waiting and not op.is_placed
        signs = {
            "▶ ": op.state == "running",
            "✚ ": op.case.emergency and not op.started,
            "⚑ ": op.pin is not None and is_waiting,
        }
        signs |= {f"[{number}] ": True for number, case, _, _ in self.marks if case == op.id}
        name = _ending(op.id.removeprefix(self.left_out)) if self.is_dense else case_name(op)
        marks = "".join(sign for sign, holds in signs.items() if holds)
        label = f"{name} {marks}".strip() if self.is_dense else marks + name
        due = "" if deadline is None else f"due {_on_the_dial(deadline)}"
        under = " · ".join(
            filter(None, ("" if op.id == case_name(op) else op.id, _on_the_dial(start), due))
        )
        about = f"{op.id}, {case_name(op)}: {op.state}, {time_of_day(start)} to {time_of_day(end)}"
        if deadline is not None:
            about += f", due {time_of_day(deadline)}, {chance(missed)} chance of missing that"
            yield f'<i class="due" style="{self._at(deadline)}" title="{escape(op.id)} {due}"></i>'
        tag = self._tag
        yield (
            f'<{tag} class="case {" ".join(kind for kind, holds in kinds.items() if holds)}" '
            f'style="{self._at(start, end)}" data-case="{escape(op.id)}" '
            f'title="{escape(about)}" aria-label="{escape(about)}">'
            f"<span>{escape(label)}</span><small>{escape(under)}</small></{tag}>"
        )

    def _off_the_board(self) -> str:
        """The cases that have no bar, so that they are not forgotten and can still be chosen."""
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
        beds, most = self.outlook.recovery, max(self.day.hospital.recovery.capacity.counts)
        top = max([1, *(own.taken for own in beds), most if most < math.inf else 0])
        bars = (
            f'<i class="bed{" full" if full >= LIKELY_FULL else ""}" title="{time_of_day(time)}: '
            f'{taken:.0f} patients" '
            f'style="{self._at(time, time + EVERY)};height:{90 * taken / top:.0f}%"></i>'
            for time, taken, full in beds
            if self.first <= time < self.last
        )
        size = f"{most:.0f} beds" if most < math.inf else f"up to {top:.0f}"
        return self._lane("beds", f"<b>Recovery</b><small>{size}</small>", "".join(bars), "")
