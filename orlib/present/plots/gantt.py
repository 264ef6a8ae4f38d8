"""The Gantt chart, which shows a schedule as a row of cases for each room."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from orlib.model.clock import duration, time_of_day
from orlib.model.day import Operation
from orlib.model.names import room_name, the_room
from orlib.present.plots import theme
from orlib.present.plots.theme import Spec, when
from orlib.scoring.score import Score
from orlib.scoring.violations import Violation
from orlib.search.sentences import likely_end

BAR = 0.66
"""The height of a case's bar, as a share of its row's height."""
_BESIDE = 0.42
"""How far from a row's middle the planned time is drawn above, and the standing time below."""
_DENSE_ABOVE = 16
"""With more rooms than this, rows are thin, and done cases get no label, which is slow to draw."""
_MARGINS, _LETTER_WIDTH = 90, 7.2
"""The width, in pixels, of the chart's two margins together, and of one letter of a label."""

_BAR_STYLES = {
    "done": (theme.PALE, "#555c66"),
    "running": ("#22705a", "white"),
    "waiting": ("#a9d8f5", theme.INK),
    "moved": (theme.BLUE, "white"),
}
"""The colour of each kind of bar, and that of its text."""
_FLAGS = ("emergency", "pinned", "xray", "tissue", "complex")
_INSIDE = {"textposition": "inside", "insidetextanchor": "middle", "constraintext": "none"}

Timed = Iterable[tuple[Operation, int]]
"""Cases, each with the minute at which to draw it."""
MaybeTimed = Iterable[tuple[Operation, int | None]]


def gantt(
    score: Score,
    hours: tuple[int, int] | None = None,
    room: str | None = None,
    width: int = 900,
    only: Collection[str] | None = None,
    clashes: Sequence[Violation] | None = None,
) -> Spec:
    """Return the Gantt chart of a schedule.

    `hours` is the first and last minute to show, by default the whole day. `room` is highlighted.
    The labels are cut to fit a chart that is `width` pixels wide. With `only`, the chart has just
    those rooms, in thin rows. `clashes` are the broken rules to mark, by default all.
    """
    first, last = hours or theme.hours_shown([score])
    day, rooms = score.day, [name for name in score.day.rooms if only is None or name in only]
    letters = (width - _MARGINS) / _LETTER_WIDTH / (last - first)
    row = {name: number for number, name in enumerate(rooms)}
    drawing = _Drawing(score, row, letters, score.clashes if clashes is None else clashes)
    layout, notes = theme.over_the_day(day.now, first, last), []
    if day.now is not None:
        notes.append(theme.caption(f"now {time_of_day(day.now)}", when(day.now), 1, xref="x"))
    y = theme.rows_axis([theme.short(room_name(name)) for name in rooms], ticklabelstandoff=4)
    height = 76 + max(len(rooms), 3) * (30 if len(rooms) <= _DENSE_ABOVE and only is None else 19)
    closed = [(row[name], min(day.rooms[name].close, last), last, "") for name in rooms]
    chosen = [(row[room], first, last, "")] if room in row else []
    shades = _shade(closed, "rgba(128,128,128,0.16)"), _shade(chosen, "rgba(86,180,233,0.18)")
    traces = [trace for trace in (*shades, *drawing.traces()) if trace["x"]]
    return theme.chart(traces, height, yaxis=y, annotations=notes, showlegend=True, **layout)


def _shade(places: Sequence[tuple[int, int, int, str]], colour: str) -> Spec:
    """Return bars that fill their rows, to lie behind the cases."""
    marker = {"color": colour, "line": {"width": 0}}
    return theme.time_bars(places, width=1, marker=marker, showlegend=False) | theme.NO_TOOLTIP


def _style_name(op: Operation, start: int) -> str:
    """Return the key in `_BAR_STYLES` for a case that starts at `start`."""
    return "moved" if start != op.standing else op.state if op.started else "waiting"


