"""Every public function takes obvious shorthands, and names an argument of the wrong type."""

import inspect
import pickle
import re
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from helpers import FIVE
from matplotlib.figure import Figure
from pytest import approx

import channel
import design
import txrx
from channel import Channel
from txrx import Coding, Link, Modem, NrLdpc, simulate
from txrx.coding.settings import family_of

pytestmark = pytest.mark.filterwarnings("ignore::txrx.errors.Notice")
BUILT = design.optimal(FIVE, 8, 2)
HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
# Made only by txrx itself, or no functions.
NOT_CALLED = {"Allocation", "Design", "Realisation", "Results", "ReceiverError"}
NOT_ARGUMENTS = {"parameters", "_usual_iterations"}
WRONG = [object(), "nonsense", {"a": 1}, [[object()] * 500] * 2]


def calls(tmp_path):
    """Each public function and method, with arguments that work."""
    link = Link(design.optimal([1], 1), "qpsk", coding=Coding(rate=0.5, block_symbols=100))
    results = simulate(link, symbols=200)
    (tmp_path / "r.json").write_text(results.to_json())
    txrx.save_design(BUILT, tmp_path / "d.npz")
    users, ax = {"powers": FIVE, "gain": 8}, {"ax": Figure().add_subplot()}
    band = {"powers": FIVE, "bandwidth": 1, "noise_density": 1}
    modem, code, drawn = Modem("qpsk"), NrLdpc(40, 200), Channel("rayleigh").draw(2, 4, 1, 0)
    scenario = {"system": {"powers": [1], "gain": 1}, "run": {"symbols": 10}}
    return {
        **dict.fromkeys((design.allocate, design.fdma, design.tdma), users),
        design.optimal: users | {"basis": "random", "rng": 0},
        design.from_family: users | {"family": "random", "rng": 0},
        design.from_sequences: {"sequences": np.eye(2), "powers": [1, 1]},
        design.from_correlated: {"sequences": [np.eye(2)], "covariances": [np.eye(2)]},
        **dict.fromkeys(
            (design.joint_rate, design.lmmse_rates, design.sic_rates, design.time_sharing),
            {"design": BUILT},
        ),
        **dict.fromkeys((design.plan_fdma, design.plan_tdma), band),
        **dict.fromkeys((design.random_rate, design.random_rayleigh_rate), {"load": 1, "snr": 1}),
        design.snr_at_ebn0: {"rate": np.log1p, "ebn0_db": 10},
        BUILT.per_user: {"stream_values": np.ones(9)},
        **{getattr(BUILT.allocation, name): {} for name in ("sum_rate", "capacity", "user_rates")},
        Channel: {},
        Channel("rayleigh").draw: {"users": 2, "gain": 4, "rng": 0},
        Channel().mean: {"users": 2, "gain": 4},
        drawn.propagate: {"user": 0, "chips": np.ones((1, 3, 4))},
        drawn.matrix: {"signatures": np.ones((1, 4, 2)), "users": np.arange(2)},
        channel.white_noise: {"shape": (3,), "variance": 1, "rng": 0},
        Link: {"design": BUILT},
        Coding: {},
        Modem: {"name": "qpsk"},
        modem.modulate: {"bits": [0, 1]},
        **dict.fromkeys((modem.llrs, modem.moments), {"estimates": [1j], "variance": 1}),
        modem.nearest: {"estimates": [1j]},
        NrLdpc: {"k": 40, "n": 200},
        code.encode: {"bits": np.zeros(40)},
        code.decode: {"llrs": np.zeros(200)},
        txrx.LongLdpc: {"k": 400, "n": 2000},
        **dict.fromkeys((txrx.plot_peaks, txrx.plot_spectrum), {"link": link} | ax),
        design.optimised: {"powers": [1], "gain": 1},
        design.rate_splitting: {"design": BUILT},
        txrx.AlistCode: {"path": HAMMING},
        txrx.commpy_code: {"name": "polar"},
        txrx.Receiver: {"use": "lmmse"},
        txrx.check_receiver: {"receiver": "matched"},
        simulate: {"links": link, "symbols": 100},
        txrx.run: {"scenario": scenario},
        txrx.load: {"path": tmp_path / "r.json"},
        txrx.load_design: {"path": tmp_path / "d.npz"},
        txrx.save_design: {"design": BUILT, "path": tmp_path / "e.npz"},
        results.save: {"path": tmp_path / "r.mat"},
        **dict.fromkeys((results.to_csv, results.to_dataframe), {}),
        **dict.fromkeys(
            (txrx.plot_rates, txrx.plot_gaps, txrx.plot_errors), {"results": results} | ax
        ),
        **dict.fromkeys((txrx.plot_users, txrx.plot_budget), {"row": results} | ax),
        **dict.fromkeys((txrx.plot_allocation, txrx.plot_correlations), {"design": BUILT} | ax),
    }


