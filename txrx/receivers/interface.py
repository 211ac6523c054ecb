"""What a receiver is given, and what it may return."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from design import Design
from design.checks import Array
from txrx.coding.stream_coder import StreamCoder
from txrx.model.effective_channel import EffectiveChannel
from txrx.modulation.alphabet import Alphabet, Evidence
from txrx.modulation.modem import Modem, alphabet_of
from txrx.numerics.solvers import Solver


class StreamDecoding(NamedTuple):
    """`bits` (blocks, k) and `ok` (blocks,), and `symbols` with `variances` for cancelling.

    A block that passed its check is re-encoded, with variance 0. A failed one gives the mean and
    variance of each symbol. Both have the shape of the estimates that were decoded.
    """

    bits: Array
    ok: Array
    symbols: Array
    variances: Array

    @classmethod
    def joined(cls, parts: "Iterable[StreamDecoding]") -> "StreamDecoding":
        """The blocks of successive parts of one stream, with nothing left to cancel."""
        bits, ok, *_ = zip(*parts, strict=True)
        return cls(np.concatenate(bits), np.concatenate(ok), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Decoder:
    """Decodes streams of a coded link. It knows the codes, and nothing of what was sent."""

    _coders: tuple[StreamCoder, ...]
    _max_log: bool

    @property
    def spans(self) -> list[int]:
        """The symbols in a block, for each stream."""
        return [coder.span for coder in self._coders]

    def decode(
        self,
        stream: int,
        estimates: Array,
        variances: Array,
        *,
        soft: bool = False,
        cancel: bool = True,
    ) -> StreamDecoding:
        """Decode unbiased estimates of whole blocks, of any shape that flattens to time order.

        The symbols of a failed block come from the estimates alone or, with `soft`, from the
        decoder's posterior LLRs. With `cancel=False`, symbols and variances are left empty.
        """
        coder, shape = self._coders[stream], np.shape(estimates)
        alphabet = coder.alphabet
        if not coder.fits(np.size(estimates)):
            raise ValueError(
                f"estimates must be whole blocks of {coder.span} symbols, got shape {shape}. If "
                "a block spans several fades, set batched = True on the receiver"
            )
        estimates, variances = alphabet.checked(estimates, variances), np.asarray(variances)
        evidence = Evidence(alphabet, estimates, variances, self._max_log)
        bits, ok, labels, posterior = coder.decode(evidence, labels=cancel, llrs=soft)
        if labels is None:
            return StreamDecoding(bits, ok, np.empty(0), np.empty(0))
        symbols = alphabet.map(labels, estimates.real.dtype).reshape(-1)
        residuals = np.zeros(symbols.shape, estimates.real.dtype)
        if not ok.all():
            if posterior is None:
                means, spreads = alphabet.moments(estimates, variances)
            else:
                means, spreads = _from_bits(alphabet, posterior)
            failed = coder.by_interval(~ok)
            symbols[failed] = means.reshape(-1)[failed]
            residuals[failed] = spreads.reshape(-1)[failed]
        return StreamDecoding(bits, ok, symbols.reshape(shape), residuals.reshape(shape))


def coders_of(decoder: Decoder) -> tuple[StreamCoder, ...]:
    return decoder._coders


def _from_bits(alphabet: Alphabet, planes: Array) -> tuple[Array, Array]:
    """The mean and variance of symbols whose bits are independent, with these LLRs."""
    moments = np.array([alphabet.levels, np.abs(alphabet.levels) ** 2])[..., None]
    for one in (1 - np.tanh(planes / 2)) / 2:
        if_zero, if_one = np.split(moments, 2, axis=1)
        moments = if_zero + one * (if_one - if_zero)
    means, powers = moments[:, 0].reshape(2, -1, alphabet.parts)
    spreads = np.maximum(powers.real - np.abs(means) ** 2, 0).sum(axis=1)
    return means[:, 0] + 1j * means[:, 1] if alphabet.parts == 2 else means[:, 0], spreads


@dataclass(eq=False)
class State:
    """What a receiver knows: chips = symbols @ matrix.T + noise, for unit-power symbols.

    `matrix` is (N, M), or (B, N, M) for a receiver with `batched = True`; `noise` is the variance
    per chip. `modems` (None for Gaussian), `users`, `streams` and nominal `powers` describe the
    M columns. When symbols overlap, a row of chips is a frame of several intervals, and each
    stream has a column for each of them. `decoder` is None on an uncoded link. `order`
    lists the streams as the link expects a SIC receiver to decode them.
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


class BuiltInState(State):
    """For built-in receivers that know the channel: no copies, and no matrix until needed.

    `blocks_span_snapshots` if no code block is shorter than a snapshot.
    """

    def __init__(
        self,
        plain: State,
        channel: EffectiveChannel,
        dtype: np.dtype[np.inexact],
        blocks_span_snapshots: bool,
    ) -> None:
        vars(self).update(vars(plain))
        self.channel, self.dtype, self.blocks_span_snapshots = channel, dtype, blocks_span_snapshots

    @property
    def matrix(self) -> Array:  # type: ignore[override]
        return self.channel.matrix


def plain(state: State, **changes: Any) -> State:
    """A State with its matrix, whatever kind it was, and some fields changed."""
    kept = {key.name: getattr(state, key.name) for key in fields(State) if key.name not in changes}
    return State(**kept, **changes)


def solver_of(state: State) -> Solver | None:
    return (
        state.channel.solver(state.noise, state.dtype) if isinstance(state, BuiltInState) else None
    )


def alphabets_of(state: State) -> list[Alphabet | None]:
    return [alphabet_of(modem) if modem else None for modem in state.modems]


@dataclass(eq=False)
class Detection:
    """A receiver's answer; a dict with these keys does as well.

    `estimates` (T, M) with `variances` that broadcast to them claim estimate = symbol + noise of
    that variance; without variances they may have any gain, and are calibrated. `llrs` is
    (T, all bits), column after column. `log_posteriors` maps a column to (T, points) values of
    ln P(label | chips), in place of its estimates. `decoded` has a result of
    `state.decoder.decode` for each stream.
    """

    estimates: Array | None = None
    variances: Array | None = None
    llrs: Array | None = None
    log_posteriors: dict[int, Array] | None = None
    decoded: list[StreamDecoding] | None = None
