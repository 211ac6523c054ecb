"""The form that all metrics share: adding one, and the slips that are refused."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE_USERS, TWO, assert_measured, rayleigh
from pytest import approx

from channel import Channel
from txrx import Link, simulate
from txrx.metrics import meter
from txrx.metrics.catalogue import METRICS
from txrx.metrics.metric import Metric, UnitSums, mean_fields
from txrx.metrics.statistics.tally import Tally


@pytest.fixture
def add(monkeypatch):
    return lambda metric: monkeypatch.setattr(meter, "METRICS", [*METRICS, metric])


class SquaredError(Metric):
    keys = ("squared_error",)

    def observe(self, seen):
        errors = seen.by_stream(seen.reception.detection.estimates - seen.transmission.symbols)
        squares = np.where(seen.is_on, np.abs(errors) ** 2, 0)
        return {"squared_error": seen.summed(squares.sum(axis=2), seen.is_on.sum(axis=2))}

    def report(self, reading):
        return mean_fields("squared_error", reading["squared_error"])


@pytest.mark.parametrize("channel", [Channel(), Channel(delays=DELAYS)], ids=["flat", "delays"])
def test_a_new_metric_reaches_rows_users_and_streams(add, channel):
    add(SquaredError)
    results = simulate(Link(FIVE_USERS, channel=channel), ["lmmse", "matched"], symbols=4096)
    for row in results:
        variances = [1 / (2 ** (16 * stream.theory) - 1) for stream in row.streams]
        assert_measured(row.streams[8], "squared_error", variances[8])
        assert_measured(row.users[3], "squared_error", np.mean(variances[6:8]))
        assert_measured(row, "squared_error", np.mean(variances))
    assert "squared_error_se" in results.to_csv()


def test_a_metric_can_tell_which_streams_are_on(add):
    class Symbols(Metric):
        keys = ("symbols_sent",)

        def observe(self, seen):
            return {"symbols_sent": seen.summed(seen.is_on.sum(axis=2), seen.intervals)}

        def report(self, reading):
            return {"symbols_sent": reading["symbols_sent"].amount}

    add(Symbols)
    row = simulate(Link(FIVE_USERS, "qpsk", channel=rayleigh(4), adapt=True), symbols=2000)[0]
    assert min(stream.symbols_sent for stream in row.streams) < 2000
    assert [stream.symbols_sent for stream in row.streams] == approx(
        [stream.bits / 2 for stream in row.streams]
    )


@pytest.mark.parametrize("is_shared", [False, True])
def test_a_metric_of_the_total_alone(add, is_shared):
    class Power(Metric):
        keys = ("received_power",)
        total_only = True

        def observe(self, seen):
            powers = np.abs(seen.by_unit(seen.transmission.received)) ** 2
            return {"received_power": seen.total(powers.sum(axis=1), powers.shape[1])}

        def report(self, reading):
            return mean_fields("received_power", reading["received_power"])

    Power.is_shared = is_shared
    add(Power)
    for row in simulate(Link(FIVE_USERS, channel=rayleigh(8)), ["lmmse", "matched"], symbols=4096):
        assert_measured(row, "received_power", 66)
        assert "received_power" not in row.users[0]


def observing(sums, **members):
    def report(self, reading):
        return mean_fields("toy", reading["toy"])

    return {
        "keys": ("toy",),
        "observe": lambda _, seen: {"toy": sums(seen)},
        "report": report,
    } | members


def test_a_tally_refuses_a_key_that_no_metric_has():
    assert np.isnan(Tally().get("information", 0).mean)
    with pytest.raises(KeyError, match="no metric lists 'infomation'"):
        Tally().get("infomation", 0)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"keys": ("ber",)}, "Toy and ErrorRates both list 'ber'"),
        ({"observe": lambda *_: {"ber": np.zeros(1)}}, "Toy observed 'ber', which is not in"),
        ({"report": lambda *_: {"ber": 0}}, "'ber'.* reported twice"),
        ({"report": lambda *_: {"snr_db": 0}}, "'snr_db'.* reported twice"),
        ({"report": lambda _, reading: reading["toy_slip"]}, "no metric lists 'toy_slip'"),
        (observing(lambda seen: UnitSums(np.ones(3), 1)), r"shape \(scopes, units\)"),
        (observing(lambda seen: (np.ones(seen.units), 1)), r"must return seen\.summed"),
        (observing(lambda seen: np.ones(seen.units)), "not observed for this scope"),
        (observing(lambda seen: seen.summed(np.ones(seen.units), 1)), "use total"),
        (observing(lambda seen: seen.total(1.0, 1)), "an amount for each"),
        (observing(lambda seen: seen.total(np.ones(seen.units), 1)), "total_only = True"),
        (
            observing(lambda seen: UnitSums(np.ones((2, seen.units)), 1), total_only=True),
            "not observed for this scope",
        ),
    ],
)
def test_slips_in_a_metric_are_refused(add, members, message):
    add(type("Toy", (Metric,), members))
    with pytest.raises((KeyError, ValueError), match=message):
        simulate(Link(TWO), symbols=10)
