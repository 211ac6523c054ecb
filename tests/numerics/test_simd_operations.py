"""Every operation of the SIMD layer against plain NumPy.

Each kernel writes one row of `out` for each operation, since compiling is what takes the time.
"""

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_allclose, assert_array_equal

from txrx.numerics import simd
from txrx.numerics.simd import FLOAT_LANES, INT_LANES

# Kernels are only called from Python, which saves building a wrapper for calls from C.
compiled = numba.njit(no_cfunc_wrapper=True)


@compiled
def integer_operations(first, second, out):
    n = len(first)
    for start in range(0, n, INT_LANES):
        a = simd.load(first, start)
        b = simd.load(second, start)
        simd.store(out, start, a + b)
        simd.store(out, n + start, a - b)
        simd.store(out, 2 * n + start, simd.excess(simd.maximum(a, 0), simd.maximum(b, 0)))
        simd.store(out, 3 * n + start, simd.negated(a))
        simd.store(out, 4 * n + start, simd.absolute(a))
        simd.store(out, 5 * n + start, simd.xor(a, b))
        simd.store(out, 6 * n + start, simd.either(a, b))
        simd.store(out, 7 * n + start, simd.shift_right(a, 2))
        simd.store(out, 8 * n + start, simd.minimum(a, b))
        simd.store(out, 9 * n + start, simd.maximum(a, b))
        simd.store(out, 10 * n + start, simd.if_less(a, b, a, 7))
        simd.store(out, 11 * n + start, simd.if_equal(a, b, 7, b))
        simd.store(out, 12 * n + start, simd.filled(a, -3))
        simd.store(out, 13 * n + start, simd.partners(a))


def test_integer_operations_on_every_pair_of_bytes():
    a, b = np.mgrid[-128:128, -128:128].reshape(2, -1)
    expected = {
        "+": np.clip(a + b, -128, 127),
        "-": np.clip(a - b, -128, 127),
        "excess": np.maximum(np.maximum(a, 0) - np.maximum(b, 0), 0),
        "negated": np.where(a == -128, a, -a),
        "absolute": np.where(a == -128, a, abs(a)),
        "xor": a ^ b,
        "either": a | b,
        "shift_right": a >> 2,
        "minimum": np.minimum(a, b),
        "maximum": np.maximum(a, b),
        "if_less": np.where(a < b, a, 7),
        "if_equal": np.where(a == b, 7, b),
        "filled": np.full_like(a, -3),
        "partners": a.reshape(-1, 2)[:, ::-1].ravel(),
    }
    out = np.zeros((len(expected), len(a)), np.int8)
    integer_operations(a.astype(np.int8), b.astype(np.int8), out)
    for row, (name, values) in zip(out, expected.items(), strict=True):
        assert_array_equal(row, values, err_msg=name)


