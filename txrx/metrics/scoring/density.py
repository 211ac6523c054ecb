"""The density p(y) of received samples, from which the channel's information follows.

The information in a frame is log2 p(y | x)/p(y), for the symbols x that were sent. If groups of
columns are orthogonal to each other, it is a sum with a term for each group:

- For Gaussian streams, y is Gaussian too, and p(y) has a closed form.
- For constellations, Bayes' rule turns the term into log2 P(x | y) − log2 P(x). The posterior is a
  sum over all joint hypotheses, and −log2 P(x) is replaced by its mean, the entropy. For a column
  that is alone in its group, that is the ordinary demapping of its matched filter's output.
"""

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

# The most joint hypotheses of a group, such as 12 BPSK streams. Time grows in proportion to them.
MAX_HYPOTHESES = 4096
# The floor on a column's linear SNR, so that that of a silent stream can be divided by.
LEAST_SNR = 1e-30
# In nats below the best hypothesis. In single precision, exp underflows a little further down.
LEAST_LOG_WEIGHT = -80.0

# Rough nanoseconds that a frame takes. They only decide how many frames are measured, so changing
# them changes seeded results.
NS_FOR_A_HYPOTHESIS = 5
NS_FOR_A_GROUP = 100
NS_FOR_A_COLUMN = 20
NS_FOR_AN_ENTRY = 0.25  # of the frame's matrix


