"""Urgency classes, and how soon each has to start."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence

from orlib.files.parsing.cells import read_word, says, tried
from orlib.files.vocabulary import TIME_UNITS, plain, section, words
from orlib.model.names import folded

# These words may stand before a class, as in "Category 2".
_BEFORE_A_CLASS = ("ncepod", "cepod", "nela", "category", "cat", "class", "priority")
_UNITS = {name: minutes for name, minutes in TIME_UNITS.items() if minutes >= 1 and name != "m"}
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
    schemes = section("urgency").items()
    return next((name for name, scheme in schemes if seen & {*scheme["signs"]}), None)


def _as_p_class(text: str) -> str:
    """Return "Priority 1a" as "p1a", which is how the NHS abbreviates it."""
    return re.sub(r"\bpriority\W*(?=\d)", "p", plain(text))


def is_about_admission(header: str) -> bool:
    """Return whether a column only says how a patient was admitted, and grades no emergencies."""
    return any(word in plain(header) for word in words("admission"))


class Classes:
    """The classes of urgency by which a column is read."""

    def __init__(self, header: str, texts: Iterable[str], own: Mapping[str, int | str]) -> None:
        """Take a column, whose header or cells may show a known scheme, and the hospital's classes.

        Each of those has its minutes, or "elective". They win over the scheme's.
        """
        self.scheme = _scheme([header]) or _scheme(texts)
        self.hospital_classes = {" ".join(_tokens(name)): within for name, within in own.items()}
        self.has_grades = not is_about_admission(header)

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
        bare = [text for text in texts if times[text] is None and says(text, "emergency")]
        grades = {folded(text) for text in (*timed, *bare)} - {*map(folded, words("add_on"))}
        is_graded = is_each_a_class or (self.has_grades and len(grades) > 1)
        ranks = {text: rank for text in timed if isinstance(rank := self._by_scheme(text), int)}
        too_late = [
            text
            for text, rank in ranks.items()
            if timed[text] == rank and " ".join(_tokens(text)) not in self.hospital_classes
            if _stated(text) is None and any(ranks[other] > rank > timed[other] for other in ranks)
        ]
        return [text for text in bare if is_graded or plain(text) in words("at_once")] + too_late

    def is_unknown(self, text: str) -> bool:
        """Return whether a cell is not a known class or word, nor a misspelling of such a word."""
        if self.within(text) is not None or tried(read_word, text) is not None:
            return False
        known = words("emergency") | words("elective")
        return not difflib.get_close_matches(plain(text), known, n=1, cutoff=0.85)


def _first(text: str) -> str:
    """Return the word or number that names a class: `2a` for "Category 2A (urgent)"."""
    return next((token for token in _tokens(text) if token not in _BEFORE_A_CLASS), "")


def _stated(text: str) -> int | None:
    """Return the minutes that a class states, as "Urgent (2-6 hours)" does, or else `None`."""
    if match := _STATED.search(plain(text)):
        return round(float(match[1].replace(",", ".")) * _UNITS[match[2]])
    return None
