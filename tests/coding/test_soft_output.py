"""Extrinsic LLRs as a plug-in gets them, a user's soft decoder, and streams' own interleavers."""

import numpy as np
import pytest
from helpers import ONE, TWO_ORTHOGONAL, notices_are_ignored
from pytest import approx
from scipy.special import softmax

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Modem, simulate
from txrx.adaptation.policy import fixed_mcs
from txrx.errors import Notice
from txrx.link.spec import layout_of
from txrx.receivers.decoding import Decoder

pytestmark = notices_are_ignored


class Parity:
    """Three bits and their sum."""

    k, n = 3, 4

    def encode(self, bits):
        return np.column_stack([bits, bits.sum(axis=1) % 2])

    def decode(self, llrs):
        return self.decode_soft(llrs)[0]

    def decode_soft(self, llrs):
        tanhs = np.tanh(llrs.astype(float) / 2)
        others = np.column_stack([np.delete(tanhs, bit, 1).prod(axis=1) for bit in range(4)])
        posteriors = llrs + 2 * np.arctanh(others)
        return posteriors[:, :3] < 0, posteriors


def coders_and_decoder(link):
    coders = fixed_mcs(layout_of(link)).coders
    return coders, Decoder(coders, False)


def sent_bits(coder, messages):
    """(blocks, bits in time order)."""
    labels = coder.encode(messages)
    shifts = np.arange(coder.alphabet.part_bits)[::-1]
    return ((labels[..., None] >> shifts) & 1).reshape(len(messages), -1)


@pytest.mark.slow
@pytest.mark.parametrize("modulation", ["bpsk", "4pam", "16qam"])
@pytest.mark.parametrize(
    "coding",
    [
        lambda: Coding(Parity, crc=False, interleave=True),
        lambda: Coding("repetition", rate=1 / 4, block_length=24, crc=False, interleave=True),
        lambda: Coding("convolutional", generators=["7", "5"], block_length=16, crc=False),
    ],
)
def test_extrinsic_llrs_are_those_of_a_sum_over_all_blocks(coding, modulation, rng):
    coders, decoder = coders_and_decoder(Link(TWO_ORTHOGONAL, modulation, coding=coding()))
    coder = coders[1]
    messages = ((np.arange(2**coder.k)[:, None] >> np.arange(coder.k)) & 1).astype(np.uint8)
    words = sent_bits(coder, messages)
    llrs = rng.normal(0, 2, (5, words.shape[1]))
    ones = softmax(-llrs @ words.T, axis=1) @ words
    found = decoder.decode_llrs(1, llrs)
    assert found.llrs == approx(np.log((1 - ones) / ones) - llrs, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("decoder_name", ["min-sum", "sum-product"])
def test_a_sure_bit_is_not_contradicted_by_a_decoder_that_clips(decoder_name, rng):
    coding = Coding(rate=0.5, block_symbols=400, decoder=decoder_name)
    (coder,), decoder = coders_and_decoder(Link(ONE, "bpsk", coding=coding))
    signs = 1 - 2.0 * sent_bits(coder, rng.integers(0, 2, (2, coder.k), np.uint8))
    llrs = 500 * signs
    llrs[0, rng.random(400) < 0.7] = 0  # too many erasures for the first block
    found = decoder.decode_llrs(0, llrs)
    assert found.ok.tolist() == [False, True]
    assert np.all(found.llrs[0] * signs[0] > -0.01)
    assert np.all(found.llrs[1] == 40 * signs[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("llrs", "message"),
    [
        (np.zeros(6), "whole blocks"),
        ([], "whole blocks"),
        (np.full(4, np.nan), "NaN"),
        (np.zeros(4, complex), "llrs"),
    ],
)
def test_llrs_that_are_no_blocks_are_refused(llrs, message):
    _, decoder = coders_and_decoder(Link(ONE, "qpsk", coding=Coding(Parity, crc=False)))
    with pytest.raises(ValueError, match=message):
        decoder.decode_llrs(0, llrs)
    with pytest.raises(ValueError, match="stream must be from 0 to 0"):
        decoder.decode_llrs(-1, np.zeros(4))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda bits, posteriors, llrs: (bits, posteriors - llrs), "not extrinsic"),
        (lambda bits, posteriors, llrs: (bits, -posteriors), r"ln P\(0\)/P\(1\)"),
        (lambda bits, posteriors, llrs: (bits, posteriors.clip(-20, 20)), "it gave 20"),
        (lambda bits, posteriors, llrs: (bits, 2 * posteriors), "it gave 60"),
        (lambda bits, posteriors, llrs: posteriors, "a pair"),
        (lambda bits, posteriors, llrs: (bits, posteriors[:, :3]), "each coded bit"),
        (lambda bits, posteriors, llrs: (bits, posteriors * np.nan), "NaN"),
    ],
)
def test_a_soft_decoder_that_breaks_its_contract_is_not_used(answer, message):
    class Mistaken(Parity):
        def decode_soft(self, llrs):
            return answer(*super().decode_soft(llrs), llrs)

    with pytest.warns(Notice, match=message):
        link = Link(ONE, "bpsk", coding=Coding(Mistaken, crc=False))
    with pytest.raises(ValueError, match="no soft output"):
        simulate(link, "idd", symbols=4)