class Density:
    """Measures log2 p(y | x)/p(y) on one channel, for one choice of alphabets.

    Attributes:
        feasible: False if a group is too large to enumerate, or mixes Gaussian streams with
            constellations. `measure` must then not be called.
        cost: Roughly the nanoseconds that a frame takes, or 0 if it is not feasible.
    """

    def __init__(self, channel: EffectiveChannel, mcs: Mcs, layout: Layout) -> None:
        self._channel = channel
        self._noise = layout.noise
        self._axes = layout.axes
        alphabets = mcs.alphabets * layout.frame  # one for each column
        self._is_gaussian = np.array([alphabet is None for alphabet in alphabets])
        self._is_alone = np.zeros(len(alphabets), bool)

        self.feasible = True
        self._solver = None
        groups: list[Group] = []
        if self._is_gaussian.all():
            self._solver = channel.solver(layout.noise, layout.dtype)
        else:
            groups = self._sort_columns(mcs, layout)

        self._stacks: list[Group] = []
        self.cost = 0.0
        if self.feasible:
            self._stacks = _stacked(groups)
            self.cost = _cost(groups, layout)

    def measure(self, transmission: Transmission) -> Array:
        """The bits in each frame, (snapshots, frames)."""
        received = transmission.received
        if self._is_gaussian.any():
            bits = self._of_gaussian_streams(received, transmission.symbols)
        else:
            bits = np.zeros(received.shape[:2])
        if self._is_gaussian.all():
            return bits

        matched = self._channel.matched(received) / self._noise  # z = Hᴴy/σ²
        self._add_lone_streams(bits, matched, transmission)
        self._add_groups(bits, matched, transmission.symbols)
        return bits

    def _sort_columns(self, mcs: Mcs, layout: Layout) -> list[Group]:
        """Mark the columns that are alone, settle `feasible`, and give the groups to enumerate."""
        alphabets = mcs.alphabets * layout.frame
        groups = []
        for columns in _column_groups(self._channel):
            if self._is_gaussian[columns].any():
                self.feasible &= bool(self._is_gaussian[columns].all())
            elif len(columns) == 1 and layout.frame == 1:
                self._is_alone[columns] = True
            elif len(columns) > np.log2(MAX_HYPOTHESES):
                self.feasible = False  # each column has two points or more
            elif self.feasible:
                matrix = self._channel.matrix
                group = make_group(matrix, layout.noise, columns, alphabets, layout.baseband)
                groups.append(group)
                self.feasible = group.hypotheses <= MAX_HYPOTHESES
        return groups

    def _add_lone_streams(self, bits: Array, matched: Array, transmission: Transmission) -> None:
        """Add the information of each stream that is orthogonal to all others to `bits`.

        Its z over its SNR is the symbol plus Gaussian noise of the variance 1/SNR.
        """
        snrs = np.maximum(energy(self._channel.matrix, -2) / self._noise, LEAST_SNR)
        snrs_by_stream = snrs.T[..., None]  # (M, snapshots, 1)
        matched_by_stream = np.moveaxis(matched, 2, 0)  # (M, snapshots, frames)
        for alphabet, streams in transmission.mcs.by_alphabet.items():
            is_alone = self._is_alone[streams]
            if alphabet is None or not is_alone.any():
                continue
            lone_streams = streams[is_alone]
            lone_snrs = rows_of(snrs_by_stream, lone_streams)
            estimates = rows_of(matched_by_stream, lone_streams) / lone_snrs
            estimates = estimates.astype(transmission.received.dtype)
            labels = transmission.sent.labels[alphabet]
            labels = labels.reshape(len(streams), *bits.shape, alphabet.parts)[is_alone]

            # With the streams innermost, each frame is one of the runs that `score` sums over.
            estimates = _streams_after_frames(estimates)
            variances = _streams_after_frames(1 / lone_snrs)
            labels = _streams_after_frames(labels)
            scored = alphabet.score(
                estimates, variances, labels, runs=bits.size, max_log=False, keep_llrs=False
            )
            log_loss = scored.symbol_loss.reshape(bits.shape)
            bits += len(lone_streams) * alphabet.entropy - log_loss / LN2

    def _add_groups(self, bits: Array, matched: Array, symbols: Array) -> None:
        """Add the information of the groups that are enumerated to `bits`."""
        for stack in self._stacks:
            group_count = len(stack.columns)
            bits += group_count * sum(alphabet.entropy for alphabet in stack.alphabets)
            for outputs, sent in zip(stack.axes(matched), stack.axes(symbols), strict=True):
                log_loss = _log_loss(stack, _group_after_group(outputs), _group_after_group(sent))
                bits -= log_loss.reshape(group_count, *bits.shape).sum(axis=0) / LN2

    def _of_gaussian_streams(self, received: Array, symbols: Array) -> Array:
        """The Gaussian streams' bits in each frame, (snapshots, frames).

        Once the other streams are taken out, y = Hx + n has the covariance C = σ²(I + AAᴴ), with
        A = H/σ. So in complex baseband, and half as much in real,

            ln p(y | x)/p(y) = ln det(I + AAᴴ) + yᴴC⁻¹y − ‖n‖²/σ².
        """
        channel = self._channel
        noise = received - channel.arriving(symbols)
        if self._solver:
            # yᴴC⁻¹y is the least value of ‖y − Hx‖²/σ² + ‖x‖², which is at the posterior mean of x.
            means = self._solver.estimates(received) * like(self._solver.gains, received)[:, None]
            misfit = energy(received - channel.arriving(means), -1) / self._noise
            quadratic_form = misfit + energy(means, -1)
            log_dets = self._solver.log_dets
        else:
            gaussian_part = received
            if not self._is_gaussian.all():
                gaussian_part = noise + channel.arriving(symbols * self._is_gaussian)
            whitener, log_dets = self._whitening
            quadratic_form = energy(transform(whitener, gaussian_part), -1)
        nats = quadratic_form - energy(noise, -1) / self._noise
        return np.asarray(self._axes / 2 * (log_dets[:, None] + nats / LN2))

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        """For each snapshot, a matrix W with WᴴW = C⁻¹, and log2 det(I + AAᴴ)."""
        noise_amplitude = np.sqrt(self._noise)
        a = self._channel.matrix[..., self._is_gaussian] / noise_amplitude
        root = gram_root(hermitian(a))  # RᴴR = I + AAᴴ
        whitener = np.linalg.inv(hermitian(root)) / noise_amplitude
        return whitener, root_logs(root).sum(axis=-1)


