"""The rate by which Eb/N0 and the SNR are converted."""

import numpy as np
import pytest
from helpers import ONE, ONE_UNLIMITED, rayleigh
from pytest import approx
from scipy.special import exp1

import design
from channel import Channel
from txrx import Coding, Link, Modem, simulate


@pytest.mark.slow
def test_ebn0_uses_the_ergodic_rate():
    row = simulate(Link(ONE_UNLIMITED, ebn0_db=10, channel=Channel("rayleigh", 1)), symbols=10)[0]
    snr = 10 ** (row.snr_db / 10)
    assert snr / (np.exp(1 / snr) * exp1(1 / snr) / np.log(2)) == approx(10, rel=0.002)


@pytest.mark.slow
def test_ebn0_goes_by_the_reference_rate_on_several_antennas():
    link = Link(design.optimal([1] * 4, 1, 1), snr_db=20, channel=rayleigh(1, antennas=4))
    row = simulate(link, symbols=20_000)[0]
    assert row.ebn0_db == approx(20 - 10 * np.log10(row.sequence_rate))
    assert row.ebn0_db == approx(6.56, abs=0.03)
    (same,) = link.sweep(ebn0_db=[6.56])
    assert simulate(same, symbols=10)[0].snr_db == approx(20, abs=0.05)


def test_ebn0_goes_by_the_entropy_of_uncoded_shaped_symbols():
    probabilities = np.array([0.05, 0.45, 0.45, 0.05])
    shaped = Modem([-3, -1, 1, 3], labels=[0, 1, 3, 2], probabilities=probabilities)
    snr_db = 10 + 10 * np.log10(2 * -probabilities @ np.log2(probabilities))
    assert snr_db == approx(16.02 - 1.34, abs=0.01)
    assert simulate(Link(ONE, shaped, ebn0_db=10), symbols=10)[0].snr_db == approx(snr_db)
    assert simulate(Link(ONE, shaped, snr_db=snr_db), symbols=10)[0].ebn0_db == approx(10)


def test_without_the_crc_ebn0_is_that_of_published_curves():
    coding = Coding(rate=0.5, block_length=200, crc=False)
    row = simulate(Link(ONE_UNLIMITED, "bpsk", ebn0_db=6, coding=coding), symbols=2000)[0]
    assert (row.snr_db, row.goodput, row.streams[0].payload_bits) == approx((6, 0.5, 100))
