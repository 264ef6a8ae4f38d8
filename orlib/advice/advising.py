"""Advice on a day, as a result."""

from __future__ import annotations

import time

from orlib.advice.candidates import Candidates
from orlib.advice.search import best_steps
from orlib.errors import InputError
from orlib.model.day import Day
from orlib.results.advised import Advice
from orlib.simulation.draws import check_seed
from orlib.simulation.evidence import Evidence
from orlib.simulation.rollouts import runs_for


def advise(day: Day, *, seed: int = 0) -> Advice:
    """The few changes that most lower the outcome to expect, by playing the day many times.

    Deadlines come first: a change that clearly saves one is advised whatever it costs. The figures
    come from other draws than those that chose the changes. The same day, settings and `seed` give
    the same advice. Raises `InputError` for the plan and for hindsight, which have no present to
    decide in.

    >>> orlib.advise(day).expected["advised"] <= orlib.advise(day).expected["standing"]
    True
    """
    if day.now is None:
        remedy = "Give a clock time such as 10:00. For a plan or a past day, use solve."
        raise InputError.of(f"Advice is for a day under way, and not for {day.at_text}", remedy)
    check_seed(seed)
    began = time.perf_counter()
    candidates = Candidates(day)
    steps = best_steps(day, seed, candidates, candidates.moves, candidates.to_save)
    return Advice(
        day, time.perf_counter() - began, Evidence(day, tuple(steps), runs_for(day), seed)
    )
