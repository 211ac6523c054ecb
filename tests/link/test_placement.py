"""Code blocks whose length has no short common multiple with the fades'."""

import pytest
from helpers import ONE, assert_agree, notices_are_errors, rayleigh
from pytest import approx

from txrx import Coding, Link, simulate

pytestmark = notices_are_errors


def test_blocks_that_do_not_fit_the_fades_keep_to_the_budget():
    coding = Coding(rate=0.5, block_symbols=4096)
    link = Link(ONE, "qpsk", snr_db=20, channel=rayleigh(1065), coding=coding)
    assert simulate(link, symbols=10_000)[0].symbols < 20_000
    row = simulate(link, symbols=400_000)[0]
    assert row.blocks > 90 and row.bler_high < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["lmmse", "sic", "idd"])
def test_such_blocks_fail_as_often_as_blocks_that_nearly_fit(receiver):
    def row(coherence):
        coding = Coding(rate=0.5, block_symbols=192)
        link = Link(ONE, "qpsk", snr_db=5, channel=rayleigh(coherence), coding=coding)
        return simulate(link, receiver, symbols=192 * 600)[0]

    # Fades of 87 need placed blocks. Those of 88 and blocks of 192 repeat after 2,112 intervals.
    placed, in_a_row = row(87), row(88)
    assert_agree(placed, in_a_row, "bler")
    assert_agree(placed, in_a_row, "goodput")
    assert placed.goodput == approx((1 - placed.bler) * placed.streams[0].payload_bits / 192)
