"""Decorators that compile a function with numba, once for each version of the source."""

from __future__ import annotations

import hashlib
import inspect
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import EnumType
from functools import cache
from numbers import Number
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import is_jitted
from platformdirs import user_cache_dir

Function = TypeVar("Function", bound=Callable[..., Any])

# numba's runtime (`_nrt`) is switched off. Compiled code then cannot allocate an array, but it is
# faster, because it does not count the references to each array.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy"}
_NOT_FOR_PYTHON = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_ENTRIES: list[Any] = []
"""The compiled functions that Python calls."""

unsigned = np.uint32
"""A cast for an index in a hot loop. numba then leaves out its test for a negative index."""


def inner(function: Function) -> Function:
    """Compile a small function that only compiled code calls, and copy it into each caller."""
    return cast(Function, numba.njit(forceinline=True, **_NOT_FOR_PYTHON)(function))


def routine(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that is too large to be inlined."""
    return cast(Function, numba.njit(**_NOT_FOR_PYTHON)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk with all that it calls.

    The cache lies in `NUMBA_CACHE_DIR` if that is set, and otherwise in the user's cache folder.
    """
    # numba notices a change only in the file that defines the function. The name is part of the
    # cache's key, so a digest in the name makes it notice a change in any file that it depends on.
    function.__qualname__ += f"_{_digest(sys.modules[function.__module__])}"
    compiled = numba.njit(**_OPTIONS)(function)
    # numba would first try to write beside the source. On Windows, it retries almost for ever if
    # that folder is read-only. The setting is put back, since other programs' code uses it too.
    chosen = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = chosen or user_cache_dir("orlib-compiled", appauthor=False)
    with suppress(RuntimeError):  # No folder can be written to.
        compiled._cache = _ForgivingCache(function)
    numba.config.CACHE_DIR = chosen
    _ENTRIES.append(compiled)
    return cast(Function, compiled)


def _digest(module: ModuleType) -> str:
    """Return a hash of the source and the constants that a module's compiled code depends on.

    It covers the module's folder, and every orlib module that can be reached from the module,
    either through a compiled function or through an imported module.
    """
    files = {Path(__file__), *Path(inspect.getfile(module)).parent.glob("*.py")}
    constants = []
    modules = [module]  # The loop adds each module that it reaches, and then visits that too.
    for reached in modules:
        files.add(Path(inspect.getfile(reached)))
        for name, value in vars(reached).items():
            home = sys.modules[value.py_func.__module__] if is_jitted(value) else value
            if isinstance(home, ModuleType):
                if home.__name__.startswith("orlib.") and home not in modules:
                    modules.append(home)
            elif isinstance(value, EnumType):
                constants.append(repr(dict[str, Any](value.__members__)))
            elif isinstance(value, Number | np.dtype) or _is_tuple_of_numbers(value):
                constants.append(f"{name} = {value!r}")
    source = b"".join(file.read_bytes() for file in sorted(files))
    return hashlib.sha256(source + "\n".join(constants).encode()).hexdigest()[:12]


def _is_tuple_of_numbers(value: object) -> bool:
    return isinstance(value, tuple) and all(isinstance(part, Number) for part in value)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """A cache of compiled code that carries on when it cannot be read or written.

    The cache only saves time, so nothing that is wrong with it should stop the work.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code, or `None` if it is missing or damaged and must be compiled."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # Reading a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Save compiled code, and only warn if that fails."""
        try:
            super().save_overload(signature, result)
        except Exception as error:
            logging.getLogger("orlib").warning(
                "What was compiled could not be kept (%s). Set NUMBA_CACHE_DIR to a folder that "
                "you can write to.",
                getattr(error, "strerror", None) or "the cache is damaged",
            )


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """A listener that tells the user why they wait when a function starts to compile."""

    def on_start(self, started: Any) -> None:
        if (function := started.data["dispatcher"]) in _ENTRIES:
            _warn_once(function.__module__.split(".")[1], is_kept=bool(function.stats.cache_path))

    def on_end(self, ended: Any) -> None:
        pass


@cache
def _warn_once(layer: str, is_kept: bool) -> None:
    """Warn that compiling has begun for one of orlib's layers, such as `search`."""
    remedy = "Set NUMBA_CACHE_DIR to a folder that you can write to, and it happens once."
    how_often = "This happens once." if is_kept else remedy
    logging.getLogger("orlib").warning("Compiling the %s for this computer. %s", layer, how_often)


event.register("numba:compile", _CompileNotice())
