"""The settings of `Coding`: their errors, and the iterations that follow the code."""

import pickle
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from helpers import FIVE_USERS, HAMMING, notices_are_ignored

import txrx
from txrx import Coding, Link, simulate
from txrx.coding.settings import family_of

pytestmark = notices_are_ignored


@pytest.mark.parametrize(
    ("code", "rate", "more", "start"),
    [
        ("ldpc", 2, {}, "{rate} must be above 0"),
        ("ldpc", "half", {}, "{rate} must be one number"),
        ("ldpc", 0.5, {"shaping": True}, "{rate} and block_length must be left out with shaping"),
        ("ldpc", 0.1, {"block_length": 100}, "{rate} × block length must be above the CRC"),
        ("turbo", 0.5, {}, "{rate} must be 1/3"),
        ("polar", 0.5, {"block_length": 100}, "block_length must be a power of two"),
        ("polar", 0.1, {"block_length": 64}, "{rate} × block_length must be above 16"),
        ("convolutional", 0.5, {"block_length": 8}, "block_length must be at least 46"),
        ("hamming.npy", 0.9, {}, "{rate} and block_length must be left out for a fixed"),
    ],
)
def test_coding_errors_name_what_the_caller_wrote(code, rate, more, start, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("hamming.npy", HAMMING)
    with pytest.raises(ValueError, match="^" + start.format(rate="rate")):
        simulate(Link(FIVE_USERS, "qpsk", coding=Coding(code, rate=rate, **more)))
    transmitter = {"modulation": "qpsk", "code": code, "code_rate": rate, **more}
    with pytest.raises(ValueError, match="^" + start.format(rate="code_rate")):
        txrx.run({"system": {"powers": [1], "gain": 1}, "transmitter": transmitter})


def iterations_of(coding):
    """Those that the decoder takes, which the object must also show."""
    taken = family_of(coding).iterations
    assert type(taken) is int and coding.iterations == taken
    assert f" iterations={taken}," in repr(coding) and "usual" not in repr(coding)
    return taken


@pytest.mark.parametrize(
    "copied", [lambda x: x, replace, deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_iterations_follow_the_code_only_if_they_were_left_out(copied):
    short, long = copied(Coding("ldpc")), copied(Coding("long-ldpc"))
    assert (iterations_of(short), iterations_of(long)) == (40, 200)
    assert iterations_of(replace(short, code="long-ldpc")) == 200
    assert iterations_of(replace(long, code="ldpc")) == 40
    assert iterations_of(replace(short, code="long-ldpc", iterations=40)) == 40
    assert iterations_of(replace(long, iterations=short.iterations)) == 40
    given = copied(Coding("long-ldpc", iterations=short.iterations))
    assert iterations_of(given) == iterations_of(replace(given, crc=False)) == 40
    assert iterations_of(replace(copied(Coding("long-ldpc", iterations=200)), code="ldpc")) == 200


@pytest.mark.filterwarnings("error")
def test_a_sweep_gives_each_code_its_own_iterations():
    link = Link(FIVE_USERS, "qpsk", coding=Coding("long-ldpc", rate=0.5))
    swept = link.sweep(code=["ldpc", "long-ldpc", "convolutional"])
    assert [iterations_of(each.coding) for each in swept[:2]] == [40, 200]
    (given,) = swept[0].sweep(code=["long-ldpc"], iterations=[40])
    assert iterations_of(given.coding) == 40
