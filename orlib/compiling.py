"""Compiling with numba, once for each version of the source."""

from __future__ import annotations

import hashlib
import inspect
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import EnumType
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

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
    function.__qualname__ += f"_{_digest(sys.modules[function.__module__])}"
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # Neither place can be written to.
        compiled._cache = _ForgivingCache(function)
    event.register("numba:compile", _Announcer(compiled))
    return cast(Function, compiled)


def _digest(module: ModuleType) -> str:
    """Of the module's folder, and of each constant and function that compiled code can reach."""
    files, constants = {Path(__file__), *Path(inspect.getfile(module)).parent.glob("*.py")}, []
    modules = [module]
    for reached in modules:
        files.add(Path(inspect.getfile(reached)))
        for name, value in vars(reached).items():
            home = sys.modules[value.py_func.__module__] if is_jitted(value) else value
            if isinstance(home, ModuleType):
                if home.__name__.startswith("orlib.") and home not in modules:
                    modules.append(home)
            elif isinstance(value, EnumType):
                constants.append(repr(dict[str, Any](value.__members__)))
            elif isinstance(value, Number | np.dtype) or _is_numbers(value):
                constants.append(f"{name} = {value!r}")
    source = b"".join(file.read_bytes() for file in sorted(files))
    return hashlib.sha256(source + "\n".join(constants).encode()).hexdigest()[:12]


def _is_numbers(value: object) -> bool:
    return isinstance(value, tuple) and all(isinstance(part, Number) for part in value)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """The cache only saves time, so nothing that is wrong with it stops the work."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Reading a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception as error:
            logging.getLogger("orlib").warning(
                "What was compiled could not be kept (%s). Set NUMBA_CACHE_DIR to a folder that "
                "you can write to.",
                getattr(error, "strerror", None) or "the cache is damaged",
            )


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
