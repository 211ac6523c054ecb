"""The contract of every built-in receiver, and the error that names a receiver that breaks it."""

import numpy as np
import pytest
from helpers import assert_rate, detect

import design
from txrx import Link, Receiver, ReceiverError, check_receiver, simulate
from txrx.receivers.catalogue import BUILT_IN


@pytest.mark.parametrize("receiver", [*BUILT_IN, Receiver("sic", decisions="hard"), detect])
def test_contract(receiver):
    check_receiver(receiver)


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [-60, 120])
@pytest.mark.parametrize("users", [2, 5])
def test_extreme_snr(users, snr_db, rng):
    built = design.from_family("gaussian", [1] * users, 4, 1, baseband="complex", rng=rng)
    names = [name for name in BUILT_IN if name not in ("idd", "time-sharing-ideal")]
    for row in simulate(Link(built, "qpsk", snr_db=snr_db), names, symbols=2000):
        assert 0 <= row.information <= users / 2
        if snr_db < 0:
            assert_rate(row, "ber", 0.5)
        elif row.receiver == "map" or (users == 2 and row.receiver != "matched"):
            assert row.ber == 0


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        (
            lambda chips, state: detect(chips, state) * np.nan,
            "'<lambda>' returned estimates that contain NaN",
        ),
        (lambda chips, state: chips, r"shape \(\d+, 8\), but the shape must be \(\d+, 9\)"),
        (lambda chips, state: None, "nothing to score"),
        (lambda chips, state: (detect(chips, state), 0), "not positive"),
        (lambda chips, state: {"llr": 1}, "unknown key 'llr'"),
        (
            lambda chips, state: 1 / 0,
            r"(?s)raised in detect.*test_receivers\.py.*ZeroDivisionError",
        ),
    ],
)
def test_faults_name_the_receiver(link, receiver, message):
    with pytest.raises(ReceiverError, match=message):
        simulate(link, receiver)
