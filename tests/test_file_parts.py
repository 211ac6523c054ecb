"""A title, header, column, sheet or variable is understood, named in a notice, or refused."""

import re
import tracemalloc
import warnings
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from pytest import approx
from scipy.io import loadmat, savemat

import design
import txrx
from channel import Channel
from txrx.errors import Notice
from txrx.files.kind import Kind
from txrx.files.kinds.design_reading import read_arrays
from txrx.files.kinds.gains import read_gains, read_taps
from txrx.files.kinds.parity_checks import parity_checks
from txrx.files.kinds.points import read_points
from txrx.files.kinds.profiles import COLUMNS, read_profile
from txrx.files.reading import read
from txrx.link.own_parts import loaded_channel

pytestmark = pytest.mark.filterwarnings("error::txrx.errors.Notice")
QPSK = [1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


def powers(path):
    return np.array(read_profile(path).powers)


def chips(path):
    return read_arrays(path)["sequences"]


def points(path):
    given = read_points(path)["points"]
    return given @ [1, 1j] if given.shape[1:] == (2,) else given.ravel()


def checks(path):
    bits, rows = parity_checks(path)
    return np.array([np.bincount(row, minlength=bits) for row in rows])


@pytest.fixture
def file(tmp_path):
    def write(text, name="f.csv"):
        """A slash between spaces is a line break."""
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("reader", "text", "right"),
    [
        (read_taps, "0.8 / 0.5", [0.8, 0.5]),
        (read_taps, "taps / 1 / 0.3", [1, 0.3]),
        (read_taps, ",tap0,tap1 / user1,1,.5 / user2,1,.2", [[1, 0.5], [1, 0.2]]),
        (read_taps, "user1,1 / user2,-1", [[1], [-1]]),
        (read_gains, "# UE1 UE2 / .5,.3 / .2,.1", [[0.5, 0.3], [0.2, 0.1]]),
        (points, "point,I,Q / 0,1,1 / 1,1,-1 / 2,-1,1 / 3,-1,-1", QPSK),
        (points, "#Symbol I Q / 0 1 1 / 1 1 -1 / 2 -1 1 / 3 -1 -1", QPSK),
        (points, "# Symbol I Q / 0,1,1 / 1,1,-1 / 2,-1,1 / 3,-1,-1", QPSK),
        (points, "Re(x),Im(x) / 1,1 / 1,-1 / -1,1 / -1,-1", QPSK),
        (points, "1 / i / -1 / -i", [1, 1j, -1, -1j]),
        (points, "i / -1 / 1", [-1, 1]),
        (chips, "1+i,1-i / 1,-1 / -1,1 / 1,1", [[1 + 1j, 1 - 1j], [1, -1], [-1, 1], [1, 1]]),
        (chips, "i,-i / 1,-1", [[1j, -1j], [1, -1]]),
        (chips, "i,i / 1,-1", [[1j, 1j], [1, -1]]),
        (chips, "i,1 / 1,i", [[1j, 1], [1, 1j]]),
        (chips, "i,1 / i,-1", [[1j, 1], [1j, -1]]),
        (chips, "i,0,1 / 0,1,1 / 1,1,-1", [[1, 1], [1, -1]]),
        (powers, "power_db / dB / 10 / 20", [10, 100]),
        (powers, "user,power / a,2 / b,1 / c,3", [2, 1, 3]),
        (points, "i,point / 0,-3 / 1,-1 / 2,1 / 3,3", [-3, -1, 1, 3]),
        (points, "point,amplitude / 0,1 / 1,2 / 2,3 / 3,4", [1, 2, 3, 4]),
        (read_taps, "tap,gain / 1,0.8 / 2,0.5", [0.8, 0.5]),
        (read_taps, "user,tap0,tap1 / 0,1,.5 / 1,1,.2", [[1, 0.5], [1, 0.2]]),
        (read_gains, "fade,0,1 / 0,.5,.3 / 1,.2,.1", [[0.5, 0.3], [0.2, 0.1]]),
    ],
)
def test_understood(reader, text, right, file):
    assert reader(file(text)) == approx(np.array(right))


