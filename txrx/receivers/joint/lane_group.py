"""A group's frames as the kernels of PIC and EP want them: side by side, a piece at a time.

Each frame is one lane of a (columns, lanes) array. In a split group it is two, the real axis and
then the imaginary one, which is how NumPy stores complex numbers anyway.
"""

from collections.abc import Iterator

import numpy as np

from design.checks import Array
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.simd import FLOAT_LANES
from txrx.numerics.soft_cancellation import Frames
from txrx.receivers.joint.linear_steps import LinearStep, in_lanes
from txrx.receivers.joint.renewal import Constellations

# Lanes times columns in a piece. Its arrays then stay in the second-level cache.
SYMBOLS_AT_ONCE = 2**13
LEAST_FRAMES = 4 * FLOAT_LANES  # in a piece, so that the rows of its arrays are worth copying

# Which frames a piece has, if those of all snapshots are counted through.
Place = slice | Array


class LaneGroup:
    """Columns that are detected together.

    Args:
        snapshots: The indices of those in which the group occurs.
        columns: (m,) its places in the channel matrix.
        alphabets: The alphabet of every column of that matrix.
        split: Whether the axes are two real systems.
        has_lines: Whether some column is on a line in complex baseband.
        step: The fastest linear step.
        exact_step: The fastest one whose variances are exact on lines too.

    Attributes:
        axes: The lanes of a frame.
        constellations: Those of the group's columns.
    """

    def __init__(
        self,
        snapshots: Array,
        columns: Array,
        alphabets: list[Alphabet],
        split: bool,
        has_lines: bool,
        step: LinearStep,
        exact_step: LinearStep,
    ) -> None:
        self.snapshots = snapshots
        self.columns = columns
        self.has_lines = has_lines
        self.step = step
        self.exact_step = exact_step
        self.axes = 2 if split else 1
        self.constellations = Constellations([alphabets[column] for column in columns], split)
        bit_starts = np.cumsum([0, *(alphabet.bits for alphabet in alphabets)])
        own_bits = [np.arange(bit_starts[column], bit_starts[column + 1]) for column in columns]
        # (axes, bits in a lane): their places in the priors
        self._bits = np.concatenate([bits.reshape(self.axes, -1) for bits in own_bits], axis=1)

    def pieces(
        self, step: LinearStep, chips: Array, priors: Array | None
    ) -> Iterator[tuple[Place, Frames, Array]]:
        """Cut up (B, T, N) chips and (B, T, all bits) priors, for all B snapshots.

        Yields:
            A piece's place, its frames, and their (bits, lanes) priors, with no rows for None.
        """
        all_snapshots, length, _ = chips.shape
        is_everywhere = np.array_equal(self.snapshots, np.arange(all_snapshots))
        samples = _by_row(step.samples(chips if is_everywhere else chips[self.snapshots]))
        llrs = None if priors is None else _by_row(priors)
        vectors = SYMBOLS_AT_ONCE // (len(self.columns) * self.axes * FLOAT_LANES)
        at_once = max(vectors * FLOAT_LANES, LEAST_FRAMES)
        for start in range(0, samples.shape[1], at_once):
            stop = min(start + at_once, samples.shape[1])
            numbers = np.arange(start, stop)
            own_snapshots = numbers // length
            place: Place = slice(start, stop)
            if not is_everywhere:
                place = self.snapshots[own_snapshots] * length + numbers % length
            piece = samples[:, start:stop]
            if self.axes == 2:
                piece = np.ascontiguousarray(piece, complex).view(float)
            frames = step.frames(piece, own_snapshots.repeat(self.axes))
            yield place, frames, self._llrs_in_lanes(llrs, place)

    def _llrs_in_lanes(self, llrs: Array | None, place: Place) -> Array:
        if llrs is None:
            return np.empty((0, 0))
        by_axis = llrs[:, place][self._bits]  # (axes, bits, frames)
        by_lane = np.stack(list(by_axis), axis=-1).reshape(by_axis.shape[1], -1)
        return in_lanes(by_lane, float)

    def share_out(self, variances: Array) -> None:
        """Give the axes of each symbol the mean of their (m, lanes) variances."""
        if self.axes == 2:
            means = (variances[:, ::2] + variances[:, 1::2]) / 2
            variances[:, ::2] = variances[:, 1::2] = means

    def whole_means(self, means: Array, frames: Frames) -> Array:
        """From (m, lanes) to (m, frames)."""
        if self.axes == 2:
            return means.view(complex)[:, : frames.used // 2]
        return means[:, : frames.used]

    def whole_variances(self, variances: Array, frames: Frames) -> Array:
        """From (m, lanes) to (m, frames)."""
        used = variances[:, : frames.used]
        if self.axes == 2:
            return np.asarray(used[:, ::2] + used[:, 1::2])
        return used

    def put(self, values: Array, everything: Array, place: Place) -> None:
        """Write a piece's (m, frames) values into a contiguous (M, B, T) array."""
        everything.reshape(len(everything), -1)[self._index(place)] = values

    def taken(self, everything: Array, place: Place) -> Array:
        """A piece's (m, frames) values in such an array."""
        return np.asarray(everything.reshape(len(everything), -1)[self._index(place)])

    def _index(self, place: Place) -> tuple[Array, Place]:
        if isinstance(place, slice):
            return self.columns, place
        return self.columns[:, None], place


def _by_row(values: Array) -> Array:
    """(B, T, rows) as (rows, B · T)."""
    return np.moveaxis(values, 2, 0).reshape(values.shape[2], -1)
