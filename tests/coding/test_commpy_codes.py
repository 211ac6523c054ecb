"""The polar, turbo and convolutional codes from CommPy, and the repetition code."""

import zlib

import commpy
import numpy as np
import pytest
from bpsk_channel import bpsk_llrs
from commpy._channelCoding.polar.decoder import polar_transform
from helpers import ONE, notices_are_ignored

import txrx
from txrx import Coding, Link, simulate
from txrx.coding.code import codec_of


@pytest.mark.parametrize("name", ["polar", "turbo", "convolutional", "repetition"])
def test_commpy_codes(name, rng):
    code = txrx.commpy_code(name, 128)
    bits = rng.integers(0, 2, (3, code.k))
    decoded = code.decode(bpsk_llrs(code, bits, 12 if name == "repetition" else 8, rng))
    assert decoded.ok.all() and np.array_equal(decoded.bits, bits)
    assert np.array_equal(code.decode(1e30 * (1 - 2.0 * code.encode(bits))).bits, bits)
    assert not code.decode(rng.standard_normal((3, code.n))).ok.any()


def erasure_chances(n, erased):
    """Of each position of a polar code, on a channel that erases that share of the bits."""
    chances = np.array([erased])
    while len(chances) < n:
        chances = np.column_stack([2 * chances - chances**2, chances**2]).ravel()
    return chances


@pytest.mark.slow
@pytest.mark.parametrize(("n", "rate"), [(16384, 0.1), (4096, 0.05), (32768, 0.15)])
def test_long_polar_codes_have_no_bit_on_a_useless_position(n, rate, rng):
    code = txrx.commpy_code("polar", n, rate, crc=False)
    words = code.encode(rng.integers(0, 2, (6, code.k)))
    # The transform is its own inverse, so this shows nearly all of the positions in use.
    used = np.any([polar_transform(word) for word in words], axis=0)
    # An erasure channel whose capacity is twice the rate is about as good as the design's.
    assert erasure_chances(n, 1 - 2 * rate)[used].max() < 0.05


@pytest.mark.slow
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


@pytest.mark.slow
def test_polar_codes_are_built_for_their_rate():
    link = Link(ONE, "bpsk", ebn0_db=2.5, coding=Coding("polar", rate=0.25, block_length=1024))
    assert simulate(link, symbols=30 * 1024)[0].block_errors == 0


def test_the_turbo_code_is_the_usual_one():
    code = txrx.commpy_code("turbo", 3 * 8, crc=False)
    # (1 + D + D³)/(1 + D² + D³), as in 3GPP TS 36.212.
    assert list(code.encode(np.eye(8, dtype=int)[0])[8:16]) == [1, 1, 1, 1, 0, 0, 1, 0]


@notices_are_ignored
@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        (("ldpc",), "name must be one of"),
        (("polar", 100), "n must be a power of two"),
        (("polar", 64, 2), "rate must be between"),
        (("polar", 64, 0.1), "rate × n must be above 16"),
        (("turbo", 2), "n must be at least 51"),
        (("convolutional", 30, 3 / 4), "n must be at least 31"),
        (("convolutional", None, 0.6), "rate must be one of 1/3, 1/2, 2/3, .* 7/8"),
        (("convolutional", None, 8 / 9), "rate must be one of"),
        (("repetition", None, 0.4), "rate must be 1/2, 1/3"),
        (("repetition", None, 0.999), "rate must be 1/2, 1/3"),
        (("repetition", None, 1 / 4097), "rate must be 1/2, 1/3"),
        (("repetition", None, 1e-320), "rate must be 1/2, 1/3"),
        (("repetition", 100, 1 / 16), "n must be at least 272"),
        (("repetition", 2**21), "n must be at most"),
    ],
)
def test_commpy_code_names_its_own_arguments(arguments, start):
    with pytest.raises(ValueError, match=f"^{start}"):
        txrx.commpy_code(*arguments)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("convolutional", {"generators": [23, 35]}, r'each in quotes, such as \["23", "35"\]'),
        ("convolutional", {"generators": [0o23, 0o35]}, "each in quotes"),
        ("convolutional", {"generators": "23"}, "generators must be a list"),
        ("convolutional", {"generators": ["23"]}, "two or more"),
        ("convolutional", {"generators": ["23", "38"]}, "octal"),
        ("convolutional", {"generators": ["23", "0"]}, "above 0"),
        ("convolutional", {"generators": ["1", "1"]}, "constraint length from 2 to 10, got 1"),
        ("convolutional", {"generators": ["10011", "11101"]}, "from 2 to 10, got 13"),
        ("convolutional", {"generators": ["6", "5"]}, "catastrophic: they share the factor 3"),
        ("convolutional", {"generators": ["7", "7", "11"]}, "catastrophic.* factor 7"),
        ("convolutional", {"generators": ["554", "744"]}, r"they are \['133', '171'\]"),
        ("convolutional", {"generators": ["7", "5"], "rate": 1 / 3}, "with 2 generators"),
        ("convolutional", {"generators": ["7", "5", "7"], "rate": 2 / 3}, "1/3 with 3 generators"),
        ("convolutional", {"generators": ["7", "5"] * 8, "rate": 1 / 17}, "rate must be 1/16"),
        ("convolutional", {"iterations": 8}, "iterations must be left out"),
        ("repetition", {"iterations": 8}, "iterations must be left out"),
        ("polar", {"iterations": 8}, "iterations must be left out"),
        ("turbo", {"iterations": 0}, "iterations must be positive"),
        ("turbo", {"generators": ["13", "15"]}, "generators must be left out"),
    ],
)
def test_unsuitable_generators_and_iterations_are_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        txrx.commpy_code(name, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "k", "n", "checksum"),
    [
        (("turbo",), 496, 1536, 759300718),
        (("turbo", 200), 50, 198, 1886063228),
        (("turbo", 18432), 6128, 18432, 765468547),
        (("convolutional",), 490, 1024, 4236589681),
        (("convolutional", 101), 28, 100, 1964434471),
        (("convolutional", 1000, 1 / 3), 311, 999, 3728719136),
    ],
)
def test_trellis_codes_encode_as_in_release_2d4a586(arguments, k, n, checksum):
    code = txrx.commpy_code(*arguments)
    assert (code.k, code.n) == (k, n)
    assert zlib.crc32(code.encode(np.arange(k) % 3 == 0).tobytes()) == checksum


