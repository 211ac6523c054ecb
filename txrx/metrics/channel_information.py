"""The mean of log p(y | x)/p(y): what the channel carries, whatever the receiver."""

import numpy as np

from design.algebra import energy, gram_root, hermitian, root_logs
from design.checks import Array
from txrx.metrics.metric import Samples
from txrx.metrics.scores import LN2, rows_of
from txrx.model.layout import Layout
from txrx.model.scheme import Scheme
from txrx.model.transmission import EffectiveChannel, Transmission
from txrx.modulation.hypotheses import Group, make_group
from txrx.numerics.groups import column_groups
from txrx.numerics.products import transform

MAX_HYPOTHESES = 4096


class ChannelMeter:
    """Measures a transmission once, however many receivers hear it."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._channel: EffectiveChannel | None = None
        self._densities: dict[Scheme, Density] = {}
        self._measured: Transmission | None = None

    def observe(self, transmission: Transmission, units: int) -> dict[str, Samples]:
        if not self._layout.measure_channel:
            return {}
        if transmission is not self._measured:
            density = self._density(transmission.channel, transmission.scheme)
            bits = density.measure(transmission) if density.feasible else np.full(units, np.nan)
            chips = transmission.intervals * self._layout.chips / units
            self._samples = Samples(bits.reshape(1, units, -1).sum(axis=2), chips)
            self._measured = transmission
        return {"channel_information": self._samples}

    def _density(self, channel: EffectiveChannel, scheme: Scheme) -> "Density":
        if channel is not self._channel:
            self._channel, self._densities = channel, {}
        if scheme not in self._densities:
            self._densities[scheme] = Density(channel.matrix, scheme, self._layout)
        return self._densities[scheme]


class Density:
    """p(y), for matrices (states, samples, columns). Gaussian groups have a density.

    For others it is a finite sum. `feasible` is false if a group is too large to enumerate, or
    mixes the two kinds.
    """

    def __init__(self, matrix: Array, scheme: Scheme, layout: Layout) -> None:
        noise, baseband, frame = layout.noise, layout.baseband, layout.frame
        alphabets = scheme.alphabets * frame
        self._matrix, self._noise = matrix, noise
        self._weight = 0.5 if baseband == "real" else 1.0
        self._gaussian = np.array([alphabet is None for alphabet in alphabets])
        self._alone = np.zeros(len(alphabets), bool)
        self._groups: list[Group] = []
        self.feasible = True
        for columns in [] if self._gaussian.all() else column_groups(matrix):
            if self._gaussian[columns].any():
                self.feasible &= bool(self._gaussian[columns].all())
            elif len(columns) == 1 and frame == 1:
                self._alone[columns] = True
            elif len(columns) > np.log2(MAX_HYPOTHESES):
                self.feasible = False
            else:
                self._groups.append(make_group(matrix, noise, columns, alphabets, baseband))
        self.feasible &= all(group.hypotheses <= MAX_HYPOTHESES for group in self._groups)
        if self.feasible and self._gaussian.any():
            self._a = matrix[..., self._gaussian] / np.sqrt(noise)
            root = gram_root(hermitian(self._a))
            self._whitener, self._log_det = np.linalg.inv(hermitian(root)), root_logs(root).sum(-1)

    def measure(self, transmission: Transmission) -> Array:
        """Bits in each frame, (states, frames)."""
        chips, symbols = transmission.received, transmission.symbols
        bits = np.zeros(chips.shape[:2])
        if self._gaussian.any():
            # y ~ N(0, σ²(I + AAᴴ)) once the other, orthogonal, streams are taken out.
            noise = (chips - transform(self._matrix, symbols)) / float(self._noise) ** 0.5
            own = chips / float(self._noise) ** 0.5
            if not self._gaussian.all():
                own = noise + transform(self._a, symbols[..., self._gaussian])
            nats = energy(transform(self._whitener, own), -1) - energy(noise, -1)
            bits += self._weight * (self._log_det[:, None] + nats / LN2)
        if self._gaussian.all():
            return bits
        matched = transform(hermitian(self._matrix) / self._noise, chips)
        gains = np.maximum(energy(self._matrix, -2) / self._noise, 1e-30).T[..., None]
        for alphabet, streams in transmission.scheme.by_alphabet.items():
            if alphabet and (alone := self._alone[streams]).any():
                gain = rows_of(gains, streams[alone])
                estimates = rows_of(np.moveaxis(matched, 2, 0), streams[alone]) / gain
                own_labels = transmission.sent.labels[alphabet].reshape(len(streams), -1)[alone]
                log_loss = alphabet.demap(
                    estimates.astype(chips.dtype, order="C"), 1 / gain, own_labels
                ).log_loss
                log_loss = log_loss.reshape(len(gain), -1).sum(axis=0, dtype=float)
                log_loss = log_loss.reshape(-1, alphabet.parts) @ np.ones(alphabet.parts)
                bits += len(gain) * alphabet.entropy - log_loss.reshape(bits.shape) / LN2
        for group in self._groups:
            bits += sum(alphabet.entropy for alphabet in group.alphabets)
            for outputs, truth in zip(group.axes(matched), group.axes(symbols), strict=True):
                bits -= _log_loss(group, outputs, truth) / LN2
        return bits


def _log_loss(group: Group, matched: Array, truth: Array) -> Array:
    """−ln P(sent symbols | chips), (B, rows)."""
    sent = np.zeros(truth.shape[:2], int)
    for index, (points, _) in enumerate(group.constellations):
        label = np.argmin(np.abs(truth[..., index, None] - points), axis=-1)
        sent = sent * len(points) + label
    log_loss = np.empty(sent.shape)
    for piece, metrics in group.log_likelihoods(matched):
        best = metrics.max(axis=-1, keepdims=True)
        true = np.take_along_axis(metrics, sent[piece][..., None], -1)
        # Relative to the best, single precision is enough, and several times as fast.
        weights = np.subtract(metrics, best, out=np.empty(metrics.shape, np.float32))
        np.exp(np.maximum(weights, -80, out=weights), out=weights)
        log_loss[piece] = (
            np.log(weights @ np.ones(weights.shape[-1], np.float32)) + (best - true)[..., 0]
        )
    return log_loss
