"""From columns of values to cases: the defaults, midnight, and what must hold across a row."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from orlib.errors import Fault, FaultCode, InputError, quoted
from orlib.files.columns import COLUMNS
from orlib.files.findings import Findings, some_rows
from orlib.files.formats.table import FLAW, ROW
from orlib.files.headers import Header
from orlib.files.parsing.values import day_of
from orlib.model.caselist import SCHEMA
from orlib.model.clock import DAY
from orlib.model.hospital import Durations

_TIMES = [column.name for column in COLUMNS if column.kind == "time"]
_DATED_BY = ("planned_start", "announced_start", "actual_start", "arrival", "ready", "deadline")
_AFTER_ARRIVAL = (
    "planned_start",
    "announced_start",
    "actual_start",
    "ready",
    "deadline",
    "cancelled_at",
)
_ENDS = {
    "planned_end": "planned_start",
    "actual_end": "actual_start",
    "expected_end": "actual_start",
}
# How far from its day's midnight a time may lie. Further is a slip in the date.
_REACH = {
    "planned_start": (0, 2),
    "announced_start": (0, 2),
    "actual_start": (-1, 2),
    "expected_end": (-1, 3),
    "arrival": (-366, 2),
    "ready": (-366, 2),
    "deadline": (-366, 366),
    "cancelled_at": (-366, 366),
}


def assemble(
    values: pl.DataFrame,
    cells: pl.DataFrame,
    used: Mapping[str, Header],
    durations: Durations,
    findings: Findings,
) -> pl.DataFrame:
    """The clean columns and `ROW`, for every row. `findings` says which of the rows are bad."""
    rows = _Rows(values, cells, used, findings)
    rows.check_shape()
    rows.fill_in_columns()
    rows.settle_dates()
    rows.settle_times()
    rows.check_times()
    rows.settle_flags()
    rows.settle_lengths(durations)
    rows.settle_names()
    return rows.frame.select(ROW, *SCHEMA.names()).cast(SCHEMA, strict=False)


@dataclass
class _Rows:
    frame: pl.DataFrame
    cells: pl.DataFrame
    used: Mapping[str, Header]
    findings: Findings

    def set(self, **columns: pl.Expr) -> None:
        self.frame = self.frame.with_columns(**columns)

    def typed(self, name: str) -> pl.Series | None:
        return self.cells[str(self.used[name].index)] if name in self.used else None

    def blank(self, name: str) -> pl.Expr:
        """Left empty, as against unreadable, which has been reported already."""
        typed = self.typed(name)
        return pl.lit(True) if typed is None else pl.lit(typed.is_null())

    def where(self, condition: pl.Expr) -> pl.Series:
        return self.frame.with_columns(found=condition.fill_null(False))["found"]

    def reject(
        self, condition: pl.Expr, name: str, problem: str, remedy: str, code: FaultCode = "bad cell"
    ) -> None:
        bad, typed = self.where(condition), self.typed(name)
        shown = None if typed is None else typed.filter(bad)
        header = self.used[name].text if name in self.used else name
        self.findings.reject(self.frame[ROW].filter(bad), shown, problem, remedy, header, code)

    def note(self, condition: pl.Expr, text: str) -> None:
        rows = self.frame[ROW].filter(self.where(condition))
        if not rows.is_empty():
            self.findings.notes.append(text.format(rows=some_rows(rows)))

    def check_shape(self) -> None:
        for (flaw,), rows in self.cells.drop_nulls(FLAW).group_by(FLAW):
            remedy = "Put quotation marks around a cell that holds the separator."
            self.findings.reject(rows[ROW], None, str(flaw), remedy)

    def fill_in_columns(self) -> None:
        types = {**SCHEMA, **dict.fromkeys(_TIMES, pl.Int64())}
        types |= {day_of(name): pl.Date() for name in _TIMES}
        absent = {name: dtype for name, dtype in types.items() if name not in self.frame.columns}
        self.set(**{name: pl.lit(None, dtype) for name, dtype in absent.items()})

    def settle_dates(self) -> None:
        self.set(date=pl.coalesce("date", *map(day_of, _DATED_BY)))
        if self.frame["date"].count():
            remedy = "Other rows have one, so give every row its date."
            self.reject(pl.col("date").is_null() & self.blank("date"), "date", "no date", remedy)

    def settle_times(self) -> None:
        for name in (name for name in _TIMES if name in self.used):
            days = (pl.col(day_of(name)) - pl.col("date")).dt.total_days().fill_null(0)
            self.set(**{name: pl.col(name) + days * DAY})
        for name in _AFTER_ARRIVAL:
            self._next_day_if(name, pl.col(name) < pl.col("arrival") - DAY // 2)
        planned = pl.col("planned_start")
        self._next_day_if("actual_start", pl.col("actual_start") < planned - DAY * 3 // 4)
        for end, start in _ENDS.items():
            for _ in range(2):  # A start on the next day may itself have an end after midnight.
                self._next_day_if(end, pl.col(end) < pl.col(start))
            self.reject(pl.col(end) < pl.col(start), end, "before its start", "Check both dates.")

    def check_times(self) -> None:
        for name, (first, last) in _REACH.items():
            far = ~pl.col(name).is_between(first * DAY, last * DAY, closed="left")
            self.reject(far, name, "too far from the case's date", "Check the date in both.")
        end, start = pl.col("actual_end"), pl.col("actual_start")
        remedy = "Give the time the patient came in, or remove the end."
        self.reject(
            end.is_not_null() & self.blank("actual_start"),
            "actual_end",
            "an end with no start",
            remedy,
        )
        self.reject(
            end - start > DAY,
            "actual_end",
            "over the limit of 24 hours after its start",
            "Check both dates.",
        )
        self.note((start < DAY) & (end > DAY), "Read as ending on the next day: {rows}.")

    def _next_day_if(self, name: str, early: pl.Expr) -> None:
        if name in self.used:
            undated = pl.col(day_of(name)).is_null()
            self.set(**{name: pl.col(name) + DAY * (undated & early).fill_null(False)})

    def settle_flags(self) -> None:
        for flag in ("emergency", "cancelled"):
            for source in (name for name in ("urgency", "status") if name in self.used):
                said = pl.col(f"{source} {flag}")
                problem = f"disagrees with another column on whether the case is {flag}"
                remedy = f"Make them agree, or turn this one off with --column {source}=."
                self.reject(said != pl.col(flag), source, problem, remedy)
                self.set(**{flag: pl.coalesce(flag, said)})

        emergency, unplanned = pl.col("emergency"), self.blank("planned_start")
        unsaid = emergency.is_null() & self.blank("emergency")
        if "urgency" in self.used:  # "Scheduled" is a status too, but as an urgency it is elective.
            unsaid &= self.blank("urgency")
            emergency = emergency.fill_null(pl.when(~pl.col("urgency cancelled")).then(False))
        self.note(unsaid & unplanned, "Taken as emergencies, having no planned start: {rows}.")
        remedy = "Give its planned start, or mark it as an emergency."
        self.reject(~emergency & unplanned, "planned_start", "blank for an elective", remedy)
        self.set(emergency=emergency.fill_null(unplanned))

        since = pl.col("cancelled_at").is_not_null()
        self.note(
            pl.col("cancelled").is_null() & since,
            "Taken as cancelled, having a time for it: {rows}.",
        )
        self.set(cancelled=pl.col("cancelled").fill_null(since))
        flags = [column.name for column in COLUMNS if column.kind == "flag"]
        self.set(**{flag: pl.col(flag).fill_null(False) for flag in flags})

    def settle_lengths(self, durations: Durations) -> None:
        self._question_vague_lengths()
        length, start = pl.col("expected_duration"), pl.col("planned_start")
        given = "expected_duration" if "expected_duration" in self.used else "planned_end"
        self.set(expected_duration=length.fill_null(pl.col("planned_end") - start))
        no_span = self.blank("planned_end") | self.blank("planned_start")
        remedy = "Give the expected minutes, or a planned start and end."
        unbooked = self.blank("expected_duration") & no_span
        if durations.minutes is None:
            self.reject(unbooked, given, "no length", remedy, "no length")
        else:
            self.note(unbooked, "Given the usual length from [durations], having none: {rows}.")
            self.set(expected_duration=length.fill_null(self._usual_lengths(durations)))
        self.reject(length == 0, given, "a length of nothing", remedy)
        self.reject(length > DAY, given, "longer than the limit of 24 hours", remedy)

        # Nothing was promised to an emergency: a start in the file is the one announced.
        emergency = pl.col("emergency")
        self.set(
            announced_start=pl.coalesce("announced_start", pl.when(emergency).then(start)),
            planned_start=pl.when(~emergency).then(start),
        )
        self.note(start < 5 * 60, "Planned before 05:00: {rows}. Is that the 24-hour clock?")

    def _usual_lengths(self, durations: Durations) -> pl.Series:
        labels = self.frame.select("procedure", "specialty")
        usual = {row: durations.setting("minutes", *row) for row in labels.unique().iter_rows()}
        return pl.Series([usual[row] for row in labels.iter_rows()])

    def _question_vague_lengths(self) -> None:
        """A bare "Duration" may be in hours, or be the time that the case really took."""
        header = self.used.get("expected_duration")
        if header is None:
            return
        length, name = pl.col("expected_duration"), quoted(header.text)
        remedy = f"If it is the expected length, say so with --column expected_duration={name}."
        took = (length == pl.col("actual_end") - pl.col("actual_start")).drop_nulls()
        span = length != pl.col("planned_end") - pl.col("planned_start")
        vague_end = "planned_end" in self.used and self.used["planned_end"].rank > 0
        problem = None
        if (
            header.unit is None
            and header.text != "expected_duration"
            and self._holds(length.max().is_between(1, 8))
        ):
            problem = f"the lengths under {name} are so short that they may be hours"
            remedy = 'End the header with "(hours)" or "(min)".'
        elif header.rank > 0 and self._holds(took.all() & (took.len() >= 3)):
            problem = f"{name} is the time that each case really took"
        elif vague_end and self._holds(span.any()):
            problem = (
                f"{name} is not the time from the start to {quoted(self.used['planned_end'].text)}"
            )
            remedy = (
                "Say what that end is with --column, or turn it off with --column planned_end=."
            )
        if problem:
            fault = Fault(
                problem,
                remedy,
                column="expected_duration",
                choices=(header.text,),
                code="ambiguous column",
            )
            raise InputError([fault, *self.findings.faults])

    def _holds(self, condition: pl.Expr) -> bool:
        return bool(self.frame.select(condition).item())

    def settle_names(self) -> None:
        remedy = "Give its room. In a CSV, cells that were merged have to be filled down."
        roomless = pl.col("room").is_null() & ~pl.col("emergency")
        self.reject(roomless, "room", "blank for an elective", remedy)
        self.set(case=pl.col("case").fill_null(pl.int_range(1, pl.len() + 1).cast(pl.String)))
        if self.frame.select("date", "case").hash_rows().n_unique() == len(self.frame):
            return
        # Rows already refused may have lost their date, and would look repeated.
        sound = ~pl.col(ROW).is_in(self.findings.bad_rows.implode())
        repeated = ~pl.struct("date", "case").is_first_distinct()
        dated = pl.col("date").is_not_null() | sound
        remedy = "Give each case of a day its own identifier."
        self.reject(repeated & dated, "case", "repeated within a day", remedy)
