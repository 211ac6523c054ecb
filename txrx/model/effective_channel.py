"""The matrix H of samples = H · symbols + noise: the receiver's model of the signal path."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from channel import Realisation
from channel.realisation import arrivals, by_branch
from design.algebra import STRONG_SNR, hermitian
from design.checks import Array
from design.rates import at_frequencies
from txrx.numerics.products import like, transform
from txrx.numerics.solvers import FlatSolver, Solver, SpectralSolver, TightSolver
from txrx.numerics.structure import Structure

# The linear SNRs of the strongest stream within which a structured solver is as accurate as dense
# filters. It works on Gram matrices, which square the range of the signals, and it gets each gain
# as one less an error, which cancels at low SNR. In double precision the upper limit is STRONG_SNR.
WEAKEST_FOR_A_SOLVER = 1e-6
STRONG_IN_SINGLE = 1e5


@dataclass(frozen=True, eq=False)
class EffectiveChannel:
    """Signatures and taps together, for some snapshots.

    It covers spreading and propagation, and leaves out the path's stages.
    `Layout.matrix_is_exact` says whether there are any. Signals are (snapshots, frames, ·).

    Attributes:
        realisation: The taps of each snapshot.
        structure: The signatures, which include the streams' powers.
        users: (M,) the owner of each stream.
        snapshots_per_slot: So many snapshots in a row have the same taps, as with long codes.
    """

    realisation: Realisation
    structure: Structure
    users: Array
    snapshots_per_slot: int = 1
    _solvers: dict[float, Solver | None] = field(default_factory=dict, init=False)

    @property
    def signatures(self) -> Array:
        """(snapshots or 1, N, M)."""
        return self.structure.signatures

    @property
    def snapshots(self) -> int:
        return len(self.realisation.taps)

    @property
    def is_flat(self) -> bool:
        """Whether each stream only has a gain at each antenna, and can go by `structure`."""
        return self.realisation.frame == 1 and self.structure.spreads_fast

    @cached_property
    def matrix(self) -> Array:
        """H, (snapshots, frame · samples, frame · M)."""
        if self._is_transparent and self.snapshots == len(self.signatures):
            return self.signatures
        return self.realisation.matrix(self.signatures, self.users)

    @property
    def spectrum(self) -> Array:
        """(snapshots, parts, samples, columns): parts with the matrix's singular values.

        Within one fade these are the frame's frequencies, each only one interval in size.
        """
        if self.realisation.frame == 1 or self._frame_spans_fades:
            return self.matrix[:, None]
        by_lag = arrivals(self.realisation, self.signatures, self.users)[:, 0]
        return at_frequencies(by_lag, self.realisation.frame)

    @cached_property
    def active(self) -> Array:
        """(M, snapshots or 1): whether a stream is sent at all."""
        return self.structure.energies > 0

    def arriving(self, symbols: Array) -> Array:
        """H · symbols. On a flat channel, without building H."""
        if not self.is_flat:
            return transform(self.matrix, symbols)
        by_stream = np.moveaxis(symbols, 2, 0)
        if self._is_transparent:
            return np.moveaxis(self.structure.spread(by_stream), 0, 2)
        branches = [
            self.structure.spread(by_stream * taps[..., None])
            for taps in like(self._flat_taps, symbols)
        ]
        samples = branches[0] if len(branches) == 1 else np.concatenate(branches)
        return np.moveaxis(samples, 0, 2)

    def matched(self, received: Array) -> Array:
        """Hᴴ · received."""
        if self._is_transparent and self.is_flat:
            by_chip = np.moveaxis(received, 2, 0)
            return np.moveaxis(self.structure.despread(by_chip), 0, 2)
        return transform(hermitian(self.matrix), received)

    def solver(self, noise: float, dtype: np.dtype[np.inexact]) -> Solver | None:
        """LMMSE by a shortcut, if one beats the dense matrix and is as accurate for that type."""
        if noise not in self._solvers:
            self._solvers[noise] = self._new_solver(noise, dtype)
        return self._solvers[noise]

    def without(self, silent: Array | None) -> "EffectiveChannel":
        """With signatures of zero for the streams that the (M,) mask marks as silent."""
        if silent is None or not (silent[:, None] & self.active).any():
            return self
        return replace(self, structure=Structure(self.signatures * ~silent))

    def picked(self, snapshots: slice | Array) -> "EffectiveChannel":
        """Some of the snapshots, in their order. Which of them share a fade is forgotten."""
        taps = self.realisation.taps[snapshots]
        if len(taps) == self.snapshots:
            return self
        structure = self.structure
        if not structure.is_fixed:
            structure = Structure(self.signatures[snapshots])
        part = EffectiveChannel(replace(self.realisation, taps=taps), structure, self.users)
        if "matrix" in vars(self):
            vars(part)["matrix"] = self.matrix[snapshots]  # it is built already
        return part

    @property
    def _frame_spans_fades(self) -> bool:
        return bool(self.realisation.taps.shape[1] > 1)

    @cached_property
    def _is_transparent(self) -> bool:
        # Under fading the first tap settles it, without a look at the others.
        return bool(self.realisation.taps.flat[0] == 1) and self.realisation.is_transparent

    @cached_property
    def _flat_taps(self) -> Array:
        """(branches, M, snapshots)."""
        by_snapshot = by_branch(self.realisation)[:, 0, ..., 0]  # (snapshots, branches, K)
        by_user = np.ascontiguousarray(np.moveaxis(by_snapshot, 0, 2))
        return by_user[:, self.users]

    def _new_solver(self, noise: float, dtype: np.dtype[np.inexact]) -> Solver | None:
        if self._frame_spans_fades:
            return None
        if self.realisation.frame > 1:
            return SpectralSolver(self.spectrum, noise)

        structure = self.structure
        # One small matrix is inverted once, which no shortcut can beat.
        is_worth_it = self.snapshots > 1 or structure.is_large
        if not (self.is_flat and is_worth_it and self._is_within_range(noise, dtype)):
            return None
        if structure.groups is not None:
            return FlatSolver(structure, self._flat_taps, noise)
        if self._is_transparent and self.snapshots == 1 and TightSolver.fits(structure):
            return TightSolver(structure, noise)
        return None

    def _is_within_range(self, noise: float, dtype: np.dtype[np.inexact]) -> bool:
        best_gains = self.realisation.power_gains[:, 0].max(axis=0)[self.users]
        snrs = self.structure.energies.max(axis=1) * best_gains / noise
        strongest = STRONG_IN_SINGLE if dtype.char in "fF" else STRONG_SNR
        return bool(WEAKEST_FOR_A_SOLVER <= snrs.max() <= strongest)
