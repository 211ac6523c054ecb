"""The decoder that a receiver is lent on a coded link, and what it gives back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import prod
from numbers import Integral
from typing import NamedTuple

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.stream_coder import Blocks, StreamCoder
from txrx.coding.together import decode_together
from txrx.modulation.alphabet import Alphabet, Evidence
from txrx.modulation.bitwise import label_bits

# In nats. No prior is surer than this, so that the other value of a bit keeps a probability that
# single precision can hold, and a prior can be taken out of a posterior again.
SURE_LLR = 40.0


class SoftDecoding(NamedTuple):
    """The decoded blocks of one stream, and what the code adds to the LLRs that it was given.

    Attributes:
        bits: The message bits of each block, (blocks, k).
        ok: Whether each block passed its check, (blocks,).
        llrs: Extrinsic LLRs, from −40 to 40, in the shape of those that were decoded.
    """

    bits: Array
    ok: Array
    llrs: Array


class StreamDecoding(NamedTuple):
    """The decoded blocks of one stream, and the symbols to cancel it with.

    Attributes:
        bits: The message bits of each block, (blocks, k).
        ok: Whether each block passed its check, (blocks,).
        symbols: In the shape of the estimates that were decoded. A block that passed is re-encoded,
            and a failed one gives the posterior mean of each symbol.
        variances: The variance of each sent symbol about `symbols`, which is the power that
            cancelling leaves. It is 0 in a block that passed.
    """

    bits: Array
    ok: Array
    symbols: Array
    variances: Array

    @classmethod
    def joined(cls, parts: "Iterable[StreamDecoding | SoftDecoding]") -> "StreamDecoding":
        """Join the results for successive parts of one stream.

        Args:
            parts: The results, in time order.

        Returns:
            The `bits` and `ok` of all their blocks, with empty `symbols` and `variances`.
        """
        bits, ok, *_ = zip(*parts, strict=True)
        return cls(np.concatenate(bits), np.concatenate(ok), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Decoder:
    """Decodes streams of a coded link. It knows the codes, and nothing of what was sent.

    A receiver finds it in `state.decoder`.
    """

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
        """Decode whole blocks of one stream, from estimate = symbol + Gaussian noise.

        Args:
            stream: The stream's number, as in `state.streams`.
            estimates: Unbiased estimates of its unit-power symbols, in any shape that flattens to
                time order.
            variances: The variances of their noise, which broadcast to them.
            soft: Whether the symbols of a failed block come from the decoder's posterior LLRs,
                rather than from the estimates alone. If the code has soft output but no check,
                that goes for every block.
            cancel: Whether to work out the symbols and variances. If not, they are left empty.

        Returns:
            Each block's bits and whether it passed its check, and the symbols to cancel with.

        Raises:
            ValueError: If the estimates are not whole blocks of finite numbers, or a variance is
                not positive.
        """
        coder = self._coders[stream]
        alphabet = coder.alphabet
        shape = np.shape(estimates)
        _check_whole_blocks(coder, "estimates", shape, 1)
        estimates = alphabet.checked(estimates, variances)
        variances = np.asarray(variances)
        evidence = Evidence(alphabet, estimates, variances, self._max_log)
        bits, ok, labels, posterior_llrs = coder.decode(evidence, labels=cancel, llrs=soft)
        if labels is None:
            return StreamDecoding(bits, ok, np.empty(0), np.empty(0))

        precision = estimates.real.dtype
        symbols = alphabet.map(labels, precision).reshape(-1)
        symbol_variances = np.zeros(symbols.shape, precision)
        is_certain = ok & (coder.has_check or posterior_llrs is None)
        if not is_certain.all():
            if posterior_llrs is None:
                means, posterior_variances = alphabet.moments(estimates, variances)
            else:
                means, posterior_variances = _moments_from_llrs(alphabet, posterior_llrs)
            has_failed = coder.by_interval(~is_certain)
            symbols[has_failed] = means.reshape(-1)[has_failed]
            symbol_variances[has_failed] = posterior_variances.reshape(-1)[has_failed]
        return StreamDecoding(bits, ok, symbols.reshape(shape), symbol_variances.reshape(shape))

    def decode_llrs(self, stream: int, llrs: Array) -> SoftDecoding:
        """Decode whole blocks of one stream, soft in and soft out.

        A bit's extrinsic LLR is what the code and all the other bits say of it: its posterior LLR
        less the one given. It is 0 if the code has no soft output. A block that passes a CRC, or
        at least 64 parity checks, is taken as certain, and its bits get ±40.

        Args:
            stream: The stream's number, as in `state.streams`.
            llrs: ln P(0)/P(1) for the bits of its symbols' labels, as `Modem.llrs` gives them, in
                any shape that flattens to time order.

        Returns:
            Each block's `bits` and whether it is `ok`, and the extrinsic `llrs`.

        Raises:
            ValueError: If the LLRs are not whole blocks of real numbers.
        """
        return self.decode_all({stream: llrs})[stream]

    def decode_all(self, llrs: Mapping[int, Array]) -> dict[int, SoftDecoding]:
        """`decode_llrs` for several streams, which can be far quicker than one after another.

        Args:
            llrs: The LLRs of each stream, by its number.

        Returns:
            The result for each, by its number.
        """
        checks.instance(llrs, "llrs", Mapping, "a dict from streams to their LLRs")
        for stream in llrs:
            is_a_stream = isinstance(stream, Integral) and 0 <= int(stream) < len(self._coders)
            checks.require(is_a_stream, "stream", f"from 0 to {len(self._coders) - 1}", stream)
        coders = [self._coders[stream] for stream in llrs]
        evidence = list(map(_as_evidence, coders, llrs.values()))
        decoded = decode_together(coders, evidence, _decode_extrinsic)
        return {
            stream: _with_passed_blocks_sure(coder, blocks, np.shape(llrs[stream]))
            for stream, coder, blocks in zip(llrs, coders, decoded, strict=True)
        }


def _as_evidence(coder: StreamCoder, llrs: Array) -> Evidence:
    given = checks.real_array(llrs, "llrs")
    _check_whole_blocks(coder, "llrs", given.shape, coder.alphabet.bits)
    if np.isnan(given).any():
        raise ValueError("llrs must not contain NaN")
    return Evidence(coder.alphabet, given_llrs=given.reshape(-1, coder.alphabet.part_bits).T)


def _decode_extrinsic(coder: StreamCoder, evidence: Evidence) -> Blocks:
    """The blocks, with their labels if the check is trusted, and the posteriors less the input."""
    if not coder.has_soft_output:
        decoded = coder.decode(evidence, labels=coder.has_trusted_check)
        return decoded._replace(llrs=np.zeros(evidence.llrs.shape, np.float32))
    limit = coder.largest_soft_input
    taken = np.clip(evidence.llrs, -limit, limit).astype(np.float32, copy=False)
    decoded = coder.decode(
        Evidence(coder.alphabet, given_llrs=taken), labels=coder.has_trusted_check, llrs=True
    )
    return decoded._replace(llrs=np.asarray(decoded.llrs) - taken)


def _with_passed_blocks_sure(
    coder: StreamCoder, decoded: Blocks, shape: tuple[int, ...]
) -> SoftDecoding:
    bits, ok, labels, planes = decoded
    extrinsic = np.clip(np.asarray(planes).T, -SURE_LLR, SURE_LLR)  # (parts, part bits)
    if labels is not None and ok.any():
        signs_by_label = 1 - 2 * label_bits(coder.alphabet.part_bits).astype(np.float32)
        has_passed = by_symbol(coder, ok, extrinsic)
        extrinsic = np.where(has_passed, SURE_LLR * signs_by_label[labels.ravel()], extrinsic)
    return SoftDecoding(bits, ok, extrinsic.reshape(shape))


def _check_whole_blocks(
    coder: StreamCoder, name: str, shape: tuple[int, ...], per_symbol: int
) -> None:
    symbols, rest = divmod(prod(shape), per_symbol)
    if rest or not symbols or not coder.fits(symbols):
        each = f" with {per_symbol} bits each" if per_symbol > 1 else ""
        raise ValueError(
            f"{name} must be whole blocks of {coder.span} symbols{each}, got shape {shape}. If "
            "a block spans several fades, set batched = True on the receiver"
        )


def is_max_log(decoder: Decoder) -> bool:
    """Whether the link's demappers keep only the largest term of each sum."""
    return decoder._max_log


