"""The polar code's kernels against plain references, CommPy and the codewords of a release."""

import itertools
import zlib

import commpy
import numpy as np
import pytest
from bpsk_channel import bpsk_llrs
from numpy.testing import assert_array_equal

import txrx
from txrx.coding.code import MAX_LLR, codec_of
from txrx.coding.polar.list_decoder import MAX_CHANNEL_LLR, list_decode
from txrx.coding.polar.list_kernel import PATHS
from txrx.coding.polar.transform import transform

pytestmark = pytest.mark.slow


def generator_matrix(n):
    matrix = np.ones((1, 1), int)
    while len(matrix) < n:
        matrix = np.kron(matrix, [[1, 0], [1, 1]])
    return matrix


def next_llr(llrs, decided):
    """The LLR of the position that follows those decided, worked out afresh from the channel."""
    if len(llrs) == 1:
        return llrs[0]
    half = len(llrs) // 2
    first, second = llrs[:half], llrs[half:]
    if len(decided) < half:
        return next_llr(np.logaddexp(0, first + second) - np.logaddexp(first, second), decided)
    signs = (-1) ** (decided[:half] @ generator_matrix(half))
    return next_llr(second + signs * first, decided[half:])


def plain_list(llrs, frozen):
    """(paths, n): the surviving codewords, best first."""
    paths = [(0.0, [])]
    for is_frozen in frozen:
        forks = []
        for cost, decided in paths:
            llr = next_llr(llrs, decided)
            forks.append((cost + np.logaddexp(0, -llr), [*decided, 0]))
            if not is_frozen:
                forks.append((cost + np.logaddexp(0, llr), [*decided, 1]))
        paths = sorted(forks)[:PATHS]
    return [decided for _, decided in paths] @ generator_matrix(len(frozen)) % 2


def by_rank(words):
    """(PATHS, n) from the bytes of one block."""
    return np.unpackbits(words[None], axis=0, bitorder="little")


def commpys(code, crc):
    check = commpy.CRC.crc16_xmodem() if crc else None
    return commpy.PolarCode(code.n, code.k, crc=check, frozen=codec_of(code).frozen)


def flipped(code, bits, share, rng):
    """The signs of the codewords, of which that share is wrong."""
    words = code.encode(bits)
    return 1 - 2.0 * (words ^ (rng.random(words.shape) < share))


@pytest.mark.parametrize("n", [1, 2, 8, 256])
def test_the_transform_is_the_kronecker_power_in_each_bit(n, rng):
    rows = rng.integers(0, 256, (3, n), np.uint8)
    transformed = rows.copy()
    transform(transformed)
    for row, result in zip(rows, transformed, strict=True):
        assert_array_equal(by_rank(result), by_rank(row) @ generator_matrix(n) % 2)


@pytest.mark.parametrize("crc", [True, False])
@pytest.mark.parametrize("word_bits", [*range(17, 26), 128])
def test_blocks_encode_as_in_commpy(word_bits, crc, rng):
    code = txrx.commpy_code("polar", 128, (word_bits - 0.1) / 128, crc=crc)
    bits = rng.integers(0, 2, (4, code.k))
    reference = commpys(code, crc)
    assert_array_equal(code.encode(bits), [reference.encode(block) for block in bits])


@pytest.mark.parametrize(
    ("n", "rate", "crc", "checksum"),
    [
        (1, 0.9, False, 801444648),
        (8, 0.5, False, 467376300),
        (32, 0.75, True, 2034333225),
        (64, 0.3, True, 265177153),
        (256, 0.9, True, 936747762),
        (512, 0.999, True, 3196333840),
        (1024, 0.5, True, 733611883),
        (1024, 0.5, False, 3816777128),
        (2048, 0.3, True, 3058847089),
        (65536, 0.75, True, 2215104929),
    ],
)
def test_blocks_encode_as_in_release_2d4a586_and_decode(n, rate, crc, checksum):
    code = txrx.commpy_code("polar", n, rate, crc=crc)
    bits = (np.arange(2 * code.k) ** 2 % 7 < 2).reshape(2, -1)
    words = code.encode(bits)
    assert zlib.crc32(words.tobytes()) == checksum
    decoded = code.decode(MAX_LLR * (1 - 2.0 * words))
    assert decoded.ok.all()
    assert_array_equal(decoded.bits, bits)


