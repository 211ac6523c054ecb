"""Every public function names an argument of the wrong type, and says what to write."""

import inspect
import re

import numpy as np
import pytest
from helpers import FIVE, FIVE_USERS, HAMMING, notices_are_ignored
from matplotlib.figure import Figure

import channel
import design
import txrx
from channel import Channel
from txrx import Coding, Link, Modem, NrLdpc, simulate

pytestmark = notices_are_ignored

# Made only by txrx itself, or no functions.
NOT_CALLED = {"Allocation", "Design", "Realisation", "Results", "ReceiverError"}
NOT_ARGUMENTS = {"parameters", "_usual_iterations"}
WRONG = [object(), "nonsense", {"a": 1}, [[object()] * 500] * 2]
# Where text is a name or a path of the user's choosing, and what else messages call an argument.
FREE_TEXT = {"name", "out", "path", "scenario", "scheduler"}
ALSO_CALLED = {
    "name": "modulation",
    "use": "receiver",
    "receivers": "receiver",
}

ALSO_CALLED |= {"path": "code", "overrides": "key", "scenario": "key"}


def calls(tmp_path):
    """Each public function and method, with arguments that work."""
    link = Link(design.optimal([1], 1), "qpsk", coding=Coding(rate=0.5, block_symbols=100))
    results = simulate(link, symbols=200)
    iterated = simulate(link, "idd", symbols=100)
    for_a_chart = {"link": link, "iterations": 1, "points": 2, "symbols": 100}
    (tmp_path / "r.json").write_text(results.to_json())
    txrx.save_design(FIVE_USERS, tmp_path / "d.npz")
    users, ax = {"powers": FIVE, "gain": 8}, {"ax": Figure().add_subplot()}
    band = {"powers": FIVE, "bandwidth": 1, "noise_density": 1}
    modem, code, drawn = Modem("qpsk"), NrLdpc(40, 200), Channel("rayleigh").draw(2, 4, 1, 0)
    scenario = {"system": {"powers": [1], "gain": 1}, "run": {"symbols": 10}}
    return {
        **dict.fromkeys((design.allocate, design.even, design.fdma, design.tdma), users),
        design.optimal: users | {"basis": "random", "rng": 0},
        design.from_family: users | {"family": "random", "rng": 0},
        design.from_sequences: {"sequences": np.eye(2), "powers": [1, 1]},
        design.tuned: {"powers": [1, 1], "gain": 2, "modulation": Modem("qpsk")},
        design.from_codebook: {"words": [[[1, -1]]]},
        design.from_correlated: {"sequences": [np.eye(2)], "covariances": [np.eye(2)]},
        **dict.fromkeys(
            (design.joint_rate, design.lmmse_rates, design.sic_rates, design.time_sharing),
            {"design": FIVE_USERS},
        ),
        **dict.fromkeys((design.plan_fdma, design.plan_tdma), band),
        **dict.fromkeys((design.random_rate, design.random_rayleigh_rate), {"load": 1, "snr": 1}),
        design.snr_at_ebn0: {"rate": np.log1p, "ebn0_db": 10},
        FIVE_USERS.per_user: {"stream_values": np.ones(9)},
        **{
            getattr(FIVE_USERS.allocation, name): {}
            for name in ("sum_rate", "capacity", "user_rates")
        },
        Channel: {},
        Channel("rayleigh").draw: {"users": 2, "gain": 4, "rng": 0},
        Channel().mean: {"users": 2, "gain": 4},
        drawn.propagate: {"user": 0, "chips": np.ones((1, 3, 4))},
        drawn.matrix: {"signatures": np.ones((1, 4, 2)), "users": np.arange(2)},
        channel.white_noise: {"shape": (3,), "variance": 1, "rng": 0},
        Link: {"design": FIVE_USERS},
        Coding: {},
        Modem: {"name": "qpsk"},
        modem.modulate: {"bits": [0, 1]},
        **dict.fromkeys((modem.llrs, modem.moments), {"estimates": [1j], "variance": 1}),
        modem.nearest: {"estimates": [1j]},
        modem.prior_moments: {"llrs": [1, -1]},
        NrLdpc: {"k": 40, "n": 200},
        code.encode: {"bits": np.zeros(40)},
        code.decode: {"llrs": np.zeros(200)},
        txrx.LongLdpc: {"k": 400, "n": 2000},
        **dict.fromkeys((txrx.plot_peaks, txrx.plot_spectrum), {"link": link} | ax),
        design.optimised: {"powers": [1], "gain": 1},
        design.rate_splitting: {"design": FIVE_USERS},
        txrx.AlistCode: {"path": HAMMING},
        txrx.commpy_code: {"name": "polar"},
        txrx.Receiver: {"use": "lmmse"},
        txrx.check_receiver: {"receiver": "matched"},
        simulate: {"links": link, "symbols": 100},
        txrx.samples: {"link": link, "symbols": 100},
        txrx.exit_chart: for_a_chart,
        txrx.plot_exit_chart: {"chart": txrx.exit_chart(**for_a_chart)} | ax,
        txrx.plot_iterations: {"results": iterated} | ax,
        txrx.run: {"scenario": scenario},
        txrx.load: {"path": tmp_path / "r.json"},
        txrx.load_design: {"path": tmp_path / "d.npz"},
        txrx.save_design: {"design": FIVE_USERS, "path": tmp_path / "e.npz"},
        results.save: {"path": tmp_path / "r.mat"},
        **dict.fromkeys((results.to_csv, results.to_dataframe), {}),
        **dict.fromkeys(
            (txrx.plot_rates, txrx.plot_gaps, txrx.plot_errors), {"results": results} | ax
        ),
        **dict.fromkeys((txrx.plot_users, txrx.plot_budget), {"row": results} | ax),
        **dict.fromkeys(
            (txrx.plot_allocation, txrx.plot_correlations), {"design": FIVE_USERS} | ax
        ),
    }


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
    ("call", "message"),
    [
        (lambda: Link(FIVE_USERS, snr_db=[0, 5]), r"snr_db must be one number.*for x in values"),
        (lambda: Link(FIVE_USERS, 16), "modulation must be a name such as '16qam'"),
        (lambda: Link(FIVE_USERS, adapt="no"), "adapt.*True or False, got 'no'"),
        (lambda: simulate(Link(FIVE_USERS), seed=None), "seed must be one number, got None"),
        (
            lambda: txrx.plot_users(simulate(Link(FIVE_USERS), ["lmmse", "matched"], symbols=9)),
            r"results\[0\]",
        ),
        (
            lambda: design.joint_rate(FIVE_USERS.matrix),
            r"from_sequences.*an array of shape \(8, 9\)$",
        ),
    ],
)
def test_first_guesses_are_told_what_to_write(call, message):
    with pytest.raises(ValueError, match=message):
        call()