def coders_of(decoder: Decoder) -> tuple[StreamCoder, ...]:
    """Each stream's coder, for txrx's own use: they are no part of what plug-ins may rely on."""
    return decoder._coders


def by_symbol(coder: StreamCoder, by_block: Array, symbols: Array) -> Array:
    """Each block's flag at each of its `symbols`, which may have several axes in an interval."""
    by_interval = coder.by_interval(by_block)
    return by_interval.repeat(symbols.size // by_interval.size).reshape(symbols.shape)


def _moments_from_llrs(alphabet: Alphabet, llrs: Array) -> tuple[Array, Array]:
    """The mean and variance of symbols whose bits are independent, each (symbols,).

    `llrs` is (part bits, symbols · parts). A label's first bit chooses between the two halves of a
    table by label. So averaging over one bit halves the table, until one entry is left.
    """
    # Each level and its power, (2, levels, 1). The last axis grows to symbols · parts.
    moments = np.array([alphabet.levels, np.abs(alphabet.levels) ** 2])[..., None]
    probabilities_of_one = (1 - np.tanh(llrs / 2)) / 2  # 1/(1 + exp LLR), which cannot overflow
    for probability in probabilities_of_one:
        if_zero, if_one = np.split(moments, 2, axis=1)
        moments = if_zero + probability * (if_one - if_zero)

    part_means, part_powers = moments[:, 0].reshape(2, -1, alphabet.parts)
    part_variances = np.maximum(part_powers.real - np.abs(part_means) ** 2, 0)
    means = part_means[:, 0]
    if alphabet.parts == 2:
        means = means + 1j * part_means[:, 1]
    return means, part_variances.sum(axis=1)
