"""Comparing the advice and calls in saved workspaces with the hospital's later export."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import polars as pl

from orlib.errors import InputError, plural
from orlib.files.disk import FilePath
from orlib.files.loading import Cases, Settings, load
from orlib.model.case import Case
from orlib.model.clock import DAY, clock
from orlib.shown import Shown
from orlib.studies.unnamed import Unnamed
from orlib.workspace.decisions import Answer
from orlib.workspace.record import CallMade, Offer
from orlib.workspace.workspace import Workspace, history_of

ANSWERS = ("taken", "refused", "not answered")
REASONS = (
    "the surgeon is not available",
    "the room lacks the team or equipment",
    "the patient is not ready",
    "the order has a clinical reason",
    "it gains too little",
)
"""The standard reasons for refusing a change. Any other was typed, and may name a person."""


_ADVICE = {
    "date": pl.Date,
    **dict.fromkeys(("advised_at", "case", "change", "from_room", "room"), pl.String),
    **dict.fromkeys(("answer", "reason", "expected", "actual_start", "actual_room"), pl.String),
    "cancelled": pl.Boolean,
    "miss": pl.Int64,
}


@dataclass(frozen=True, repr=False, eq=False)
class Pilot(Shown):
    """What became of the advice in a pilot, and whether its times came true.

    Every figure was observed. None of them measures what the advice gained.
    """

    _advice: pl.DataFrame
    _calls: pl.DataFrame
    _unnamed: Unnamed
    notes: tuple[str, ...]
    """Sentences on what was left out."""

    def to_frame(self) -> pl.DataFrame:
        """Return a row per advised change, with its `answer` and the `reason` for a refusal.

        `expected` is the start that orlib forecast: with the change if it was taken, and without it
        if not. `miss` is the minutes by which `actual_start` was later than that. Unlike what is
        printed, the frame has each `case` and every typed reason.
        """
        return self._advice

    @cached_property
    def _shown(self) -> pl.DataFrame:
        """The advice as it is printed: with no case, and no typed reason unless that was asked."""

        def shown(reason: str) -> str:
            if reason in ("", *REASONS):
                return reason
            return self._unnamed.message(reason) if self._unnamed.shows_staff else "another reason"

        reasons = pl.Series([*map(shown, self._advice["reason"])], dtype=pl.String)
        return self._unnamed.frame(self._advice.drop("case")).with_columns(reason=reasons)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        advice, answer = self._shown, pl.col("answer")
        refused = advice.filter(answer == "refused").group_by("reason").len()
        return {
            "days": advice["date"].n_unique(),
            "advised": len(advice),
            "answers": {name: len(advice.filter(answer == name)) for name in ANSWERS},
            "reasons": dict(refused.sort("len", "reason", descending=[True, False]).rows()),
            "times": {
                "taken": _misses(advice.filter(answer == "taken")["miss"]),
                "not_taken": _misses(advice.filter(answer != "taken")["miss"]),
                "calls": _misses(self._calls["miss"]),
                "planned": _misses(self._calls["miss_of_plan"]),
            },
            "notes": list(self.notes),
        }


def _misses(minutes: pl.Series) -> dict[str, Any]:
    """Return a summary of the minutes by which actual starts were later than expected."""
    minutes = minutes.drop_nulls()
    figures: dict[str, Any] = {
        "median_miss": minutes.abs().median(),
        "mean_later": minutes.mean(),
        "within_15": (minutes.abs() <= 15).mean(),
        "within_30": (minutes.abs() <= 30).mean(),
    }
    rounded = {name: None if value is None else round(value, 4) for name, value in figures.items()}
    return {"cases": len(minutes), **rounded}


def pilot(
    workspaces: Workspace | FilePath | Iterable[Workspace | FilePath],
    cases: Cases,
    hospital: Settings = None,
    *,
    names: bool = False,
) -> Pilot:
    """Report how much advice was taken in a pilot, why the rest was not, and how its times held.

    Parameters
    ----------
    workspaces
        The workspaces that were saved during the pilot, or their files. They may overlap. Of two
        that have seen the same advice, the later one must come last.
    cases
        A later export of the pilot's days, with the actual times.
    hospital
        The settings to read the export with. By default, those of the latest workspace are used.
    names
        Whether to name staff, and to show the reasons that people typed. `to_frame` has those
        reasons either way.

    Returns
    -------
    Pilot
        The comparison, which `orlib.report` takes.

    Raises
    ------
    InputError
        If a file cannot be read, if the workspaces have no record of advice or calls, or if the
        export has none of the cases in that record.
    """
    given = workspaces if isinstance(workspaces, Iterable) else [workspaces]
    sources = [workspaces] if isinstance(workspaces, str) else given
    opened = (item if isinstance(item, Workspace) else Workspace.open(item) for item in sources)
    offers, answers = dict[object, Offer](), dict[object, tuple[str, Answer]]()
    calls, settings = dict[object, CallMade](), None
    for state in (history_of(workspace).now for workspace in oldest_first(opened)):
        seen = {offer.key: offer for offer in state.record.offers}
        offers = seen | offers
        # Where a later copy of the same work lacks an answer, that answer was undone.
        answers = {
            key: (list_key, answer)
            for key, (list_key, answer) in answers.items()
            if key not in seen or list_key != state.listed.key
        }
        for decision in (entry.decision for entry in state.log):
            answers |= {a.offer.key: (decision.list_key, a) for a in decision.answers}
        calls |= {(call.date, call.now, call.told.case): call for call in state.record.calls}
        settings = state.standing.hospital
    if settings is None:
        raise InputError.of("There is no workspace", "Give those that were saved in the pilot.")
    answered = {key: answer for key, (_, answer) in answers.items()}
    offers |= {key: answer.offer for key, answer in answered.items()}
    export, settings = load(cases, settings if hospital is None else hospital)
    rows_on = cache(lambda date: {case.id: case for case in export.on(date)})

    def row_of(date: dt.date | None, case: str) -> Case | None:
        """Return a case's row, with its actual start counted from `date`, or `None` if it has none.

        An emergency that waited past midnight is still on the day before in the export.
        """
        row: Case | None = rows_on(date).get(case)
        if row or date is None:
            return row
        yesterday = date - dt.timedelta(1)
        row = rows_on(yesterday).get(case.removesuffix(f" of {yesterday}"))
        if row and row.emergency and (start := row.actual_start or 0) >= DAY:
            return replace(row, actual_start=start - DAY)
        return None

    # An export may drop a case that was cancelled, but the advice on it was still given.
    dates = {*export.dates}
    found = {key: row_of(offer.date, offer.case) for key, offer in offers.items()}
    rows = [
        _advised(offer, answered.get(key), found[key])
        for key, offer in offers.items()
        if found[key] or offer.date in dates
    ]
    told = [(call, row) for call in calls.values() if (row := row_of(call.date, call.told.case))]
    if not offers and not calls:
        remedy = "Save a workspace after the day's advice has been shown in it."
        raise InputError.of("The workspaces have no record of advice or calls", remedy)
    if not any(found.values()) and not told:
        remedy = "Give an export of the pilot's days, with the same names for its cases."
        raise InputError.of("it has none of the pilot's cases", remedy, export.origin.name)
    advice = pl.DataFrame(rows, schema=_ADVICE).sort(
        "date", pl.col("advised_at") != "plan", "advised_at", maintain_order=True
    )
    unmatched = len(offers) - len(rows), len(calls) - len(told)
    notes = tuple(_notes(advice, *unmatched))
    return Pilot(advice, _call_misses(told), Unnamed(export, settings, (), names), notes)


def oldest_first(workspaces: Iterable[Workspace]) -> list[Workspace]:
    """Return workspaces in the order of their records, which only grow."""

    def how_far(workspace: Workspace) -> tuple[dt.date, int]:
        record = history_of(workspace).now.record
        dates = (offer.date for offer in record.offers if offer.date)
        return max(dates, default=dt.date.min), len(record.offers) + len(record.calls)

    return sorted(workspaces, key=how_far)


def _later_by(actual: int | None, expected: int | None) -> int | None:
    """Return the minutes by which a time was later than expected, or `None` if one is unknown."""
    return None if actual is None or expected is None else actual - expected


def _advised(offer: Offer, answer: Answer | None, row: Case | None) -> dict[str, Any]:
    """Return the table's row for one advised change: the answer, and what really happened."""
    is_taken = answer is not None and answer.refusal is None
    expected = offer.promised if is_taken else offer.left_alone
    start = row.actual_start if row else None
    return {
        "date": offer.date,
        "advised_at": "plan" if offer.now is None else clock(offer.now),
        "case": offer.case,
        "change": offer.kind,
        "from_room": offer.from_room,
        "room": offer.room,
        "answer": "taken" if is_taken else "refused" if answer else "not answered",
        "reason": answer.reason if answer else "",
        "expected": None if expected is None else clock(expected),
        "actual_start": None if start is None else clock(start),
        "actual_room": row.room if row and start is not None else None,
        "cancelled": bool(row and row.was_called_off),
        "miss": _later_by(start, expected),
    }


def _call_misses(told: Iterable[tuple[CallMade, Case]]) -> pl.DataFrame:
    """Return the minutes by which each called case started after its told and its planned start.

    Only patients with both times count, so that the two columns are about the same patients.
    """
    rows = [
        (_later_by(row.actual_start, call.told.start), _later_by(row.actual_start, row.planned))
        for call, row in told
    ]
    schema = dict.fromkeys(("miss", "miss_of_plan"), pl.Int64)
    return pl.DataFrame(rows, schema=schema, orient="row").drop_nulls()


def _notes(advice: pl.DataFrame, changes: int, calls: int) -> Iterator[str]:
    """Yield notes on what was not compared. `changes` and `calls` count those the export lacks."""
    if changes:
        advised = plural(changes, "advised change")
        yield f"Left out, since the export does not have their days: {advised}."
    if calls:
        yield f"Left out, since the export does not have the case: {plural(calls, 'call')}."
    if unknown := len(advice.filter(pl.col("actual_start").is_null(), ~pl.col("cancelled"))):
        advised = plural(unknown, "advised change")
        yield f"The export has no actual start for the case of {advised}, so no time is compared."
