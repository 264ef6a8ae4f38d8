"""Turns the shared flags into a case list, a hospital and views of days."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import orlib
from orlib.cli.output import note, without_files
from orlib.errors import Note
from orlib.files.case_writer import check_target
from orlib.files.loading import NO_HOSPITAL, day_as_listed, moment
from orlib.model.caselist import dates_named
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.timetable import Decided, refuse_to_rewrite_facts
from orlib.present.reports.anonymous import Aliases
from orlib.studies.unnamed import Unnamed

USING_THE_SAMPLE = "Using the synthetic sample days."


def given(args: Namespace, *names: str) -> dict[str, Any]:
    """Return those of some flags that have a value, as keyword arguments."""
    return {name: vars(args)[name] for name in names if vars(args)[name] not in (None, [], "")}


def is_all(word: str) -> bool:
    """Return whether a flag's value is the word "all"."""
    return word.strip().casefold() == "all"


def settings(args: Namespace, default: Hospital) -> Hospital:
    """Return the settings from `--hospital`, or else `default`, with the flags' changes made."""
    hospital = default if args.hospital is None else orlib.read_hospital(args.hospital)
    return hospital.replace(**set_by_flags(args))


def set_by_flags(args: Namespace) -> dict[str, Any]:
    """Return the settings that `--step` and `--priority` give, for `Hospital.replace`."""
    return {"day": given(args, "step"), "priorities": dict(args.priority)}


def reading(args: Namespace) -> dict[str, Any]:
    """Return the flags that say how to read the case list, as arguments of `read_cases`."""
    how = {name: vars(args)[name] for name in ("sheet", "day_first", "encoding", "skip_bad_rows")}
    return how | {"columns": dict(args.column), "keep": [args.by] if args.by else []}


class Inputs:
    """The case list and the hospital that a command's flags name, or else the sample."""

    def __init__(
        self, args: Namespace, default: Hospital | None = None, *, hides_names: bool = False
    ) -> None:
        """Read the files, and print the notes on them, without names if it `hides_names`.

        `default` has the settings to use, with no note on that, if no hospital file is named.
        """
        self.args, self.assumed = args, list[str]()
        if args.cases is None:
            self.cases, default = orlib.sample()
            self.hospital, notes = settings(args, default), [USING_THE_SAMPLE]
        else:
            self.hospital = settings(args, default or Hospital())
            self.cases = orlib.read_cases(args.cases, self.hospital, **reading(args))
            self.assumed = [] if default or args.hospital is not None else [NO_HOSPITAL]
            notes = [*self.cases.notes, *self.assumed]
        # It is kept with the flags, where `main` finds it if an error has to be anonymised.
        args.unnamed = Unnamed(self.cases, self.hospital, shows_staff=args.names)
        if args.anonymise:
            notes = [Note(getattr(text, "code", ""), without_files(text, args)) for text in notes]
        note(*(map(args.unnamed.note, notes) if hides_names or args.anonymise else notes))

    def days(self) -> Iterator[Day]:
        """Yield the view of each day that the flags name, and print each note at most once."""
        args, printed = self.args, set[str]()
        for date in dates_named(self.cases, args.date):
            day = orlib.view(
                self.cases, self.hospital, date=date, at=args.at, known_ends=args.known_ends
            )
            notes = (Aliases(args.unnamed.register).day(day) if args.anonymise else day).notes
            note(*(text for text in notes if text not in printed))
            printed.update(notes)
            yield day.assuming(*self.assumed)


class Revision(Inputs):
    """The inputs of a command that can write its decisions into a copy of the case list.

    Without `-o`, nothing is accepted or written.
    """

    def __init__(self, args: Namespace) -> None:
        """Read the inputs, and refuse a bad `-o` at once so that no search is wasted."""
        super().__init__(args)
        self._revised = self.cases
        if args.output is not None:
            refuse_to_rewrite_facts(moment(args.at, self.cases))
            check_target(self.cases, args.output, args.force)

    def accept(self, decided: Decided) -> None:
        """Announce a schedule or advice in the copy."""
        if self.args.output is not None:
            self._revised = self._revised.accept(decided, anyway=self.args.anyway)

    def view_again(self, day: Day) -> Day:
        """Return the same view as `day`, of the copy."""
        return day_as_listed(self._revised, self.hospital, day.date, day.at_text, day.known_ends)

    def write(self, *decided: Decided) -> None:
        """Accept any further schedules, write the copy, and note those that were applied anyway."""
        for schedule in decided:
            self.accept(schedule)
        if self.args.output is not None:
            orlib.write_cases(self._revised, self.args.output, overwrite=self.args.force)
            note(f"Wrote {self.args.output}.", *self._revised.notes[len(self.cases.notes) :])
