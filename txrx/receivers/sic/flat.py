"""SIC on small groups of streams under flat gains, with all groups and snapshots side by side.

This is the Kalman update of cascade.py, arranged for very many small matrices. The G groups of m
streams each have their covariances in one (m, m, G, snapshots) array. A stream's rank is its place
in its group's order of decoding, and the G streams of one rank are decided together.

The solver moves the phase of each stream's gain into its symbols. Its means and covariances are
those of phase · symbol, so the phase is taken out of estimates and put back into decisions.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, cast

import numpy as np

from design.checks import Array
from txrx.modulation import curves
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.products import like
from txrx.numerics.solvers import NO_SIGNAL, FlatSolver
from txrx.receivers.improper import excess_on, with_excess
from txrx.receivers.interface import Decoder, Detection, State, StreamDecoding
from txrx.receivers.linear import lines_of, pseudo_powers_of


class Decision(NamedTuple):
    """What is cancelled of the streams of one rank.

    Attributes:
        symbols: (G, snapshots, frames).
        variances: (G, snapshots), or one for all: the mean squared error of those symbols.
    """

    symbols: Array
    variances: Array | float


class Decide(Protocol):
    """The step in which uncoded, coded and ideal SIC differ."""

    def __call__(
        self, streams: Array, estimates: Array, variances: Array, has_later: bool
    ) -> Decision | None:
        """Decide on the streams of one rank.

        Args:
            streams: (G,) their numbers.
            estimates: (G, snapshots, frames), unbiased.
            variances: (G, snapshots, 1).
            has_later: Whether other streams of their groups come after them.

        Returns:
            What to cancel, or None if no stream comes later.
        """


class FlatCascade:
    """The loop over the ranks. A subclass supplies the decisions.

    Args:
        solver: Has the groups and their LMMSE posteriors.
        order: All streams in the order of decoding.
    """

    def __init__(self, solver: FlatSolver, order: Array) -> None:
        self._solver = solver
        positions = np.argsort(order)
        # For each size of group, (m, G): which member of each group has each rank.
        self._members = [np.argsort(positions[groups.columns], axis=0) for groups in solver.groups]

    def ideal_sinr(self) -> Array:
        """(snapshots, streams), if all cancelling succeeds."""
        errors = np.empty(self._solver.errors.T.shape)
        for streams_by_rank, covariance in self._groups_in_order():
            for rank, streams in enumerate(streams_by_rank):
                errors[streams] = covariance[rank, rank].real
                _settle(covariance, rank, 0.0)
        gains = np.maximum(1 - errors, NO_SIGNAL)
        return np.asarray(gains / errors).T

    def cancel(self, chips: Array, decide: Decide) -> Detection:
        """Estimate, decide and cancel, rank after rank.

        Args:
            chips: (snapshots, frames, samples).
            decide: Makes the decisions.

        Returns:
            The unbiased estimates and the variances that `decide` was given.
        """
        snapshots, frames, _ = chips.shape
        stream_count = self._solver.errors.shape[1]
        estimates = np.empty((stream_count, snapshots, frames), chips.dtype)
        variances = np.empty((stream_count, snapshots, 1))
        phases = like(self._solver.phases, chips)[..., None]

        by_size = zip(
            self._groups_in_order(), self._members, self._solver.means(chips), strict=True
        )
        for (streams_by_rank, covariance), members, means in by_size:
            group_size, group_count = members.shape
            if group_size > 1:
                means = means[members, np.arange(group_count)]  # (m, G, snapshots, frames), by rank
            for rank, streams in enumerate(streams_by_rank):
                error = covariance[rank, rank].real
                inverse_gain = 1 / np.maximum(1 - error, NO_SIGNAL)
                scale = like(inverse_gain[..., None], chips)
                unbiased = means[rank] * (phases[streams].conj() * scale)
                claimed = self._claimed(error * inverse_gain, streams_by_rank, covariance, rank)
                estimates[streams] = unbiased
                variances[streams] = claimed[..., None]

                decision = decide(streams, unbiased, claimed[..., None], rank + 1 < group_size)
                if decision is not None:
                    feedback = like(_settle(covariance, rank, decision.variances), chips)
                    _feed_back(means, rank, feedback, decision.symbols, phases[streams])
        return Detection(np.moveaxis(estimates, 0, 2), np.moveaxis(variances, 0, 2))

    def _claimed(
        self, variances: Array, streams_by_rank: Array, covariance: Array, rank: int
    ) -> Array:
        """The (G, snapshots) variances that the streams of that rank are decided with.

        By default they are `variances`, which is right for a proper disturbance.
        """
        return variances

    def _groups_in_order(self) -> Iterator[tuple[Array, Array]]:
        """For each size of group, its (m, G) streams and a copy of its covariance, both by rank."""
        by_size = zip(self._solver.groups, self._solver.covariances, self._members, strict=True)
        for (streams, _), covariance, members in by_size:
            groups = np.arange(members.shape[1])
            yield streams[members, groups], covariance[members[:, None], members, groups]


class FlatSymbolBySymbol(FlatCascade):
    """Uncoded SIC, with the decisions that uncoded.py describes.

    Args:
        solver: Has the groups and their LMMSE posteriors.
        order: All streams in the order of decoding.
        alphabets: Each stream's alphabet.
        hard: Whether a decision is the nearest point, or the posterior mean.
    """

    def __init__(
        self, solver: FlatSolver, order: Array, alphabets: list[Alphabet], hard: bool
    ) -> None:
        super().__init__(solver, order)
        self._hard = hard
        self._alphabets = list(dict.fromkeys(alphabets))  # each only once
        self._alphabet_indices = np.array([self._alphabets.index(item) for item in alphabets])

    def detect(self, chips: Array, sent: Array | None) -> Detection:
        """Each stream's estimates from before its own decision."""
        detection = self.cancel(chips, self._decide)
        if self._hard:
            # Wrong hard decisions void the variances, so the estimates are left to be calibrated.
            return Detection(detection.estimates)
        return detection

    def _decide(
        self, streams: Array, estimates: Array, variances: Array, has_later: bool
    ) -> Decision | None:
        if not has_later:
            return None
        symbols = np.empty_like(estimates)
        residual_variances = np.zeros(estimates.shape[:2])
        # The MMSE curve takes a complex-baseband SNR, which counts the noise of both axes.
        snr_factor = 1 if np.iscomplexobj(estimates) else 0.5
        alphabet_indices = self._alphabet_indices[streams]
        for index in np.unique(alphabet_indices):
            alphabet = self._alphabets[index]
            uses_it = alphabet_indices == index
            if self._hard:
                symbols[uses_it] = alphabet.nearest(estimates[uses_it])
            else:
                symbols[uses_it] = alphabet.moments(estimates[uses_it], variances[uses_it])[0]
                snr = snr_factor / variances[uses_it, :, 0]
                residual_variances[uses_it] = curves.mmse(alphabet)(snr)
        return Decision(symbols, residual_variances)


