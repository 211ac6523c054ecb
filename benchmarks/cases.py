"""Times links through the public interface alone, so that it runs on an earlier commit too.

cases.py NAME prints that case's figures as JSON.
"""

import json
import resource
import sys
from functools import partial

import numpy as np
from timing import noisy_words, once, seconds

import design
import txrx
from channel import Channel

FIVE = partial(design.optimal, [30, 15, 10, 7, 3], 8, 2)
LARGE = partial(design.optimal, [10] * 160, 128, 1)
FAST, SLOW = Channel("rayleigh", 1), Channel("rayleigh", 32)
LONG_ENOUGH = 4.0


def speed(built, modulation, receiver="lmmse", **settings):
    """Intervals a second, set-up and report included, over a run of several seconds."""
    link, intervals = txrx.Link(built(), modulation, **settings), 64
    txrx.simulate(link, receiver, symbols=intervals)
    while True:
        taken, results = once(partial(txrx.simulate, link, receiver, symbols=intervals))
        if taken > LONG_ENOUGH:
            return {"speed": results[0].symbols / taken, "ber": results[0].ber}
        intervals = int(intervals * min(1.5 * LONG_ENOUGH / taken, 30))


def rate_choice():
    """The time to a first block, of which choosing the rates is a part."""
    txrx.simulate(txrx.Link(FIVE(), "auto", channel=SLOW, coding=txrx.Coding()), "sic", symbols=1)
    link = txrx.Link(LARGE(), "auto", channel=SLOW, coding=txrx.Coding())
    return {"seconds": once(partial(txrx.simulate, link, "sic", symbols=1))[0]}


def set_up():
    """From the powers to the rows of a run of one interval."""
    txrx.simulate(txrx.Link(design.optimal([1] * 1024, 256, 1)), symbols=1)
    taken, _ = once(
        lambda: txrx.simulate(txrx.Link(design.optimal([10] * 16384, 4096, 1)), symbols=1)
    )
    return {"seconds": taken, "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6}


def ldpc():
    code = txrx.NrLdpc(4224, 8448, crc=False, iterations=10, early_exit=False)
    bits, _, llrs = noisy_words(code, 4000, 1.2)
    taken = seconds(partial(code.decode, llrs[:16]), 3000) / 16
    return {"speed": code.k / taken, "bler": np.any(code.decode(llrs).bits != bits, axis=1).mean()}


CASES = {
    "large": partial(speed, LARGE, "16qam"),
    "large, unmeasured": partial(speed, LARGE, "16qam", measure_channel=False),
    "awgn": partial(speed, FIVE, "qpsk"),
    "fast": partial(speed, FIVE, "qpsk", channel=FAST),
    "fast, sic": partial(speed, FIVE, "qpsk", "sic", channel=FAST),
    "fast, adapt": partial(speed, FIVE, "qpsk", channel=FAST, adapt=True),
    "taps": partial(speed, FIVE, "qpsk", channel=Channel("rayleigh", 32, taps=[1, 0.5])),
    "ep": partial(speed, FIVE, "qpsk", "ep", channel=Channel(delays=[0, 3, 5, 1, 7])),
    "large, fading": partial(speed, LARGE, "16qam", channel=SLOW),
    "rate choice": rate_choice,
    "set-up": set_up,
    "ldpc": ldpc,
}

if __name__ == "__main__":
    print(json.dumps(CASES[sys.argv[1]]()))
