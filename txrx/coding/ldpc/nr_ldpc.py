"""The 5G NR data channel code (3GPP TS 38.212, sections 5.1 to 5.5, redundancy version 0).

A block (the standard's transport block) gets a CRC, and is cut into *segments* (its code blocks)
if it is too long for one codeword. Each segment is padded with *fillers*, which are zeros, and
encoded. *Rate matching* then selects the bits to send, and a bit interleaver orders them.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Code, Codec, Decoded
from txrx.coding.crc import CRC16, CRC24A, CRC24B, NO_CRC, Crc
from txrx.coding.ldpc.base_graph import ALL_COLUMNS, CORE_ROWS, LIFTING_SIZES, MESSAGE_COLUMNS, lift
from txrx.coding.ldpc.decoder import DEFAULT_ITERATIONS, KNOWN_ZERO_LLR, LayeredDecoder
from txrx.numerics.indexing import gather, scatter_add

# The bits that the message columns of each base graph hold at the largest lifting size.
LONGEST_SEGMENT = {1: 8448, 2: 3840}
# The longest payload, in bits, that gets the 16-bit CRC and so fits one segment of base graph 2.
LONGEST_SHORT_PAYLOAD = 3824
# Section 7.2.2 takes base graph 2 for payloads of up to this many bits, at any rate.
GRAPH_2_TINY_PAYLOAD = 292
# It takes it for short payloads up to this rate.
GRAPH_2_SHORT_RATE = 0.67
# It takes it for any payload up to this rate.
GRAPH_2_LOW_RATE = 0.25
# Section 5.2.2: a block of at most so many bits uses only so many message columns of base graph 2.
GRAPH_2_COLUMNS_BY_BITS = {192: 6, 560: 8, 640: 9}
# The first message columns are never sent. The decoder recovers them from the many checks on them.
PUNCTURED_COLUMNS = 2
# The most coded bits in a block. It bounds the memory that one block takes.
MAX_BITS = 2**24
# The highest code rate. Above it, 5G NR lets a receiver skip decoding (TS 38.214, section 5.1.3).
MAX_RATE = 0.95


class Segmentation(NamedTuple):
    """How a block is cut into segments of equal length.

    Attributes:
        base_graph: 1 or 2.
        crc: The CRC of the whole block.
        segments: Their number. If there are several, each has a CRC of its own too.
        bits: The bits in a segment, with CRCs and without fillers.
        z: The lifting size.
    """

    base_graph: int
    crc: Crc
    segments: int
    bits: int
    z: int

    @property
    def total(self) -> int:
        """The bits that enter the encoder, in all segments together."""
        return self.segments * self.bits


def segment(k: int, n: int, crc: bool, base_graph: int | None) -> Segmentation:
    """Cut a block into segments, as in section 5.2.2.

    Args:
        k: The payload bits.
        n: The coded bits.
        crc: Whether the whole block has a CRC.
        base_graph: 1 or 2, or None for the standard's choice.
    """
    if base_graph is None:
        base_graph = _standard_base_graph(k, n)
    block_crc = _block_crc(k) if crc else NO_CRC
    block_bits = k + block_crc.length
    if block_bits <= LONGEST_SEGMENT[base_graph]:
        segments = 1
        segment_bits = block_bits
    else:
        room = LONGEST_SEGMENT[base_graph] - CRC24B.length
        # Both divisions round up.
        segments = (block_bits + room - 1) // room
        segment_bits = (block_bits + segments - 1) // segments + CRC24B.length
    least_z = segment_bits / _message_columns_used(base_graph, block_bits)
    z = next(z for z in LIFTING_SIZES if z >= least_z)
    return Segmentation(base_graph, block_crc, segments, segment_bits, z)


def _standard_base_graph(k: int, n: int) -> int:
    is_short = k <= LONGEST_SHORT_PAYLOAD and k <= GRAPH_2_SHORT_RATE * n
    if k <= GRAPH_2_TINY_PAYLOAD or is_short or k <= GRAPH_2_LOW_RATE * n:
        return 2
    return 1


def _block_crc(k: int) -> Crc:
    if k > LONGEST_SHORT_PAYLOAD:
        return CRC24A
    return CRC16


def _message_columns_used(base_graph: int, block_bits: int) -> int:
    """The standard's K_b. Any further message columns hold only fillers."""
    if base_graph == 2:
        for most_bits, columns in GRAPH_2_COLUMNS_BY_BITS.items():
            if block_bits <= most_bits:
                return columns
    return MESSAGE_COLUMNS[base_graph]


