"""Rate splitting: layers of the users' powers, and the order to decode them in.

Plain successive decoding reaches any point of the sum-rate face, if users may split their powers
into layers with codewords of their own (Rimoldi and Urbanke, 1996). Call a set of users *tight* if
their target rates add up to their joint rate with the others cancelled. A tight set must be
decoded last, which cuts the problem in two:

1. Give a share of user 0's power to a layer that is decoded first, with all else as noise. Take
   that layer's rate off the user's target.
2. Raise the share from 0 until some of the users, but not all, are tight.
3. Solve the problem of the other users with the tight ones as noise, and then that of the tight
   ones alone. A single user is one layer.

Each cut adds one layer, so K users get at most 2K − 1.
"""

import numpy as np

from design import checks
from design.algebra import energy, gram_root, hermitian, log_det
from design.checks import Array
from design.polymatroid import Face, Order, nearest_to_target, nearest_to_zero

# The most users who may interfere with each other. It bounds the time, as each of the K − 1 cuts
# needs several searches over the sets of users.
MAX_GROUP = 64
# The correlation coefficient up to which two streams are orthogonal but for rounding.
ORTHOGONAL_CORRELATION = 1e-9
# The floor on a column's energy, which avoids 0/0 at a null of the channel.
LEAST_ENERGY = 1e-300
# As a fraction of the sum rate: a slack this small is rounding, and the set counts as tight.
TIGHT_SLACK = 1e-13
# As a fraction of its user's power: a weaker layer is rounding, and is left out.
NEGLIGIBLE_SHARE = 1e-13
# The absolute and relative accuracy of a layer's share. They are about the finest that doubles
# allow, because the errors of one cut pass on to the next.
SHARE_ABSOLUTE_TOLERANCE = 1e-18
SHARE_RELATIVE_TOLERANCE = 1e-15

Layer = tuple[int, float]  # a user, and the share of its power


def split_into_layers(face: Face, target: Array) -> tuple[Array, Array, Array]:
    """Layers that reach the point of the face nearest to the rates `target`, (K,).

    Returns:
        Three arrays. The first lists streams in decoding order, each once for every layer that it
        is part of. The second has the share of the stream's power in each of those. The third has
        the rates that the users reach, (K,), in the face's units.
    """
    orthogonal_streams, groups = _interfering_groups(face)

    # A stream that is orthogonal to all others has the same rate in any order, and stays whole.
    snrs = energy(face.spectrum[..., orthogonal_streams], -2)
    orthogonal_rates = np.log2(1 + snrs).mean(axis=0)
    reached = np.bincount(face.users[orthogonal_streams], orthogonal_rates, face.user_count)
    reached = reached.astype(float)  # the count of an empty array has an integer type
    streams = orthogonal_streams.tolist()
    shares = [1.0] * len(streams)

    for group in groups:
        # Within the group, users are numbered from 0 by their place in `members`.
        members, owners = np.unique(face.users[group], return_inverse=True)
        rule = f"at most {MAX_GROUP} for rate splitting"
        checks.require(
            len(members) <= MAX_GROUP, "a group of non-orthogonal users", rule, len(members)
        )
        # Rates depend only on AᴴA, so the R of A = QR can stand in for A, with fewer rows.
        triangle = np.asarray(np.linalg.qr(face.spectrum[..., group], mode="r"))
        group_face = Face(triangle, owners, len(members))

        group_target = (target - reached)[members]
        group_rates = group_target + nearest_to_target(group_face, group_target).point
        reached[members] += group_rates
        for user, share in _layers(group_face, group_rates):
            if share > NEGLIGIBLE_SHARE:
                user_streams = group[owners == user].tolist()
                streams += user_streams
                shares += [share] * len(user_streams)
    return np.array(streams), np.array(shares), reached


def _interfering_groups(face: Face) -> tuple[Array, list[Array]]:
    """The streams that are orthogonal to all others, and the rest in groups.

    Two of the rest are in one group if they are correlated at any frequency, or have one owner.
    """
    from scipy.sparse.csgraph import connected_components

    norms = np.sqrt(np.maximum(energy(face.spectrum, -2), LEAST_ENERGY))  # (frequencies, M)
    normalised = face.spectrum / norms[:, None]
    is_correlated = np.any(
        np.abs(hermitian(normalised) @ normalised) > ORTHOGONAL_CORRELATION, axis=0
    )  # (M, M)
    interferes = is_correlated.sum(axis=1) > 1  # each stream is correlated with itself

    interfering = np.flatnonzero(interferes)
    owners = face.users[interferes]
    have_one_owner = owners[:, None] == owners
    are_linked = is_correlated[np.ix_(interfering, interfering)] | have_one_owner
    group_count, labels = connected_components(are_linked)
    groups = [interfering[labels == label] for label in range(group_count)]
    return np.flatnonzero(~interferes), groups


