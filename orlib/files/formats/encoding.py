"""Converting text in any encoding to UTF-8."""

from __future__ import annotations

import codecs
import re

from orlib.errors import InputError, Note, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")
_CHUNK = 1 << 22


def to_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, list[str]]:
    """Return a file's text as UTF-8 with Unix line ends, and a note if its encoding is assumed.

    A byte-order mark wins over `encoding`. With neither, text that is not UTF-8 is taken to be
    Western European Windows text. Raises `InputError` if it cannot be decoded.
    """
    notes: list[str] = []
    encoding = _marked(data) or encoding
    try:
        text = _recode(data, encoding or "utf-8")
    except LookupError:
        problem = f"{quoted(str(encoding))} is not an encoding"
        raise InputError.of(problem, "Try cp1252, cp1250 or utf-8.", code="encoding") from None
    except UnicodeError:
        if encoding is None and (accent := _UTF8_ACCENT.search(data)):
            line = data.count(b"\n", 0, accent.start()) + 1
            problem = f"line {line} looks like UTF-8, but the file as a whole is not"
            raise InputError.of(
                problem, "Save it as CSV UTF-8, or give --encoding.", code="encoding"
            ) from None
        try:
            text = _recode(data, encoding or "cp1252")
        except UnicodeError:
            remedy = "Save it as CSV UTF-8, or name its code page, as in --encoding cp1250."
            raise InputError.of(
                f"it is not {encoding or 'UTF-8'} text", remedy, code="encoding"
            ) from None
        fact = "Not UTF-8, so read as Western European Windows text."
        hint = "If names look wrong, give the code page, as in --encoding cp1250."
        notes.append(Note("encoding", f"{fact} {hint}", fact))
    text = text.rstrip(b"\x1a\0")  # Old programs end a file with Ctrl-Z or with zeros.
    if b"\0" in text:
        raise InputError.of("it is not a text file", "Save it as CSV, Excel or Parquet.")
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.replace(codecs.BOM_UTF8, b""), notes


def _marked(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark or a pattern of zeros shows, or else `None`."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _recode(data: bytes, encoding: str) -> bytes:
    """Convert bytes from `encoding` to UTF-8. Raise `UnicodeError` if they are not in it.

    This works a piece at a time, since a large file as one string can take four times its size.
    """
    b"  ".decode(encoding, "ignore")  # Raises for a codec that is not a text encoding.
    chunks = (data[at : at + _CHUNK] for at in range(0, len(data), _CHUNK))
    pieces = codecs.iterdecode(chunks, encoding)
    if encoding != "utf-8":
        return b"".join(piece.encode() for piece in pieces)
    for _ in pieces:  # The text is UTF-8 already, so decoding only checks it.
        pass
    return data
