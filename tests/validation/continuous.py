"""Fades with memory, where no closed form is known, against the plain reference simulator."""

from functools import partial

import numpy as np
from reference import optimum, simulator
from reference.settings import Setup

import design
from channel import Channel
from txrx import Link, Receiver
from validation.case import Case, Estimate, Subject
from validation.formulas import linear
from validation.measure import simulated

NOTES = """
    The source is the [reference simulator](testing.md#the-reference-simulator). It is part of
    this project, but shares no code with txrx, and sends a continuous transmission in place of
    [frames](channels.md#frames). The tolerance is the 1% that frames may be off by under fading.
    All cases have Rayleigh fading and one code for each user, and compare `information`.
    `make reference` compares the two simulators on a thousand random combinations of features.
"""
FRAMES_IN_FADING = 0.01  # relative
LEAST_STRETCHES = 40
REPEATS = 2


def against_the_reference(
    name,
    *,
    powers,
    gain,
    snr_db,
    coherence,
    stretches,
    symbols,
    delays=None,
    taps=(1,),
    antennas=1,
    pilots=0,
    receiver="lmmse",
    modulation="gaussian",
):
    powers = np.array(powers, float)
    delays = delays or [0] * len(powers)
    setup = Setup(
        powers=powers,
        gain=gain,
        max_codes=1,
        design=partial(optimum.optimal_design, gain=gain, max_codes=1, split="fewest"),
        modulations=(modulation,) * len(powers),
        is_complex=True,
        noise=powers.sum() / linear(snr_db),
        model="rayleigh",
        coherence=coherence,
        path_amplitudes=taps,
        path_lags=tuple(range(len(taps))),
        delays=np.array(delays),
        gains_db=np.zeros(len(powers)),
        antennas=antennas,
        receiver=receiver,
        pilots=pilots,
    )

    def reference_value(run):
        size = run.size(stretches, LEAST_STRETCHES)
        return Estimate(*simulator.simulate(setup, run.rng, size, REPEATS)[-1]["information"])

    channel = Channel("rayleigh", coherence, delays=delays, taps=taps, antennas=antennas)
    built = design.optimal(powers, gain, 1)
    link = Link(built, modulation, snr_db=snr_db, channel=channel, measure_channel=False)
    ours = simulated("information", link, symbols, Receiver(receiver, pilots=pilots))
    return Case(name, "reference simulator", reference_value, ours, FRAMES_IN_FADING)


CASES = [
    against_the_reference(
        "`lmmse`, 2 users on 2 chips, one chip apart, coherence 2, SNR 30 dB",
        powers=[1, 1],
        gain=2,
        snr_db=30,
        coherence=2,
        delays=[0, 1],
        stretches=3000,
        symbols=700_000,
    ),
    against_the_reference(
        "`lmmse`, one user, taps 1, 1, coherence 8, SNR 30 dB",
        powers=[1],
        gain=1,
        snr_db=30,
        coherence=8,
        taps=(1, 1),
        stretches=4000,
        symbols=1_000_000,
    ),
    against_the_reference(
        "`sic-ideal`, 16-QAM, 3 users on 2 chips, taps 1, 0.5, 2 antennas, 4 pilots in 16, 10 dB",
        powers=[2, 1, 1],
        gain=2,
        snr_db=10,
        coherence=16,
        taps=(1, 0.5),
        antennas=2,
        pilots=4,
        receiver="sic-ideal",
        modulation="16qam",
        stretches=1000,
        symbols=150_000,
    ),
]
SUBJECT = Subject("Fades with memory", NOTES, CASES)
