"""From the shared flags to a case list, a hospital and views of days."""

from __future__ import annotations

import datetime as dt
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass

import orlib
from orlib.api import NO_HOSPITAL
from orlib.cli.output import note
from orlib.model.caselist import CaseList
from orlib.model.day import Day
from orlib.model.hospital import Hospital


@dataclass(frozen=True)
class Inputs:
    cases: CaseList
    hospital: Hospital

    @classmethod
    def read(cls, args: Namespace) -> Inputs:
        cases, hospital = orlib.sample() if args.cases is None else (None, Hospital())
        if args.hospital is not None:
            hospital = orlib.read_hospital(args.hospital)
        step = {} if args.step is None else {"step": args.step}
        hospital = hospital.replace(day=step, priorities=dict(args.priority))
        if cases is None:
            cases = orlib.read_cases(
                args.cases,
                hospital,
                columns=dict(args.column),
                sheet=args.sheet,
                day_first=args.day_first,
                encoding=args.encoding,
                skip_bad_rows=args.skip_bad_rows,
            )
            note(*cases.notes, *[NO_HOSPITAL] * (args.hospital is None))
        else:
            note("Using the synthetic sample days.")
        return cls(cases, hospital)

    def dates(self, date: str | None) -> tuple[dt.date | None, ...]:
        return self.cases.dates if is_all(date) else (self.cases.date_named(date),)

    def days(self, args: Namespace) -> Iterator[Day]:
        told: set[str] = set()
        for date in self.dates(args.date):
            day = orlib.view(
                self.cases, self.hospital, date=date, at=args.at, known_ends=args.known_ends
            )
            note(*(text for text in day.notes if text not in told))
            told.update(day.notes)
            yield day


def is_all(word: str | None) -> bool:
    return word is not None and word.strip().casefold() == "all"