def _column_groups(channel: EffectiveChannel) -> list[Array]:
    """The columns, in groups that are orthogonal to each other in every snapshot."""
    structure = channel.structure
    if not (channel.is_flat and structure.is_fixed):
        return column_groups(channel.matrix)
    # Flat gains leave orthogonal signatures orthogonal, so the signatures alone decide.
    if structure.groups is not None:
        return [columns for same_size in structure.groups for columns in same_size.columns.T]
    if structure.is_large:
        return [np.arange(len(channel.users))]  # not worth a search: all count as one group
    return column_groups(structure.signatures)


def _cost(groups: list[Group], layout: Layout) -> float:
    """Roughly the nanoseconds that a frame takes."""
    for_groups = 0
    for group in groups:
        problems = 2 if group.split else 1
        for_groups += problems * (NS_FOR_A_HYPOTHESIS * group.hypotheses + NS_FOR_A_GROUP)
    columns = layout.frame * layout.streams
    return for_groups + NS_FOR_A_COLUMN * columns + NS_FOR_AN_ENTRY * layout.entries


def _stacked(groups: list[Group]) -> list[Group]:
    """Join groups that have the same hypotheses, so that one call serves them all.

    A stack of G groups has `columns` (G, m), and the groups' snapshots one group after another.
    """
    by_kind: dict[object, list[Group]] = {}
    for group in groups:
        kind = (group.split, *group.alphabets)
        by_kind.setdefault(kind, []).append(group)
    stacks = []
    for members in by_kind.values():
        columns = np.array([group.columns for group in members])
        gram = np.concatenate([group.gram for group in members])
        stacks.append(replace(members[0], columns=columns, gram=gram))
    return stacks


def _streams_after_frames(values: Array) -> Array:
    """(streams, snapshots, frames, ...) as a contiguous (snapshots, frames, streams, ...)."""
    return np.ascontiguousarray(np.moveaxis(values, 0, 2))


def _group_after_group(values: Array) -> Array:
    """(snapshots, frames, G, m) as (G · snapshots, frames, m), the order of a stack."""
    return np.concatenate(np.moveaxis(values, 2, 0))


def _log_loss(group: Group, matched: Array, symbols: Array) -> Array:
    """−ln P(sent symbols | y) = ln Σ exp ℓ(x) − ℓ(sent), where ℓ is a hypothesis's log-weight.

    Args:
        group: The columns.
        matched: Their z, (snapshots, frames, m), on one axis if the group is split.
        symbols: What they sent, in the same form.

    Returns:
        (snapshots, frames), in nats.
    """
    # The columns' labels are the digits of a hypothesis's number, the last column's the lowest.
    sent_hypotheses = np.zeros(symbols.shape[:2], int)
    for column, (points, _) in enumerate(group.constellations):
        labels = np.argmin(np.abs(symbols[..., column, None] - points), axis=-1)
        sent_hypotheses = sent_hypotheses * len(points) + labels

    log_loss = np.empty(sent_hypotheses.shape)
    for piece, log_weights in group.log_likelihoods(matched):
        hypotheses = log_weights.shape[-1]
        # Relative to the best, single precision is enough, and several times as fast.
        relative = np.empty(log_weights.shape, np.float32)
        best = _subtract_best(log_weights.reshape(-1, hypotheses), relative.reshape(-1, hypotheses))
        of_sent = np.take_along_axis(log_weights, sent_hypotheses[piece][..., None], -1)[..., 0]
        total_weight = np.exp(relative, out=relative) @ np.ones(hypotheses, np.float32)
        log_loss[piece] = np.log(total_weight) + (best.reshape(of_sent.shape) - of_sent)
    return log_loss


@kernel
def _subtract_best(log_weights: Array, out: Array) -> Array:
    """Write each row less its maximum to `out`, down to LEAST_LOG_WEIGHT, and return the maxima."""
    maxima = np.empty(len(log_weights))
    for row in range(len(log_weights)):
        values = log_weights[row]
        relative = out[row]
        best = -np.inf
        for index in range(len(values)):
            best = values[index] if values[index] > best else best
        for index in range(len(values)):
            relative[index] = max(values[index] - best, LEAST_LOG_WEIGHT)
        maxima[row] = best
    return maxima
