"""The sum-rate face of a multiple-access channel: a polytope with a corner for each SIC order."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from design import checks
from design.algebra import gram_root, log_det, root_logs
from design.checks import Array

Order = tuple[int, ...]
ROUNDING = 1e-3  # of the sum rate: how far off the face a point that was typed in may be


class Face:
    """For whitened arrivals `a` (frequencies, samples, M) of streams with owners `users`.

    Rates are in bits per symbol interval, as for complex baseband.
    """

    def __init__(self, a: Array, users: Array, user_count: int) -> None:
        self.a, self.users, self.user_count = a, users, user_count

    def corner(self, order: Order) -> Array:
        """The users' rates when they are decoded in that order."""
        last_first = np.argsort(-np.argsort(order)[self.users], kind="stable")
        logs = root_logs(gram_root(self.a[..., last_first])).mean(axis=0)
        return np.bincount(self.users[last_first], logs, self.user_count)

    def joint(self, members: Array) -> float:
        """The most that these users can have together, with the others cancelled."""
        own = np.isin(self.users, members)
        return float(log_det(self.a[..., own]).mean()) if own.any() else 0.0


class Mix(NamedTuple):
    """Weights on the corners of some orders, and the `point` that they give."""

    weights: Array
    orders: list[Order]
    point: Array


def nearest_to_zero(corner: Callable[[Order], Array], size: int, scale: float) -> Mix:
    """Wolfe's algorithm, which keeps the corners in use affinely independent.

    `scale` is the size of the rates that the corners are differences of.
    """
    orders = [tuple(range(size))]
    corners, weights = corner(orders[0])[None], np.ones(1)
    point = corners[0]
    while np.linalg.norm(point) > 1e-14 * scale:
        # The corner furthest against the point decodes its best-served user first.
        order = tuple(np.argsort(-point).tolist())
        grown = np.vstack([corners, corner(order)])
        trial = _nearest_mix(grown, np.append(weights, 0.0))
        if np.linalg.norm(trial @ grown) >= np.linalg.norm(point) * (1 - 1e-12):
            break
        orders = [each for each, weight in zip([*orders, order], trial, strict=True) if weight > 0]
        corners, weights = grown[trial > 0], trial[trial > 0]
        point = weights @ corners
    return Mix(weights, orders, point)


def _nearest_mix(corners: Array, weights: Array) -> Array:
    """Move towards the affine mix nearest to 0, dropping corners whose weight runs out."""
    active = np.arange(len(corners))
    while True:
        first, others = corners[active[0]], corners[active[1:]]
        steps = np.linalg.lstsq((others - first).T, -first, rcond=None)[0]
        goal = np.zeros(len(corners))
        goal[active] = [1 - steps.sum(), *steps]
        falling = np.flatnonzero(goal < 0)
        if not len(falling):
            return goal
        reach = weights[falling] / (weights[falling] - goal[falling])
        weights = weights + reach.min() * (goal - weights)
        active = active[active != falling[np.argmin(reach)]]


def check_reached(face: Face, target: Array, reached: Array, unit: float, is_default: bool) -> None:
    """Refuse a `target` that is not on the face. `unit` turns rates into bit/chip."""
    excess = target - reached
    if np.abs(excess).sum() <= (1e-7 if is_default else ROUNDING) * reached.sum():
        return
    what = "rates"
    if is_default:
        what = "design must be optimal for its channel to reach the FDMA rates; other rates"
    greedy = np.flatnonzero(excess > 0.999 * excess.max())
    if excess.max() > 1e-9 * reached.sum() and target[greedy].sum() > face.joint(greedy):
        raise ValueError(
            f"{what} must lie in the capacity region: users {checks.shown(greedy.tolist())} "
            f"ask for {unit * target[greedy].sum():.6g} bit/chip, but can have at most "
            f"{unit * face.joint(greedy):.6g} together"
        )
    raise ValueError(
        f"{what} must add up to the sum rate of these sequences, {unit * reached.sum():.6g} "
        f"bit/chip, got {unit * target.sum():.6g}"
    )
