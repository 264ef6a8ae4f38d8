"""Turns the shared flags into a case list, a hospital and views of days."""

from __future__ import annotations

import datetime as dt
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import orlib
from orlib.cli.output import note
from orlib.files.case_writer import check_target
from orlib.files.disk import name_of
from orlib.files.loading import NO_HOSPITAL, SAMPLE, day_as_listed, day_without_cases, moment
from orlib.model.caselist import CaseList, dates_named
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.timetable import refuse_to_rewrite_facts


def settings(args: Namespace, default: Hospital) -> Hospital:
    """Return the settings from `--hospital`, or else `default`, with the flags' changes made."""
    hospital = default if args.hospital is None else orlib.read_hospital(args.hospital)
    return hospital.replace(**set_by_flags(args))


def set_by_flags(args: Namespace) -> dict[str, Any]:
    """Return the settings that `--step` and `--priority` give, for `Hospital.replace`."""
    step = {} if args.step is None else {"step": args.step}
    return {"day": step, "priorities": dict(args.priority)}


def reading(args: Namespace) -> dict[str, Any]:
    """Return the flags that say how to read the case list, as arguments of `read_cases`."""
    names = ("sheet", "day_first", "encoding", "skip_bad_rows")
    return {"columns": dict(args.column), **{name: getattr(args, name) for name in names}}


@dataclass(frozen=True)
class Inputs:
    """The case list and the hospital that a command works on."""

    cases: CaseList
    hospital: Hospital
    hospital_name: str | None
    """The name of the hospital file, or `None` if the default settings are used."""

    @classmethod
    def read(cls, args: Namespace) -> Inputs:
        """Read the files that the flags name, or else the sample, and print the notes on them."""
        name = None if args.hospital is None else name_of(args.hospital)
        if args.cases is None:
            note("Using the synthetic sample days.")
            cases, hospital = orlib.sample()
            return cls(cases, settings(args, hospital), name or SAMPLE)
        hospital = settings(args, Hospital())
        inputs = cls(orlib.read_cases(args.cases, hospital, **reading(args)), hospital, name)
        note(*inputs.cases.notes, *inputs._assumed)
        return inputs

    @classmethod
    def read_for_writing(cls, args: Namespace) -> Inputs:
        """Read the inputs, and refuse a bad `-o` now so that no search is wasted."""
        inputs = cls.read(args)
        if args.output is not None:
            refuse_to_rewrite_facts(moment(args.at, inputs.cases))
            check_target(inputs.cases, args.output, args.force)
        return inputs

    @property
    def _assumed(self) -> tuple[str, ...]:
        """The note that no hospital file was given, or nothing if one was."""
        return (NO_HOSPITAL,) if self.hospital_name is None else ()

    def dates(self, date: str | None) -> tuple[dt.date | None, ...]:
        """Return the list's dates that a value of `--date` names."""
        return dates_named(self.cases, date)

    def days(self, args: Namespace) -> Iterator[Day]:
        """Yield the view of each day that the flags name, and print each note only once."""
        printed: set[str] = set()
        for date in self.dates(args.date):
            day = orlib.view(
                self.cases, self.hospital, date=date, at=args.at, known_ends=args.known_ends
            )
            note(*(text for text in day.notes if text not in printed))
            printed.update(day.notes)
            yield day.assuming(*self._assumed)

    def days_even_if_empty(self, args: Namespace) -> Iterable[Day]:
        """Return the days as `days` does, but give an empty day for a date not in the list."""
        date = None
        with suppress(ValueError, TypeError):
            date = dt.date.fromisoformat(args.date)
        if date is None or None in self.cases.dates or date in self.cases.dates:
            return self.days(args)
        note(f"The list has no cases on {date}, so only those still to come are counted.")
        return [day_without_cases(self.cases, self.hospital, date, args.at or "plan")]

    def view_again(self, cases: CaseList, day: Day) -> Day:
        """Return the same view as `day`, of a case list that has been changed."""
        return day_as_listed(cases, self.hospital, day.date, day.at_text, day.known_ends)

    def noted(self, study: orlib.Study) -> orlib.Study:
        """Return a study with a note added if no hospital file was given."""
        return replace(study, assumed=[*self._assumed, *study.assumed])


def write_list(cases: CaseList, args: Namespace) -> None:
    """Write a case list to the file that `-o` names, and say so."""
    orlib.write_cases(cases, args.output, overwrite=args.force)
    note(f"Wrote {args.output}.")


def is_all(word: str | None) -> bool:
    """Return whether a flag's value is the word "all"."""
    return word is not None and word.strip().casefold() == "all"
