"""Step 1 of iterative.py for one group of columns, by the cheaper of two systems.

Both give the estimates of extrinsic.py for frames that each have priors of their own. All that
depends only on the matrix is done when a step is built.
"""

from abc import ABC, abstractmethod

import numpy as np

from design.algebra import energy, hermitian
from design.checks import Array
from txrx.numerics import banded, soft_cancellation
from txrx.numerics.banded import Band
from txrx.numerics.groups import ORTHOGONAL
from txrx.numerics.products import transform
from txrx.numerics.simd import FLOAT_LANES
from txrx.numerics.soft_cancellation import Frames
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers.joint.extrinsic import HIGHEST_SNR, Estimates, Moments


class LinearStep(ABC):
    """LMMSE under Gaussian priors, for frames side by side.

    Attributes:
        noises: (snapshots,) the variance of the noise in a sample, or in one axis of a split group.
        dtype: That of the lanes, real or complex.
    """

    noises: Array
    dtype: np.dtype[np.inexact]

    @abstractmethod
    def samples(self, chips: Array) -> Array:
        """What the step needs of (snapshots, frames, N) chips, as (snapshots, frames, rows)."""

    @abstractmethod
    def estimate(self, frames: Frames, prior: Moments, out: Estimates) -> None:
        """Fill `out`. Its arrays and those of the prior are (m, lanes)."""

    def frames(self, samples: Array, snapshots: Array) -> Frames:
        """(rows, used) samples and the snapshot of each, padded to whole vectors of lanes."""
        lane_snapshots = in_lanes(snapshots, np.int64)
        lane_snapshots[len(snapshots) :] = snapshots[-1]
        lane_samples = in_lanes(samples, self.dtype)
        return Frames(lane_samples, lane_snapshots, self.noises[lane_snapshots], len(snapshots))


def in_lanes(values: Array, dtype: np.typing.DTypeLike) -> Array:
    """A copy whose last axis is padded with zeros to whole vectors."""
    used = values.shape[-1]
    padded = np.zeros((*values.shape[:-1], used + -used % FLOAT_LANES), dtype)
    padded[..., :used] = values
    return padded


def new_estimates(shape: tuple[int, int], dtype: np.typing.DTypeLike) -> Estimates:
    """Estimates that say nothing, as their variances are infinite."""
    return Estimates(np.zeros(shape, dtype), np.full(shape, np.inf), np.full(shape, np.inf))


def occupied_samples(matrix: Array) -> Array:
    """The rows of (snapshots, N, m) matrices that are not always 0."""
    if matrix[0].any(axis=1).all():
        return np.arange(matrix.shape[1])
    return np.flatnonzero(matrix.any(axis=(0, 2)))


def assumed_noises(matrix: Array, noise: float) -> Array:
    """(snapshots,): the noise, or as much more as holds the columns of H to HIGHEST_SNR."""
    noises = np.full(len(matrix), float(noise))
    # No column is stronger than the whole matrix, whose energy is quicker to find.
    suspects = energy(matrix.reshape(len(matrix), -1), -1) > noise * HIGHEST_SNR
    strongest = energy(matrix[suspects], -2).max(axis=1)
    noises[suspects] = np.maximum(strongest / HIGHEST_SNR, noise)
    return noises


def gram_of(matrix: Array, dtype: type) -> Array:
    """HᴴH for (snapshots, N, m) H, as float or complex. For float it must be real."""
    gram = hermitian(matrix) @ matrix
    return np.asarray(gram.real if dtype is float else gram, dtype)


def has_real_gram(matrix: Array) -> bool:
    """Whether HᴴH is real in all of the (snapshots, N, m) matrices H, up to rounding."""
    if not np.iscomplexobj(matrix):
        return True
    # The first snapshot nearly always settles it.
    for part in (matrix[:1], matrix[1:]):
        norms = np.sqrt(energy(part, -2))
        limits = ORTHOGONAL * norms[:, None] * norms[..., None]
        if np.any(np.abs(gram_of(part, complex).imag) > limits):
            return False
    return True


def band_is_cheaper(band: Band, matrix: Array) -> bool:
    """Whether the banded step takes fewer products than the dense one, for (snapshots, N, m) H."""
    columns = matrix.shape[2]
    rows = min(len(occupied_samples(matrix)), columns)
    return bool(1.5 * np.sum(band.widths**2) < rows**2 * columns + rows**3 / 6)


