"""How each user's power is split over its streams (Theorems 3, 5 and 6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from design import checks
from design.allocation import Allocation, tolerance
from design.checks import Array

Split = str | Sequence[Sequence[float]]


class Streams(NamedTuple):
    """Each (M,): the owner, the power per chip, and the share of a dimension in (0, 1]."""

    users: Array
    powers: Array
    shares: Array


def split_streams(allocation: Allocation, split: Split) -> Streams:
    """Divide d_k into shares; a stream's power is p_k · share/d_k."""
    if allocation.powers.ndim != 1:
        raise ValueError(f"powers must be one profile, got shape {allocation.powers.shape}")
    if not isinstance(split, str):
        checks.instance(
            split, "split", list | tuple | np.ndarray, "'fewest', 'equal' or lists of stream powers"
        )
        return _given(allocation, split)
    counts = allocation.fewest_codes
    if checks.one_of(split, "split", ("fewest", "equal")) == "equal":
        limited = np.isfinite(allocation.max_codes) & (counts > 0)
        counts = np.where(limited, allocation.max_codes, counts)
    checks.matrix_size(allocation.gain, counts.sum())
    users = np.repeat(np.arange(len(counts)), counts.astype(int))
    dimensions = allocation.dimensions[users]
    if split == "equal":
        shares = dimensions / counts[users]
    else:
        shares = np.minimum(dimensions - rank_within_user(users), 1.0)
    powers = allocation.powers[users] * (shares / np.bincount(users, shares)[users])
    tie = tolerance(len(counts)) * np.maximum(dimensions, 1)
    return Streams(users, powers, np.where(shares > 1 - tie, 1.0, shares))


def rank_within_user(users: Array) -> Array:
    """0, 1, 2, … along each user's streams; `users` is sorted."""
    return np.arange(len(users)) - np.searchsorted(users, users)


def _given(allocation: Allocation, split: Sequence[Sequence[float]]) -> Streams:
    if len(split) != len(allocation.powers):
        raise ValueError(
            f"split must list stream powers for each of the {len(allocation.powers)} users, "
            f"got {len(split)} lists"
        )
    kept = [_user_split(allocation, user, powers) for user, powers in enumerate(split)]
    users = np.repeat(np.arange(len(kept)), [len(own) for own in kept])
    checks.matrix_size(allocation.gain, len(users))
    powers = np.concatenate(kept)
    shares = powers / allocation.powers[users] * allocation.dimensions[users]
    return Streams(users, powers, np.where(shares > 1 - 1e-12, 1.0, shares))


def _user_split(allocation: Allocation, user: int, stream_powers: Sequence[float]) -> Array:
    field = f"split for user {user}"
    powers = checks.numbers(stream_powers, field).ravel()
    checks.require(powers >= 0, field, "powers from 0 up", powers)
    powers = powers[powers > 0]
    total, limit = allocation.powers[user], allocation.max_codes[user]
    checks.require(len(powers) <= limit, field, f"at most {limit:g} streams", len(powers))
    adds_up = abs(powers.sum() - total) <= 1e-9 * total
    checks.require(adds_up, field, f"powers that add up to {total:g}", powers.sum())
    if total == 0:
        return powers
    most = total / allocation.dimensions[user]
    checks.require(powers <= most * (1 + 1e-9), field, f"at most {most:g} per stream", powers)
    return np.asarray(powers * (total / powers.sum()))
