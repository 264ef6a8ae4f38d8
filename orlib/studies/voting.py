"""Fitting prices to votes on which of two harms is worse, and choosing the next pair.

A voter finds the first harm worse with the chance `expit(log(cost / other cost) / noise)`. Each log
price has a normal prior, and the posterior is taken as normal around its peak. The noise is not
known, so several are tried, and each counts by how well it explains the votes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from orlib.arrays import Floats
from orlib.scoring.concerns import CONCERNS
from orlib.scoring.harms import Harm

EVERYBODY = "everybody"
_PRIOR_SPREAD = 1.15
"""The standard deviation of a log price before any vote, which about spans a slider."""
_NOISE, _NOISE_SPREAD = 0.5, 0.6
"""The voters' noise that is expected, and the standard deviation of its logarithm."""
_NOISES = _NOISE * 2.0 ** np.arange(-1.5, 2.1, 0.5)
_USUAL_HANDS = 8
_SURPRISING = 0.005
"""A count contradicts the other answers if they give it less than this chance."""
_FIRST_CHECK, _CHECK_EVERY, _CHECKS_ODDS = 10, 5, 2
"""From the tenth on, every fifth question is one whose answer is foreseen, with these log odds.

The others are meant to be close, so that no answer to them could show a contradiction.
"""


@dataclass(frozen=True)
class Vote:
    """A question with its answer. It holds counts, and nothing on who voted."""

    first: Harm
    second: Harm
    hands: tuple[tuple[str, int, int], ...]
    """For each group, its name and how many found the first and the second harm worse."""

    def count(self, group: str = EVERYBODY) -> tuple[int, int]:
        hands = [(a, b) for name, a, b in self.hands if group in (name, EVERYBODY)]
        return sum(a for a, _ in hands), sum(b for _, b in hands)


@dataclass(frozen=True)
class Poll:
    """The votes so far, with the prices that held before the first of them."""

    before: tuple[tuple[str, float], ...] = ()
    votes: tuple[Vote, ...] = ()

    @property
    def groups(self) -> list[str]:
        names = (name for vote in self.votes for name, _, _ in vote.hands)
        return [name for name in dict.fromkeys(names) if name != EVERYBODY]


@dataclass(frozen=True, eq=False)
class Belief:
    """A normal distribution of the log prices, in the order of `CONCERNS`."""

    mean: Floats
    covariance: Floats
    noise: float

    def log_costs(self, harms: Sequence[Harm]) -> tuple[Floats, Floats]:
        """Return each harm's log cost, and how that changes with each log price."""
        return _log_costs(_burdens(harms), self.mean)

    def spread(self, slopes: Floats) -> Floats:
        """Return the standard deviation of figures that have these slopes in the log prices."""
        spread: Floats = np.sqrt(((slopes @ self.covariance) * slopes).sum(axis=-1).clip(0))
        return spread


def _burdens(harms: Sequence[Harm]) -> Floats:
    rows = [[dict(harm.burdens).get(name, 0) for name in CONCERNS] for harm in harms]
    return np.array(rows, float).reshape(len(harms), len(CONCERNS))


def _log_costs(burdens: Floats, log_prices: Floats) -> tuple[Floats, Floats]:
    parts = burdens * np.exp(log_prices)
    return np.log(parts.sum(axis=1)), parts / parts.sum(axis=1, keepdims=True)


def _expit(values: Floats) -> Floats:
    chances: Floats = 0.5 + 0.5 * np.tanh(values / 2)
    return chances


def _fitted(poll: Poll, prior: Floats, group: str, noise: float) -> tuple[Belief, float]:
    """Return the posterior at one noise, and the logarithm of how well that explains the votes."""
    from scipy.optimize import minimize  # Slow to import.

    firsts = _burdens([vote.first for vote in poll.votes])
    seconds = _burdens([vote.second for vote in poll.votes])
    ayes, noes = np.array([vote.count(group) for vote in poll.votes], float).reshape(-1, 2).T

    def odds(log_prices: Floats) -> tuple[Floats, Floats]:
        (one, slopes), (other, others) = (_log_costs(b, log_prices) for b in (firsts, seconds))
        return (one - other) / noise, (slopes - others) / noise

    def misfit(log_prices: Floats) -> tuple[float, Floats]:
        (log_odds, slopes), off = odds(log_prices), (log_prices - prior) / _PRIOR_SPREAD
        surprise = ayes @ np.logaddexp(0, -log_odds) + noes @ np.logaddexp(0, log_odds)
        errors = (ayes + noes) * _expit(log_odds) - ayes
        return surprise + off @ off / 2, errors @ slopes + off / _PRIOR_SPREAD

    peak = minimize(misfit, prior, jac=True, method="L-BFGS-B")
    log_odds, slopes = odds(peak.x)
    weights = (ayes + noes) * _expit(log_odds) * _expit(-log_odds)
    precision = slopes.T @ (weights[:, None] * slopes) + np.eye(len(prior)) / _PRIOR_SPREAD**2
    evidence = -peak.fun - np.linalg.slogdet(precision)[1] / 2
    return Belief(peak.x, np.linalg.inv(precision), noise), float(evidence)


