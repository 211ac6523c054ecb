"""What a user's receiver can and cannot do, as the host isolates, calibrates and scores it."""

import numpy as np
import pytest
from helpers import DELAYS, as_llrs, assert_agree, assert_rate, detect, unbiased
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, Receiver, ReceiverError, simulate


@pytest.mark.slow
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


def test_overconfidence_does_not_pay(link):
    honest, liar = simulate(link, [unbiased, Receiver(unbiased, trust=100)], symbols=5000)
    assert liar.information < honest.information


@pytest.mark.parametrize("channel", [Channel(), Channel("rayleigh", 500, delays=DELAYS)])
def test_llrs_score_like_estimates(five, channel):
    link = Link(five, ["64qam", "8psk", "qpsk", "16qam", "qpsk"], channel=channel)
    built_in, own = simulate(link, ["lmmse", as_llrs], symbols=2000)
    assert own.bit_information == approx(built_in.bit_information, rel=1e-5)
    assert own.bit_errors == approx(built_in.bit_errors, abs=2)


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


def test_a_plug_in_sees_only_a_taller_matrix(five):
    def checked(chips, state):
        assert state.matrix.shape == (3 * 8, 9)
        return detect(chips, state)

    link = Link(five, "16qam", snr_db=8, channel=Channel("rician", 50, antennas=3))
    built_in, own = simulate(link, ["lmmse", checked], symbols=2000)
    assert own.information == approx(built_in.information, rel=1e-4)
    assert built_in.reference == "sequence_rate" and not built_in.sum_rate_is_maximum


def test_hard_decisions_on_real_symbols_are_worth_the_same_in_complex_baseband():
    """Their errors all lie on the real axis, and so have twice the variance of circular ones."""

    def decides(chips, state):
        return np.sign((chips / state.matrix[0]).real)

    one = design.optimal([1], 1)
    links = [Link(one, "bpsk", noise=0.8), Link(one, "bpsk", noise=1.6, baseband="complex")]
    assert_agree(*simulate(links, decides, symbols=50_000), "information")
