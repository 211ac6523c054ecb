"""A stage that the matrix leaves out: what is measured, what is null, and what is refused."""

from dataclasses import replace

import agreement
import numpy as np
import pytest
from helpers import (
    FIVE,
    FIVE_USERS,
    ONE,
    THREE,
    Clipper,
    assert_agree,
    assert_measured,
    detect,
    notices_are_errors,
    rayleigh,
    unbiased,
)
from pytest import approx
from random_links import Combination
from reference import optimum
from reference.settings import Setup
from scipy import stats
from scipy.special import erfc

import design
import txrx
from channel import Channel, white_noise
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice
from txrx.link.spec import with_stage
from txrx.model.stage import Place

pytestmark = notices_are_errors
PLACES = ["transmitter", "receiver"]
FIXED_RATE = Coding(rate=0.3, block_symbols=256)


def clipped(link, place="transmitter", level=1.0):
    return with_stage(link, Clipper(place, level))


def bussgang(ratio):
    """The gain and output power for a unit complex Gaussian, clipped at the power `ratio`."""
    power = 1 - np.exp(-ratio)
    return power + np.sqrt(np.pi * ratio) / 2 * erfc(np.sqrt(ratio)), power


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("modulation", ["gaussian", pytest.param("16qam", marks=pytest.mark.slow)])
def test_bare_estimates_measure_what_the_reference_does(place, modulation):
    link = clipped(Link(FIVE_USERS, modulation, baseband="complex"), place)
    setup = Setup(
        powers=np.array(FIVE, float),
        gain=8,
        max_codes=2,
        design=lambda powers: optimum.optimal_design(powers, 8, 2, "fewest"),
        modulations=(modulation,) * 5,
        is_complex=True,
        noise=1.0,
        delays=np.zeros(5),
        gains_db=np.zeros(5),
        clipper=place,
        receiver="plug-in",
    )
    verdict = agreement.compare(1, Combination(lambda: link, Receiver(detect), setup, None))
    assert verdict.outcome == "agree", verdict
    assert {"information", "user 4 information"} <= verdict.scores.keys()


@pytest.mark.parametrize("receiver", [detect, "lmmse", "sic-ideal"])
def test_what_rests_on_the_matrix_is_null(receiver):
    link = clipped(Link(THREE, channel=rayleigh(50)))
    row = simulate(link, receiver, symbols=1000)[0]
    assert row.information > 0.5
    assert [row.theory, row.users[0].theory, row.outage, row.channel_information] == [None] * 4


@pytest.mark.parametrize("receiver", [detect, "lmmse"])
def test_one_clipped_user_has_bussgangs_rate(receiver):
    gain, power = bussgang(1)
    sinr = gain**2 / (power - gain**2 + 0.01)
    link = clipped(Link(ONE, snr_db=20, baseband="complex"))
    row = simulate(link, receiver, symbols=50_000)[0]
    assert_measured(row, "information", np.log2(1 + sinr))
    assert_measured(row, "sinr_db", 10 * np.log10(sinr))


@pytest.mark.slow
def test_rare_clipping_at_a_high_snr_is_calibrated_too():
    """A short calibration sees no clipping in most fades, and gives about 7 bit/chip."""
    snr, level = 1e5, 1.5
    fades = np.exp(np.linspace(-25, 4, 4000))
    weights = fades * np.exp(-fades)
    received = fades * snr + 1
    gain, power = bussgang(level**2 * (snr + 1) / received)
    signal = gain**2 * fades * snr
    rates = np.log2(1 + signal / (power * received - signal))
    link = clipped(Link(ONE, snr_db=50, channel=rayleigh(200)), "receiver", level)
    row = simulate(link, symbols=400_000)[0]
    assert row.information_se < 0.1
    assert_measured(row, "information", weights @ rates / weights.sum())


def test_real_symbols_in_complex_baseband_lose_nothing_to_the_other_axis():
    """All the distortion falls on their own axis, where there is half the noise."""
    built = design.optimal([1], 4, 4, split="equal")
    real = simulate(clipped(Link(built, "4pam", noise=0.05)), symbols=20_000)[0]
    link = Link(built, "4pam", noise=0.1, baseband="complex")
    in_complex = simulate(clipped(link), symbols=20_000)[0]
    error = np.hypot(real.information_se, in_complex.information_se)
    assert in_complex.information == approx(real.information, abs=4 * error)


def test_peak_power_is_that_of_the_clipped_signal():
    user = simulate(clipped(Link(ONE, baseband="complex"), level=2**0.5), symbols=100)[0].users[0]
    assert_measured(user, "papr_db", 10 * np.log10(2 / bussgang(2)[1]))


def test_a_fixed_code_decodes_through_a_clipper():
    link = clipped(Link(ONE, "16qam", snr_db=40, coding=FIXED_RATE), level=0.5)
    row = simulate(link, symbols=5000)[0]
    assert row.block_errors == 0
    assert sum(step.bits for step in row.budget) == approx(row.capacity - row.goodput)


def test_a_stage_is_told_whose_signal_it_has_and_its_mean_power():
    class Recorder:
        def __init__(self, place):
            self.place, self.seen = place, {}

        def __call__(self, signal, context):
            self.seen[context.user] = (signal.shape[1], context.power, np.mean(np.abs(signal) ** 2))
            return signal

    recorders = [Recorder(place) for place in Place]
    channel = Channel(antennas=2, gains_db=[3, 0, -3], roll_off=0.5)
    link = with_stage(with_stage(Link(THREE, channel=channel), recorders[0]), recorders[1])
    next(txrx.samples(link, 8000))
    seen = recorders[0].seen | recorders[1].seen
    assert {user: branches for user, (branches, _, _) in seen.items()} == {
        0: 1,
        1: 1,
        2: 1,
        None: 4,
    }
    for _, nominal, measured in seen.values():
        assert measured == approx(nominal, rel=4 * np.sqrt(2 / 8000))


