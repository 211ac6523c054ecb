"""Cross QAM and APSK, as points by label."""

import numpy as np

from design.checks import Array

# DVB-S2 (ETSI EN 302 307-1, section 5.4) at code rate 3/4: the rings' radii, then each label's
# ring and its angle in steps of 7.5°.
APSK = {
    16: (
        (1, 2.85),
        "1111111111110000",
        (6, -6, 18, -18, 2, -2, 22, -22, 10, -10, 14, -14, 6, -6, 18, -18),
    ),
    32: (
        (1, 2.84, 5.27),
        "11111111222222221010101022222222",
        (
            *(6, 10, -6, -10, 18, 14, -18, -14, 3, 9, -6, -12, 18, 12, -21, -15),
            *(2, 6, -2, -6, 22, 18, -22, -18, 0, 6, -3, -9, 21, 15, 24, -18),
        ),
    ),
}


def apsk(size: int) -> Array:
    radii, rings, steps = APSK[size]
    phases: Array = np.exp(1j * np.pi / 24 * np.array(steps))
    return np.asarray(phases * [radii[int(ring)] for ring in rings])


def cross_qam(size: int) -> Array:
    """A Gray-labelled rectangle whose outer columns are folded to the top and bottom."""
    if size == 8:
        # A square and four points on the axes, with Gray labels round the circle.
        around = np.tile([1 + 3**0.5, 2**0.5], 4) * np.exp(1j * np.pi / 4 * np.arange(8))
        return np.asarray(around[_gray_places(8)])
    height = round((size / 2) ** 0.5)
    x, y = np.meshgrid(
        2 * _gray_places(2 * height) - (2 * height - 1),
        2 * _gray_places(height) - (height - 1),
        indexing="ij",
    )
    outer, high = np.abs(x) > 1.5 * height, np.abs(y) > height / 2
    folded_x = np.where(high, np.abs(x) - height, 2 * height - np.abs(x))
    folded_y = np.where(high, 2 * height - np.abs(y), np.abs(y) + height)
    folded = np.sign(x) * folded_x + 1j * np.sign(y) * folded_y
    return np.asarray(np.where(outer, folded, x + 1j * y).ravel())


def _gray_places(size: int) -> Array:
    places = np.arange(size)
    return np.argsort(places ^ (places >> 1))
