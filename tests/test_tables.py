"""Tables and workspaces as pandas, NumPy, SciPy, R, MATLAB, Octave and Excel write them."""

import csv
import io
import re

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import FIVE, assert_rate, cli
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.io import savemat
from test_codes import alist_text

import design
import txrx
from txrx.errors import Notice
from txrx.files.kinds.design_reading import read_arrays
from txrx.files.kinds.profiles import read_profile

pytestmark = pytest.mark.filterwarnings("ignore::txrx.errors.Notice")
POWERS, CHIPS = [30, 15.5, 10], np.array([[1, -1, 1], [1, 1, -0.5], [-1, 1, 1], [1, 1, 1]])


def saved(path, content):
    path.write_text(content, "utf-8") if isinstance(content, str) else content(path)
    return path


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


def test_decibels_with_a_unit_say_what_the_noise_must_be(tmp_path):
    with pytest.warns(Notice, match="give the noise in mW"):
        assert read_profile(saved(tmp_path / "p.csv", "power (dBm)\n20\n-10")).powers == [100, 0.1]


@pytest.mark.parametrize("text", ["power,\n30,2\n", "power\n1,30\n2,15\n3,10\n"])
def test_two_readings_are_both_shown(text, tmp_path):
    with pytest.raises(ValueError, match=r"line 2 could be read with commas.* \| .*one column as"):
        read_profile(saved(tmp_path / "p.csv", text))


def test_a_first_power_of_0_gets_a_notice(tmp_path):
    with pytest.warns(Notice, match="name that pandas gave"):
        read_profile(
            saved(tmp_path / "p.csv", lambda path: pd.Series(POWERS).to_csv(path, index=False))
        )


def test_workbook_users_are_as_typed(tmp_path):
    pd.DataFrame({"user": [1234567, 1234568], "power": [1, 2]}).to_excel(tmp_path / "p.xlsx")
    assert read_profile(tmp_path / "p.xlsx").names == ["1234567", "1234568"]


def version_7_3(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value).T).attrs["MATLAB_class"] = (
                np.bytes_("double")
            )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def workbook(path):
    book = openpyxl.Workbook()
    for row in [["My codes"], [], *([None, *row] for row in CHIPS.tolist())]:
        book.active.append(row)
    book.save(path)


ROWS = [" ".join(f"{x:g}" for x in row) for row in CHIPS]
OCTAVE = "# Created by Octave 8.4.0\n# name: S\n# type: matrix\n# rows: 4\n# columns: 3\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("s.csv", pd.DataFrame(CHIPS).to_csv),
        ("s.csv", pd.DataFrame(CHIPS, columns=list("abc")).to_csv),
        ("s.csv", pd.DataFrame(CHIPS, index=list("wxyz")).to_csv),
        ("s.csv", pd.DataFrame(CHIPS).rename_axis("chip").to_csv),
        ("s.xlsx", pd.DataFrame(CHIPS).to_excel),
        ("s.xlsx", workbook),
        ("s.txt", lambda path: np.savetxt(path, CHIPS)),
        ("s.txt", lambda path: np.savetxt(path, CHIPS + 0j)),
        ("s.txt", '"V1" "V2" "V3"\n' + "\n".join(f'"{i}" {row}' for i, row in enumerate(ROWS, 1))),
        ("s.csv", "a,b,c\nV,V,V\n" + "\n".join(ROWS).replace(" ", ",")),
        ("s.mat", OCTAVE + "\n".join(ROWS) + "\n\n\n# name: note\n# type: string\nhello\n"),
        ("s.mat", lambda path: version_7_3(path, S=CHIPS)),
        ("s.mat", lambda path: savemat(path, {"S": CHIPS, "format": "long"})),
        ("s.mat:S", lambda path: savemat(path, {"S": CHIPS, "H": np.eye(2), "N": 4})),
        ("s.npz:S", lambda path: np.savez(path, S=CHIPS, other=np.eye(2))),
    ],
)
def test_sequences_as_programs_write_them(name, content, tmp_path):
    saved(tmp_path / name.partition(":")[0], content)
    assert read_arrays(tmp_path / name)["sequences"] == approx(CHIPS)


@pytest.mark.parametrize(
    "text", ["1,2,3,4\n1,1,-1,1\n1,-1,1,1", "0,1\n1,-1\n1,1", "0,1,-1\n1,1,1\n2,1,1", "NA,1\n1,1"]
)
def test_labels_never_become_chips(text, tmp_path):
    with pytest.raises(ValueError, match="line 1: "):
        txrx.load_design(saved(tmp_path / "s.csv", text))


def test_a_workspace_says_how_to_pick(tmp_path):
    savemat(tmp_path / "w.mat", {"S": CHIPS, "p": POWERS})
    with pytest.raises(ValueError, match=r"'w\.mat:NAME'.*S, p"):
        txrx.load_design(tmp_path / "w.mat")


@pytest.mark.parametrize("save", [savemat, lambda path, variables: version_7_3(path, **variables)])
def test_matlab_designs_are_read_as_meant(save, tmp_path, capsys):
    save(tmp_path / "d.mat", {"S": CHIPS, "user": [1.0, 2, 3], "power": POWERS, "max_codes": 2})
    allocation = txrx.load_design(tmp_path / "d.mat").allocation
    assert (list(allocation.powers), list(allocation.max_codes)) == (POWERS, [2, 2, 2])
    assert "4 chips, 3 streams, 3 users, powers 10 to 30" in capsys.readouterr().err


