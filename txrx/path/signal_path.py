"""From symbols to received samples. Every signal in txrx is made here.

    symbols → spread → transmit stages → propagate → add noise → receive stages → samples

Data, training and calibration rows enter as symbols, and pilots as chips. Peak power is read after
the transmit stages.
"""

from collections.abc import Iterable
from math import ceil
from typing import NamedTuple

import numpy as np

from channel import Realisation, white_noise
from design.algebra import energy, inner
from design.checks import Array
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout
from txrx.model.stage import Context, Place
from txrx.numerics.products import transform
from txrx.path.stages import apply_stages

VALUES_FOR_A_MEAN = 2**16  # of a stage's output, which gives its gain to better than 1%


class Emission(NamedTuple):
    """Some of the `chips` that a user sends, and the `mean_power` of all of them."""

    chips: Array
    mean_power: float


def spread(signatures: Array, symbols: Array) -> Array:
    """chips = Σ_m signature_m · symbol_m: (..., N, n) and (..., T, n) to (..., T, N)."""
    return transform(signatures, symbols)


def streams_by_user(layout: Layout) -> list[slice]:
    """Each user's streams, which are consecutive. A user without power has none."""
    users = layout.design.user_count
    bounds = np.searchsorted(layout.users, np.arange(users + 1)).tolist()
    return [slice(bounds[user], bounds[user + 1]) for user in range(users)]


