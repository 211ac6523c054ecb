"""Codes on their own."""

import zlib
from contextlib import redirect_stdout
from io import StringIO

import numpy as np
import py3gpp
import pytest
from commpy._channelCoding.polar.decoder import polar_transform
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import txrx
from txrx import AlistCode, NrLdpc
from txrx.coding.ldpc.base_graph import LIFTING_SIZES, lift
from txrx.coding.ldpc.nr_ldpc import NrCodec
from txrx.coding.shaping.amplitudes import ShapedCoder, maxwell_boltzmann
from txrx.coding.shaping.matcher import Matcher
from txrx.errors import Notice
from txrx.modulation.alphabet import Evidence
from txrx.modulation.constellations import named


def bpsk_llrs(code, bits, ebn0_db, rng):
    variance = code.n / code.k / 2 / 10 ** (ebn0_db / 10)
    words = code.encode(bits)
    return 2 / variance * (1 - 2.0 * words + rng.normal(0, variance**0.5, words.shape))


@pytest.mark.parametrize(
    ("k", "n", "modulation", "bits"),
    [(100, 1000, "QPSK", 2), (1000, 2400, "64QAM", 6), (3000, 4000, "16QAM", 4),
     (4200, 8448, "BPSK", 1), (8424, 12_000, "256QAM", 8),
     (20_016, 30_006, "64QAM", 6), (5000, 40_000, "QPSK", 2)],
)  # fmt: skip
def test_whole_chain_equals_py3gpp(k, n, modulation, bits, rng):
    message, info = rng.integers(0, 2, k), py3gpp.nrDLSCHInfo(k, k / n)
    with redirect_stdout(StringIO()):
        segments = py3gpp.nrCodeBlockSegmentLDPC(
            py3gpp.nrCRCEncode(message, info["CRC"])[:, 0], info["BGN"]
        )
        words = py3gpp.nrLDPCEncode(segments, info["BGN"], algo="thangaraj")
    if info["BGN"] == 2 and segments.shape[0] <= 640:
        # py3gpp takes the wrong set of shifts for such short blocks; it still checks the rest.
        words = encode_by_definition(segments, info)
    theirs = py3gpp.nrRateMatchLDPC(words, n, 0, modulation, 1)
    assert np.array_equal(NrLdpc(k, n, bits_per_symbol=bits).encode(message), theirs)


def encode_by_definition(segments, info):
    word = np.zeros((1, 52, info["Zc"]), np.uint8)
    word[0, :10].flat = segments[:, 0] == 1
    lift(2, info["Zc"], 42).encode(word)
    marked = word.ravel().astype(int)
    marked[: len(segments)][segments[:, 0] < 0] = -1
    return marked[2 * info["Zc"] :, None]


@pytest.mark.parametrize(("base_graph", "rows", "columns"), [(1, 46, 68), (2, 42, 52)])
def test_every_lifting_size_meets_py3gpps_parity_checks(base_graph, rows, columns, rng):
    from py3gpp.nrDLSCHInfo import getZarray
    from py3gpp.nrLDPCEncode import _lift_basegraph, _load_basegraph

    assert len(LIFTING_SIZES) == 51
    for index, sizes in enumerate(getZarray()):
        for z in sizes:
            word = np.zeros((1, columns, z), np.uint8)
            word[0, : columns - rows] = message = rng.integers(0, 2, (columns - rows, z))
            lift(base_graph, z, rows).encode(word)
            assert np.array_equal(word[0, : columns - rows], message)
            assert not np.any(
                _lift_basegraph(_load_basegraph(index, base_graph), z) @ word.ravel() % 2
            )


@pytest.mark.parametrize(
    "k", [1, 8, 100, 192, 193, 560, 561, 568, 640, 641, 3824, 3825, 8448, 8449, 20_000]
)
@pytest.mark.parametrize("rate", [0.1, 0.5, 0.88])
def test_noiseless_round_trip(k, rate, rng):
    code, bits = NrLdpc(k, round((k + 24) / rate)), rng.integers(0, 2, (3, k))
    for size in (20, 1e3, 1e30):
        decoded = code.decode(size * (1 - 2.0 * code.encode(bits)))
        assert decoded.ok.all()
        assert np.array_equal(decoded.bits, bits)


def test_repeated_bits_add_their_llrs(rng):
    # At this Eb/N0, one copy of each bit would be far too weak.
    code, bits = NrLdpc(100, 10_000), rng.integers(0, 2, (200, 100))
    assert code.decode(bpsk_llrs(code, bits, 4, rng)).ok.mean() > 0.97


@pytest.mark.parametrize("decoder", ["min-sum", "sum-product"])
def test_nothing_received_is_not_a_codeword(decoder):
    assert not NrLdpc(100, 300, decoder=decoder).decode(np.zeros(300)).ok


def test_the_long_code_reaches_its_target(rng):
    code, bits = NrLdpc(4224, 8448, crc=False), rng.integers(0, 2, (1000, 4224))
    assert np.any(code.decode(bpsk_llrs(code, bits, 1.25, rng)).bits != bits, axis=1).mean() < 1e-2


@pytest.mark.parametrize(("k", "n"), [(24, 120), (200, 600), (1000, 1500), (1500, 6000)])
def test_min_sum_is_close_to_sum_product(k, n, rng):
    fast, plain = NrLdpc(k, n), NrLdpc(k, n, decoder="sum-product")
    bits, ebn0_db = rng.integers(0, 2, (300, k)), {24: 3, 200: 1, 1000: 1.7, 1500: 0}[k]
    reference = plain.decode(bpsk_llrs(plain, bits, ebn0_db, np.random.default_rng(0))).ok.mean()
    decoded = fast.decode(
        bpsk_llrs(fast, bits, ebn0_db + 0.15, np.random.default_rng(0)), soft=True
    )
    assert 0.3 < reference <= decoded.ok.mean()
    assert np.mean((decoded.llrs < 0)[decoded.ok] == fast.encode(bits)[decoded.ok]) > 0.999


