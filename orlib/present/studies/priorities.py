"""The priorities study in words and charts."""

from __future__ import annotations

from orlib.model.day import At
from orlib.present.plots import charts
from orlib.present.studies.study import BESIDE_THE_PAPER, days_covered, view_phrase
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies.result import StudyWords
from orlib.studies.tally import Coverage, Frames


def words(frames: Frames, at: At, coverage: Coverage) -> StudyWords:
    """Return the priorities study's text, and a chart of its priorities beside the paper's."""
    table, basis = frames["priorities"], days_covered(coverage)
    told = ", ".join(
        f"{who} {priority:g}" for who, priority in table["stakeholder", "priority"].rows()
    )
    series = {"these days": table["priority"], "the paper": table["paper_priority"]}

    return StudyWords(
        title="Calibrated priorities",
        summary=[f"These priorities give each stakeholder an equal share: {told}.", basis],
        charts={"priorities": charts.bars("Priorities", STAKEHOLDERS, series, "priority")},
        method=[
            f"Each day is solved {view_phrase(at)}, with every priority at 1.",
            "A priority is the smallest mean penalty above 0, divided by the stakeholder's own. "
            "One with no penalty keeps 1, and one that is seldom charged makes all others small.",
            BESIDE_THE_PAPER,
        ],
    )