class Dither:
    place = Place.RECEIVER

    def __call__(self, signal, context):
        return signal + context.rng.standard_normal(signal.shape)


def test_a_random_stage_is_seeded_and_stays_with_copies_of_the_link():
    link = with_stage(Link(ONE, noise=2), Dither())
    (swept,) = link.sweep(noise=[1])
    rows = [simulate(each, symbols=40_000)[0] for each in (swept, replace(link, noise=1))]
    assert rows[0].information == rows[1].information
    assert_measured(rows[0], "information", np.log2(1.5) / 2)
    assert "Dither" in repr(swept)


def test_a_plug_in_that_trusts_the_matrix_gets_a_notice():
    with pytest.warns(Notice, match="times their variances.*leave out this link's stages"):
        simulate(clipped(Link(ONE, snr_db=30)), unbiased, symbols=2000)


def test_pilots_get_a_notice():
    with pytest.warns(Notice, match="not for their distortion"):
        txrx.samples(clipped(Link(ONE, channel=rayleigh(8))), receiver=Receiver("lmmse", pilots=1))


@pytest.mark.parametrize(
    ("options", "receiver", "reason"),
    [
        ({"modulation": "auto", "coding": Coding()}, "lmmse", "rates are chosen from the matrix"),
        ({"sharing": "time-sharing"}, "sic-ideal", "sharing works out"),
        ({}, "time-sharing-ideal", "plans by the matrix"),
        *(({"modulation": "qpsk"}, joint, "likelihoods") for joint in ("map", "pic", "ep")),
        ({"modulation": "qpsk", "coding": FIXED_RATE}, "sic", "likelihoods"),
        ({"modulation": "qpsk", "coding": FIXED_RATE}, "idd", "likelihoods"),
    ],
)
def test_what_would_be_wrong_is_refused(options, receiver, reason):
    with pytest.raises(ValueError, match=reason):
        simulate(clipped(Link(THREE, **options)), receiver)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda signal: signal[..., 1:], "must return numbers of the signal's shape"),
        (lambda signal: None, "must return numbers.*got None"),
        (lambda signal: signal * 1j, "baseband='complex'"),
        (lambda signal: signal * np.nan, "NaN"),
        (lambda signal: signal.nothing, "raised:(?s:.*)nothing"),
    ],
)
def test_a_faulty_stage_is_named(function, message):
    class Faulty:
        place = Place.TRANSMITTER

        def __call__(self, signal, context):
            return function(signal)

    with pytest.raises(ValueError, match=f"stage 'Faulty'.*{message}"):
        simulate(with_stage(Link(ONE), Faulty()), symbols=10)


@pytest.mark.parametrize("stage", [np.tanh, Dither, None])
def test_what_is_no_stage_is_refused(stage):
    with pytest.raises(ValueError, match="a stage must be an object"):
        with_stage(Link(ONE), stage)


def stage(function, place="receiver"):
    function.place = Place(place)
    return function


@pytest.mark.slow
def test_weak_streams_are_not_erased():
    """Noise from a stage is only more noise. A short calibration kept 57% of the information."""

    def noisy(signal, context):
        return signal + white_noise(signal.shape, 9, context.rng, signal.dtype)

    weak = design.optimal([0.1] * 4, 4, 1)
    links = [Link(weak, "qpsk", noise=noise, channel=rayleigh(50)) for noise in (1, 10)]
    staged, right = simulate([with_stage(links[0], stage(noisy)), links[1]], symbols=20_000)
    for field in ("information", "ber", "sinr_db"):
        assert_agree(staged, right, field)


def test_a_user_who_is_switched_off_has_no_sinr_and_halves_the_mean():
    def mutes_the_second(signal, context):
        return signal * (context.user == 0)

    link = Link(design.optimal([5, 5], 2, 1), "qpsk", channel=rayleigh(500))
    both, one = (
        simulate(each, symbols=1000)[0]
        for each in (link, with_stage(link, stage(mutes_the_second, "transmitter")))
    )
    assert one.users[1].sinr_db is None
    assert one.users[0].sinr_db == approx(both.users[0].sinr_db, abs=1e-3)
    # The other user's errors count as 1, where their mean is 1 only within about 3%.
    assert one.sinr_db == approx(both.users[0].sinr_db - 10 * np.log10(2), abs=0.3)


@pytest.mark.slow
def test_the_sinrs_error_allows_for_a_calibration_that_serves_the_whole_run():
    link = clipped(Link(ONE, snr_db=20))
    rows = [simulate(link, symbols=400_000, seed=seed)[0] for seed in range(30)]
    variance = np.var([row.sinr_db for row in rows], ddof=1)
    claimed = np.mean([row.sinr_db_se**2 for row in rows])
    least, most = stats.chi2.ppf([1e-4, 1 - 1e-4], 29) / 29
    assert least < variance / claimed < most


def test_transmitters_by_hand_are_refused():
    with pytest.raises(ValueError, match="leave out the link's stages"):
        _ = clipped(Link(ONE)).transmitters