def test_a_saved_design_survives_a_spreadsheet(five, tmp_path):
    txrx.save_design(five, tmp_path / "d.csv")
    table = pd.read_csv(tmp_path / "d.csv", float_precision="round_trip").assign(notes="ok")
    units = ",W," + "," * 8
    for text in (
        table[table.columns[::-1]].to_csv(),
        table.to_csv(index=False).replace("\n", f"\n{units}\n", 1),
    ):
        assert txrx.load_design(saved(tmp_path / "e.csv", text)).matrix == approx(five.matrix)
    refused = cli("design", "--powers", tmp_path / "d.csv", "--gain", 8)
    assert refused.returncode == 2 and "saved design" in refused.stderr


@pytest.mark.parametrize("form", ["array", "s.csv", "s.mat"])
def test_codes_stored_as_bits(form, tmp_path):
    bits = design.from_family("gold", [1] * 4, 31, 1).sequences < 0
    np.savetxt(tmp_path / "s.csv", bits, "%d", ",")
    savemat(tmp_path / "s.mat", {"gold": bits})

    def load(**how):
        if form == "array":
            return design.from_sequences(bits, [1] * 4, **how)
        return txrx.load_design(tmp_path / form, **how)

    with pytest.raises(ValueError, match=r"chips='bits'.*chips='on-off'"):
        load()
    assert_rate(
        txrx.simulate(txrx.Link(load(chips="bits"), "bpsk", ebn0_db=6), "matched")[0], "ber", 2.7e-3
    )
    on_off = load(chips="on-off")
    txrx.save_design(on_off, tmp_path / "d.csv")
    assert np.array_equal(txrx.load_design(tmp_path / "d.csv").sequences > 0, bits)
    assert design.from_sequences(np.eye(3), FIVE[:3]).sequences == approx(3**0.5 * np.eye(3))


@pytest.mark.parametrize("name", ["h.alist", "h.txt"])
def test_a_transposed_alist_is_turned_with_a_notice(name, tmp_path):
    matrix = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    with pytest.warns(Notice, match="transposed"):
        code = txrx.AlistCode(saved(tmp_path / name, alist_text(matrix.T, True)))
    assert (code.n, code.k) == (7, 4)


DIALECTS = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t |"),
        "mark": st.sampled_from(".,"),
        "index": st.sampled_from([None, 0, 1]),
        "corner": st.sampled_from(["", "index"]),
        "title": st.sampled_from(["", "# a note\n", "Cell 7, Tuesday\n\n"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "ending": st.sampled_from(["\n", "\r\n"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    }
)
VALUES = st.one_of(st.integers(0, 3), st.integers(1, 99_999).map(lambda x: x / 8))
many = settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])


def write(path, header, rows, dialect):
    lines = [[str(x).replace(".", dialect["mark"]) for x in row] for row in rows]
    if dialect["index"] is not None:
        lines = [[number, *line] for number, line in enumerate(lines, dialect["index"])]
        header = header and [dialect["corner"], *header]
    text = io.StringIO()
    options = {"delimiter": dialect["separator"], "lineterminator": dialect["ending"]}
    writer = csv.writer(text, quoting=dialect["quoting"], **options)
    writer.writerows([header, *lines] if header else lines)
    path.write_bytes((dialect["title"] + text.getvalue()).encode(dialect["encoding"]))
    return path


def read_or_refused(read, path):
    try:
        return read(path)
    except ValueError as error:
        assert re.search(r"line \d+", str(error)), error
        return None


@many
@given(
    st.lists(VALUES, min_size=2, max_size=5),
    st.permutations(["power", "user", "delay"]),
    st.integers(1, 3),
    DIALECTS,
)
def test_random_profiles_are_read_exactly_or_refused(tmp_path, powers, names, width, dialect):
    header = list(dict.fromkeys([*names[:width], "power"]))
    rows = [
        [{"power": power, "user": f"u {k}", "delay": k}[name] for name in header]
        for k, power in enumerate(powers)
    ]
    profile = read_or_refused(read_profile, write(tmp_path / "p.csv", header, rows, dialect))
    assert profile is None or profile.powers == powers
    assert profile is not None or dialect["mark"] == "," or dialect["separator"] == ";"


@many
@given(
    st.integers(2, 4), st.integers(2, 4), st.sampled_from([None, 0, 1, "V"]), DIALECTS, st.data()
)
def test_random_matrices_are_read_exactly_or_refused(
    tmp_path, height, width, labels, dialect, data
):
    signed = st.one_of(VALUES, VALUES.map(lambda x: -x))
    rows = data.draw(
        st.lists(st.lists(signed, min_size=width, max_size=width), min_size=height, max_size=height)
    )
    header = (
        None if labels is None else [f"V{i}" if labels == "V" else i + labels for i in range(width)]
    )
    arrays = read_or_refused(read_arrays, write(tmp_path / "s.csv", header, rows, dialect))
    assert arrays is None or arrays["sequences"].tolist() == rows
