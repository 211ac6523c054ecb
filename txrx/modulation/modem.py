"""Bits to symbols, and noisy symbols to LLRs: the checked, public face of an Alphabet."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array
from txrx.errors import notice, tell
from txrx.files.kinds.points import read_points
from txrx.files.source import Source, is_data_file
from txrx.modulation.alphabet import Alphabet, place_values
from txrx.modulation.bitwise import prior_moments
from txrx.modulation.constellations import named
from txrx.modulation.own_points import from_points


class Modem:
    """A constellation, scaled to unit mean power, with its mapper and demapper.

    An estimate is y = x + n, for a symbol x and Gaussian noise n. For complex estimates the
    variance is `E|n|²`, half on each axis; for real ones it is `E n²`. An LLR is ln P(0)/P(1).

    Args:
        name: "bpsk", "qpsk", "8psk", "4pam", "16qam"…, or 2^m points of your own, or their file.
        labels: Each point's m bits, as a number or a string. By default a point's label is its
            place in the list.
        probabilities: Each point's probability. By default they are equal.

    >>> Modem("qpsk").llrs([0.5 + 0.5j], variance=0.5).round(3)
    array([-2.828, -2.828])
    """

    def __init__(self, name: Any, *, labels: Any = None, probabilities: Any = None) -> None:
        if isinstance(name, Modem):
            alphabet = name._alphabet
        elif isinstance(name, Alphabet):
            alphabet = name
        elif is_data_file(name):
            saved = read_points(name)
            _note_replaced(name, saved, labels, probabilities)
            alphabet = from_points(**saved, name=Source.of(name).path.name)
            tell(f"read {name}: {2**alphabet.bits} points, entropy {alphabet.entropy:.4g} bit")
        elif isinstance(name, str):
            alphabet = named(name)
        else:
            alphabet = from_points(name, labels=None, probabilities=None, name=None)
        if labels is not None or probabilities is not None:
            if probabilities is None:
                probabilities = alphabet.probabilities
            alphabet = from_points(alphabet.points, labels, probabilities, name=None)
        self._alphabet: Alphabet = alphabet

    def __repr__(self) -> str:
        return f"Modem(name={self.name!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Modem) and self._alphabet == other._alphabet

    def __hash__(self) -> int:
        return hash(self._alphabet)

    @property
    def name(self) -> str:
        """The constellation's name, as it appears in results."""
        return self._alphabet.name

    @property
    def is_complex(self) -> bool:
        """Whether the points leave the real line."""
        return self._alphabet.is_complex

    @property
    def bits(self) -> int:
        """Bits per symbol."""
        return self._alphabet.bits

    @property
    def points(self) -> Array:
        """(2^bits,) points, indexed by label, first bit most significant."""
        return self._alphabet.points

    @property
    def probabilities(self) -> Array:
        """(2^bits,) probabilities of the points: equal, unless the stream is shaped."""
        return self._alphabet.probabilities

    @property
    def entropy(self) -> float:
        """−Σ p log2 p, in bits per symbol."""
        return self._alphabet.entropy

    def modulate(self, bits: ArrayLike) -> Array:
        """Map bits to symbols.

        Args:
            bits: (..., T · m) zeros and ones. Each m of them are a label, with the most
                significant bit first.

        Returns:
            (..., T) symbols.

        >>> Modem("qpsk").modulate([0, 0, 1, 1]).round(3)
        array([-0.707-0.707j,  0.707+0.707j])
        """
        array = checks.real_array(bits, "bits")
        if array.ndim == 0 or array.shape[-1] % self.bits or not np.isin(array, (0, 1)).all():
            raise ValueError(
                f"bits must be zeros and ones, a multiple of {self.bits} long for {self.name}, "
                f"got shape {array.shape}"
            )
        by_symbol = array.astype(int).reshape(*array.shape[:-1], -1, self.bits)  # (..., T, m)
        labels = by_symbol @ place_values(self.bits)
        return np.asarray(self.points[labels])

    def llrs(self, estimates: ArrayLike, variance: ArrayLike, *, max_log: bool = False) -> Array:
        """The LLR of each bit: `ln Σ₀ p(a) q(y|a) − ln Σ₁ p(a) q(y|a)`.

        The sums are over the points a whose label has a 0 or a 1 at that bit. p is their
        probability, and q the Gaussian density of the estimate y.

        Args:
            estimates: (..., T) noisy symbols.
            variance: The variance of their noise: one number, or an array that broadcasts to them.
            max_log: Whether to replace each sum by its largest term.

        Returns:
            (..., T · m) LLRs, in the order in which `modulate` takes bits.

        >>> Modem("bpsk").llrs([0.5, -1.0], variance=1.0).round(3)
        array([ 1., -2.])
        """
        samples = self._alphabet.checked(estimates, variance)
        max_log = checks.flag(max_log, "max_log")
        by_bit = self._alphabet.demap(samples, np.asarray(variance), max_log=max_log)
        return by_bit.T.reshape(*samples.shape[:-1], -1)

    def moments(self, estimates: ArrayLike, variance: ArrayLike) -> tuple[Array, Array]:
        """Each symbol's posterior mean `E[x | y]` and variance, as soft cancellation needs them.

        Args:
            estimates: (..., T) noisy symbols y.
            variance: The variance of their noise: one number, or an array that broadcasts to them.

        Returns:
            The means and the variances, both shaped like `estimates`.

        >>> means, variances = Modem("bpsk").moments([0.5], variance=1.0)
        >>> means.round(3), variances.round(3)
        (array([0.462]), array([0.786]))
        """
        samples = self._alphabet.checked(estimates, variance)
        return self._alphabet.moments(samples, np.asarray(variance))

    def prior_moments(self, llrs: ArrayLike) -> tuple[Array, Array]:
        """Each symbol's mean and variance, if all that is known are independent LLRs of its bits.

        A point whose label has the bits b gets the weight `p · exp(−Σ b · LLR)`, where p is its own
        probability. This is how a detector turns `state.priors` into symbols to cancel.

        Args:
            llrs: (..., T · m) values of ln P(0)/P(1), in the order in which `modulate` takes bits.

        Returns:
            The means and the variances, both (..., T).

        >>> means, variances = Modem("bpsk").prior_moments([0.0, 1.0])
        >>> means.round(3), variances.round(3)
        (array([0.   , 0.462]), array([1.   , 0.786]))
        """
        array = checks.real_array(llrs, "llrs")
        if array.ndim == 0 or array.shape[-1] % self.bits or np.isnan(array).any():
            raise ValueError(
                f"llrs must be a multiple of {self.bits} long for {self.name}, and without NaN, "
                f"got shape {array.shape}"
            )
        by_symbol = array.reshape(*array.shape[:-1], -1, self.bits)
        return prior_moments(self._alphabet, by_symbol)

    def nearest(self, estimates: ArrayLike) -> Array:
        """Hard decisions: the point nearest to each estimate.

        Args:
            estimates: (..., T) noisy symbols.

        Returns:
            Points, shaped like `estimates`.

        >>> Modem("bpsk").nearest([0.2, -3.0])
        array([ 1., -1.])
        """
        samples = self._alphabet.checked(estimates, variance=1.0)  # any valid variance will do
        return self._alphabet.nearest(samples)


def _note_replaced(name: object, saved: dict[str, Any], labels: Any, probabilities: Any) -> None:
    """Tell the user how the labels or probabilities in a call meet those `saved` in a file."""
    for field, argument in (("labels", labels), ("probabilities", probabilities)):
        if argument is None:
            continue
        if saved[field] is not None:
            notice(f"{name}: its {field} are replaced by those given")
        if saved["labels"] is not None:
            notice(f"{name}: the given {field} go to its points in the order of its labels")


def alphabet_of(modem: Modem) -> Alphabet:
    """The unchecked Alphabet behind a Modem, for use within txrx."""
    return modem._alphabet
