"""The Viterbi, BCJR and turbo decoders against plain references, and the repetition code's."""

from itertools import product

import commpy
import numpy as np
import pytest
from bpsk_channel import bpsk_llrs
from commpy._channelCoding.turbo.bcjr import bcjr_decode
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

from txrx import commpy_code
from txrx.coding.code import MAX_LLR, codec_of
from txrx.coding.trellis import decoders

pytestmark = pytest.mark.slow

# Of single precision, for each unit of the largest LLR in a block.
ROUNDING = 4e-6
BLOCKS = 19  # a whole group of 16, and part of another
TINY_CODES = {
    "(3, 1)": ("convolutional", 16, None, ["3", "1"]),
    "(7, 5)": ("convolutional", 20, None, ["7", "5"]),
    "(23, 35)": ("convolutional", 24, None, ["23", "35"]),
    "(23, 35) at 3/4": ("convolutional", 17, 3 / 4, ["23", "35"]),
    "unequal lengths": ("convolutional", 30, None, ["13", "4", "7"]),
    "twelve outputs": ("convolutional", 96, None, ["7", "5", "7"] * 4),
    "usual at 1/3": ("convolutional", 39, 1 / 3, None),
    "usual at 7/8": ("convolutional", 16, 7 / 8, None),
    "512 states": ("convolutional", 32, None, ["1167", "1545"]),
    "repetition": ("repetition", 20, 1 / 4, None),
}
SOFT_CODES = {
    "convolutional": {"name": "convolutional"},
    "punctured": {"name": "convolutional", "rate": 2 / 3},
    "turbo": {"name": "turbo"},
    "repetition": {"name": "repetition", "rate": 1 / 5},
}


@pytest.fixture(params=TINY_CODES.values(), ids=TINY_CODES)
def tiny(request):
    name, n, rate, generators = request.param
    return commpy_code(name, n, rate, crc=False, generators=generators)


@pytest.fixture(params=SOFT_CODES.values(), ids=SOFT_CODES)
def code(request):
    return commpy_code(n=300, **request.param)


def llrs_of_bits(log_chances, bits):
    """From the log-probabilities (blocks, words) of words whose bits are (words, n)."""
    spread = log_chances[:, :, None]
    for_zero = logsumexp(np.where(bits == 0, spread, -np.inf), axis=1)
    for_one = logsumexp(np.where(bits == 1, spread, -np.inf), axis=1)
    return for_zero - for_one


@pytest.mark.parametrize("scale", [0.01, 3, 100, 1e5])
def test_decoders_agree_with_a_search_of_all_codewords(tiny, scale, rng):
    """The LLRs are pure noise, so the large ones contradict each other."""
    messages = np.array(list(product((0, 1), repeat=tiny.k)))
    words = tiny.encode(messages)
    llrs = rng.normal(0, scale, (BLOCKS, tiny.n)).astype(np.float32)
    log_chances = -llrs.astype(float) @ words.T
    assert_array_equal(tiny.decode(llrs).bits, messages[log_chances.argmax(axis=1)])

    decoded = tiny.decode(llrs, soft=True)
    tolerance = ROUNDING * (1 + abs(llrs).max())
    expected = llrs_of_bits(log_chances, words)
    varies = words.any(axis=0)
    assert decoded.llrs.dtype == np.float32 and np.isfinite(decoded.llrs).all()
    assert_allclose(decoded.llrs[:, varies], expected[:, varies], atol=tolerance, rtol=0)
    assert np.all(decoded.llrs[:, ~varies] > MAX_LLR)
    message_llrs = llrs_of_bits(log_chances, messages)
    is_clear = abs(message_llrs) > tolerance
    assert_array_equal(decoded.bits[is_clear], message_llrs[is_clear] < 0)


