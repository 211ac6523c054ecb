"""Receivers that treat each group of non-orthogonal streams jointly: MAP, MMSE-PIC and EP."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import softmax

from design import checks
from design.algebra import hermitian
from design.checks import Array
from txrx.modulation.hypotheses import Group, make_group, pieces
from txrx.numerics import banded
from txrx.numerics.banded import Band, band_of
from txrx.numerics.groups import groups_by_state
from txrx.numerics.products import time_last, transform
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers.interface import Detection, State, alphabets_of
from txrx.receivers.linear import Lmmse
from txrx.receivers.sic.sic import discrete_alphabets

# Beyond this SNR the systems below are too ill-conditioned, and the noise is overstated instead.
HIGHEST_SNR = 1e8
MAX_ITERATIVE_COLUMNS = 1024
MOST_POINTS = 2**22


class GroupWise(Lmmse):
    """Starts from LMMSE, which is already exact for a stream that is orthogonal to the rest."""

    sinr = None  # type: ignore[assignment]

    def check(self, state: State) -> None:
        discrete_alphabets(state)
        for _, group in self._find_groups(state):
            self._check_size(group)

    def prepare(self, state: State) -> None:
        super().prepare(state)
        self._groups = self._find_groups(state)

    def _check_size(self, group: Group) -> None:
        size, rule = len(group.columns), f"at most {MAX_ITERATIVE_COLUMNS}"
        checks.require(
            size <= MAX_ITERATIVE_COLUMNS, "a group of non-orthogonal streams", rule, size
        )

    def _find_groups(self, state: State) -> list[tuple[Array, Group]]:
        """With the snapshots that have each."""
        matrix, alphabets = state.matrix, alphabets_of(state)
        return [
            (
                snapshots,
                make_group(matrix[snapshots], state.noise, columns, alphabets, state.baseband),
            )
            for snapshots, columns in groups_by_state(matrix)
        ]


def matched_outputs(chips: Array, state: State) -> Array:
    """Hᴴy/σ², in double precision."""
    return transform(
        hermitian(state.matrix) / state.noise, chips.astype(np.result_type(chips, float))
    )


class Map(GroupWise):
    """Exact posteriors P(x_m | chips), by summing over at most `max_points` joint hypotheses."""

    def __init__(self, max_points: int = 2**16) -> None:
        self.max_points = checks.count(max_points, "max_points")
        checks.require(
            max_points <= MOST_POINTS, "max_points", f"at most {MOST_POINTS}", max_points
        )

    def detect(self, chips: Array, state: State) -> Detection:
        detection, matched = super().detect(chips, state), matched_outputs(chips, state)
        posteriors = detection.log_posteriors = {}
        for snapshots, group in self._groups:
            # A design that adapts may have a rare fade with a larger group than the one checked.
            self._check_size(group, MOST_POINTS)
            axes = [_marginals(group, values) for values in group.axes(matched[snapshots])]
            for column, *parts in zip(group.columns.tolist(), *axes, strict=True):
                joint = parts[0][..., None] + parts[1][..., None, :] if group.split else parts[0]
                joint = joint.reshape(len(snapshots), chips.shape[1], -1)
                if len(snapshots) == len(chips):
                    posteriors[column] = joint[np.argsort(snapshots)]
                    continue
                if column not in posteriors:
                    # In the other snapshots it is orthogonal to all, and LMMSE is exact.
                    own = (
                        np.asarray(each)[..., column]
                        for each in (detection.estimates, detection.variances)
                    )
                    posteriors[column] = discrete_alphabets(state)[column].log_posteriors(*own)
                posteriors[column][snapshots] = joint
        return detection

    def _check_size(self, group: Group, most: int | None = None) -> None:
        if group.hypotheses > (most or self.max_points):
            raise ValueError(
                f"a group of {len(group.columns)} non-orthogonal streams has "
                f"2^{group.hypotheses.bit_length() - 1} hypotheses, but max_points is "
                f"{self.max_points}. Use 'ep', a smaller constellation, or split 'fewest'. With "
                "delays or taps each interval of a frame counts, so a shorter `frame` helps"
            )


def _marginals(group: Group, matched: Array) -> list[Array]:
    sizes = [len(points) for points, _ in group.constellations]
    marginals = [np.empty((*matched.shape[:2], size), np.float32) for size in sizes]
    for piece, metrics in group.log_likelihoods(matched):
        metrics -= metrics.max(axis=-1, keepdims=True)
        weights = np.exp(np.maximum(metrics, -700, out=metrics), out=metrics)
        for marginal, size in zip(marginals, sizes, strict=True):
            by_own_point = weights.reshape(*weights.shape[:2], size, -1)
            marginal[piece] = np.log(by_own_point.sum(axis=3))
            weights = by_own_point.sum(axis=2)
    return marginals


def extrinsic(gram: Array, matched: Array, means: Array, spreads: Array) -> tuple[Array, Array]:
    """Unbiased LMMSE estimates and variances of each column, given the others' priors.

    `gram` is (..., m, m), `matched` and `means` are (..., m, T), and `spreads` is (..., m).
    """
    own = np.maximum(np.einsum("...mm->...m", gram).real, NO_SIGNAL)
    load = np.maximum(own.max(axis=-1, keepdims=True) / HIGHEST_SNR, 1)[..., None]
    system = gram * spreads[..., None, :] + load * np.eye(gram.shape[-1])
    residual = matched - gram @ means
    sides = np.concatenate([np.broadcast_to(gram, system.shape), residual], axis=-1)
    solved = np.linalg.solve(system, sides)
    gain = np.maximum(np.einsum("...mm->...m", solved[..., : gram.shape[-1]]).real, NO_SIGNAL)
    estimates = means + solved[..., gram.shape[-1] :] / gain[..., None]
    return estimates, np.maximum(1 / gain - spreads, load[..., 0] / own)


def _banded_extrinsic(
    band: Band, gram: Array, matched: Array, means: Array, spreads: Array
) -> tuple[Array, Array]:
    """The same for `gram` (snapshots, m, m), with a prior for each of (snapshots, T, m) samples."""
    own = np.maximum(np.einsum("smm->sm", gram).real, NO_SIGNAL)[:, None]
    load = np.maximum(own.max(axis=-1, keepdims=True) / HIGHEST_SNR, 1)
    # The gain is read from how far the prior shrinks, so it must have some width.
    spreads = np.maximum(spreads, 1e-6 * load / own)
    scales, residual = np.sqrt(spreads), matched - means @ np.swapaxes(gram, 1, 2)
    weights, sides = (time_last(each[..., band.order]) for each in (scales, scales * residual))
    diagonals, back = np.empty(sides.shape), np.argsort(band.order)
    in_order = np.ascontiguousarray(gram[:, band.order[:, None], band.order], sides.dtype)
    banded.solve(in_order, band.firsts, weights, load.ravel(), sides, diagonals)
    solved, kept = (np.swapaxes(each, 1, 2)[..., back] for each in (sides, diagonals))
    gain = np.maximum((1 - load * kept) / spreads, NO_SIGNAL)
    return means + solved / (scales * gain), np.maximum(1 / gain - spreads, load / own)


class Iterative(GroupWise, ABC):
    """Alternates LMMSE under Gaussian priors, sample by sample, with the constellation."""

    can_trail_lmmse = True  # where the interference is far from Gaussian

    def __init__(self, iterations: int) -> None:
        self.iterations = checks.count(iterations, "iterations")

    @abstractmethod
    def _new_prior(
        self, prior: tuple[Array, Array], seen: tuple[Array, Array], belief: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        """Each argument is means and variances: the old prior, the extrinsic, the posterior."""

    def detect(self, chips: Array, state: State) -> Detection:
        matched = matched_outputs(chips, state)
        estimates = self.filter(chips)
        variances = np.broadcast_to(self.variances[:, None], estimates.shape).copy()
        for snapshots, group in self._groups:
            self._check_size(group)
            axes = group.axes(matched[snapshots])
            means, spreads = zip(*(self._solve(group, z) for z in axes), strict=True)
            own = np.ix_(snapshots, np.arange(chips.shape[1]), group.columns)
            estimates[own] = means[0] + 1j * means[1] if group.split else means[0]
            # Iterating grows too sure of a wrong answer. The geometric mean with LMMSE's variance
            # keeps the decisions, and makes the LLRs worth more.
            variances[own] = np.sqrt(variances[own] * sum(spreads))
        return Detection(estimates, variances)

    def _solve(self, group: Group, matched: Array) -> tuple[Array, Array]:
        # One axis of a complex system is a real system with half the power and half the noise.
        power = 0.5 if group.split else 1.0
        estimates, variances = np.empty_like(matched), np.empty(matched.shape)
        band = band_of(group.gram)
        cost = 16 * len(group.columns) if band else 4 * len(group.columns) ** 2
        for blocks, times in pieces(matched.shape, cost):
            gram, z = group.gram[blocks, None] / power, matched[blocks, times] / power
            prior = np.zeros_like(z), np.full(z.shape, power)
            for step in range(self.iterations + 1):
                if band:
                    seen = _banded_extrinsic(band, gram[:, 0], z, *prior)
                else:
                    means, spreads = extrinsic(gram, z[..., None], prior[0][..., None], prior[1])
                    seen = means[..., 0], spreads
                if step < self.iterations:
                    prior = self._new_prior(prior, seen, _belief(group, *seen))
            estimates[blocks, times], variances[blocks, times] = seen
        return estimates, variances


def _belief(group: Group, estimates: Array, variances: Array) -> tuple[Array, Array]:
    means, spreads = np.empty_like(estimates), np.empty_like(variances)
    precision = (1.0 if np.iscomplexobj(estimates) else 0.5) / variances
    for index, (points, prior) in enumerate(group.constellations):
        distances = np.abs(estimates[..., index] - points[:, None, None]) ** 2
        log_prior = np.log(np.maximum(prior, 1e-300))[:, None, None]
        weights = softmax(log_prior - distances * precision[..., index], axis=0)
        means[..., index] = np.tensordot(points, weights, 1)
        spreads[..., index] = np.tensordot(np.abs(points) ** 2, weights, 1)
    return means, np.maximum(spreads - np.abs(means) ** 2, 0)


class Pic(Iterative):
    """MMSE-PIC: every stream is filtered after the others' posterior means are subtracted."""

    def __init__(self, iterations: int = 2) -> None:
        super().__init__(iterations)

    def _new_prior(
        self, prior: tuple[Array, Array], seen: tuple[Array, Array], belief: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        return belief


class Ep(Iterative):
    """Expectation propagation; each step takes the share `damping` of the new Gaussian factor."""

    def __init__(self, iterations: int = 10, damping: float = 0.1) -> None:
        super().__init__(iterations)
        checks.require(0 < damping <= 1, "damping", "above 0 and at most 1", damping)
        self.damping = damping

    def _new_prior(
        self, prior: tuple[Array, Array], seen: tuple[Array, Array], belief: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        # A factor gains precision only so fast, lest one guess lock in too early.
        spread = np.maximum(belief[1], 1 / (1 / seen[1] + (1 + 1 / self.damping) / prior[1]))
        precision = 1 / spread - 1 / seen[1]
        pull = belief[0] / spread - seen[0] / seen[1]
        # Where the factor would have a negative variance, the old one stays.
        step = self.damping * (precision > 0)
        variances = 1 / ((1 - step) / prior[1] + step * precision)
        return variances * ((1 - step) * prior[0] / prior[1] + step * pull), variances
