"""What a constellation achieves in Gaussian noise, by quadrature.

The curves serve to choose rates, and to set up SIC's filters. No measured value is read from them.

A mean over the noise is taken as a sum over evenly spaced values, weighted by their Gaussian
density. That is the trapezoidal rule, which converges fast for a smooth function that dies away.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.modulation import kernels
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.kernel_inputs import padded

# Where the curves are computed. At the top, even 4096-QAM and 64-PAM hardly ever err.
SNR_DB = np.arange(-40.0, 55.0, 0.5)
# In standard deviations, from −6 to 6. The noise falls outside with probability 2e-9.
NOISE_NODES = np.arange(-6, 6.1, 0.4)
CACHED_CURVES = 1024  # each shaping is another alphabet, so the caches need a bound

# These stand in for 0, so that logarithms are finite.
LEAST_SNR = 1e-300
LEAST_INFORMATION = 1e-9
LEAST_MMSE = 1e-30


@dataclass(frozen=True, eq=False)
class Curve:
    """A positive function of the complex-baseband SNR, by its natural logarithms on SNR_DB."""

    logs: Array

    def __call__(self, snr: Array) -> Array:
        """The values at SNRs given as power ratios. Beyond SNR_DB they are those at its ends."""
        snr_db = 10 * np.log10(np.maximum(snr, LEAST_SNR))
        return np.asarray(np.exp(np.interp(snr_db, SNR_DB, self.logs)))


class _Quadrature(NamedTuple):
    """The cases to average over: every level plus every node of the noise, at every SNR.

    Attributes:
        estimates: (SNRs, cases) noisy symbols.
        variances: (SNRs, 1) the noise's variance.
        labels: (SNRs · cases · parts,) the part labels that were sent.
        weights: (cases,) the probability of each case.
    """

    estimates: Array
    variances: Array
    labels: Array
    weights: Array


@lru_cache(maxsize=CACHED_CURVES)
def bit_information(alphabet: Alphabet) -> Curve:
    """1 − Σ H(bit | y)/bits: how much of each coded bit a decoder is given.

    H(bit | y) is the mean of −log2 P(sent bit | y), and the sum is over the bits of a label.
    """
    estimates, variances, labels, weights = _quadrature(alphabet)
    llrs = padded(alphabet.demap(estimates, variances))
    scores = np.empty((2, llrs.shape[1]), llrs.dtype)
    kernels.score_bits(llrs, padded(labels), scores)
    _, part_losses = scores[:, : labels.size]  # nats
    symbol_losses = part_losses.reshape(len(SNR_DB), -1, alphabet.parts).sum(axis=2)
    mean_loss = symbol_losses @ weights
    information = np.maximum(1 - mean_loss / (alphabet.bits * np.log(2)), LEAST_INFORMATION)
    # The true curve never falls, so dips from rounding are levelled.
    return Curve(np.log(np.maximum.accumulate(information)))


@lru_cache(maxsize=CACHED_CURVES)
def mmse(alphabet: Alphabet) -> Curve:
    """E|x − E[x | y]|², the mean of the posterior's variance: what soft cancellation leaves."""
    cases = _quadrature(alphabet)
    _, posterior_variances = alphabet.moments(cases.estimates, cases.variances)
    return Curve(np.log(np.maximum(posterior_variances @ cases.weights, LEAST_MMSE)))


def _quadrature(alphabet: Alphabet) -> _Quadrature:
    noise, density = _noise_nodes(alphabet)
    levels = len(alphabet.prior)
    labels = np.repeat(np.arange(levels, dtype=np.uint8), len(noise) * alphabet.parts)
    variances = 10 ** (-SNR_DB[:, None] / 10)
    axis_deviations = np.sqrt(variances / 2)
    estimates = alphabet.map(labels, float) + np.tile(noise, levels) * axis_deviations
    weights = np.outer(alphabet.prior, density / density.sum()).ravel()
    all_labels = np.tile(labels, len(SNR_DB))
    return _Quadrature(estimates.astype(np.complex64), variances, all_labels, weights)


def _noise_nodes(alphabet: Alphabet) -> tuple[Array, Array]:
    """Complex noise values, in standard deviations of one axis, and their relative densities."""
    density = np.exp(-(NOISE_NODES**2) / 2)
    if alphabet.parts == 2:
        # The two parts are scored apart and added, so both can have the same level and noise.
        return NOISE_NODES * (1 + 1j), density
    if alphabet.is_complex:
        plane = np.add.outer(NOISE_NODES, 1j * NOISE_NODES)
        return plane.ravel(), np.outer(density, density).ravel()
    # Noise across the line of the points changes nothing.
    return NOISE_NODES * (1 + 0j), density
