"""Designs and bare sequences in .npz, .npy, .mat and .csv files. Nothing is ever unpickled."""

import io
import re
from os import PathLike
from pathlib import Path

import numpy as np

from design import Design, from_sequences
from design.checks import Array
from txrx.errors import notice
from txrx.files.cells import SEPARATORS, NumberReader, is_number, text_rows
from txrx.files.text import read_bytes, read_text
from txrx.files.writing import write_whole

FORMAT = 1
IMAGINARY = r"[\d.][ij]\)?$"
SAVED_AS = (".npz", ".mat", ".csv")
STREAM_COLUMNS = ["user", "power", "max_codes"]


def check_save_path(path: Path) -> None:
    if path.suffix.lower() not in SAVED_AS:
        raise ValueError(f"save must end in one of {', '.join(SAVED_AS)}, got {str(path)!r}")
    if not path.parent.is_dir():
        raise ValueError(f"save must be in a folder that exists, got {str(path)!r}")


def save_design(design: Design, path: str | PathLike[str]) -> None:
    """Write `sequences` (N, M), `powers` (M), `users` (M, from 0) and `max_codes` (K).

    A .csv has a line per stream: user, power, max_codes and its chips.
    """
    target, buffer, allocation = Path(path), io.BytesIO(), design.allocation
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


def load_design(path: str | PathLike[str]) -> Design:
    """What `save_design` wrote, or a bare (N, M) matrix: a user of power 1 for each column."""
    return design_from(read_arrays(Path(path)), Path(path))


def design_from(arrays: dict[str, Array], path: Path) -> Design:
    sequences = arrays["sequences"]
    powers = arrays.get("powers", np.ones(sequences.shape[1:]))
    try:
        design = from_sequences(sequences, powers, arrays.get("users"), arrays.get("max_codes"))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not np.allclose(np.mean(np.abs(sequences) ** 2.0, axis=0), 1, rtol=1e-6):
        notice(f"{path}: the sequences were scaled to squared norm N = {design.gain}")
    return design


def read_arrays(path: Path) -> dict[str, Array]:
    """`sequences`, and those of `powers`, `users` and `max_codes` that the file has."""
    readers = {".npy": _numpy, ".npz": _numpy, ".mat": _matlab}
    suffix = path.suffix.lower()
    if suffix not in (*readers, ".csv", ".tsv", ".txt"):
        raise ValueError(f"{path}: sequences must be a .npy, .npz, .mat or .csv file")
    source = io.BytesIO(read_bytes(path)) if suffix in readers else read_text(path)
    try:
        arrays = _delimited(source) if isinstance(source, str) else readers[suffix](source)
    except Exception as error:
        reason = (
            "it holds Python objects, or is not a NumPy file" if "pickle" in str(error) else error
        )
        raise ValueError(f"{path}: cannot be read: {reason}") from None
    if np.max(arrays.pop("format", FORMAT)) > FORMAT:
        raise ValueError(f"{path}: it was saved by a newer txrx; this one reads format {FORMAT}")
    vectors = {
        name: arrays.pop(name).ravel()
        for name in ("powers", "users", "max_codes")
        if name in arrays
    }
    if "sequences" not in arrays and len(arrays) != 1:
        raise ValueError(
            f"{path}: name the matrix 'sequences'; there are: {', '.join(arrays) or 'none'}"
        )
    sequences = arrays.get("sequences", next(iter(arrays.values())))
    if sequences.ndim != 2:
        raise ValueError(f"{path}: sequences must be chips × streams, got shape {sequences.shape}")
    return {"sequences": sequences} | vectors


def _numpy(source: io.BytesIO) -> dict[str, Array]:
    loaded = np.load(source, allow_pickle=False)
    return {"sequences": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)


def _matlab(source: io.BytesIO) -> dict[str, Array]:
    from scipy.io import loadmat

    try:
        found = loadmat(source)
    except NotImplementedError:
        raise ValueError("it is a version 7.3 file; in MATLAB, save it with -v7") from None
    dense = {name: getattr(value, "toarray", lambda v=value: v)() for name, value in found.items()}
    return {name: value for name, value in dense.items() if not name.startswith("__")}


def _delimited(text: str) -> dict[str, Array]:
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    separator = next((each for each in SEPARATORS if lines and each in lines[-1].strip()), ",")
    rows = text_rows(text, separator)
    # Titles and column names come first; the last of them says whether rows are streams.
    start = next((i for i, row in enumerate(rows) if any(map(_is_value, row.cells[:2]))), len(rows))
    header, rows = [str(c).lower() for c in rows[start - 1].cells] if start else [], rows[start:]
    by_stream = header[:3] == STREAM_COLUMNS
    if not by_stream and {"user", "power"} & set(header):
        raise ValueError(f"the columns of a design must start with {', '.join(STREAM_COLUMNS)}")
    if not rows:
        raise ValueError("it holds no numbers")
    width = len(header) if by_stream else len(rows[0].cells)
    if not start and width > 2 and rows[0].cells == [str(index) for index in range(width)]:
        raise ValueError("line 1 looks like column numbers; remove it, or write 0.0 if it is chips")
    number = NumberReader([cell for row in rows for cell in row.cells], separator)

    def value(cell: str, line: int) -> complex:
        if not re.search(IMAGINARY, cell):
            return number(cell, line, "each cell")
        try:
            return complex(cell.replace(" ", "").replace("i", "j").replace(",", "."))
        except ValueError:
            raise ValueError(f"line {line}: each cell must be a number, got {cell!r}") from None

    table = []
    for line, cells in rows:
        if len(cells) != width:
            raise ValueError(f"line {line}: {len(cells)} cells, where the first row has {width}")
        table.append([value(str(cell), line) for cell in cells])
    matrix = np.array(table)
    if not by_stream:
        return {"sequences": matrix}
    users, powers, limits = matrix[:, :3].real.T
    max_codes = np.ones(int(np.clip(users.max(), 0, 2**16)) + 1)
    max_codes[np.clip(users, 0, 2**16).astype(int)] = limits
    return {"sequences": matrix[:, 3:].T, "users": users, "powers": powers, "max_codes": max_codes}


def _is_value(cell: str | float) -> bool:
    return is_number(cell) or bool(re.search(IMAGINARY, str(cell)))