def plain_posteriors(next_states, branch_bits, llrs, last_states):
    """Log-MAP in doubles, for `branch_bits` (states, 2, J) and one block's `llrs` (steps, J)."""
    gammas = -np.einsum("suj,tj->tsu", branch_bits, llrs)
    alphas, betas = np.full((2, len(llrs) + 1, len(next_states)), -np.inf)
    alphas[0, 0] = 0
    betas[-1, last_states] = 0
    for step, gamma in enumerate(gammas):
        np.logaddexp.at(alphas[step + 1], next_states, alphas[step, :, None] + gamma)
    for step in reversed(range(len(llrs))):
        betas[step] = np.logaddexp.reduce(gammas[step] + betas[step + 1, next_states], axis=1)
    branches = alphas[:-1, :, None] + gammas + betas[1:, next_states]
    return llrs_of_bits(branches.reshape(len(llrs), -1), branch_bits.reshape(-1, llrs.shape[1]))


@pytest.mark.parametrize("ebn0_db", [1, 14])
def test_long_blocks_agree_with_a_plain_bcjr(ebn0_db, rng):
    code = commpy_code("convolutional", 4096, generators=["23", "35"])
    trellis = commpy.Trellis(5, (0o23, 0o35))
    llrs = bpsk_llrs(code, rng.integers(0, 2, code.k), ebn0_db, rng)
    expected = plain_posteriors(trellis.next_state, trellis.output_bits, llrs.reshape(-1, 2), 0)
    posterior = code.decode(llrs, soft=True).llrs
    assert_allclose(posterior, expected.ravel(), atol=ROUNDING * abs(llrs).max(), rtol=0)


@pytest.mark.parametrize("run", [1, 2, 7, 10, 49, 50])
def test_keeping_fewer_metrics_changes_nothing(run, rng, monkeypatch):
    code = commpy_code("convolutional", 100, generators=["7", "5"])
    llrs = rng.normal(0, 3, (BLOCKS, code.n))
    expected = code.decode(llrs, soft=True).llrs
    monkeypatch.setattr(decoders, "MAX_KEPT_METRICS", 4 * run)
    assert_array_equal(code.decode(llrs, soft=True).llrs, expected)


@pytest.mark.parametrize("generators", [(0o133, 0o171), (0o133, 0o171, 0o165)])
def test_viterbi_decides_as_commpy_does(generators, rng):
    code = commpy_code("convolutional", 600, 1 / len(generators), crc=False)
    bits = rng.integers(0, 2, (BLOCKS, code.k))
    noisy = bpsk_llrs(code, bits, 0, rng)
    trellis = commpy.Trellis(7, generators)
    # Hard decisions make paths tie.
    for llrs in (noisy, np.sign(noisy)):
        expected = [commpy.viterbi_decode(trellis, block, "soft") for block in llrs]
        assert np.any(expected != bits)
        assert_array_equal(code.decode(llrs).bits, expected)


def commpys_turbo_code(k):
    return commpy.TurboCode(k, constraint_length=4, feedback=0o15, feedforward=0o13)


@pytest.mark.parametrize(("iterations", "taken"), [(1, 1), (3, 3), (None, 8)])
def test_turbo_decides_as_commpy_does(iterations, taken, rng):
    code = commpy_code("turbo", 192, crc=False, iterations=iterations)
    bits = rng.integers(0, 2, (8, code.k))
    llrs = bpsk_llrs(code, bits, -0.5, rng)
    expected = [commpys_turbo_code(code.k).decode(block, iterations=taken)[0] for block in llrs]
    assert np.any(expected != bits)
    assert_array_equal(code.decode(llrs).bits, expected)
    assert_array_equal(code.decode(llrs, soft=True).bits, expected)


