"""The day as a row of cases per room."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from orlib.model.clock import duration, time_of_day
from orlib.model.day import Operation
from orlib.model.names import room_name, the_room
from orlib.present.plots import theme
from orlib.present.plots.theme import MINUTE, Spec, when
from orlib.scoring.score import Score
from orlib.sentences.schedules import likely_end

BAR = 0.66
"""Of a row's height. The planned time is drawn above the bar, and the standing time below."""
_BESIDE = 0.42
_ROOMY = 16
"""With more rooms, rows are thin and finished cases have no label, which is slow to draw."""
_MARGINS, _A_LETTER = 90, 7.2
"""In pixels."""

_CLOSED = "rgba(128,128,128,0.16)"
_LOOKS: dict[str, tuple[Spec, str]] = {
    "done": ({"color": theme.PALE}, "#555c66"),
    "running": ({"color": "#22705a"}, "white"),
    "waiting": ({"color": "#a9d8f5"}, theme.INK),
    "moved": ({"color": theme.BLUE}, "white"),
}

Timed = Sequence[tuple[Operation, int]]


def gantt(
    score: Score, hours: tuple[int, int] | None = None, room: str | None = None, width: int = 900
) -> Spec:
    """`room` is highlighted, and the labels are cut to fit a chart of `width` pixels."""
    first, last = hours or theme.hours_shown([score])
    day, drawing = score.day, _Drawing(score, (width - _MARGINS) / _A_LETTER / (last - first))
    rows = len(day.rooms)
    shapes, notes = list(drawing.backdrop(last, room)), []
    if day.now is not None:
        shapes.append(theme.line_at(day.now, theme.PURPLE))
        notes.append(theme.caption(f"now {time_of_day(day.now)}", when(day.now), 1, xref="x"))
    names = [theme.short(room_name(name)) for name in day.rooms]
    return theme.chart(
        [trace for trace in drawing.traces() if trace["x"]],
        height=76 + max(rows, 3) * (30 if rows <= _ROOMY else 19),
        margin=theme.TIME_MARGIN,
        barmode="overlay",
        xaxis=theme.time_axis(first, last, automargin=True),
        yaxis=theme.axis(
            range=[rows - 0.5, -0.5],
            tickvals=list(range(rows)),
            ticktext=names,
            showgrid=False,
            fixedrange=True,
            ticklabelstandoff=4,
        ),
        shapes=shapes,
        annotations=notes,
        showlegend=True,
    )


