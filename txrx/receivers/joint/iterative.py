"""MMSE-PIC and expectation propagation (EP), which come near MAP without its sum over hypotheses.

Both keep a Gaussian prior for every symbol. It starts with mean 0 and the symbols' power, or with
the mean and variance of the symbol under `state.priors`. An iteration improves it in three steps:

1. LMMSE under the Gaussians gives each symbol an extrinsic estimate r of variance w (extrinsic.py).
2. The constellation gives its posterior, P(s) exp(−|r − s|²/w) over the points s, normalised.
   `state.priors` are part of P(s).
3. The mean and variance of that posterior give the new Gaussian. Only here do PIC and EP differ.

The output is the extrinsic estimate under the last Gaussians, without the symbol's own P(s).

For BPSK or PAM in complex baseband, step 2 and the output go by the variance along the line of the
points (improper.py). The Gaussians of steps 1 and 3 stay circular.

If a group's Gram matrix is real and its alphabets are square QAM, it is *split*: each axis is a
real system with half the power and half the noise. The axes start with equal shares of a symbol's
variance, so that the first step is the same as for any other group.
"""

from abc import ABC, abstractmethod

import numpy as np

from design import checks
from design.algebra import energy
from design.checks import Array
from txrx.errors import notice
from txrx.numerics.banded import band_of
from txrx.numerics.connected import find_groups
from txrx.numerics.soft_cancellation import Frames
from txrx.receivers.interface import Detection, RealModelState, State
from txrx.receivers.joint.extrinsic import Estimates, Moments
from txrx.receivers.joint.groupwise import MAX_ITERATIVE_COLUMNS
from txrx.receivers.joint.lane_group import LaneGroup
from txrx.receivers.joint.linear_steps import (
    BandedStep,
    DenseStep,
    LinearStep,
    assumed_noises,
    band_is_cheaper,
    gram_of,
    has_real_gram,
    new_estimates,
)
from txrx.receivers.joint.renewal import propagate
from txrx.receivers.linear import Lmmse, lines_of
from txrx.receivers.sic.sic import discrete_alphabets

# A column's SNR, as a power ratio (40 dB), that is as good as any higher one.
AMPLE_SNR = 1e4
# The share of estimates that are taken to be left with LMMSE's error by a wrong guess. It is fitted
# to SCMA and to random sequences from 5 to 20 dB, so that widely linear errors match their claims.
LOCKED_SHARE = 0.06
PIC_RENEWALS = 2  # by default, and without priors


