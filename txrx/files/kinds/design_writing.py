"""Designs as .npz, .mat and .csv files."""

import io
from os import PathLike
from pathlib import Path

import numpy as np

from design import Design, checks
from design.checks import Array
from design.signatures import check_design
from txrx.files.text import read_bytes
from txrx.files.workspaces.workspace import saved_variables
from txrx.files.writing import write_whole

# The version of the saved variables. A file with a higher one is refused, not misread.
FORMAT = 1

SAVED_SUFFIXES = (".npz", ".mat", ".csv")
SAVED_VARIABLES = {"sequences", "powers", "users", "max_codes", "format"}
STREAM_COLUMNS = ["user", "power", "max_codes"]  # in a .csv, these come before the chips


def check_save_path(path: Path) -> None:
    """Refuse a path where a design cannot be saved, or would replace a file of another sort."""
    if path.suffix.lower() not in SAVED_SUFFIXES:
        raise ValueError(f"save must end in one of {', '.join(SAVED_SUFFIXES)}, got {str(path)!r}")
    if not path.parent.is_dir():
        raise ValueError(f"save must be in a folder that exists, got {str(path)!r}")
    has_content = path.exists() and path.stat().st_size > 0
    if has_content and not _is_saved_design(path):
        raise ValueError(
            f"save would replace {path}, which is not a saved design; choose another name"
        )


def _is_saved_design(path: Path) -> bool:
    suffix = path.suffix.lower()
    try:
        raw = read_bytes(path)
        if suffix == ".csv":
            header_start = ",".join([*STREAM_COLUMNS, "chip_0"])
            return raw.startswith(header_start.encode())
        return set(saved_variables(raw, suffix)) == SAVED_VARIABLES
    except ValueError:
        return False


def save_design(design: Design, path: str | PathLike[str]) -> None:
    """Write a design to a file that `load_design`, NumPy, MATLAB or a spreadsheet can read.

    An .npz or .mat file has the variables `sequences` (N, M), `powers` (M,), `users` (M,),
    `max_codes` (K,) and `format`. The powers are linear, and `users` has each stream's owner,
    counted from 0. A .csv file has a line for each stream: user, power, max_codes and its chips.

    Args:
        design: A `design.Design` of K users with M streams of N chips.
        path: The file to write, ending in .npz, .mat or .csv. A saved design that is already
            there is replaced, but no other file that holds something.

    >>> import tempfile, design, txrx
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     txrx.save_design(design.optimal([3, 1], gain=4), f"{folder}/two.mat")
    """
    check_design(design)
    target = checks.path(path, "path")
    check_save_path(target)
    allocation = design.allocation
    # FDMA and TDMA sequences are longer than the allocation's gain, and the limits grow with them.
    max_codes = np.ceil(allocation.max_codes * design.gain / allocation.gain)
    suffix = target.suffix.lower()
    if suffix == ".csv":
        content = _as_csv(design, max_codes)
    else:
        content = _as_workspace(design, max_codes, suffix)
    write_whole(target, content)


def _as_workspace(design: Design, max_codes: Array, suffix: str) -> bytes:
    """The bytes of an .npz or .mat file."""
    variables = {
        "sequences": design.sequences,
        "powers": design.powers,
        "users": design.users,
        "max_codes": max_codes,
        "format": np.array(FORMAT),
    }
    buffer = io.BytesIO()
    if suffix == ".npz":
        np.savez(buffer, **variables)  # type: ignore[arg-type]
    else:
        from scipy.io import savemat

        savemat(buffer, variables)
    return buffer.getvalue()


def _as_csv(design: Design, max_codes: Array) -> bytes:
    """The bytes of a .csv file, with a header and a line for each stream."""
    owners = design.users.tolist()
    powers = design.powers.tolist()
    sequences = design.sequences.T.tolist()  # (M, N)
    streams = list(zip(owners, powers, sequences, strict=True))
    # A user without streams gets one without power, so that the file keeps it and its limit.
    silent_users = np.setdiff1d(np.arange(design.user_count), design.users).tolist()
    for user in silent_users:
        streams.append((user, 0.0, [1.0] * design.gain))

    chip_columns = [f"chip_{chip}" for chip in range(design.gain)]
    rows = [[*STREAM_COLUMNS, *chip_columns]]
    for user, power, chips in streams:
        numbers = (user, power, max_codes[user], *chips)
        # Python puts brackets around a complex number.
        rows.append([str(number).strip("()") for number in numbers])
    text = "".join(",".join(row) + "\n" for row in rows)
    return text.encode()