class _Drawing:
    def __init__(self, score: Score, letters_a_minute: float) -> None:
        self.score, self.day, self.letters_a_minute = score, score.day, letters_a_minute
        self.row = {room: row for row, room in enumerate(score.day.rooms)}
        self.held = list(score.going_ahead())
        self.remarks: dict[str, list[str]] = {}
        for clash in score.clashes:
            for case in clash.cases:
                self.remarks.setdefault(case, []).append(f"Breaks a rule: {clash.text}")

    def backdrop(self, last: int, chosen: str | None) -> Iterator[Spec]:
        plain = {"type": "rect", "layer": "below", "line": {"width": 0}}
        # One shape for all rooms, since plotly is slow with many.
        outline = "".join(
            f"L{when(room.close).replace(' ', '_')},{self.row[name] + side}"
            for name, room in self.day.rooms.items()
            for side in (-0.5, 0.5)
        )
        end = when(last).replace(" ", "_")
        path = f"M{end},-0.5{outline}L{end},{len(self.row) - 0.5}Z"
        yield plain | {"type": "path", "path": path, "fillcolor": _CLOSED}
        if chosen in self.row:
            band = {"y0": self.row[chosen] - 0.5, "y1": self.row[chosen] + 0.5, "x0": 0, "x1": 1}
            yield plain | band | {"xref": "paper", "fillcolor": "rgba(86,180,233,0.18)"}

    def traces(self) -> Iterator[Spec]:
        operations, starts = self.day.operations, self.score.starts
        for name, (marker, ink) in _LOOKS.items():
            own = [(op, start) for op, start in self.held if self._look(op, start) == name]
            yield self._bars(name, [(op.room, s, s + op.minutes_in_room) for op, s in own], BAR) | {
                "marker": marker | {"line": {"color": ink, "width": 0.6}},
                "text": [self._label(op) for op, _ in own],
                "textposition": "inside",
                "insidetextanchor": "middle",
                "textangle": 0,
                "constraintext": "none",
                "textfont": {"color": ink, "size": 11},
                "showlegend": name == "moved",
                "hovertext": [self._explain(op) for op, _ in own],
            }
        planned = [(op, op.case.planned) for op in operations if op.case.planned is not None]
        yield self._lines("planned", planned, -_BESIDE, {"color": theme.GREY, "width": 2}) | {
            "visible": "legendonly"
        }
        stood = [(op, op.standing) for op in operations if op.standing is not None]
        moved = [(op, start) for op, start in stood if start != starts[op.id]]
        dotted = {"color": theme.ORANGE, "width": 3, "dash": "3px,2px"}
        yield self._lines("standing", moved, _BESIDE, dotted)
        yield self._breaks()

        emergencies = [(op, start) for op, start in self.held if op.case.emergency]
        yield self._marks("emergency", emergencies, "cross", theme.VERMILION, -0.22)
        pinned = [(op, s) for op, s in self.held if op.pin is not None and not op.started]
        yield self._marks("pinned", pinned, "diamond", theme.YELLOW, 0.22)
        cancelled = [(op, op.preferred) for op in operations if starts[op.id] is None]
        yield self._marks("cancelled", cancelled, "x", theme.PURPLE, -_BESIDE)
        yield self._clashes()

    def _label(self, op: Operation) -> str:
        if op.state == "done" and len(self.row) > _ROOMY:
            return ""
        name = f"▶ {op.id}" if op.state == "running" else op.id
        letters = int(self.letters_a_minute * op.minutes_in_room)
        if letters < len(op.id) - 1:  # Its end is what tells it from the others.
            return theme.text(f"…{op.id[1 - letters :]}") if letters > 2 else ""
        if letters < len(name) + 5:
            return theme.text(name if letters >= len(name) else op.id)
        return theme.short(
            f"{name} {op.case.procedure or op.case.specialty or ''}".strip(), letters
        )

    def _look(self, op: Operation, start: int) -> str:
        return "moved" if start != op.standing else "waiting" if not op.started else op.state

    def _bars(self, name: str, spans: Sequence[tuple[str, int, int]], width: float) -> Spec:
        return {
            "type": "bar",
            "name": name,
            "orientation": "h",
            "y": [self.row[room] for room, _, _ in spans],
            "base": [when(begins) for _, begins, _ in spans],
            "x": [(ends - begins) * MINUTE for _, begins, ends in spans],
            "width": width,
            "hoverinfo": "text",
        }

    def _lines(self, name: str, cases: Timed, beside: float, line: Spec) -> Spec:
        x: list[Any] = []
        y: list[Any] = []
        for op, start in cases:
            length = op.case.expected_duration if name == "planned" else op.minutes_in_room
            x += [when(start + 1), when(start + max(length - 2, 1)), None]
            y += [self.row[op.room] + beside] * 2 + [None]
        return {"name": name, "mode": "lines", "x": x, "y": y, "line": line, "hoverinfo": "skip"}

    def _marks(self, name: str, cases: Timed, symbol: str, colour: str, beside: float) -> Spec:
        # A little inside the bar, or it could be taken for the case before.
        inside = ((op, start + min(op.minutes_in_room // 2, 7)) for op, start in cases)
        places = [(time, self.row[op.room] + beside, self._explain(op)) for op, time in inside]
        return _markers(name, places, symbol, colour)

    def _breaks(self) -> Spec:
        """Time in which the room and the next patient are both there, and wait."""
        spans, free = [], dict.fromkeys(self.row, 0)
        for op, start in sorted(self.held, key=lambda pair: pair[1]):
            could = max(free[op.room], op.earliest, op.preferred)
            if not op.started and start > could:
                spans.append((op.room, could, start))
            free[op.room] = max(
                free[op.room], start + op.minutes_in_room + self.day.hospital.day.turnover
            )
        return self._bars("break", spans, 0.3) | {
            "marker": {
                "color": theme.YELLOW,
                "pattern": {"shape": "|", "size": 4, "fgcolor": theme.INK, "fillmode": "overlay"},
            },
            "hovertext": [
                f"A break of {duration(b - a)}, from {time_of_day(a)}" for _, a, b in spans
            ],
        }

    def _clashes(self) -> Spec:
        places = []
        for clash in self.score.clashes:
            ops = (self.day.by_id[case] for case in clash.cases)
            about = theme.hover("Broken rule", clash.text)
            for op in (op for op in ops if not op.started):
                start = self.score.starts[op.id] or 0
                time = (
                    min(max(clash.start, start), start + op.minutes_in_room)
                    if clash.is_overload
                    else start
                )
                places.append((time, self.row[op.room] + 0.2, about))
        return _markers("broken rule", places, "triangle-up", theme.ORANGE, size=12)

    def _explain(self, op: Operation) -> str:
        case, start = op.case, self.score.starts[op.id]
        lines = [", ".join(filter(None, (case.procedure, case.specialty)))]
        if start is None:
            lines.append("Cancelled")
        elif op.state == "running":
            lines.append(f"Started {time_of_day(start)}; {likely_end(self.day, op)}")
        else:
            lines.append(
                f"{time_of_day(start)} to {time_of_day(start + op.minutes_in_room)}, {op.state}"
            )
        times = {
            "planned": case.planned,
            "standing": None if op.standing == start else op.standing,
            "arrived": case.arrival,
            "deadline": case.deadline,
        }
        lines.append(
            ", ".join(f"{name} {time_of_day(t)}" for name, t in times.items() if t is not None)
        )
        staff = {
            "surgeon": case.surgeon,
            "anaesthetist": op.anaesthetist,
            "set": case.instrument_set,
        }
        flags = ("emergency", "pinned", "xray", "tissue", "complex")
        facts = [f"{role} {name}" for role, name in staff.items() if name]
        lines.append(", ".join([*facts, *(flag for flag in flags if getattr(case, flag))]))
        return theme.hover(
            f"{op.id}, {the_room(op.room)}", *lines, *self.remarks.get(op.id, [])[:3]
        )


def _markers(
    name: str, places: Iterable[tuple[int, float, str]], symbol: str, colour: str, size: int = 10
) -> Spec:
    places = list(places)
    edge = {"color": theme.INK, "width": 1}
    return {
        "name": name,
        "mode": "markers",
        "x": [when(time) for time, _, _ in places],
        "y": [row for _, row, _ in places],
        "marker": {"symbol": symbol, "color": colour, "size": size, "line": edge},
        "hovertext": [about for _, _, about in places],
        "hoverinfo": "text",
        "cliponaxis": False,
    }
