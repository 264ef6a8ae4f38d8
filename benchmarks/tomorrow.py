"""Advice on the plan, and the engine's speed against a plain SimPy model of the same rules."""

import math
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import fmean, geometric_mean, stdev

import numpy as np
from loky import ProcessPoolExecutor

import orlib
from benchmarks.earlier import at_commit
from benchmarks.large_hospital import large_cases, large_hospital
from benchmarks.measuring import FRESH_SEED
from benchmarks.synthetic import days_to_replay, synthetic_hospital
from orlib.simulation.engine.records import NEVER
from orlib.simulation.rollouts import Rollouts

_RELEASE = "7297030"
# Runs at either commit. Both have the same generator.
_CPU_SECONDS = """
import sys, time, orlib
from benchmarks.synthetic import days_to_replay, synthetic_hospital

def seconds(rooms, days):
    cases = days_to_replay(rooms, days, int(sys.argv[1]))
    per_hour = {"00:00": 0, "07:00": 0.158 * rooms, "15:00": 0}
    hospital = synthetic_hospital(rooms).replace(arrivals={"per_hour": per_hour})
    began = time.process_time()
    for date in cases.dates:
        orlib.advise(orlib.view(cases, hospital, date=date, at="plan"))
    return (time.process_time() - began) / days

seconds(2, 1)
print([seconds(int(rooms), 5 if rooms == "10" else 1) for rooms in sys.argv[2:]])
"""


def _fitted() -> orlib.Hospital:
    """The lengths and arrivals of 27 other days."""
    with tempfile.TemporaryDirectory() as folder:
        history, given = days_to_replay(10, 27, FRESH_SEED + 1), synthetic_hospital()
        blank = given.model_copy(update={"arrivals": orlib.Hospital().arrivals})
        fitted = orlib.init(history.frame, Path(folder, "fitted.toml"), blank)
    return given.model_copy(update={"durations": fitted.durations, "arrivals": fitted.arrivals})


def _day(cases: orlib.CaseList, hospital: orlib.Hospital) -> dict[str, float]:
    plan = orlib.view(cases, hospital, at="plan")
    advice = orlib.advise(plan)
    figures = {"changed": len(advice.changes) / len(plan.waiting)}
    for name, listed, policies in (
        ("booked", cases, ("none", "habit")),
        ("advised", cases.accept(advice), ("none", "habit", "advice")),
    ):
        for policy in policies:
            played = orlib.replay(orlib.view(listed, hospital, at="hindsight"), policy).to_dict()
            figures |= {f"{name} {policy} {key}": played[key] for key in ("outcome", "overtime")}
    return figures


def plans(quick: bool) -> Iterator[str]:
    cases, hospital = days_to_replay(days=6 if quick else 100, seed=FRESH_SEED), _fitted()
    each = [orlib.CaseList.of(cases.on(date), date) for date in cases.dates]
    with ProcessPoolExecutor() as workers:
        days = list(workers.map(_day, each, [hospital] * len(each)))
    yield f"{fmean(day['changed'] for day in days):.0%} of the electives are changed"
    for policy, against in (("none", "none"), ("habit", "habit"), ("advice", "none")):
        old, new = (
            {key: [day[f"{name} {key}"] for day in days] for key in ("outcome", "overtime")}
            for name in (f"booked {against}", f"advised {policy}")
        )
        gains = np.subtract(old["outcome"], new["outcome"]) / fmean(old["outcome"])
        yield (
            f"the advised plan under {policy}, against the booked one under {against}: gain "
            f"{fmean(gains):.1%} ± {1.96 * stdev(gains) / len(gains) ** 0.5:.1%}, overtime "
            f"{fmean(new['overtime']):.0f} against {fmean(old['overtime']):.0f}"
        )


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def speed(quick: bool) -> Iterator[str]:
    """At 40 rooms, each with its JSON. Then advice on the plan, from 10 rooms to 100."""
    cases, hospital = large_cases(5, FRESH_SEED), large_hospital()
    calls = {
        "advice at 10:00": (orlib.advise, "10:00"),
        "a forecast from the plan": (orlib.forecast, "plan"),
        "advice on the plan": (orlib.advise, "plan"),
    }
    orlib.advise(orlib.view(cases, hospital, date=cases.dates[0], at="15:00"))
    took = {}
    for name, (call, at) in calls.items():
        days = (
            orlib.view(cases, hospital, date=d, at=at) for d in cases.dates[: 2 if quick else 5]
        )
        took[name] = geometric_mean(_seconds(lambda d=d, c=call: c(d).to_dict()) for d in days)
        yield f"{name}: {took[name]:.2f} s, {took[name] / took['advice at 10:00']:.2f} times advice"
    yield from _growth()