@pytest.mark.parametrize(("n", "spread"), [(4, 2), (16, 1), (32, 3), (64, 8)])
def test_the_whole_list_is_that_of_a_plain_decoder(n, spread, rng):
    for _ in range(4):
        frozen = rng.permutation(n) >= max(3, n // 2)
        llrs = rng.normal(0, spread, (1, n)).astype(np.float32)
        expected = plain_list(llrs[0].astype(float), frozen)
        assert_array_equal(by_rank(list_decode(llrs, frozen)[0]), expected)


@pytest.mark.parametrize(
    ("n", "free", "spread"), [(1, 1, 2), (2, 1, 2), (2, 2, 2), (8, 3, 2), (64, 3, 2), (1024, 3, 30)]
)
def test_a_list_that_holds_every_codeword_ranks_them_by_likelihood(n, free, spread, rng):
    frozen = rng.permutation(n) >= free
    messages = list(itertools.product((0, 1), repeat=free))
    codewords = messages @ generator_matrix(n)[~frozen] % 2
    llrs = rng.uniform(-spread, spread, (10, n)).astype(np.float32)
    for block, words in zip(llrs, list_decode(llrs, frozen), strict=True):
        likeliest_first = codewords[np.argsort(codewords @ block)]
        assert_array_equal(by_rank(words)[: len(codewords)], likeliest_first)


@pytest.mark.parametrize(
    ("n", "rate", "crc", "ebn0_db", "blocks"),
    [(64, 0.55, True, 3, 60), (128, 0.5, False, 0.5, 25), (1024, 0.5, True, 0.8, 8)],
)
def test_blocks_decode_as_in_commpy(n, rate, crc, ebn0_db, blocks, rng):
    code = txrx.commpy_code("polar", n, rate, crc=crc)
    bits = rng.integers(0, 2, (blocks, code.k))
    llrs = bpsk_llrs(code, bits, ebn0_db, rng).astype(np.float32)
    reference = commpys(code, crc)
    messages, codewords, ranks = zip(*map(reference.decode, llrs), strict=True)
    decoded = code.decode(llrs)
    assert_array_equal(decoded.bits, messages)
    assert_array_equal(decoded.ok, np.all(code.encode(messages) == codewords, axis=1))
    # The blocks are a test only if some fail, and if the CRC saves some.
    assert np.any(decoded.bits != bits)
    assert any(ranks) == crc


def test_overconfident_llrs_decode_as_in_commpy(rng):
    code = txrx.commpy_code("polar", 1024, 0.05)
    bits = rng.integers(0, 2, (4, code.k))
    signs = flipped(code, bits, 0.35, rng)
    # Magnitudes that differ leave no ties, which two decoders may break differently.
    llrs = (signs * rng.uniform(25, MAX_CHANNEL_LLR, signs.shape)).astype(np.float32)
    reference = commpys(code, crc=True)
    assert_array_equal(code.decode(llrs).bits, [reference.decode(block)[0] for block in llrs])


def test_a_code_of_low_rate_overrules_many_certain_bits(rng):
    code = txrx.commpy_code("polar", 1024, 0.05)
    bits = rng.integers(0, 2, (60, code.k))
    decoded = code.decode(MAX_LLR * flipped(code, bits, 0.29, rng))
    assert decoded.ok.all()
    assert_array_equal(decoded.bits, bits)


@pytest.mark.parametrize("crc", [True, False])
def test_a_block_of_which_nothing_is_known_is_not_ok(crc):
    code = txrx.commpy_code("polar", 64, crc=crc)
    decoded = code.decode([np.zeros(64), np.full(64, 5.0)], soft=True)
    assert_array_equal(decoded.ok, [False, True])
    assert not decoded.bits.any()
    assert decoded.llrs is None


def test_erased_bits_are_filled_in(rng):
    code = txrx.commpy_code("polar", 256)
    bits = rng.integers(0, 2, (20, code.k))
    is_known = rng.random((20, code.n)) > 0.2
    decoded = code.decode(MAX_LLR * is_known * (1 - 2.0 * code.encode(bits)))
    assert decoded.ok.all()
    assert_array_equal(decoded.bits, bits)


def test_a_block_decodes_alike_in_any_batch(rng):
    code = txrx.commpy_code("polar", 256)
    noisy = bpsk_llrs(code, rng.integers(0, 2, (6, code.k)), 1.5, rng)
    contradictory = rng.choice([-MAX_LLR, 0, MAX_LLR], (3, code.n))
    llrs = rng.permutation(np.vstack([noisy, contradictory, np.zeros(code.n)]))
    together = code.decode(np.asfortranarray(llrs))
    alone = [code.decode(block) for block in llrs]
    assert_array_equal(together.bits, [each.bits for each in alone])
    assert_array_equal(together.ok, [each.ok for each in alone])
    assert not code.decode(contradictory).ok.any()


def test_a_batch_may_be_empty():
    code = txrx.commpy_code("polar", 64)
    assert code.encode(np.zeros((0, code.k))).shape == (0, code.n)
    assert code.decode(np.zeros((0, code.n))).bits.shape == (0, code.k)
