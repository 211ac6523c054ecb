"""Text files, however they were saved."""

import codecs
from pathlib import Path

from txrx.errors import notice

MAX_BYTES = 2**30
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"{path}: the file must be at most {MAX_BYTES} bytes")
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path) -> str:
    """The text, with plain line feeds and no byte-order mark."""
    text = _decode(read_bytes(path), path)
    if "\0" in text:
        raise ValueError(f"{path}: this is a binary file, not text")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(raw: bytes, path: Path) -> str:
    encoding = next((name for mark, name in MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) / 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or b"\0" in raw:
            raise ValueError(f"{path}: not readable as text: {error.reason}") from None
        line = raw.count(b"\n", 0, error.start) + 1
    notice(
        f"{path}, line {line}: not UTF-8, so read as Windows-1252. Numbers are unaffected; "
        "if names look wrong, save the file as UTF-8"
    )
    return raw.decode("cp1252", errors="replace")
