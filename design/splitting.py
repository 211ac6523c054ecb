"""Rate splitting: layers of the users' powers, and the order to decode them in."""

import numpy as np

from design import checks
from design.algebra import energy, gram_root, hermitian, log_det
from design.checks import Array
from design.polymatroid import Face, Order, nearest_to_zero

MAX_GROUP = 64
ORTHOGONAL, TIGHT, NO_POWER = 1e-9, 1e-13, 1e-13

Layer = tuple[int, float]  # a user, and the share of its power


def split_into_layers(face: Face, target: Array) -> tuple[Array, Array, Array]:
    """Streams in decoding order, each one's share of its power, and the users' rates.

    Those rates are the point of the face that is nearest to `target`.
    """
    alone, groups = _groups(face)
    logs = np.log2(1 + energy(face.a[..., alone], -2)).mean(axis=0)
    reached = np.bincount(face.users[alone], logs, face.user_count).astype(float)
    streams, shares = alone.tolist(), [1.0] * len(alone)
    for columns in groups:
        members, owners = np.unique(face.users[columns], return_inverse=True)
        rule = f"at most {MAX_GROUP} for rate splitting"
        checks.require(
            len(members) <= MAX_GROUP, "a group of non-orthogonal users", rule, len(members)
        )
        # A triangle with the same Gram matrix is all that the group needs of the samples.
        own = Face(np.asarray(np.linalg.qr(face.a[..., columns], mode="r")), owners, len(members))
        wanted = _nearest(own, (target - reached)[members])
        reached[members] += wanted
        for user, share in _layers(own, wanted):
            if share > NO_POWER:
                streams += columns[owners == user].tolist()
                shares += [share] * int(np.sum(owners == user))
    return np.array(streams), np.array(shares), reached


def _groups(face: Face) -> tuple[Array, list[Array]]:
    """The streams that are orthogonal to all others, and the rest, linked by overlap or owner."""
    from scipy.sparse.csgraph import connected_components

    unit = face.a / np.sqrt(np.maximum(energy(face.a, -2), 1e-300))[:, None]
    overlaps = np.any(np.abs(hermitian(unit) @ unit) > ORTHOGONAL, axis=0)
    is_shared = overlaps.sum(axis=1) > 1
    shared, owners = np.flatnonzero(is_shared), face.users[is_shared]
    count, labels = connected_components(
        overlaps[np.ix_(shared, shared)] | (owners[:, None] == owners)
    )
    return np.flatnonzero(~is_shared), [shared[labels == label] for label in range(count)]


def _nearest(face: Face, target: Array) -> Array:
    mix = nearest_to_zero(lambda order: face.corner(order) - target, face.user_count, target.sum())
    return np.asarray(target + mix.point)


def _layers(face: Face, target: Array) -> list[Layer]:
    """Split user 0 until some users are tight; the others then go first, with those as noise."""
    if face.user_count == 1:
        return [(0, 1.0)]
    share, tight = _first_layer(face, target)
    rest = _with_less(face, share)
    target = np.append(target[0] - _sum_rate(face) + _sum_rate(rest), target[1:])
    is_tight = np.isin(face.users, tight)
    root = gram_root(hermitian(rest.a[..., is_tight]))
    layers = [(0, share)]
    for members, a in (
        (np.setdiff1d(face.users, tight), np.linalg.solve(hermitian(root), rest.a[..., ~is_tight])),
        (tight, rest.a[..., is_tight]),
    ):
        owners = np.searchsorted(members, face.users[np.isin(face.users, members)])
        for user, part in _layers(Face(a, owners, len(members)), target[members]):
            layers.append((members[user], part * (1 - share) if members[user] == 0 else part))
    return layers


def _first_layer(face: Face, target: Array) -> tuple[float, Array]:
    """The largest share of user 0 that can be decoded first, and the users who then are tight."""
    from scipy.optimize import brentq

    total, tight, share = _sum_rate(face), np.zeros(1, int), 1.0

    def slack(share: float, members: Array) -> float:
        rest = _with_less(face, share)
        return float(rest.joint(members) - target[members].sum() + total - _sum_rate(rest))

    while True:
        if slack(0, tight) <= TIGHT * total:
            return 0.0, tight
        if slack(share, tight) < 0:
            share = brentq(slack, 0, share, args=(tight,), xtol=1e-18, rtol=1e-15)
        tightest = _tightest(_with_less(face, share), target, total)
        if len(tightest) == face.user_count or slack(share, tightest) > -TIGHT * total:
            return share, tight
        tight = tightest


def _tightest(face: Face, target: Array, scale: float) -> Array:
    """The users, user 0 among them, with the least room: a submodular minimum (Fujishige, 1980)."""

    def corner(order: Order) -> Array:
        return np.asarray((face.corner((*(user + 1 for user in order), 0)) - target)[1:])

    last_first = np.argsort(nearest_to_zero(corner, face.user_count - 1, scale).point)
    room = np.append(0, np.cumsum(corner(tuple(last_first[::-1]))[last_first]))
    return np.sort(np.append(0, last_first[: np.argmin(room)] + 1))


def _with_less(face: Face, share: float) -> Face:
    return Face(
        face.a * np.where(face.users == 0, np.sqrt(1 - share), 1), face.users, face.user_count
    )


def _sum_rate(face: Face) -> float:
    return float(log_det(face.a).mean())