def _growth() -> Iterator[str]:
    """In CPU time. The release needs many minutes for 100 rooms, so it gets only 10."""
    small, large = at_commit(None, _CPU_SECONDS, FRESH_SEED, 10, 100)
    yield f"advice on a plan of 100 rooms: {large:.1f} s, {large / small:.1f} times 10 rooms"
    (then,) = at_commit(_RELEASE, _CPU_SECONDS, FRESH_SEED, 10)
    yield f"advice on a plan of 10 rooms: {small:.2f} s, {small / then:.2f} times {_RELEASE}"


def _with_simpy(day: orlib.Day, lengths: list[int]) -> list[int]:
    """The starts of a day with rooms, anaesthetists and recovery beds, left alone."""
    import simpy

    world, starts = simpy.Environment(), {}
    beds = simpy.Resource(world, day.hospital.recovery.beds)
    anaesthetists = {op.anaesthetist: simpy.PriorityResource(world) for op in day.operations}
    took = dict(zip(day.by_id, lengths, strict=True))

    def attend(op, minutes, priority):
        with anaesthetists[op.anaesthetist].request(priority) as request:
            yield request
            starts.setdefault(op.id, world.now)
            yield world.timeout(minutes)

    def recover(bed, until):
        yield world.timeout(max(until - world.now, 0))
        beds.release(bed)

    def room(name):
        for op in sorted(day.queue(name), key=lambda op: op.standing):
            yield world.timeout(max(op.standing - world.now, 0))
            yield from attend(op, min(op.induction, took[op.id]), 1)
            yield world.timeout(max(took[op.id] - op.induction - op.reversal, 0))
            yield from attend(op, min(op.reversal, max(took[op.id] - op.induction, 0)), 0)
            stay = max(day.hospital.recovery.min_stay, math.ceil(took[op.id] / 2))
            bed, until = beds.request(), world.now + stay
            yield bed
            world.process(recover(bed, until))

    for name in day.rooms:
        world.process(room(name))
    world.run()
    return [starts[case] for case in day.by_id]


def against_simpy(quick: bool) -> Iterator[str]:
    """The engine also has the other rules, and works out every cost. The SimPy model does not."""
    day = orlib.view(days_to_replay(seed=FRESH_SEED), synthetic_hospital(), at="plan")
    rollouts = Rollouts(day, 200 if quick else 2000, seed=0)
    plan, lengths = rollouts.plans([rollouts.standing])[0], rollouts.draws.cases["length"].tolist()
    rollouts.runs(plan, 0, 2)
    ours = min(_seconds(lambda: rollouts.runs(plan, 0, rollouts.count)) for _ in range(5))
    found = []
    theirs = _seconds(lambda: found.extend(_with_simpy(day, run) for run in lengths))
    starts = rollouts.starts(rollouts.standing)
    # The engine cancels an elective that is too late for its room's hours.
    apart = np.abs(np.array(found) - starts)[starts < NEVER].mean()
    yield (
        f"a day takes {1e6 * ours / rollouts.count:.1f} µs on all cores, {theirs / ours:.0f} times "
        f"as fast as SimPy; their starts are {apart:.1f} minutes apart on average"
    )
