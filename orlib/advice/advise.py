"""The public function `advise`, which recommends changes to a day."""

from __future__ import annotations

import time

from orlib.advice.candidates import Candidates
from orlib.advice.planning import plan_steps
from orlib.advice.search import best_steps
from orlib.errors import InputError
from orlib.model.day import Day
from orlib.results.advice import Advice
from orlib.simulation.draws import check_seed
from orlib.simulation.evidence import Evidence, Step


def advise(day: Day, *, seed: int = 0) -> Advice:
    """Recommend the few changes that most improve how the day is expected to turn out.

    The day is simulated many times with each possible change, and the changes that most lower the
    mean outcome are chosen. Deadlines come first: a change that clearly saves one is advised
    whatever it costs. The reported figures come from other random draws than those that chose the
    changes.

    For the plan, the changes are new planned starts, grouped by room with the greatest gain first.

    Parameters
    ----------
    day
        The day, viewed at a clock time or as the plan.
    seed
        The seed of the random draws. The same day, settings and seed give the same advice.

    Returns
    -------
    Advice
        The changes with their reasons, gains and harms. It has no changes if none is worth making.

    Raises
    ------
    InputError
        If the day is viewed in hindsight, or the seed is negative.

    Examples
    --------
    >>> orlib.advise(day).to_frame().columns[:4]
    ['case', 'room', 'start', 'call']
    """
    if day.at == "hindsight":
        remedy = "Give a clock time such as 10:00, or plan. For a past day, use solve."
        raise InputError.of("Advice is for a day to come or under way, not for hindsight", remedy)
    check_seed(seed)
    began = time.perf_counter()
    steps = advised_steps(day, seed)
    return Advice(day, time.perf_counter() - began, Evidence.play(day, steps, seed))


def advised_steps(day: Day, seed: int) -> list[Step]:
    """Return the steps that `advise` gives, without playing the runs that explain them."""
    if day.at == "plan":
        return plan_steps(day, seed)
    candidates = Candidates(day)
    return best_steps(day, seed, candidates, candidates.moves, candidates.to_save)
