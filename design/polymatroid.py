"""The sum-rate face of a multiple-access channel: a polytope with a corner for each SIC order.

Rates can be reached if no set of users asks for more than its joint rate with the others
cancelled. That region is a polymatroid (Tse and Hanly, 1998). Its sum-rate face holds the points
whose rates add up to the joint rate of all users.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from design import checks
from design.algebra import gram_root, log_det, root_logs
from design.checks import Array

Order = tuple[int, ...]  # users, first decoded first

# As a fraction of the sum rate: a point this near to 0 is 0 but for rounding, and ends the search.
ZERO_DISTANCE = 1e-14
# As a fraction of the distance: a step that gains less is lost in rounding, and ends the search.
LEAST_PROGRESS = 1e-12
# As a fraction of the sum rate: how far off the face a point that was typed in may be, as it has
# only a few digits.
TYPED_TOLERANCE = 1e-3
# The same for the FDMA rate point, which is computed, and so is off only by numerical error.
COMPUTED_TOLERANCE = 1e-7
# As a fraction of the sum rate: a user whose excess is smaller is not blamed in a message.
NEGLIGIBLE_EXCESS = 1e-9
# As a fraction of the greatest excess: users above it count as tied for the greatest.
TIED_EXCESS = 0.999


class Face:
    """The sum-rate face of some streams on a channel.

    Rates are in bits per symbol interval, as for complex baseband.

    Attributes:
        spectrum: The whitened channel matrix at each frequency, (frequencies, samples, M).
        users: Each stream's owner, (M,).
        user_count: K, users without streams included.
    """

    def __init__(self, spectrum: Array, users: Array, user_count: int) -> None:
        self.spectrum = spectrum
        self.users = users
        self.user_count = user_count

    def corner(self, order: Order) -> Array:
        """The users' rates, (K,), when they are decoded in that order."""
        stream_turns = np.argsort(order)[self.users]
        last_first = np.argsort(-stream_turns, kind="stable")
        root = gram_root(self.spectrum[..., last_first])
        stream_rates = root_logs(root).mean(axis=0)
        return np.bincount(self.users[last_first], stream_rates, self.user_count)

    def joint_rate(self, members: Array) -> float:
        """The most that these users can have together, with the others cancelled."""
        is_member = np.isin(self.users, members)
        if not is_member.any():
            return 0.0
        return float(log_det(self.spectrum[..., is_member]).mean())


class Mix(NamedTuple):
    """A convex combination of corners.

    Attributes:
        weights: Each corner's weight. They are positive and add up to 1.
        orders: Each corner's decoding order.
        point: The weighted sum of the corners, (K,).
    """

    weights: Array
    orders: list[Order]
    point: Array


def nearest_to_target(face: Face, target: Array) -> Mix:
    """The mix of the face's corners that is nearest to the rates `target`, (K,).

    Its `point` is measured from the target, so it is 0 if the target is on the face.
    """
    return nearest_to_zero(lambda order: face.corner(order) - target, face.user_count, target.sum())


def nearest_to_zero(corner: Callable[[Order], Array], user_count: int, scale: float) -> Mix:
    """The point of least norm on a face, by the algorithm of Wolfe (1976).

    Each step adds the corner that lies furthest against the present point, and moves to the best
    mix of the corners in hand. Those stay affinely independent, so at most K of the K! are in use.

    Args:
        corner: A function from a decoding order to its corner, (K,).
        user_count: K.
        scale: The size of the rates that the corners are differences of. It sets their rounding.
    """
    orders = [tuple(range(user_count))]
    corners = corner(orders[0])[None]  # (corners in use, K)
    weights = np.ones(1)
    point = corners[0]
    while np.linalg.norm(point) > ZERO_DISTANCE * scale:
        # The earlier a user is decoded, the less it gets. So the corner furthest against the point
        # decodes the best-served user first (the greedy algorithm for polymatroids).
        new_order = tuple(np.argsort(-point).tolist())
        trial_orders = [*orders, new_order]
        trial_corners = np.vstack([corners, corner(new_order)])
        trial_weights = _nearest_weights(trial_corners, np.append(weights, 0.0))
        in_use = np.flatnonzero(trial_weights > 0)
        # Progress is judged on the very point that is kept. The same sum with the unused corners
        # in it rounds differently, and could seem to be nearer for ever.
        trial_point = trial_weights[in_use] @ trial_corners[in_use]
        has_progress = np.linalg.norm(trial_point) < np.linalg.norm(point) * (1 - LEAST_PROGRESS)
        if not has_progress:
            break

        orders = [trial_orders[index] for index in in_use]
        corners = trial_corners[in_use]
        weights = trial_weights[in_use]
        point = trial_point
    return Mix(weights, orders, point)


def _nearest_weights(corners: Array, weights: Array) -> Array:
    """Wolfe's inner loop: from convex `weights` to convex ones whose mix is nearer to 0.

    It aims at the nearest affine mix, whose weights add up to 1 but may be negative. If some are,
    it goes only until the first weight runs out, drops that corner, and aims again.
    """
    active = np.arange(len(corners))
    while True:
        # An affine mix is the first corner plus any multiples of the edges to the others.
        first = corners[active[0]]
        edges = corners[active[1:]] - first
        edge_weights = np.linalg.lstsq(edges.T, -first, rcond=None)[0]
        affine_weights = np.zeros(len(corners))
        affine_weights[active] = [1 - edge_weights.sum(), *edge_weights]

        negative = np.flatnonzero(affine_weights < 0)
        if not len(negative):
            return affine_weights
        # The fraction of the way at which each of those weights reaches 0.
        steps_to_zero = weights[negative] / (weights[negative] - affine_weights[negative])
        weights = weights + steps_to_zero.min() * (affine_weights - weights)
        dropped = negative[np.argmin(steps_to_zero)]
        active = active[active != dropped]


def check_reached(
    face: Face, target: Array, reached: Array, to_bit_per_chip: float, is_default: bool
) -> None:
    """Refuse a target that is not on the face, and say why it is not.

    Args:
        face: The sum-rate face.
        target: The rates asked for, (K,), in the face's units.
        reached: The point of the face that is nearest to them.
        to_bit_per_chip: The factor that turns those rates into bit/chip, for the message.
        is_default: Whether the target is the FDMA rate point, rather than one that was typed in.
    """
    if is_default:
        tolerance = COMPUTED_TOLERANCE
        subject = "design must be optimal for its channel to reach the FDMA rates; other rates"
    else:
        tolerance = TYPED_TOLERANCE
        subject = "rates"
    excess = target - reached
    sum_rate = reached.sum()
    if np.abs(excess).sum() <= tolerance * sum_rate:
        return

    # At the nearest point, the users of greatest excess already have all that they can together.
    if excess.max() > NEGLIGIBLE_EXCESS * sum_rate:
        greedy_users = np.flatnonzero(excess > TIED_EXCESS * excess.max())
        asked = target[greedy_users].sum()
        possible = face.joint_rate(greedy_users)
        if asked > possible:
            raise ValueError(
                f"{subject} must lie in the capacity region: users "
                f"{checks.shown(greedy_users.tolist())} ask for {to_bit_per_chip * asked:.6g} "
                f"bit/chip, but can have at most {to_bit_per_chip * possible:.6g} together"
            )
    raise ValueError(
        f"{subject} must add up to the sum rate of these sequences, "
        f"{to_bit_per_chip * sum_rate:.6g} bit/chip, got {to_bit_per_chip * target.sum():.6g}"
    )
