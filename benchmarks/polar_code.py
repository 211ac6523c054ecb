"""The polar list decoder against Sionna's, on the same code and the same LLRs."""

from functools import partial

import numpy as np
from timing import agree, ask_peer, noisy_words, report, seconds

import txrx
from txrx.coding.code import codec_of

BLOCKS = 1024
# Eb/N0 is 1.5 dB, where 3 to 4% of the blocks fail, so that decoders can be told apart.
SNR_DB = 1.36
STANDARD_ERRORS = 4


def polar(peer, rng):
    if not peer:
        return
    code = txrx.commpy_code("polar", 1024, 1 / 2)
    bits, words, llrs = noisy_words(code, BLOCKS, SNR_DB)
    failed = np.any(code.decode(llrs).bits != bits, axis=1)
    question = {"frozen": codec_of(code).frozen, "bits": bits, "llrs": llrs}
    theirs = ask_peer(peer, "polar", script="peer_polar_code.py", **question)
    agree("codewords", words, theirs["words"], 0)
    ours = llrs.size / seconds(partial(code.decode, llrs), 10)
    for way, name in (("list", "Sionna"), ("hybrid", "Sionna with plain SC first")):
        speed, their_failed = theirs[f"{way}_speed"], theirs[f"{way}_failed"]
        # Between equal decoders, a block that only one of them loses is as likely to be either's.
        margin = STANDARD_ERRORS * np.sqrt(np.count_nonzero(failed != their_failed))
        agree("block errors", failed.sum(), their_failed.sum(), margin)
        detail = f"{ours / 1e6:.1f} against {speed / 1e6:.3f} M coded bit/s; "
        detail += f"{failed.sum()} and {their_failed.sum()} of {BLOCKS} blocks failed"
        report("Polar (1024, 512), list of 8", ours / speed, name, detail, at_least=20)
