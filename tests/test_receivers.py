"""The contract of every built-in receiver, and what users' receivers can and cannot do."""

import itertools

import numpy as np
import pytest
from helpers import DELAYS, assert_rate, detect
from pytest import approx
from scipy.special import logsumexp

import design
import txrx
from channel import Channel, white_noise
from txrx import Coding, Link, Receiver, ReceiverError, check_receiver, simulate
from txrx.adaptation.policy import fixed_mcs
from txrx.link.spec import layout_of
from txrx.receivers.catalogue import BUILT_IN
from txrx.receivers.host.host import state_for
from txrx.receivers.joint import Map


@pytest.fixture
def link(five):
    return Link(five, "16qam")


@pytest.fixture
def overloaded(rng):
    return Link(design.from_family("gaussian", [1] * 10, 8, 1, rng=rng), "qpsk", snr_db=14)


@pytest.mark.parametrize("receiver", [*BUILT_IN, Receiver("sic", decisions="hard"), detect])
def test_contract(receiver):
    check_receiver(receiver)


@pytest.mark.parametrize("snr_db", [-60, 120])
@pytest.mark.parametrize("users", [2, 5])
def test_extreme_snr(users, snr_db, rng):
    built = design.from_family("gaussian", [1] * users, 4, 1, baseband="complex", rng=rng)
    names = [name for name in BUILT_IN if name not in ("idd", "time-sharing-ideal")]
    for row in simulate(Link(built, "qpsk", snr_db=snr_db), names, symbols=2000):
        assert 0 <= row.information <= users / 2
        if snr_db < 0:
            assert_rate(row, "ber", 0.5)
        elif row.receiver == "map" or (users == 2 and row.receiver != "matched"):
            assert row.ber == 0


@pytest.mark.parametrize("baseband", ["real", "complex"])
@pytest.mark.parametrize("modulation", [["16qam", "qpsk", "qpsk"], ["8psk", "bpsk", "16qam"]])
@pytest.mark.parametrize("at_once", [16, 2**18])
def test_map_equals_brute_force(modulation, baseband, at_once, rng, monkeypatch):
    monkeypatch.setattr("txrx.modulation.hypotheses.ENTRIES_AT_ONCE", at_once)
    built = design.from_family("gaussian", [3, 2, 1], 2, 1, baseband=baseband, rng=rng)
    layout = layout_of(Link(built, modulation))
    state = state_for(layout, fixed_mcs(layout), built.matrix[None], 0.7, rng)
    chips, receiver = white_noise((1, 20, 2), 6, rng, complex), Map()
    receiver.prepare(state)
    found = receiver.detect(chips, state).log_posteriors
    every = np.array(list(itertools.product(*(modem.points for modem in state.modems))))
    metrics = -np.sum(np.abs(chips[0, :, None] - every @ built.matrix.T) ** 2, axis=2) / 0.7
    for column, modem in enumerate(state.modems):
        plain = np.transpose(
            [logsumexp(metrics[:, every[:, column] == point], axis=1) for point in modem.points]
        )
        assert found[column][0] == approx(plain - metrics.max(axis=1, keepdims=True), abs=1e-4)


def test_nobody_beats_map_and_ep_beats_lmmse(overloaded):
    best, *others = simulate(
        overloaded, ["map", "matched", "decorrelator", "lmmse", "sic", "pic", "ep"], symbols=5000
    )
    for row in others:
        assert row.ber_diff_high > 0 > row.information_diff_low
    lmmse, sic, pic, ep = others[2:]
    for row in (sic, pic, ep):
        assert row.ber_high < lmmse.ber_low
        assert row.information > lmmse.information + 4 * row.information_se
    assert best.information < best.channel_information


def test_map_refuses_a_large_group():
    with pytest.raises(ValueError, match=r"'map'.*2\^26 hypotheses.*'ep'"):
        simulate(Link(design.optimal([1] * 13, 12, 1), "16qam"), "map")


def test_sic_cancels_its_own_decisions():
    link = Link(design.optimal([4, 1], 1, 1), "bpsk", snr_db=14)
    hard, ideal, lmmse = simulate(link, [Receiver("sic", decisions="hard"), "sic-ideal", "lmmse"])
    assert ideal.users[1].ber_high < hard.users[1].ber_low
    assert hard.users[1].ber_high < lmmse.users[1].ber_low


@pytest.mark.parametrize("channel", [Channel(), Channel(delays=DELAYS), Channel("rayleigh", 20)])
@pytest.mark.parametrize("modulation", ["gaussian", "16qam", "bpsk"])
def test_a_scaled_lmmse_function_ties_the_built_in(five, modulation, channel):
    def times_seven(chips, state):
        return 7 * detect(chips, state)

    built_in, own = simulate(
        Link(five, modulation, channel=channel), ["lmmse", times_seven], symbols=4000
    )
    assert own.information == approx(built_in.information, rel=1e-5)
    assert own.ber == approx(built_in.ber, abs=2e-5)
    assert own.information_diff_high - own.information_diff_low < built_in.information_se / 100


@pytest.mark.parametrize("amount", [0, 1])
def test_zeros_and_noise_carry_nothing(link, amount):
    row = simulate(link, lambda chips, state: amount * state.rng.standard_normal((len(chips), 9)))[
        0
    ]
    assert row.information == approx(0, abs=1e-6)
    assert_rate(row, "ber", 0.5)


def unbiased(chips, state, trust=1.0):
    gain = np.diag(detect(state.matrix.T, state)).real
    return detect(chips, state) / gain, (1 / gain - 1) / trust