# Where text is a name or a path of the user's choosing, and what else messages call an argument.
FREE_TEXT = {"name", "out", "path", "scenario", "scheduler"}
ALSO_CALLED = {
    "name": "modulation",
    "use": "receiver",
    "receivers": "receiver",
}
ALSO_CALLED |= {"path": "code", "overrides": "key", "scenario": "key"}


def test_wrong_types_get_one_line_that_names_the_argument(tmp_path):
    working, faults = calls(tmp_path), []
    public = {getattr(each, name) for each in (txrx, design, channel) for name in each.__all__}
    assert {each.__name__ for each in public - working.keys()} == NOT_CALLED
    for function, arguments in working.items():
        function(**arguments)
        for name in inspect.signature(function).parameters.keys() - NOT_ARGUMENTS:
            for value in (each for each in WRONG if name not in FREE_TEXT or each != "nonsense"):
                try:
                    function(**arguments | {name: value})
                    outcome = "accepted"
                except Exception as error:
                    outcome = f"{type(error).__name__}: {error}"
                names = f"{name}|{ALSO_CALLED.get(name, name)}"
                if not re.fullmatch(rf"ValueError: (?=.*({names})).{{1,500}}", outcome):
                    faults.append((function.__qualname__, name, outcome[:70]))
    assert list(dict.fromkeys(faults)) == []


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ({"channel": "rayleigh"}, {"channel": Channel("rayleigh")}),
        ({"coding": "ldpc"}, {"coding": Coding("ldpc")}),
        ({"coding": NrLdpc(100, 300)}, {"coding": Coding(NrLdpc(100, 300))}),
        ({"coding": HAMMING}, {"coding": Coding(HAMMING)}),
        ({"modulation": Modem("8psk")}, {"modulation": "8psk"}),
        ({"coding": Coding(rate="1/2")}, {"coding": Coding(rate=0.5)}),
    ],
)
def test_shorthands(short, long):
    links = (
        Link(design.optimal([2, 1], 2), **{"modulation": "qpsk"} | each) for each in (short, long)
    )
    first, second = (simulate(link, symbols=4096).rows for link in links)
    assert first == second


def test_a_seed_stands_for_a_generator():
    seeded, given = (
        design.from_family("random", FIVE, 8, rng=rng) for rng in (0, np.random.default_rng(0))
    )
    assert seeded.sequences == approx(given.sequences)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Link(BUILT, snr_db=[0, 5]), r"snr_db must be one number.*for x in values"),
        (lambda: Link(BUILT, 16), "modulation must be a name such as '16qam'"),
        (lambda: Link(BUILT, adapt="no"), "adapt.*True or False, got 'no'"),
        (lambda: simulate(Link(BUILT), seed=None), "seed must be one number, got None"),
        (
            lambda: txrx.plot_users(simulate(Link(BUILT), ["lmmse", "matched"], symbols=9)),
            r"results\[0\]",
        ),
        (lambda: design.joint_rate(BUILT.matrix), r"from_sequences.*an array of shape \(8, 9\)$"),
    ],
)
def test_first_guesses_are_told_what_to_write(call, message):
    with pytest.raises(ValueError, match=message):
        call()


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
        simulate(Link(BUILT, "qpsk", coding=Coding(code, rate=rate, **more)))
    transmitter = {"modulation": "qpsk", "code": code, "code_rate": rate, **more}
    with pytest.raises(ValueError, match="^" + start.format(rate="code_rate")):
        txrx.run({"system": {"powers": [1], "gain": 1}, "transmitter": transmitter})


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        (("ldpc",), "name must be one of"),
        (("polar", 100), "n must be a power of two"),
        (("polar", 64, 2), "rate must be between"),
        (("polar", 64, 0.1), "rate × n must be above 16"),
        (("turbo", 2), "n must be at least 51"),
    ],
)
def test_commpy_code_names_its_own_arguments(arguments, start):
    with pytest.raises(ValueError, match=f"^{start}"):
        txrx.commpy_code(*arguments)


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
    link = Link(BUILT, "qpsk", coding=Coding("long-ldpc", rate=0.5))
    swept = link.sweep(code=["ldpc", "long-ldpc", "convolutional"])
    assert [iterations_of(each.coding) for each in swept[:2]] == [40, 200]
    (given,) = swept[0].sweep(code=["long-ldpc"], iterations=[40])
    assert iterations_of(given.coding) == 40
