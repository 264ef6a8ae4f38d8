"""The steps study in words and charts."""

from __future__ import annotations

from orlib.errors import plural
from orlib.model.day import At
from orlib.present.blocks import Chart
from orlib.present.plots import charts, theme
from orlib.present.studies.study import BESIDE_THE_PAPER, view_phrase
from orlib.studies import tally
from orlib.studies.result import StudyWords
from orlib.studies.tally import Frames


def words(frames: Frames, at: At, time_limit: float) -> StudyWords:
    """Return the steps study's text and charts: how the grid of starts affects time and total."""
    table, days = frames["steps"], frames["days"]
    days = days.with_columns(everywhere=tally.PROVEN.all().over("date"))
    count, always_proven = days["date"].n_unique(), days.filter("everywhere")["date"].n_unique()
    proven = ", ".join(f"{n} at step {step}" for step, n in table.select("step", "proven").rows())
    summary = [f"Of {plural(count, 'day')}, proven within {time_limit:g} s: {proven}."]
    if always_proven:
        at_step_5, _, at_step_15, _ = table["mean_total"]
        saving = tally.per_cent(at_step_15 - at_step_5, at_step_15)
        summary.append(
            f"On the {plural(always_proven, 'day')} proven at every step, the mean total is "
            f"{at_step_15:.2f} at step 15 and {at_step_5:.2f} at step 5, {saving:.0f}% less."
        )

    def by_day(title: str, column: str) -> Chart:
        axis = theme.axis(column, type="log")
        groups = days.group_by("step", maintain_order=True)
        series = {f"step {n}": rows[column] for (n,), rows in groups}
        return charts.lines(title, range(1, count + 1), series, theme.axis("day"), axis, "markers")

    return StudyWords(
        title="Step length",
        summary=summary,
        charts={"runtime": by_day("Runtime", "seconds"), "total": by_day("Total", "total")},
        method=[
            f"Each day is solved {view_phrase(at)}. The mean total is over the days proven at "
            "every step.",
            "Days that run side by side share the cores: use one job to compare runtimes.",
            f"The paper gave each day 10 minutes. {BESIDE_THE_PAPER}",
        ],
    )