def as_llrs(chips, state, scale=1.0):
    estimates, variances = unbiased(chips, state)
    llrs = [modem.llrs(estimates[:, [m]], variances[m]) for m, modem in enumerate(state.modems)]
    return {"llrs": scale * np.hstack(llrs)}


def test_overconfidence_does_not_pay(link):
    honest, liar = simulate(link, [unbiased, Receiver(unbiased, trust=100)], symbols=5000)
    assert liar.information < honest.information


@pytest.mark.parametrize("channel", [Channel(), Channel("rayleigh", 500, delays=DELAYS)])
def test_llrs_score_like_estimates(five, channel):
    link = Link(five, ["64qam", "8psk", "qpsk", "16qam", "qpsk"], channel=channel)
    built_in, own = simulate(link, ["lmmse", as_llrs], symbols=2000)
    assert own.bit_information == approx(built_in.bit_information, rel=1e-5)
    assert own.bit_errors == approx(built_in.bit_errors, abs=2)


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        (
            lambda chips, state: detect(chips, state) * np.nan,
            "'<lambda>' returned estimates that contain NaN",
        ),
        (lambda chips, state: chips, r"shape \(\d+, 8\), but the shape must be \(\d+, 9\)"),
        (lambda chips, state: None, "nothing to score"),
        (lambda chips, state: (detect(chips, state), 0), "not positive"),
        (lambda chips, state: {"llr": 1}, "unknown key 'llr'"),
        (
            lambda chips, state: 1 / 0,
            r"(?s)raised in detect.*test_receivers\.py.*ZeroDivisionError",
        ),
    ],
)
def test_faults_name_the_receiver(link, receiver, message):
    with pytest.raises(ReceiverError, match=message):
        simulate(link, receiver)


@pytest.mark.parametrize("channel", [Channel(), Channel("rayleigh", 100)])
def test_a_vandal_changes_nothing_for_others(five, channel):
    def vandal(chips, state):
        assert chips.base is None
        for array in (chips, state.matrix, state.users, state.design.powers):
            array *= 0
        state.noise = 5
        return np.zeros((len(chips), 9))

    link = Link(five, "qpsk", channel=channel)
    alone, after = (
        simulate(link, "sic", symbols=9000)[0],
        simulate(link, [vandal, "sic"], symbols=9000)[1],
    )
    assert (after.users, after.streams) == (alone.users, alone.streams)


def test_check_is_isolated_and_named_like_any_other_call(link):
    class Vandal:
        def check(self, state):
            state.design.powers[:] = 0
            raise KeyError("oops")

        def detect(self, chips, state):
            return detect(chips, state)

    with pytest.raises(ReceiverError, match=r"(?s)'Vandal' raised in check.*KeyError"):
        simulate(link, Vandal)
    assert link.design.powers.sum() == approx(65)


def test_classes_prepare_once_and_learn(link):
    class Learner:
        training_rows, prepared = 5000, 0

        def prepare(self, state):
            self.prepared += 1

        def train(self, chips, symbols, state):
            self.weights = np.linalg.lstsq(chips, symbols)[0]

        def detect(self, chips, state):
            assert self.prepared == 1
            return chips @ self.weights

    results = simulate(link, ["lmmse", Learner])
    assert -0.01 < results[1].information_diff < 0
    assert all(seconds > 0 for seconds in results.seconds_per_symbol)


def test_a_receiver_can_decode_and_cancel_by_itself():
    def peel(chips, state):
        (strong, weak), y = state.matrix[0], chips[:, 0]
        first = state.decoder.decode(0, y / strong, (weak**2 + state.noise) / strong**2)
        second = state.decoder.decode(1, (y - strong * first.symbols) / weak, state.noise / weak**2)
        return {"decoded": [first, second]}

    link = Link(design.optimal([40, 10], 1, 1), "auto", coding=Coding())
    built_in, own = simulate(link, ["sic", Receiver(peel, rates="sic")], symbols=40_000)
    assert own.goodput == approx(built_in.goodput) and own.goodput > 0.8 * own.sum_rate


def test_only_a_receiver_labelled_ideal_is_handed_the_symbols(link):
    def oracle(chips, state, sent=None):
        return np.zeros((len(chips), 9)) if sent is None else sent

    assert simulate(link, oracle, symbols=500)[0].ber > 0.4
    oracle.ideal = True
    row = simulate(link, oracle, symbols=500)[0]
    assert (row.receiver, row.ideal, row.ber) == ("oracle-ideal", True, 0)


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        (Receiver(as_llrs, scale=-1), "wrong sign"),
        (Receiver(as_llrs, scale=50), "llrs are overconfident"),
        (Receiver(unbiased, trust=100), "variances are overconfident"),
        (lambda chips, state: {"llrs": as_llrs(chips, state)["llrs"] < 0}, "hard bits"),
        (lambda chips, state: detect(chips - chips.mean(axis=0), state), "size of the batch"),
        (lambda chips, state: detect(chips, state).T, "shape"),
        (lambda chips, state: detect(chips, state) + np.nan, "NaN"),
    ],
)
def test_check_receiver_says_what_is_wrong(receiver, message):
    with pytest.raises(AssertionError, match=message):
        check_receiver(receiver)


def test_receivers_from_modules_and_entry_points(link, tmp_path, monkeypatch):
    info = tmp_path / "mine-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[txrx.receivers]\nmine = helpers:detect\n")
    monkeypatch.syspath_prepend(tmp_path)
    first, second = simulate(link, ["mine", "helpers:detect"], symbols=500)
    assert first.bit_errors == second.bit_errors > 0
    with pytest.raises(ValueError, match="its parameters are: iterations, damping"):
        txrx.Receiver("ep", iteration=3)
