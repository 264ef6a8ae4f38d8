"""Urgency classes, and how soon each has to start."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from orlib.files.parsing.cells import UnreadableError, read_word
from orlib.files.vocabulary import plain, section, time_units, words
from orlib.model.names import folded

# These words may stand before a class, as in "Category 2".
_BEFORE_A_CLASS = ("ncepod", "cepod", "nela", "category", "cat", "class", "priority")
_UNITS = {name: minutes for name, minutes in time_units().items() if minutes >= 1 and name != "m"}
"""The minutes in each unit in which a class may state its time. An "m" may be a month."""

# The limit follows "within" or "<", or ends a range, or follows the class's name. Not so ">18 h".
_STATED = re.compile(
    r"(?:(?:within|binnen|innerhalb(?: von)?|under|max\.?|<=?|≤|\d ?(?:-|\u2013|to|bis))"
    r"|(?<=[a-z]{4})(?<!over)(?<!after)(?<!than)(?: -|:)? \(?|\d[a-z]? \() ?"
    rf"(\d{{1,4}}(?:[.,]\d+)?) ?({'|'.join(_UNITS)})\b"
)

_LONGEST_WAIT = 72 * 60
"""A class that only states a longer time than this is elective."""


def _tokens(text: str) -> list[str]:
    """Return a text's words and numbers, in lower case and without punctuation."""
    return re.findall(r"[^\W_]+", plain(text))


def _scheme(texts: Iterable[str]) -> str | None:
    """Return the name of the first known scheme of classes that the texts show, or `None`."""
    seen = {token for text in texts for token in _tokens(_as_p_class(text))}
    return next(
        (name for name, scheme in section("urgency").items() if seen & {*scheme["signs"]}), None
    )


def _as_p_class(text: str) -> str:
    """Return "Priority 1a" as "p1a", which is how the NHS abbreviates it."""
    return re.sub(r"\bpriority\W*(?=\d)", "p", plain(text))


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

    has_grades: bool
    """Whether the column grades emergencies, and does not just say how a patient was admitted."""

    @classmethod
    def of(
        cls, header: str, texts: Iterable[str], hospital_classes: Mapping[str, int | str]
    ) -> Classes:
        """Return the classes for a column, whose header or cells may show a known scheme."""
        named = {" ".join(_tokens(name)): within for name, within in hospital_classes.items()}
        has_grades = not any(word in plain(header) for word in words("admission"))
        return cls(_scheme([header]) or _scheme(texts), named, has_grades)

    def within(self, text: str) -> int | str | None:
        """Return the minutes from arrival within which a case of this class has to start.

        The result is `"elective"` for an elective class, and `None` for a text that is not a class.
        The hospital's time for the whole text wins, and then a time that the text states.
        """
        if (whole := " ".join(_tokens(text))) in self.hospital_classes:
            return self.hospital_classes[whole]
        usual = self.hospital_classes.get(_first(text), self._by_scheme(text))
        if usual == "elective" or (stated := _stated(text)) is None:
            return usual
        return stated if usual or stated <= _LONGEST_WAIT else "elective"

    def _by_scheme(self, text: str) -> int | str | None:
        known = section("urgency")[self.scheme]["classes"] if self.scheme else {}
        return known.get(_first(_as_p_class(text))) or known.get(_first(text))

    def untimed(self, texts: Sequence[str], is_each_a_class: bool) -> list[str]:
        """Return the known words for an emergency whose time has to be asked for.

        One such word alone only says that a case is an emergency. Beside another it is a grade, and
        without a time it would go last. A scheme's time does not do either where it would make a
        class wait longer than one that the scheme calls less urgent.
        """
        times = {text: self.within(text) for text in texts}
        timed = {text: minutes for text, minutes in times.items() if isinstance(minutes, int)}
        bare = [text for text in texts if times[text] is None and _says_emergency(text)]
        grades = {folded(text) for text in (*timed, *bare)} - {*map(folded, words("add_on"))}
        is_graded = is_each_a_class or (self.has_grades and len(grades) > 1)
        ranks = {text: rank for text in timed if isinstance(rank := self._by_scheme(text), int)}
        return [
            *(text for text in bare if is_graded or plain(text) in words("at_once")),
            *(
                text
                for text, rank in ranks.items()
                if timed[text] == rank
                and " ".join(_tokens(text)) not in self.hospital_classes
                and _stated(text) is None
                and any(ranks[other] > rank > timed[other] for other in ranks)
            ),
        ]

    def is_unknown(self, text: str) -> bool:
        """Return whether a cell is not a known class or word, nor a misspelling of such a word."""
        try:
            return self.within(text) is None and read_word(text) is None
        except UnreadableError:
            known = words("emergency") | words("elective")
            return not difflib.get_close_matches(plain(text), known, n=1, cutoff=0.85)


def _says_emergency(text: str) -> bool:
    return says_how_urgent(text) and read_word(text)["emergency"]


def _first(text: str) -> str:
    """Return the word or number that names a class: `2a` for "Category 2A (urgent)"."""
    return next((token for token in _tokens(text) if token not in _BEFORE_A_CLASS), "")


def _stated(text: str) -> int | None:
    """Return the minutes that a class states, as "Urgent (2-6 hours)" does, or else `None`."""
    if match := _STATED.search(plain(text)):
        return round(float(match[1].replace(",", ".")) * _UNITS[match[2]])
    return None
