"""The mean of log p(y | x)/p(y): what the channel carries, whatever the receiver."""

import numpy as np

from design.algebra import energy, gram_root, hermitian, root_logs
from design.checks import Array
from txrx.metrics.scores import LN2, Sent, rows_of
from txrx.modulation.hypotheses import Group, make_group
from txrx.modulation.modem import Modem
from txrx.numerics.groups import column_groups
from txrx.numerics.products import transform

MAX_HYPOTHESES = 4096


class ChannelMeter:
    """For matrices (B, N, M). Gaussian groups have a density; for others p(y) is a finite sum.

    `feasible` is false if a group is too large to enumerate, or mixes the two kinds.
    """

    def __init__(
        self,
        matrix: Array,
        noise: float,
        modems: tuple[Modem | None, ...],
        baseband: str,
        frame: int,
    ) -> None:
        self._matrix, self._noise = matrix, noise
        self._weight = 0.5 if baseband == "real" else 1.0
        self._gaussian = np.array([modem is None for modem in modems])
        self._alone = np.zeros(len(modems), bool)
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
                self._groups.append(make_group(matrix, noise, columns, modems, baseband))
        self.feasible &= all(group.hypotheses <= MAX_HYPOTHESES for group in self._groups)
        if self.feasible and self._gaussian.any():
            self._a = matrix[..., self._gaussian] / np.sqrt(noise)
            root = gram_root(hermitian(self._a))
            self._whitener, self._log_det = np.linalg.inv(hermitian(root)), root_logs(root).sum(-1)

    def measure(self, chips: Array, symbols: Array, sent: Sent) -> Array:
        """Bits in each row, (B, rows), from chips (B, rows, N) and symbols (B, rows, M)."""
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
        for modem, streams, labels in sent.alphabets:
            if modem and (alone := self._alone[streams]).any():
                gain = rows_of(gains, streams[alone])
                estimates = rows_of(np.moveaxis(matched, 2, 0), streams[alone]) / gain
                own_labels = labels.reshape(len(streams), -1)[alone]
                surprise = modem._demap(
                    estimates.astype(chips.dtype, order="C"), 1 / gain, own_labels
                )[1]
                doubt = surprise.reshape(len(gain), -1).sum(axis=0, dtype=float)
                doubt = doubt.reshape(-1, modem._parts) @ np.ones(modem._parts)
                bits += len(gain) * modem.entropy - doubt.reshape(bits.shape) / LN2
        for group in self._groups:
            bits += sum(modem.entropy for modem in group.modems)
            for outputs, truth in zip(group.axes(matched), group.axes(symbols), strict=True):
                bits -= _surprise(group, outputs, truth) / LN2
        return bits


def _surprise(group: Group, matched: Array, truth: Array) -> Array:
    """−ln P(sent symbols | chips), (B, rows)."""
    sent = np.zeros(truth.shape[:2], int)
    for index, (points, _) in enumerate(group.alphabets):
        label = np.argmin(np.abs(truth[..., index, None] - points), axis=-1)
        sent = sent * len(points) + label
    surprise = np.empty(sent.shape)
    for piece, metrics in group.log_likelihoods(matched):
        best = metrics.max(axis=-1, keepdims=True)
        true = np.take_along_axis(metrics, sent[piece][..., None], -1)
        # Relative to the best, single precision is enough, and several times as fast.
        weights = np.subtract(metrics, best, out=np.empty(metrics.shape, np.float32))
        np.exp(np.maximum(weights, -80, out=weights), out=weights)
        surprise[piece] = (
            np.log(weights @ np.ones(weights.shape[-1], np.float32)) + (best - true)[..., 0]
        )
    return surprise
