"""Learning `[durations]` from past cases.

The logarithm of actual over booked length, or of the length itself where nothing was booked, is
taken as normal. A specialty's mean is drawn toward the overall one, and a procedure's toward its
specialty's, the more so the fewer its cases and the less such groups differ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import polars as pl

from orlib.model.clock import DAY
from orlib.model.durations import Durations
from orlib.model.hospital import Hospital

LEAST_CASES = 20
"""A setting is fitted only if it rests on at least this many cases."""
_LEAST_IN_A_GROUP = 2
_SPREAD_WEIGHT = 10
"""A group's spread counts as much as the common spread once the group has about this many cases."""
_OUTLYING = 4
"""A length is cut to this many deviations from the median, as it is likely a slip in the log."""


def finished(cases: pl.DataFrame) -> pl.DataFrame:
    """Return the cases that have a true length, with those minutes in the column `took`."""
    took = pl.col("actual_end") - pl.col("actual_start")
    return cases.with_columns(took=took).filter(pl.col("took") > 0)


def _setting(mean: float, variance: float, booked: bool) -> dict[str, Any]:
    """Return a fit of log lengths as settings: a bias if they were booked, or a usual length."""
    spread = round(min(math.sqrt(variance), 3), 3)
    if booked:
        return {"bias": round(min(max(math.exp(mean), 0.01), 100), 3), "spread": spread}
    return {"minutes": min(max(round(math.exp(mean)), 1), DAY), "spread": spread}


def fit_durations(past: pl.DataFrame, booked: bool = True) -> Durations:
    """Fit `[durations]` to past cases, which have the columns that `finished` gives.

    With `booked`, lengths are fitted relative to the booked ones. Too few cases give the default
    settings.
    """
    if len(past) < LEAST_CASES:
        usual = None if booked else round(past.select(pl.col("took").median()).item() or 60)
        return Hospital().replace(durations={"minutes": usual}).durations

    size = (pl.col("took") / (pl.col("expected_duration") if booked else 1)).log()
    # The median absolute deviation times 1.4826 estimates the standard deviation, despite outliers.
    reach = _OUTLYING * pl.max_horizontal(1.4826 * (size - size.median()).abs().median(), 0.2)
    clipped = size.clip(size.median() - reach, size.median() + reach)
    sizes = past.select(pl.col("procedure", "specialty").cast(pl.String), size=clipped)
    overall, variance = sizes.select(mean=pl.mean("size"), variance=pl.var("size")).row(0)
    settings, means = _setting(overall, variance, booked), dict[str, float]()
    for key, label in (("specialties", "specialty"), ("procedures", "procedure")):
        expected = pl.Series([means.get(name, overall) for name in sizes["specialty"]])
        fits = list(_groups(sizes.with_columns(expected=expected), label))
        settings[key] = {name: _setting(mean, variance, booked) for name, mean, variance in fits}
        means = {name: mean for name, mean, _ in fits}
    return Hospital().replace(durations=settings).durations


def _groups(sizes: pl.DataFrame, label: str) -> Iterator[tuple[str, float, float]]:
    """Yield the name, mean and variance of each specialty or procedure, as `label` says.

    A group's mean is drawn toward its `expected` size. Names that differ only in case or spacing
    are one group, which takes the first spelling.
    """
    name, size, usual = pl.col(label), pl.col("size"), pl.col("expected")
    spelling = name.str.to_lowercase().str.replace_all(r"\s+", " ").str.replace_all("ß", "ss")
    sums = {"apart": (size - usual).mean(), "squares": ((size - size.mean()) ** 2).sum()}
    alike = sizes.drop_nulls(label).group_by(spelling=spelling)
    groups = alike.agg(name.first(), usual.mean(), cases=pl.len(), **sums).sort("spelling")
    cases, apart = groups["cases"].to_numpy(), groups["apart"].to_numpy()
    if len(groups) < 2 or (cases - 1).sum() < LEAST_CASES // 2:
        return
    # These are the variance within a group, and the variance between the groups' true means.
    within = max(float(groups["squares"].sum()) / (cases - 1).sum(), 1e-6)
    between = ((cases * apart**2).sum() - len(groups) * within) / cases.sum()
    if between <= 0:  # The groups differ no more than chance would have them.
        return
    for _, group, expected, count, difference, squares in groups.iter_rows():
        if count >= _LEAST_IN_A_GROUP:
            trust = between / (between + within / count)
            variance = (squares + _SPREAD_WEIGHT * within) / (count - 1 + _SPREAD_WEIGHT)
            # What is unsure about the group's mean adds to the spread of its next case.
            yield group, expected + trust * difference, variance + (1 - trust) * between
