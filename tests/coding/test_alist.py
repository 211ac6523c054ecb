"""Codes from any parity-check matrix."""

import numpy as np
import pytest
from bpsk_channel import bpsk_llrs
from helpers import HAMMING, ONE_UNLIMITED, alist_text
from pytest import approx
from scipy import sparse

from txrx import AlistCode, Coding, Link, simulate


@pytest.mark.parametrize(("pad", "encoding"), [(0, "utf-8"), (1, "utf-16")])
def test_alist_with_dependent_rows(pad, encoding, tmp_path, rng):
    matrix = np.vstack([np.eye(30, dtype=int)[:, rng.permutation(120) % 30] for _ in range(3)])
    matrix[0] ^= matrix[40]
    (tmp_path / "h.alist").write_text(alist_text(matrix, pad), encoding, newline="\r\n")
    for decoder in ("min-sum", "sum-product"):
        code = AlistCode(tmp_path / "h.alist", decoder=decoder)
        bits = rng.integers(0, 2, (50, code.k))
        assert code.k >= 32
        assert not np.any(code.encode(bits) @ matrix.T % 2)
        decoded = code.decode(bpsk_llrs(code, bits, 7, rng))
        assert decoded.ok.all() and np.array_equal(decoded.bits, bits)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix, "h.npz", "h.txt"])
def test_a_parity_check_matrix_is_a_code(form, tmp_path):
    sparse.save_npz(tmp_path / "h.npz", sparse.csr_array(HAMMING))
    np.savetxt(tmp_path / "h.txt", HAMMING, "%d")
    code = tmp_path / form if isinstance(form, str) else form(HAMMING)
    row = simulate(Link(ONE_UNLIMITED, "bpsk", snr_db=20, coding=Coding(code)), symbols=700)[0]
    assert (row.goodput, row.bler) == approx((4 / 7, 0))