@pytest.mark.parametrize(
    ("reader", "text", "right", "named"),
    [
        (read_gains, "0 / 0.8 / 0.5", [[0], [0.8], [0.5]], "name that pandas gave the column"),
        (read_gains, "near,far / .5,.3", [[0.5, 0.3]], "'near far'.*a column for each user"),
        (read_gains, "1,5 / 0,25", [[1, 5], [0, 25]], "1,5 on line 1 is taken as two numbers"),
        (read_gains, ".5,.3 / , / .2,.1", [[0.5, 0.3], [0.2, 0.1]], "line 2 has no gain"),
        (read_taps, "０．８ / .5 / .2", [0.5, 0.2], "not read: line 1"),
        (read_taps, "0,.8,.5", [[0, 0.8, 0.5]], "name that pandas gave the row"),
        (read_taps, '"1" .8 .5', [[1, 0.8, 0.5]], "name that R gave the row"),
        (read_taps, "n,1,.5 / f,1,.2", [[1, 0.5], [1, 0.2]], r"the first column \(n, f\)"),
        (read_taps, "1 / 1j", [1, 1j], "2 taps for all users"),
        (read_taps, "Time domain taps / .8 .5 .2", [[0.8, 0.5, 0.2]], "'Time domain taps'"),
        (read_taps, "# linear, not dB / .8 .5 .2", [[0.8, 0.5, 0.2]], "'linear, not dB'"),
        (read_taps, ",0 / 0,1 / 3,.5", [1, 0.5], r"the first column \(0, 3\)"),
        (points, "#Symbol I Q / 1 1 / 1 -1 / -1 1 / -1 -1", QPSK, "'Symbol I Q'"),
        (points, "-1,.4 / 1,.6", [-1 + 0.4j, 1 + 0.6j], "name it label or probability"),
        (points, "symbol,I,Q / 1,1,1 / 0,1,-1", QPSK[:2], "the column 'symbol'"),
        (chips, "7,2 / 1,1 / 1,-1", [[7, 2], [1, 1], [1, -1]], "7, 2 taken as values"),
        (chips, "0,1.0 / .2,1 / .4,-1", [[0, 1], [0.2, 1], [0.4, -1]], "0, .2, .4 taken as"),
        (chips, "delay 0,delay 3 / 1,1 / 1,-1", [[1, 1], [1, -1]], "'delay 0 delay 3'"),
        (chips, "i,j / 1,1 / 1,-1", [[1, 1], [1, -1]], "'i j'"),
        (chips, "i / -1 / -i", [[1j], [-1], [-1j]], "taken as a number"),
        (checks, "1,1,0, / 1,0,1,", [[1, 1, 0], [1, 0, 1]], "empty column after column 3"),
        (checks, ",1,1,0 / ,1,0,1", [[1, 1, 0], [1, 0, 1]], "first column is empty"),
        (powers, "Levels at noon / user,power / a,3", [3], "'Levels at noon'"),
        (powers, "user,,power / a,7,3", [3], r"the column without a name \(7\)"),
        (powers, "user,power / a,3 / # b,1", [3], "line 3 .'b,1'"),
        (powers, "user,power / a,3 / #b,1", [3, 1], "line 3 is read as data"),
        (powers, 'power,user / 3,"a / 1,b', [3], "takes in the lines before it"),
        (powers, "power / 30,15", [30.15], "taken as one number"),
        (powers, "# powers / 30,15,10", [30, 15, 10], "'powers'"),
        (powers, "power / 100 200", [100200], "taken as one number"),
        (powers, "user,power / a,3 / b,1 / ,4", [3, 1, 4], "line 4 is taken as a user"),
        (powers, "user,power / a,3 / b,1 / Σ,4", [3, 1, 4], "line 4 is taken as a user"),
        (powers, "user,power / a,3 / TOTAL (all users),3", [3, 3], "line 3 is taken as a user"),
        (powers, "# Powers in mW / 30 / 15", [30, 15], "'Powers in mW'"),
        (chips, "# Gold codes, degree 5 / 1,1 / 1,-1", [[1, 1], [1, -1]], "'Gold codes"),
        (checks, "# of odd degree / 1,1,0 / 1,0,1", [[1, 1, 0], [1, 0, 1]], "'of odd degree'"),
        (read_taps, "# amplitudes (not dB) / .8 .5 .1", [[0.8, 0.5, 0.1]], "'amplitudes"),
        (chips, "0,0,1 / 1,1,1 / 1,-1,1", [[0, 0, 1], [1, 1, 1], [1, -1, 1]], "0, 0, 1 taken"),
        (chips, "7,7,9 / 1,1,1 / 1,-1,0", [[7, 7, 9], [1, 1, 1], [1, -1, 0]], "7, 7, 9 taken"),
        (chips, "0,0,1 / 1.2,.3,1", [[0, 0, 1], [1.2, 0.3, 1]], "0, 0, 1 taken"),
        (read_gains, "0,2 / .8,.7 / .4,1.2", [[0, 2], [0.8, 0.7], [0.4, 1.2]], "0, 2 taken"),
        (read_gains, "0.0,.8 / .13,.4 / .2,.5", [[0, 0.8], [0.13, 0.4], [0.2, 0.5]], "0.0, .13"),
        (read_taps, "0,2.6e-7 / .8,.5", [[0, 2.6e-7], [0.8, 0.5]], "0, 2.6e-7 taken"),
        (read_taps, "channel1,channel2 / .9,.8", [[0.9, 0.8]], "'channel1 channel2'"),
        (points, "In-phase,Quadrature,Gray / 1,1,0 / 1,-1,1", QPSK[:2], "the column 'Gray'"),
        (points, "-1,00 / 1,10", [-1, 1 + 10j], "name it label or probability"),
    ],
)
def test_named_in_a_notice(reader, text, right, named, file):
    with pytest.warns(Notice) as notices:
        assert reader(file(text)) == approx(np.array(right))
    assert re.search(named, " ".join(str(each.message) for each in notices))


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_gains, "user1 (dB),user2 (dB) / -3,2 / 1,4", r"'user1 \(dB\)'.*linear amplitude"),
        (read_gains, "user1,user2 / dB,dB / -3,2 / 1,4", "'dB'"),
        (read_gains, "# gains in dB / -3,2 / 1,4", "'gains in dB'"),
        (read_gains, "I,Q / .5,.1 / .2,.3", r"I, Q.*in one cell, as 0\.3\+0\.1j"),
        (read_gains, "magnitude,phase_deg / .5,30 / .3,50", "'phase_deg'"),
        (read_gains, "time_s,gain / 0,.5 / .1,.6", "'time_s'.*a column for each user"),
        (read_gains, "# time_s gain / 0 .5 / .1 .6", "'time_s'"),
        (read_gains, "power gain / .5 / .3", "'power gain'"),
        (read_gains, "gain / 0,8 / 0,5", "one number or two"),
        (read_gains, "#DIV/0! / .5 / .3", "must be a number, got '#DIV/0!'"),
        (read_taps, "delay_ns,0,110 / power_db,0,-9.7", "'delay_ns'.*one chip apart"),
        (read_taps, "user1,user2 / 1,.9 / .5,.2", "'user1'.*a line for each"),
        (read_taps, "tap0,tap3 / 1,.5", "count up by one"),
        (read_taps, ",.5,.2 / 1,.3,.1", "an empty cell"),
        (points, "amplitude,phase / 1,0 / 1,90", "'phase'.*real and imag"),
        (points, "point,mag,phase / 0,1,0 / 1,1,90", "only numbers the rows"),
        (points, "I,Q / 1,NaN / 1,1", "line 2: imag must be a number, got 'NaN'"),
        (chips, "101,102,103 / 1,1,1 / 1,-1,1", "101, 102, 103 look like labels"),
        (chips, "101,1,1 / 102,1,-1", "first column: 101, 102 look like labels"),
        (chips, "t_us,a,b / 0,1,1 / .26,1,-1", "'t_us'.*the chips alone"),
        (chips, "user1,1,1,1 / user2,1,-1,1", "'user1'.*a column for each stream"),
        (chips, "user,power,max_codes,delay,c0 / 0,1,1,3,1", "'delay'"),
        (chips, "1,1 / NaN,-1", "line 2: each cell must be a number, got 'NaN'"),
        (powers, "# dB / 10 / 20", "'dB'.*power_db"),
        (powers, "power / 1,250 / 2,750", "could be 1250 or 1.25"),
        (powers, "user,power / a,3 / b,1 / Totals,4", "looks like a total"),
        (powers, "user,power / a,3 / b,1 / Sum of powers,4", "looks like a total"),
        (chips, "1111 / 1010 / 1100", "a whole sequence"),
        (chips, "# phases in degrees / 0,90 / 90,0", "'phases in degrees'"),
        (read_gains, "user,g1,g2 / 0,.5,.3 / 1,.2,.1", "'user'.*a column for each user"),
        (powers, "user,power / ,kW / a,1", r"power \(kW\)"),
    ],
)
def test_refused_with_the_cause(reader, text, cause, file):
    with pytest.raises(ValueError, match=rf"f\.csv: (?=line \d).*{cause}"):
        reader(file(text))


