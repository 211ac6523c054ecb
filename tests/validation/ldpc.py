"""Block error rates of LDPC codes against AFF3CT's published simulations."""

from typing import NamedTuple

import numpy as np

import design
from txrx import AlistCode, Coding, Link, NrLdpc
from validation import nr_matrix
from validation.case import Case, Subject
from validation.formulas import linear
from validation.measure import share, simulated

NOTES = """
    The source is [AFF3CT's reference curves](https://github.com/aff3ct/error_rate_references),
    under `LDPC/AWGN/BPSK/BP_HORIZONTAL_LAYERED/SPA`: BPSK in noise, no CRC, and layered sum-product
    decoding, with 50 iterations for the CCSDS code and 10 for 5G NR. Each of its points has about
    100 block errors, so the margins are wide. The curves are steep, though: for 5G NR (1024, 512)
    at 1.5 dB, the margin is about 0.1 dB.

    After so few iterations, the order of the checks matters. "Standard order" is txrx's encoder and
    decoder with the matrix's rows as the standard lists them. `NrLdpc` takes short rows first and
    converges sooner, so for it the published value is only an upper limit. A `Link` without a CRC
    also counts a block as wrong if only its parity checks fail, which these curves do not.
"""
AS_LIMIT = "AFF3CT, as an upper limit"
ONE = design.optimal([1], 1)
BATCH_BITS = 2**20  # coded bits decoded at a time
KNOWN_ZERO = 1000  # the LLR of a filler bit
CCSDS_LIFTING = 16
CCSDS_SHIFTS = [  # of the circulants that add up to each block of the (128, 64) code's matrix
    [(0, 7), (2,), (14,), (6,), (), (0,), (13,), (0,)],
    [(6,), (0, 15), (0,), (1,), (0,), (), (0,), (7,)],
    [(4,), (1,), (0, 15), (14,), (11,), (0,), (), (3,)],
    [(0,), (1,), (9,), (0, 13), (14,), (1,), (0,), ()],
]


class Point(NamedTuple):
    """A published point."""

    ebn0_db: float
    block_errors: int
    blocks: int

    @property
    def bler(self):
        return share(self.block_errors, self.blocks)


class NrCode(NamedTuple):
    n: int
    k: int
    base_graph: int
    z: int


SHORT = NrCode(40, 20, base_graph=2, z=4)
MEDIUM = NrCode(1024, 512, base_graph=2, z=64)
LONG = NrCode(12_288, 6144, base_graph=1, z=288)


def circulant(shifts):
    block = np.zeros((CCSDS_LIFTING, CCSDS_LIFTING), int)
    for shift in shifts:
        block += np.roll(np.eye(CCSDS_LIFTING, dtype=int), shift, axis=1)
    return block


def ccsds_case(point, blocks):
    matrix = np.block([[circulant(shifts) for shifts in row] for row in CCSDS_SHIFTS])
    coding = Coding(matrix, decoder="sum-product", iterations=50)
    link = Link(ONE, "bpsk", ebn0_db=point.ebn0_db, coding=coding, measure_channel=False)
    name = f"CCSDS (128, 64), Eb/N0 {point.ebn0_db} dB"
    return Case(name, "AFF3CT", point.bler, simulated("bler", link, 128 * blocks))


def decoder_in_standard_order(code):
    """From the LLRs of the sent bits to message bits, by txrx's decoder on py3gpp's matrix."""
    places = nr_matrix.sent_places(code.base_graph, code.z, code.k, code.n)
    first_parity = nr_matrix.MESSAGE_COLUMNS[code.base_graph] * code.z
    # Checks whose own parity bit is not sent tell the decoder nothing.
    length = places[-1] + 1
    checks = nr_matrix.parity_checks(code.base_graph, code.z)[: length - first_parity, :length]
    decoder = AlistCode(checks, decoder="sum-product", iterations=10)

    def decode(sent_llrs):
        llrs = np.zeros((len(sent_llrs), length), np.float32)
        llrs[:, code.k : first_parity] = KNOWN_ZERO
        llrs[:, places] = sent_llrs
        return decoder.decode(llrs, soft=True).llrs[:, : code.k] < 0

    return decode


def decoder_in_own_order(code):
    decoder = NrLdpc(code.k, code.n, crc=False, decoder="sum-product", iterations=10)
    return lambda llrs: decoder.decode(llrs).bits


def measured_bler(code, ebn0_db, blocks, make_decoder):
    """The share of blocks with a wrong message bit."""

    def measure(run):
        encoder = NrLdpc(code.k, code.n, crc=False)
        decode = make_decoder(code)
        variance = code.n / (2 * code.k * linear(ebn0_db))
        count = run.size(blocks)
        batch = BATCH_BITS // code.n
        errors = 0
        for start in range(0, count, batch):
            messages = run.rng.integers(0, 2, (min(batch, count - start), code.k))
            received = run.rng.normal(1 - 2.0 * encoder.encode(messages), np.sqrt(variance))
            errors += np.any(decode(2 * received / variance) != messages, axis=1).sum()
        return share(errors, count)

    return measure


def nr_name(code, point, decoding):
    return f"5G NR ({code.n}, {code.k}), Eb/N0 {point.ebn0_db} dB, {decoding}"


def standard_order_case(code, point, blocks):
    ours = measured_bler(code, point.ebn0_db, blocks, decoder_in_standard_order)
    return Case(nr_name(code, point, "standard order"), "AFF3CT", point.bler, ours)


def own_order_case(code, point, blocks):
    ours = measured_bler(code, point.ebn0_db, blocks, decoder_in_own_order)
    return Case(nr_name(code, point, "`NrLdpc`"), AS_LIMIT, point.bler, ours, at_most=True)


def default_link_case(code, point, blocks):
    coding = Coding(rate=code.k / code.n, block_length=code.n, crc=False)
    link = Link(ONE, "bpsk", ebn0_db=point.ebn0_db, coding=coding, measure_channel=False)
    name = nr_name(code, point, "a `Link` with the default decoder")
    ours = simulated("bler", link, code.n * blocks)
    return Case(name, AS_LIMIT, point.bler, ours, at_most=True)


CASES = [
    ccsds_case(Point(2, 133, 399), blocks=20_000),
    ccsds_case(Point(4, 100, 65_735), blocks=800_000),
    standard_order_case(SHORT, Point(4, 101, 5132), blocks=200_000),
    standard_order_case(MEDIUM, Point(1, 112, 222), blocks=5000),
    standard_order_case(MEDIUM, Point(1.5, 102, 1383), blocks=20_000),
    standard_order_case(LONG, Point(1.1, 113, 346), blocks=2000),
    own_order_case(LONG, Point(1.1, 113, 346), blocks=1000),
    default_link_case(MEDIUM, Point(1.5, 102, 1383), blocks=50_000),
]
SUBJECT = Subject("Block error rates of LDPC codes", NOTES, CASES)
