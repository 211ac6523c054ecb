"""What a constellation achieves in Gaussian noise, by quadrature. For choices, never results."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from design.checks import Array
from txrx.modulation import kernels
from txrx.modulation.modem import Modem, padded

SNR_DB = np.arange(-40.0, 55.0, 0.5)


@dataclass(frozen=True, eq=False)
class Curve:
    """A positive function of the complex-baseband SNR, known on SNR_DB."""

    values: Array

    def __call__(self, snr: Array) -> Array:
        snr_db = 10 * np.log10(np.maximum(snr, 1e-300))
        return np.asarray(np.exp(np.interp(snr_db, SNR_DB, np.log(self.values))))


@lru_cache(maxsize=1024)
def bit_information(modem: Modem) -> Curve:
    """1 − Σ H(bit | y)/bits: how much of each coded bit a decoder is given."""
    estimates, variances, labels, weights = _quadrature(modem)
    llrs = padded(modem._demap(estimates, variances)[0])
    scores = np.empty((2, llrs.shape[1]), llrs.dtype)
    kernels.score_bits(llrs, padded(labels.ravel()), scores)
    doubt = scores[1, : labels.size].reshape(len(SNR_DB), -1, modem._parts).sum(axis=2) @ weights
    return Curve(np.maximum.accumulate(np.maximum(1 - doubt / (modem.bits * np.log(2)), 1e-9)))


@lru_cache(maxsize=1024)
def mmse(modem: Modem) -> Curve:
    """E|x − E[x | y]|²."""
    estimates, variances, _, weights = _quadrature(modem)
    return Curve(np.maximum(modem._moments(estimates, variances)[1] @ weights, 1e-30))


def _quadrature(modem: Modem) -> tuple[Array, Array, Array, Array]:
    """Every level plus every node of the noise, at every SNR, and the weights of those cases."""
    nodes = np.arange(-6, 6.1, 0.4)
    density = np.exp(-(nodes**2) / 2)
    noise = nodes * (1 + 1j if modem._parts == 2 else 1 + 0j)
    if modem.is_complex and modem._parts == 1:
        noise, density = np.add.outer(nodes, 1j * nodes).ravel(), np.outer(density, density).ravel()
    labels = np.repeat(np.arange(len(modem._prior), dtype=np.uint8), len(noise) * modem._parts)
    variances = 10 ** (-SNR_DB[:, None] / 10)
    estimates = modem._map(labels, float) + np.tile(noise, len(modem._prior)) * np.sqrt(
        variances / 2
    )
    weights = np.outer(modem._prior, density / density.sum()).ravel()
    return estimates.astype(np.complex64), variances, np.tile(labels, len(SNR_DB)), weights
