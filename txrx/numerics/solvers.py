"""LMMSE without the dense matrix H, for channels that have structure.

The model is y = Hx + n, with symbols of power 1 and noise of variance σ². With A = H/σ, the LMMSE
estimate of x is E Hᴴy/σ², and its error has the covariance E = (I + AᴴA)⁻¹. The estimate of column
m holds its symbol with the gain 1 − E_mm, so dividing by that gain makes it unbiased. Its SINR is
gain/error.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from design.algebra import log_det
from design.checks import Array
from txrx.numerics import lanes
from txrx.numerics.batch_filters import lmmse_filters
from txrx.numerics.fast_product import change_basis
from txrx.numerics.products import like
from txrx.numerics.structure import Structure

# The gain or SINR given to a column that does not arrive at all. It and its reciprocal both fit in
# single precision.
NO_SIGNAL = 1e-30
# A covariance counts as diagonal if no row's other entries add up to more than this fraction of its
# diagonal one. That allows for rounding in the design of the sequences.
OFF_DIAGONAL_TOLERANCE = 1e-9


class Solver(ABC):
    """The LMMSE receiver of some snapshots of a channel, at one noise variance.

    Attributes:
        errors: (snapshots, columns) mean squared errors E_mm.
        gains: (snapshots, columns) 1 − E_mm, but at least NO_SIGNAL.
    """

    errors: Array
    gains: Array

    @property
    @abstractmethod
    def log_dets(self) -> Array:
        """(snapshots,) log2 det(I + AᴴA)."""

    @abstractmethod
    def estimates(self, received: Array) -> Array:
        """Unbiased symbol estimates (snapshots, frames, columns).

        Args:
            received: (snapshots, frames, samples).
        """


class FlatSolver(Solver):
    """For streams in small groups, each of which has one complex gain on each branch.

    With signatures s and taps h, entry (i, j) of HᴴH is s_iᴴs_j Σ conj(h_i) h_j, summed over the
    branches. So the signatures' groups are also the channel's, and each is inverted on its own.
    With one branch, the taps' phases are moved into the symbols. Real signatures then leave HᴴH
    real, which saves work.

    Args:
        structure: Signatures that have `groups`.
        taps: (branches, M, snapshots).
        noise: The variance σ².

    Attributes:
        groups: Those of `structure`, with one entry for each size m of group.
        phases: (M, snapshots) the phase factors that are moved into the symbols, or ones.
        covariances: For each entry of `groups`, the turned symbols' E, (m, m, G, snapshots).
    """

    def __init__(self, structure: Structure, taps: Array, noise: float) -> None:
        self._structure = structure
        self.groups = structure.groups or []
        if len(taps) == 1:
            amplitudes = np.abs(taps[0])
            arrives = amplitudes > 0
            self.phases = np.where(arrives, taps[0], 1) / np.where(arrives, amplitudes, 1)
            self._branch_weights = amplitudes[None] / noise
        else:
            amplitudes = np.ones(taps.shape[1:])  # the taps go into the Gram matrices whole
            self.phases = amplitudes
            self._branch_weights = taps.conj() / noise

        self.covariances: list[Array] = []
        self._determinants: list[Array] = []
        errors = np.empty(amplitudes.shape)  # (M, snapshots)
        for columns, gram in self.groups:
            if len(taps) > 1:
                # The axes are branch r, members i and j, group g and snapshot s.
                gram = gram * np.einsum(
                    "rigs,rjgs->ijgs", taps[:, columns].conj(), taps[:, columns]
                )
            covariance, determinants = _error_covariance(gram, amplitudes[columns] / np.sqrt(noise))
            errors[columns] = np.einsum("iigs->igs", covariance).real
            self.covariances.append(covariance)
            self._determinants.append(determinants)
        self.errors = errors.T
        self.gains = np.maximum(1 - errors, NO_SIGNAL).T

    @property
    def log_dets(self) -> Array:
        by_size = (np.log2(determinants).sum(axis=0) for determinants in self._determinants)
        return np.asarray(sum(by_size))

    def means(self, received: Array) -> list[Array]:
        """The LMMSE estimates E Hᴴy/σ² of the turned symbols, with their bias.

        Args:
            received: (snapshots, T, branches · N).

        Returns:
            For each entry of `groups`, (m, G, snapshots, T).
        """
        by_sample = np.moveaxis(received, 2, 0)  # (branches · N, snapshots, T)
        branches = np.split(by_sample, len(self._branch_weights))
        matched = 0  # becomes Hᴴy/σ², (M, snapshots, T)
        for chips, weights in zip(branches, like(self._branch_weights, received), strict=True):
            matched = matched + self._structure.despread(chips) * weights[..., None]
        means = []
        for (columns, _), covariance in zip(self.groups, self.covariances, strict=True):
            group_matched = np.asarray(matched)[columns]
            members, _, _, intervals = group_matched.shape
            # Each group in each snapshot is one lane.
            by_lane = lanes.apply(
                covariance.reshape(members, members, -1),
                group_matched.reshape(members, -1, intervals),
            )
            means.append(by_lane.reshape(group_matched.shape))
        return means

    def estimates(self, received: Array) -> Array:
        streams = self.gains.shape[1]
        estimates = np.empty((streams, *received.shape[:2]), received.dtype)  # (M, snapshots, T)
        for (columns, _), means in zip(self.groups, self.means(received), strict=True):
            estimates[columns] = means
        # Turn the symbols back, and remove the bias.
        estimates *= like(self.phases.conj() * (1 / self.gains.T), estimates)[..., None]
        return np.moveaxis(estimates, 0, 2)


def _error_covariance(gram: Array, scales: Array) -> tuple[Array, Array]:
    """Invert I + W · gram · W, with W = diag(scales), for G groups of m streams.

    Args:
        gram: (m, m, G, snapshots or 1) lower triangles.
        scales: (m, G, snapshots).

    Returns:
        The inverses (m, m, G, snapshots), and the determinants before inversion (G, snapshots).
    """
    members = len(scales)
    if members == 1:
        determinants = 1 + gram[0, 0].real * scales[0] ** 2
        return 1 / determinants[None, None], determinants
    full_shape = (members, *scales.shape)
    # Each group in each snapshot is one lane.
    gram = np.ascontiguousarray(np.broadcast_to(gram, full_shape))
    gram_by_lane = gram.reshape(members, members, -1)
    scales_by_lane = np.ascontiguousarray(scales).reshape(members, -1)
    inverses = np.empty_like(gram_by_lane)
    determinants = np.ones(gram_by_lane.shape[2])
    lanes.invert(gram_by_lane, scales_by_lane, inverses, determinants)
    return inverses.reshape(full_shape), determinants.reshape(scales.shape[1:])


class SpectralSolver(Solver):
    """For a frame of F intervals within one fade, which it solves one frequency at a time.

    Every interval of the frame meets the same channel, and what runs past the frame's end comes
    back negated at its start. Multiplying interval i by exp(−jπi/F) makes that a circular
    convolution, which a DFT over the intervals splits into F channels of one interval's size.
    Each symbol has an equal share of every frequency, so its gain and error are their means.

    Args:
        spectrum: (snapshots, F, samples, M) the channel matrix at each frequency.
        noise: The variance σ².
    """

    def __init__(self, spectrum: Array, noise: float) -> None:
        snapshots, frame, samples, streams = spectrum.shape
        self._a = spectrum / np.sqrt(noise)
        weights, gains, errors = lmmse_filters(self._a.reshape(-1, samples, streams))
        weights = weights.reshape(snapshots, frame, streams, samples)
        gains = gains.reshape(snapshots, frame, streams).mean(axis=1)
        gains = np.maximum(gains, NO_SIGNAL)
        errors = errors.reshape(snapshots, frame, streams).mean(axis=1)
        # These weights take y in place of y/σ, and remove the bias.
        self._weights = weights / (gains * np.sqrt(noise))[:, None, :, None]
        self.gains = np.tile(gains, frame)
        self.errors = np.tile(errors, frame)

    @property
    def log_dets(self) -> Array:
        return np.asarray(log_det(self._a).sum(axis=1))

    def estimates(self, received: Array) -> Array:
        from scipy import fft

        snapshots, frames = received.shape[:2]
        frame = self._a.shape[1]
        twist = np.exp(-1j * np.pi * np.arange(frame) / frame)
        twist = like(twist, received)[:, None, None]
        by_interval = received.reshape(snapshots, frames, frame, -1)
        by_interval = np.moveaxis(by_interval, 1, 3)  # (snapshots, F, samples, frames)
        filtered = like(self._weights, received) @ fft.fft(by_interval * twist, axis=1)
        estimates = fft.ifft(filtered, axis=1) * twist.conj()  # (snapshots, F, M, frames)
        estimates = np.moveaxis(estimates, 3, 1).reshape(snapshots, frames, -1)
        if np.iscomplexobj(received):
            return np.asarray(estimates)
        return np.asarray(estimates.real)


class TightSolver(Solver):
    """For optimal sequences with no channel, where the chips' covariance is diagonal in a basis.

    With signatures S = U C in the basis U of `change_basis`, the covariance is U diag(v) U, where
    v_n = Σ_m C_nm² + σ². So the LMMSE filter is Sᴴ U diag(1/v) U, the gain of stream m is
    Σ_n C_nm²/v_n, and det(I + AᴴA) is the product of v_n/σ².

    Args:
        structure: Signatures that `fits` accepts.
        noise: The variance σ².
    """

    def __init__(self, structure: Structure, noise: float) -> None:
        self._structure = structure
        self._noise = noise
        squares = structure.in_basis.power(2)  # (N, M)
        self._variances = squares.sum(axis=1) + noise
        gains = (1 / self._variances) @ squares
        self.gains = np.maximum(gains, NO_SIGNAL)[None]
        self.errors = 1 - self.gains

    @staticmethod
    def fits(structure: Structure) -> bool:
        """Whether the signatures are sparse in the basis, with a diagonal covariance there."""
        if structure.in_basis is None:
            return False
        magnitudes = abs(structure.in_basis @ structure.in_basis.T)
        largest_row_sums = magnitudes.diagonal() * (1 + OFF_DIAGONAL_TOLERANCE)
        return bool(np.all(magnitudes.sum(axis=1) <= largest_row_sums))

    @cached_property
    def log_dets(self) -> Array:
        return np.array([np.log2(self._variances / self._noise).sum()])

    def estimates(self, received: Array) -> Array:
        # There is one snapshot. Its chips are (N, T), or (N, 2T) real numbers if they are complex.
        chips = np.ascontiguousarray(received[0].T).view(received.real.dtype)
        variances = like(self._variances, chips)[:, None]
        equalised = change_basis(change_basis(chips) / variances)
        means = self._structure.despread(equalised.view(received.dtype)[:, None])  # (M, 1, T)
        gains = like(self.gains.T, chips)[..., None]
        return np.moveaxis(means / gains, 0, 2)
