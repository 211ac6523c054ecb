"""Long LDPC codes: the base graphs of 5G NR, lifted to any size with shifts of txrx's own."""

from math import ceil

import numpy as np

from txrx.coding.code import Code
from txrx.coding.crc import CRC24A, NO_CRC
from txrx.coding.ldpc.base_graph import CORE_ROWS, LIFTING_SIZES, MESSAGE_COLUMNS, LiftedGraph, lift
from txrx.coding.ldpc.lifting import choose_shifts
from txrx.coding.ldpc.nr_ldpc import NrCodec, Segmentation

# The default limit on iterations. A long code works so near its threshold that it converges slowly.
LONG_ITERATIONS = 200
# Base graph 1 runs out of parity at rate 22/66 = 1/3. Base graph 2 goes down to 1/5.
LOWEST_RATE_OF_GRAPH_1 = 0.33


class LongLdpc(Code):
    """A long LDPC code, which takes a block in one piece with a 24-bit CRC.

    It is not a standard's code. It is meant for n from about 30,000 to a million, at any rate up
    to 0.95.

    Args:
        k: The payload bits in a block, without the CRC.
        n: The coded bits in a block.
        bits_per_symbol: The rows of the bit interleaver, as in `NrLdpc`. It must divide n.
        crc: Whether a block carries the CRC. If not, `ok` tells whether the parity checks hold.
        decoder: "min-sum" or "sum-product".
        iterations: The most iterations that the decoder takes.

    >>> code = LongLdpc(20_000, 40_000)
    >>> bits = np.arange(20_000) % 2
    >>> bool(np.all(code.decode(4.0 - 8.0 * code.encode(bits)).bits == bits))
    True
    """

    def __init__(
        self,
        k: int,
        n: int,
        *,
        bits_per_symbol: int = 1,
        crc: bool = True,
        decoder: str = "min-sum",
        iterations: int = LONG_ITERATIONS,
    ) -> None:
        codec = LongCodec(k, n, bits_per_symbol, crc, decoder=decoder, iterations=iterations)
        super().__init__(codec)


class LongCodec(NrCodec):
    """The 5G NR codec, but with one segment and a lifting size that grows with the block."""

    @staticmethod
    def segment(k: int, n: int, crc: bool, base_graph: int | None) -> Segmentation:
        """A single segment, with the smallest lifting size at which the message columns hold it."""
        block_crc = CRC24A if crc else NO_CRC
        bits = k + block_crc.length
        if base_graph is None:
            base_graph = 1 if bits >= LOWEST_RATE_OF_GRAPH_1 * n else 2
        z = max(LIFTING_SIZES[0], ceil(bits / MESSAGE_COLUMNS[base_graph]))
        return Segmentation(base_graph, block_crc, segments=1, bits=bits, z=z)

    @staticmethod
    def lift(base_graph: int, z: int, rows: int) -> LiftedGraph:
        """The first `rows` rows of a base graph, with shifts that are searched for at any z."""
        # The smallest standard lifting has the shifts that make the parity core easy to encode.
        graph = lift(base_graph, LIFTING_SIZES[0], rows)
        row_of_edge = np.repeat(np.arange(rows), np.diff(graph.starts))
        edges_by_column = [
            np.flatnonzero(graph.columns == column) for column in range(graph.columns.max() + 1)
        ]
        # The encoder relies on the parity's shifts in the core, and on those of single edges.
        fixed = {}
        for column in range(graph.message_columns, len(edges_by_column)):
            edges = edges_by_column[column]
            if len(edges) > 1:
                edges = edges[row_of_edge[edges] < CORE_ROWS]
            fixed[column] = graph.shifts[edges]
        rows_by_column = [row_of_edge[edges] for edges in edges_by_column]
        shifts_by_column = choose_shifts(rows_by_column, z, fixed)
        shifts = np.empty_like(graph.shifts)
        shifts[np.concatenate(edges_by_column)] = np.concatenate(shifts_by_column)
        return LiftedGraph(graph.starts, graph.columns, shifts, graph.message_columns)
