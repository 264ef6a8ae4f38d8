"""The stakeholders and figures that the paper gives. It has none for any other stakeholder."""

from __future__ import annotations

STAKEHOLDERS = (
    "patient",
    "ward",
    "holding",
    "assistants",
    "recovery",
    "radiology",
    "pathology",
    "logistics",
)
CAMPS = (("patient", "ward", "assistants"), ("recovery", "radiology", "pathology", "logistics"))
"""The two groups of stakeholders whose interests the paper finds to be opposed."""
OPPONENTS = ("patient", "recovery")
"""The two stakeholders between whom the tradeoffs study draws a frontier by default."""

MEAN_PENALTIES = dict(
    zip(STAKEHOLDERS, (7.45, 5.26, 0.0, 1.11, 1.91, 1.0, 0.56, 0.91), strict=True)
)
PRIORITIES = dict(zip(STAKEHOLDERS, (0.08, 0.11, 1.0, 0.5, 0.29, 0.56, 1.0, 0.62), strict=True))
IMPROVEMENT = {
    "mean_per_day": ("cancellation cost", *STAKEHOLDERS, "total"),
    "plan as made": (0, 0, 0, 0, 0, 4.93, 1.63, 0.64, 0, 3.00),
    "plan optimal": (0, 0, 0, 0, 0.68, 0.74, 0.56, 0.15, 0, 1.03),
    "as it went": (66.67, 40.91, 34.40, 0, 6.43, 8.85, 2.41, 0.70, 9.26, 87.03),
    "hindsight ceiling": (22.22, 36.50, 28.56, 0, 4.20, 3.11, 1.07, 0.51, 5.93, 35.82),
}
