"""The receivers `ep` and `pic` as whole links, against Sionna's detectors alone.

The algorithms are close but not the same. Sionna's EP gives each axis its own Gaussian even if the
matrix is complex, and its PIC carries each iteration's LLRs on as priors. So both sides also detect
the same chips, and the table gives their error rates. If Sionna matches ours with fewer iterations
than the usual ones, that gets a second row.
"""

from functools import partial
from itertools import product

import numpy as np
from timing import ask_peer, report, seconds

import design
import txrx
from channel import Channel

GOAL = 15
SNR_DB = 14
TIMED_INTERVALS = {"ep": 200_000, "pic": 400_000}
COMPARED_INTERVALS = 4096
PEER_ITERATIONS = {"ep": 10, "pic": 2}
CHANNELS = {
    "noise": Channel(),
    "coherence 32": Channel("rayleigh", 32),
    "coherence 1": Channel("rayleigh", 1),
}


def ten_on_eight(baseband, channel):
    built = design.from_family("gaussian", [1] * 10, 8, 1, baseband=baseband, rng=1)
    return txrx.Link(built, "qpsk", snr_db=SNR_DB, channel=channel)


def recorded(link, name):
    """The arguments of the peer's job, and our bit errors on them."""
    passes = []

    def record(chips, state, sent):
        detection = txrx.Receiver(name).detect(chips, state)
        matrices = state.matrix.repeat(chips.shape[1], axis=0)
        signals = (each.reshape(len(matrices), -1) for each in (chips, sent, detection.estimates))
        passes.append((matrices, *(each.copy() for each in signals)))
        return detection

    record.batched = record.ideal = True
    txrx.simulate(link, record, symbols=COMPARED_INTERVALS)
    matrices, chips, sent, estimates = map(np.concatenate, zip(*passes, strict=True))
    if not link.channel.fades:
        matrices = matrices[:1]
    wrong = [part(estimates) * part(sent) < 0 for part in (np.real, np.imag)]
    inputs = {"chips": chips, "matrices": matrices, "noise": link.noise_variance, "sent": sent}
    return inputs, np.sum(wrong)


def against_sionna(peer, name, baseband, channel_name, compiled=False):
    link = ten_on_eight(baseband, CHANNELS[channel_name])
    intervals = TIMED_INTERVALS[name]
    ours = intervals / seconds(partial(txrx.simulate, link, name, symbols=intervals), 2)
    alone = 1 / txrx.simulate(link, name, symbols=intervals).seconds_per_symbol[0]
    inputs, errors = recorded(link, name)
    settings = {"name": name, "iterations": PEER_ITERATIONS[name], "compiled": compiled}
    allowed = errors + errors**0.5
    theirs = ask_peer(
        peer, "detector", "peer_detectors.py", most_errors=allowed, **settings, **inputs
    )
    bits = 2 * inputs["sent"].size
    work = f"{name}, {baseband} sequences, {channel_name}"
    rows = zip(theirs["iterations"], theirs["speeds"], theirs["errors"], strict=True)
    for iterations, speed, wrong in rows:
        detail = f"{ours:,.0f} against {speed:,.0f} intervals/s at {iterations} iterations; "
        detail += f"our receiver alone {alone:,.0f}; "
        detail += f"BER {errors / bits:.4f} against {wrong / bits:.4f}"
        unit = "Sionna, compiled" if compiled else "Sionna"
        report(work, ours / speed, unit, detail, at_least=GOAL)


def on_every_link(name, peer):
    if peer:
        for baseband, channel_name in product(("real", "complex"), CHANNELS):
            against_sionna(peer, name, baseband, channel_name)


def ep(peer, rng):
    on_every_link("ep", peer)


def pic(peer, rng):
    on_every_link("pic", peer)


def compiled_detectors(peer, rng):
    """On one link only, as each detector takes most of a minute to compile."""
    if peer:
        for name in PEER_ITERATIONS:
            against_sionna(peer, name, "complex", "coherence 32", compiled=True)
