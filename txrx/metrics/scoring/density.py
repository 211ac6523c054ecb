"""The density p(y) of received samples, from which the channel's information follows."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from design.algebra import energy, gram_root, hermitian, root_logs
from design.checks import Array
from txrx.metrics.scoring.scores import LN2, rows_of
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import Transmission
from txrx.modulation.hypotheses import Group, make_group
from txrx.numerics.groups import column_groups
from txrx.numerics.jit import kernel
from txrx.numerics.products import like, transform

MAX_HYPOTHESES = 4096


class Density:
    """Gaussian groups of streams have a density, and for others p(y) is a finite sum.

    `feasible` is false if a group is too large to enumerate, or mixes the two kinds. `cost` is
    roughly the nanoseconds that a frame takes.
    """

    def __init__(self, channel: EffectiveChannel, mcs: Mcs, layout: Layout) -> None:
        self._channel, self._noise, self._weight = channel, layout.noise, layout.axes / 2
        alphabets = mcs.alphabets * layout.frame
        self._gaussian = np.array([alphabet is None for alphabet in alphabets])
        self._alone = np.zeros(len(alphabets), bool)
        groups: list[Group] = []
        self.feasible = True
        for columns in [] if self._gaussian.all() else _column_groups(channel):
            if self._gaussian[columns].any():
                self.feasible &= bool(self._gaussian[columns].all())
            elif len(columns) == 1 and layout.frame == 1:
                self._alone[columns] = True
            elif len(columns) > np.log2(MAX_HYPOTHESES):
                self.feasible = False
            elif self.feasible:
                groups.append(
                    make_group(channel.matrix, layout.noise, columns, alphabets, layout.baseband)
                )
                self.feasible = groups[-1].hypotheses <= MAX_HYPOTHESES
        self._stacks = _stacked(groups) if self.feasible else []
        sums = sum((5 * group.hypotheses + 100) * (1 + group.split) for group in groups)
        self.cost = sums + 20 * len(alphabets) + layout.entries / 4 if self.feasible else 0
        self._solver = channel.solver(layout.noise, layout.dtype) if self._gaussian.all() else None

    def measure(self, transmission: Transmission) -> Array:
        """Bits in each frame, (snapshots, frames)."""
        chips, symbols = transmission.received, transmission.symbols
        bits = (
            self._of_gaussian_streams(chips, symbols)
            if self._gaussian.any()
            else np.zeros(chips.shape[:2])
        )
        if self._gaussian.all():
            return bits
        matched, matrix = self._channel.matched(chips) / self._noise, self._channel.matrix
        gains = np.maximum(energy(matrix, -2) / self._noise, 1e-30).T[..., None]
        for alphabet, streams in transmission.mcs.by_alphabet.items():
            if alphabet and (alone := self._alone[streams]).any():
                gain = rows_of(gains, streams[alone])
                estimates = (rows_of(np.moveaxis(matched, 2, 0), streams[alone]) / gain).astype(
                    chips.dtype
                )
                labels = transmission.sent.labels[alphabet].reshape(
                    *streams.shape, *bits.shape, -1
                )[alone]
                # With the streams innermost, each frame is one run.
                estimates, variances, labels = (
                    np.ascontiguousarray(np.moveaxis(each, 0, 2))
                    for each in (estimates, 1 / gain, labels)
                )
                losses = alphabet.score(estimates, variances, labels, bits.size, False, False)[0]
                bits += len(gain) * alphabet.entropy - losses.reshape(bits.shape) / LN2
        for stack in self._stacks:
            bits += len(stack.columns) * sum(alphabet.entropy for alphabet in stack.alphabets)
            for axis in zip(stack.axes(matched), stack.axes(symbols), strict=True):
                outputs, truth = (np.concatenate(np.moveaxis(each, 2, 0)) for each in axis)
                bits -= _log_loss(stack, outputs, truth).reshape(-1, *bits.shape).sum(0) / LN2
        return bits

    def _of_gaussian_streams(self, chips: Array, symbols: Array) -> Array:
        """y ~ N(0, σ²(I + AAᴴ)), once the other, orthogonal, streams are taken out."""
        noise = chips - self._channel.arriving(symbols)
        if self._solver:
            # The quadratic form is the least of |y − Hx|²/σ² + |x|², which LMMSE finds.
            means = self._solver.estimates(chips) * like(self._solver.gains, chips)[:, None]
            form = energy(chips - self._channel.arriving(means), -1) / self._noise + energy(
                means, -1
            )
            log_dets = self._solver.log_dets
        else:
            own = (
                noise + self._channel.arriving(symbols * self._gaussian)
                if not self._gaussian.all()
                else chips
            )
            whitener, log_dets = self._whitening
            form = energy(transform(whitener, own), -1)
        nats = form - energy(noise, -1) / self._noise
        return np.asarray(self._weight * (log_dets[:, None] + nats / LN2))

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        root = gram_root(
            hermitian(self._channel.matrix[..., self._gaussian] / np.sqrt(self._noise))
        )
        return np.linalg.inv(hermitian(root)) / np.sqrt(self._noise), root_logs(root).sum(-1)


def _column_groups(channel: EffectiveChannel) -> list[Array]:
    """Flat gains leave orthogonal signatures orthogonal."""
    if not (channel.is_flat and channel.structure.is_fixed):
        return column_groups(channel.matrix)
    groups = channel.structure.groups
    if groups is None:
        too_large = channel.structure.is_large
        return (
            [np.arange(len(channel.users))]
            if too_large
            else column_groups(channel.structure.signatures)
        )
    return [columns for each in groups for columns in each.columns.T]


def _stacked(groups: list[Group]) -> list[Group]:
    """Groups of one kind as one, with `columns` (G, m) and their snapshots one after another."""
    kinds: dict[object, list[Group]] = {}
    for group in groups:
        kinds.setdefault((group.split, *group.alphabets), []).append(group)
    return [
        replace(
            alike[0],
            columns=np.array([group.columns for group in alike]),
            gram=np.concatenate([group.gram for group in alike]),
        )
        for alike in kinds.values()
    ]


def _log_loss(group: Group, matched: Array, truth: Array) -> Array:
    """−ln P(sent symbols | chips), (B, rows)."""
    sent = np.zeros(truth.shape[:2], int)
    for index, (points, _) in enumerate(group.constellations):
        label = np.argmin(np.abs(truth[..., index, None] - points), axis=-1)
        sent = sent * len(points) + label
    log_loss = np.empty(sent.shape)
    for piece, metrics in group.log_likelihoods(matched):
        # Relative to the best, single precision is enough, and several times as fast.
        weights, size = np.empty(metrics.shape, np.float32), metrics.shape[-1]
        best = _less_best(metrics.reshape(-1, size), weights.reshape(-1, size))
        true = np.take_along_axis(metrics, sent[piece][..., None], -1)[..., 0]
        total = np.exp(weights, out=weights) @ np.ones(size, np.float32)
        log_loss[piece] = np.log(total) + (best.reshape(true.shape) - true)
    return log_loss


@kernel
def _less_best(metrics: Array, out: Array) -> Array:
    best = np.empty(len(metrics))
    for row in range(len(metrics)):
        own, target, top = metrics[row], out[row], -np.inf
        for at in range(len(own)):
            top = own[at] if own[at] > top else top
        for at in range(len(own)):
            target[at] = max(own[at] - top, -80.0)
        best[row] = top
    return best
