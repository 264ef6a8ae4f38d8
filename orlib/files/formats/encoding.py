"""Converting text in any encoding to UTF-8."""

from __future__ import annotations

import codecs
from collections.abc import Iterable

import chardet

from orlib.errors import Fault, InputError, Note, page_text, quoted

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")

CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1254": "Turkish",
    "cp932": "Japanese",
    "gb18030": "Chinese",
}
"""The code pages in which Excel writes a CSV file. More candidates make detection worse."""

_IF_WRONG = "If words look wrong, name its code page with --encoding."
_CHUNK = 1 << 22


def to_utf8(data: bytes, code_page: str | None = None) -> tuple[bytes, str]:
    """Return a file's text as UTF-8 with Unix line ends, and the encoding that it was in.

    `code_page` says how to read a file that is not Unicode. A Unicode file is read as such whatever
    it says, because the lists that orlib writes are read with the same settings as the export.
    """
    candidates = (*_UNICODE, *CODE_PAGES)
    found = chardet.detect(
        data, max_bytes=len(data) + 1, include_encodings=candidates, compat_names=False
    )
    # To chardet, a short list with one stray control character is no text either.
    if (encoding := found["encoding"]) is None and b"\0" in data.rstrip(b"\0"):
        raise InputError.of("it is not a text file", "Save it as CSV, Excel or Parquet.")
    encoding = encoding or "utf-8"
    if code_page is not None:
        _check_encoding(code_page)
        encoding = encoding if encoding in _UNICODE else code_page
    # A piece at a time, since a large file as one string can take four times its size.
    chunks = (data[at : at + _CHUNK] for at in range(0, len(data), _CHUNK))
    try:
        text = b"".join(piece.encode() for piece in codecs.iterdecode(chunks, encoding))
    except UnicodeError:
        remedy = "Save it as CSV UTF-8, or name its code page, as in --encoding cp1250."
        raise InputError.of(f"not all of it is {encoding} text", remedy, code="encoding") from None
    text = text.rstrip(b"\x1a\0")  # Old programs end a file with Ctrl-Z or with zeros.
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(codecs.BOM_UTF8, b""), encoding


def note_on(encoding: str) -> list[Note]:
    """Return a note that says how a file was read, unless it is UTF-8."""
    if encoding.startswith(("ascii", "utf-8")):
        return []
    name = f"{CODE_PAGES[encoding]} text ({encoding})" if encoding in CODE_PAGES else encoding
    fact = f"The file is not UTF-8, and was read as {name}."
    return [Note("encoding", f"{fact} {_IF_WRONG}", fact)]


def saying_how_it_was_read(faults: Iterable[Fault], notes: Iterable[str]) -> list[Fault]:
    """Return a file's faults, and last its encoding if `notes` have one, which may be the cause."""
    facts = (page_text(note) for note in notes if getattr(note, "code", "") == "encoding")
    return [*faults, *(Fault(fact[:-1], _IF_WRONG, count=0, code="encoding") for fact in facts)]


def _check_encoding(name: str) -> None:
    """Raise `InputError` unless Python knows a text encoding of this name."""
    try:
        b"  ".decode(name, "ignore")
    except (LookupError, ValueError):
        remedy = f"Try one of {', '.join(CODE_PAGES)}."
        raise InputError.of(f"{quoted(name)} is not an encoding", remedy, code="encoding") from None
