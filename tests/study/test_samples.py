"""txrx.samples: what the arrays hold, on every kind of link, and how they are seeded and saved."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE_USERS, ONE, THREE, notices_are_ignored, rayleigh
from pytest import approx

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Modem, Receiver, samples
from txrx.study import memory

pytestmark = notices_are_ignored
RANDOM = design.from_family("random", [3, 2, 1], 4, 1, rng=0)
FOLLOWS = {"channel": rayleigh(256), "coding": Coding(adapt_rates=True), "snr_db": 3}
LINKS = {
    "gaussian": lambda: Link(FIVE_USERS),
    "mixed": lambda: Link(THREE, ["16qam", "gaussian", "8psk"], noise=0.5),
    "delays": lambda: Link(FIVE_USERS, "4pam", channel=Channel(delays=DELAYS)),
    "short fades": lambda: Link(THREE, "qpsk", channel=rayleigh(2, taps=[1, 0.5], frame=8)),
    "antennas": lambda: Link(THREE, "qpsk", channel=rayleigh(8, antennas=2)),
    "adapted": lambda: Link(FIVE_USERS, "qpsk", channel=rayleigh(8), adapt=True),
    "long codes": lambda: Link(RANDOM, "qpsk", channel=rayleigh(8), long_codes=True),
    "coded": lambda: Link(THREE, "16qam", coding=Coding(rate=0.5, block_symbols=128)),
    "rates by fade": lambda: Link(THREE, "auto", **FOLLOWS),
    "time sharing": lambda: Link(FIVE_USERS, sharing="time-sharing"),
}


def data_of(name, symbols=2048):
    return samples(LINKS[name](), symbols).arrays()


@pytest.mark.parametrize("name", LINKS)
def test_chips_are_the_matrix_times_the_symbols_and_white_noise(name):
    data = data_of(name)
    noise = data.chips - data.symbols @ data.matrix.mT
    assert np.mean(np.abs(noise) ** 2) == approx(data.noise, rel=4 * np.sqrt(2 / noise.size))
    assert data.noise == LINKS[name]().noise_variance
    assert np.array_equal(data.known_matrix, data.matrix)
    assert data.users.shape == data.symbols.shape[2:]


def test_bits_are_the_labels_of_the_symbols_column_after_column():
    mixed = data_of("mixed")
    assert mixed.bits.shape == (1, 2048, 7)
    for column, name, places in ((0, "16qam", np.s_[:4]), (2, "8psk", np.s_[4:])):
        sent = Modem(name).modulate(mixed.bits[0, :, places].ravel())
        assert sent == approx(mixed.symbols[0, :, column], abs=1e-6)
    for name, modem in (("delays", "4pam"), ("short fades", "qpsk"), ("coded", "16qam")):
        data = data_of(name)
        assert Modem(modem).modulate(data.bits.ravel()) == approx(data.symbols.ravel(), abs=1e-6)


@pytest.mark.parametrize(("name", "width"), [("adapted", 2), ("rates by fade", 12)])
def test_a_stream_that_is_off_has_no_symbols_and_no_bits(name, width):
    data = data_of(name)
    is_on = data.matrix.any(axis=1)
    assert is_on.any() and not is_on.all()
    assert np.array_equal(data.symbols.any(axis=1), is_on)
    first_bits = data.bits[..., ::width]
    assert np.array_equal(np.all(first_bits >= 0, axis=1), is_on)
    assert np.array_equal(np.all(first_bits == -1, axis=1), ~is_on)


def test_messages_are_what_a_decoder_gets_from_the_chips():
    link = Link(THREE, ["qpsk", "16qam", "qpsk"], coding=Coding(rate=0.5, block_symbols=128))
    data = samples(link, 512).arrays()
    decoders = []

    def keeps_the_decoder(chips, state):
        decoders.append(state.decoder)
        return txrx.Receiver("lmmse").detect(chips, state)

    txrx.simulate(link, keeps_the_decoder, symbols=128)
    assert len(data.messages) == 12
    blocks = zip(data.messages, data.message_streams, data.message_starts, strict=True)
    for message, stream, start in blocks:
        decoded = decoders[0].decode(stream, data.symbols[0, start : start + 128, stream], 0.01)
        assert decoded.ok.all()
        assert np.array_equal(decoded.bits[0], message[message >= 0])


def test_blocks_of_silent_streams_are_left_out():
    data = data_of("rates by fade")
    fades, streams = np.nonzero(data.matrix.any(axis=1))
    listed = zip(data.message_starts // 256, data.message_streams, strict=True)
    assert sorted(listed) == sorted(zip(fades, streams, strict=True))


def test_with_pilots_the_known_matrix_explains_the_chips_as_well_as_it_claims():
    link = Link(THREE, snr_db=10, channel=rayleigh(4))
    data = samples(link, 8000, receiver=Receiver("lmmse", pilots=2)).arrays()

    def unexplained(matrix):
        return np.mean(np.abs(data.chips - data.symbols @ matrix.mT) ** 2, axis=(1, 2))

    by_fade = unexplained(data.known_matrix)
    assert by_fade.mean() == approx(data.noise, abs=4 * by_fade.std() / len(by_fade) ** 0.5)
    assert unexplained(data.matrix).mean() < 0.8 * data.noise


@pytest.mark.parametrize("channel", [Channel(), rayleigh(100)], ids=["awgn", "rayleigh"])
def test_batches_add_up_to_the_arrays_and_the_file(channel, tmp_path):
    drawn = samples(Link(FIVE_USERS, "bpsk", channel=channel), 60_000, seed=3)
    batches = [next(drawn), *drawn]
    whole = drawn.arrays()
    assert len(batches) > 1
    assert not np.array_equal(batches[0].bits, batches[1].bits)
    assert whole.chips.size == 60_000 * 8
    chips = np.concatenate([batch.chips for batch in batches], axis=0 if channel.fades else 1)
    assert np.array_equal(chips, whole.chips)
    drawn.save(tmp_path / "data.npz")
    with np.load(tmp_path / "data.npz") as saved:
        assert set(saved) == {"format", *whole}
        assert all(np.array_equal(saved[name], whole[name]) for name in whole)


def test_a_batch_may_be_overwritten():
    link = Link(FIVE_USERS)
    right = samples(link, 10).arrays()
    for values in next(samples(link, 10)).values():
        if isinstance(values, np.ndarray):
            values[...] = 0
    again = samples(link, 10).arrays()
    assert all(np.array_equal(again[name], right[name]) for name in right)


def test_the_seed_sets_the_samples_and_no_run_scores_them():
    link = Link(ONE, channel=rayleigh(10))
    first, same, other = (samples(link, 100, seed).arrays() for seed in (1, 1, 2))
    assert np.array_equal(first.chips, same.chips)
    assert not np.isin(other.chips, first.chips).any()
    scored = []

    def keeps_the_matrix(chips, state):
        scored.append(state.matrix)
        return chips / state.matrix, 1e3

    txrx.simulate(link, keeps_the_matrix, symbols=100, seed=1)
    assert len(scored) == 10
    assert not np.isin(scored, first.matrix).any()


def test_refusals(tmp_path, monkeypatch):
    link = Link(ONE)
    with pytest.raises(ValueError, match=r"link must be one txrx\.Link"):
        samples(link.sweep(snr_db=[0, 5]))
    with pytest.raises(ValueError, match="receiver must be one receiver"):
        samples(link, receiver=["lmmse", "sic"])
    with pytest.raises(ValueError, match=r"suffix must be one of \.npz"):
        samples(link).save(tmp_path / "data.mat")
    monkeypatch.setattr(memory, "process_limit", lambda: 2**30)
    with pytest.raises(ValueError, match="lower symbols, or iterate"):
        samples(link, 10**9).arrays()
