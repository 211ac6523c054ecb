"""Finding receivers by name, and naming them."""

import numpy as np
import pytest

import txrx
from txrx import simulate


def test_receivers_from_modules_and_entry_points(link, tmp_path, monkeypatch):
    info = tmp_path / "mine-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[txrx.receivers]\nmine = helpers:detect\n")
    monkeypatch.syspath_prepend(tmp_path)
    first, second = simulate(link, ["mine", "helpers:detect"], symbols=500)
    assert first.bit_errors == second.bit_errors > 0
    with pytest.raises(ValueError, match="its parameters are: iterations, damping"):
        txrx.Receiver("ep", iteration=3)


def test_a_long_parameter_gives_a_short_label_of_its_own():
    def weighted(chips, state, weights):
        return chips

    values = [np.eye(12), np.diag([1.0] * 11 + [2.0]), list(range(500)), "two\nlines", np.eye(2)]
    names = [txrx.Receiver(weighted, weights=each).name for each in values]
    assert len(set(names)) == len(names)
    assert all(name.isprintable() and len(name) < 60 for name in names)
    assert txrx.Receiver("sic", order=[1, 0]).name == "sic(order=[1, 0])"
