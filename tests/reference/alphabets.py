"""Constellations from their definitions, and what an estimate of a symbol is worth."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

SHAPED_PROBABILITIES = (0.1, 0.4, 0.4, 0.1)


class Constellation(NamedTuple):
    """Unit-power `points` (P,), their label `bits` (P, B), and their probabilities."""

    points: np.ndarray
    bits: np.ndarray
    prior: np.ndarray

    @property
    def entropy(self):
        return -self.prior @ np.log2(self.prior)

    @property
    def is_real(self):
        return not np.iscomplexobj(self.points)


def gray_bits(size):
    numbers = np.arange(size)
    labels = numbers ^ (numbers >> 1)
    return (labels[:, None] >> np.arange(size.bit_length() - 1)) & 1


def with_unit_power(points, bits, prior=None):
    prior = np.full(len(points), 1 / len(points)) if prior is None else np.array(prior)
    return Constellation(points / np.sqrt(prior @ np.abs(points) ** 2), bits, prior)


def pam(size, prior=None):
    return with_unit_power(2.0 * np.arange(size) - (size - 1), gray_bits(size), prior)


def square_qam(side):
    axis = pam(side)
    points = np.add.outer(axis.points, 1j * axis.points).ravel()
    bits = np.hstack([np.repeat(axis.bits, side, axis=0), np.tile(axis.bits, (side, 1))])
    return with_unit_power(points, bits)


def psk(size):
    return with_unit_power(np.exp(2j * np.pi * np.arange(size) / size), gray_bits(size))


CONSTELLATIONS = {
    "gaussian": None,
    "bpsk": pam(2),
    "4pam": pam(4),
    "shaped": pam(4, SHAPED_PROBABILITIES),
    "qpsk": square_qam(2),
    "16qam": square_qam(4),
    "8psk": psk(8),
}


def normal(shape, is_complex, rng):
    """Gaussian values of unit power."""
    if not is_complex:
        return rng.standard_normal(shape)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def gaussian_information(estimates, sent, variances, axes):
    """log2 q(estimate | sent) / E q(estimate | X) for each symbol, with a Gaussian metric q."""
    given_the_symbol = -(np.abs(estimates - sent) ** 2) / variances - np.log(variances)
    on_average = -(np.abs(estimates) ** 2) / (1 + variances) - np.log(1 + variances)
    return (given_the_symbol - on_average) * axes / 2 / np.log(2)


def log_posteriors(estimates, variances, constellation, axes):
    """ln P(point | estimate), (..., P), if the estimates are the symbols in Gaussian noise."""
    distances = np.abs(estimates[..., None] - constellation.points) ** 2
    metrics = np.log(constellation.prior) - distances / variances[..., None] * axes / 2
    return metrics - logsumexp(metrics, axis=-1, keepdims=True)


def scores(posteriors, sent, constellation):
    """Sums over symbols, from their log `posteriors` (..., P) and the `sent` points' numbers."""
    of_the_sent = np.take_along_axis(posteriors, sent[..., None], axis=-1)
    probabilities = np.exp(posteriors)
    sent_ones = constellation.bits[sent] == 1
    of_one, of_zero = probabilities @ constellation.bits, probabilities @ (1 - constellation.bits)
    of_sent_bits = np.maximum(np.where(sent_ones, of_one, of_zero), 1e-300)
    entropy = sent.size * constellation.entropy
    return {
        "information": entropy + of_the_sent.sum() / np.log(2),
        "bit_information": entropy + np.log2(of_sent_bits).sum(),
        "entropy": entropy,
        "symbol_errors": np.sum(posteriors.argmax(axis=-1) != sent),
        "symbols": sent.size,
        "bit_errors": np.sum(of_sent_bits < 0.5),
        "bits": sent_ones.size,
    }
