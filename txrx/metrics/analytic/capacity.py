"""The sum capacity of the channel that was simulated, with the same powers in every fade.

Users may send any Gaussian signals, without sequences. If user k has the power spectrum p_k s_k(ω),
with a mean of 1 for s_k, and the frequency response h_k(ω) on the branches, the sum rate is the
mean over ω of ln det C(ω), in nats per complex chip, with

    C(ω) = I + Σ_k s_k(ω) p_k h_k(ω) h_k(ω)ᴴ/σ².

The capacity is its maximum over the *shares* s_k(ω).
"""

import numpy as np

from channel import Realisation
from channel.realisation import by_branch
from design.checks import Array
from txrx.model.layout import Layout

# A sweep water-fills each user once. Fewer sweeps take less time, and leave the bound looser.
MOST_SWEEPS = 60
LEAST_SWEEPS = 2
# As a fraction of the rate: once no more than this is left to gain, the sweeps stop.
TOLERANCE = 1e-5
# The most entries of C that all sweeps together may update, counted once for each user. It bounds
# the time. A channel for which a single sweep needs more gets no capacity.
MOST_UPDATES = 2**24
# The floor on a user's SINR at a frequency, so that a null of the channel can be divided by.
LEAST_SINR = 1e-200


def flat_modes(layout: Layout, realisation: Realisation) -> Array | None:
    """The SNRs of a flat channel's eigenmodes, (modes, fades), or None if it is not flat.

    On a flat channel white signals are best, whatever the delays. The capacity of each fade is then
    Σ ln(1 + SNR) over the eigenvalues of C − I.
    """
    taps = by_branch(realisation)  # (snapshots, fades in each, branches, K, L)
    branches, users, tap_count = taps.shape[2:]
    if tap_count > 1:
        return None
    snrs = layout.design.allocation.powers / layout.noise
    if branches == 1:
        return np.asarray(realisation.power_gains @ snrs).reshape(1, -1)
    amplitudes = taps[..., 0].reshape(-1, branches, users) * np.sqrt(snrs)
    singular_values = np.linalg.svd(amplitudes, compute_uv=False)
    return np.asarray(singular_values.T**2)


def selective_capacities(layout: Layout, realisation: Realisation, noises: Array) -> Array:
    """The capacity of a channel with several taps, at each of the noise variances `noises`.

    Returns:
        (noises, snapshots or 1), in nats per complex chip. They are NaN if the channel fades, or
        is too large.
    """
    powers = layout.design.allocation.powers
    taps = by_branch(realisation)
    snapshots, _, branches, users, tap_count = taps.shape
    frequency_count = layout.frame * layout.chips
    updates_in_a_sweep = len(noises) * users * frequency_count * branches**2
    if layout.fades or updates_in_a_sweep > MOST_UPDATES:
        return np.full((len(noises), snapshots), np.nan)

    cycles_per_chip = (np.arange(frequency_count) + 0.5) / frequency_count  # an even grid's middles
    cycles = np.outer(cycles_per_chip, np.arange(tap_count))
    responses = np.einsum("wl,rkl->kwr", np.exp(-2j * np.pi * cycles), taps[0, 0])
    capacities = _water_filled(responses * np.sqrt(powers)[:, None, None], noises)
    return capacities[:, None]


def _water_filled(responses: Array, noises: Array) -> Array:
    """The capacity by iterative water-filling (Yu, Rhee, Boyd and Cioffi, 2004).

    Each user in turn water-fills its power against the noise and the others' present signals.

    The rate is concave in the shares, so it lies below its tangent. The tangent is highest if each
    user puts all its power where its slope is steepest. That *headroom* is added to the result,
    which is therefore an upper bound however far the sweeps got.

    Args:
        responses: √p_k h_k(ω), (K, frequencies, branches).
        noises: The noise variances σ².

    Returns:
        (noises,), in nats per complex chip.
    """
    users, frequency_count, branches = responses.shape
    shares = np.ones((users, len(noises), frequency_count))
    outer_products = responses[..., :, None] * responses[..., None, :].conj()
    matrix_noises = noises[:, None, None, None]
    # C, (noises, frequencies, branches, branches).
    total = np.eye(branches) + outer_products.sum(axis=0) / matrix_noises

    def sinr(user: int, covariance: Array) -> Array:
        """p hᴴ covariance⁻¹ h/σ², (noises, frequencies). For C, it is the slope of ln det C."""
        if branches == 1:
            quadratic_form = (outer_products[user] / covariance)[..., 0, 0]
        else:
            filters = np.linalg.solve(covariance, responses[user, :, :, None])[..., 0]
            quadratic_form = np.vecdot(responses[user], filters)
        return np.asarray(quadratic_form.real / noises[:, None])

    affordable_sweeps = MOST_UPDATES // (total.size * users)
    sweeps = min(MOST_SWEEPS, max(LEAST_SWEEPS, affordable_sweeps))
    for _ in range(sweeps):
        for user in range(users):
            per_share = outer_products[user] / matrix_noises
            others = total - shares[user, ..., None, None] * per_share
            floors = 1 / np.maximum(sinr(user, others), LEAST_SINR)
            shares[user] = _water_fill(floors)
            total = others + shares[user, ..., None, None] * per_share
        slopes = np.array([sinr(user, total) for user in range(users)])
        headroom_by_user = slopes.max(axis=2) - (slopes * shares).mean(axis=2)
        headroom = headroom_by_user.sum(axis=0)
        nats = np.linalg.slogdet(total).logabsdet.mean(axis=1)
        if np.all(headroom <= TOLERANCE * nats):
            break
    return np.asarray(nats + np.maximum(headroom, 0))


def _water_fill(floors: Array) -> Array:
    """Shares of mean 1 that raise the lowest `floors`, (noises, frequencies), to one level.

    If the n lowest floors take all the water, the level is (water + their sum)/n. Any n but the
    right one gives a higher level, so the least of them is the true one.
    """
    # Measured from the lowest, floors far above 1 do not round the shares away.
    floors = floors - floors.min(axis=1, keepdims=True)
    frequency_count = floors.shape[1]  # which is also the water, as the shares have a mean of 1
    lowest_sums = np.cumsum(np.sort(floors, axis=1), axis=1)
    levels = (frequency_count + lowest_sums) / np.arange(1, frequency_count + 1)
    level = levels.min(axis=1, keepdims=True)
    return np.asarray(np.maximum(level - floors, 0))