@lru_cache(maxsize=32)
def belief(poll: Poll, prior: tuple[float, ...], group: str = EVERYBODY) -> Belief:
    """Return what one group's votes say about the log prices, given the prices to start from."""
    fits, evidence = zip(*(_fitted(poll, np.log(prior), group, n) for n in _NOISES), strict=True)
    odds = np.array(evidence) - (np.log(_NOISES / _NOISE) / _NOISE_SPREAD) ** 2 / 2
    shares = np.exp(odds - np.logaddexp.reduce(odds))
    mean = shares @ np.array([fit.mean for fit in fits])
    spreads = [fit.covariance + np.outer(fit.mean - mean, fit.mean - mean) for fit in fits]
    return Belief(mean, np.tensordot(shares, spreads, 1), float(np.exp(shares @ np.log(_NOISES))))


def most_telling(poll: Poll, known: Belief, harms: Sequence[Harm]) -> tuple[Harm, Harm]:
    """Return the pair of harms, of two concerns, whose vote should narrow the prices most."""
    firsts, seconds = np.triu_indices(len(harms), 1)
    costs, slopes = known.log_costs(harms)
    gaps, slopes = (costs[firsts] - costs[seconds]) / known.noise, slopes[firsts] - slopes[seconds]
    doubts = (known.spread(slopes) / known.noise) ** 2
    # A vote teaches most if it will likely be close. Doubt about the gap makes that less sure.
    softened = np.sqrt(1 + np.pi * doubts / 8)
    closeness = _expit(gaps / softened) * _expit(-gaps / softened) / softened
    hands = np.mean([sum(vote.count()) for vote in poll.votes] or [_USUAL_HANDS])
    taught = hands * closeness / (1 + hands * closeness * doubts)
    narrowing = taught * ((slopes @ known.covariance) ** 2).sum(axis=1)
    if (number := len(poll.votes) + 1) >= _FIRST_CHECK and not number % _CHECK_EVERY:
        narrowing = 1 / (1 + np.abs(np.abs(gaps) - _CHECKS_ODDS) + doubts)
    asked = {frozenset((vote.first, vote.second)) for vote in poll.votes}
    # Of pairs that teach nearly as much, the plainer is asked, and that is the one that is earlier.
    concerns = [harm.concern for harm in harms]
    places = np.array([n - concerns.index(concern) for n, concern in enumerate(concerns)])
    ranked = np.argsort(-narrowing * 0.997 ** (places[firsts] + places[seconds]), kind="stable")
    pairs = ((harms[firsts[n]], harms[seconds[n]]) for n in ranked)
    mixed = [pair for pair in pairs if pair[0].concern != pair[1].concern]
    first, second = next((pair for pair in mixed if frozenset(pair) not in asked), mixed[0])
    # The sides alternate, so that no concern always stands on the left.
    return (second, first) if len(poll.votes) % 2 else (first, second)


def odd_votes(poll: Poll, prior: tuple[float, ...]) -> Iterator[tuple[int, Vote]]:
    """Yield each vote whose majority goes against what all the others foresee, with its index."""
    from scipy.special import bdtr, ndtri  # Slow to import.

    quantiles = ndtri(np.linspace(0.0005, 0.9995, 1000))
    for number, vote in enumerate(poll.votes):
        others = Poll(votes=poll.votes[:number] + poll.votes[number + 1 :])
        known, _ = _fitted(others, np.log(prior), EVERYBODY, _NOISE)
        (first, second), slopes = known.log_costs([vote.first, vote.second])
        ayes, noes = vote.count()
        lead_of_the_fewer = np.sign(noes - ayes) * (first - second)
        leads = lead_of_the_fewer + known.spread(slopes[0] - slopes[1]) * quantiles
        chance = bdtr(min(ayes, noes), ayes + noes, _expit(leads / _NOISE)).mean()
        if lead_of_the_fewer > 0 and chance < _SURPRISING:
            yield number, vote
