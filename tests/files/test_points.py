"""A constellation's points, labels and probabilities, from files."""

import numpy as np
import pytest
from helpers import notices_are_errors
from pytest import approx
from readers import QPSK

import txrx
from txrx import Modem
from txrx.errors import Notice


@pytest.mark.parametrize(
    "text",
    [
        "real,imag\n1,0\n0,1\n0,-1\n-1,0",
        "label;I;Q\n11;-2;0\n00;2;0\n01;0;2\n10;0;-2",
        ",real,imag,label,probability\n0,0,1,1,0.25\n1,1,0,0,0.25\n2,0,-1,2,0.25\n3,-1,0,3,0.25",
        "1+0i\n0+1i\n0-1i\n-1+0i",
        "# real imag\n1 0\n0 1\n0 -1\n-1 0",
    ],
)
def test_points_from_files(text, tmp_path):
    (tmp_path / "points.csv").write_text(text)
    assert Modem(tmp_path / "points.csv").points == approx([1, 1j, -1j, -1])


@notices_are_errors
def test_constellations_keep_their_probabilities_and_labels(file):
    shaped = txrx.Modem(file("amplitude,probability / -3,0.15 / -1,0.35 / 1,0.35 / 3,0.15"))
    assert shaped.points == approx(np.array([-3, -1, 1, 3]) / 3.4**0.5)
    assert shaped.probabilities == approx([0.15, 0.35, 0.35, 0.15])
    labelled = file("In-phase,Quadrature,Bits / 1,1,00 / 1,-1,01 / -1,-1,11 / -1,1,10")
    assert txrx.Modem(labelled).points == approx(np.array(QPSK) / 2**0.5)
    with pytest.warns(Notice, match="in the order of its labels"):
        txrx.Modem(labelled, probabilities=[0.1, 0.2, 0.3, 0.4])
