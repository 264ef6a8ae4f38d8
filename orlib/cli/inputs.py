"""Turns the shared flags into a case list, a hospital and views of days."""

from __future__ import annotations

import datetime as dt
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orlib
from orlib.cli.output import note
from orlib.files.case_writer import check_target
from orlib.files.loading import NO_HOSPITAL, day_as_listed, day_without_cases, moment
from orlib.model.caselist import CaseList, dates_named
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.timetable import refuse_to_rewrite_facts

USING_THE_SAMPLE = "Using the synthetic sample days."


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
    keep = [by] if (by := getattr(args, "by", None)) else []
    return {
        "columns": dict(args.column),
        "keep": keep,
        **{name: getattr(args, name) for name in names},
    }


@dataclass(frozen=True)
class Inputs:
    """The case list and the hospital that a command works on."""

    cases: CaseList
    hospital: Hospital
    notes: tuple[str, ...]
    """The notes on reading them."""

    @classmethod
    def read_silently(cls, args: Namespace, default: Hospital | None = None) -> Inputs:
        """Read the files that the flags name, or else the sample.

        `default` has the settings to use, with no note on that, if no hospital file is named.
        """
        if args.cases is None:
            cases, hospital = orlib.sample()
            return cls(cases, settings(args, hospital), (USING_THE_SAMPLE,))
        hospital = settings(args, default or Hospital())
        cases = orlib.read_cases(args.cases, hospital, **reading(args))
        assumed = () if default or args.hospital is not None else (NO_HOSPITAL,)
        return cls(cases, hospital, (*cases.notes, *assumed))

    @classmethod
    def read(cls, args: Namespace) -> Inputs:
        """Read the inputs, and print the notes on them."""
        inputs = cls.read_silently(args)
        note(*inputs.notes)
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
    def assumed(self) -> tuple[str, ...]:
        """The note that no hospital file was given, or nothing if one was."""
        return (NO_HOSPITAL,) if NO_HOSPITAL in self.notes else ()

    def days(self, args: Namespace, *, is_silent: bool = False) -> Iterator[Day]:
        """Yield the view of each day that the flags name, and print each note at most once."""
        printed: set[str] = set()
        for date in dates_named(self.cases, args.date):
            day = orlib.view(
                self.cases, self.hospital, date=date, at=args.at, known_ends=args.known_ends
            )
            note(*(text for text in day.notes if text not in printed and not is_silent))
            printed.update(day.notes)
            yield day.assuming(*self.assumed)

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


def write_list(cases: CaseList, args: Namespace) -> None:
    """Write a case list to the file that `-o` names, and say so."""
    orlib.write_cases(cases, args.output, overwrite=args.force)
    note(f"Wrote {args.output}.")


def is_all(word: str | None) -> bool:
    """Return whether a flag's value is the word "all"."""
    return word is not None and word.strip().casefold() == "all"
