"""The one exception that bad input raises, and the faults it carries."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

_SHOWN_PER_GROUP = 5
_SHOWN_GROUPS = 25
_SHOWN_CHARACTERS = 60


FaultCode = Literal[
    "invalid",
    "bad cell",
    "bad setting",
    "missing column",
    "ambiguous column",
    "no length",
    "date order",
    "sheet",
    "encoding",
    "too large",
]


class Note(str):
    """A sentence on how input was read or what was assumed, with a `code` for programs."""

    code: str

    def __new__(cls, code: str, text: str) -> Note:
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: what, where, and how to mend it."""

    problem: str
    remedy: str = ""
    row: int | None = None
    column: str | None = None
    """A header of the case list, or the dotted name of a setting."""
    value: str | None = None
    """As the user typed it."""
    choices: tuple[str, ...] = ()
    """The file's headers to choose from, where `column` is one of ours that was not found."""
    count: int = 1
    """In a very long run of one fault, the last that is kept stands for all the rest."""
    code: FaultCode = "invalid"
    """What kind of fault it is, for programs. The wording may change, and this does not."""


class InputError(ValueError):
    """Input that orlib cannot use. `faults` holds everything that was found wrong."""

    def __init__(self, faults: Iterable[Fault], source: str | None = None) -> None:
        self.faults = tuple(faults)
        self.source = source
        super().__init__(self.faults, source)

    @classmethod
    def of(
        cls,
        problem: str,
        remedy: str = "",
        source: str | None = None,
        *,
        code: FaultCode = "invalid",
    ) -> InputError:
        """An error with one fault, in the file named `source` if any."""
        return cls([Fault(problem, remedy, code=code)], source)

    def __str__(self) -> str:
        lines = describe_faults(self.faults)
        if self.source is None:
            return "\n".join(lines)
        if len(lines) == 1:
            return f"{self.source}: {lines[0]}"
        count = plural(sum(fault.count for fault in self.faults), "fault")
        return "\n".join([f"{self.source} has {count}:", *(f"  {line}" for line in lines)])


class BadValueError(ValueError):
    """A value that fails a check. Whoever knows where it stands turns it into a `Fault`."""

    def __init__(self, problem: str, remedy: str) -> None:
        """Say what is wrong with the value, and how to mend it."""
        super().__init__(problem, remedy)
        self.problem, self.remedy = problem, remedy


def describe_faults(faults: Iterable[Fault]) -> list[str]:
    """One line per kind of fault, naming its first few places and counting the rest."""
    groups: dict[tuple[str | None, str, str], list[Fault]] = {}
    for fault in faults:
        groups.setdefault((fault.column, fault.problem, fault.remedy), []).append(fault)
    lines = [_describe_group(group) for group in list(groups.values())[:_SHOWN_GROUPS]]
    if len(groups) > _SHOWN_GROUPS:
        lines.append(f"... and {len(groups) - _SHOWN_GROUPS:,} more kinds of fault.")
    return lines


def _describe_group(group: list[Fault]) -> str:
    first = group[0]
    places = [place for fault in group[:_SHOWN_PER_GROUP] if (place := _place(fault))]
    if places and (rest := sum(fault.count for fault in group[_SHOWN_PER_GROUP:])):
        places.append(f"and {rest:,} more")
    where = f"{printable(first.column)}: " if first.column else ""
    found = f" ({', '.join(places)})" if places else ""
    return f"{where}{first.problem}{found}. {first.remedy}".strip()


def _place(fault: Fault) -> str:
    row = "" if fault.row is None else f"row {fault.row}"
    value = "" if fault.value is None else quoted(fault.value)
    return ": ".join(filter(None, (row, value)))


def printable(text: str) -> str:
    """Users' text, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(text: str) -> str:
    cut = text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."
    return f'"{printable(cut)}"'


def plural(count: int, noun: str, nouns: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else nouns or noun + 's'}"


def listed(names: Iterable[str], most: int = 6) -> str:
    """`a, b and c`, cut short with a count."""
    shown = list(names)
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), "".join(shown[-1:]))))


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for a name that is not known: the nearest one, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(name.casefold(), choices, n=1)
    if nearest:
        return f"Did you mean {quoted(nearest[0])}?"
    return f"Choose from {listed(choices, most=14)}." if choices else "Leave it out."
