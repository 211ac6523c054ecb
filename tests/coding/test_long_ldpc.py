"""The long LDPC family, alone and on links."""

from itertools import combinations

import numpy as np
import pytest
from helpers import DELAYS, FIVE, THREE, assert_budget_adds_up, claimed, detect
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, LongLdpc, simulate
from txrx.coding.ldpc.long_ldpc import LongCodec

LONG, SHORTER = (
    Coding("long-ldpc", shaping=True),
    Coding("long-ldpc", shaping=True, block_symbols=16_384),
)


@pytest.mark.parametrize(
    ("k", "n"), [(3000, 30_000), (27_500, 30_000), (50_001, 99_999), (400_000, 10**6)]
)
def test_round_trip_and_parity_checks(k, n, rng):
    code, bits = LongLdpc(k, n), rng.integers(0, 2, (2, k))
    words = code.encode(bits)
    llrs = 6 * (1 - 2.0 * words)
    llrs[:, ::400] *= -1
    decoded = code.decode(llrs, soft=True)
    assert decoded.ok.all() and np.array_equal(decoded.bits, bits)
    assert np.array_equal(decoded.llrs < 0, words)
    assert not code.decode(rng.standard_normal(n)).ok


def test_the_lifting_is_fixed_and_has_no_cycle_of_length_4():
    graph = LongCodec.lift(1, 1000, 46)
    rows = [
        dict(zip(graph.columns[a:b], graph.shifts[a:b], strict=True))
        for a, b in zip(graph.starts, graph.starts[1:], strict=False)
    ]
    for first, second in combinations(rows, 2):
        differences = [(first[c] - second[c]) % 1000 for c in first.keys() & second.keys()]
        assert len(set(differences)) == len(differences)
    assert graph.shifts.sum() == 124064


@pytest.mark.slow
def test_half_rate_bpsk_decodes_within_half_a_decibel_of_its_capacity(rng):
    code, bits = LongLdpc(100_000, 200_000), rng.integers(0, 2, (10, 100_000))
    variance = 10 ** (-(0.187 + 0.5) / 10)
    received = 1 - 2.0 * code.encode(bits) + rng.normal(0, variance**0.5, (10, code.n))
    assert code.decode(2 * received / variance).ok.all()


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [0, 5, 10, 15, 20, 25])
def test_the_gap_is_under_0_7_db(five, snr_db):
    link = Link(five, "auto", snr_db=snr_db, coding=LONG, measure_channel=False)
    row = simulate(link, "sic", symbols=4 * 65_536)[0]
    assert row.gap_db <= 0.7 and row.block_errors == 0
    assert row.gap_db == approx(claimed("`long-ldpc`, shaped")[snr_db // 5], abs=0.01)
    assert row.goodput < row.bit_information <= row.information + 1e-6
    assert {"rate margin", "rate steps", "failed blocks"} <= {step.step for step in row.budget}
    assert all(step.bits > -4 * step.rate_se for step in row.budget if step.rate_se)
    assert_budget_adds_up(row)


@pytest.mark.slow
def test_the_gap_in_fast_fading_is_under_2_db(five):
    link = Link(five, "auto", channel=Channel("rayleigh", 1), coding=LONG, measure_channel=False)
    row = simulate(link, "sic", symbols=3 * 65_536)[0]
    assert row.gap_db <= 2.0 and row.block_errors == 0
    assert row.gap_db == approx(claimed("1 | nothing | `long-ldpc`")[0], abs=0.03)


def as_llrs(chips, state):
    gain = np.diag(detect(state.matrix.T, state)).real
    estimates = detect(chips, state) / gain
    llrs = [modem.llrs(estimates[:, [m]], 1 / gain[m] - 1) for m, modem in enumerate(state.modems)]
    return {"llrs": np.hstack(llrs)}


@pytest.mark.slow
@pytest.mark.parametrize("baseband", ["real", "complex"])
def test_multilevel_codes_work_with_any_receiver(baseband):
    link = Link(THREE, "auto", snr_db=20, baseband=baseband, coding=SHORTER, measure_channel=False)
    lmmse, *others = simulate(link, ["lmmse", detect, as_llrs, "idd"], symbols=5 * 16_384)
    assert lmmse.streams[0].bit_information == approx(lmmse.streams[0].information)
    assert lmmse.goodput > 0.9 * lmmse.theory
    assert [row.goodput for row in others] == approx([lmmse.goodput] * 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"design": design.optimal(FIVE, 8, 2, delays=DELAYS), "channel": Channel(delays=DELAYS)},
        {"design": THREE, "channel": Channel("rayleigh", 16_384), "adapt": True},
    ],
)
def test_long_codes_with_delays_and_with_rates_for_each_fade(options):
    link = Link(modulation="auto", snr_db=16, coding=SHORTER, measure_channel=False, **options)
    row = simulate(link, "sic", symbols=5 * 16_384)[0]
    assert row.gap_db < 0.9 and row.block_errors == 0
    assert_budget_adds_up(row)


def test_a_multilevel_block_that_fails_says_so():
    def noisier(chips, state):
        h = state.matrix[0, 0]
        return chips / h + 0.02 * state.rng.standard_normal(chips.shape), state.noise / h**2

    link = Link(design.optimal([1], 1), "auto", snr_db=25, baseband="real", coding=SHORTER)
    row = simulate(link, noisier, symbols=3 * 16_384)[0]
    assert (row.bler, row.goodput) == (1, 0)


@pytest.mark.slow
@pytest.mark.parametrize(("receiver", "shaping"), [("lmmse", True), ("sic", False), ("sic", True)])
@pytest.mark.parametrize("powers", [[1, 1], [3, 2, 1]])
def test_rates_allow_for_interference_that_is_far_from_gaussian(powers, receiver, shaping):
    coding = Coding("long-ldpc", shaping=shaping, block_symbols=32_768)
    link = Link(design.optimal(powers, 1, 1), "auto", snr_db=14, baseband="real", coding=coding)
    streams = simulate(link, receiver, symbols=4 * 32_768)[0].streams
    interfered = streams[:-1] if receiver == "sic" else streams
    assert [stream.block_errors for stream in interfered] == [0] * len(interfered)
