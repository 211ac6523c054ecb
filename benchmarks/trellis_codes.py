"""The convolutional and turbo decoders against Sionna's, on the same codewords and LLRs."""

from functools import partial

import numpy as np
from timing import agree, ask_peer, noisy_words, report, seconds

import txrx

PEER_SCRIPT = "peer_trellis_codes.py"
BLOCKS = 512  # on which the errors are counted
BATCH = 128  # the blocks that txrx is given at a time
# On the same LLRs, decoders count as equal if their wrong bits differ by less than this share.
# The max-log approximation is within it for the convolutional code, but not for the turbo code.
SPARE_ERRORS = 0.1
GENERATORS = ["23", "35"]
TURBO_BITS, TURBO_ITERATIONS = 512, 6
# LTE's interleaver for that length takes bit 31 i + 64 i² at step i.
LINEAR_FACTOR, QUADRATIC_FACTOR = 31, 64


def compare(work, code, snr_db, ask, counted_bits, unit, goal):
    """Report the ratio of the speeds. `ask` is given the messages, their LLRs and a limit."""
    bits, words, llrs = noisy_words(code, BLOCKS, snr_db)
    errors = np.sum(code.decode(llrs, soft=True).bits != bits)
    theirs = ask(bits=bits, llrs=llrs, most_errors=(1 + SPARE_ERRORS) * errors)
    agree("codewords", words, theirs["words"], 0)
    agree("wrong bits", errors, theirs["errors"], SPARE_ERRORS * errors)
    ours = BATCH / seconds(partial(code.decode, llrs[:BATCH], soft=True), 30)
    millions = counted_bits / 1e6
    detail = f"{ours * millions:.1f} M {unit}/s; Sionna {theirs['speed'] * millions:.2f} M, as "
    detail += f"{theirs['algorithm']} in batches of {theirs['batch']}; "
    detail += f"{errors} and {theirs['errors']} wrong bits"
    report(work, ours / theirs["speed"], "Sionna", detail, at_least=goal)


def convolutional(peer, rng):
    """txrx gives LLRs of the message and of all coded bits, and Sionna only of the message."""
    if not peer:
        return
    code = txrx.commpy_code("convolutional", 1024, crc=False, generators=GENERATORS)
    ask = partial(ask_peer, peer, "convolutional", PEER_SCRIPT, generators=GENERATORS)
    work = "Convolutional (23, 35), soft output"
    compare(work, code, 2.0, ask, code.n, "coded bits", goal=5)


def turbo(peer, rng):
    """Sionna cannot be given CommPy's interleaver, so both sides take that of LTE."""
    if not peer:
        return
    steps = np.arange(TURBO_BITS)
    interleaver = (LINEAR_FACTOR * steps + QUADRATIC_FACTOR * steps**2) % TURBO_BITS
    options = {"crc": False, "iterations": TURBO_ITERATIONS, "interleaver": interleaver}
    code = txrx.commpy_code("turbo", 3 * TURBO_BITS, **options)
    step_by_step = np.arange(code.n).reshape(3, TURBO_BITS).T.ravel()

    def ask(llrs, **more):
        more |= {"llrs": llrs[:, step_by_step], "iterations": TURBO_ITERATIONS}
        theirs = ask_peer(peer, "turbo", PEER_SCRIPT, **more)
        return theirs | {"words": theirs["words"][:, np.argsort(step_by_step)]}

    work = f"Turbo ({code.n}, {code.k}), {TURBO_ITERATIONS} iterations"
    compare(work, code, -1.25, ask, code.k, "message bits", goal=10)
