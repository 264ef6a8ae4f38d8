"""The public class `Survey`, which finds a hospital's priorities from votes on pairs of harms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from numbers import Integral
from typing import Any

import numpy as np
import polars as pl

from orlib.errors import InputError, quoted
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.scoring.concerns import CONCERNS, centres, prices_of, unknown_concerns, with_prices
from orlib.scoring.harms import Harm, harms_of, yardstick
from orlib.shown import Shown
from orlib.studies.voting import EVERYBODY, Belief, Poll, Vote, belief, most_telling, odd_votes

Hands = int | Mapping[str, int]
MOST_HANDS = 1_000
_EIGHTY_PER_CENT = 1.2816
"""The standard deviations on either side of an estimate that give its 80% range."""
_SETTLED, _ENOUGH = 1.6, 40
"""Questions add little once a typical 80% range is within this factor, or after this many."""
_TOO_NOISY = 1.1
"""Voters with more noise than this contradict themselves more than people usually do."""
_SURELY_APART, _FAR_APART = 1.8, 1.7
"""Groups disagree if they are this many standard deviations apart, and by this factor too."""


class Survey(Shown):
    """Questions on which of two harms is worse, and the priorities that fit the answers.

    Deadlines are never put to the vote. The method has been tried on simulated voters only.

    Parameters
    ----------
    hospital
        The present settings, which the answers start from. By default, every setting is a default.
    cases
        The hospital's list. Nobody is then asked about a concern that it says nothing about.

    Raises
    ------
    InputError
        If the priorities are all 0, or if fewer than two concerns can be compared.

    Examples
    --------
    >>> survey = orlib.Survey(orlib.Hospital())
    >>> first, second = survey.question
    >>> survey.answer(first=6, second=2)
    >>> survey.to_frame().columns[:3]
    ['group', 'concern', 'harm']
    """

    _poll = Poll()
    _asked: tuple[Poll, tuple[Harm, Harm]] | None = None
    """The question that was last read, with the answers that came before it."""

    def __init__(self, hospital: Hospital | None = None, cases: CaseList | None = None) -> None:
        self._settings = hospital = Hospital() if hospital is None else hospital
        if not isinstance(hospital, Hospital) or not isinstance(cases, CaseList | None):
            remedy = "Read the files first, with orlib.read_hospital and orlib.read_cases."
            raise InputError.of("A survey takes a hospital and then a case list", remedy)
        if not any(dict(hospital.priorities).values()):
            remedy = "Give at least one of them a value above 0, or use the default priorities."
            raise InputError.of("The priorities are all 0, so there is nothing to weigh", remedy)
        unknown = {} if cases is None else unknown_concerns(cases, hospital)
        self._harms = {c: sizes for c, sizes in harms_of(hospital).items() if c not in unknown}
        if len(self._harms) < 2:
            remedy = "Use a list that has planned starts or emergencies."
            raise InputError.of("There are no two concerns to compare", remedy)

    @property
    def _before(self) -> dict[str, float]:
        """The prices that the votes start from, which are fixed when the first one is cast."""
        return prices_of(self._settings) | dict(self._poll.before)

    @property
    def _count(self) -> int:
        return len(self._poll.votes)

    @property
    def _prior(self) -> tuple[float, ...]:
        return tuple(centres(self._before).values())

    def _belief(self, group: str = EVERYBODY) -> Belief:
        return belief(self._poll, self._prior, group)

    @property
    def question(self) -> tuple[Harm, Harm]:
        """The two harms that will teach most. Each has a `text`, and a `cost(hospital)`."""
        if self._asked is None or self._asked[0] != self._poll:
            harms = [harm for sizes in self._harms.values() for harm in sizes]
            self._asked = self._poll, most_telling(self._poll, self._belief(), harms)
        return self._asked[1]

    def answer(self, first: Hands, second: Hands) -> None:
        """Record how many people find each harm of the `question` worse.

        Parameters
        ----------
        first, second
            The hands for each harm. If groups vote separately, give each a count for every group,
            as in `first={"nurses": 5, "surgeons": 1}`.

        Raises
        ------
        InputError
            If a count is not a whole number from 0 to 1,000, if nobody voted, or if no `question`
            was read since the last answer.
        """
        hands, votes = tuple(_counted(first, second)), self._poll.votes
        if not any(ayes + noes for _, ayes, noes in hands):
            raise InputError.of("Nobody has voted", "Count at least one hand.")
        if self._asked is None or self._asked[0] != self._poll:
            raise InputError.of("There is no question to answer", "Read survey.question first.")
        self._go_to(Poll(tuple(self._before.items()), (*votes, Vote(*self._asked[1], hands))))

    def undo(self) -> None:
        """Take back the last answer, so that its question can be asked again.

        Raises
        ------
        InputError
            If there is no answer.
        """
        if not self._poll.votes:
            raise InputError.of("There is no answer to take back")
        earlier = self._poll.votes[:-1]
        self._go_to(replace(self._poll, votes=earlier) if earlier else Poll())

    def _go_to(self, poll: Poll) -> None:
        self._poll, self._asked = poll, None

    @property
    def answers(self) -> pl.DataFrame:
        """A row for each question and group, with the two harms and the hands for each."""
        rows = [
            (number, group, vote.first.text, vote.second.text, ayes, noes)
            for number, vote in enumerate(self._poll.votes, 1)
            for group, ayes, noes in vote.hands
        ]
        schema = {"question": int, "group": str, "first": str, "second": str}
        return pl.DataFrame(rows, schema | {"for_first": int, "for_second": int}, orient="row")

    @property
    def hospital(self) -> Hospital:
        """The hospital with the priorities that fit the answers best."""
        harms = (harm for vote in self._poll.votes for harm in (vote.first, vote.second))
        voted_on = {concern for harm in harms for concern, _ in harm.burdens}
        fitted = zip(CONCERNS, np.exp(self._belief().mean).tolist(), strict=True)
        prices = {name: float(f"{price:.3g}") for name, price in fitted if name in voted_on}
        return with_prices(self._settings, self._before | prices)

    @property
    def is_settled(self) -> bool:
        """Whether more questions would add little."""
        _, slopes = self._belief().log_costs([sizes[0] for sizes in self._harms.values()])
        spreads = self._belief().spread(np.array([a - b for a, b in combinations(slopes, 2)]))
        is_narrow = np.exp(_EIGHTY_PER_CENT * np.median(spreads)) <= _SETTLED
        return bool(is_narrow or len(self._poll.votes) >= _ENOUGH)

    @property
    def contradictions(self) -> list[str]:
        """A sentence on each answer that the others contradict, or else on all of them together."""
        odd = []
        for number, vote in odd_votes(self._poll, self._prior):
            sides = sorted(zip(vote.count(), (vote.first.text, vote.second.text), strict=True))
            (fewer, better), (more, worse) = sides
            found = f"{more} of {more + fewer} found {worse} worse than {better}"
            odd.append(f"Answer {number + 1} does not fit the others: {found}.")
        in_general = "The answers contradict each other often, so the ranges are wide."
        return [in_general] if not odd and self._belief().noise > _TOO_NOISY else odd

    @property
    def disagreements(self) -> list[str]:
        """A sentence on each concern that two groups clearly weigh differently, widest gap first.

        A concern's weight is taken against all the others together.
        """
        found, units = [], [sizes[0] for sizes in self._harms.values()]

        def weights(group: str) -> tuple[Any, Any]:
            costs, slopes = self._belief(group).log_costs(units)
            return costs, self._belief(group).spread(slopes - slopes.mean(axis=0))

        for pair in combinations(self._poll.groups, 2):
            (ours, our_spread), (theirs, their_spread) = map(weights, pair)
            gaps = ours - theirs - np.median(ours - theirs)
            doubt = np.hypot(our_spread, their_spread)
            least = np.maximum(_SURELY_APART * doubt, np.log(_FAR_APART))
            for index in np.flatnonzero(np.abs(gaps) > least):
                more, less = map(quoted, pair if gaps[index] > 0 else reversed(pair))
                factor, title = np.exp(abs(gaps[index])), CONCERNS[units[index].concern].title
                text = f"{title}: {more} give this {factor:.0f} times the weight that {less} do."
                found.append((-factor, text))
        return [text for _, text in sorted(found)]

    def to_frame(self) -> pl.DataFrame:
        """Return each exchange rate with its 80% range, for everybody and then for each group.

        A `harm` is `rate` times as bad as the `yardstick`. `before` is the rate before any vote.
        """
        unit = yardstick(self._harms)
        harms = [sizes[0] for sizes in self._harms.values() if sizes[0] is not unit]
        before, rows = centres(self._before), []
        for group in (EVERYBODY, *self._poll.groups):
            costs, slopes = self._belief(group).log_costs([*harms, unit])
            margins = _EIGHTY_PER_CENT * self._belief(group).spread(slopes - slopes[-1])
            for harm, rate, margin in zip(harms, costs - costs[-1], margins, strict=False):
                rates = np.exp([rate, rate - margin, rate + margin]).tolist()
                was = harm.at(before) / unit.at(before)
                rows.append((group, harm.concern, harm.text, unit.text, *rates, was))
        columns = ["group", "concern", "harm", "yardstick", "rate", "low", "high", "before"]
        return pl.DataFrame(rows, columns, orient="row")

    def to_dict(self) -> dict[str, Any]:
        """Return the exchange rates, the answers and what they show, as plain values."""
        return {
            "rates": self.to_frame().to_dicts(),
            "answers": self.answers.to_dicts(),
            "is_settled": self.is_settled,
            "contradictions": self.contradictions,
            "disagreements": self.disagreements,
        }


def _counted(first: Hands, second: Hands) -> Iterator[tuple[str, int, int]]:
    """Yield each group with its hands for the two harms, or raise `InputError` for a bad count."""
    sides = [side if isinstance(side, Mapping) else {EVERYBODY: side} for side in (first, second)]
    if sides[0].keys() != sides[1].keys():
        raise InputError.of("The two counts are of different groups", "Count each group for both.")
    for group in sides[0]:
        for which, side in zip(("first", "second"), sides, strict=True):
            count: object = side[group]
            is_whole = isinstance(count, Integral) and not isinstance(count, bool)
            if not is_whole or count not in range(MOST_HANDS + 1):
                whose = "" if group == EVERYBODY else f" among {quoted(str(group))}"
                what = "missing" if count in (None, "") else quoted(str(count))
                problem = f"The count of hands for the {which} harm{whose} is {what}"
                raise InputError.of(problem, f"Give a whole number from 0 to {MOST_HANDS:,}.")
        yield " ".join(str(group).split()) or EVERYBODY, int(sides[0][group]), int(sides[1][group])
