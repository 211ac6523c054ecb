"""A sheet, cell format or formula of a workbook is understood, named in a notice, or refused."""

import re
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import HAMMING, notices_are_errors
from openpyxl.styles import Font
from pytest import approx
from readers import checks, powers

from channel import Channel
from txrx.errors import Notice
from txrx.link.channel_files import loaded_channel

pytestmark = notices_are_errors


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
