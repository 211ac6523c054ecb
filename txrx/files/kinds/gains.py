"""A channel's taps and measured gains, from files."""

from os import PathLike

import numpy as np

from design.checks import Array
from txrx.files.account import Account
from txrx.files.kind import Kind
from txrx.files.reading import read
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.labels import CHIPS, USERS, Axes, word_set, words
from txrx.files.workspaces.workspace import Workspace

AMPLITUDES = word_set("gain gains amplitude amplitudes magnitude abs h g channel taps linear")
TAPS = Axes(
    "linear amplitudes one chip apart, in a line for all users or a line for each",
    rows=USERS,
    columns=CHIPS,
    entries=AMPLITUDES - {"channel"},  # channel1 and channel2 are users, not taps
)
TAP_LIST = Axes(
    "linear amplitudes one chip apart, for all users",
    rows=CHIPS,
    columns=USERS,
    entries=AMPLITUDES | {"tap"},
)
GAINS = Axes(
    "linear amplitude gains, a line for each fade and a column for each user",
    rows=word_set("fade record sample snapshot"),
    columns=USERS,
    entries=AMPLITUDES,
)


def read_taps(name: str | PathLike[str]) -> Array:
    """(L,) for all users, or (K, L)."""
    return read(name, Kind("tap", _taps_from_workspace, _taps_from_table))


def read_gains(name: str | PathLike[str]) -> Array:
    """A record for each fade."""
    kind = Kind("gain", _gains_from_workspace, lambda table: table.matrix(GAINS))
    return np.atleast_2d(read(name, kind))


def _gains_from_workspace(workspace: Workspace) -> Array:
    return workspace.take(workspace.main("taps", GAINS))


def _taps_from_table(table: BareTable) -> Array:
    has_a_line_per_user = any(USERS & set(words(label)) for label in table.index)
    if table.width > 1 or has_a_line_per_user:
        return table.matrix(TAPS)
    return _as_list(table.matrix(TAP_LIST), table.account)


def _taps_from_workspace(workspace: Workspace) -> Array:
    taps = workspace.take(workspace.main("taps", TAPS))
    if taps.ndim != 2 or taps.shape[1] > 1 or len(taps) == 1:
        return taps
    if workspace.source.suffix not in (".npy", ".npz"):
        return _as_list(taps, workspace.account)
    # NumPy has vectors, so a second axis is there on purpose.
    workspace.account.remark(
        f"shape {taps.shape} is one tap for each of {len(taps)} users, a flat channel; for "
        f"{len(taps)} taps, save shape ({len(taps)},)"
    )
    return taps


def _as_list(column: Array, account: Account) -> Array:
    """Programs write a vector as a column. One tap each could give users only a phase."""
    taps = column.ravel()
    if len(np.unique(taps)) > 1 and np.allclose(np.abs(taps), np.abs(taps[0]), atol=0):
        account.remark(
            f"the column is taken as {len(taps)} taps for all users; to give each user one tap, "
            "add a column of zeros"
        )
    return taps
