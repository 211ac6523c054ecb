"""Time sharing among SIC orders, to give each user a chosen rate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from design.checks import Array
from design.rates import sic_rates
from design.signatures import Design, check_design


class Phase(NamedTuple):
    """A `fraction` of the time in which users are decoded in `order`."""

    fraction: float
    order: tuple[int, ...]


def time_sharing(
    design: Design, noise: float = 1.0, *, delays: ArrayLike | None = None
) -> list[Phase]:
    """At most K phases with Σ fraction · (SIC rates in that order) = the FDMA rate point.

    The rates of the K! orders are the corners of a polytope that holds that point. Wolfe's
    nearest-point algorithm finds it while keeping the corners in use affinely independent.
    """
    check_design(design)
    target = design.allocation.user_rates(noise, "complex")

    def corner(order: tuple[int, ...]) -> Array:
        rates = sic_rates(design, noise, "complex", order=order, delays=delays)
        return np.asarray((design.per_user(rates) - target) / target.sum())

    orders = [tuple(range(design.user_count))]
    corners, weights = corner(orders[0])[None], np.ones(1)
    miss = corners[0]
    while np.linalg.norm(miss) > 1e-12:
        # The corner furthest against the miss decodes the best-served user first.
        order = tuple(np.argsort(-miss).tolist())
        grown = np.vstack([corners, corner(order)])
        trial = _nearest_mix(grown, np.append(weights, 0.0))
        if np.linalg.norm(trial @ grown) >= np.linalg.norm(miss) * (1 - 1e-9):
            break
        orders = [each for each, weight in zip([*orders, order], trial, strict=True) if weight > 0]
        corners, weights = grown[trial > 0], trial[trial > 0]
        miss = weights @ corners
    if np.linalg.norm(miss) > 1e-7:
        raise ValueError(
            "design must be optimal for its channel to reach the FDMA rates; the nearest "
            f"schedule misses them by {np.linalg.norm(miss):.2%} of the sum rate"
        )
    return [Phase(float(weight), order) for weight, order in zip(weights, orders, strict=True)]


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
