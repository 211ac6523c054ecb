"""Coded links in fading: rates for each fade, shaping, and imperfect knowledge."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, assert_agree, assert_budget_adds_up, claimed, detect, rayleigh
from pytest import approx

import design
from channel import Channel
from channel.feedback import correlated
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice

ONE, THREE = design.optimal([1], 1, 1), design.optimal([4, 2, 1], 2, 1)


def shaped(built, channel, *, adapt=False, snr_db=None, **coding):
    options = {"snr_db": snr_db, "channel": channel, "adapt": adapt, "measure_channel": False}
    return Link(built, "auto", coding=Coding(shaping=True, **coding), **options)


def step(row, name):
    return next(each for each in row.budget if each.step == name)


@pytest.mark.parametrize(
    ("coherence", "adapt", "adapt_rates", "gap_db"),
    [(4096, True, None, 1.7), (4096, False, True, 2.2), (1, False, None, 2.5)],
)
def test_the_gap_in_fading(five, coherence, adapt, adapt_rates, gap_db):
    link = shaped(five, rayleigh(coherence), adapt=adapt, adapt_rates=adapt_rates)
    row = simulate(link, "sic", symbols=330_000)[0]
    assert row.gap_db_low <= gap_db and row.gap_db_se < 0.1 and row.bler <= 2e-2
    adapts = "design and rates" if adapt else "rates" if adapt_rates else "nothing"
    (claim,) = claimed(f"{coherence} | {adapts} | `ldpc`")
    assert row.gap_db == pytest.approx(claim, abs=3.5 * row.gap_db_se)
    assert_budget_adds_up(row)


def test_adapting_to_short_fades_is_no_worse_and_says_that_rates_stay(five):
    fixed = simulate(shaped(five, rayleigh(32)), "sic", symbols=200_000)[0]
    with pytest.warns(Notice, match="do not fit in fades of 32"):
        link = shaped(five, rayleigh(32), adapt=True)
    adapted = simulate(link, "sic", symbols=200_000)[0]
    assert adapted.gap_db < fixed.gap_db and adapted.bler <= 2e-2


def test_the_back_off_for_outage_has_its_own_step(five):
    row = simulate(shaped(five, rayleigh(4096)), "sic", symbols=200_000)[0]
    assert step(row, "back-off for outage").db > 15 and 0 < step(row, "alphabet").db < 3
    assert_budget_adds_up(row)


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


def test_a_stream_that_cannot_meet_the_target_is_silent():
    coding = Coding(rate=0.5, adapt_rates=True)
    row = simulate(Link(ONE, "qpsk", snr_db=3, channel=rayleigh(256), coding=coding))[0]
    # Half-rate QPSK of this length needs about 2 dB, which 45% of the fades have.
    assert row.blocks / (row.symbols / 256) == approx(0.45, abs=0.1)
    assert row.bler_low <= 1e-2 and row.bits == row.blocks * 240


def test_a_stream_that_is_switched_off_sends_nothing():
    coding = Coding(rate=0.5, block_symbols=256)
    link = Link(
        design.tdma([1, 1], 2, 2),
        "qpsk",
        snr_db=60,
        channel=rayleigh(256),
        adapt=True,
        coding=coding,
    )
    row = simulate(link, symbols=25_600)[0]
    assert (row.bler, row.blocks, row.goodput) == (0, 200, 240 / 256)
    # In half of the fades one user gets both slots, and the other's power is not sent.
    power_sent = 10 ** ((row.ebn0_db - 60) / 10) * 240 / 256
    assert power_sent == approx(0.75, abs=4 * 0.25 / 100**0.5)


def test_chosen_rates_do_not_depend_on_the_seed():
    link = Link(ONE, "auto", snr_db=18, channel=rayleigh(256), coding=Coding(block_symbols=256))
    first, second = (simulate(link, symbols=512_000, seed=seed)[0] for seed in (6, 10))
    assert first.streams[0].payload_bits == second.streams[0].payload_bits
    assert_agree(first, second, "goodput")
    assert first.bler_low <= 1e-2


def test_an_estimates_error_lies_along_the_signature():
    def row(gain):
        built = design.optimal([1], gain, 1)
        link = Link(built, "auto", noise=gain / 100, channel=rayleigh(8), coding=Coding())
        return simulate(link, Receiver("lmmse", pilots=1), symbols=80_000)[0]

    narrow, wide = row(1), row(16)
    assert narrow.goodput > 3 and max(narrow.bler_low, wide.bler_low) <= 1e-2
    assert 16 * wide.goodput == approx(narrow.goodput, abs=4 * 2**0.5 * narrow.goodput_se)
    assert 16 * wide.information == approx(narrow.information, abs=6 * narrow.information_se)


def test_rates_allow_for_estimation_error_that_lasts_a_whole_block():
    link = Link(ONE, "auto", snr_db=20, channel=rayleigh(256), coding=Coding(adapt_rates=True))
    known, estimated = simulate(link, ["lmmse", Receiver("lmmse", pilots=1)], symbols=256 * 300)
    assert estimated.bler_low <= 1e-2 and estimated.goodput < known.goodput - 1


@pytest.mark.parametrize("model", ["rayleigh", "rician"])
def test_reports_have_the_given_correlation(model, rng):
    channel = Channel(model, k_factor=1, feedback_correlation=0.8)
    true = channel.draw(1, 1, 40_000, rng)
    report = correlated(channel, true, 1, rng)
    assert np.mean(report.power_gains) == approx(1, abs=4 / 200)
    expected = 0.8 if model == "rayleigh" else 0.9
    assert np.mean(report.taps * true.taps.conj()) == approx(expected, abs=4 / 200)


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


@pytest.mark.parametrize("delays", [None, [0, 1, 1]])
@pytest.mark.parametrize("modulation", ["qpsk", ["qpsk", "16qam", "8psk"]])
def test_ordering_for_each_fade_lowers_the_error_rate(modulation, delays, rng):
    built = design.from_family("gaussian", [1] * 3, 3, 1, baseband="complex", rng=rng)
    link = Link(
        built, modulation, snr_db=22, channel=rayleigh(8, delays=delays), measure_channel=False
    )
    names = [
        Receiver(use, order=order) for use in ("sic", "sic-ideal") for order in (None, "per-fade")
    ]
    fixed, ordered, ideal, ideal_ordered = simulate(link, names, symbols=16_000)
    assert ordered.ber_diff_high < 0
    assert ordered.theory == approx(ideal_ordered.theory) == approx(fixed.sequence_rate)
    assert ideal_ordered.ber < ideal.ber


def test_ordering_for_each_fade_with_codes():
    built, per_fade = design.optimal([1, 1], 1, 1), Receiver("sic", order="per-fade")
    link = Link(
        built, "qpsk", snr_db=20, channel=rayleigh(256), coding=Coding(rate=0.5, block_symbols=128)
    )
    assert simulate(link, ["sic", per_fade], symbols=256 * 100)[1].bler_diff_high < -0.1
    with pytest.raises(ValueError, match="whole blocks in a fade"):
        simulate(Link(built, "auto", channel=rayleigh(8), coding=Coding()), per_fade)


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
