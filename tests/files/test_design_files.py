"""Saved designs and bare sequences."""

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import FIVE, assert_rate, cli, notices_are_errors, notices_are_ignored
from pytest import approx
from readers import POWERS, saved
from scipy.io import loadmat, savemat

import design
import txrx
from txrx.errors import Notice
from txrx.files.kinds.design_reading import read_arrays

CHIPS = np.array([[1, -1, 1], [1, 1, -0.5], [-1, 1, 1], [1, 1, 1]])
ROWS = [" ".join(f"{x:g}" for x in row) for row in CHIPS]
OCTAVE = "# Created by Octave 8.4.0\n# name: S\n# type: matrix\n# rows: 4\n# columns: 3\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [("0,1,2\n1,1,1\n", "column numbers"), ("power,user,a\n1,0,1\n", "chip_0")],
)
def test_headers_are_never_taken_for_chips(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        txrx.load_design(tmp_path / "s.csv")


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


@notices_are_ignored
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


@notices_are_ignored
@pytest.mark.parametrize(
    "text", ["1,2,3,4\n1,1,-1,1\n1,-1,1,1", "0,1\n1,-1\n1,1", "0,1,-1\n1,1,1\n2,1,1", "NA,1\n1,1"]
)
def test_labels_never_become_chips(text, tmp_path):
    with pytest.raises(ValueError, match="line 1: "):
        txrx.load_design(saved(tmp_path / "s.csv", text))


@notices_are_ignored
def test_a_workspace_says_how_to_pick(tmp_path):
    savemat(tmp_path / "w.mat", {"S": CHIPS, "p": POWERS})
    with pytest.raises(ValueError, match=r"'w\.mat:NAME'.*S, p"):
        txrx.load_design(tmp_path / "w.mat")


@notices_are_ignored
@pytest.mark.parametrize("save", [savemat, lambda path, variables: version_7_3(path, **variables)])
def test_matlab_designs_are_read_as_meant(save, tmp_path, capsys):
    save(tmp_path / "d.mat", {"S": CHIPS, "user": [1.0, 2, 3], "power": POWERS, "max_codes": 2})
    allocation = txrx.load_design(tmp_path / "d.mat").allocation
    assert (list(allocation.powers), list(allocation.max_codes)) == (POWERS, [2, 2, 2])
    assert "4 chips, 3 streams, 3 users, powers 10 to 30" in capsys.readouterr().err


@pytest.mark.slow
@notices_are_ignored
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


@pytest.mark.slow
@notices_are_ignored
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


@notices_are_errors
@pytest.mark.parametrize("name", ["d.mat", "d.csv"])
def test_users_with_numbers_for_names(name, file, tmp_path):
    savemat(tmp_path / "d.mat", {"S": [[1, 1, -1]], "users": [103, 101, 102], "powers": [3, 1, 2]})
    file("user,power,max_codes,chip_0 / 103,3,1,1 / 101,1,1,1 / 102,2,1,-1", "d.csv")
    with pytest.warns(Notice, match="101, 102, 103 are users 0, 1, 2"):
        assert txrx.load_design(tmp_path / name).allocation.powers == approx([1, 2, 3])


@notices_are_errors
def test_a_skipped_user_stays_silent_with_a_notice(file):
    with pytest.warns(Notice, match="without power"):
        built = txrx.load_design(file("user,power,chip_0 / 0,3,1 / 2,1,-1"))
    assert built.allocation.powers == approx([3, 0, 1])


@pytest.mark.slow
def test_saving_a_design_replaces_only_a_design(tmp_path):
    (tmp_path / "mine.csv").write_text("power\n3\n1\n")
    refused = cli("design", "--powers", "mine.csv", "--gain", 2, "--save", "mine.csv", cwd=tmp_path)
    assert refused.returncode == 2 and "not a saved design" in refused.stderr
    assert (tmp_path / "mine.csv").read_text() == "power\n3\n1\n"
    for name in ("d.csv", "d.npz", "d.mat"):
        for powers in ([1], [5]):
            txrx.save_design(design.optimal(powers, 1), tmp_path / name)
        assert txrx.load_design(tmp_path / name).powers == [5]
