"""Writes the tutorial's export from the synthetic sample: python -m docs.scripts.export"""

from pathlib import Path

import polars as pl

import orlib

_TIMES = {
    "planned_start": "Scheduled Start",
    "actual_start": "Wheels In",
    "actual_end": "Wheels Out",
    "arrival": "Arrival",
    "deadline": "Deadline",
}


def export() -> str:
    def time(name: str) -> pl.Expr:
        hours, minutes = pl.col(name) // 60, (pl.col(name) % 60).cast(str).str.zfill(2)
        return pl.format("{}:{}", hours, minutes).alias(_TIMES[name])

    def one_of(flag: str, yes: str, no: str) -> pl.Expr:
        return pl.when(flag).then(pl.lit(yes)).otherwise(pl.lit(no))

    cases, _ = orlib.sample()
    table = cases.in_minutes.filter(pl.col("date").is_in(cases.dates[1:21])).select(
        pl.col("case").alias("Case No"),
        pl.col("date").dt.strftime("%d/%m/%Y").alias("Date"),
        pl.format("OR {}", "room").alias("Theatre"),
        pl.col("specialty").alias("Specialty"),
        pl.col("procedure").alias("Procedure"),
        pl.col("surgeon").alias("Surgeon"),
        one_of("emergency", "Emergency", "Elective").alias("Urgency"),
        pl.col("expected_duration").alias("Booked Time (min)"),
        *map(time, _TIMES),
        one_of("cancelled", "Cancelled", "Completed").alias("Status"),
    )
    return table.write_csv(separator=";")


if __name__ == "__main__":
    (Path(__file__).parents[2] / "data" / "export.csv").write_text(export(), "utf-8", newline="\n")
