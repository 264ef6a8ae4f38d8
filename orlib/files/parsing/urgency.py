"""Urgency classes, and how soon each has to start."""

from __future__ import annotations

import difflib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from orlib.errors import printable
from orlib.files.parsing.cells import UnreadableError, read_word
from orlib.files.vocabulary import plain, section, words

# These words may stand before a class, as in "Category 2".
_BEFORE_A_CLASS = ("ncepod", "cepod", "nela", "category", "cat", "class", "priority")
_MINUTES_IN = {"min": 1, "h": 60, "std": 60, "uur": 60, "d": 1440, "w": 10_080, "mon": 43_200}
_WITHIN = re.compile(rf"(?:within|binnen|innerhalb|<=?) ?(\d{{1,3}}) ?({'|'.join(_MINUTES_IN)})")


def _tokens(text: str) -> list[str]:
    """Return a text's words and numbers, in lower case and without punctuation."""
    return re.findall(r"[a-z0-9]+", plain(text))


def _scheme(texts: Iterable[str]) -> str | None:
    """Return the name of the first known scheme of classes that the texts show, or `None`."""
    seen = {token for text in texts for token in _tokens(text)}
    return next(
        (name for name, scheme in section("urgency").items() if seen & {*scheme["signs"]}), None
    )


def says_how_urgent(text: str) -> bool:
    """Return whether a cell is a known word for an elective or an emergency."""
    try:
        return "emergency" in read_word(text)
    except UnreadableError:
        return False


def has_classes(texts: Iterable[str]) -> bool:
    """Return whether over half of a column's cells are known classes of urgency."""
    texts = list(texts)
    classes = Classes.of("", texts, {})
    return sum(classes.within(text) is not None for text in texts) > len(texts) / 2


@dataclass(frozen=True)
class Classes:
    """The classes of urgency by which a column is read."""

    scheme: str | None
    """The name of the known scheme that the column uses, if any."""
    hospital_classes: Mapping[str, int | str]
    """The minutes, or "elective", for each class in the settings. These win over the scheme's."""

    @classmethod
    def of(
        cls, header: str, texts: Iterable[str], hospital_classes: Mapping[str, int | str]
    ) -> Classes:
        """Return the classes for a column, whose header or cells may show a known scheme."""
        named = {" ".join(_tokens(name)): within for name, within in hospital_classes.items()}
        return cls(_scheme([header]) or _scheme(texts), named)

    def within(self, text: str) -> int | str | None:
        """Return the minutes from arrival within which a case of this class has to start.

        The result is `"elective"` for an elective class, and `None` for a text that is not a class.
        """
        tokens = _tokens(text)
        if " ".join(tokens) in self.hospital_classes:
            return self.hospital_classes[" ".join(tokens)]
        first = next((token for token in tokens if token not in _BEFORE_A_CLASS), "")
        known = section("urgency")[self.scheme]["classes"] if self.scheme else {}
        return self.hospital_classes.get(first, known.get(first) or _as_it_says(text))

    def is_unknown(self, text: str) -> bool:
        """Return whether a cell is not a known class or word, nor a misspelling of such a word."""
        try:
            return self.within(text) is None and read_word(text) is None
        except UnreadableError:
            known = words("emergency") | words("elective")
            return not difflib.get_close_matches(plain(text), known, n=1, cutoff=0.85)


def _as_it_says(text: str) -> int | str | None:
    """Return the minutes of a class such as "Within 24 hours". Over three days is "elective"."""
    if match := _WITHIN.search(plain(text)):
        minutes = int(match[1]) * _MINUTES_IN[match[2]]
        return minutes if minutes <= 72 * 60 else "elective"
    return None


def table_to_fill_in(classes: Iterable[str]) -> str:
    """Return a sentence that asks for these classes under `[urgency]`, with keys to paste."""
    keys = (printable(json.dumps(text, ensure_ascii=False)) for text in sorted(set(classes)))
    return (
        'Give each its minutes, or "elective", under [urgency] in the hospital file: '
        + ", ".join(f"{key} = ..." for key in keys)
    )
