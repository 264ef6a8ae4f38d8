"""Reading a file's bytes, and writing a file whole or not at all."""

from __future__ import annotations

import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from orlib.errors import Fault, InputError, printable
from orlib.files import limits

FilePath = str | os.PathLike[str]
Source = FilePath | BinaryIO


_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)
"""The seconds to wait before each further try to replace a file."""


def name_of(source: Source) -> str:
    """Return a file's name without its folder, for use in messages."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", "file")
    return printable(Path(str(name)).name or str(name))


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Add the file's name to any `InputError` that is raised inside and names no file yet."""
    try:
        yield
    except InputError as error:
        raise InputError(error.faults, error.source or name) from None


def read_bytes(source: Source, limit: int = limits.FILE_BYTES) -> bytes:
    """Return a file's bytes. Raise `InputError` if it is unreadable or over `limit` bytes."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        try:
            limits.check_bytes(path.stat().st_size, limit=limit)
            with path.open("rb") as file:
                return read_bytes(file, limit)
        except OSError as error:
            problem = f"cannot be read: {error.strerror}"
            raise InputError.of(problem, "Check its name and folder.", str(path)) from None
    data = source.read(limit + 1)
    limits.check_bytes(len(data), limit=limit)
    return data


def check_writable(path: FilePath) -> None:
    """Raise `InputError` if `path` is a folder, or if its folder does not exist.

    Call this before long work, whose result would otherwise be lost.
    """
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError.of("is a folder", "Name a file in it.", str(path))
    if not target.parent.is_dir():
        raise InputError.of("its folder does not exist", "Make the folder first.", str(path))


def check_replaceable(path: FilePath, is_ours: Callable[[Path], bool], overwrite: bool) -> None:
    """Raise `InputError` if `path` cannot be written, or has a file that is not `is_ours`."""
    check_writable(path)
    target = Path(path).expanduser()
    if target.exists() and not overwrite and not is_ours(target):
        remedy = "Choose another name, or add --force."
        fault = Fault("exists already", remedy, page_remedy="Choose another name.")
        raise InputError([fault], str(path))


def write_whole(path: FilePath, data: bytes, *, is_private: bool = True) -> Path:
    """Write a file so that a failure leaves the old one as it was, and return its full path.

    The data goes to a temporary file beside the target, which is then renamed. Only the owner can
    read the file, unless `is_private` is turned off for one that has no patient data.
    """
    check_writable(path)
    target = Path(path).expanduser().resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        partial.touch(0o600 if is_private else 0o666)
        with partial.open("wb") as file:
            if target.exists() and not is_private:
                shutil.copymode(target, partial)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _replace(target, partial)
    except OSError as error:
        if is_disk_full(error):
            raise  # A full disk is no fault of the input.
        remedy = "Close it if another program has it open, or choose another place."
        raise InputError.of(f"cannot be written: {error.strerror}", remedy, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)
    return target


def is_disk_full(error: BaseException) -> bool:
    """Return whether an error says that the disk, or the user's share of it, is full."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def _replace(target: Path, new: Path) -> None:
    """Rename a file over another. Windows refuses while any program reads it, so try again."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            new.replace(target)
            return
        time.sleep(pause)
    new.replace(target)
