"""Text files, however they were saved."""

import codecs
from pathlib import Path

from txrx.errors import notice

# The largest file, in bytes (1 GiB). A file is read whole, so a wrong name could fill the memory.
MAX_BYTES = 2**30

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]

# The share of zero bytes above which a file without a mark is UTF-16. Half the bytes of ASCII
# text are zero in UTF-16 and none in UTF-8, and this lies midway.
UTF16_ZERO_SHARE = 0.25

DECODED_BYTE_ORDER_MARK = "\ufeff"
DOS_END_OF_FILE = "\x1a"  # Ctrl-Z, with which some old programs end a file


def read_bytes(path: Path) -> bytes:
    """The file's bytes. One that is missing, unreadable or too large raises `ValueError`."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"{path}: the file must be at most {MAX_BYTES} bytes")
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path) -> str:
    """The file's text, with plain line feeds and no byte-order mark."""
    text = _decode(read_bytes(path), path)
    if "\0" in text:
        raise ValueError(f"{path}: this is a binary file, not text")
    text = text.replace(DECODED_BYTE_ORDER_MARK, "")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip(DOS_END_OF_FILE)


def _decode(raw: bytes, path: Path) -> str:
    """Decode the bytes as Unicode, or else, with a notice, as Windows-1252."""
    encoding = _likely_encoding(raw)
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


def _likely_encoding(raw: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    if raw.count(0) <= UTF16_ZERO_SHARE * len(raw):
        return "utf-8"
    # An ASCII character's high byte is zero, and little-endian order puts that byte second.
    zeros_in_first_bytes = raw[::2].count(0)
    zeros_in_second_bytes = raw[1::2].count(0)
    if zeros_in_second_bytes > zeros_in_first_bytes:
        return "utf-16-le"
    return "utf-16-be"
