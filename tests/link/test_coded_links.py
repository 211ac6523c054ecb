"""How close coded links come to the sum rate."""

import numpy as np
import pytest
from helpers import FIVE, assert_budget_adds_up, claimed, rayleigh, shaped
from pytest import approx

import design
import txrx
from txrx import Coding, Link, simulate

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("snr_db", [0, 5, 10, 15, 20, 25])
def test_the_gap_to_the_sum_rate(five, snr_db):
    uniform, shaped = (
        simulate(
            Link(five, "auto", snr_db=snr_db, coding=Coding(shaping=on), measure_channel=False),
            "sic",
            symbols=250_000,
        )[0]
        for on in (False, True)
    )
    for row, label in ((uniform, "`ldpc`, uniform"), (shaped, "`ldpc`, shaped")):
        # The claim's own run is three times as long, and it is rounded.
        error = row.gap_db_se * np.hypot(1, 3**-0.5)
        assert row.gap_db == approx(claimed(label)[snr_db // 5], abs=3 * error + 0.005)
    assert shaped.goodput_high >= uniform.goodput_low
    for row in (uniform, shaped):
        assert row.bler <= 2e-2
        assert row.goodput < row.bit_information <= row.information + 1e-6 < row.sum_rate
        assert sum(step.bits for step in row.budget) == approx(row.capacity - row.goodput)
        assert sum(step.db for step in row.budget[1:]) == approx(row.gap_db)
        to_capacity = row.snr_db - 10 * np.log10(2**row.goodput - 1)
        assert sum(step.db for step in row.budget) == approx(to_capacity, abs=0.005)
        noise = 65 / 10 ** ((row.snr_db - row.gap_db) / 10)
        assert five.allocation.sum_rate(noise, "complex") == approx(row.goodput, rel=2e-4)


def test_a_large_system():
    link = Link(design.optimal([10] * 160, 128, 1), "auto", coding=Coding(), measure_channel=False)
    row = simulate(link, "sic", symbols=40_000)[0]
    assert row.gap_db < 3.5 and row.bler <= 2e-2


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


def test_a_coded_link_with_everything_meets_its_target(tmp_path):
    (tmp_path / "radio.toml").write_text(
        f"""
        system = {{gain = 8, powers = {FIVE}, max_codes = 2, snr_db = 12}}
        transmitter = {{code = "ldpc", block_symbols = 2048}}
        run = {{symbols = 40960, receivers = [{{use = "sic", pilots = 16}}]}}
        [channel]
        antennas = 2
        profile = "ped-b"
        chip_rate = 3.84e6
        roll_off = 0.22
        coherence = 256
        """
    )
    row = txrx.run(tmp_path / "radio.toml", out=tmp_path / "out")[0]
    assert row.bler_low <= 1e-2 and row.bler <= 2e-2
    assert 0.6 * row.sequence_rate < row.goodput < row.information < row.sequence_rate
    assert row.capacity is None and (tmp_path / "out" / "spectrum.png").exists()
    assert_budget_adds_up(row)