def test_a_reader_cannot_drop_a_part_by_forgetting_it(file, tmp_path):
    kind = Kind("power", lambda _: None, lambda _: None, lambda _: None, COLUMNS)
    np.savez(tmp_path / "f.npz", a=1, b="text")
    for path, parts in {
        file("A title / user,power / a,1"): "'A title'.*'user'.*'power'",
        file("# a note / x,y / a,1", "g.csv"): "'a note'.*'x y'.*first column",
        tmp_path / "f.npz": "'a'.*'b'",
    }.items():
        with pytest.warns(Notice, match=f"not read: .*{parts}"):
            read(path, kind)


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


def test_constellations_keep_their_probabilities_and_labels(file):
    shaped = txrx.Modem(file("amplitude,probability / -3,0.15 / -1,0.35 / 1,0.35 / 3,0.15"))
    assert shaped.points == approx(np.array([-3, -1, 1, 3]) / 3.4**0.5)
    assert shaped.probabilities == approx([0.15, 0.35, 0.35, 0.15])
    labelled = file("In-phase,Quadrature,Bits / 1,1,00 / 1,-1,01 / -1,-1,11 / -1,1,10")
    assert txrx.Modem(labelled).points == approx(np.array(QPSK) / 2**0.5)
    with pytest.warns(Notice, match="in the order of its labels"):
        txrx.Modem(labelled, probabilities=[0.1, 0.2, 0.3, 0.4])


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


