"""Writing a file whole or not at all."""

import os
from pathlib import Path


def write_whole(path: Path, data: bytes) -> None:
    """Write `data` to `path`, so that an interruption never leaves half a file there.

    The bytes go to a hidden file in the same folder, which is then renamed in one step. Its name
    has the process's id, so that two processes do not write into each other's.
    """
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise type(error)(f"cannot write {path}: {error.strerror}") from None
