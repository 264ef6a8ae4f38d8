"""What people have settled on a day, which advice has to respect."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Refusal:
    """An advised change that a person turned down."""

    case: str
    room: str | None
    """The room in which the case would have had a new time or turn; `None` for a cancellation."""
    passes: tuple[str, ...] = ()
    """The cases of the room with which the case would have changed places."""


@dataclass(frozen=True)
class Choices:
    """What people have chosen or refused on a day. Advice has to respect both."""

    cases: frozenset[str] = frozenset()
    """The cases whose room and turn a person chose."""
    refused: tuple[Refusal, ...] = ()
