"""The operations on real or complex vectors, and the search for groups, against plain NumPy."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from channel import white_noise
from txrx.numerics import complex_vectors as vectors
from txrx.numerics.connected import find_groups
from txrx.numerics.groups import groups_by_snapshot
from txrx.numerics.simd import FLOAT_LANES, square_root

pytestmark = pytest.mark.slow


@numba.njit(no_cfunc_wrapper=True)
def operations(first, second, out):
    a = vectors.load_numbers(first, 0)
    vectors.store_planar(out, 0, vectors.load_numbers(second, 0))
    b = vectors.load_planar(out, 0)
    magnitude = square_root(vectors.squared_magnitude(b))
    swapped = vectors.from_parts(a, vectors.imaginary_part(a), vectors.real_part(a))
    vectors.store_numbers(out, 0, a + b)
    vectors.store_numbers(out, FLOAT_LANES, a - vectors.conjugate(b))
    vectors.store_numbers(out, 2 * FLOAT_LANES, a * b)
    vectors.store_numbers(out, 3 * FLOAT_LANES, vectors.scaled(a, magnitude))
    vectors.store_numbers(out, 4 * FLOAT_LANES, swapped)
    vectors.store_numbers(out, 5 * FLOAT_LANES, vectors.zeros_like(a))


@pytest.mark.parametrize("dtype", [float, complex])
def test_operations_on_numbers(dtype, rng):
    a, b = white_noise((2, FLOAT_LANES), 1, rng, dtype).astype(dtype)
    swapped = a.imag + 1j * a.real if dtype is complex else 0 * a
    out = np.ones((6, FLOAT_LANES), dtype)
    operations(a, b, out)
    assert_allclose(out, [a + b, a - b.conj(), a * b, a * abs(b), swapped, 0 * a], rtol=1e-14)


def test_the_shortcut_finds_the_same_groups(rng):
    def listed(groups):
        return sorted((columns.tolist(), sorted(snapshots)) for snapshots, columns in groups)

    single_groups = 0
    for _ in range(60):
        # Sparse signs give chains of correlations, exact orthogonality and silent columns.
        matrix = rng.choice([-1, 0, 0, 1], (2, 4, 5)) * np.exp(1j * rng.normal(size=(2, 1, 5)))
        matrix[..., 0] *= rng.integers(2)
        expected = listed(groups_by_snapshot(matrix))
        assert listed(find_groups(matrix)) == expected
        single_groups += len(expected) == 1
    assert 5 < single_groups < 55
