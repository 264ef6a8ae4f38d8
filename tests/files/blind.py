"""Lists whose headers say nothing, with their columns shuffled and decoys among them."""

import datetime as dt
import io
import random
import shlex
from functools import cache

import polars as pl

import orlib
from benchmarks.synthetic import synthetic_cases
from orlib.files.clean_form import clean_frame
from orlib.model.clock import clock
from tests.builders import ROOT

PLAN, LOG = ("planned_start", "expected_duration"), ("actual_start", "actual_end")
COMPARED = ("date", "room", *PLAN, *LOG, "emergency", "cancelled")
_NAMED = "case", "date", "room", "surgeon", "specialty"


@cache
def _sources():
    lists = (
        orlib.sample()[0],
        orlib.sample("large")[0],
        orlib.read_cases(ROOT / "data/export.csv"),
    )
    return (*lists, synthetic_cases(6, 20, seed=3))


def _decoys(cases, pick):
    """Columns that a hospital's export has beside those that orlib reads."""

    def each(make):
        return [make() for _ in range(len(cases))]

    def near(name, least, most):
        times = cases.in_minutes[name]
        return [None if t is None else clock((t + pick.randint(least, most)) % 1440) for t in times]

    took = (cases.in_minutes["actual_end"] - cases.in_minutes["actual_start"]).to_list()
    return {
        "born": [each(lambda: str(dt.date(1935, 1, 1) + dt.timedelta(pick.randint(0, 30_000))))],
        "age": [each(lambda: str(pick.randint(18, 90)))],
        "weight": [each(lambda: str(pick.randint(50, 130)))],
        "patient": [each(lambda: str(pick.randint(10**6, 10**7)))],
        "ward": [each(lambda: pick.choice(("3A", "3B", "4A", "Day unit")))],
        "grade": [each(lambda: pick.choice("1223"))],
        "consent": [each(lambda: pick.choice(("yes", "no")))],
        "surgery": [near("actual_start", 6, 12), near("actual_end", -9, -3)],
        "holding": [near("actual_start", -70, -20)],
        "left recovery": [near("actual_end", 45, 150)],
        "took": [[None if minutes is None else str(minutes) for minutes in took]],
    }


def blind_list(seed):
    """Gives a file under meaningless headers, and the same columns under their real names."""
    pick = random.Random(seed)
    whole = _sources()[seed % len(_sources())]
    first = pick.choice([n for n, date in enumerate(whole.dates[:10]) if date.weekday() < 5])
    dates = whole.dates[first : first + pick.choice((1, 3, 8))]
    cases = orlib.CaseList(whole.in_minutes.filter(pl.col("date").is_in(dates)))
    kind = pick.choice(("all", "all", "plan", "log"))
    if kind != "all":
        needed = "planned_start" if kind == "plan" else "actual_end"
        cases = orlib.CaseList(cases.in_minutes.drop_nulls(needed))
    frame = clean_frame(cases).cast(pl.String)
    frame = frame.select({"plan": (*_NAMED, *PLAN), "log": (*_NAMED, *LOG)}.get(kind, pl.all()))
    if pick.random() < 0.4:
        frame = frame.with_columns(
            pl.when(pl.col(name) < "24")
            .then(pl.format("{} {}:00", "date", name))
            .otherwise(name)
            .alias(name)
            for name in ("planned_start", *LOG)
            if name in frame.columns
        )
    decoys = _decoys(cases, pick)
    names = [*decoys][:7] if kind == "plan" else [*decoys]
    columns = [
        *frame,
        *(pl.Series(c, dtype=pl.String) for n in pick.sample(names, 4) for c in decoys[n]),
    ]
    pick.shuffle(columns)
    blind = pl.DataFrame({f"Z{n:02}": column for n, column in enumerate(columns)})
    return blind.write_csv().encode(), frame.write_csv().encode()


def _read(content, **reading):
    return orlib.read_cases(io.BytesIO(content), **reading).in_minutes.select(COMPARED)


def pasted(error):
    """Gives the columns of the flags that a refusal offers."""
    words = shlex.split(
        error.for_a_terminal.partition("If it is right, add ")[2].partition(" or begin")[0]
    )
    return dict(word.split("=", 1) for word in words[1::2])


def verdict(blind, named):
    truth = _read(named)
    try:
        return "read" if _read(blind).equals(truth) else "misread"
    except orlib.InputError as error:
        columns = pasted(error)
    try:
        return "remedied" if _read(blind, columns=columns).equals(truth) else "misled"
    except orlib.InputError:
        return "refused"
