"""A channel's taps and measured gains, from files."""

import numpy as np
import pytest
from helpers import notices_are_errors
from pytest import approx
from scipy.io import savemat

import design
import txrx
from channel import Channel
from txrx.errors import Notice
from txrx.files.kinds.gains import read_taps
from txrx.link.channel_files import loaded_channel

pytestmark = notices_are_errors


@pytest.mark.parametrize("name", ["h.txt", "h.mat"])
def test_a_column_of_taps_is_for_all_users(name, tmp_path):
    np.savetxt(tmp_path / "h.txt", [0.8, 0.5])
    savemat(tmp_path / "h.mat", {"h": [[0.8], [0.5]]})
    drawn = loaded_channel(Channel(taps=tmp_path / name)).draw(users=2, gain=4)
    assert drawn.taps[0, 0] == approx(np.array([[0.8, 0.5]] * 2) / np.hypot(0.8, 0.5))


def test_a_numpy_column_keeps_its_shape_with_a_notice(tmp_path):
    np.save(tmp_path / "h.npy", [[0.8], [0.5]])
    with pytest.warns(Notice, match="a flat channel"):
        assert read_taps(tmp_path / "h.npy").shape == (2, 1)


@pytest.mark.parametrize("text", ["-71.2,-80.5 / -69.4,-83.3", "2.1,-8.5 / -0.4,-13.3"])
def test_measured_gains_that_look_like_decibels(text, file):
    with pytest.warns(Notice, match="these look like dB"):
        link = txrx.Link(design.optimal([1, 1], 2), channel=Channel(file(text)))
        txrx.simulate(link, "lmmse", symbols=2000)
