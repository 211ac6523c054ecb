"""Long LDPC codes: the base graphs of 5G NR, lifted to any size with shifts of txrx's own."""

import numpy as np

from txrx.coding.code import Code
from txrx.coding.crc import CRC24A, NO_CRC
from txrx.coding.ldpc.base_graph import CORE_ROWS, MESSAGE_COLUMNS, LiftedGraph, lift
from txrx.coding.ldpc.lifting import choose_shifts
from txrx.coding.ldpc.nr_ldpc import NrCodec, Segmentation

LONG_ITERATIONS = 200
LOWEST_RATE_OF_GRAPH_1 = 0.33


class LongLdpc(Code):
    """A long LDPC code from `k` payload bits to `n` coded bits, in one piece with a 24-bit CRC.

    It is not a standard's code. It is meant for n from about 30,000 to a million, at any rate up
    to 0.95. The other arguments are those of `NrLdpc`.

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
        super().__init__(LongCodec(k, n, bits_per_symbol, crc, None, decoder, iterations))


class LongCodec(NrCodec):
    @staticmethod
    def segment(k: int, n: int, crc: bool, base_graph: int | None) -> Segmentation:
        check = CRC24A if crc else NO_CRC
        bits = k + check.length
        base_graph = base_graph or (1 if bits >= LOWEST_RATE_OF_GRAPH_1 * n else 2)
        return Segmentation(
            base_graph, check, 1, bits, max(2, -(-bits // MESSAGE_COLUMNS[base_graph]))
        )

    @staticmethod
    def lift(base_graph: int, z: int, rows: int) -> LiftedGraph:
        # The smallest standard lifting has the shifts that make the parity core easy to encode.
        graph = lift(base_graph, 2, rows)
        edge_rows = np.repeat(np.arange(rows), np.diff(graph.starts))
        edges = [
            np.flatnonzero(graph.columns == column) for column in range(graph.columns.max() + 1)
        ]
        fixed = {
            column: graph.shifts[own[(edge_rows[own] < CORE_ROWS) | (len(own) == 1)]]
            for column, own in enumerate(edges)
            if column >= graph.message_columns
        }
        shifts = np.empty_like(graph.shifts)
        shifts[np.concatenate(edges)] = np.concatenate(
            choose_shifts([edge_rows[own] for own in edges], z, fixed)
        )
        return LiftedGraph(graph.starts, graph.columns, shifts, graph.message_columns)