@compiled
def word_operations(words, narrow, wide, has_negative):
    n = len(words)
    for start in range(0, n, INT_LANES):
        a = simd.load(words, start)
        simd.store(narrow, start, simd.narrowed(a))
        simd.store(wide, start, simd.widened(simd.narrowed(a)))
        simd.store(wide, n + start, a + a)
        has_negative[start // INT_LANES] = simd.any_negative(a)


def test_operations_on_every_16_bit_integer():
    one_negative_in_each_lane = -np.eye(INT_LANES, dtype=int).ravel()
    words = np.concatenate([np.arange(-(2**15), 2**15), one_negative_in_each_lane])
    narrow = np.zeros(len(words), np.int8)
    wide = np.zeros((2, len(words)), np.int16)
    has_negative = np.zeros(len(words) // INT_LANES, bool)
    word_operations(words.astype(np.int16), narrow, wide, has_negative)
    assert_array_equal(narrow, np.clip(words, -128, 127))
    assert_array_equal(wide[0], narrow)
    assert_array_equal(wide[1], np.clip(2 * words, -(2**15), 2**15 - 1))
    assert_array_equal(has_negative, (words.reshape(-1, INT_LANES) < 0).any(axis=1))


@compiled
def float_operations(first, second, labels, out, sums):
    n = len(first)
    for start in range(0, n, FLOAT_LANES):
        a = simd.load(first, start)
        b = simd.load(second, start)
        simd.store(out, start, a + b)
        simd.store(out, n + start, a - b)
        simd.store(out, 2 * n + start, a * b)
        simd.store(out, 3 * n + start, a / b)
        simd.store(out, 4 * n + start, simd.absolute(a))
        simd.store(out, 5 * n + start, simd.minimum(a, b))
        simd.store(out, 6 * n + start, simd.maximum(a, b))
        simd.store(out, 7 * n + start, simd.if_less(a, b, a, 7))
        simd.store(out, 8 * n + start, simd.if_equal(a, b, 7, b))
        simd.store(out, 9 * n + start, simd.filled(a, 0.1))
        simd.store(out, 10 * n + start, simd.partners(a))
        simd.store(out, 11 * n + start, simd.lane_numbers(a))
        simd.store(out, 12 * n + start, simd.load_bytes(labels, start, 0b1000_0110, a))
        sums[start // FLOAT_LANES] = simd.lane_sum(b)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_float_operations_are_exact(dtype, rng):
    n = 16 * FLOAT_LANES
    # The slices start one element into their arrays, so that no vector is aligned.
    a = rng.normal(0, 5, n + 1).astype(dtype)[1:]
    b = rng.choice([-8, -3, -1, 2, 5], n + 1).astype(dtype)[1:]  # their sums are exact
    a[::5] = b[::5]
    a[3] = np.nan
    labels = rng.permutation(n).astype(np.uint8)
    expected = {
        "+": a + b,
        "-": a - b,
        "*": a * b,
        "/": a / b,
        "absolute": abs(a),
        "minimum": np.fmin(a, b),
        "maximum": np.fmax(a, b),
        "if_less": np.where(a < b, a, 7),
        "if_equal": np.where(a == b, 7, b),
        "filled": np.full_like(a, 0.1),
        "partners": a.reshape(-1, 2)[:, ::-1].ravel(),
        "lane_numbers": np.arange(n) % FLOAT_LANES,
        "load_bytes": labels & 0b1000_0110,
    }
    out = np.zeros((len(expected), n), dtype)
    sums = np.zeros(n // FLOAT_LANES, dtype)
    float_operations(a, b, labels, out, sums)
    for row, (name, values) in zip(out, expected.items(), strict=True):
        assert_array_equal(row, values, err_msg=name)
    assert_array_equal(sums, b.reshape(-1, FLOAT_LANES).sum(axis=1))


@compiled
def exp_and_log_in_place(exponents, numbers):
    for start in range(0, len(exponents), FLOAT_LANES):
        simd.store(exponents, start, simd.exp(simd.load(exponents, start)))
        simd.store(numbers, start, simd.log(simd.load(numbers, start)))


def exp_and_log(exponents, numbers):
    results = exponents.copy(), numbers.copy()
    exp_and_log_in_place(*results)
    return results


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_exp_and_log_are_accurate(dtype):
    count = 2**14
    exponents = np.linspace(-80, 0, 2 * count).astype(dtype)
    whole_range = np.geomspace(1.2e-38, 3.4e38, count)
    near_one = np.linspace(0.5, 2, count)
    numbers = np.concatenate([whole_range, near_one]).astype(dtype)
    exps, logs = exp_and_log(exponents, numbers)
    eps = np.finfo(dtype).eps
    # Without a fused multiply-add, the rounding of n ln 2 adds an error in proportion to x.
    exp_errors = abs(exps / np.exp(exponents.astype(float)) - 1)
    assert np.all(exp_errors <= eps * (3 + abs(exponents)))
    assert_allclose(logs, np.log(numbers.astype(float)), rtol=3 * eps)
    assert exps[-1] == 1


def test_single_precision_exp_stops_short_of_zero():
    exponents = np.resize(np.float32([-80, -81, -1e30, -np.inf]), FLOAT_LANES)
    exps, logs = exp_and_log(exponents, np.ones(FLOAT_LANES, np.float32))
    assert_allclose(exps, np.exp(-80), rtol=1e-5)
    assert_array_equal(logs, 0)


def test_operators_work_in_place_and_with_a_scalar_on_the_left():
    @compiled
    def update(values):
        x = simd.load(values, 0)
        x += 1
        x *= x
        x -= 0.5
        simd.store(values, 0, 2 / x)

    values = np.arange(FLOAT_LANES, dtype=np.float32)
    expected = 2 / ((values + 1) ** 2 - 0.5)
    update(values)
    assert_array_equal(values, expected)


@compiled
def copy_vector(source, target):
    simd.store(target, 0, simd.load(source, 0))


CONTIGUOUS = np.zeros(FLOAT_LANES)
STRIDED = np.zeros(2 * FLOAT_LANES)[::2]


@pytest.mark.parametrize(
    ("source", "target"),
    [(STRIDED, CONTIGUOUS), (CONTIGUOUS, STRIDED), (CONTIGUOUS.astype(np.float32), CONTIGUOUS)],
    ids=["strided load", "strided store", "store of another type"],
)
def test_unsuitable_arrays_are_refused(source, target):
    with pytest.raises(TypingError):
        copy_vector(source, target)
