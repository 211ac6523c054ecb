"""Settings for all tests, and the fixtures that several files use."""

import os

# Tests run two at a time, so threads inside each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from helpers import TWO_ORTHOGONAL
from hypothesis import settings

import design
from channel import Channel
from txrx import Link, simulate

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture
def five():
    """The paper's five-user example."""
    return design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)


@pytest.fixture(autouse=True)
def no_progress(monkeypatch):
    """Whether it is shown depends on the clock."""
    monkeypatch.setenv("TXRX_PROGRESS", "off")


@pytest.fixture
def link(five):
    """The five users, with uncoded 16-QAM."""
    return Link(five, "16qam")


@pytest.fixture(scope="module")
def results():
    """Of two receivers, swept over the SNR and the coherence."""
    link = Link(TWO_ORTHOGONAL, "qpsk", noise=2, channel=Channel("rayleigh"))
    links = link.sweep(snr_db=np.arange(0, 11, 5), coherence=[1, 10])
    return simulate(links, ["lmmse", "sic"], symbols=500)


@pytest.fixture
def file(tmp_path):
    """A function that writes text to a scratch file, and returns its path."""

    def write(text, name="f.csv"):
        """A slash between spaces is a line break."""
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
