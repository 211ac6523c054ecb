"""Products with a prepared matrix, against dense ones."""

import numpy as np
import pytest
from pytest import approx

import design
from channel import white_noise
from txrx.numerics.fast_product import Product


@pytest.mark.parametrize("gain", [512, 600])
def test_fast_products_equal_dense_ones(gain, rng):
    matrix = design.optimal(rng.uniform(0.5, 1, gain + 100), gain, 1).matrix[None]
    for each, spreads in ((matrix, True), (matrix.swapaxes(1, 2), False)):
        product, rows = (
            Product(each, spreads),
            white_noise((1, each.shape[2], 5), 1, rng, np.complex64),
        )
        assert product._strips(np.dtype(np.float32)) is not None
        assert product(rows) == approx(each @ rows, abs=1e-4)
