"""The paper's experiments in words and charts.

Where a function takes a `coverage`, that is a phrase on the days that the means are over.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations

import polars as pl

from orlib.errors import listed, plural
from orlib.model.clock import clock
from orlib.model.day import At
from orlib.present.blocks import Chart
from orlib.present.plots import charts, theme
from orlib.present.studies.tables import frames_and_charts
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies import paper
from orlib.studies.result import Frames, StudyWords

_BESIDE_THE_PAPER = (
    "The paper's figures come from other days and other curves, neither published: "
    "they compare in kind, not in value."
)
_CAMPS = (("patient", "ward", "assistants"), ("recovery", "radiology", "pathology", "logistics"))
"""The two groups of stakeholders whose interests the paper finds to be opposed."""
_NOTICEABLE_PER_CENT = 2


def _view(at: At) -> str:
    """Return a phrase for the view in which days were solved, such as "in the plan view"."""
    return f"at {clock(at)}, with known ends" if isinstance(at, int) else f"in the {at} view"


def steps(frames: Frames, at: At, time_limit: float) -> StudyWords:
    """Return the steps study's text and charts: how the grid of starts affects time and total."""
    table, days = frames["steps"], frames["days"]
    count = days["date"].n_unique()
    proven = ", ".join(f"{n} at step {step}" for step, n in table["step", "proven"].rows())
    summary = [f"Of {plural(count, 'day')}, proven within {time_limit:g} s: {proven}."]
    if always_proven := days.filter(paper.ALWAYS_PROVEN)["date"].n_unique():
        at_step_5, _, at_step_15, _ = table["mean_total"]
        saving = 100 * (at_step_15 - at_step_5) / (at_step_15 or 1)
        summary.append(
            f"On the {plural(always_proven, 'day')} proven at every step, the mean total is "
            f"{at_step_15:.2f} at step 15 and {at_step_5:.2f} at step 5, {saving:.0f}% less."
        )

    def by_day(title: str, column: str) -> Chart:
        axis = theme.axis(column, type="log")
        series = {f"step {step}": days.filter(step=step)[column] for step in table["step"]}
        return charts.lines(title, range(1, count + 1), series, theme.axis("day"), axis, "markers")

    plots = {"runtime": by_day("Runtime", "seconds"), "total": by_day("Total", "total")}
    method = [
        f"Each day is solved {_view(at)}. The mean total is over the days proven at every step.",
        "Days that run side by side share the cores: use one job to compare runtimes.",
        f"The paper gave each day 10 minutes. {_BESIDE_THE_PAPER}",
    ]
    return StudyWords("Step length", summary, plots, method)


def priorities(frames: Frames, at: At, coverage: str) -> StudyWords:
    """Return the priorities study's text, and a chart of its priorities beside the paper's."""
    table = frames["priorities"]
    told = ", ".join(f"{who} {weight:g}" for who, weight in table["stakeholder", "priority"].rows())
    summary = [f"These priorities give each stakeholder an equal share: {told}."]
    summary.append(f"Means are over {coverage}.")
    series = {"these days": table["priority"], "the paper": table["paper_priority"]}
    plots = {"priorities": charts.bars("Priorities", STAKEHOLDERS, series, "priority")}
    method = [
        f"Each day is solved {_view(at)}, with every priority at 1.",
        "A priority is the smallest mean penalty above 0, divided by the stakeholder's own. "
        "One with no penalty keeps 1, and one that is seldom charged makes all others small.",
        _BESIDE_THE_PAPER,
    ]
    return StudyWords("Calibrated priorities", summary, plots, method)


def adjustments(frames: Frames) -> StudyWords:
    """Return the adjustments study's text, and a chart of the breaks that the optimum leaves."""
    table, times = frames["adjustments"], frames["by_time"]["at"]
    totals = dict(table.select("adjustment", pl.sum_horizontal(*times)).rows())
    breaks = [totals[name] for name in paper.BREAKS]
    none, *_, long = (100 * count / (sum(breaks) or 1) for count in breaks)
    summary = [
        f"Of {plural(totals['rescheduled'], 'waiting case')}, the optimum shifts "
        f"{totals['shifted']:,}, exchanges {plural(totals['exchanged'], 'pair')} and cancels "
        f"{totals['cancelled']:,}.",
        f"{none:.0f}% of them follow the case before with no break, and {long:.0f}% after more "
        "than 45 minutes.",
    ]
    series = {at: table[at].tail(len(breaks)) for at in times}
    plots = {"breaks": charts.bars("Breaks", list(paper.BREAKS), series, "cases")}
    method = [
        "Each day is solved at 10:00, 12:00 and 14:00, with known ends. Counts are summed over "
        "the days with a schedule within the rules, proven or the best found in time.",
        "An elective is shifted if it starts at another time than announced. A break is the "
        "time from when a room is free again, or from now, until its next case.",
        _BESIDE_THE_PAPER,
    ]
    return StudyWords("Adjustments that the optimum makes", summary, plots, method)


