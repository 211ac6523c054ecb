"""Users' files, as spreadsheets and other programs really save them."""

import numpy as np
import openpyxl
import pytest
from pytest import approx
from scipy.io import loadmat, savemat

import design
import txrx
from txrx.errors import Notice
from txrx.files.kinds.profiles import Profile, read_profile

CLEAN = "user,power,max_codes,delay\nnäh,30.5,2,0\nfar,0.125,inf,3\n"
EXPECTED = Profile([30.5, 0.125], ["näh", "far"], [2, np.inf], [0, 3])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "users.csv").write_bytes(text.encode(encoding))
    return read_profile(tmp_path / "users.csv")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        EUROPEAN,
        "sep=;\r\n" + EUROPEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t").replace("\n", "\r"),
        CLEAN.replace(",", "  "),
        CLEAN.replace("user,power,max_codes", 'USER," Power ",Max Codes'),
        "Power, by user (2026),,\n\n" + CLEAN.replace("\n", ",\n,,,\n"),
        "Power\n" + EUROPEAN,
        CLEAN.replace("30.5", '"30,5"').replace("0.125", '"0,125"'),
    ],
)
def test_every_way_of_saving_reads_the_same(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == EXPECTED


def test_a_windows_code_page_gets_a_notice(tmp_path):
    with pytest.warns(Notice, match="line 2.*Windows-1252"):
        assert read(tmp_path, CLEAN, "cp1252") == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "10\n0.1\n",
        "10, 0.1",
        "10 0.1",
        "10;0,1",
        "# watts\n10\n1e-1",
        "power\n10\n0,1",
        "Power (dB)\n10\n−10",
    ],
)
def test_lists_and_single_columns(tmp_path, text):
    assert read(tmp_path, text).powers == approx([10, 0.1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        ("power\n1,500\n2", r"line 2.*could be 1500 or 1\.5"),
        ("user;power\na;1.500\n", "line 2.*could be"),
        ("1,5\n2,5\n", "line 1.*decimal comma"),
        ("user,power\na,7,5\n", "line 2: 3 cells"),
        ("user,power\na,1\nb,\n", "line 3: power must be a number"),
        ("user,power\na,1\nTotal,1\n", "line 3.*total"),
        ("power\n-3\n", "line 2.*power_db"),
        ("power,power_db\n1,0\n", "only one of"),
        ("power,max_code\n1,2\n", "Did you mean max_codes"),
        ("dB\n10\n20\n", "line 1.*'dB'"),
        ("power,max_codes\n1,1.5\n", r"line 2: max_codes.*1\.5"),
    ],
)
def test_doubtful_files_are_refused_with_the_line(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"users.csv: .*{message}"):
        read(tmp_path, text)


def test_a_gap_in_a_lone_column_gets_a_notice(tmp_path):
    with pytest.warns(Notice, match="line 3 has no power"):
        assert read(tmp_path, "power\n1\n\n2").powers == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [("0,1,2\n1,1,1\n", "column numbers"), ("power,user,a\n1,0,1\n", "chip_0")],
)
def test_headers_are_never_taken_for_chips(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        txrx.load_design(tmp_path / "s.csv")


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "users.xlsx"
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (
        ["Cell 7"],
        [],
        ["User", "Power", "max_codes", "delay"],
        ["näh", 30.5, 2, 0],
        [],
        ["far", "0,125", "inf", 3],
    ):
        sheet.append([None, *row])
    book.save(path)
    assert read_profile(path) == EXPECTED
    sheet["C4"] = "=1+1"
    book.save(path)
    with pytest.raises(ValueError, match=r"line 4.*=1\+1"):
        read_profile(path)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv"])
@pytest.mark.parametrize(
    "built", [design.optimal([0, 30, 7, 3, 0], 4, [1, 2, np.inf, 1, 2]), design.fdma([3, 1], 4)]
)
def test_saved_designs_load_back(tmp_path, built, suffix):
    txrx.save_design(built, tmp_path / f"d{suffix}")
    loaded = txrx.load_design(tmp_path / f"d{suffix}")
    assert loaded.matrix == approx(built.matrix, abs=1e-14)
    assert np.array_equal(loaded.users, built.users)
    assert loaded.allocation.user_rates() == approx(built.allocation.user_rates())
    if suffix == ".mat":
        assert loadmat(tmp_path / "d.mat")["sequences"].shape == built.sequences.shape


@pytest.mark.parametrize("name", ["s.npy", "s.mat", "s.csv"])
def test_bare_sequences_are_normalised_with_a_notice(tmp_path, name):
    matrix = np.array([[1, 0.5, 0], [1, -0.5, 3]])
    np.save(tmp_path / "s.npy", matrix)
    savemat(tmp_path / "s.mat", {"S": matrix})
    (tmp_path / "s.csv").write_text("My codes\r\n1;0,5;0\r\n1;-0,5;3\r\n", "utf-16")
    with pytest.warns(Notice, match="scaled to squared norm N = 2"):
        assert txrx.load_design(tmp_path / name).sequences == approx(
            np.array([[1, 1, 0], [1, -1, 2**0.5]])
        )


def test_pickles_and_newer_formats_are_refused(tmp_path):
    np.save(tmp_path / "s.npy", np.array([{}]), allow_pickle=True)
    np.savez(tmp_path / "s.npz", sequences=np.eye(2), format=2)
    with pytest.raises(ValueError, match="Python objects"):
        txrx.load_design(tmp_path / "s.npy")
    with pytest.raises(ValueError, match="newer"):
        txrx.load_design(tmp_path / "s.npz")
