"""Picking rows, and saving them for MATLAB."""

import numpy as np
import pytest
from helpers import notices_are_errors
from scipy.io import loadmat

import txrx


def test_picking(results):
    sic = results.where(receiver="sic", coherence=1, snr_db=[0, 10])
    assert sic["snr_db"].tolist() == [0, 10] and len(sic.seconds_per_symbol) == 2
    assert sic["ber"].tolist() == [row.ber for row in sic] and np.isnan(sic["goodput"]).all()
    with pytest.raises(ValueError, match=r"no row has snr_db = 7; there are \[0, 5, 10"):
        results.where(snr_db=7)
    with pytest.raises(ValueError, match="did you mean 'gap_db'"):
        results["gap_dB"]


def test_a_mat_file_has_every_number(results, tmp_path):
    results.save(tmp_path / "r.mat")
    saved = loadmat(tmp_path / "r.mat", simplify_cells=True)
    for name in ("information", "coherence", "ber_high", "goodput"):
        np.testing.assert_array_equal(saved["rows"][name], results[name])
    assert list(saved["rows"]["receiver"]) == list(results["receiver"])
    assert list(saved["users"]["ber"]) == [user.ber for row in results for user in row.users]


@notices_are_errors
def test_a_swept_infinity_is_a_number_in_a_mat_file(tmp_path):
    scenario = {
        "system": {"gain": 2, "powers": [3, 1]},
        "run": {"symbols": 100, "receivers": "lmmse"},
        "sweep": {"system.max_codes": [1, np.inf]},
    }
    txrx.run(scenario).save(tmp_path / "r.mat")
    saved = loadmat(tmp_path / "r.mat", simplify_cells=True)
    assert saved["rows"]["system_max_codes"].tolist() == [1, np.inf]