class Iterative(Lmmse, ABC):
    """Alternates LMMSE under Gaussian priors with the constellation, in each frame on its own.

    It takes each group of non-orthogonal columns on its own (groupwise.py). A column in no group
    gets LMMSE's estimate, which is exact.
    """

    can_trail_lmmse = True  # where the interference is far from Gaussian
    # These receivers have no formula for their SINR, and must not inherit that of LMMSE.
    sinr = None  # type: ignore[assignment]

    @abstractmethod
    def _renewals(self, has_priors: bool) -> int:
        """How often the Gaussians are renewed."""

    @abstractmethod
    def _renew(self, prior: Moments, estimate: Estimates, posterior: Moments) -> None:
        """Step 3, which changes `prior` in place."""

    def check(self, state: State) -> None:
        """Refuse Gaussian streams, and groups that are too large."""
        discrete_alphabets(state)
        for snapshots, columns in find_groups(state.matrix):
            _check_group(_part_of(state.matrix, snapshots, columns), state.noise)

    def prepare(self, state: State) -> None:
        """Find the groups and their systems, and prepare LMMSE if that is needed too."""
        alphabets = discrete_alphabets(state)
        lines = lines_of(state)
        matrix = np.ascontiguousarray(state.matrix)
        self._groups = []
        self._overstates_noise = False
        for snapshots, columns in find_groups(matrix):
            part = _part_of(matrix, snapshots, columns)
            _check_group(part, state.noise)
            split = all(alphabets[column].parts == 2 for column in columns) and has_real_gram(part)
            steps = _linear_steps(part, lines[columns], split, state)
            self._overstates_noise |= bool(np.any(assumed_noises(part, state.noise) > state.noise))
            has_lines = bool(lines[columns].any())
            self._groups.append(LaneGroup(snapshots, columns, alphabets, split, has_lines, *steps))
        grouped = sum(len(group.snapshots) * len(group.columns) for group in self._groups)
        self._needs_lmmse = grouped < len(state.matrix) * len(alphabets) or self._overstates_noise
        if self._needs_lmmse:
            super().prepare(state)

    def detect(self, chips: Array, state: State) -> Detection:
        """Unbiased extrinsic estimates, with a variance for each."""
        shape = (len(state.modems), *chips.shape[:2])  # so that time runs fastest
        estimates = np.empty(shape, chips.dtype)
        variances = np.empty(shape)
        if self._needs_lmmse:
            estimates[:] = np.moveaxis(self.filter(chips), 2, 0)
            variances[:] = self.variances.T[..., None]
        renewals = self._renewals(state.priors is not None)
        for group in self._groups:
            # Without renewals the variances are exact, which the banded step's are not on a line.
            step = group.step if renewals else group.exact_step
            has_real_streams = isinstance(state, RealModelState) or group.has_lines
            for place, frames, llrs in group.pieces(step, chips, state.priors):
                estimate, first_variances = self._iterate(group, step, frames, llrs, renewals)
                claimed = group.whole_variances(estimate.demapper_variances, frames)
                if renewals:
                    of_lmmse = group.whole_variances(first_variances, frames)
                    if self._overstates_noise and state.priors is None:
                        # The first step is then far worse than LMMSE, whose variances these are.
                        of_lmmse = group.taken(variances, place)
                    claimed = _claimed(claimed, of_lmmse, has_real_streams)
                group.put(group.whole_means(estimate.means, frames), estimates, place)
                group.put(claimed, variances, place)
        return Detection(np.moveaxis(estimates, 0, 2), np.moveaxis(variances, 0, 2))

    def _iterate(
        self, group: LaneGroup, step: LinearStep, frames: Frames, llrs: Array, renewals: int
    ) -> tuple[Estimates, Array]:
        """The last estimates, and the variances that the first ones give a demapper."""
        shape = (len(group.columns), len(frames.snapshots))
        estimate = new_estimates(shape, frames.samples.dtype)
        prior = Moments(np.zeros_like(estimate.means), np.full(shape, 1 / group.axes))
        if len(llrs):
            group.constellations.weigh(estimate.means, estimate.variances, llrs, prior)
            group.share_out(prior.variances)
        step.estimate(frames, prior, estimate)
        first_variances = estimate.demapper_variances.copy()

        posterior = Moments(np.empty_like(prior.means), np.empty(shape))
        for _ in range(renewals):
            group.constellations.weigh(estimate.means, estimate.demapper_variances, llrs, posterior)
            self._renew(prior, estimate, posterior)
            step.estimate(frames, prior, estimate)
        return estimate, first_variances


def _part_of(matrix: Array, snapshots: Array, columns: Array) -> Array:
    """Some snapshots and columns of (B, N, M), with no copy if they are all there are, in order."""
    if not np.array_equal(snapshots, np.arange(len(matrix))):
        matrix = matrix[snapshots]
    if len(columns) < matrix.shape[2]:
        matrix = matrix[..., columns]
    return matrix


def _check_group(matrix: Array, noise: float) -> None:
    """Refuse too many columns, and say if one is so strong that the noise must be overstated."""
    columns = matrix.shape[2]
    rule = f"at most {MAX_ITERATIVE_COLUMNS}"
    fits = columns <= MAX_ITERATIVE_COLUMNS
    checks.require(fits, "a group of non-orthogonal streams", rule, columns)
    noises = assumed_noises(matrix, noise)
    overstated = noises > noise
    weakest = energy(matrix[overstated], -2).min(axis=1)
    if np.any(weakest < AMPLE_SNR * noises[overstated]):
        notice(
            "'pic' and 'ep' hold a stream's SNR to 80 dB by overstating the noise, which here "
            "harms the weaker streams beside it; use 'sic', 'mpa' or 'map'"
        )


