"""What happened around the decisions: advice seen, calls made, and news. Undo leaves it alone."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

Kind = Literal["move", "sooner", "later", "cancel"]
Prospect = Literal["goes ahead", "out of time", "cancelled", "gone"]


@dataclass(frozen=True)
class Offer:
    """An advised change, as it was shown."""

    date: dt.date | None
    now: int | None
    """`None` for advice on the plan."""
    case: str
    kind: Kind
    from_room: str | None
    room: str
    left_alone: int | None
    promised: int | None
    """The case's likely start without the change, and with it. `None` means not on that day."""

    @property
    def key(self) -> tuple[object, ...]:
        """Advice that is repeated a minute later, with other times, is still the same change."""
        return self.date, self.now is None, self.case, self.kind, self.room


@dataclass(frozen=True, kw_only=True)
class Told:
    """What people have heard about a case."""

    case: str
    prospect: Prospect = "goes ahead"
    room: str | None = None
    start: int | None = None
    announced: int | None = None
    surgeon: str | None = None
    anaesthetist: str | None = None
    decisions: int = 0
    """How many decisions there had been about its turn."""


@dataclass(frozen=True)
class CallMade:
    list_key: str
    date: dt.date | None
    now: int
    told: Told


@dataclass(frozen=True)
class Notice:
    """Something that the user must not miss. Its `text` goes on from the name of its case."""

    text: str
    date: dt.date | None = None
    case: str | None = None
    """Without a case, the notice holds on every day."""

    def __str__(self) -> str:
        return f"{self.case} {self.text}" if self.case else self.text


@dataclass(frozen=True)
class Record:
    offers: tuple[Offer, ...] = ()
    calls: tuple[CallMade, ...] = ()
    news: tuple[Notice, ...] = ()
    """What was seen as it happened, and cannot be worked out again from the facts."""
    dismissed: tuple[Notice, ...] = ()

    def with_offers(self, offers: Iterable[Offer]) -> Record:
        """Keeps the first showing of each change."""
        seen = {offer.key for offer in self.offers}
        new = tuple(offer for offer in offers if offer.key not in seen)
        return replace(self, offers=self.offers + new) if new else self

    def with_news(self, *news: Notice) -> Record:
        """It replaces earlier news of the same case. News that comes again is shown again."""
        cases = {(notice.date, notice.case) for notice in news if notice.case}
        older = tuple(notice for notice in self.news if (notice.date, notice.case) not in cases)
        dismissed = tuple(notice for notice in self.dismissed if notice not in news)
        return replace(self, news=tuple(dict.fromkeys(older + news)), dismissed=dismissed)
