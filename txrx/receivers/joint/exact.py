"""The MAP receiver: exact posteriors of each symbol, by a sum over all joint hypotheses."""

from collections.abc import Sequence

import numpy as np

from design import checks
from design.checks import Array
from txrx.modulation.bitwise import log_weights_of
from txrx.modulation.hypotheses import Group
from txrx.receivers.interface import Detection, State
from txrx.receivers.joint.groupwise import GroupWise, matched_outputs
from txrx.receivers.priors import priors_by_column, priors_of
from txrx.receivers.sic.sic import discrete_alphabets

# Joint hypotheses in a group. Time and memory grow in proportion to them. The default allows 16
# BPSK streams, and at the limit one number for each hypothesis takes 32 MiB.
DEFAULT_MAX_POINTS = 2**16
MOST_POINTS = 2**22
# In nats below the best hypothesis. exp underflows in double precision a little further down,
# and a marginal of 0 would have no logarithm.
LEAST_LOG_WEIGHT = -700


class Map(GroupWise):
    """The individually optimum detector (Verdú, "Multiuser Detection", 1998, chapter 4).

    A hypothesis x gives a point to each column of a group. By Bayes' rule, in complex baseband,

        P(x_m = s | y) ∝ Σ P(x) exp(2 Re zᴴx − xᴴRx),

    where the sum is over the x with x_m = s, z = Hᴴy/σ² and R = HᴴH/σ². In real baseband the
    exponent is halved. P(x) includes any `state.priors`.

    Args:
        max_points: The most hypotheses that a group may have.
    """

    def __init__(self, max_points: int = DEFAULT_MAX_POINTS) -> None:
        self.max_points = checks.count(max_points, "max_points")
        rule = f"at most {MOST_POINTS}"
        checks.require(max_points <= MOST_POINTS, "max_points", rule, max_points)

    def check_size(self, group: Group) -> None:
        _check_hypotheses(group, self.max_points, "max_points")

    def detect(self, chips: Array, state: State) -> Detection:
        """LMMSE's estimates, with log-posteriors for every column that is in a group."""
        detection = super().detect(chips, state)
        matched = matched_outputs(chips, state)
        detection.log_posteriors = {}
        for snapshots, group in self.groups:
            # A design that adapts may have a rare fade with a larger group than the one checked.
            _check_hypotheses(group, MOST_POINTS, "the limit for any fade")
            by_axis = []
            for axis, outputs in enumerate(group.axes(matched[snapshots])):
                priors = priors_of(state, snapshots, group.columns, axis if group.split else None)
                by_axis.append(_log_marginals(group, outputs, priors))
            for column, *marginals in zip(group.columns.tolist(), *by_axis, strict=True):
                add_posteriors(detection, column, snapshots, join_axes(marginals), state)
        return detection


def add_posteriors(
    detection: Detection, column: int, snapshots: Array, by_label: Array, state: State
) -> None:
    """Give LMMSE's `detection` a column's (snapshots, frames, labels) values in those snapshots."""
    if detection.log_posteriors is None:
        detection.log_posteriors = {}
    log_posteriors = detection.log_posteriors
    if np.array_equal(snapshots, np.arange(len(np.asarray(detection.estimates)))):
        log_posteriors[column] = by_label
        return
    if column not in log_posteriors:
        # These stay in the snapshots where it is orthogonal to all, and LMMSE is exact.
        log_posteriors[column] = _from_lmmse(detection, column, state)
    log_posteriors[column][snapshots] = by_label


def _check_hypotheses(group: Group, limit: int, limit_name: str) -> None:
    if group.hypotheses > limit:
        raise ValueError(
            f"a group of {len(group.columns)} non-orthogonal streams has "
            f"2^{group.hypotheses.bit_length() - 1} hypotheses, but {limit_name} is "
            f"{limit}. Use 'ep', a smaller constellation, or split 'fewest'. With "
            "delays or taps each interval of a frame counts, so a shorter `frame` helps"
        )


def _log_marginals(group: Group, matched: Array, priors: list[Array]) -> list[Array]:
    """ln P(x_m = s | y), up to a constant in each frame.

    Args:
        group: The columns, with their Gram matrices and constellations.
        matched: Their z, (snapshots, frames, columns), on one axis if the group is split.
        priors: Each column's LLRs (snapshots, frames, bits) on that axis, or an empty list.

    Returns:
        For each column, (snapshots, frames, points).
    """
    point_counts = [len(points) for points, _ in group.constellations]
    marginals = [np.empty((*matched.shape[:2], count), np.float32) for count in point_counts]
    for piece, log_weights in group.log_likelihoods(matched):
        if priors:
            log_weights += _joint_log_priors([llrs[piece] for llrs in priors])
        # The best hypothesis gets the weight 1, so that exp cannot overflow.
        log_weights -= log_weights.max(axis=-1, keepdims=True)
        np.maximum(log_weights, LEAST_LOG_WEIGHT, out=log_weights)
        weights = np.exp(log_weights, out=log_weights)
        # The first column's point varies slowest. Each column is summed out once it is done, so
        # the next one has fewer terms to add.
        for marginal, count in zip(marginals, point_counts, strict=True):
            # (snapshots, frames, this column's points, hypotheses of the later columns)
            by_point = weights.reshape(*weights.shape[:2], count, -1)
            marginal[piece] = np.log(by_point.sum(axis=3))
            weights = by_point.sum(axis=2)
    return marginals


def _joint_log_priors(by_column: list[Array]) -> Array:
    """(snapshots, frames, hypotheses). A hypothesis's label is its columns' labels in a row."""
    llrs = np.concatenate(by_column, axis=-1, dtype=float)
    # Two small tables and their outer sum take far less than one table of all the labels' bits.
    first_half, second_half = map(log_weights_of, np.array_split(llrs, 2, axis=-1))
    by_pair = first_half[..., None] + second_half[..., None, :]
    return np.asarray(by_pair.reshape(*llrs.shape[:2], -1))


def join_axes(log_marginals: Sequence[Array]) -> Array:
    """A column's (snapshots, frames, labels) log-posteriors, from those of its one or two axes."""
    if len(log_marginals) == 1:
        return log_marginals[0]
    # The axes are independent, so their logarithms add. The real one has a label's high bits.
    real, imaginary = log_marginals
    by_pair = real[..., None] + imaginary[..., None, :]
    return np.asarray(by_pair.reshape(*by_pair.shape[:2], -1))


def _from_lmmse(detection: Detection, column: int, state: State) -> Array:
    """A column's (snapshots, frames, labels) log-posteriors, from its LMMSE estimates alone."""
    estimates = np.asarray(detection.estimates)[..., column]
    variances = np.asarray(detection.variances)[..., column]
    log_posteriors = discrete_alphabets(state)[column].log_posteriors(estimates, variances)
    if state.priors is not None:
        log_posteriors += log_weights_of(priors_by_column(state)[column])
    return log_posteriors
