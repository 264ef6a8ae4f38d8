"""The one module that imports plotly."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

from orlib.present.plots.theme import CONFIG, Spec


def _safe(options: dict[str, Any]) -> dict[str, Any]:
    return options | {"config": CONFIG | (options.get("config") or {})}


class Figure(go.Figure):  # type: ignore[misc]
    """A plotly figure without the toolbar's button that uploads its data."""

    @classmethod
    def of(cls, spec: Spec) -> Figure:
        layout = spec["layout"] | {"template": "none", "paper_bgcolor": "white"}
        return cls(data=spec["data"], layout=layout)

    def show(self, *args: Any, **options: Any) -> None:
        super().show(*args, **_safe(options))

    def to_html(self, *args: Any, **options: Any) -> Any:
        return super().to_html(*args, **_safe(options))

    def write_html(self, *args: Any, **options: Any) -> None:
        super().write_html(*args, **_safe(options))

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> Any:
        return super()._repr_mimebundle_(*args, **_safe(options))

    def _ipython_display_(self) -> None:
        self.show()
