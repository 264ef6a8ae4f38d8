"""What all results share: showing themselves, and the form of their JSON."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from orlib.model.day import Day


class Presenter(Protocol):
    """The layout of results. It lies above them, so `orlib` hands it down when it is imported."""

    def result_as_text(self, result: Shown) -> str: ...

    def result_as_html(self, result: Shown) -> str: ...

    def chart_of(self, result: Shown) -> dict[str, Any]: ...

    def as_figure(self, chart: dict[str, Any]) -> Any: ...

    def told(self, name: str, measured: Any, unnamed: Any, title: Any) -> dict[str, Any]: ...


class Shown:
    """A result that shows itself, as text in a terminal and as HTML in a notebook."""

    _presenter: ClassVar[Presenter]

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        raise NotImplementedError

    def plot(self) -> Any:
        """Return the result's main chart as a plotly figure, or else raise `InputError`."""
        return self._presenter.as_figure(self._presenter.chart_of(self))

    def __repr__(self) -> str:
        return self._presenter.result_as_text(self)

    def _repr_html_(self) -> str:
        return self._presenter.result_as_html(self)


@dataclass(frozen=True)
class Chart:
    """A chart that is only made when it can be seen, since a terminal cannot show one."""

    make: Callable[[], dict[str, Any]]

    def figure(self) -> Any:
        """Return the chart as a plotly figure."""
        return Shown._presenter.as_figure(self.make())


def heading_of(day: Day) -> dict[str, str | None]:
    """Return the `date` and `at` with which a result's JSON begins."""
    return {"date": day.date.isoformat() if day.date else None, "at": day.at_text}


def rounded(number: float) -> float:
    """Round a number for JSON, so that floating-point noise does not show."""
    return round(number, 9)


def known(number: float, digits: int = 4) -> float | None:
    """Round a figure for JSON, where one that is not known is null."""
    return None if math.isnan(number) else round(number, digits)
