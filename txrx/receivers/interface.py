"""What a receiver is given, and what it may return.

In shapes, T counts the rows of chips, N the samples in a row, M the columns of the channel matrix
and B the snapshots.
"""

from copy import copy
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from design import Design
from design.checks import Array
from txrx.model.effective_channel import EffectiveChannel
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.modem import Modem, alphabet_of
from txrx.numerics.solvers import Solver

# These are part of the interface, and "as" marks them as importable from here.
from txrx.receivers.decoding import Decoder as Decoder
from txrx.receivers.decoding import SoftDecoding as SoftDecoding
from txrx.receivers.decoding import StreamDecoding as StreamDecoding
from txrx.receivers.decoding import coders_of as coders_of


@dataclass(eq=False)
class State:
    """What a receiver knows: chips = symbols @ matrix.T + noise, for unit-power symbols.

    A row of chips is one interval, and each stream has one column. When symbols overlap, a row is
    a frame of several intervals. The columns are then all streams in the first interval, all
    streams in the second, and so on.

    Attributes:
        matrix: The channel matrix, with the sequences, powers and taps in it. It is (N, M), or
            (B, N, M) for a receiver with `batched = True`.
        noise: σ², the noise variance per chip.
        baseband: "real" or "complex".
        modems: Each column's constellation, or None if its symbols are Gaussian.
        users: Each column's user, (M,).
        streams: Each column's stream, (M,).
        powers: Each column's nominal power per chip, (M,), before the channel.
        design: The link's nominal design.
        decoder: Decodes the streams' blocks. It is None on an uncoded link.
        rng: The receiver's own generator, which is seeded for each batch.
        order: The streams, in the order in which the link expects SIC to decode them.
        priors: For the detector of `idd`, what the decoders say of each bit, as ln P(0)/P(1). They
            have the shape of a `Detection`'s `llrs`. Any other receiver gets None.
    """

    matrix: Array
    noise: float
    baseband: str
    modems: tuple[Modem | None, ...]
    users: Array
    streams: Array
    powers: Array
    design: Design
    decoder: Decoder | None
    rng: np.random.Generator
    order: Array | None = None
    priors: Array | None = None


class BuiltInState(State):
    """For built-in receivers that know the channel: no copies, and no matrix until needed.

    Attributes:
        channel: The channel, whose structure may allow shortcuts.
        dtype: The type of the samples.
        blocks_span_snapshots: Whether the matrix varies, and every block is whole snapshots.
    """

    def __init__(
        self,
        plain: State,
        channel: EffectiveChannel,
        dtype: np.dtype[np.inexact],
        blocks_span_snapshots: bool,
    ) -> None:
        vars(self).update(vars(plain))
        self.channel = channel
        self.dtype = dtype
        self.blocks_span_snapshots = blocks_span_snapshots

    @property
    def matrix(self) -> Array:  # type: ignore[override]
        return self.channel.matrix


class RealModelState(State):
    """The real model of a complex link with BPSK or PAM streams; see real_model.py."""


def plain(state: State, **changes: Any) -> State:
    """A State with its matrix, whatever kind it was, and some fields changed."""
    unchanged_names = [entry.name for entry in fields(State) if entry.name not in changes]
    unchanged = {name: getattr(state, name) for name in unchanged_names}
    return State(**unchanged, **changes)


def private_copy(state: State, design: Design) -> State:
    """A state that can be overwritten without harm to anyone, given a copy of the design."""
    arrays = ("matrix", "users", "streams", "powers", "order", "priors")
    copies = {name: copy(getattr(state, name)) for name in arrays}
    return replace(state, design=design, **copies)


def solver_of(state: State) -> Solver | None:
    """A shortcut to LMMSE, if the state is a built-in receiver's and its channel has one."""
    if not isinstance(state, BuiltInState):
        return None
    return state.channel.solver(state.noise, state.dtype)


def alphabets_of(state: State) -> list[Alphabet | None]:
    """Each column's alphabet, or None if its symbols are Gaussian."""
    return [alphabet_of(modem) if modem else None for modem in state.modems]


@dataclass(eq=False)
class Detection:
    """A receiver's answer; a dict with these keys does as well.

    It needs at least one of `estimates`, `llrs` and `decoded`. For a receiver with
    `batched = True`, the shapes below have a leading axis of B snapshots.

    Attributes:
        estimates: An estimate of each symbol, (T, M). With `variances`, they claim that estimate =
            symbol + noise of that variance. Without, they may have any gain, and are calibrated.
        variances: Positive numbers that broadcast to the estimates. That of a complex estimate
            counts both axes.
        llrs: ln P(0)/P(1) for each bit of each symbol, (T, all bits), column after column.
        log_posteriors: For some columns, (T, points) values of ln P(label | chips), up to a
            constant in each row. They are scored in place of those columns' estimates, which must
            still be given.
        decoded: A result of `state.decoder.decode` or `decode_llrs` for each stream, with all of
            its blocks.
    """

    estimates: Array | None = None
    variances: Array | None = None
    llrs: Array | None = None
    log_posteriors: dict[int, Array] | None = None
    decoded: list[StreamDecoding] | None = None


class Step(NamedTuple):
    """How a turbo receiver stood after an iteration.

    Attributes:
        blocks: Each stream's message bits (blocks, k), and whether (blocks,) they passed.
        detector_llrs: The detector's extrinsic LLRs, in the shape of a `Detection`'s; or None.
        decoder_llrs: Those of the decoders.
        detected_share: The share of the bits for which `detector_llrs` are given, and not 0.
    """

    blocks: list[tuple[Array, Array]]
    detector_llrs: Array | None = None
    decoder_llrs: Array | None = None
    detected_share: float = 1.0


@dataclass(eq=False)
class IteratedDetection(Detection):
    """The answer of `idd`, which has the same number of `steps` in every pass."""

    steps: list[Step] = field(default_factory=list)
