"""Progress and the time left are shown early, wherever the output goes."""

import re
import sys
import time
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from helpers import detect

import design
from txrx import Link, simulate
from txrx.link.spec import layout_of
from txrx.study import progress
from txrx.study.displays import Status, open_display

LINK = Link(design.optimal([4, 2, 1], 2, 1), "qpsk")


class SlowToStart:
    def prepare(self, state):
        time.sleep(0.4)

    def detect(self, chips, state):
        return detect(chips, state)


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["on", "off"])
def test_a_log_gets_the_time_left_during_a_slow_set_up(setting, monkeypatch, capsys):
    monkeypatch.setenv("TXRX_PROGRESS", setting)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.1)
    simulate(LINK, SlowToStart(), symbols=1000)
    out, err = capsys.readouterr()
    assert not out
    assert bool(re.search(r"txrx: .*, 0%, 0:00:00 so far, roughly .* left", err)) == (
        setting == "on"
    )


def test_the_time_left_follows_the_measured_pace(monkeypatch):
    class Half:
        budget, done, ended = 10**9, 10**9 // 2, False

    clock = iter([0.0, 1000.0])
    monkeypatch.setattr(progress, "_working_clock", lambda: next(clock))
    followed = progress.Progress()
    followed.set_up(1, layout_of(LINK), 1, Half.budget)
    followed.follow([Half()])
    status = followed.status()
    assert (status.share, status.is_rough) == (0.5, False)
    assert status.left == pytest.approx(1000, rel=0.02)


@pytest.fixture
def display(monkeypatch):
    """IPython's function of that name, in a kernel."""
    shell, display = SimpleNamespace(kernel=object()), Mock()
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    return display


def test_a_console_that_ignores_display_updates_gets_one_line(display, monkeypatch, capsys):
    def screen():
        nonlocal line
        for text in capsys.readouterr().err.split("\r"):
            line = text + line[len(text) :]
        return line.rstrip()

    line = ""
    monkeypatch.delenv("JPY_SESSION_NAME", raising=False)
    with open_display() as show:
        show(Status("setting up 10/100", 0.0, 2, 100, True))
        assert screen() == "txrx: setting up 10/100, 0%, 0:00:02 so far, roughly 0:01:40 left"
        show(Status("1/2 points", 0.5, 9, 9, False))
        assert screen() == "txrx: 1/2 points, 50%, 0:00:09 so far, about 0:00:09 left"
    assert screen() == "" and not display.called


def test_a_notebook_gets_a_bar_in_its_cell(display, monkeypatch, capsys):
    monkeypatch.setenv("JPY_SESSION_NAME", "study.ipynb")
    with open_display() as show:
        show(Status("1/2 points", 0.5, 9, 9, False))
        (shown,) = display.return_value.update.call_args.args
    assert shown["text/html"].startswith('<progress value="0.500">')
    assert capsys.readouterr() == ("", "")
