"""Parity-check matrices, from alist files and from tables."""

import warnings

import numpy as np
import pytest
from helpers import HAMMING, alist_text, notices_are_errors, notices_are_ignored, pick
from readers import ENCODINGS, checks, saved

import txrx
from txrx import AlistCode
from txrx.errors import Notice
from txrx.files.kinds.parity_checks import parity_checks


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "too short"), ("2 1\n1 2\n1 x", "line 3"), ("2 1\n1 2\n1 1\n2\n1\n1", "announce"),
     ("2 1\n1 2\n1 1\n2\n1\n1\n1 3", "same entries")],
)  # fmt: skip
def test_bad_alist(text, message, tmp_path):
    (tmp_path / "h.alist").write_text(text)
    with pytest.raises(ValueError, match=message):
        AlistCode(tmp_path / "h.alist")


@notices_are_ignored
@pytest.mark.parametrize("name", ["h.alist", "h.txt"])
def test_a_transposed_alist_is_turned_with_a_notice(name, tmp_path):
    matrix = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    with pytest.warns(Notice, match="transposed"):
        code = txrx.AlistCode(saved(tmp_path / name, alist_text(matrix.T, True)))
    assert (code.n, code.k) == (7, 4)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("name", ["h.alist", "h.txt"])
def test_respelled_alists(name, encoding, tmp_path, rng):
    text = alist_text(HAMMING, pick(rng, True, False)).replace(" ", pick(rng, "\t", "  "))
    (tmp_path / name).write_text(text + " \n\n", encoding, newline="\r\n")
    assert np.array_equal(checks(tmp_path / name), HAMMING)


@notices_are_errors
@pytest.mark.parametrize("name", ["b.txt", "b.csv", "b.qc", "b.npy"])
@pytest.mark.parametrize("first", [0, 57, -1])
def test_a_base_matrix_is_refused_as_one(name, first, tmp_path):
    base = np.array([[first, -1, 3, 0], [-1, 2, 0, 0]])
    if name == "b.npy":
        np.save(tmp_path / name, base)
    else:
        np.savetxt(tmp_path / name, base, "%d")
    with pytest.raises(ValueError, match="base matrix of a quasi-cyclic code"):
        warnings.simplefilter("ignore", Notice)
        parity_checks(tmp_path / name)
