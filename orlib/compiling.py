"""Compiling with numba, once for each version of the source."""

from __future__ import annotations

import hashlib
import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime nothing can be allocated, and in return no array is reference-counted.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy"}

unsigned = np.uint32
"""As an index, it spares a hot loop the test for one that counts from the end."""


def inner(function: Function) -> Function:
    """For a function that only compiled code calls."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def routine(function: Function) -> Function:
    """Likewise, for one that is too large to be copied into each caller."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """For a function that Python calls. It is cached, with all that it calls.

    The cache lies beside the source, or in the user's cache folder if that is read-only.
    """
    # numba would notice a change to this function's own file only.
    function.__qualname__ += f"_{_digest(Path(inspect.getfile(function)).parent)}"
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither place can be written to.
        compiled = numba.njit(**_OPTIONS)(function)
    event.register("numba:compile", _Announcer(compiled))
    return cast(Function, compiled)


@cache
def _digest(folder: Path) -> str:
    source = b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(source).hexdigest()[:12]


class _Announcer(event.Listener):  # type: ignore[misc]
    told: ClassVar[set[str]] = set()

    def __init__(self, function: Any) -> None:
        self._function = function

    def on_start(self, started: Any) -> None:
        layer = self._function.__module__.split(".")[1]
        if started.data["dispatcher"] is self._function and layer not in self.told:
            self.told.add(layer)
            again = (
                "This happens once."
                if self._function.stats.cache_path
                else "Set NUMBA_CACHE_DIR to a folder that you can write to, and it happens once."
            )
            logging.getLogger("orlib").warning(
                "Compiling the %s for this computer. %s", layer, again
            )

    def on_end(self, ended: Any) -> None:
        pass
