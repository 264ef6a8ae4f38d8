"""Simulated voters, who have true prices and judge a pair of harms with noise."""

import numpy as np

import orlib
from orlib.scoring.concerns import prices_of, with_prices


def hands(random, question, truth, voters=8, noise="logistic"):
    first, second = (np.log(harm.cost(truth)) for harm in question)
    ayes = int((first - second + getattr(random, noise)(0, 0.5, voters) > 0).sum())
    return ayes, voters - ayes


def polled(seed, questions, voters=8, noise="logistic"):
    """A survey after some questions, and the hospital with the voters' true prices."""
    random, today = np.random.default_rng(seed), orlib.Hospital()
    prices = {name: price * 8 ** random.uniform(-1, 1) for name, price in prices_of(today).items()}
    survey, truth = orlib.Survey(today), with_prices(today, prices)
    for _ in range(questions):
        survey.answer(*hands(random, survey.question, truth, voters, noise))
    return survey, truth
