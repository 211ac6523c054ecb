"""A variable in a MATLAB or Octave file is understood, named in a notice, or refused."""

import h5py
import numpy as np
import pytest
from helpers import HAMMING, notices_are_errors
from pytest import approx
from readers import QPSK, checks, points, powers
from scipy.io import savemat

import txrx
from txrx.errors import Notice
from txrx.files.kinds.gains import read_gains, read_taps
from txrx.files.kinds.profiles import read_profile

pytestmark = notices_are_errors


def test_variables_are_read_or_named(tmp_path):
    path = tmp_path / "w.mat"
    savemat(path, {"points": QPSK, "Labeling": [0, 1, 3, 2], "setup": {"snr": 3}})
    with pytest.warns(Notice, match=r"'Labeling'.*'setup' \(a struct\)\. Read: points"):
        assert points(path) == approx(QPSK)
    savemat(path, {"points": QPSK, "labels": ["00", "01", "11", "10"]})
    assert txrx.Modem(path).points == approx(np.array(QPSK)[[0, 1, 3, 2]] / 2**0.5)
    savemat(path, {"power_db": [10, 20], "delay": [0, 3]})
    assert (read_profile(path).powers, read_profile(path).delays) == ([10, 100], [0, 3])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"gains_dB": [[-3.0, 2]]}, "'gains_dB' does not fit"),
        ({"SNRdB": [[-3.0, 2]]}, "'SNRdB' does not fit"),
        ({"gaindb": [[-3.0, 2]]}, "'gaindb' does not fit"),
        ({"h": [[1, np.nan]]}, "'h' holds NaN"),
        ({"data": {"h": [[1, 2]]}}, "'data' is a struct: .*'-struct'"),
        ({"data": np.array([1, "a"], object)}, "'data' is a cell: .*cell2mat"),
    ],
)
def test_variables_that_are_refused(variables, cause, tmp_path):
    savemat(tmp_path / "w.mat", variables)
    with pytest.raises(ValueError, match=cause):
        read_gains(tmp_path / "w.mat")


@pytest.mark.parametrize(
    ("reader", "name", "value"),
    [(checks, "G", HAMMING), (read_taps, "pdp", [[0.8, 0.2]]), (powers, "amplitudes", [3, 1])],
)
def test_a_lone_variable_of_another_name_is_named(reader, name, value, tmp_path):
    savemat(tmp_path / "w.mat", {name: value})
    with pytest.warns(Notice, match=f"the variable '{name}' is taken as"):
        assert reader(tmp_path / "w.mat") == approx(np.array(value))


def test_limits_alone_are_no_powers(tmp_path):
    savemat(tmp_path / "w.mat", {"max_codes": [2, 1]})
    with pytest.raises(ValueError, match="no variable 'power'"):
        powers(tmp_path / "w.mat")


def test_a_matlab_table_is_refused_with_the_remedy(tmp_path):
    with h5py.File(tmp_path / "t.mat", "w", userblock_size=512) as saved:
        handle = saved.create_dataset("T", data=np.array([[0xDD000000, 2, 1, 1, 1, 1]], "uint32"))
        handle.attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)
        saved.create_group("#refs#")
    with pytest.raises(ValueError, match="'T' is a table: convert it with table2array"):
        txrx.load_design(tmp_path / "t.mat")


@pytest.mark.parametrize("name", ["r.mat", "r.txt"])
@pytest.mark.parametrize(
    ("stored", "right"),
    [
        ("1 0.20000000000000001 -0.29999999999999999", [1, 0.7, 0.4]),
        ("0 0.29999999999999999 0.10000000000000001", [0, 0.1, 0.2, 0.3]),
    ],
)
def test_an_octave_range_stops_at_its_limit(name, stored, right, file):
    head = "# Created by Octave 7.3.0 / # name: x / # type: double_range / # base, limit, increment"
    for reader in (read_taps, powers):
        assert reader(file(f"{head} / {stored}", name)).ravel() == approx(right)


def test_octaves_binary_format_is_refused_by_name(tmp_path):
    (tmp_path / "b.mat").write_bytes(b"Octave-1-L\0\x01\0\0\0r\0\0\0\0\0\xff\x0c\0\0\0double_range")
    with pytest.raises(ValueError, match="Octave's own -binary format; save it with -v7"):
        read_taps(tmp_path / "b.mat")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("double_range", "three numbers .*first value, limit and step.*, got 0"),
        ("double_range / 1 5", "three numbers .*, got 2"),
        ("matrix / # rows: 2 / # columns: 2 / 1 2 3", "2 × 2 numbers, got 3"),
        ("matrix / # ndims: 3 / 1 2", "shape must have 3 numbers, got 2"),
        ("matrix / # ndims: 3 / 1 2 2 / 5", "1 × 2 × 2 numbers, got 1"),
        ("complex scalar / (1,2,3)", "one or two parts"),
    ],
)
def test_an_octave_variable_with_the_wrong_count_of_numbers_is_refused(body, cause, file):
    with pytest.raises(ValueError, match=f"'taps' cannot be read: .*{cause}"):
        read_taps(file(f"# name: taps / # type: {body}", "w.mat"))
