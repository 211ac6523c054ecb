"""Block error rates of a polar code against AFF3CT's published simulations."""

import numpy as np

import design
from txrx import Coding, Link
from validation.case import Case, Subject
from validation.measure import share, simulated

NOTES = """
    The source is [AFF3CT's reference curves](https://github.com/aff3ct/error_rate_references), in
    `POLAR/AWGN/BPSK/ASCL/Polar_N2048_K1024_ASCL_L008_CRC32_SPC4_p32.txt`: BPSK in noise, 2048 coded
    bits, 1056 positions that are not frozen, and a CRC-aided list of up to 8 paths. Each point has
    about 220 block errors, so the margins are about 0.05 dB. Ours is a `Link` with the same length,
    number of free positions and Es/N0. These things differ:

    - The source's 1056 bits are a message of 1024 and a CRC of 32, and its Eb/N0, which names the
      cases, counts the 1024. txrx has 1040 and 16, so the link's own Eb/N0 is 0.07 dB lower. The
      shorter CRC lets a wrong path pass in about one of 8000 failed blocks, too few to show here.
    - Both frozen sets come from the Gaussian approximation, but the source makes one for each SNR,
      and txrx one for the code. A set for each SNR lowers our rates by up to about 15%.
    - The source's decoder takes short cuts through the tree, and tries shorter lists first. txrx
      applies the exact rules at every node.
    - The source's encoder is systematic, which changes bit error rates but not those of blocks.
"""
ONE = design.optimal([1], 1)
N = 2048
FREE_POSITIONS = 1056
# The message bits, over which Eb/N0 shares out a block's energy.
SOURCE_MESSAGE_BITS = FREE_POSITIONS - 32
OWN_MESSAGE_BITS = FREE_POSITIONS - 16


def published_case(ebn0_db, block_errors, published_blocks, blocks):
    own_ebn0_db = ebn0_db + 10 * np.log10(SOURCE_MESSAGE_BITS / OWN_MESSAGE_BITS)
    coding = Coding("polar", rate=FREE_POSITIONS / N, block_length=N)
    link = Link(ONE, "bpsk", ebn0_db=own_ebn0_db, coding=coding, measure_channel=False)
    name = f"Polar ({N}, {FREE_POSITIONS}), list of 8, Eb/N0 {ebn0_db} dB"
    published = share(block_errors, published_blocks)
    return Case(name, "AFF3CT", published, simulated("bler", link, N * blocks))


CASES = [
    published_case(1.0, 235, 606, blocks=4000),
    published_case(1.3, 221, 2107, blocks=12_000),
    published_case(1.5, 213, 5930, blocks=32_000),
]
SUBJECT = Subject("Block error rates of a polar code", NOTES, CASES)
