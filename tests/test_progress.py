"""Progress and the time left are shown early, wherever the output goes."""

import re
import time

import pytest
from helpers import detect

import design
from txrx import Link, simulate
from txrx.link.spec import layout_of
from txrx.study import progress

LINK = Link(design.optimal([4, 2, 1], 2, 1), "qpsk")


class SlowToStart:
    def prepare(self, state):
        time.sleep(0.4)

    def detect(self, chips, state):
        return detect(chips, state)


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