def _layers(face: Face, target: Array) -> list[Layer]:
    """The layers, in decoding order, for a `target` that is on the face."""
    if face.user_count == 1:
        return [(0, 1.0)]
    first_share, tight_users = _first_layer(face, target)
    remainder = _without_first_layer(face, first_share)
    # By the chain rule, the first layer's rate is what the sum rate loses without it.
    target = np.append(target[0] - _sum_rate(face) + _sum_rate(remainder), target[1:])

    is_tight = np.isin(face.users, tight_users)
    tight_spectrum = remainder.spectrum[..., is_tight]
    # The others see noise of covariance I + AAᴴ = RᴴR, with the tight users' A. R⁻ᴴ whitens it.
    root = gram_root(hermitian(tight_spectrum))
    other_spectrum = np.linalg.solve(hermitian(root), remainder.spectrum[..., ~is_tight])
    other_users = np.setdiff1d(face.users, tight_users)

    layers = [(0, first_share)]
    for members, spectrum in ((other_users, other_spectrum), (tight_users, tight_spectrum)):
        member_streams = np.isin(face.users, members)
        owners = np.searchsorted(members, face.users[member_streams])  # renumbered from 0
        for member, share in _layers(Face(spectrum, owners, len(members)), target[members]):
            user = members[member]
            if user == 0:
                share *= 1 - first_share  # it was a share of what the first layer left
            layers.append((user, share))
    return layers


def _first_layer(face: Face, target: Array) -> tuple[float, Array]:
    """The largest share of user 0 that can be decoded first, and the users who then are tight.

    The *slack* of a set is its joint rate less its targets, and must not be negative. Only that of
    sets with user 0 falls as the share rises. So the search starts with the whole power and user 0
    alone, lowers the share until that set is tight, and repeats with any set that is still short.
    """
    from scipy.optimize import brentq

    sum_rate = _sum_rate(face)
    rounding = TIGHT_SLACK * sum_rate

    def slack(share: float, members: Array) -> float:
        remainder = _without_first_layer(face, share)
        # The last two terms are the first layer's rate, which comes off user 0's target.
        return float(
            remainder.joint_rate(members) - target[members].sum() + sum_rate - _sum_rate(remainder)
        )

    share = 1.0
    tight_users = np.zeros(1, int)
    settled_sets = set()
    while True:
        settled_sets.add(tuple(tight_users))
        if slack(0, tight_users) <= rounding:
            return 0.0, tight_users
        if slack(share, tight_users) < 0:
            share = brentq(
                slack,
                0,
                share,
                args=(tight_users,),
                xtol=SHARE_ABSOLUTE_TOLERANCE,
                rtol=SHARE_RELATIVE_TOLERANCE,
            )
        tightest = _least_slack(_without_first_layer(face, share), target, sum_rate)
        # The set of all users always has the slack 0. If it is the tightest, no set is short.
        if len(tightest) == face.user_count or slack(share, tightest) > -rounding:
            return share, tight_users
        # The share only falls, so a set that was settled cannot be short again but by rounding. At
        # high SNR that exceeds `rounding`, as the last digit of a share near 1 moves rates by more.
        if tuple(tightest) in settled_sets:
            return share, tight_users
        tight_users = tightest


def _least_slack(face: Face, target: Array, scale: float) -> Array:
    """The set of users, user 0 among them, whose joint rate exceeds their targets by the least.

    The slack is a submodular function of the set, so not all sets need be tried. Sort the users by
    their entries in the point of least norm of (face − target). The minimum is then at a set of
    the first few (Fujishige, 1980).
    """

    def corner(order: Order) -> Array:
        """Rates less targets of the other users, numbered from 0, with user 0 decoded last."""
        full_order = (*(other + 1 for other in order), 0)
        return np.asarray((face.corner(full_order) - target)[1:])

    least_norm_point = nearest_to_zero(corner, face.user_count - 1, scale).point
    last_first = np.argsort(least_norm_point)
    # The rates of the users who are decoded last add up to their joint rate. So running sums give
    # the slack of each candidate set, less that of user 0 alone.
    added_slacks = corner(tuple(last_first[::-1]))[last_first]
    slacks = np.append(0, np.cumsum(added_slacks))
    others = last_first[: np.argmin(slacks)] + 1
    return np.sort(np.append(0, others))


def _without_first_layer(face: Face, share: float) -> Face:
    """The face once that share of user 0's power has been decoded and cancelled."""
    amplitudes = np.where(face.users == 0, np.sqrt(1 - share), 1)
    return Face(face.spectrum * amplitudes, face.users, face.user_count)


def _sum_rate(face: Face) -> float:
    return float(log_det(face.spectrum).mean())