def _linear_steps(
    matrix: Array, lines: Array, split: bool, state: State
) -> tuple[LinearStep, LinearStep]:
    """A group's fastest step, and the fastest one whose variances are exact on lines too."""
    dtype = float if split or state.baseband == "real" else complex
    noises = assumed_noises(matrix, state.noise / 2 if split else state.noise)
    # One snapshot is enough to rule a band out, which saves the Gram matrices of the others.
    gram = gram_of(matrix[:1], dtype)
    band = band_of(gram)
    if len(matrix) > 1 and band and band_is_cheaper(band, matrix):
        gram = gram_of(matrix, dtype)
        band = band_of(gram)
    if not (band and band_is_cheaper(band, matrix)):
        dense = DenseStep(matrix, noises, lines, dtype)
        return dense, dense
    if lines.any():
        dense = DenseStep(matrix, noises, lines, dtype)
        return BandedStep(matrix, gram, band, noises, dense.lmmse()), dense
    banded = BandedStep(matrix, gram, band, noises, None)
    return banded, banded


def _claimed(iterated: Array, of_lmmse: Array, has_real_streams: bool) -> Array:
    """The variances to give out, as iterating now and then grows too sure of a wrong answer.

    `of_lmmse` are those of the first linear step.

    With real streams in complex baseband they are the expected ones, those cases included. Other
    links get a geometric mean. That overstates them, which does not change the decisions, and makes
    the LLRs worth more where a few strong streams collide.
    """
    if has_real_streams:
        return np.asarray((1 - LOCKED_SHARE) * iterated + LOCKED_SHARE * of_lmmse)
    return np.asarray(np.sqrt(of_lmmse * iterated))


class Pic(Iterative):
    """MMSE parallel interference cancellation: the new prior is the posterior itself.

    So each column is filtered after the others' posterior means are subtracted, with their
    posterior variances as the interference that remains. The filter is that of Wang and Poor,
    "Iterative (turbo) soft interference cancellation and decoding for coded CDMA" (1999).

    Args:
        iterations: How often the priors are renewed. By default that is twice, but never if the
            state has `priors`, which leaves Wang and Poor's detector.
    """

    def __init__(self, iterations: int | None = None) -> None:
        self.iterations = None
        if iterations is not None:
            number = checks.number(iterations, "iterations")
            is_whole = number >= 0 and number.is_integer()
            checks.require(is_whole, "iterations", "a whole number from 0 up", iterations)
            self.iterations = int(number)

    def _renewals(self, has_priors: bool) -> int:
        if self.iterations is not None:
            return self.iterations
        return 0 if has_priors else PIC_RENEWALS

    def _renew(self, prior: Moments, estimate: Estimates, posterior: Moments) -> None:
        prior.means[:] = posterior.means
        prior.variances[:] = posterior.variances


class Ep(Iterative):
    """Expectation propagation: the new prior is the posterior divided by the extrinsic estimate.

    It is the Gaussian that, multiplied by the estimate's, has the posterior's mean m and variance
    u. So what the estimate says is not counted twice. In a product of Gaussians, the precisions
    1/variance add, and so do the weighted means, mean/variance. For an estimate r of variance w,

        precision = 1/u − 1/w,        weighted mean = m/u − r/w.

    Both are then mixed with those of the old prior. See Céspedes, Olmos, Sánchez-Fernández and
    Perez-Cruz, "Expectation propagation detection for high-order high-dimensional MIMO systems"
    (2014).

    Args:
        iterations: How often the priors are renewed.
        damping: The share of the new Gaussian in the mix. Less is slower, and steadier.
    """

    def __init__(self, iterations: int = 10, damping: float = 0.1) -> None:
        self.iterations = checks.count(iterations, "iterations")
        checks.require(0 < damping <= 1, "damping", "above 0 and at most 1", damping)
        self.damping = damping

    def _renewals(self, has_priors: bool) -> int:
        return self.iterations

    def _renew(self, prior: Moments, estimate: Estimates, posterior: Moments) -> None:
        propagate(prior, estimate, posterior, self.damping)
