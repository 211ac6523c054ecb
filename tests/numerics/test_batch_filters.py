"""LMMSE filters for many fades at once, against those for one."""

import pytest
from pytest import approx

from channel import white_noise
from design.algebra import lmmse_filter
from txrx.numerics.batch_filters import lmmse_filters


@pytest.mark.parametrize("shape", [(8, 10), (8, 3), (40, 50), (40, 7)])
def test_block_filters_equal_the_plain_ones(shape, rng):
    a = white_noise((3, *shape), 10, rng, complex)
    for fast, plain in zip(lmmse_filters(a), lmmse_filter(a), strict=True):
        assert fast == approx(plain, abs=1e-10)
