"""Cross QAM and APSK, as points by label, at any scale."""

from typing import NamedTuple

import numpy as np

from design.checks import Array

STEPS_PER_HALF_TURN = 24  # every APSK angle is a whole number of these steps of 7.5°


class Rings(NamedTuple):
    """An APSK constellation.

    Attributes:
        radii: The radius of each ring, relative to the innermost.
        ring_of_label: One digit for each label, which is the number of its ring.
        angle_of_label: Each label's angle, in steps of 7.5°.
    """

    radii: tuple[float, ...]
    ring_of_label: str
    angle_of_label: tuple[int, ...]


# DVB-S2 (ETSI EN 302 307-1, section 5.4), with the radii for code rate 3/4.
APSK = {
    16: Rings(
        radii=(1, 2.85),
        ring_of_label="1111111111110000",
        angle_of_label=(6, -6, 18, -18, 2, -2, 22, -22, 10, -10, 14, -14, 6, -6, 18, -18),
    ),
    32: Rings(
        radii=(1, 2.84, 5.27),
        ring_of_label="11111111222222221010101022222222",
        angle_of_label=(
            *(6, 10, -6, -10, 18, 14, -18, -14, 3, 9, -6, -12, 18, 12, -21, -15),
            *(2, 6, -2, -6, 22, 18, -22, -18, 0, 6, -3, -9, 21, 15, 24, -18),
        ),
    ),
}


def apsk(size: int) -> Array:
    """The points of 16-APSK or 32-APSK."""
    rings = APSK[size]
    phases: Array = np.exp(1j * np.pi / STEPS_PER_HALF_TURN * np.array(rings.angle_of_label))
    radii = [rings.radii[int(ring)] for ring in rings.ring_of_label]
    return np.asarray(phases * radii)


def cross_qam(size: int) -> Array:
    """The points of QAM with an odd number of bits: 8, 32 or 128 of them.

    From 32 up, it starts as a Gray-labelled rectangle of odd integers, twice as wide as it is
    high. Its outermost columns are then folded to the top and bottom. That lowers the mean power,
    at the cost of some neighbours whose labels differ in more than one bit.
    """
    if size == 8:
        return _star_qam()
    rows = round((size / 2) ** 0.5)
    x, y = np.meshgrid(_gray_pam(2 * rows), _gray_pam(rows), indexing="ij")
    # The rectangle spans |x| < 2 · rows and |y| < rows, and the cross 1.5 · rows on both axes.
    is_outside = np.abs(x) > 1.5 * rows
    # Each point stays in its quadrant. The half of the outside points that is far from the real
    # axis lands further from the imaginary axis than the other half.
    is_high = np.abs(y) > rows / 2
    folded_x = np.where(is_high, np.abs(x) - rows, 2 * rows - np.abs(x))
    folded_y = np.where(is_high, 2 * rows - np.abs(y), np.abs(y) + rows)
    folded = np.sign(x) * folded_x + 1j * np.sign(y) * folded_y
    return np.asarray(np.where(is_outside, folded, x + 1j * y).ravel())


def _star_qam() -> Array:
    """8-QAM: the square ±1 ± j and four points on the axes, with Gray labels round the circle."""
    corner_radius = 2**0.5
    axis_radius = 1 + 3**0.5  # as far from the two nearest corners as they are from each other
    radii = np.tile([axis_radius, corner_radius], 4)
    round_the_circle = radii * np.exp(1j * np.pi / 4 * np.arange(8))
    return np.asarray(round_the_circle[_gray_places(8)])


def _gray_pam(size: int) -> Array:
    """The odd integers from 1 − size to size − 1, indexed by their Gray labels."""
    return np.asarray(2 * _gray_places(size) - (size - 1))


def _gray_places(size: int) -> Array:
    """The place of each label in the binary-reflected Gray code."""
    places = np.arange(size)
    label_of_place = places ^ (places >> 1)
    return np.argsort(label_of_place)
