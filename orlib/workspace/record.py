"""The record of advice seen, calls made and news received. Undo does not change it."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from orlib.advice.advise import Advice

Kind = Literal["move", "sooner", "later", "cancel"]
Prospect = Literal["goes ahead", "out of time", "cancelled", "gone"]


@dataclass(frozen=True)
class Offer:
    """An advised change, as it was shown."""

    date: dt.date | None
    now: int | None
    """The clock time of the advice, in minutes after midnight; `None` for advice on the plan."""
    case: str
    kind: Kind
    from_room: str | None
    room: str
    left_alone: int | None
    """The case's likely start without the change; `None` if it would not start on that day."""
    promised: int | None
    """The case's likely start with the change; `None` if it would not start on that day."""

    @property
    def key(self) -> tuple[object, ...]:
        """What identifies the change, even if it is advised again later with other times."""
        return self.date, self.now is None, self.case, self.kind, self.room


def offers_of(advice: Advice) -> dict[str, Offer]:
    """Return the advised changes by case, with the times that hold if all of them are made."""
    day, played, offers = advice.day, advice.evidence.whole, {}
    for change, *_ in advice.evidence.steps:
        op = day.by_id[change.case]
        before, after = played.before.likely_start(op.id), played.after.likely_start(op.id)
        is_sooner = before is None or (after is not None and after < before)
        kind: Kind = "sooner" if is_sooner else "later"
        from_room = op.room if op.is_placed else None
        if change.start is None:
            kind = "cancel"
        elif change.room != from_room:
            kind = "move"
        offers[op.id] = Offer(day.date, day.now, op.id, kind, from_room, change.room, before, after)
    return offers


@dataclass(frozen=True, kw_only=True)
class Told:
    """What people have been told about a case, or should be told."""

    case: str
    prospect: Prospect = "goes ahead"
    room: str | None = None
    start: int | None = None
    """The likely start, in minutes after midnight."""
    announced: int | None = None
    surgeon: str | None = None
    anaesthetist: str | None = None
    decisions: int = 0
    """How many decisions had set the case's turn by then."""


@dataclass(frozen=True)
class CallMade:
    """A call that was ticked off, with the clock time `now` at which that happened."""

    list_key: str
    date: dt.date | None
    now: int
    told: Told


@dataclass(frozen=True)
class Notice:
    """Something that the user must not miss. With a case, `text` continues from the case's name."""

    text: str
    date: dt.date | None = None
    case: str | None = None
    """With neither a case nor a date, the notice holds on every day."""

    def __str__(self) -> str:
        return f"{self.case} {self.text}" if self.case else self.text


@dataclass(frozen=True)
class Record:
    """Everything that has been shown to the user or passed on by them."""

    offers: tuple[Offer, ...] = ()
    calls: tuple[CallMade, ...] = ()
    news: tuple[Notice, ...] = ()
    """Notices of changes as they came in, which cannot be worked out again from the facts."""
    dismissed: tuple[Notice, ...] = ()

    def with_offers(self, offers: Iterable[Offer]) -> Record:
        """Return the record with any new offers added. A repeated one keeps its first showing."""
        seen = {offer.key for offer in self.offers}
        new = tuple(offer for offer in offers if offer.key not in seen)
        return replace(self, offers=self.offers + new) if new else self

    def with_news(self, *news: Notice) -> Record:
        """Return the record with more news, which replaces earlier news about the same case.

        A dismissed notice that comes again is shown again.
        """
        cases = {(notice.date, notice.case) for notice in news if notice.case}
        older = tuple(notice for notice in self.news if (notice.date, notice.case) not in cases)
        dismissed = tuple(notice for notice in self.dismissed if notice not in news)
        return replace(self, news=tuple(dict.fromkeys(older + news)), dismissed=dismissed)
