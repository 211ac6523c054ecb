"""Sequences that are drawn anew for each interval, alone and with the other features."""

import numpy as np
import pytest
from helpers import (
    THREE,
    assert_agree,
    assert_budget_adds_up,
    assert_measured,
    assert_rate,
    detect,
    notices_are_errors,
    rayleigh,
)
from pytest import approx
from scipy import stats

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate

pytestmark = notices_are_errors
LINEAR = ["matched", "decorrelator", "lmmse"]
FIXED_RATE = Coding(rate=0.4, block_symbols=128)


def random(users, gain, family="random", **more):
    return design.from_family(family, [1] * users, gain, 1, rng=0, **more)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "receivers", "symbols"),
    [(Channel(), LINEAR, 4000), (rayleigh(1), ["decorrelator", "lmmse"], 1000)],
    ids=["awgn", "rayleigh"],
)
def test_64_chips_are_within_5_percent_of_the_large_system(channel, receivers, symbols):
    link = Link(random(32, 64), snr_db=10, channel=channel, long_codes=True)
    for row in simulate(link, receivers, symbols=symbols):
        assert row.information == approx(row.large_system_rate, rel=0.05)
        assert row.theory == approx(row.large_system_rate, rel=0.05)
        assert_measured(row, "information", row.theory)
        assert row.sinr_db == approx(row.large_system_sinr_db, abs=0.4)


def test_in_fading_the_matched_filter_on_64_chips_is_still_7_percent_above_its_limit(rng):
    """The interference varies from interval to interval, which raises the mean rate."""
    sequences = rng.choice([-1, 1], (1000, 64, 32)) / 8
    snrs = 20 * rng.exponential(size=(1000, 32, 1))
    interference = (sequences.mT @ sequences) ** 2 @ snrs - snrs
    rates = np.log2(1 + snrs / (1 + interference)).sum(axis=1) / 64
    link = Link(random(32, 64), snr_db=10, channel=rayleigh(1), long_codes=True)
    row = simulate(link, "matched", symbols=1000)[0]
    error = np.hypot(row.information_se, rates.std() / 1000**0.5)
    assert row.information == approx(rates.mean(), abs=4 * error)
    assert row.theory == approx(1.07 * row.large_system_rate, abs=4 * row.theory_se)


def test_the_limit_is_tse_and_hanlys():
    rows = simulate(Link(random(4, 8), snr_db=10, long_codes=True), LINEAR, symbols=1)
    snr = 20
    lmmse = (9 + np.sqrt(161)) / 2  # the root of γ = s/(1 + βs/(1 + γ))
    sinrs = np.array([snr / (1 + snr / 2), snr / 2, lmmse])
    assert rows["large_system_sinr_db"] == approx(10 * np.log10(sinrs))
    assert rows["large_system_rate"] == approx(np.log2(1 + sinrs) / 4)
    assert rows[2].users[1].large_system_rate == approx(rows[2].large_system_rate / 4)
    assert "large system" in repr(rows)


@pytest.mark.parametrize(
    ("built", "channel", "receiver"),
    [
        (random(4, 8), Channel(), "sic-ideal"),
        (random(4, 8), Channel(), detect),
        (random(4, 8), Channel(), Receiver("lmmse", noise_error_db=3)),
        (random(4, 8), rayleigh(4), Receiver("lmmse", pilots=1)),
        (random(4, 8), rayleigh(4, antennas=2), "lmmse"),
        (random(4, 8), Channel(lambda fades, users, rng: rng.random((fades, users))), "lmmse"),
        (random(4, 4), Channel(), "decorrelator"),
        (design.from_family("isometric", [1, 1], 8, 2, rng=0), Channel(), "lmmse"),
    ],
)
def test_the_limit_is_null_where_it_does_not_hold(built, channel, receiver):
    row = simulate(Link(built, channel=channel, long_codes=True), receiver, symbols=4)[0]
    assert row.large_system_rate is row.streams[0].large_system_sinr_db is None


@pytest.mark.parametrize("family", ["random", "gaussian", "isometric"])
def test_each_interval_has_new_sequences_of_the_family_at_the_designs_powers(family):
    built = design.from_family(family, [3, 1], 4, 2, split="equal", baseband="complex", rng=0)
    data = txrx.samples(Link(built, long_codes=True), 2000).arrays()
    sequences = data.matrix / np.sqrt(built.powers)
    assert np.sum(np.abs(sequences) ** 2, axis=1) == approx(np.full((2000, 4), 4))
    assert np.abs(np.mean(sequences[1:] * sequences[:-1].conj(), axis=0)).max() < 4 / 2000**0.5
    assert np.isin(sequences.round(9), (-1, 1)).all() == (family == "random")
    within_a_user = np.vecdot(sequences[..., 0], sequences[..., 1])
    assert np.allclose(within_a_user, 0) == (family == "isometric")


def test_a_fade_lasts_while_the_sequences_change():
    link = Link(random(2, 4), channel=rayleigh(5), long_codes=True)
    data = txrx.samples(link, 50, receiver=Receiver("lmmse", pilots=1)).arrays()
    assert len(np.unique(data.matrix.round(9), axis=0)) > 40
    gains = np.abs(txrx.samples(link, 50).arrays().matrix).reshape(10, 20, 2)
    assert np.ptp(gains, axis=1).max() < 1e-12 < np.ptp(gains, axis=0).min()


