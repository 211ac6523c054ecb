"""Block error rates of the turbo and convolutional codes against published simulations."""

import numpy as np

import design
from txrx import Coding, Link, commpy_code
from validation.case import Case, Subject
from validation.formulas import linear
from validation.ldpc import Point
from validation.measure import share, simulated

NOTES = """
    The turbo code's source is Sionna 2.1's tutorial "From GSM to 5G" (`Evolution_of_FEC` in
    [its repository](https://github.com/NVlabs/sionna)): the LTE code (6156, 2048) in noise, with 8
    iterations of exact MAP decoding. The curve is steep, so the margins are about 0.02 dB.

    That code has the same encoders as txrx's, but LTE's interleaver and two tails, where txrx's has
    CommPy's pseudo-random interleaver and none. So these cases are not of `Coding("turbo")` itself.
    They give `commpy_code("turbo")` LTE's `interleaver`, and a word that ends in the tails, which
    makes exactly LTE's code. At the same noise, `Coding("turbo")` loses a few more blocks: about
    0.42 at 0.2 dB.

    The convolutional code's source is
    [AFF3CT's reference curves](https://github.com/aff3ct/error_rate_references), under
    `RSC/AWGN/BPSK/Viterbi`: BPSK in noise, no CRC, and Viterbi decoding. Its encoder is the
    recursive form of (133, 171). Once terminated, that has the same codewords as txrx's, and so the
    same block error rate. These cases run a whole `Link`.
"""
ONE = design.optimal([1], 1)
BATCH = 128  # blocks decoded at a time

LTE_BITS = 2048
LTE_LENGTH = 6156
LTE_ITERATIONS = 8
# LTE's interleaver for that length takes bit 31 i + 64 i² at step i.
LTE_ORDER = (31 * np.arange(LTE_BITS) + 64 * np.arange(LTE_BITS) ** 2) % LTE_BITS
TAIL_BITS = 3
KNOWN_ZERO = 1e6  # an LLR
# The word is the message, the first tail, three zeros and the second tail. A decoder that is told
# of those zeros, and of their parity of zeros, knows that its encoder was in state 0 before them.
FIRST_TAIL, ZEROS, SECOND_TAIL = LTE_BITS + np.arange(3 * TAIL_BITS).reshape(3, -1)
SECOND_ORDER = np.concatenate([LTE_ORDER, SECOND_TAIL, ZEROS, FIRST_TAIL])


def tails(inputs):
    """(blocks, 3): the further inputs that empty an encoder with the feedback 1 + D² + D³."""
    first, second, third = np.zeros((TAIL_BITS, len(inputs)), np.uint8)
    for bit in inputs.T:
        first, second, third = bit ^ second ^ third, first, second
    return np.column_stack([second ^ third, first ^ second, first])


def lte_words(messages):
    zeros = np.zeros((len(messages), len(ZEROS)), np.uint8)
    return np.hstack([messages, tails(messages), zeros, tails(messages[:, LTE_ORDER])])


def lte_llrs(codewords, variance, rng):
    """Of the 6156 bits that LTE sends, with what the decoder must know of the rest."""
    noise = np.sqrt(variance, dtype=np.float32) * rng.standard_normal(codewords.shape, np.float32)
    llrs = np.float32(2 / variance) * (1 - 2 * codewords.astype(np.float32) + noise)
    by_part = llrs.reshape(len(llrs), 3, -1)  # the word, and the parity of each encoder
    by_part[:, :, ZEROS] = KNOWN_ZERO
    by_part[:, 1:, -TAIL_BITS:] = 0  # each encoder's parity of the other's tail
    return llrs


def lte_case(point, blocks):
    def measure(run):
        options = {"crc": False, "iterations": LTE_ITERATIONS, "interleaver": SECOND_ORDER}
        code = commpy_code("turbo", 3 * len(SECOND_ORDER), **options)
        variance = LTE_LENGTH / (2 * LTE_BITS * linear(point.ebn0_db))
        count = run.size(blocks)
        errors = 0
        for start in range(0, count, BATCH):
            messages = run.rng.integers(0, 2, (min(BATCH, count - start), LTE_BITS), np.uint8)
            llrs = lte_llrs(code.encode(lte_words(messages)), variance, run.rng)
            decided = code.decode(llrs).bits[:, :LTE_BITS]
            errors += np.any(decided != messages, axis=1).sum()
        return share(errors, count)

    name = f"Turbo ({LTE_LENGTH}, {LTE_BITS}) as in LTE, Eb/N0 {point.ebn0_db} dB"
    return Case(name, "Sionna", point.bler, measure)


def convolutional_case(point, blocks):
    coding = Coding("convolutional", block_length=140, crc=False)
    link = Link(ONE, "bpsk", ebn0_db=point.ebn0_db, coding=coding, measure_channel=False)
    name = f"Convolutional (140, 64), Eb/N0 {point.ebn0_db} dB"
    return Case(name, "AFF3CT", point.bler, simulated("bler", link, 140 * blocks))


CASES = [
    lte_case(Point(0, 7866, 10_000), blocks=2000),
    lte_case(Point(0.1, 5916, 10_000), blocks=4600),
    lte_case(Point(0.2, 3630, 10_000), blocks=11_500),
    convolutional_case(Point(1, 10_014, 35_376), blocks=25_000),
    convolutional_case(Point(2, 10_007, 139_347), blocks=120_000),
]
SUBJECT = Subject("Block error rates of turbo and convolutional codes", NOTES, CASES)
