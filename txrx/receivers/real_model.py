"""A complex link as a real one, in which a BPSK or PAM stream takes one dimension and not two.

A symbol is x = Σ d_a u_a, with real *axis symbols* u_a of power 1 and complex directions d_a.
Points on the line at the angle φ have the one direction e^(jφ). Square QAM and Gaussian symbols
have two, 1/√2 and j/√2. With the directions in the matrix D, the samples y = Hx + n become

    [Re y; Im y] = [Re HD; Im HD] u + real noise of variance σ²/2.

A filter that is linear in these 2N real samples is *widely linear* in y: it uses y and its
conjugate. See Picinbono and Chevalier, "Widely linear estimation with complex data" (1995).

If all streams are on lines, each column has one axis. If not, all get two, so that every stream
still has as many columns as any other, and the second of a stream on a line is 0. The real columns
go by interval, then by axis, and then by stream. So the axes look like intervals of a longer frame.
"""

from collections.abc import Sequence
from copy import copy
from math import sqrt

import numpy as np

from design.checks import Array
from txrx.model.layout import Layout
from txrx.modulation.alphabet import Alphabet
from txrx.receivers.improper import lines_for

QUADRATURE_DIRECTIONS = (sqrt(0.5), 1j * sqrt(0.5))


class RealModel:
    """Takes the arrays of a complex link to those of the real one, and back.

    Args:
        alphabets: The alphabet of each of the M streams, or None if it is Gaussian.

    Attributes:
        is_on_a_line: (M,).
        axes: The real columns for each complex one, 1 or 2.
        directions: (axes, M): the d_a.
    """

    def __init__(self, alphabets: Sequence[Alphabet | None]) -> None:
        self._alphabets = alphabets
        stream_lines = lines_for(alphabets, "complex")
        self.is_on_a_line: Array = stream_lines != 0
        self.axes = 1 if self.is_on_a_line.all() else 2

        along_the_line = np.exp(0.5j * np.angle(stream_lines))
        of_lines = np.array([along_the_line, np.zeros_like(along_the_line)])
        of_others = np.array(QUADRATURE_DIRECTIONS)[:, None]
        self.directions: Array = np.where(self.is_on_a_line, of_lines, of_others)[: self.axes]

    @property
    def used_axes(self) -> Array:
        """Those of an interval's real columns that are not 0."""
        return np.flatnonzero(self.directions)

    def of_stream(self, stream: int) -> "RealModel":
        """The model of one stream alone, with as many axes as it has here."""
        alone = copy(self)
        alone._alphabets = self._alphabets[stream : stream + 1]
        alone.is_on_a_line = self.is_on_a_line[stream : stream + 1]
        alone.directions = self.directions[:, stream : stream + 1]
        return alone

    def axis_alphabets(self) -> list[Alphabet | None]:
        """(M,) the real alphabet on each axis of a stream.

        Raises:
            ValueError: If the axes of some constellation are not independent, as in 8-PSK.
        """
        directions = self.directions[0]
        described = zip(self._alphabets, self.is_on_a_line, directions, strict=True)
        return [_on_one_axis(*stream) for stream in described]

    def matrix(self, complex_matrix: Array) -> Array:
        """(..., samples, columns) as (..., 2 · samples, axes · columns)."""
        by_axis = self._by_stream(complex_matrix) * self.directions
        turned = by_axis.reshape(*complex_matrix.shape[:-1], -1)
        return np.concatenate([turned.real, turned.imag], axis=-2)

    def repeated(self, by_column: Array) -> Array:
        """(..., columns) as (..., axes · columns), with a column's value on each of its axes."""
        by_axis = self._by_stream(by_column).repeat(self.axes, axis=-2)
        return by_axis.reshape(*by_column.shape[:-1], -1)

    def split(self, symbols: Array) -> Array:
        """(..., columns) symbols x as (..., axes · columns) axis symbols, u = Re(x d*)/|d|²."""
        powers = np.abs(self.directions) ** 2
        projections = self.directions.conj() / np.where(powers > 0, powers, 1)
        by_axis = (self._by_stream(symbols) * projections).real
        return np.asarray(by_axis.reshape(*symbols.shape[:-1], -1), symbols.real.dtype)

    def split_llrs(self, llrs: Array) -> Array:
        """(..., all bits) LLRs of the complex columns as those of the real ones.

        An axis of square QAM has half of its bits. The unused axis of a line gets LLRs of 0.
        """
        places, real_bits = self._bit_places()
        by_interval = llrs.reshape(-1, len(places))
        by_axis = np.zeros((len(by_interval), real_bits), llrs.dtype)
        by_axis[:, places] = by_interval
        return by_axis.reshape(*llrs.shape[:-1], -1)

    def joined_llrs(self, axis_llrs: Array) -> Array:
        """The inverse of `split_llrs`."""
        places, real_bits = self._bit_places()
        return axis_llrs.reshape(-1, real_bits)[:, places].reshape(*axis_llrs.shape[:-1], -1)

    def joined(self, axis_symbols: Array) -> Array:
        """The inverse of `split`."""
        complex_type = np.result_type(axis_symbols, np.complex64)
        return self._weighted_sum(axis_symbols, self.directions.astype(complex_type))

    def joined_variances(self, axis_variances: Array) -> Array:
        """(..., columns): the variances to give a demapper with the `joined` estimates.

        They are Σ |d_a|² v_a. On a line they are doubled, as a demapper halves them (improper.py).
        """
        weights = np.abs(self.directions) ** 2 * np.where(self.is_on_a_line, 2, 1)
        return self._weighted_sum(axis_variances, weights)

    def imbalances(self, axis_variances: Array) -> Array:
        """(..., columns): the variance on the real axis less that on the other; 0 on a line.

        This is Re E n². The rest of E n² is the correlation of the axes, which does not matter to
        a demapper that takes them one at a time.
        """
        weights = np.where(self.is_on_a_line, 0, (self.directions**2).real)
        return self._weighted_sum(axis_variances, weights)

    def _bit_places(self) -> tuple[Array, int]:
        """Where each bit of an interval is among those of its real columns, and their number."""
        bit_counts = [alphabet.part_bits for alphabet in self._alphabets if alphabet]
        by_axis = np.arange(self.axes * sum(bit_counts)).reshape(self.axes, -1)
        by_stream = np.split(by_axis, np.cumsum(bit_counts)[:-1], axis=1)
        used = zip(by_stream, self.is_on_a_line, strict=True)
        places = [own[0] if is_on_a_line else own.ravel() for own, is_on_a_line in used]
        return np.concatenate(places), by_axis.size

    def _by_stream(self, by_column: Array) -> Array:
        """(..., columns) as (..., intervals, 1, M)."""
        return by_column.reshape(*by_column.shape[:-1], -1, 1, len(self._alphabets))

    def _weighted_sum(self, values: Array, weights: Array) -> Array:
        """(..., axes · columns) values as (..., columns), with (axes, M) weights."""
        leading_shape = values.shape[:-1]
        by_axis = values.reshape(*leading_shape, -1, *weights.shape)
        return np.asarray(np.sum(by_axis * weights, axis=-2).reshape(*leading_shape, -1))


def has_real_streams(layout: Layout) -> bool:
    """Whether the link has BPSK or PAM streams in complex baseband."""
    return bool(lines_for(layout.alphabets, layout.baseband).any())


def real_samples(samples: Array) -> Array:
    """(..., samples) as (..., 2 · samples), in the order of the rows of `RealModel.matrix`."""
    return np.concatenate([samples.real, samples.imag], axis=-1)


def _on_one_axis(
    alphabet: Alphabet | None, is_on_a_line: bool, direction: complex
) -> Alphabet | None:
    if alphabet is None or not alphabet.is_complex:
        return alphabet
    if alphabet.parts == 2:
        return Alphabet.of(alphabet.name, alphabet.levels, weights=alphabet.prior)
    if is_on_a_line:
        levels = (alphabet.points * np.conj(direction)).real
        return Alphabet.of(alphabet.name, levels, weights=alphabet.prior)
    raise ValueError(
        f"widely_linear takes each axis on its own, but those of {alphabet.name!r} depend on each "
        "other; beside BPSK or PAM, use square QAM, or the receiver 'map'"
    )
