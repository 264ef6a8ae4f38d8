"""The improvement study in words and charts."""

from __future__ import annotations

from orlib.present.plots import charts
from orlib.present.studies.study import BESIDE_THE_PAPER, days_covered
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies.improvement import NAMES
from orlib.studies.result import StudyWords
from orlib.studies.tally import Coverage, Frames


def words(frames: Frames, coverages: dict[str, Coverage]) -> StudyWords:
    """Return the improvement study's text and chart. `coverages` has the days for each view."""
    means = frames["improvement"].to_dict(as_series=False)
    bases = [
        f"{view.capitalize()}: m{days_covered(coverage)[1:]}"  # "Means" goes on in lower case.
        for view, coverage in coverages.items()
    ]

    # A column has the cancellations' cost, each stakeholder's penalty, the total and broken rules.
    def against(before: str, after: str) -> str:
        *_, total, broken = means[before]
        best = means[after][-2]
        return (
            f"costs {total:.2f} a day and breaks {broken:.1f} rules; within the rules it could "
            f"cost {best:.2f}"
        )

    real, ceiling = (means[name] for name in NAMES["hindsight"])
    from_cancellations = (
        f"{real[0] - ceiling[0]:.2f} of that difference comes from cases that were "
        "cancelled and could have gone ahead."
    )
    series = {name: means[name][1:-2] for name in NAMES["hindsight"]}
    chart = charts.bars("Mean penalty a day", STAKEHOLDERS, series, "penalty, unweighted")

    return StudyWords(
        title="What could have been gained",
        summary=[
            f"The plan as made {against(*NAMES['plan'])}.",
            f"The day as it went {against(*NAMES['hindsight'])} with hindsight. "
            "That is a ceiling on the gain, which no live policy reaches.",
            *([from_cancellations] if real[0] > ceiling[0] else []),
            *bases,
        ],
        charts={"improvement": chart},
        method=[
            "The stakeholders' rows are unweighted penalties. Hindsight knows every length and "
            "arrival from the morning on, and may keep a case that was really cancelled.",
            "A schedule that breaks rules pays nothing for it, so an optimum can cost more.",
            BESIDE_THE_PAPER,
        ],
    )
