"""A plain coded uplink with a turbo receiver: users of equal power, one stream each, no overlap.

Every block gets fresh random interleavers. Arrays have a first axis of independent trials.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from reference.alphabets import CONSTELLATIONS, normal

SURE = 40  # the largest LLR that is fed back


class Repetition(NamedTuple):
    k: int
    copies: int

    def encode(self, bits):
        return np.repeat(bits, self.copies, axis=-1)

    def decode(self, llrs):
        """The message bits, and the posterior LLRs of the coded bits."""
        sums = llrs.reshape(*llrs.shape[:-1], self.k, self.copies).sum(axis=-1)
        return sums < 0, np.repeat(sums, self.copies, axis=-1)


class Convolutional(NamedTuple):
    """Terminated. A register holds the newest bit in its highest place, as a generator does."""

    k: int
    generators: tuple

    @property
    def memory(self):
        return max(self.generators).bit_length() - 1

    @property
    def outputs(self):
        """(registers, generators)."""
        registers = np.arange(2 ** (self.memory + 1))
        return np.bitwise_count(registers[:, None] & self.generators) & 1

    def encode(self, bits):
        padded = np.concatenate([bits, np.zeros((*bits.shape[:-1], self.memory), int)], axis=-1)
        register = np.zeros(bits.shape[:-1], int)
        coded = []
        for step in range(padded.shape[-1]):
            register = (register >> 1) | (padded[..., step] << self.memory)
            coded.append(self.outputs[register])
        return np.concatenate(coded, axis=-1)

    def decode(self, llrs):
        """The algorithm of Bahl, Cocke, Jelinek and Raviv, on logarithms."""
        states = 2**self.memory
        registers = np.arange(2 * states)
        before, after = registers % states, registers >> 1
        by_step = llrs.reshape(*llrs.shape[:-1], -1, len(self.generators))
        branches = np.moveaxis(-by_step @ self.outputs.T, -2, 0)  # (steps, ..., registers)
        at_rest = np.broadcast_to(np.where(np.arange(states), -1e9, 0), branches[0, ..., ::2].shape)
        forward, backward = [at_rest], [at_rest]
        for early, late in zip(branches[:-1], branches[:0:-1], strict=True):
            arriving = forward[-1][..., before] + early
            forward.append(np.logaddexp(arriving[..., ::2], arriving[..., 1::2]))
            leaving = backward[-1][..., after] + late
            backward.append(np.logaddexp(leaving[..., :states], leaving[..., states:]))
        paths = np.array(forward)[..., before] + branches + np.array(backward[::-1])[..., after]
        paths = np.moveaxis(paths, 0, -2)
        message = bit_llrs(paths, registers[:, None] >> self.memory)[..., : self.k, 0]
        return message < 0, bit_llrs(paths, self.outputs).reshape(llrs.shape)


def bit_llrs(log_weights, bits):
    """(..., B) from the (..., Q) log-weights of hypotheses whose `bits` are (Q, B)."""
    by_bit = [
        logsumexp(log_weights[..., bit == 0], axis=-1)
        - logsumexp(log_weights[..., bit == 1], axis=-1)
        for bit in bits.T
    ]
    return np.stack(by_bit, axis=-1)


def soft_cancellation(chips, matrices, noise, priors, constellation):
    """Wang and Poor's detector: a filter of its own for each symbol.

    `chips` are (..., N), `matrices` (..., N, K), and `priors` and the extrinsic LLRs (..., K, B).
    """
    points = constellation.points
    log_priors = np.log(constellation.prior) - priors @ constellation.bits.T
    probabilities = np.exp(log_priors - logsumexp(log_priors, axis=-1, keepdims=True))
    means = probabilities @ points
    variances = np.sum(probabilities * np.abs(points - means[..., None]) ** 2, axis=-1)
    axes = 2 if np.iscomplexobj(chips) else 1
    llrs = np.empty(priors.shape)
    for user in range(matrices.shape[-1]):
        own = matrices[..., user]
        others = np.delete(matrices, user, axis=-1)
        rest = chips - np.sum(others * np.delete(means, user, axis=-1)[..., None, :], axis=-1)
        weighted = others * np.delete(variances, user, axis=-1)[..., None, :]
        covariance = weighted @ others.conj().mT + noise * np.eye(chips.shape[-1])
        weights = np.linalg.solve(covariance, own[..., None])[..., 0]
        sinr = np.vecdot(weights, own).real
        estimate = np.vecdot(weights, rest) / sinr
        distances = np.abs(estimate[..., None] - points) ** 2
        metrics = log_priors[..., user, :] - distances * sinr[..., None] * axes / 2
        llrs[..., user, :] = bit_llrs(metrics, constellation.bits)
    return llrs - priors


def optimum(chips, matrices, noise, priors, constellation):
    """The same by a sum over all joint hypotheses."""
    users = matrices.shape[-1]
    choices = np.array(list(product(range(len(constellation.points)), repeat=users)))
    bits = constellation.bits[choices].reshape(len(choices), -1)
    signals = matrices @ constellation.points[choices].T
    axes = 2 if np.iscomplexobj(chips) else 1
    metrics = -np.sum(np.abs(chips[..., None] - signals) ** 2, axis=-2) / noise * axes / 2
    metrics += np.log(constellation.prior)[choices].sum(axis=1)
    metrics -= priors.reshape(*priors.shape[:-2], -1) @ bits.T
    return bit_llrs(metrics, bits).reshape(priors.shape) - priors


DETECTORS = {"pic": soft_cancellation, "map": optimum}


def bit_error_rates(matrix, noise, modulation, code, detector, coherence, iterations, trials, rng):
    """(iterations, trials), over one block of each user. A `coherence` of 0 means no fading."""
    constellation = CONSTELLATIONS[modulation]
    users = matrix.shape[1]
    width = constellation.bits.shape[1]
    messages = rng.integers(0, 2, (trials, users, code.k))
    coded = code.encode(messages)
    order = rng.random(coded.shape).argsort(axis=-1)
    flips = rng.integers(0, 2, coded.shape)
    labels = (np.take_along_axis(coded, order, -1) ^ flips).reshape(trials, users, -1, width)
    point_numbers = np.all(labels[..., None, :] == constellation.bits, axis=-1).argmax(axis=-1)
    symbols = constellation.points[point_numbers].mT  # (trials, intervals, users)

    intervals = symbols.shape[1]
    gains = np.ones((trials, intervals, users))
    if coherence:
        gains = normal((trials, intervals // coherence, users), True, rng).repeat(coherence, axis=1)
    matrices = matrix * gains[..., None, :]
    signal = np.sum(matrices * symbols[..., None, :], axis=-1)
    chips = signal + np.sqrt(noise) * normal(signal.shape, np.iscomplexobj(signal), rng)

    signs = 1 - 2 * flips
    priors = np.zeros((trials, intervals, users, width))
    rates = []
    for _ in range(iterations):
        detected = DETECTORS[detector](chips, matrices, noise, priors, constellation)
        as_sent = detected.swapaxes(1, 2).reshape(coded.shape) * signs
        llrs = np.take_along_axis(as_sent, order.argsort(axis=-1), -1)
        decided, posteriors = code.decode(llrs)
        rates.append(np.mean(decided != messages, axis=(1, 2)))
        extrinsic = np.take_along_axis(np.clip(posteriors - llrs, -SURE, SURE), order, -1) * signs
        priors = extrinsic.reshape(labels.shape).swapaxes(1, 2)
    return np.array(rates)