@pytest.mark.slow
def test_each_stream_sends_the_same_symbols_in_an_order_of_its_own(rng):
    def blocks(interleave):
        coding = Coding(rate=0.5, block_symbols=64, interleave=interleave)
        coders, _ = coders_and_decoder(Link(TWO_ORTHOGONAL, "16qam", coding=coding))
        messages = np.random.default_rng(1).integers(0, 2, (30, coders[0].k), np.uint8)
        return [coder.encode(messages).reshape(30, 64, 2).swapaxes(0, 1) for coder in coders]

    orders = []
    for plain, interleaved in zip(blocks(False), blocks(True), strict=True):
        is_same = np.all(interleaved[:, None] == plain, axis=(2, 3))
        assert np.all(is_same.sum(axis=0) == 1)
        orders.append(is_same.argmax(axis=1))
    assert np.mean(orders[0] == orders[1]) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "channel"),
    [
        ({"code": "long-ldpc", "shaping": True, "block_symbols": 16_384}, Channel()),
        ({"adapt_rates": True}, Channel("rayleigh", 1024)),
        ({"block_symbols": 1000}, Channel("rayleigh", 7)),
    ],
)
def test_interleaving_costs_a_link_nothing(options, channel):
    link = Link(TWO_ORTHOGONAL, "auto", snr_db=22, channel=channel, coding=Coding(**options))
    plain, interleaved = simulate(link.sweep(interleave=[False, True]), "sic", symbols=16_384)
    assert interleaved.block_errors <= 1
    assert interleaved.goodput == approx(plain.goodput, abs=4 * (plain.goodput_se or 0) + 0.15)


def test_prior_moments_weigh_each_point_by_its_bits(rng):
    shaped = Modem([-3, -1, 1, 3], labels=[0, 1, 3, 2], probabilities=[0.1, 0.4, 0.4, 0.1])
    for modem in (txrx.Modem("16qam"), txrx.Modem("8psk"), shaped):
        llrs = rng.normal(0, 2, (7, modem.bits))
        bits = (np.arange(2**modem.bits)[:, None] >> np.arange(modem.bits)[::-1]) & 1
        weights = softmax(np.log(modem.probabilities) - llrs @ bits.T, axis=1)
        means, variances = modem.prior_moments(llrs.ravel())
        assert means == approx(weights @ modem.points)
        assert variances == approx(weights @ np.abs(modem.points) ** 2 - np.abs(means) ** 2)
    assert Modem("qpsk").prior_moments([np.inf, -np.inf])[1] == approx([0])


@pytest.mark.slow
@pytest.mark.parametrize("code", ["convolutional", "turbo"])
def test_streams_that_are_decoded_together_get_what_each_would_alone(code, rng):
    coding = Coding(code, block_length=120, interleave=True)
    link = Link(design.optimal([1] * 4, 4, 1), ["qpsk", "16qam", "qpsk", "16qam"], coding=coding)
    coders, decoder = coders_and_decoder(link)
    llrs = {}
    for stream, blocks in ((3, 4), (0, 6), (2, 6), (1, 7)):
        coder = coders[stream]
        signs = 1 - 2.0 * sent_bits(coder, rng.integers(0, 2, (blocks, coder.k), np.uint8))
        means = np.linspace(0.1, 5, blocks)[:, None]
        llrs[stream] = rng.normal(means * signs, np.sqrt(2 * means))
    for stream, together in decoder.decode_all(llrs).items():
        alone = decoder.decode_llrs(stream, llrs[stream])
        assert all(map(np.array_equal, together, alone))
        assert together.ok[-1] and not together.ok[0]


@pytest.mark.slow
def test_swept_generators_and_turbo_iterations_reach_the_decoder():
    link = Link(ONE, "bpsk", ebn0_db=3, coding=Coding("convolutional", crc=False))
    weak, strong = simulate(link.sweep(generators=[["7", "5"], ["133", "171"]]), symbols=200_000)
    assert weak.point == {"generators": "(7, 5)"}
    assert weak.ber > 3 * strong.ber
    link = Link(ONE, "bpsk", ebn0_db=1.5, coding="turbo")
    assert link.coding.iterations == 8
    once, usual = simulate(link.sweep(iterations=[1, 8]), symbols=50_000)
    assert once.bler_low > usual.bler_high


@pytest.mark.slow
def test_the_turbo_code_takes_an_interleaver(rng):
    order = rng.permutation(20)
    code = txrx.commpy_code("turbo", 60, crc=False, interleaver=order)
    bits = rng.integers(0, 2, 20)
    assert np.array_equal(code.encode(bits)[40:], code.encode(bits[order])[20:40])
    with pytest.raises(ValueError, match="each number from 0 to 19 once"):
        txrx.commpy_code("turbo", 60, crc=False, interleaver=order + 1)
