"""The usual figures of a theatre department, from what really happened."""

from __future__ import annotations

import polars as pl

from orlib.studies.indicators import INDICATORS, case_rows
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured


def kpis(runner: Runner) -> Measured:
    cases = runner.each(case_rows).with_columns(
        pl.col(*INDICATORS, "used", "open").cast(pl.Float64)
    )
    origin = runner.cases.origin
    tells_cancellations = not origin.headers or {"cancelled", "cancelled_at", "cancel_reason"} & {
        *origin.headers
    }
    if not tells_cancellations and not runner.cases.frame["cancelled"].any():
        cases = cases.with_columns(cancelled=pl.lit(None, pl.Float64))
    cases = cases.with_columns(week=pl.col("date").dt.strftime("%G-W%V").fill_null("the day"))
    sums = {name: pl.col(name).mean() for name in INDICATORS} | {
        "utilisation": (100 * pl.col("used").sum() / pl.col("open").sum()).fill_nan(None),
        "out_of_hours": pl.col("out_of_hours").sum(),
        "recovery_peak": pl.col("recovery_peak").max().cast(pl.Int64),
    }

    def by(label: str) -> pl.DataFrame:
        natural = (
            pl.col(label).str.replace_all(r"\d+", "").str.to_lowercase(),
            pl.col(label).str.len_chars(),
            label,
        )
        return cases.group_by(label).agg(cases=pl.col("is_case").sum(), **sums).sort(*natural)

    overall, rooms, weeks = (
        cases.select(cases=pl.col("is_case").sum(), **sums),
        by("room"),
        by("week"),
    )

    return Measured(
        {
            "overall": overall,
            **({"by_site": by("site")} if cases["site"].n_unique() > 1 else {}),
            "by_room": rooms,
            "by_specialty": by("specialty"),
            "by_week": weeks,
            "days": cases.group_by("date", maintain_order=True).agg(
                cases=pl.col("is_case").sum(), **sums
            ),
        }
    )