class FlatDecodeAndCancel(FlatCascade):
    """Coded SIC for blocks that last whole snapshots, with failed ones cancelled softly.

    Args:
        solver: Has the groups and their LMMSE posteriors.
        order: All streams in the order of decoding.
        state: The state of a coded link.
    """

    def __init__(self, solver: FlatSolver, order: Array, state: State) -> None:
        super().__init__(solver, order)
        self._decoder = cast(Decoder, state.decoder)
        self._lines = lines_of(state)
        self._pseudo_powers = pseudo_powers_of(state)

    def detect(self, chips: Array, sent: Array | None) -> Detection:
        """Each stream's decoded blocks, with the estimates and variances that they came from."""
        decoded: dict[int, StreamDecoding] = {}

        def decide(
            streams: Array, estimates: Array, variances: Array, has_later: bool
        ) -> Decision | None:
            for group, stream in enumerate(streams.tolist()):
                decoded[stream] = self._decoder.decode(
                    stream, estimates[group], variances[group], cancel=has_later
                )
            if not has_later:
                return None
            symbols = np.array([decoded[stream].symbols for stream in streams])
            mean_variances = [decoded[stream].variances.mean(axis=1) for stream in streams]
            return Decision(symbols, np.array(mean_variances))

        detection = self.cancel(chips, decide)
        detection.decoded = [decoded[stream] for stream in sorted(decoded)]
        return detection

    def _claimed(
        self, variances: Array, streams_by_rank: Array, covariance: Array, rank: int
    ) -> Array:
        """The variances with the excess of improper.py, for the streams on a line.

        The LMMSE response is G⁻¹AᴴA = I − P, so a later stream j leaks into stream i with the gain
        −P_ij. The sign is lost in the square.
        """
        streams = streams_by_rank[rank]
        if not self._lines[streams].any():
            return variances
        later = streams_by_rank[rank + 1 :]
        phases = self._solver.phases
        gains = np.maximum(1 - covariance[rank, rank].real, NO_SIGNAL)
        leaks = covariance[rank, rank + 1 :] * phases[later] * phases[streams].conj() / gains
        pseudo_variances = np.sum(leaks**2 * self._pseudo_powers[later, None], axis=0)
        excess = excess_on(self._lines[streams, None], pseudo_variances)
        return with_excess(variances, excess)


def _settle(covariance: Array, rank: int, variances: Array | float) -> Array:
    """Update the later ranks' covariance in place, after decisions with these variances.

    Returns:
        The feedback to the later ranks, (later ranks, G, snapshots).
    """
    later = slice(rank + 1, None)
    error = covariance[rank, rank].real
    feedback = covariance[later, rank] / error
    variance_drops = np.maximum(error - variances, 0)
    covariance[later, later] -= (feedback * variance_drops)[:, None] * feedback.conj()
    return np.asarray(feedback)


def _feed_back(means: Array, rank: int, feedback: Array, symbols: Array, phases: Array) -> None:
    """Move the later ranks' means in place, after that rank was decided to be `symbols`."""
    innovations = symbols * phases - means[rank]
    means[rank + 1 :] += feedback[..., None] * innovations
