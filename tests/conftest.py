import os

# Tests run two at a time, so threads inside each would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import settings

import design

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