def test_only_what_varies_has_an_error():
    row = simulate(Link(random(3, 4), long_codes=True), symbols=2000)[0]
    assert row.sum_rate_se is row.capacity_se is row.users[0].fdma_rate_se is row.outage is None
    assert row.theory_se > 0
    assert_measured(row, "channel_information", row.sequence_rate)


def test_outage_is_of_a_fades_mean_rate():
    """One user alone has the same SINR on every sequence, so its outage is that of the fade."""
    link = Link(random(1, 2), snr_db=0, channel=rayleigh(4), outage_rate=0.5, long_codes=True)
    assert_rate(simulate(link, symbols=8000)[0], "outage", 1 - np.exp(-0.5))


@pytest.mark.slow
def test_error_bars_allow_for_the_intervals_of_a_fade_being_alike():
    link = Link(random(2, 4), "qpsk", snr_db=5, channel=rayleigh(32), long_codes=True)
    rows = [simulate(link, symbols=2048, seed=seed)[0] for seed in range(40)]
    for field in ("information", "channel_information", "theory", "gap_db"):
        variance = np.var([row[field] for row in rows], ddof=1)
        claimed = np.mean([row[f"{field}_se"] ** 2 for row in rows])
        least, most = stats.chi2.ppf([1e-4, 1 - 1e-4], 39) / 39
        assert least < variance / claimed < most, field


@pytest.mark.parametrize("channel", [Channel(), rayleigh(8)], ids=["awgn", "rayleigh"])
def test_a_plug_in_ties_the_built_in(channel):
    link = Link(random(3, 4), "qpsk", snr_db=8, channel=channel, long_codes=True)
    built_in, own = simulate(link, ["lmmse", detect], symbols=160)
    assert own.information == approx(built_in.information, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("users", [4, 18], ids=["side by side", "dense"])
def test_decoding_and_cancelling_reaches_ideal_sic(users):
    built = random(users, users + 2, "gaussian")
    link = Link(built, "qpsk", snr_db=9, coding=FIXED_RATE, long_codes=True)
    decoded, ideal, iterated = simulate(link, ["sic", "sic-ideal", "idd"], symbols=1024)
    assert decoded.block_errors == iterated.block_errors == 0
    assert_agree(decoded, ideal, "information")
    assert_budget_adds_up(decoded)


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["lmmse", "sic"])
@pytest.mark.parametrize("channel", [Channel(), Channel("rician", 256)], ids=["awgn", "rician"])
def test_chosen_rates_meet_their_target(channel, receiver):
    coding = Coding(block_symbols=256, target_bler=0.05)
    link = Link(random(3, 4), "auto", snr_db=12, channel=channel, coding=coding, long_codes=True)
    row = simulate(link, receiver, symbols=50_000)[0]
    assert row.bler_low < 0.05
    assert row.goodput > 0.5 * row.theory


def test_ebn0_with_antennas_is_for_the_mean_over_sequences():
    link = Link(random(3, 2), ebn0_db=6, channel=Channel(antennas=2), long_codes=True)
    row = simulate(link, symbols=20_000)[0]
    assert_measured(row, "sequence_rate", 10 ** ((row.snr_db - 6) / 10) / 2)


def test_a_scenario_is_the_same_link():
    scenario = {
        "system": {"gain": 4, "powers": [1, 1, 1], "max_codes": 1},
        "design": {"sequences": "random", "long_codes": True},
        "run": {"symbols": 500, "receivers": "lmmse"},
    }
    same = simulate(Link(random(3, 4), long_codes=True), symbols=500)[0]
    assert txrx.run(scenario)[0].information == same.information


@pytest.mark.parametrize(
    ("built", "options", "reason"),
    [
        (THREE, {}, "family 'random', 'gaussian' or 'isometric'"),
        (random(2, 4, "walsh"), {}, "family 'random'"),
        (random(2, 4), {"channel": Channel(delays=[0, 1])}, "symbols that do not overlap"),
        (random(2, 4), {"channel": Channel(roll_off=0.2)}, "symbols that do not overlap"),
        (random(2, 4), {"channel": "rayleigh", "adapt": lambda powers: None}, "only one of"),
        (random(2, 4), {"sharing": "time-sharing"}, "sharing needs fixed sequences"),
        (
            random(2, 4),
            {"modulation": "auto", "channel": rayleigh(256), "coding": Coding(adapt_rates=True)},
            "adapt_rates needs SINRs that stay the same",
        ),
    ],
)
def test_links_that_are_refused(built, options, reason):
    with pytest.raises(ValueError, match=reason):
        Link(built, long_codes=True, **options)


def test_what_needs_fixed_sequences_is_refused():
    link = Link(random(1, 4), "qpsk", coding=FIXED_RATE, long_codes=True)
    with pytest.raises(ValueError, match="one matrix for a whole code block"):
        simulate(link, Receiver("sic", order="per-fade"))
    with pytest.raises(ValueError, match="needs fixed sequences"):
        simulate(Link(random(3, 4), long_codes=True), "time-sharing-ideal")
    with pytest.raises(ValueError, match="transmitters depend on the run"):
        _ = link.transmitters
