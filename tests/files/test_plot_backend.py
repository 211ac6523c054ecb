"""A Matplotlib backend that a notebook hands on stops nothing, even if it is not installed."""

import os
import subprocess
import sys

import matplotlib
import pytest
from helpers import PLUGIN, SCENARIO, command

pytestmark = pytest.mark.slow


def test_a_notebooks_backend_and_latex_do_not_stop_the_report(tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    env = os.environ | {
        "MPLBACKEND": "a_backend_that_is_not_installed",
        "PYTHONIOENCODING": "cp1252",
    }
    ended = subprocess.run(command("run", "s.toml"), env=env, cwd=tmp_path, capture_output=True)
    assert ended.returncode == 0 and (tmp_path / "txrx-results" / "s" / "report.html").exists()
    assert not matplotlib.rcParams["text.usetex"] and b"?" not in ended.stdout


@pytest.mark.parametrize(
    "first_use",
    [
        "txrx.Modem('qpsk')",
        "txrx.Receiver('mine.py:detect')",
        # What a worker does with a link that holds another library's objects.
        "from txrx.study import workers; workers._unpickled(b'cmatplotlib\\nuse\\n.')",
    ],
    ids=["commpy", "plug-in", "worker"],
)
def test_a_notebooks_backend_stops_nothing_that_imports_matplotlib(first_use, tmp_path):
    (tmp_path / "mine.py").write_text("import matplotlib\n" + PLUGIN)
    backend = "a_backend_that_is_not_installed"
    code = f"import os, txrx; {first_use}; print(os.environ['MPLBACKEND'])"
    env = os.environ | {"MPLBACKEND": backend}
    printed = subprocess.check_output([sys.executable, "-c", code], env=env, cwd=tmp_path)
    assert printed.decode().strip() == backend
