"""A plug-in that calls a built-in receiver."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import FIVE_USERS, THREE, detect, rayleigh
from pytest import approx

from channel import Channel
from txrx import Coding, Link, Receiver, ReceiverError, check_receiver, simulate
from txrx.errors import Notice


def calling(use, batched=False, **options):
    inner = Receiver(use, **options)

    def outer(chips, state, **sent):
        return inner.detect(chips, state, **sent)

    outer.batched, outer.ideal = batched, inner.ideal
    return outer


def assert_tie(link, use, outer, fields, symbols=512, **options):
    receivers = [Receiver(use, **options), Receiver(outer, pilots=options.get("pilots", 0))]
    built_in, own = simulate(link, receivers, symbols=symbols)
    for field in fields:
        assert own[field] == approx(built_in[field], rel=2e-3), field


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize(
    "use", ["matched", "decorrelator", "lmmse", "sic", "sic-ideal", "map", "ep"]
)
def test_it_ties_the_built_in(use, batched):
    link = Link(THREE, ["qpsk", "bpsk", "16qam"], snr_db=12, channel=rayleigh(64))
    assert_tie(link, use, calling(use, batched), ["information", "ber"])


@pytest.mark.parametrize("use", ["sic", "idd"])
def test_it_decodes_as_the_built_in_does(use):
    link = Link(THREE, "qpsk", snr_db=5, coding=Coding(rate=0.5, block_symbols=128))
    assert_tie(link, use, calling(use), ["goodput", "bler"], symbols=2048)


def test_in_frames_with_pilots_and_with_options():
    link = Link(THREE, "qpsk", snr_db=12, channel=rayleigh(16, taps=[1, 0.5]))
    assert_tie(link, "lmmse", calling("lmmse"), ["information"], pilots=4)
    for options in ({"order": [2, 1, 0]}, {"noise_error_db": 6}):
        assert_tie(link, "sic", calling("sic", **options), ["information"], **options)


def test_on_changed_chips_and_a_changed_state():
    """Ideal SIC of the first stream by hand, and LMMSE for the others."""

    def cancels_the_first(chips, state, sent):
        first = Receiver("lmmse").detect(chips, state)
        others = replace(state, matrix=state.matrix * [0, 1, 1])
        rest = Receiver("lmmse").detect(chips - sent[:, :1] * state.matrix[:, 0], others)
        rest.estimates[:, 0], rest.variances[:, 0] = first.estimates[:, 0], first.variances[:, 0]
        return rest

    cancels_the_first.ideal = True
    link = Link(THREE, channel=rayleigh(64, antennas=2))
    ideal, own = simulate(link, ["sic-ideal", cancels_the_first], symbols=512)
    for stream in (0, 1):
        assert own.streams[stream].information == approx(ideal.streams[stream].information, 1e-3)


@pytest.mark.slow
def test_it_passes_the_check_and_travels_to_workers():
    check_receiver(calling("lmmse"))
    link = Link(THREE, "qpsk")
    here, there = (simulate(link, calling("sic"), symbols=20_000, workers=n)[0] for n in (1, 2))
    assert here == there


def test_zero_forcing_in_frames_gets_a_notice():
    with pytest.warns(Notice, match="not checked inside a plug-in"):
        simulate(Link(THREE, channel=Channel(delays=[0, 1, 1])), calling("decorrelator"), symbols=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y, state: Receiver("lmmse", pilots=1).detect(y, state), "entered in the run"),
        (lambda y, state: Receiver(detect).detect(y, state), "is for built-in receivers"),
        (lambda y, state: Receiver("sic-ideal").detect(y, state), "needs sent"),
        (lambda y, state: Receiver("sic").detect(y, state), "Gaussian streams"),
        (lambda y, state: Receiver("lmmse").detect(y[0], state), r"shape \(T, 2\)"),
        (lambda y, state: Receiver("lmmse").detect(y * 1j, state), "must be real"),
        (lambda y, state: Receiver("lmmse").detect(y, None), "state must be"),
        (
            lambda y, state: Receiver("lmmse").detect(y, replace(state, matrix=np.eye(2))),
            "keep their columns and set them to 0",
        ),
    ],
)
def test_slips_are_named(call, message):
    with pytest.raises(ReceiverError, match=message):
        simulate(Link(THREE), call, symbols=10)


def test_posteriors_for_other_columns_in_each_fade():
    link = Link(FIVE_USERS, "qpsk", snr_db=6, channel=rayleigh(16), adapt=True)
    assert_tie(link, "map", calling("map"), ["information", "ber"])


def test_answers_of_different_kinds_in_different_fades_are_refused():
    def fickle(chips, state):
        llrs = np.zeros((len(chips), 6))
        return {"llrs": llrs} if state.matrix[0, 0].real > 0 else detect(chips, state)

    with pytest.raises(ReceiverError, match="estimates for some matrices, but not for others"):
        simulate(Link(THREE, "qpsk", channel=rayleigh(1)), fickle, symbols=64)
