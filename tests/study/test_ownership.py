"""Only txrx's own files in an output folder are replaced or removed."""

import errno
import shutil
from pathlib import Path

import pytest
from helpers import FORMAT_1, ONE_UNLIMITED, SMALL

import txrx
from txrx import Link, simulate
from txrx.errors import Notice


def test_a_users_own_files_are_not_overwritten(five, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"would replace.*results\.csv"):
        simulate(Link(five), out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


@pytest.mark.slow
def test_only_txrxs_own_files_are_replaced_or_removed(tmp_path):
    def run(modulation, **more):
        simulate(Link(ONE_UNLIMITED, modulation, **more), symbols=200, out=tmp_path)

    run("qpsk", channel="rayleigh")
    (tmp_path / "ber.png").write_text("mine")
    run("gaussian")
    assert (tmp_path / "ber.png").read_text() == "mine" and not (tmp_path / "outage.png").exists()
    with pytest.raises(ValueError, match=r"would replace.*ber\.png"):
        run("qpsk")
    with (tmp_path / "results.csv").open("a") as file:
        file.write("my own sum")
    with pytest.raises(ValueError, match=r"would replace.*results\.csv"):
        run("gaussian")
    assert (tmp_path / "results.csv").read_text().endswith("my own sum")


@pytest.mark.parametrize("barred", [("replace", "unlink"), ("replace", "unlink", "read_bytes")])
def test_files_that_are_open_on_windows_get_a_notice(barred, tmp_path, monkeypatch):
    def refusing(method):
        def call(*paths, **options):
            if {Path(each).name for each in paths} & {"results.csv", "ber.png"}:
                # What Python makes of Windows' "access denied" and "sharing violation".
                raise PermissionError(errno.EACCES, "Access is denied")
            return method(*paths, **options)

        return call

    # The pictures take most of a run's time, and what they show does not matter here.
    monkeypatch.setattr("txrx.output.folder._pictures", lambda *_: {"png": b"picture"})
    earlier = simulate(Link(ONE_UNLIMITED, "bpsk"), symbols=100, out=tmp_path)
    with monkeypatch.context() as windows, pytest.warns(Notice) as notices:
        for name in barred:
            windows.setattr(Path, name, refusing(getattr(Path, name)))
        results = simulate(Link(ONE_UNLIMITED), symbols=200, out=tmp_path)
    named = [str(each.message).partition(" is open in another program")[0] for each in notices]
    assert named == [str(tmp_path / "results.csv"), str(tmp_path / "ber.png")]
    assert txrx.load(tmp_path).rows == results.rows and not list(tmp_path.glob("*.partial"))
    assert (tmp_path / "results_by_user.csv").read_text("utf-8") == results.to_csv("users")
    assert (tmp_path / "results.csv").read_text("utf-8") == earlier.to_csv()
    simulate(Link(ONE_UNLIMITED), symbols=200, out=tmp_path)
    assert (tmp_path / "results.csv").read_text("utf-8") == results.to_csv()
    assert not (tmp_path / "ber.png").exists()


@pytest.mark.slow
def test_a_folder_of_an_earlier_release_is_taken_over_with_a_notice(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    (folder / "ber.png").write_text("mine")
    with pytest.warns(Notice, match="another version of txrx.*starts again"):
        txrx.run(SMALL, out=folder)
    assert (folder / "ber.png").read_text() == "mine" and txrx.load(folder)[0].symbols == 200
