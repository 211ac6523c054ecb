"""A channel's taps and measured gains, from files."""

from os import PathLike

import numpy as np

from design.checks import Array
from txrx.files.account import Account
from txrx.files.kind import Kind
from txrx.files.reading import read
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.labels import Axes
from txrx.files.tables.vocabulary import CHIPS, USERS, word_set, words
from txrx.files.workspaces.workspace import Workspace

AMPLITUDES = word_set("gain gains amplitude amplitudes magnitude abs h g channel taps linear")
TAP_ROW_AXES = Axes(
    "linear amplitudes one chip apart, in a line for all users or a line for each",
    rows=USERS,
    columns=CHIPS,
    entries=AMPLITUDES - {"channel"},  # channel1 and channel2 are users, not taps
)
TAP_COLUMN_AXES = Axes(
    "linear amplitudes one chip apart, for all users",
    rows=CHIPS,
    columns=USERS,
    entries=AMPLITUDES | {"tap"},
)
GAIN_AXES = Axes(
    "linear amplitude gains, a line for each fade and a column for each user",
    rows=word_set("fade record sample snapshot"),
    columns=USERS,
    entries=AMPLITUDES,
)


def read_taps(name: str | PathLike[str]) -> Array:
    """A file's L taps, as linear amplitudes: (L,) or (1, L) for all users, or (K, L)."""
    return read(name, Kind("tap", _taps_from_workspace, _taps_from_bare_table))


def read_gains(name: str | PathLike[str]) -> Array:
    """A file's measured gains, as linear amplitudes: (fades, K), or a variable's own shape.

    The result has at least two axes, and the first counts the fades.
    """
    gains = read(name, Kind("gain", _gains_from_workspace, _gains_from_bare_table))
    return np.atleast_2d(gains)


def _gains_from_workspace(workspace: Workspace) -> Array:
    return workspace.take(workspace.main_variable("taps", GAIN_AXES))


def _gains_from_bare_table(table: BareTable) -> Array:
    return table.matrix(GAIN_AXES)


def _taps_from_bare_table(table: BareTable) -> Array:
    has_a_line_per_user = any(USERS.intersection(words(label)) for label in table.index_column)
    if table.width > 1 or has_a_line_per_user:
        return table.matrix(TAP_ROW_AXES)
    return _taps_for_all_users(table.matrix(TAP_COLUMN_AXES), table.account)


def _taps_from_workspace(workspace: Workspace) -> Array:
    taps = workspace.take(workspace.main_variable("taps", TAP_ROW_AXES))
    is_column = taps.ndim == 2 and taps.shape[1] <= 1 and len(taps) != 1
    if not is_column:
        return taps
    if workspace.source.suffix not in (".npy", ".npz"):
        return _taps_for_all_users(taps, workspace.account)
    # Unlike MATLAB, NumPy has vectors, so a second axis is there on purpose.
    workspace.account.remark(
        f"shape {taps.shape} is one tap for each of {len(taps)} users, a flat channel; for "
        f"{len(taps)} taps, save shape ({len(taps)},)"
    )
    return taps


def _taps_for_all_users(column: Array, account: Account) -> Array:
    """A column (L, 1) as the taps (L,) of all users, since programs write a vector as a column.

    It could also be one tap for each user. Taps are normalised, so that would give the users only
    a phase each. It is worth a remark only if the values differ in nothing but phase.
    """
    taps = column.ravel()
    are_different = len(np.unique(taps)) > 1
    if are_different and np.allclose(np.abs(taps), np.abs(taps[0]), atol=0):
        account.remark(
            f"the column is taken as {len(taps)} taps for all users; to give each user one tap, "
            "add a column of zeros"
        )
    return taps
