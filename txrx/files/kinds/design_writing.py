"""Designs as .npz, .mat and .csv files."""

import io
from os import PathLike
from pathlib import Path

import numpy as np

from design import Design, checks
from design.signatures import check_design
from txrx.files.text import read_bytes
from txrx.files.workspaces.workspace import saved_variables
from txrx.files.writing import write_whole

FORMAT = 1
SAVED_AS = (".npz", ".mat", ".csv")
STREAM_COLUMNS = ["user", "power", "max_codes"]
SAVED_VARIABLES = {"sequences", "powers", "users", "max_codes", "format"}


def check_save_path(path: Path) -> None:
    if path.suffix.lower() not in SAVED_AS:
        raise ValueError(f"save must end in one of {', '.join(SAVED_AS)}, got {str(path)!r}")
    if not path.parent.is_dir():
        raise ValueError(f"save must be in a folder that exists, got {str(path)!r}")
    if path.exists() and path.stat().st_size and not _is_saved_design(path):
        raise ValueError(
            f"save would replace {path}, which is not a saved design; choose another name"
        )


def _is_saved_design(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".csv":
            return read_bytes(path).startswith(",".join([*STREAM_COLUMNS, "chip_0"]).encode())
        return set(saved_variables(read_bytes(path), path.suffix.lower())) == SAVED_VARIABLES
    except ValueError:
        return False


def save_design(design: Design, path: str | PathLike[str]) -> None:
    """Write `sequences` (N, M), `powers` (M), `users` (M, from 0) and `max_codes` (K).

    A .csv has a line per stream: user, power, max_codes and its chips.

    `path` ends in .npz, .mat or .csv, and `design` is a `design.Design`.

    >>> import tempfile, design, txrx
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     txrx.save_design(design.optimal([3, 1], gain=4), f"{folder}/two.mat")
    """
    check_design(design)
    target, buffer, allocation = checks.path(path, "path"), io.BytesIO(), design.allocation
    check_save_path(target)
    # An FDMA or TDMA frame is longer than the gain, and its limits grow with it.
    limits = np.ceil(allocation.max_codes * design.gain / allocation.gain)
    arrays = {"sequences": design.sequences, "powers": design.powers, "users": design.users}
    arrays |= {"max_codes": limits, "format": np.array(FORMAT)}
    if target.suffix.lower() == ".npz":
        np.savez(buffer, **arrays)  # type: ignore[arg-type]
    elif target.suffix.lower() == ".mat":
        from scipy.io import savemat

        savemat(buffer, arrays)
    else:
        streams = list(
            zip(
                design.users.tolist(),
                design.powers.tolist(),
                design.sequences.T.tolist(),
                strict=True,
            )
        )
        silent = np.setdiff1d(np.arange(design.user_count), design.users).tolist()
        streams += [(user, 0.0, [1.0] * design.gain) for user in silent]
        lines = [[*STREAM_COLUMNS, *(f"chip_{chip}" for chip in range(design.gain))]]
        lines += [
            [str(x).strip("()") for x in (user, power, limits[user], *chips)]
            for user, power, chips in streams
        ]
        buffer.write("".join(",".join(line) + "\n" for line in lines).encode())
    write_whole(target, buffer.getvalue())
