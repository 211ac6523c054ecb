"""An MCS for each stream in each fade, from exact, estimated or outdated CSI."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, ONE, THREE, assert_budget_adds_up, detect, rayleigh, shaped, step
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, Receiver, simulate


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["sic", "lmmse", "idd", detect, Receiver("sic", pilots=32)])
@pytest.mark.parametrize("delays", [None, [0, 1, 1]])
def test_rates_follow_each_fade_for_any_receiver(receiver, delays):
    link = Link(
        THREE,
        "auto",
        snr_db=15,
        channel=rayleigh(512, delays=delays),
        coding=Coding(adapt_rates=True),
    )
    row = simulate(link, receiver, symbols=512 * 25)[0]
    assert row.bler_low <= 1e-2 and row.bler < 0.05
    assert 0.45 * (row.theory or 0.7 * row.sum_rate) < row.goodput < row.sequence_rate
    assert (row.streams[0].code_rate, row.streams[0].block_symbols) == (None, 512)
    # A stream sends no energy in the fades in which it sends no block.
    shares_on = np.array([stream.blocks for stream in row.streams]) / 25
    power_sent = shares_on @ THREE.powers / THREE.powers.sum()
    assert row.ebn0_db == approx(15 + 10 * np.log10(power_sent / (row.bits / row.symbols / 2)))
    assert_budget_adds_up(row)


@pytest.mark.slow
def test_a_stream_that_cannot_meet_the_target_is_silent():
    coding = Coding(rate=0.5, adapt_rates=True)
    row = simulate(Link(ONE, "qpsk", snr_db=3, channel=rayleigh(256), coding=coding))[0]
    # Half-rate QPSK of this length needs about 2 dB, which 45% of the fades have.
    assert row.blocks / (row.symbols / 256) == approx(0.45, abs=0.1)
    assert row.bler_low <= 1e-2 and row.bits == row.blocks * 240


@pytest.mark.slow
def test_rates_allow_for_estimation_error_that_lasts_a_whole_block():
    link = Link(ONE, "auto", snr_db=20, channel=rayleigh(256), coding=Coding(adapt_rates=True))
    known, estimated = simulate(link, ["lmmse", Receiver("lmmse", pilots=1)], symbols=256 * 300)
    assert estimated.bler_low <= 1e-2 and estimated.goodput < known.goodput - 1


@pytest.mark.slow
def test_outdated_feedback_costs_rate_and_keeps_the_target():
    def row(correlation):
        channel = rayleigh(256, feedback_correlation=correlation)
        link = Link(
            THREE, "auto", snr_db=20, channel=channel, adapt=True, coding=Coding(adapt_rates=True)
        )
        return simulate(link, "sic", symbols=256 * 150)[0]

    rows = [row(correlation) for correlation in (1, 0.99, 0.9)]
    assert rows[0].goodput_low > rows[1].goodput_high > rows[1].goodput_low > rows[2].goodput_high
    assert all(each.bler_low <= 1e-2 and each.bler <= 2e-2 for each in rows)
    assert rows[0].sequence_loss < 1e-6 < rows[2].sequence_loss
    assert step(rows[2], "back-off for outage").db > 3
    assert_budget_adds_up(rows[2])


@pytest.mark.parametrize(
    ("channel", "coding", "message"),
    [
        (Channel(), {}, "needs a fading channel"),
        (rayleigh(100), {"block_symbols": 64}, "must divide coherence"),
        (rayleigh(2, delays=DELAYS), {}, "must divide coherence"),
    ],
)
def test_rates_that_cannot_follow_the_fades_are_refused(channel, coding, message):
    with pytest.raises(ValueError, match=message):
        shaped(design.optimal(FIVE, 8, 2), channel, adapt_rates=True, **coding)
