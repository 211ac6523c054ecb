"""A row that breaks what must hold says so, with the likely cause. A correct row stays quiet."""

import numpy as np
import pytest
from helpers import ONE, ONE_UNLIMITED, TWO, detect, notices_are_errors, rayleigh

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice
from txrx.metrics.analytic import rates as reference

CHOSEN = Coding(block_symbols=512)


def overconfident(chips, state):
    return chips / state.matrix[0], state.noise / 6


@notices_are_errors
def test_goodput_above_the_information():
    coding = Coding(rate=0.5, block_symbols=512)
    link = Link(ONE, "bpsk", snr_db=4, coding=coding)
    with pytest.warns(Notice, match="goodput, .* is above information.*off in scale"):
        simulate(link, overconfident, symbols=512 * 60)


class Oracle:
    ideal = True

    def detect(self, chips, state, sent):
        return sent + 0.01 * state.rng.standard_normal(sent.shape), 1e-4


@notices_are_errors
def test_information_above_the_channels():
    with pytest.warns(Notice, match="above channel_information.*handed the sent symbols"):
        simulate(Link(ONE, snr_db=5), Oracle, symbols=5000)


@notices_are_errors
def test_the_channels_information_above_the_capacity(monkeypatch):
    right_rates = reference.rates

    def low_rates(layout, channel):
        return {name: 0.8 * rates for name, rates in right_rates(layout, channel).items()}

    monkeypatch.setattr(reference, "rates", low_rates)
    with pytest.warns(Notice, match="channel_information, .* is above .*a fault in txrx"):
        simulate(Link(ONE, snr_db=10), symbols=20_000)


class Boastful:
    def sinr(self, state):
        return np.full(1, 2 / state.noise)

    def detect(self, chips, state):
        return detect(chips, state)


@notices_are_errors
@pytest.mark.parametrize(
    ("built", "coding", "receiver", "cause"),
    [
        (TWO, CHOSEN, Receiver("lmmse", rates="sic"), "chosen for 'sic'"),
        (ONE, CHOSEN, Boastful, "`sinr` may promise more"),
        (ONE, CHOSEN, Receiver("lmmse", noise_error_db=-12), "told the wrong noise level"),
        (ONE, Coding(block_symbols=512, iterations=3), "lmmse", "decoder has fewer"),
    ],
)
def test_a_missed_target_names_its_cause(built, coding, receiver, cause):
    link = Link(built, "auto", snr_db=10, coding=coding)
    with pytest.warns(Notice, match=f"clearly above the target, 0.01.*{cause}"):
        simulate(link, receiver, symbols=512 * 40)


@pytest.mark.slow
@notices_are_errors
def test_the_results_are_saved_before_a_notice_can_stop_the_program(tmp_path):
    with pytest.raises(Notice):
        simulate(Link(ONE, snr_db=5), Oracle, symbols=5000, out=tmp_path)
    assert txrx.load(tmp_path)[0].symbols == 5000


@pytest.mark.slow
@notices_are_errors
@pytest.mark.parametrize(
    ("link", "symbols"),
    [
        (Link(TWO, snr_db=10), 20),
        (Link(TWO, snr_db=-20, channel=rayleigh(50)), 200),
        (Link(ONE, "qpsk", snr_db=0, channel=Channel("nakagami", 100, m_factor=0.5)), 3000),
        (Link(ONE, "auto", snr_db=10, coding=CHOSEN), 512 * 3),
    ],
)
def test_short_correct_runs_stay_quiet(link, symbols):
    """Ideal SIC is at the bounds, so that chance puts half of its rows above them."""
    rows = [simulate(link, "sic-ideal", symbols=symbols, seed=seed)[0] for seed in range(40)]
    assert any(row.information > row.channel_information for row in rows)


@notices_are_errors
def test_one_user_with_inverted_bits():
    def inverts_the_last(chips, state):
        estimates = chips @ np.linalg.pinv(state.matrix).T * [1, -1]
        return {"estimates": estimates, "variances": np.full(2, 0.1)}

    link = Link(design.optimal([1, 1], 2, 1), "qpsk", snr_db=10)
    with pytest.warns(UserWarning, match="most bits of user 1 wrong"):
        simulate(link, inverts_the_last, symbols=1000)


def test_bits_for_llrs_and_inverted_llrs_get_a_warning():
    def inverted(chips, state):
        return {"llrs": -state.modems[0].llrs(detect(chips, state), 1)}

    code = txrx.NrLdpc(40, 200)
    with pytest.warns(Notice, match="look like bits"):
        code.decode(code.encode(np.arange(40) % 2))
    with pytest.warns(Notice, match="'inverted' at 10.0 dB: it gets most bits wrong"):
        simulate(Link(ONE_UNLIMITED, "bpsk", snr_db=10), inverted, symbols=2000)