class DenseStep(LinearStep):
    """Solves for the samples that the group occupies, or for m sums of them if those are fewer.

    With H = QA for orthonormal columns Q, the sums Qᴴy = Ax + white noise lose nothing. A complex H
    whose Gram matrix is real gets a real A from [Re H; Im H], whose samples are [y; −jy].

    Args:
        matrix: (snapshots, N, m) H.
        noises: See `LinearStep`.
        lines: (m,) e^(2jφ) for the columns on a line in complex baseband, and 0 for the rest.
        dtype: That of the lanes, float or complex.
    """

    def __init__(self, matrix: Array, noises: Array, lines: Array, dtype: type) -> None:
        self.noises = noises
        self.dtype = np.dtype(dtype)
        self._lines = lines
        self._rows: Array | slice = slice(None)
        self._combiner: Array | None = None
        occupied = occupied_samples(matrix)
        if len(occupied) < matrix.shape[1]:
            self._rows = occupied
            matrix = matrix[:, occupied]
        if dtype is float and not matrix.imag.any():
            matrix = matrix.real
        if dtype is float and np.iscomplexobj(matrix):
            basis, matrix = np.linalg.qr(np.concatenate([matrix.real, matrix.imag], axis=1))
            of_real, of_imaginary = np.split(basis, 2, axis=1)
            self._combiner = hermitian(of_real + 1j * of_imaginary)
        elif len(occupied) > matrix.shape[2]:
            basis, matrix = np.linalg.qr(matrix)
            self._combiner = hermitian(basis)
        self._matrices: Array = np.ascontiguousarray(matrix, dtype)

    def samples(self, chips: Array) -> Array:
        own_chips = chips[..., self._rows]
        if self._combiner is None:
            return own_chips
        return transform(self._combiner, own_chips.astype(np.result_type(chips, float)))

    def estimate(self, frames: Frames, prior: Moments, out: Estimates) -> None:
        soft_cancellation.cancel(self._matrices, self._lines, frames, prior, out)

    def lmmse(self) -> Estimates:
        """(m, snapshots) the variances under priors of power 1, with estimates of 0."""
        snapshots, rows, columns = self._matrices.shape
        dtype = self.dtype
        frames = self.frames(np.zeros((rows, snapshots), dtype), np.arange(snapshots))
        shape = (columns, len(frames.snapshots))
        out = new_estimates(shape, dtype)
        self.estimate(frames, Moments(np.zeros(shape, dtype), np.ones(shape)), out)
        return Estimates(*(values[:, :snapshots] for values in out))


class BandedStep(LinearStep):
    """Solves within the band of the Gram matrix, as for frames of overlapping symbols.

    That does not give the leaks between columns. So for a column on a line, what the others leave
    is taken to lie as it does in LMMSE.

    Args:
        matrix: (snapshots, N, m) H.
        gram: (snapshots, m, m) HᴴH, of the type of the lanes.
        band: That of `gram`.
        noises: See `LinearStep`.
        lmmse: If some columns are on lines, the result of `DenseStep.lmmse`.
    """

    def __init__(
        self, matrix: Array, gram: Array, band: Band, noises: Array, lmmse: Estimates | None
    ) -> None:
        self.noises = noises
        self.dtype = gram.dtype
        self._band = band
        self._matched_filter = hermitian(matrix) / noises[:, None, None]
        self._grams = band.packed(gram) / noises[:, None]
        # These are (m, snapshots): the variance if the other columns were cancelled, and LMMSE's
        # excess as a share of the variance that they add to it.
        self._lone_variances = 1 / np.maximum(np.einsum("smm->ms", gram).real / noises, NO_SIGNAL)
        self._excess_shares = None
        if lmmse is not None:
            of_others = np.maximum(lmmse.variances - self._lone_variances, NO_SIGNAL)
            excess = lmmse.demapper_variances - lmmse.variances
            self._excess_shares = np.clip(excess / of_others, -1, 1)

    def samples(self, chips: Array) -> Array:
        return transform(self._matched_filter, chips.astype(np.result_type(chips, float)))

    def estimate(self, frames: Frames, prior: Moments, out: Estimates) -> None:
        banded.cancel(self._grams, *self._band, *frames[:2], *prior, out.means, out.variances)
        out.demapper_variances[:] = out.variances
        if self._excess_shares is not None:
            of_others = np.maximum(out.variances - self._lone_variances[:, frames.snapshots], 0)
            out.demapper_variances[:] += self._excess_shares[:, frames.snapshots] * of_others