@dataclass(frozen=True)
class _Drawing:
    """The traces of one schedule's Gantt chart."""

    score: Score
    row: dict[str, int]
    """The row of each room that is drawn."""
    letters_per_minute: float
    """How much of a label fits on a case's bar."""
    clashes: Sequence[Violation]

    def traces(self) -> Iterator[Spec]:
        """Yield all traces: the cases, their planned and standing times, breaks and markers."""
        starts = self.score.starts
        ops = [op for op in self.score.day.operations if op.room in self.row]
        scheduled = [(op, start) for op, start in self.score.going_ahead() if op.room in self.row]
        for name, (colour, ink) in _BAR_STYLES.items():
            cases = [(op, start) for op, start in scheduled if _style_name(op, start) == name]
            bars = [
                (self.row[op.room], start, start + op.minutes_in_room, self._tooltip(op))
                for op, start in cases
            ]
            yield theme.time_bars(bars, name=name, width=BAR, textangle=0, **_INSIDE) | {
                "marker": {"color": colour, "line": {"color": ink, "width": 0.6}},
                "text": [self._label(op) for op, _ in cases],
                "textfont": {"color": ink, "size": 11},
                "showlegend": name == "moved",
            }
        planned, hidden = ((op, op.case.planned) for op in ops), {"visible": "legendonly"}
        yield self._lines("planned", planned, -_BESIDE, color=theme.GREY, width=2) | hidden
        moved = ((op, op.standing) for op in ops if op.standing != starts[op.id])
        yield self._lines("standing", moved, _BESIDE, color=theme.ORANGE, width=3, dash="3px,2px")
        yield self._breaks(scheduled)

        emergencies = [(op, start) for op, start in scheduled if op.case.emergency]
        yield self._marks("emergency", emergencies, "cross", theme.VERMILION, -0.22)
        pinned = [(op, start) for op, start in scheduled if op.pin is not None and not op.started]
        yield self._marks("pinned", pinned, "diamond", theme.YELLOW, 0.22)
        cancelled = [(op, op.preferred) for op in ops if starts[op.id] is None]
        yield self._marks("cancelled", cancelled, "x", theme.PURPLE, -_BESIDE)
        yield self._clashes()

    def _label(self, op: Operation) -> str:
        """Return as much of a case's id and procedure as fits on its bar."""
        if op.state == "done" and len(self.row) > _DENSE_ABOVE:
            return ""
        name = f"▶ {op.id}" if op.state == "running" else op.id
        letters = int(self.letters_per_minute * op.minutes_in_room)
        if letters < len(op.id) - 1:  # The end of an id tells it from the others.
            return theme.text(f"…{op.id[1 - letters :]}") if letters > 2 else ""
        if letters < len(name) + 5:
            return theme.text(name if letters >= len(name) else op.id)
        what = op.case.procedure or op.case.specialty or ""
        return theme.short(f"{name} {what}".strip(), letters)

    def _lines(self, name: str, cases: MaybeTimed, beside: float, **style: object) -> Spec:
        """Return a thin line for each case that has a start, `beside` rows below its middle."""
        trace = theme.line(name, [], [], **style)
        for op, start in cases:
            length = op.case.expected_duration if name == "planned" else op.minutes_in_room
            if start is not None:
                # Each line is a little short, so that two in a row do not run together.
                trace["x"] += [when(start + 1), when(start + max(length - 2, 1)), None]
                trace["y"] += [self.row[op.room] + beside] * 2 + [None]
        return trace | theme.NO_TOOLTIP

    def _marks(self, name: str, cases: Timed, symbol: str, colour: str, beside: float) -> Spec:
        """Return a trace with a symbol at each case's start, `beside` rows below its middle."""
        # The symbol is a little inside the bar, or it could be taken to mark the case before.
        inside = ((op, start + min(op.minutes_in_room // 2, 7)) for op, start in cases)
        places = [(when(t), self.row[op.room] + beside, self._tooltip(op)) for op, t in inside]
        return theme.markers(name, places, symbol=symbol, color=colour)

    def _breaks(self, scheduled: Timed) -> Spec:
        """Return bars for the times when a room is free and its next case is due, but both wait."""
        bars, free_from = [], dict.fromkeys(self.row, 0)
        for op, start in sorted(scheduled, key=lambda pair: pair[1]):
            ready = max(free_from[op.room], op.earliest, op.preferred)
            if not op.started and start > ready:
                about = f"A break of {duration(start - ready)}, from {time_of_day(ready)}"
                bars.append((self.row[op.room], ready, start, about))
            cleaned = start + op.minutes_in_room + self.score.day.hospital.day.turnover
            free_from[op.room] = max(free_from[op.room], cleaned)
        pattern = {"shape": "|", "size": 4, "fgcolor": theme.INK, "fillmode": "overlay"}
        marker = {"color": theme.YELLOW, "pattern": pattern}
        return theme.time_bars(bars, name="break", width=0.3, marker=marker)

    def _clashes(self) -> Spec:
        """Return a marker on each case that breaks a rule and has not started.

        An overload is marked where it begins, within the case's bar. Any other broken rule is
        marked at the case's start.
        """
        places = []
        for clash in self.clashes:
            ops = (self.score.day.by_id[case] for case in clash.cases)
            about = theme.hover("Broken rule", clash.text)
            for op in (op for op in ops if not op.started and op.room in self.row):
                time = self.score.starts[op.id] or 0
                if clash.is_overload:
                    time = min(max(clash.start, time), time + op.minutes_in_room)
                places.append((when(time), self.row[op.room] + 0.2, about))
        return theme.markers("broken rule", places, **theme.BROKEN_RULE, size=12)

    def _tooltip(self, op: Operation) -> str:
        """Return a case's tooltip: its times, its staff, its flags and up to three broken rules."""
        case, start = op.case, self.score.starts[op.id]
        if start is None:
            going = "Cancelled"
        elif op.state == "running":
            going = f"Started {time_of_day(start)}; {likely_end(self.score.day, op)}"
        else:
            going = f"{time_of_day(start)} to {time_of_day(start + op.minutes_in_room)}, {op.state}"
        times = {"planned": case.planned, "standing": None if op.standing == start else op.standing}
        times |= {"arrived": case.arrival, "deadline": case.deadline}
        has = {"surgeon": case.surgeon, "anaesthetist": op.anaesthetist, "set": case.instrument_set}
        facts = [f"{role} {name}" for role, name in has.items() if name]
        facts += (flag for flag in _FLAGS if getattr(case, flag))
        return theme.hover(
            f"{op.id}, {the_room(op.room)}",
            ", ".join(filter(None, (case.procedure, case.specialty))),
            going,
            ", ".join(f"{name} {time_of_day(t)}" for name, t in times.items() if t is not None),
            ", ".join(facts),
            *[f"Breaks a rule: {clash}" for clash in self.clashes if op.id in clash.cases][:3],
        )
