"""Iterative detection and decoding."""

import numpy as np
import pytest
from helpers import notices_are_errors
from pytest import approx

import design
from txrx import Coding, Link, Receiver, simulate


def test_iterating_lowers_the_bler(rng):
    built = design.from_family("gaussian", [1] * 10, 8, 1, rng=rng)
    link = Link(built, "qpsk", snr_db=9, coding=Coding(rate=0.6, block_symbols=256))
    lmmse, once, idd = simulate(
        link, ["lmmse", Receiver("idd", iterations=1), "idd"], symbols=10_000
    )
    assert once.bler == approx(lmmse.bler, abs=0.01)
    assert idd.bler_high < lmmse.bler_low / 2
    assert idd.information is None


@notices_are_errors
def test_idd_is_refused_where_it_cannot_iterate():
    correlations = 0.3 * np.eye(4) + 0.7
    four = design.from_sequences(2 * np.linalg.cholesky(correlations).T, np.ones(4))
    link = Link(four, "bpsk", snr_db=6, coding=Coding("polar", crc=False, block_length=128))
    with pytest.raises(ValueError, match="soft output"):
        simulate(link, "idd", symbols=128)