class SignalPath:
    """The path of one link.

    It draws nothing itself: callers hand it the signatures, the taps and the noise, so that the
    same path serves the true channel and the one that a receiver believes in. Each method's `rng`
    is for the stages alone.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._streams_of = streams_by_user(layout)
        self._senders: list[int] = np.unique(layout.users).tolist()
        stages = layout.stages
        self._transmit_stages = [stage for stage in stages if stage.place is Place.TRANSMITTER]
        self._receive_stages = [stage for stage in stages if stage.place is Place.RECEIVER]

    def send(
        self,
        symbols: Array,
        channel: EffectiveChannel,
        noise: Array,
        rng: np.random.Generator,
        *,
        has_matrix: bool = False,
    ) -> Array:
        """The samples that all users' symbols give.

        Args:
            symbols: (snapshots, intervals, M), in whole frames.
            channel: The signatures and the taps of each snapshot.
            noise: (snapshots, intervals, samples).
            rng: For the stages.
            has_matrix: Whether the channel's dense matrix is built anyway, and so costs nothing.

        Returns:
            (snapshots, intervals, samples).
        """
        # Shortcuts: with nothing between them, spreading and propagating are one product.
        is_one_product = not self._transmit_stages
        if is_one_product and has_matrix:
            by_frame = symbols.reshape(len(symbols), -1, channel.matrix.shape[2])
            arrived = transform(channel.matrix, by_frame).reshape(noise.shape)
        elif is_one_product and channel.realisation.frame == 1:
            arrived = channel.arriving(symbols)
        else:
            signatures = channel.signatures
            emitted = (self.emitted(user, symbols, signatures, rng) for user in self._senders)
            arrived = self._propagated(emitted, channel.realisation, noise)
        return self._received(arrived, noise, self._layout.chips, rng)

    def send_chips(
        self, chips: Array, realisation: Realisation, noise: Array, rng: np.random.Generator
    ) -> Array:
        """The samples that a burst of chips gives, such as pilots, which are not spread.

        Args:
            chips: (K, C), the same in each snapshot. The burst counts as one interval of C chips.
            realisation: The taps of each snapshot, with a frame of 1.
            noise: (snapshots, 1, branches · C).
            rng: For the stages.

        Returns:
            (snapshots, 1, branches · C).
        """
        # A stage may act differently in each snapshot. Without one, they can share the chips.
        copies = len(noise) if self._transmit_stages else 1
        emitted = (
            self._after_transmit_stages(user, np.tile(chips[user], (copies, 1, 1)), rng)
            for user in self._senders
        )
        arrived = self._propagated(emitted, realisation, noise)
        return self._received(arrived, noise, chips.shape[1], rng)

    def emitted(
        self, user: int, symbols: Array, signatures: Array, rng: np.random.Generator
    ) -> Array:
        """The (snapshots, intervals, N) chips that leave one user's transmitter.

        `symbols` (snapshots, intervals, M) and `signatures` (snapshots or 1, N, M) are all users'.
        """
        streams = self._streams_of[user]
        chips = spread(signatures[..., streams], symbols[..., streams])
        return self._after_transmit_stages(user, chips, rng)

    def emitted_at(
        self,
        user: int,
        symbols: Array,
        signatures: Array,
        intervals: Array,
        chips: Array,
        rng: np.random.Generator,
    ) -> Emission:
        """A few values of `emitted`, given a snapshot of `signatures` for each one of `symbols`.

        `intervals` numbers them among the intervals of all snapshots, and `chips` among the N chips
        of all snapshots' signatures. Both have one shape, which is that of the result.
        """
        if self._transmit_stages:
            emitted = self.emitted(user, symbols, signatures, rng)
            by_interval = emitted.reshape(-1, self._layout.chips)
            picked = by_interval[intervals, chips % self._layout.chips]
            return Emission(picked, float(np.mean(np.abs(emitted) ** 2)))

        # Shortcut: only the wanted chips are spread, and the independent streams' powers add.
        picked = np.zeros(intervals.shape, np.result_type(symbols, signatures))
        mean_power = 0.0
        streams = self._streams_of[user]
        for stream in range(streams.start, streams.stop):
            stream_symbols = symbols[..., stream]
            signature = signatures[..., stream]
            picked += stream_symbols.take(intervals) * signature.take(chips)
            symbol_powers = np.mean(np.abs(stream_symbols) ** 2, axis=1)
            chip_powers = np.mean(np.abs(signature) ** 2, axis=1)
            mean_power += symbol_powers @ chip_powers / len(symbols)
        return Emission(picked, mean_power)

    def transmit_gains(self, symbols: Array, signatures: Array, rng: np.random.Generator) -> Array:
        """(snapshots, K): the power that leaves each user's stages over the power that enters."""
        gains = np.ones((len(symbols), len(self._streams_of)))
        if not self._transmit_stages:
            return gains
        for user in self._senders:
            streams = self._streams_of[user]
            chips = spread(signatures[..., streams], symbols[..., streams])
            power_in = np.mean(np.abs(chips) ** 2, axis=(1, 2))
            emitted = self._after_transmit_stages(user, chips, rng)
            power_out = np.mean(np.abs(emitted) ** 2, axis=(1, 2))
            np.divide(power_out, power_in, out=gains[:, user], where=power_in > 0)
        return gains

    def mean_emitted(self, chips: Array, rng: np.random.Generator) -> Array:
        """(K, C): what the transmit stages make of a burst of `chips` (K, C), on average."""
        if not self._transmit_stages:
            return chips
        means = chips.copy()
        copies = ceil(VALUES_FOR_A_MEAN / chips.shape[1])
        for user in self._senders:
            bursts = np.tile(chips[user], (copies, 1, 1))
            means[user] = self._after_transmit_stages(user, bursts, rng).mean(axis=(0, 1))
        return means

    def receive_gains(self, rng: np.random.Generator) -> Array:
        """(branches,) gains of the receive stages for a Gaussian signal of the mean power.

        They are Bussgang's (1952): the part of the output that is in proportion to the input.
        """
        layout = self._layout
        branches = layout.samples // layout.chips
        if not self._receive_stages:
            return np.ones(branches)
        power = self._mean_received_power()
        double = np.result_type(layout.dtype, float)
        signal = white_noise((1, branches, VALUES_FOR_A_MEAN), power, rng, double)
        output = apply_stages(self._receive_stages, signal.copy(), Context(None, power, rng))
        return np.asarray(inner(signal[0], output[0], 1) / energy(signal[0], 1))

    def _after_transmit_stages(self, user: int, chips: Array, rng: np.random.Generator) -> Array:
        if not self._transmit_stages:
            return chips
        power = float(self._layout.design.allocation.powers[user])
        signal = chips.reshape(len(chips), 1, -1)
        signal = apply_stages(self._transmit_stages, signal, Context(user, power, rng))
        return signal.reshape(chips.shape)

    def _propagated(self, emitted: Iterable[Array], realisation: Realisation, like: Array) -> Array:
        """The sum of every sender's chips after its channel, of the shape and type of `like`."""
        total = np.zeros(like.shape, like.dtype)
        for user, chips in zip(self._senders, emitted, strict=True):
            total += realisation.propagate(user, chips)
        return total

    def _received(
        self, arrived: Array, noise: Array, interval_chips: int, rng: np.random.Generator
    ) -> Array:
        arrived += noise
        if not self._receive_stages:
            return arrived
        # An interval holds its branches one after another, but a stage wants each along time.
        snapshots, intervals, _ = arrived.shape
        by_branch = arrived.reshape(snapshots, intervals, -1, interval_chips).swapaxes(1, 2)
        signal = by_branch.reshape(snapshots, -1, intervals * interval_chips)
        context = Context(None, self._mean_received_power(), rng)
        signal = apply_stages(self._receive_stages, signal, context)
        return signal.reshape(by_branch.shape).swapaxes(1, 2).reshape(arrived.shape)

    def _mean_received_power(self) -> float:
        """Of one sample. What arrives of a chip is shared among its branches."""
        layout = self._layout
        per_chip = float(layout.mean_gains @ layout.design.allocation.powers)
        return per_chip * layout.chips / layout.samples + layout.noise
