"""The tradeoffs study in words and charts."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations

from orlib.errors import listed
from orlib.model.day import At
from orlib.present.plots import charts, theme
from orlib.present.studies.study import BESIDE_THE_PAPER, days_covered, view_phrase
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies import paper
from orlib.studies.result import StudyWords
from orlib.studies.tally import Coverage, Frames
from orlib.studies.tradeoffs import FACTOR

_NOTICEABLE_PER_CENT = 2


def words(frames: Frames, at: At, sizes: dict[str, float], coverage: Coverage) -> StudyWords:
    """Return the tradeoffs study's text and charts. `sizes` has each stakeholder's mean cost."""
    matrix = {who: row for who, *row in frames["tradeoffs"].rows()}
    frontier, basis = frames["frontier"], days_covered(coverage)
    one, other = between = frontier.columns[-2:]
    line = {"frontier": frontier[other]}
    x, y = [theme.axis(f"{who}: mean penalty") for who in between]

    def change(who: str) -> str:
        return f"{who} goes from {frontier[who][0]:.2f} to {frontier[who][-1]:.2f}"

    return StudyWords(
        title="Who gains and who pays",
        summary=[
            *_camps(matrix, sizes),
            f"Along the frontier, {change(one)} while {change(other)}.",
            basis,
        ],
        units={"raised": "(change in %)"},
        charts={
            "matrix": charts.matrix(
                "Change in each penalty", matrix, "whose penalty", "priority raised"
            ),
            "frontier": charts.lines(f"Between {one} and {other}", frontier[one], line, x, y),
        },
        method=[
            f"Each day is solved {view_phrase(at)}, with one priority divided by {FACTOR} and "
            f"then multiplied by {FACTOR}. "
            "A cell is the change in a mean penalty from the first to the second, in per cent "
            "of the larger.",
            f"The paper's camps are {' against '.join(map(listed, paper.CAMPS))}. "
            f"{BESIDE_THE_PAPER}",
        ],
    )


def _camps(matrix: dict[str, list[float]], sizes: dict[str, float]) -> Iterator[str]:
    """Yield the sharpest conflict between stakeholders, and how well the paper's two camps fit.

    `matrix` has, for each raised priority, the change in every penalty in per cent. A conflict is
    weighed by the payer's mean cost in `sizes`, since a large rise in a tiny cost does not matter.
    """
    effects = {
        (raised, payer): matrix[raised][STAKEHOLDERS.index(payer)]
        for raised, payer in permutations(STAKEHOLDERS, 2)
    }
    effects = {
        pair: change for pair, change in effects.items() if abs(change) >= _NOTICEABLE_PER_CENT
    }
    if not effects:
        yield "No priority makes a noticeable difference to another stakeholder."
        return
    raised, payer = max(effects, key=lambda pair: effects[pair] * sizes[pair[1]])
    if effects[raised, payer] > 0:
        yield (
            f"The sharpest conflict: when {raised} counts for more, {payer} pays "
            f"({effects[raised, payer]:+.0f}%)."
        )
    judged = {
        pair: change
        for pair, change in effects.items()
        if set(pair) <= {*paper.CAMPS[0], *paper.CAMPS[1]}
    }
    # An effect fits if a penalty falls within one camp, or rises across the two.
    agree = sum(
        (change < 0) == any(set(pair) <= set(camp) for camp in paper.CAMPS)
        for pair, change in judged.items()
    )
    yield (
        f"Of {len(judged)} noticeable effects on others, {agree} fit the paper's two camps, where "
        f"allies gain and the other side pays, and {len(judged) - agree} go against them."
    )
