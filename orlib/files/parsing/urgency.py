"""Urgency classes, and how soon each has to start."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from orlib.files.vocabulary import plain, section

_BEFORE_A_CLASS = ("ncepod", "cepod", "nela", "category", "cat", "class", "priority")


def _tokens(text: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", plain(text))


def _scheme(texts: Iterable[str]) -> str | None:
    seen = {token for text in texts for token in _tokens(text)}
    return next((name for name, own in section("urgency").items() if seen & {*own["signs"]}), None)


def has_classes(texts: Iterable[str]) -> bool:
    """Whether most cells of a column are the classes of one known scheme."""
    texts = list(texts)
    classes = Classes.of("", texts, {})
    return sum(classes.within(text) is not None for text in texts) > len(texts) / 2


@dataclass(frozen=True)
class Classes:
    scheme: str | None
    own: Mapping[str, int | str]
    """The hospital's, which come first."""

    @classmethod
    def of(cls, header: str, texts: Iterable[str], own: Mapping[str, int | str]) -> Classes:
        named = {" ".join(_tokens(name)): within for name, within in own.items()}
        return cls(_scheme([header]) or _scheme(texts), named)

    def within(self, text: str) -> int | str | None:
        """Minutes from arrival, `"elective"`, or `None` for what is no class."""
        tokens = _tokens(text)
        if " ".join(tokens) in self.own:
            return self.own[" ".join(tokens)]
        first = next((token for token in tokens if token not in _BEFORE_A_CLASS), "")
        known = section("urgency")[self.scheme]["classes"] if self.scheme else {}
        return self.own.get(first, known.get(first))
