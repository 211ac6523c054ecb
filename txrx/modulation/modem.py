"""Bits to symbols, and noisy symbols to LLRs: the checked, public face of an Alphabet."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array
from txrx.errors import notice, tell
from txrx.files.arrays import Source, is_data_file
from txrx.files.kinds.points import read_points
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.constellations import named
from txrx.modulation.own_points import from_points


class Modem:
    """A constellation, scaled to unit mean power.

    `name` is "bpsk", "qpsk", "8psk", "4pam", "16qam"…, or 2^m points of your own, or their file.
    `labels` gives each point's m bits, as a number or a string; by default it is the point's
    place in the list. `probabilities` are equal by default.

    Estimates are x + n. For complex ones the variance is E|n|², half on each axis; for real
    ones it is E n². An LLR is ln P(0)/P(1).

    >>> Modem("qpsk").llrs([0.5 + 0.5j], variance=0.5).round(3)
    array([-2.828, -2.828])
    """

    def __init__(self, name: Any, *, labels: Any = None, probabilities: Any = None) -> None:
        if isinstance(name, Alphabet | Modem):
            alphabet = name._alphabet if isinstance(name, Modem) else name
        elif is_data_file(name):
            saved = read_points(name)
            _note_replaced(name, saved, labels, probabilities)
            alphabet = from_points(**saved, name=Source.of(name).path.name)
            tell(f"read {name}: {2**alphabet.bits} points, entropy {alphabet.entropy:.4g} bit")
        else:
            alphabet = named(name) if isinstance(name, str) else from_points(name, None, None, None)
        if labels is not None or probabilities is not None:
            if probabilities is None:
                probabilities = alphabet.probabilities
            alphabet = from_points(alphabet.points, labels, probabilities, None)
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
        """(..., T · bits) zeros and ones to (..., T) symbols."""
        array = checks.real_array(bits, "bits")
        if array.ndim == 0 or array.shape[-1] % self.bits or not np.isin(array, (0, 1)).all():
            raise ValueError(
                f"bits must be zeros and ones, a multiple of {self.bits} long for {self.name}, "
                f"got shape {array.shape}"
            )
        groups = array.astype(int).reshape(*array.shape[:-1], -1, self.bits)
        return np.asarray(self.points[groups @ (1 << np.arange(self.bits))[::-1]])

    def llrs(self, estimates: ArrayLike, variance: ArrayLike, *, max_log: bool = False) -> Array:
        """(..., T) estimates to (..., T · bits) LLRs: ln Σ₀ p(a) q(y|a) − ln Σ₁ p(a) q(y|a).

        With `max_log`, each sum is replaced by its largest term.
        """
        samples = self._alphabet.checked(estimates, variance)
        max_log = checks.flag(max_log, "max_log")
        planes = self._alphabet.demap(samples, np.asarray(variance), max_log=max_log)
        return planes.T.reshape(*samples.shape[:-1], -1)

    def moments(self, estimates: ArrayLike, variance: ArrayLike) -> tuple[Array, Array]:
        """Each symbol's mean and variance given its estimate, shaped like `estimates`."""
        samples = self._alphabet.checked(estimates, variance)
        return self._alphabet.moments(samples, np.asarray(variance))

    def nearest(self, estimates: ArrayLike) -> Array:
        """The points nearest to `estimates`."""
        return self._alphabet.nearest(self._alphabet.checked(estimates, 1.0))


def _note_replaced(name: object, saved: dict[str, Any], labels: Any, probabilities: Any) -> None:
    for field, given in (("labels", labels), ("probabilities", probabilities)):
        if given is None:
            continue
        if saved[field] is not None:
            notice(f"{name}: its {field} are replaced by those given")
        if saved["labels"] is not None:
            notice(f"{name}: the given {field} go to its points in the order of its labels")


def alphabet_of(modem: Modem) -> Alphabet:
    return modem._alphabet
