"""What a constellation achieves in Gaussian noise, by quadrature. For choices, never results."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from design.checks import Array
from txrx.modulation import kernels
from txrx.modulation.alphabet import Alphabet, padded

SNR_DB = np.arange(-40.0, 55.0, 0.5)


@dataclass(frozen=True, eq=False)
class Curve:
    """A positive function of the complex-baseband SNR, by its logarithms on SNR_DB."""

    logs: Array

    def __call__(self, snr: Array) -> Array:
        snr_db = 10 * np.log10(np.maximum(snr, 1e-300))
        return np.asarray(np.exp(np.interp(snr_db, SNR_DB, self.logs)))


@lru_cache(maxsize=1024)
def bit_information(alphabet: Alphabet) -> Curve:
    """1 − Σ H(bit | y)/bits: how much of each coded bit a decoder is given."""
    estimates, variances, labels, weights = _quadrature(alphabet)
    llrs = padded(alphabet.demap(estimates, variances))
    scores = np.empty((2, llrs.shape[1]), llrs.dtype)
    kernels.score_bits(llrs, padded(labels.ravel()), scores)
    log_loss = (
        scores[1, : labels.size].reshape(len(SNR_DB), -1, alphabet.parts).sum(axis=2) @ weights
    )
    information = np.maximum(1 - log_loss / (alphabet.bits * np.log(2)), 1e-9)
    return Curve(np.log(np.maximum.accumulate(information)))


@lru_cache(maxsize=1024)
def mmse(alphabet: Alphabet) -> Curve:
    """E|x − E[x | y]|²."""
    estimates, variances, _, weights = _quadrature(alphabet)
    return Curve(np.log(np.maximum(alphabet.moments(estimates, variances)[1] @ weights, 1e-30)))


def _quadrature(alphabet: Alphabet) -> tuple[Array, Array, Array, Array]:
    """Every level plus every node of the noise, at every SNR, and the weights of those cases."""
    nodes = np.arange(-6, 6.1, 0.4)
    density = np.exp(-(nodes**2) / 2)
    noise = nodes * (1 + 1j if alphabet.parts == 2 else 1 + 0j)
    if alphabet.is_complex and alphabet.parts == 1:
        noise, density = np.add.outer(nodes, 1j * nodes).ravel(), np.outer(density, density).ravel()
    labels = np.repeat(np.arange(len(alphabet.prior), dtype=np.uint8), len(noise) * alphabet.parts)
    variances = 10 ** (-SNR_DB[:, None] / 10)
    estimates = alphabet.map(labels, float) + np.tile(noise, len(alphabet.prior)) * np.sqrt(
        variances / 2
    )
    weights = np.outer(alphabet.prior, density / density.sum()).ravel()
    return estimates.astype(np.complex64), variances, np.tile(labels, len(SNR_DB)), weights
