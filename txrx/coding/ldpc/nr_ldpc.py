"""The 5G NR data channel code (3GPP TS 38.212, sections 5.1 to 5.5, redundancy version 0)."""

from copy import copy
from typing import NamedTuple

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Code, Codec, Decoded
from txrx.coding.crc import CRC16, CRC24A, CRC24B, NO_CRC, Crc
from txrx.coding.ldpc.base_graph import ALL_COLUMNS, CORE_ROWS, LIFTING_SIZES, MESSAGE_COLUMNS, lift
from txrx.coding.ldpc.decoder import DEFAULT_ITERATIONS, LayeredDecoder
from txrx.numerics.indexing import gather, scatter_add

LONGEST_SEGMENT = {1: 8448, 2: 3840}
MAX_BITS = 2**24
MAX_RATE = 0.95
KNOWN_ZERO = 1e3


class Segmentation(NamedTuple):
    """A block is cut into `segments` of `bits` bits each, CRCs included."""

    base_graph: int
    crc: Crc
    segments: int
    bits: int
    z: int

    @property
    def total(self) -> int:
        """The bits that enter the encoder."""
        return self.segments * self.bits


def segment(k: int, n: int, crc: bool, base_graph: int | None) -> Segmentation:
    if base_graph is None:
        base_graph = 2 if k <= 292 or (k <= 3824 and k <= 0.67 * n) or k <= n / 4 else 1
    outer = NO_CRC if not crc else CRC24A if k > 3824 else CRC16
    total, longest = k + outer.length, LONGEST_SEGMENT[base_graph]
    count = 1 if total <= longest else -(-total // (longest - CRC24B.length))
    bits = -(-total // count) + (CRC24B.length if count > 1 else 0)
    columns = 10 if total > 640 else 9 if total > 560 else 8 if total > 192 else 6
    needed = bits / (22 if base_graph == 1 else columns)
    return Segmentation(
        base_graph, outer, count, bits, next(z for z in LIFTING_SIZES if z >= needed)
    )


class NrLdpc(Code):
    """5G NR LDPC from `k` payload bits to `n` coded bits: CRC, segmentation, rate matching.

    Rates below the mother code's repeat bits. `bits_per_symbol` sets the bit interleaver, and
    must divide n. `crc=False` leaves the block's CRC out, and `ok` then tells whether the parity
    checks hold. `decoder` is "min-sum" or "sum-product".

    It takes at most `iterations`, and with `early_exit` stops once the checks hold. `base_graph`, 1
    or 2, overrides the standard's choice.

    >>> code = NrLdpc(100, 1000)
    >>> bits = np.arange(100) % 2
    >>> bool(np.all(code.decode(1.0 - 2.0 * code.encode(bits)).bits == bits))
    True
    """

    def __init__(
        self,
        k: int,
        n: int,
        *,
        bits_per_symbol: int = 1,
        crc: bool = True,
        base_graph: int | None = None,
        decoder: str = "min-sum",
        iterations: int = DEFAULT_ITERATIONS,
        early_exit: bool = True,
    ) -> None:
        options = (bits_per_symbol, crc, base_graph, decoder, iterations, early_exit)
        super().__init__(NrCodec(k, n, *options))


class NrCodec(Codec):
    segment, lift = staticmethod(segment), staticmethod(lift)

    def __init__(
        self,
        k: int,
        n: int,
        bits_per_symbol: int = 1,
        crc: bool = True,
        base_graph: int | None = None,
        decoder: str = "min-sum",
        iterations: int = DEFAULT_ITERATIONS,
        early_exit: bool = True,
    ) -> None:
        self.k, self.n = checks.count(k, "k"), checks.count(n, "n")
        checks.require(n <= MAX_BITS, "n", f"at most {MAX_BITS}", n)
        width = checks.count(bits_per_symbol, "bits_per_symbol")
        checks.require(n % width == 0, "n", f"a multiple of bits_per_symbol, {width}", n)
        if base_graph not in (None, 1, 2):
            raise ValueError(f"base_graph must be 1 or 2, got {checks.shown(base_graph)}")
        crc, early_exit = checks.flag(crc, "crc"), checks.flag(early_exit, "early_exit")
        self._cut = cut = self.segment(self.k, self.n, crc, base_graph)
        self.crc_bits, self.segments = cut.total - self.k, cut.segments
        rate = self.rate
        checks.require(rate <= MAX_RATE, "the code rate with CRC", f"at most {MAX_RATE}", rate)
        self._inner_crc = CRC24B if cut.segments > 1 else NO_CRC
        self._share = cut.bits - self._inner_crc.length
        selections = self._select_bits(width)
        columns = MESSAGE_COLUMNS[cut.base_graph]
        rows = max(CORE_ROWS, max(each.max() for each in selections) // cut.z + 1 - columns)
        self._shape = (columns + rows, cut.z)
        self._stride = (columns + rows) * cut.z
        places = [index * self._stride + each for index, each in enumerate(selections)]
        self._places = np.concatenate(places).astype(np.uint32)
        self._graph = graph = self.lift(cut.base_graph, cut.z, rows)
        self._decoder = LayeredDecoder(
            *graph.schedule(), *self._shape, decoder, iterations, early_exit
        )

    def _select_bits(self, width: int) -> list[Array]:
        """For each segment, the places in its codeword of the bits sent, after interleaving."""
        cut = self._cut
        # The first two columns are never sent, nor are the fillers.
        parity = np.arange(
            MESSAGE_COLUMNS[cut.base_graph] * cut.z, ALL_COLUMNS[cut.base_graph] * cut.z
        )
        ring = np.concatenate([np.arange(2 * cut.z, cut.bits), parity])
        symbols, longer = divmod(self.n // width, cut.segments)
        lengths = [width * (symbols + (i >= cut.segments - longer)) for i in range(cut.segments)]
        return [np.resize(ring, length).reshape(width, -1).T.ravel() for length in lengths]

    def interleaved(self, order: Array) -> Codec:
        if len(order) > self.n:
            return super().interleaved(order)
        # One pass through memory then does both rate matching and interleaving.
        other = copy(self)
        other._places = self._places[order]
        return other

    def sources(self) -> Array:
        """(n,): the payload bit that each coded bit is a copy of, or −1."""
        index, place = np.divmod(self._places.astype(int), self._stride)
        source = index * self._share + place
        return np.where((place < self._share) & (source < self.k), source, -1)

    def encode(self, bits: Array) -> Array:
        cut, blocks = self._cut, len(bits)
        block = np.zeros((blocks, cut.segments * self._share), np.uint8)
        block[:, : self.k + cut.crc.length] = cut.crc.attach(bits)
        words = np.zeros((blocks * cut.segments, self._stride), np.uint8)
        words[:, : cut.bits] = self._inner_crc.attach(block.reshape(-1, self._share))
        self._graph.encode(words.reshape(-1, *self._shape))
        return gather(words.reshape(blocks, -1), self._places)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        cut, blocks = self._cut, len(llrs)
        words = scatter_add(llrs, self._places, cut.segments * self._stride).reshape(
            -1, self._stride
        )
        words[:, cut.bits : self._graph.message_columns * cut.z] = KNOWN_ZERO
        parity_ok = self._decoder.decode(words.reshape(-1, *self._shape))
        segments = (words[:, : cut.bits] < 0).view(np.uint8)
        # With nothing received, all bits are ties, and the all-zero word passes any CRC.
        ok = words[:, : cut.bits].any(axis=1) & self._inner_crc.passes(segments)
        all_ok = (ok if cut.crc.length else ok & parity_ok).reshape(blocks, -1).all(axis=1)
        block = segments[:, : self._share].reshape(blocks, -1)[:, : self.k + cut.crc.length]
        posterior = gather(words.reshape(blocks, -1), self._places) if soft else None
        return Decoded(block[:, : self.k], all_ok & cut.crc.passes(block), posterior)
