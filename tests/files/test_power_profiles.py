"""Power profiles, as spreadsheets and other programs really save them."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import notices_are_ignored
from pytest import approx
from readers import POWERS, saved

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


@notices_are_ignored
@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame({"power": POWERS}).to_csv,
        pd.DataFrame({"user": list("abc"), "power": POWERS}, index=[7, 2, 9]).to_csv,
        pd.DataFrame({"power": POWERS}, index=["near", "mid", "far"]).to_csv,
        pd.Series(POWERS).to_csv,
        lambda path: np.savetxt(path, POWERS),
        lambda path: np.savetxt(path, 10 * np.log10(POWERS), header="power_db"),
        '"","power"\n"1",30\n"2",15.5\n"3",10\n',  # R: write.csv
        '"";"power"\n"1";30\n"2";15,5\n"3";10\n',  # write.csv2
        '"power"\n"1" 30\n"2" 15.5\n"3" 10\n',  # write.table
        '"user" "power"\n"1" "a b" 30\n"4" "c" 15.5\n"5" "d" 10\n',
        '"","x"\n"1",30\n"2",15.5\n"3",10\n',
        "   3.0000000e+01   1.5500000e+01   1.0000000e+01\n",  # MATLAB: save -ascii
        "Var1\n30\n15.5\n10\n",  # writetable
        "# Created by Octave 8.4.0\n# name: p\n# type: matrix\n# rows: 1\n 30 15.5 10\n\n\n",
        "power,\n30,\n15.5,\n10,\n",
        "user,power [mW]\na,30\nb,15.5\nc,10\n",
        "user,power\n,mW\na,30\nb,15.5\nc,10\n",
    ],
)
def test_profiles_as_programs_write_them(content, tmp_path, capsys):
    assert read_profile(saved(tmp_path / "p.csv", content)).powers == approx(POWERS)
    assert "p.csv: 3 users, powers 10 to 30" in capsys.readouterr().err


@notices_are_ignored
def test_decibels_with_a_unit_say_what_the_noise_must_be(tmp_path):
    with pytest.warns(Notice, match="give the noise in mW"):
        assert read_profile(saved(tmp_path / "p.csv", "power (dBm)\n20\n-10")).powers == [100, 0.1]


@notices_are_ignored
@pytest.mark.parametrize("text", ["power,\n30,2\n", "power\n1,30\n2,15\n3,10\n"])
def test_two_readings_are_both_shown(text, tmp_path):
    with pytest.raises(ValueError, match=r"line 2 could be read with commas.* \| .*one column as"):
        read_profile(saved(tmp_path / "p.csv", text))


@notices_are_ignored
def test_a_first_power_of_0_gets_a_notice(tmp_path):
    with pytest.warns(Notice, match="name that pandas gave"):
        read_profile(
            saved(tmp_path / "p.csv", lambda path: pd.Series(POWERS).to_csv(path, index=False))
        )


@notices_are_ignored
def test_workbook_users_are_as_typed(tmp_path):
    pd.DataFrame({"user": [1234567, 1234568], "power": [1, 2]}).to_excel(tmp_path / "p.xlsx")
    assert read_profile(tmp_path / "p.xlsx").names == ["1234567", "1234568"]