@pytest.mark.parametrize("ebn0_db", [0, 15])
def test_turbo_posteriors_agree_with_plain_decoders(ebn0_db, rng):
    code = commpy_code("turbo", 300, iterations=3)
    theirs = commpys_turbo_code(100)
    trellis, order = theirs.trellis, theirs.interleaver
    llrs = bpsk_llrs(code, rng.integers(0, 2, code.k), ebn0_db, rng)
    systematic, first_parity, second_parity = llrs.reshape(3, -1)
    from_second = np.zeros(100)
    for _ in range(3):
        first_inputs = systematic + from_second
        from_first = bcjr_decode(trellis, from_second, systematic, first_parity)
        second_inputs = (systematic + from_first)[order]
        from_second[order] = bcjr_decode(trellis, np.zeros(100), second_inputs, second_parity)

    branch_bits = np.stack(np.broadcast_arrays([0, 1], trellis.parity), axis=2)
    expected = [systematic + from_first + from_second]
    for pair in ((first_inputs, first_parity), (second_inputs, second_parity)):
        both = plain_posteriors(trellis.next_state, branch_bits, np.column_stack(pair), slice(None))
        expected.append(both[:, 1])
    expected = np.concatenate(expected)
    posterior = code.decode(llrs, soft=True).llrs
    assert_allclose(posterior, expected, atol=ROUNDING * abs(expected).max(), rtol=0)


@pytest.mark.parametrize("name", ["convolutional", "repetition"])
def test_extrinsic_llrs_do_not_depend_on_a_bits_own_llr(name, rng):
    code = commpy_code(name, 200)
    llrs = np.tile(bpsk_llrs(code, rng.integers(0, 2, code.k), 2, rng), (5, 1))
    llrs[:, 77] = [0, 3, -40, 100, -100]
    extrinsics = code.decode(llrs, soft=True).llrs[:, 77] - llrs[:, 77]
    assert_allclose(extrinsics, extrinsics[0], atol=100 * ROUNDING, rtol=0)


@pytest.mark.parametrize("soft", [False, True])
@pytest.mark.parametrize("size", [0.5, 100, MAX_LLR])
def test_bits_that_are_sure_and_wrong_are_corrected(code, size, soft, rng):
    bits = rng.integers(0, 2, (BLOCKS, code.k))
    words = code.encode(bits)
    llrs = max(size, 4) * (1 - 2.0 * words)
    llrs[:, [20, 130, 215]] *= -size / max(size, 4)
    decoded = code.decode(llrs, soft=soft)
    assert decoded.ok.all()
    assert_array_equal(decoded.bits, bits)
    if soft:
        assert np.isfinite(decoded.llrs).all()
        assert_array_equal(decoded.llrs < 0, words)
    else:
        assert decoded.llrs is None


def test_nonsense_gives_finite_llrs_and_fails(code, rng):
    llrs = rng.choice([-MAX_LLR, -100, -1e-40, 0, 1, MAX_LLR], (BLOCKS, code.n))
    llrs[0] = 0
    llrs[1] = rng.choice([-MAX_LLR, MAX_LLR], code.n)
    decoded = code.decode(llrs, soft=True)
    assert np.isfinite(decoded.llrs).all()
    assert not decoded.ok.any()
    assert_allclose(decoded.llrs[0], 0, atol=ROUNDING)


@pytest.mark.parametrize("soft", [False, True])
def test_a_block_does_not_depend_on_its_batch(code, soft, rng):
    llrs = bpsk_llrs(code, rng.integers(0, 2, (35, code.k)), 1, rng)
    llrs[::3] *= 1e4
    together = code.decode(llrs, soft=soft)
    for part in (slice(0, 1), slice(34, 35), slice(5, 21), slice(None, None, -2), slice(0, 0)):
        apart = code.decode(llrs[part], soft=soft)
        assert_array_equal(apart.bits, together.bits[part])
        assert_array_equal(apart.ok, together.ok[part])
        if soft:
            assert_array_equal(apart.llrs, together.llrs[part])


def test_decoders_leave_their_input_alone(code, rng):
    codec = codec_of(code)
    llrs = rng.standard_normal((16, code.n), np.float32)
    kept = llrs.copy()
    decoded = codec.decode(llrs, soft=True)
    assert codec.has_soft_output and not np.shares_memory(decoded.llrs, llrs)
    assert_array_equal(llrs, kept)
