"""Readers that give plain arrays, and the samples that several tests of files share."""

import numpy as np

from txrx.files.kinds.design_reading import read_arrays
from txrx.files.kinds.parity_checks import parity_checks
from txrx.files.kinds.points import read_points
from txrx.files.kinds.profiles import read_profile

POWERS = [30, 15.5, 10]
QPSK = [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]


def powers(path):
    return np.array(read_profile(path).powers)


def chips(path):
    return read_arrays(path)["sequences"]


def points(path):
    given = read_points(path)["points"]
    return given @ [1, 1j] if given.shape[1:] == (2,) else given.ravel()


def checks(path):
    bits, rows = parity_checks(path)
    return np.array([np.bincount(row, minlength=bits) for row in rows])


def saved(path, content):
    """`content` is text, or a function that writes to a path."""
    path.write_text(content, "utf-8") if isinstance(content, str) else content(path)
    return path
