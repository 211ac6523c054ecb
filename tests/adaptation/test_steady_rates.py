"""One MCS for each stream, chosen to meet the target block error rate."""

import pytest
from helpers import ONE, ONE_UNLIMITED, assert_agree, rayleigh

import design
from txrx import Coding, Link, Modem, Receiver, simulate
from txrx.receivers.catalogue import BUILT_IN


def test_each_receiver_gets_its_own_rates(five):
    link = Link(five, "auto", coding=Coding())
    results = simulate(link, ["lmmse", "sic", Receiver("lmmse", rates="sic")], symbols=20_000)
    lmmse, sic, forced = results
    assert [row.rates_for for row in results] == ["lmmse", "sic", "sic"]
    assert sic.streams[7].payload_bits > 3 * lmmse.streams[7].payload_bits
    assert forced.streams[7].bler == 1
    assert "uses the code rates chosen for sic" in str(results)


@pytest.mark.parametrize("ratio", [1, 1.2])
def test_colliding_streams_with_the_same_code_are_told_apart(ratio):
    link = Link(design.optimal([ratio, 1], 1, 1), "auto", snr_db=10, coding=Coding())
    assert simulate(link, "lmmse", symbols=10**6)[0].bler <= 2e-2


def test_weak_streams_get_low_rates():
    row = simulate(Link(ONE_UNLIMITED, "auto", snr_db=-15, coding=Coding()), symbols=10**6)[0]
    assert 0.3 * row.sum_rate < row.goodput and row.bler <= 2e-2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["8qam", "32qam", "128qam", "16apsk", "32apsk"])
def test_rates_chosen_for_other_constellations_meet_the_target(name):
    link = Link(
        ONE_UNLIMITED, name, snr_db=2.5 * Modem(name).bits, coding=Coding(block_symbols=512)
    )
    row = simulate(link, symbols=200_000)[0]
    assert row.bler_low < 0.01 and row.bler < 0.02 and row.gap_db < 3.5


def test_cancels_makes_a_group_share_its_target():
    class Marked(BUILT_IN["lmmse"]):
        cancels = True

    link = Link(design.optimal([1] * 9, 8, 1), "auto", snr_db=12, coding=Coding(block_symbols=512))
    plain, marked = simulate(link, ["lmmse", Marked], symbols=512)
    assert marked.streams[0].payload_bits < plain.streams[0].payload_bits


@pytest.mark.slow
def test_chosen_rates_do_not_depend_on_the_seed():
    link = Link(ONE, "auto", snr_db=18, channel=rayleigh(256), coding=Coding(block_symbols=256))
    first, second = (simulate(link, symbols=512_000, seed=seed)[0] for seed in (6, 10))
    assert first.streams[0].payload_bits == second.streams[0].payload_bits
    assert_agree(first, second, "goodput")
    assert first.bler_low <= 1e-2