@pytest.mark.parametrize("text", ["-71.2,-80.5 / -69.4,-83.3", "2.1,-8.5 / -0.4,-13.3"])
def test_measured_gains_that_look_like_decibels(text, file):
    with pytest.warns(Notice, match="these look like dB"):
        link = txrx.Link(design.optimal([1, 1], 2), channel=Channel(file(text)))
        txrx.simulate(link, "lmmse", symbols=2000)


@pytest.mark.parametrize("name", ["d.mat", "d.csv"])
def test_users_with_numbers_for_names(name, file, tmp_path):
    savemat(tmp_path / "d.mat", {"S": [[1, 1, -1]], "users": [103, 101, 102], "powers": [3, 1, 2]})
    file("user,power,max_codes,chip_0 / 103,3,1,1 / 101,1,1,1 / 102,2,1,-1", "d.csv")
    with pytest.warns(Notice, match="101, 102, 103 are users 0, 1, 2"):
        assert txrx.load_design(tmp_path / name).allocation.powers == approx([1, 2, 3])


def test_a_skipped_user_stays_silent_with_a_notice(file):
    with pytest.warns(Notice, match="without power"):
        built = txrx.load_design(file("user,power,chip_0 / 0,3,1 / 2,1,-1"))
    assert built.allocation.powers == approx([3, 0, 1])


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


