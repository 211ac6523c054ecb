"""What the first storage format holds opens whole."""

import json
import shutil

import pytest
from helpers import FORMAT_1

import design
import txrx


@pytest.mark.slow
def test_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    stored = txrx.load(folder, run=0)
    assert (
        stored.rows
        == txrx.load(folder).rows
        == json.loads((folder / "results.json").read_text())["rows"]
    )
    assert len(stored.to_dataframe("streams")) == 6 and "Loss from capacity" in str(stored)
    txrx.run(stored.scenario, out=folder)
    assert txrx.load(folder, run=0).rows == stored.rows
    for suffix in ("npz", "mat", "csv"):
        assert design.joint_rate(txrx.load_design(folder / f"design.{suffix}")) == pytest.approx(
            2.945588073
        )
