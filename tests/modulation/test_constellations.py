"""Named constellations and a user's own: their points, labels and energy."""

import commpy
import numpy as np
import pytest
from pytest import approx

import design
from txrx import Coding, Link, Modem, simulate
from txrx.modulation.constellations import NAMES
from txrx.receivers.catalogue import BUILT_IN


@pytest.mark.parametrize(
    ("name", "theirs"),
    [("16qam", commpy.MQAMModulator(16)), ("1024-QAM", commpy.MQAMModulator(1024)),
     ("8psk", commpy.MPSKModulator(8)), ("8pam", commpy.MPAMModulator(8))],
)  # fmt: skip
def test_labels_are_commpys(name, theirs, rng):
    bits = rng.integers(0, 2, 600)
    assert Modem(name).modulate(bits) == approx(theirs.modulate(bits))


def test_the_other_commpy_is_named(monkeypatch):
    from txrx.modulation.constellations import import_commpy

    monkeypatch.delattr(commpy, "MQAMModulator")
    with pytest.raises(ImportError, match="scikit-commpy"):
        import_commpy()


@pytest.mark.parametrize("name", NAMES)
def test_constellation_contract(name, rng):
    """Distinct points of unit power whose neighbours differ in few bits, there and back."""
    modem = Modem(name)
    points, bits = modem.points, rng.integers(0, 2, 50 * modem.bits)
    assert (np.mean(np.abs(points) ** 2), np.mean(points)) == approx((1, 0))
    assert np.array_equal(modem.llrs(modem.modulate(bits), 1e-5) < 0, bits)
    assert modem.nearest(points) == approx(points)
    some = np.arange(min(len(points), 256))
    distances = np.abs(points[some, None] - points) + 9 * np.eye(len(some), len(points))
    own, near = np.nonzero(distances < 1.01 * distances.min(axis=1, keepdims=True))
    assert distances.min() > 0.02 and np.bitwise_count(own ^ near).mean() < 1.35
    assert Modem(points).points == approx(points)


@pytest.mark.parametrize(("name", "energy"), [("8qam", 3 + 3**0.5), ("32qam", 20), ("128qam", 82)])
def test_cross_qam_has_the_textbook_energy(name, energy):
    points = Modem(name).points
    closest = np.sort(np.abs(points[:, None] - points).ravel())[len(points)]
    assert 4 / closest**2 == approx(energy)


@pytest.mark.slow
@pytest.mark.parametrize("coded", [False, True])
@pytest.mark.parametrize("name", ["32apsk", "shaped"])
def test_own_constellations_run_with_every_receiver(name, coded):
    shaped = Modem([-3, -1, 3, 1], probabilities=[0.15, 0.35, 0.15, 0.35])
    coding = Coding(rate=0.75, block_symbols=1024) if coded else None
    names = [each for each in BUILT_IN if ("time" not in each if coded else each != "idd")]
    built = design.from_sequences([[1, 1], [1, -0.6]], [1, 1])
    link = Link(built, shaped if name == "shaped" else name, snr_db=35, coding=coding)
    for row in simulate(
        link, [n for n in names if "time" not in n and n != "matched"], symbols=2048
    ):
        assert row.ber == 0 and (row.information or row.goodput) > 0.5
        assert row.streams[0].entropy == approx(1.8813 if name == "shaped" else 5, abs=1e-3)