def improvement(frames: Frames, coverages: dict[str, str]) -> StudyWords:
    """Return the improvement study's text and chart. `coverages` has the days for each view."""
    # A column has the cancellations' cost, each stakeholder's penalty, the total and broken rules.
    means = frames["improvement"]
    plan, day = (
        f"costs {means[stood][-2]:.2f} a day and breaks {means[stood][-1]:.1f} rules; within the "
        f"rules it could cost {means[best][-2]:.2f}"
        for stood, best in paper.SCHEDULES.values()
    )
    summary = [
        f"The plan as made {plan}.",
        f"The day as it went {day} with hindsight. That is a ceiling on the gain, which no live "
        "policy reaches.",
    ]
    real, ceiling = past = means.select(paper.SCHEDULES["hindsight"])
    if real[0] > ceiling[0]:
        summary.append(
            f"{real[0] - ceiling[0]:.2f} of that difference comes from cases that were cancelled "
            "and could have gone ahead."
        )
    summary += (f"{view.capitalize()}: means are over {days}." for view, days in coverages.items())
    penalties = past[1:-2].to_dict()
    chart = charts.bars("Mean penalty a day", STAKEHOLDERS, penalties, "penalty, unweighted")
    method = [
        "The stakeholders' rows are unweighted penalties. Hindsight knows every length and "
        "arrival from the morning on, and may keep a case that was really cancelled.",
        "A schedule that breaks rules pays nothing for it, so an optimum can cost more.",
        _BESIDE_THE_PAPER,
    ]
    return StudyWords("What could have been gained", summary, {"improvement": chart}, method)


def tradeoffs(frames: Frames, at: At, sizes: dict[str, float], coverage: str) -> StudyWords:
    """Return the tradeoffs study's text and charts. `sizes` has each stakeholder's mean cost."""
    table, frontier = frames["tradeoffs"], frames["frontier"]
    matrix = {who: row for who, *row in table.rows()}
    one, other = between = frontier[:, -2:]
    moves = " while ".join(f"{who.name} goes from {who[0]:.2f} to {who[-1]:.2f}" for who in between)
    summary = [*_camps(matrix, sizes), f"Along the frontier, {moves}."]
    summary.append(f"Means are over {coverage}.")
    x, y = (theme.axis(f"{who}: mean penalty") for who in between.columns)
    title = f"Between {one.name} and {other.name}"
    changes = charts.matrix("Change in each penalty", matrix, "whose penalty", "priority raised")
    plots = {"matrix": changes, "frontier": charts.lines(title, one, {"frontier": other}, x, y)}
    method = [
        f"Each day is solved {_view(at)}, with one priority divided by {paper.FACTOR} and then "
        f"multiplied by {paper.FACTOR}. A cell is the change in a mean penalty from the first to "
        "the second, in per cent of the larger.",
        f"The paper's camps are {' against '.join(map(listed, _CAMPS))}. {_BESIDE_THE_PAPER}",
    ]
    shown = {**frames, "tradeoffs": table.rename({"raised": "raised (change in %)"})}
    layout = [*frames_and_charts(shown, plots)]
    return StudyWords("Who gains and who pays", summary, plots, method, layout)


def _camps(matrix: dict[str, list[float]], sizes: dict[str, float]) -> Iterator[str]:
    """Yield the sharpest conflict between stakeholders, and how well the paper's two camps fit.

    `matrix` has, for each raised priority, the change in every penalty in per cent. A conflict is
    weighed by the payer's mean cost in `sizes`, since a large rise in a tiny cost does not matter.
    """
    every = {(a, b): matrix[a][STAKEHOLDERS.index(b)] for a, b in permutations(STAKEHOLDERS, 2)}
    effects = {pair: rise for pair, rise in every.items() if abs(rise) >= _NOTICEABLE_PER_CENT}
    if not effects:
        yield "No priority makes a noticeable difference to another stakeholder."
        return
    raised, payer = max(effects, key=lambda pair: effects[pair] * sizes[pair[1]])
    if (rise := effects[raised, payer]) > 0:
        yield f"The sharpest conflict: when {raised} counts for more, {payer} pays ({rise:+.0f}%)."
    camp = {who: number for number, members in enumerate(_CAMPS) for who in members}
    # An effect fits if a penalty falls within one camp, or rises across the two.
    fits = [(effects[a, b] < 0) == (camp[a] == camp[b]) for a, b in effects if {a, b} <= {*camp}]
    yield (
        f"Of {len(fits)} noticeable effects on others, {sum(fits)} fit the paper's two camps, "
        f"where allies gain and the other side pays, and {fits.count(False)} go against them."
    )


def rules(frames: Frames, at: At, coverage: str) -> StudyWords:
    """Return the rules study's text, and a chart of what each simpler search loses."""
    table = frames["rules"]
    known = table.with_columns(more=pl.col("per_cent_more").fill_null(0))
    own = known.filter(priorities=paper.HOSPITALS_PRIORITIES)
    in_turn, any_break, order_kept, _ = own.to_dicts()
    worst = known.filter(search=paper.ROOMS).sort("per_cent_more").row(-1, named=True)
    summary = [
        "Taking the rooms in turn leaves rules broken on "
        f"{plural(in_turn['days_breaking_rules'], 'day')} that the department's optimum puts "
        f"right, and on the other {in_turn['days_within_rules']} costs "
        f"{in_turn['more']:.1f}% more.",
        f"With breaks of any length that is {plural(any_break['days_breaking_rules'], 'day')} and "
        f"{any_break['more']:.1f}%. Keeping the order costs the optimum {order_kept['more']:.1f}%.",
        f"The loss is largest under {worst['priorities']} priorities: {worst['more']:.1f}%.",
        f"Means are over {coverage}.",
    ]
    losses = table.pivot("search", index="priorities", values="per_cent_more")
    names, series = losses["priorities"], losses.drop("priorities", paper.OPTIMUM).to_dict()
    plots = {"loss": charts.bars("Loss against the optimum", names, series, "per cent more")}
    method = [
        f"Each day is seen {_view(at)}. In turn, each room takes its best option once, in the "
        "order of their names.",
        "Totals are compared only on the days on which that search breaks no rule.",
    ]
    return StudyWords("One room at a time against the optimum", summary, plots, method)
