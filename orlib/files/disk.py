"""Reading a file's bytes, and writing a file whole or not at all."""

from __future__ import annotations

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from orlib.errors import InputError, printable
from orlib.files import limits

FilePath = str | os.PathLike[str]
Source = FilePath | BinaryIO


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


def write_whole(path: FilePath, data: bytes, *, is_private: bool = False) -> Path:
    """Write a file so that a failure leaves the old one as it was, and return its full path.

    The data goes to a temporary file beside the target, which is then renamed. With `is_private`,
    only the owner can read the file. That is for files that orlib keeps without being asked.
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
        partial.replace(target)
    except OSError as error:
        remedy = "Close it if another program has it open, or choose another place."
        raise InputError.of(f"cannot be written: {error.strerror}", remedy, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)
    return target
