"""LMMSE without the dense matrix H, for channels that have structure.

With A = H/σ, a solver has each column's `errors`, the diagonal of (I + AᴴA)⁻¹, and `gains`, one
less that, as (snapshots, columns); `log_dets` (snapshots,) in bits; and unbiased symbol estimates.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from design.algebra import log_det
from design.checks import Array
from txrx.numerics import lanes
from txrx.numerics.block_filters import lmmse_filters
from txrx.numerics.fast_product import change_basis
from txrx.numerics.products import like
from txrx.numerics.structure import Structure

NO_SIGNAL = 1e-30  # the SINR given to a column that does not arrive at all


class Solver(ABC):
    errors: Array
    gains: Array

    @property
    @abstractmethod
    def log_dets(self) -> Array: ...

    @abstractmethod
    def estimates(self, received: Array) -> Array:
        """(snapshots, frames, samples) to (snapshots, frames, columns)."""


class FlatSolver(Solver):
    """Small groups of streams under flat gains `taps` (branches, M, snapshots).

    A group's Gram matrix is a scaling of its signatures' own. With one branch, the taps' phases
    are moved into the symbols, by `turns`, so that real signatures leave it real.
    """

    def __init__(self, structure: Structure, taps: Array, noise: float) -> None:
        self._structure, self.groups = structure, structure.groups or []
        sizes = np.abs(taps[0]) if len(taps) == 1 else np.ones(taps.shape[1:])
        self.turns = (
            np.where(sizes > 0, taps[0], 1) / np.where(sizes > 0, sizes, 1)
            if len(taps) == 1
            else sizes
        )
        self._weights = (sizes[None] if len(taps) == 1 else taps.conj()) / noise
        self.covariances: list[Array] = []
        errors, self._determinants = np.empty(sizes.shape), []
        for columns, gram in self.groups:
            if len(taps) > 1:
                gram = gram * np.einsum(
                    "rigs,rjgs->ijgs", taps[:, columns].conj(), taps[:, columns]
                )
            covariance, determinants = _inverse(gram, sizes[columns] / np.sqrt(noise))
            errors[columns] = np.einsum("iigs->igs", covariance).real
            self.covariances.append(covariance)
            self._determinants.append(determinants)
        self.errors, self.gains = errors.T, np.maximum(1 - errors, NO_SIGNAL).T

    @property
    def log_dets(self) -> Array:
        return np.asarray(sum(np.log2(each).sum(axis=0) for each in self._determinants))

    def means(self, received: Array) -> list[Array]:
        """For each size of group, the LMMSE means of the turned symbols, (m, G, snapshots, T)."""
        branches = np.split(np.moveaxis(received, 2, 0), len(self._weights))
        matched = 0
        for chips, weights in zip(branches, like(self._weights, received), strict=True):
            matched = matched + self._structure.despread(chips) * weights[..., None]
        found = []
        for (columns, _), covariance in zip(self.groups, self.covariances, strict=True):
            own, size = np.asarray(matched)[columns], len(columns)
            flat = lanes.apply(
                covariance.reshape(size, size, -1), own.reshape(size, -1, own.shape[3])
            )
            found.append(flat.reshape(own.shape))
        return found

    def estimates(self, received: Array) -> Array:
        out = np.empty((self.gains.shape[1], *received.shape[:2]), received.dtype)
        for (columns, _), means in zip(self.groups, self.means(received), strict=True):
            out[columns] = means
        out *= like(self.turns.conj() * (1 / self.gains.T), out)[..., None]
        return np.moveaxis(out, 0, 2)


def _inverse(gram: Array, scales: Array) -> tuple[Array, Array]:
    """(m, m, G, snapshots) and its determinants (G, snapshots), for `scales` (m, G, snapshots)."""
    size = len(scales)
    if size == 1:
        determinants = 1 + gram[0, 0].real * scales[0] ** 2
        return 1 / determinants[None, None], determinants
    flat = np.ascontiguousarray(np.broadcast_to(gram, (size, *scales.shape))).reshape(
        size, size, -1
    )
    out, determinants = np.empty_like(flat), np.ones(flat.shape[2])
    lanes.invert(flat, np.ascontiguousarray(scales).reshape(size, -1), out, determinants)
    return out.reshape(size, *scales.shape), determinants.reshape(scales.shape[1:])


class SpectralSolver(Solver):
    """A frame within one fade, as its `spectrum` (snapshots, frequencies, samples, M)."""

    def __init__(self, spectrum: Array, noise: float) -> None:
        self._a, (snapshots, frame) = spectrum / np.sqrt(noise), spectrum.shape[:2]
        weights, gains, errors = lmmse_filters(self._a.reshape(-1, *spectrum.shape[2:]))
        gains = np.maximum(gains.reshape(snapshots, frame, -1).mean(axis=1), NO_SIGNAL)
        self._weights = (
            weights.reshape(snapshots, frame, *weights.shape[1:])
            / (gains * np.sqrt(noise))[:, None, :, None]
        )
        self.gains = np.tile(gains, frame)
        self.errors = np.tile(errors.reshape(snapshots, frame, -1).mean(axis=1), frame)

    @property
    def log_dets(self) -> Array:
        return np.asarray(log_det(self._a).sum(axis=1))

    def estimates(self, received: Array) -> Array:
        from scipy import fft

        snapshots, frames, frame = *received.shape[:2], self._a.shape[1]
        # Half a turn over the frame makes its negated wrap-around a plain one.
        twist = like(np.exp(-1j * np.pi * np.arange(frame) / frame), received)[:, None, None]
        by_interval = np.moveaxis(received.reshape(snapshots, frames, frame, -1), 1, 3)
        filtered = like(self._weights, received) @ fft.fft(by_interval * twist, axis=1)
        estimates = np.moveaxis(fft.ifft(filtered, axis=1) * twist.conj(), 3, 1).reshape(
            snapshots, frames, -1
        )
        return np.asarray(estimates if np.iscomplexobj(received) else estimates.real)


class TightSolver(Solver):
    """Optimal sequences with no channel: the chips' covariance is diagonal in their basis."""

    def __init__(self, structure: Structure, noise: float) -> None:
        squares = structure.in_basis.power(2)
        self._structure, self._variances, self._noise = (
            structure,
            squares.sum(axis=1) + noise,
            noise,
        )
        self.gains = np.maximum((1 / self._variances) @ squares, NO_SIGNAL)[None]
        self.errors = 1 - self.gains

    @staticmethod
    def fits(structure: Structure) -> bool:
        if structure.in_basis is None:
            return False
        covariance = abs(structure.in_basis @ structure.in_basis.T)
        return bool(np.all(covariance.sum(axis=1) <= covariance.diagonal() * (1 + 1e-9)))

    @cached_property
    def log_dets(self) -> Array:
        return np.array([np.log2(self._variances / self._noise).sum()])

    def estimates(self, received: Array) -> Array:
        values = np.ascontiguousarray(received[0].T).view(received.real.dtype)
        whitened = change_basis(change_basis(values) / like(self._variances, values)[:, None])
        matched = self._structure.despread(whitened.view(received.dtype)[:, None])
        return np.moveaxis(matched / like(self.gains.T, values)[..., None], 0, 2)