class NrLdpc(Code):
    """The LDPC code of 5G NR (3GPP TS 38.212), with its CRCs, segmentation and rate matching.

    Rates below that of the whole base graph are reached by repeating bits.

    Args:
        k: The payload bits in a block, without CRCs.
        n: The coded bits in a block. The rate, with the CRCs, must be at most 0.95.
        bits_per_symbol: The rows of the standard's bit interleaver. It must divide n.
        crc: Whether the block carries its CRC. If not, `ok` tells whether the parity checks hold.
        base_graph: 1 or 2, to override the standard's choice.
        decoder: "min-sum" or "sum-product".
        iterations: The most iterations that the decoder takes.
        early_exit: Whether the decoder stops as soon as the parity checks hold.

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
        codec = NrCodec(k, n, bits_per_symbol, crc, base_graph, decoder, iterations, early_exit)
        super().__init__(codec)


class NrCodec(Codec):
    """The codec behind `NrLdpc`, which describes the arguments.

    The codewords of a block's segments lie end to end in one row. Rate matching and interleaving
    are then a single table, of the position in that row of each bit that is sent.
    """

    has_soft_output = True
    is_ldpc = True
    # The long code replaces these two steps.
    segment = staticmethod(segment)
    lift = staticmethod(lift)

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
        self.k = checks.count(k, "k")
        self.n = checks.count(n, "n")
        checks.require(n <= MAX_BITS, "n", f"at most {MAX_BITS}", n)
        bits_per_symbol = checks.count(bits_per_symbol, "bits_per_symbol")
        rule = f"a multiple of bits_per_symbol, {bits_per_symbol}"
        checks.require(n % bits_per_symbol == 0, "n", rule, n)
        if base_graph not in (None, 1, 2):
            raise ValueError(f"base_graph must be 1 or 2, got {checks.shown(base_graph)}")
        crc = checks.flag(crc, "crc")
        early_exit = checks.flag(early_exit, "early_exit")

        segmentation = self.segment(self.k, self.n, crc, base_graph)
        self._segmentation = segmentation
        self.segments = segmentation.segments
        self.crc_bits = segmentation.total - self.k
        rule = f"at most {MAX_RATE}"
        checks.require(self.rate <= MAX_RATE, "the code rate with CRC", rule, self.rate)
        self._segment_crc = CRC24B if self.segments > 1 else NO_CRC
        # The bits of the block that each segment carries.
        self._segment_payload = segmentation.bits - self._segment_crc.length

        # A row whose parity column is never sent tells the decoder nothing, and is left out.
        z = segmentation.z
        selections = self._match_rate(bits_per_symbol)
        columns_sent = max(selection.max() for selection in selections) // z + 1
        message_columns = MESSAGE_COLUMNS[segmentation.base_graph]
        rows = max(CORE_ROWS, columns_sent - message_columns)
        columns = message_columns + rows
        self._codeword_shape = (columns, z)
        self._codeword_bits = columns * z
        positions = [
            index * self._codeword_bits + selection for index, selection in enumerate(selections)
        ]
        self._sent_positions = np.concatenate(positions).astype(np.uint32)
        self.repeats_bits = bool(np.bincount(self._sent_positions).max() > 1)
        self._graph = self.lift(segmentation.base_graph, z, rows)
        self._decoder = LayeredDecoder(
            *self._graph.schedule(), columns, z, decoder, iterations, early_exit
        )
        self.largest_soft_input = self._decoder.largest_input

    def _match_rate(self, bits_per_symbol: int) -> list[Array]:
        """For each segment, the positions in its codeword of the bits sent (section 5.4.2)."""
        base_graph = self._segmentation.base_graph
        z = self._segmentation.z
        # Neither the punctured columns nor the fillers are sent.
        systematic = np.arange(PUNCTURED_COLUMNS * z, self._segmentation.bits)
        parity = np.arange(MESSAGE_COLUMNS[base_graph] * z, ALL_COLUMNS[base_graph] * z)
        circular_buffer = np.concatenate([systematic, parity])
        # The segments share the symbols evenly, and the last ones take those that remain.
        fewest_symbols, remainder = divmod(self.n // bits_per_symbol, self.segments)
        selections = []
        for index in range(self.segments):
            symbols = fewest_symbols
            if index >= self.segments - remainder:
                symbols += 1
            selected = np.resize(circular_buffer, symbols * bits_per_symbol)
            # The bit interleaver writes a row for each bit of a symbol, and reads by columns.
            selections.append(selected.reshape(bits_per_symbol, -1).T.ravel())
        return selections

    def interleaved(self, order: Array) -> Codec:
        if len(order) > self.n:
            return super().interleaved(order)
        # One pass through memory then does both rate matching and interleaving.
        codec = copy(self)
        codec._sent_positions = self._sent_positions[order]
        return codec

    def payload_indices(self) -> Array:
        """(n,): the payload bit that each coded bit is a copy of, or −1 if it is none."""
        segment_index, position = np.divmod(self._sent_positions.astype(int), self._codeword_bits)
        index_in_block = segment_index * self._segment_payload + position
        is_payload = (position < self._segment_payload) & (index_in_block < self.k)
        return np.where(is_payload, index_in_block, -1)

    def encode(self, bits: Array) -> Array:
        blocks = len(bits)
        block_crc = self._segmentation.crc
        # Zeros pad a block that does not divide evenly among the segments.
        padded = np.zeros((blocks, self.segments * self._segment_payload), np.uint8)
        padded[:, : self.k + block_crc.length] = block_crc.attach(bits)
        by_segment = padded.reshape(-1, self._segment_payload)
        codewords = np.zeros((blocks * self.segments, self._codeword_bits), np.uint8)
        codewords[:, : self._segmentation.bits] = self._segment_crc.attach(by_segment)
        self._graph.encode(codewords.reshape(-1, *self._codeword_shape))
        return gather(codewords.reshape(blocks, -1), self._sent_positions)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        blocks = len(llrs)
        block_crc = self._segmentation.crc
        segment_bits = self._segmentation.bits
        # The LLRs of a repeated bit add up, and a bit that was not sent has LLR 0.
        beliefs = scatter_add(llrs, self._sent_positions, self.segments * self._codeword_bits)
        beliefs = beliefs.reshape(-1, self._codeword_bits)  # a row for each segment
        fillers = slice(segment_bits, self._graph.message_columns * self._segmentation.z)
        beliefs[:, fillers] = KNOWN_ZERO_LLR
        parity_ok = self._decoder.decode(beliefs.reshape(-1, *self._codeword_shape))

        decisions = (beliefs[:, :segment_bits] < 0).view(np.uint8)
        # With nothing received, all bits are ties, and the all-zero word passes any CRC.
        has_evidence = beliefs[:, :segment_bits].any(axis=1)
        segment_ok = has_evidence & self._segment_crc.passes(decisions)
        if not block_crc.length:
            segment_ok &= parity_ok
        padded = decisions[:, : self._segment_payload].reshape(blocks, -1)
        with_crc = padded[:, : self.k + block_crc.length]
        ok = segment_ok.reshape(blocks, -1).all(axis=1) & block_crc.passes(with_crc)
        posterior = None
        if soft:
            posterior = gather(beliefs.reshape(blocks, -1), self._sent_positions)
        return Decoded(with_crc[:, : self.k], ok, posterior)
