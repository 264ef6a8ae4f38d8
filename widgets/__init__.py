"""The workbench and its panels, for a notebook.

workspace = orlib.Workspace()
Workbench(workspace), panel("gantt", workspace)
"""

from .workbench import Workbench, panel

__all__ = ["Workbench", "panel"]