@pytest.mark.slow
def test_batches_encode_as_commpy_does(rng):
    turbo = commpy.TurboCode(40, constraint_length=4, feedback=0o15, feedforward=0o13)
    convolutional = commpy.ConvolutionalEncoder(commpy.Trellis(7, (0o133, 0o171, 0o165)))
    bits = rng.integers(0, 2, (5, 40))
    ours = txrx.commpy_code("turbo", 120, crc=False).encode(bits)
    assert np.array_equal(ours, [turbo.encode(block) for block in bits])
    ours = txrx.commpy_code("convolutional", 138, 1 / 3, crc=False).encode(bits)
    assert np.array_equal(ours, [convolutional.encode(block)[0] for block in bits])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("generators", "taps"),
    [
        (None, ["1011011", "1111001"]),  # 1 + D² + D³ + D⁵ + D⁶ and 1 + D + D² + D³ + D⁶
        (["23", "35"], ["10011", "11101"]),
        (("13", "05", "16"), ["1011", "0101", "1110"]),
    ],
)
def test_the_top_bit_of_a_generator_taps_the_current_input(generators, taps, rng):
    code = txrx.commpy_code("convolutional", 120, crc=False, generators=generators)
    bits = rng.integers(0, 2, code.k)
    outputs = [np.convolve(bits, [int(tap) for tap in row]) % 2 for row in taps]
    assert np.array_equal(code.encode(bits), np.column_stack(outputs).ravel())


@pytest.mark.parametrize(
    ("n", "rate", "copies", "word_bits"),
    [
        (None, None, 2, 256),
        (None, 1 / 16, 16, 256),
        (None, "1/17", 17, 256),
        (100, 0.33, 3, 33),
        (None, 1 / 4096, 4096, 256),
    ],
)
def test_the_repetition_code_sends_whole_copies(n, rate, copies, word_bits, rng):
    code = txrx.commpy_code("repetition", n, rate, crc=False)
    bits = rng.integers(0, 2, code.k)
    assert (code.k, code.n) == (word_bits, copies * word_bits)
    assert np.all(code.encode(bits).reshape(copies, word_bits) == bits)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["turbo", "convolutional", "repetition"])
def test_the_crc_takes_16_bits_and_tells_wrong_words(name, rng):
    checked, bare = (txrx.commpy_code(name, 128, crc=crc) for crc in (True, False))
    assert (codec_of(checked).crc_bits, codec_of(checked).has_check) == (16, True)
    assert (codec_of(bare).crc_bits, codec_of(bare).has_check) == (0, False)
    assert checked.k == bare.k - 16
    llrs = 5 - 10.0 * bare.encode(rng.integers(0, 2, (3, bare.k)))
    llrs[2] = 0
    assert list(bare.decode(llrs).ok) == [True, True, False]
    assert not checked.decode(llrs).ok.any()