def alist_text(matrix, pad):
    def lines(rows):
        width = rows.sum(axis=1).max()
        return [[*np.flatnonzero(row) + 1, *[0] * (pad * (width - row.sum()))] for row in rows]

    weights = [matrix.sum(axis=0), matrix.sum(axis=1)]
    table = [
        matrix.shape[::-1],
        [each.max() for each in weights],
        *weights,
        *lines(matrix.T),
        *lines(matrix),
    ]
    return "# a test\n" + "\n".join(" ".join(map(str, line)) for line in table)


@pytest.mark.parametrize(("pad", "encoding"), [(0, "utf-8"), (1, "utf-16")])
def test_alist_with_dependent_rows(pad, encoding, tmp_path, rng):
    matrix = np.vstack([np.eye(30, dtype=int)[:, rng.permutation(120) % 30] for _ in range(3)])
    matrix[0] ^= matrix[40]
    (tmp_path / "h.alist").write_text(alist_text(matrix, pad), encoding, newline="\r\n")
    for decoder in ("min-sum", "sum-product"):
        code = AlistCode(tmp_path / "h.alist", decoder=decoder)
        bits = rng.integers(0, 2, (50, code.k))
        assert code.k >= 32
        assert not np.any(code.encode(bits) @ matrix.T % 2)
        decoded = code.decode(bpsk_llrs(code, bits, 7, rng))
        assert decoded.ok.all() and np.array_equal(decoded.bits, bits)


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "too short"), ("2 1\n1 2\n1 x", "line 3"), ("2 1\n1 2\n1 1\n2\n1\n1", "announce"),
     ("2 1\n1 2\n1 1\n2\n1\n1\n1 3", "same entries")],
)  # fmt: skip
def test_bad_alist(text, message, tmp_path):
    (tmp_path / "h.alist").write_text(text)
    with pytest.raises(ValueError, match=message):
        AlistCode(tmp_path / "h.alist")


@pytest.mark.parametrize("name", ["polar", "turbo", "convolutional"])
def test_commpy_codes(name, rng):
    code = txrx.commpy_code(name, 128)
    bits = rng.integers(0, 2, (3, code.k))
    decoded = code.decode(bpsk_llrs(code, bits, 8, rng))
    assert decoded.ok.all() and np.array_equal(decoded.bits, bits)
    assert np.array_equal(code.decode(1e30 * (1 - 2.0 * code.encode(bits))).bits, bits)
    assert not code.decode(rng.standard_normal((3, code.n))).ok.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "build",
    [
        lambda: NrLdpc(40, 200),
        lambda: txrx.LongLdpc(400, 2000),
        lambda: AlistCode([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]),
        lambda: txrx.commpy_code("polar", 64),
        lambda: txrx.commpy_code("turbo", 96),
        lambda: txrx.commpy_code("convolutional", 64),
    ],
    ids=["ldpc", "long-ldpc", "matrix", "polar", "turbo", "convolutional"],
)
def test_probabilities_for_llrs_get_a_warning(build):
    code = build()
    bits = np.arange(code.k) % 2
    chances_of_one = 0.05 + 0.9 * code.encode(bits)
    with pytest.warns(Notice, match=r"look like probabilities.*log\(\(1 - p\) / p\)"):
        code.decode(chances_of_one)
    llrs = np.log((1 - chances_of_one) / chances_of_one)
    assert np.array_equal(code.decode(llrs).bits, bits)
    # Neither weak LLRs nor those of the word of zeros are taken for probabilities.
    code.decode(llrs / 10)
    code.decode(np.abs(llrs))


def erasure_chances(n, erased):
    """Of each position of a polar code, on a channel that erases that share of the bits."""
    chances = np.array([erased])
    while len(chances) < n:
        chances = np.column_stack([2 * chances - chances**2, chances**2]).ravel()
    return chances


@pytest.mark.parametrize(("n", "rate"), [(16384, 0.1), (4096, 0.05), (32768, 0.15)])
def test_long_polar_codes_have_no_bit_on_a_useless_position(n, rate, rng):
    code = txrx.commpy_code("polar", n, rate, crc=False)
    words = code.encode(rng.integers(0, 2, (6, code.k)))
    # The transform is its own inverse, so this shows nearly all of the positions in use.
    used = np.any([polar_transform(word) for word in words], axis=0)
    # An erasure channel whose capacity is twice the rate is about as good as the design's.
    assert erasure_chances(n, 1 - 2 * rate)[used].max() < 0.05


def test_a_long_polar_code_of_low_rate_decodes(rng):
    code = txrx.commpy_code("polar", 8192, 0.05)
    bits = rng.integers(0, 2, (2, code.k))
    decoded = code.decode(bpsk_llrs(code, bits, 1.5, rng))
    assert decoded.ok.all() and np.array_equal(decoded.bits, bits)


@pytest.mark.parametrize(
    ("n", "rate", "checksum"),
    [
        (256, 1 / 2, 1119814845),
        (1024, 0.1, 26720295),
        (1024, 1 / 4, 1881937821),
        (4096, 0.2, 1806571027),
        (8192, 1 / 3, 2688652837),
        (16384, 1 / 2, 1932475204),
    ],
)
def test_sound_polar_codes_encode_as_in_release_2d4a586(n, rate, checksum):
    code = txrx.commpy_code("polar", n, rate)
    assert zlib.crc32(code.encode(np.arange(code.k) % 3 == 0).tobytes()) == checksum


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
