"""Whether the workshop's options, sliders and survey give answers that hold up."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from statistics import fmean
from typing import Any

import numpy as np

import orlib
from benchmarks.large_hospital import large_cases, large_hospital
from benchmarks.measuring import FRESH_SEED
from benchmarks.synthetic import synthetic_cases, synthetic_hospital
from orlib.advice.pool import Pool
from orlib.model.schedule import Schedule
from orlib.scoring.concerns import FACTORS, prices_of, with_prices
from orlib.simulation.rollouts import Rollouts
from tests.voters import polled

_OTHER_SEED, _JUDGING_RUNS = 99, 2000


def _mornings(rooms: int, count: int) -> list[orlib.Day]:
    if rooms == 40:
        cases, hospital = large_cases(3, FRESH_SEED), large_hospital()
    else:
        cases, hospital = synthetic_cases(rooms, count, FRESH_SEED), synthetic_hospital(rooms)
    dates = [date for date in cases.dates if rooms != 40 or date.weekday() < 5][:count]
    days = [orlib.view(cases, hospital, date=date, at="10:00") for date in dates]
    orlib.advise(days[0])  # Compiling is not what is measured.
    return days


def _timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def _gains(day: orlib.Day, schedules: list[Schedule]) -> list[float]:
    """As shares of the outcome, on draws that had no part in choosing anything."""
    moves = [move for schedule in schedules for move in schedule.moves]
    runs = Rollouts(day, _JUDGING_RUNS, _OTHER_SEED, moves)
    plans, prices = runs.plans([*schedules, runs.standing])
    *outcomes, alone = runs.outcomes(runs.runs(plans, 0, runs.count).figures).mean(axis=1) + prices
    return [1 - outcome / alone for outcome in outcomes]


def options_hold_up(quick: bool) -> Iterator[str]:
    for rooms, count in ((10, 4 if quick else 27), (40, 1 if quick else 3)):
        gains: dict[bool, list[float]] = {False: [], True: []}
        seconds, advice, saving = [], [], 0
        for day in _mornings(rooms, count):
            advice.append(_timed(orlib.advise, day)[1])
            for room in day.waiting_rooms:
                found, taken = _timed(orlib.options, day, room)
                seconds.append(taken)
                papers = orlib.options(day, room, certain=True).best
                played = found.best.played_out
                saving += played.after.lateness < played.before.lateness - 2
                if found.best.changes:
                    gains[False] += _gains(day, [found.best.as_schedule()])
                if papers.starts != day.standing:
                    gains[True] += _gains(day, [papers.as_schedule()])
        for is_certain, each in gains.items():
            yield (
                f"{rooms} rooms, {'certain' if is_certain else 'simulated'}: option 1 changes "
                f"{len(each)} of {len(seconds)} rooms, is worse in {np.mean(np.less(each, 0)):.0%} "
                f"of those, and gains {fmean(each):.1%}"
                + f" ({saving} save a deadline)"
                * (not is_certain)
            )
        yield f"{rooms} rooms: {fmean(seconds) / fmean(advice):.2f} times the CPU time of advice"


def pool(quick: bool) -> Iterator[str]:
    random = np.random.default_rng(FRESH_SEED)
    for rooms, count in ((10, 2 if quick else 20), (40, 2 if quick else 3)):
        gains, calls, sizes, saves = [], [], [], []
        for day in _mornings(rooms, count):
            advice, seconds = _timed(orlib.advise, day)
            wide, taken = _timed(lambda advice=advice: Pool.of_advice(advice).widened())
            calls.append((taken, seconds))
            sizes.append(len(wide.todays) + len(wide.others))
            for _ in range(6):
                prices = {c: p * random.choice(FACTORS) for c, p in prices_of(day.hospital).items()}
                priced = replace(day, hospital=with_prices(day.hospital, prices))
                answers = wide.ranked(prices)[0], orlib.advise(priced).schedule, advice.schedule
                whole = advice.evidence.whole
                saves.append(whole.after.lateness < whole.before.lateness - 2)
                gains.append(_gains(priced, [answer.made for answer in answers]))
        # A deadline is saved whatever it costs, so on such a day every answer may be a loss.
        saving, gains = np.array(gains)[saves], np.array(gains)[~np.array(saves)]
        if len(saving):
            yield (
                f"{rooms} rooms, {len(saving)} of {len(saves)} tries save a deadline: the pool's "
                f"best then gains {saving[:, 0].mean():.1%}, and advice {saving[:, 1].mean():.1%}"
            )
        names = "the pool's best", "advice made anew", "today's advice"
        for name, each in zip(names, np.transpose(gains), strict=True):
            yield f"{rooms} rooms, {name}: gains {each.mean():.1%}, worse {(each < 0).mean():.0%}"
        (ours, anew, _), (taken, seconds) = np.mean(gains, axis=0), np.sum(calls, axis=0)
        yield (
            f"{rooms} rooms: the pool has {ours / anew:.2f} of the gain, from {fmean(sizes):.0f} "
            f"schedules, and takes the CPU time of {taken / seconds:.1f} calls of advise"
        )


def survey(quick: bool) -> Iterator[str]:
    """The true prices are the default ones, each times a factor from an eighth to eight."""
    for voters, noise in ((8, "logistic"), (8, "normal"), (1, "logistic")):
        errors, ratios, held = [], [], []
        for seed in range(FRESH_SEED, FRESH_SEED + (10 if quick else 100)):
            found, truth = polled(seed, 15, voters, noise)
            rates, true_rates = found.to_frame(), orlib.Survey(truth).to_frame()["rate"]
            errors.extend((rates["rate"] / true_rates).log().abs())
            held.extend(true_rates.is_between(rates["low"], rates["high"]))
            fitted, true = prices_of(found.hospital), prices_of(truth)
            off = [np.log(fitted[concern] / true[concern]) for concern in true]
            ratios += (abs(one - other) for one, other in combinations(off, 2))
        yield (
            f"15 questions, {voters} voting with {noise} noise: a typical exchange rate is off by "
            f"a factor of {np.exp(np.median(errors)):.2f}, and a ratio of two priorities by "
            f"{np.exp(np.median(ratios)):.2f}; the 80% ranges hold {fmean(held):.0%}"
        )
