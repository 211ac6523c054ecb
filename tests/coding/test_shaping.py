"""The distribution matcher, and probabilistic amplitude shaping."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from txrx.coding.ldpc.nr_ldpc import NrCodec
from txrx.coding.shaping.amplitudes import ShapedCoder, maxwell_boltzmann
from txrx.coding.shaping.matcher import Matcher
from txrx.modulation.alphabet import Evidence
from txrx.modulation.constellations import named


@given(st.lists(st.integers(0, 600), min_size=1, max_size=32).filter(any), st.integers(0, 10**6))
def test_the_matcher_inverts_exactly(counts, seed):
    matcher = Matcher(tuple(counts))
    bits = np.random.default_rng(seed).integers(0, 2, (6, matcher.k), np.uint8)
    bits[0], bits[1] = 0, 1
    symbols = matcher.match(bits)
    assert all(np.bincount(row, minlength=len(counts)).tolist() == counts for row in symbols)
    assert np.array_equal(matcher.dematch(symbols), bits)
    assert matcher.dematch(np.zeros_like(symbols)).shape == bits.shape


def test_the_matcher_uses_nearly_every_sequence():
    matcher = Matcher((5, 3, 2))
    every = (np.arange(2**matcher.k)[:, None] >> np.arange(matcher.k) & 1).astype(np.uint8)
    assert matcher.k == 11  # 2,520 sequences
    assert len(np.unique(matcher.match(every), axis=0)) == 2**11


@pytest.mark.slow
@given(
    st.sampled_from(["16qam", "8pam", "256qam"]),
    st.sampled_from([0.1, 0.3, 0.6]),
    st.integers(600, 3000),
)
def test_shaped_symbols_have_the_designed_power_and_distribution(name, deficit, span):
    modem = maxwell_boltzmann(named(name), deficit, span)
    coder = ShapedCoder(
        modem, NrCodec(int(0.88 * span * modem.bits), span * modem.bits, base_graph=1)
    )
    messages = np.random.default_rng(span).integers(0, 2, (2, coder.k), np.uint8)
    symbols = modem.map(coder.encode(messages), float)
    assert np.mean(np.abs(symbols) ** 2, axis=1) == approx(1)
    amplitudes, counts = np.unique(np.abs(symbols.view(float)).round(9), return_counts=True)
    slope = np.log(counts[0] / counts[1]) / (amplitudes[1] ** 2 - amplitudes[0] ** 2)
    fitted = np.exp(-np.polyfit(amplitudes**2, -np.log(counts), 1, w=counts)[0] * amplitudes**2)
    assert slope > 0 and counts == approx(fitted / fitted.sum() * counts.sum(), abs=4)
    assert modem.entropy == approx(modem.bits - deficit * modem.parts, abs=0.02)
    decoded = coder.decode(Evidence(modem, symbols, np.array(1e-4)))
    assert np.array_equal(decoded.messages, messages)


@pytest.mark.slow
def test_the_matcher_inverts_at_the_longest_block(rng):
    matcher = Matcher((2**20 + 2**19, 2**19 - 3, 2, 1))
    bits = rng.integers(0, 2, (3, matcher.k), np.uint8)
    bits[0] = 1
    assert np.array_equal(matcher.dematch(matcher.match(bits)), bits)