def book(path, hidden=(), **sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    made.save(path)
    return path


@pytest.mark.parametrize("first", [[["power"], [3], [1]], [[3], [1]]])
def test_which_sheet_is_read(first, tmp_path):
    path, old = tmp_path / "p.xlsx", [["user", "power", "delay"], ["a", 9, 0]]
    with pytest.warns(Notice, match="the hidden sheet 'old'. The table is the sheet 'new'"):
        assert powers(book(path, hidden=["old"], new=first, old=old)) == approx([3, 1])
    with pytest.raises(ValueError, match=r"'new' and 'old' could.*'p\.xlsx:NAME'"):
        powers(book(path, new=first, old=old))
    with pytest.warns(Notice, match="The table is the sheet 'old'"):
        assert powers(tmp_path / "p.xlsx:old") == approx([9])
    with pytest.warns(Notice, match="the sheet 'cover'. The table is the sheet 'old'"):
        assert powers(book(path, cover=[["Version", 3]], old=old)) == approx([9])


def test_the_name_of_a_lone_sheet(tmp_path):
    path = tmp_path / "p.xlsx"
    for rows in ([[3], [1]], [["power"], [3], [1]]):
        with pytest.warns(Notice, match="not read: the sheet's name 'Power dBm'"):
            assert powers(book(path, **{"Power dBm": rows})) == approx([3, 1])
        for name in ("Sheet1", "Users", "Powers"):
            assert powers(book(path, **{name: rows})) == approx([3, 1])


def test_a_unit_in_a_cell_format(tmp_path):
    made = openpyxl.Workbook()
    made.active.append([3, 1])
    made.active["A1"].number_format = '0.0" dB"'
    made.save(tmp_path / "p.xlsx")
    with pytest.warns(Notice, match="the unit in the cell format"):
        assert powers(tmp_path / "p.xlsx") == approx([3, 1])


def test_values_that_count_up_can_be_written_in_a_sheet(tmp_path):
    with pytest.raises(ValueError, match=r"write '0\.0 \(with the apostrophe\)"):
        checks(book(tmp_path / "h.xlsx", H=[[0, 1, 1], [1, 1, 0]]))
    as_told = book(tmp_path / "h.xlsx", H=[["0.0", 1, 1], [1, 1, 0]])
    with pytest.warns(Notice, match="taken as values"):
        assert checks(as_told).tolist() == [[0, 1, 1], [1, 1, 0]]


def test_an_old_workbook_of_taps_is_refused_with_the_remedy(file):
    with pytest.raises(ValueError, match=r"save the sheet as \.xlsx"):
        loaded_channel(Channel(taps=file("1", "h.xls")))


def test_a_formatted_cell_far_away_adds_no_cells(tmp_path):
    made = openpyxl.Workbook()
    made.active.append([3, 1])
    made.active["Z100000"].font = Font(bold=True)
    made.save(tmp_path / "p.xlsx")
    tracemalloc.start()
    try:
        assert powers(tmp_path / "p.xlsx") == approx([3, 1])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 26 * 100_000  # under a byte for each cell up to that one


def with_results(path, stored):
    """The workbook with the formula in A4 as another program leaves it."""
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in members.items():
            new.writestr(name, re.sub(rb'<c r="A4">.*?</c>', stored, content))
    return path


def test_formulas_without_a_number(tmp_path):
    path, rows = tmp_path / "p.xlsx", [["power", "delay"], [3, 0], [1, 0], ["=B9"]]
    with pytest.raises(ValueError, match=r"line 4.*a formula with no result"):
        powers(book(path, users=rows))
    empty_text = b'<c r="A4" t="str"><f>IF(B9,1,"")</f><v></v></c>'
    assert powers(with_results(book(path, users=rows), empty_text)) == approx([3, 1])
    rows[3].append(0)
    with pytest.raises(ValueError, match="line 4: power must be a number, got an empty cell"):
        powers(with_results(book(path, users=rows), empty_text))
    with pytest.warns(Notice, match="every formula gives 0"):
        powers(with_results(book(path, users=rows), b'<c r="A4"><f>1+1</f><v>0</v></c>'))
    with pytest.warns(Notice, match=r"A4 is =SUM\(A2:A3\); if it is a total"):
        powers(with_results(book(path, users=rows), b'<c r="A4"><f>SUM(A2:A3)</f><v>4</v></c>'))


def test_an_empty_last_column_in_a_workbook(tmp_path, capsys):
    table = pd.DataFrame(HAMMING[:, :6]).assign(last=np.nan)
    table.to_excel(tmp_path / "h.xlsx", header=False, index=False, engine="openpyxl")
    book(tmp_path / "g.xlsx", H=[[*row, None] for row in HAMMING[:, :6].tolist()])
    for name in ("h.xlsx", "g.xlsx"):
        with pytest.warns(Notice, match="empty column after column 6"):
            assert checks(tmp_path / name) == approx(HAMMING[:, :6])
        assert f"{name}: 3 checks on 6 bits" in capsys.readouterr().err


def test_a_swept_infinity_is_a_number_in_a_mat_file(tmp_path):
    scenario = {
        "system": {"gain": 2, "powers": [3, 1]},
        "run": {"symbols": 100, "receivers": "lmmse"},
        "sweep": {"system.max_codes": [1, np.inf]},
    }
    txrx.run(scenario).save(tmp_path / "r.mat")
    saved = loadmat(tmp_path / "r.mat", simplify_cells=True)
    assert saved["rows"]["system_max_codes"].tolist() == [1, np.inf]
