"""The polar, turbo and convolutional codes from CommPy."""

import zlib

import numpy as np
import pytest
from bpsk_channel import bpsk_llrs
from commpy._channelCoding.polar.decoder import polar_transform
from helpers import ONE, notices_are_ignored

import txrx
from txrx import Coding, Link, simulate


@pytest.mark.parametrize("name", ["polar", "turbo", "convolutional"])
def test_commpy_codes(name, rng):
    code = txrx.commpy_code(name, 128)
    bits = rng.integers(0, 2, (3, code.k))
    decoded = code.decode(bpsk_llrs(code, bits, 8, rng))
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
    ],
)
def test_commpy_code_names_its_own_arguments(arguments, start):
    with pytest.raises(ValueError, match=f"^{start}"):
        txrx.commpy_code(*arguments)
