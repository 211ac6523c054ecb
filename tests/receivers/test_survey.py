"""Calibration on a few rows for each matrix: it must give what the fit gives, or leave it to it."""

import threading
from typing import NamedTuple

import numpy as np
import pytest
from helpers import FIVE_USERS, THREE, TWO_ORTHOGONAL, Clipper, detect, rayleigh, widely
from numpy.testing import assert_allclose, assert_array_equal

import design
from channel import Channel
from design.algebra import hermitian
from txrx import Link, Modem, Receiver, ReceiverError, simulate
from txrx.link.chain import Chain
from txrx.link.simulation import Simulation
from txrx.link.spec import layout_of, with_stage
from txrx.receivers.host import survey
from txrx.receivers.host.runner import Runner

pytestmark = pytest.mark.slow

FADES = 24
SAMPLES, STREAMS = 4, 5
RANDOM = design.from_family("gaussian", [5, 4, 3, 2, 1], SAMPLES, 1, rng=np.random.default_rng(1))
MIXED = ["bpsk", "qpsk", "4pam", "16qam", "bpsk"]
FEW = 3  # rows for each matrix: the measured one and two probes
FITTED = 256  # the probes of the fit
both_kinds = pytest.mark.parametrize("batched", [False, True], ids=["unbatched", "batched"])


def fading(modulation="qpsk", built=RANDOM, **options):
    options = {"snr_db": 10, "channel": rayleigh(1), "arithmetic": "double"} | options
    return Link(built, modulation, **options)


def loaded(chips, state, loading=1.0):
    h = state.matrix
    covariance = h @ hermitian(h) + loading * state.noise * np.eye(h.shape[-2])
    return chips @ np.linalg.solve(covariance, h).conj()


def matched(chips, state):
    return chips @ state.matrix.conj()


def zero_forcing(chips, state):
    return chips @ np.linalg.pinv(state.matrix, rtol=1e-12).mT


def tapered(chips, state):
    """Linear, and in no textbook."""
    return matched(chips * np.linspace(1, 2, chips.shape[-1]), state)


def mirrored(chips, state):
    """Widely linear, and in no textbook."""
    return loaded(chips + 0.2 * chips.conj(), state)


def calling(receiver):
    return lambda chips, state: receiver.detect(chips, state).estimates


def in_rare_fades(rare):
    """LMMSE, but `rare` in about one fade of four, which with this seed spares the first."""

    def mixed(chips, state):
        is_rare = np.angle(state.matrix[..., :1, :1]) % 0.04 > 0.03
        return np.where(is_rare, rare(chips, state), loaded(chips, state))

    return mixed


class Outcome(NamedTuple):
    """Of one pass. `rows` were handed to `detect`, for each matrix."""

    estimates: np.ndarray
    variances: np.ndarray
    matrix: np.ndarray
    rows: float


def one_pass(link, code, batched=False, fades=FADES, fit=False, **options):
    """`code` is a function, or a class whose `detect` is counted."""
    handed = []

    class Counted(code if isinstance(code, type) else object):
        def detect(self, chips, state, **sent):
            handed.append(np.prod(chips.shape[:-1]))
            function = super().detect if isinstance(code, type) else code
            return function(chips, state, **sent)

    Counted.batched = batched
    layout = layout_of(link)
    chain = Chain(Simulation(layout, [Receiver(Counted, **options)], seed=1))
    chain.start_batch(0)
    seen = []
    with pytest.MonkeyPatch.context() as patch:
        if fit:
            patch.setattr(Runner, "_may_survey", False)
        chain.run(0, fades * layout.timing.slot, lambda *each: seen.append(each))
    ((_, transmission, reception),) = seen
    matrix = transmission.channel.matrix
    detection = reception.detection
    return Outcome(detection.estimates, detection.variances, matrix, sum(handed) / len(matrix))


def rows_if_as_fitted(link, code, batched=False, tolerance=1e-5, **options):
    quick = one_pass(link, code, batched, **options)
    fitted = one_pass(link, code, batched, fit=True, **options)
    assert fitted.rows > FITTED
    assert_allclose(quick.variances, fitted.variances, rtol=tolerance)
    misses = np.abs(quick.estimates - fitted.estimates)
    assert np.all(misses <= tolerance * (1 + np.abs(fitted.estimates)))
    return quick.rows


def rows_if_left_to_the_fit(link, code, batched=False, **options):
    tried = one_pass(link, code, batched, **options)
    fitted = one_pass(link, code, batched, fit=True, **options)
    assert_array_equal(tried.variances, fitted.variances)
    assert_array_equal(tried.estimates, fitted.estimates)
    return tried.rows


TEXTBOOK = {
    "lmmse": loaded,
    "matched": matched,
    "pseudo-inverse": zero_forcing,
    "decorrelator": calling(Receiver("decorrelator")),
    "loaded": lambda chips, state: loaded(chips, state, 7.3),
    "scaled": lambda chips, state: loaded(chips, state) * state.matrix[..., :1, :] * 1e6,
}
FOR_REAL_STREAMS = {
    "lmmse": ("bpsk", loaded),
    "real part": ("bpsk", lambda chips, state: loaded(chips, state).real),
    "real part, loaded": ("bpsk", lambda chips, state: loaded(chips, state, 0.2).real),
    "widely linear": ("bpsk", calling(widely("lmmse"))),
    "widely linear, loaded": ("bpsk", calling(widely("lmmse", noise_error_db=4))),
    "widely linear decorrelator": ("4pam", calling(widely("decorrelator"))),
    "mixed": (MIXED, matched),
    "mixed, widely linear": (MIXED, calling(widely("lmmse"))),
    "turned": (Modem(np.exp(0.7j) * np.array([1, -1])), calling(widely("lmmse"))),
}
LINKS = {
    "long codes": fading(channel=Channel(), long_codes=True),
    "real long codes": fading("bpsk", channel=Channel(), long_codes=True),
    "frames": fading(built=THREE, channel=rayleigh(8, delays=[0, 1, 1], frame=8)),
    "antennas": fading("gaussian", channel=rayleigh(1, antennas=2)),
    "adaptive": fading(built=THREE, adapt=True),
    "-40 dB": fading(snr_db=-40),
    "80 dB": fading(snr_db=80, channel=rayleigh(1, antennas=2)),
}


@both_kinds
@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_textbook_filter_takes_three_rows(name, batched):
    assert rows_if_as_fitted(fading(), TEXTBOOK[name], batched) == FEW


@pytest.mark.parametrize("name", FOR_REAL_STREAMS)
def test_real_streams_get_the_variance_on_their_axis(name):
    modulation, code = FOR_REAL_STREAMS[name]
    assert rows_if_as_fitted(fading(modulation), code, batched=True) == FEW


@pytest.mark.parametrize("name", LINKS)
def test_other_links(name):
    link = LINKS[name]
    assert rows_if_as_fitted(link, loaded, batched=True, tolerance=1e-4) == FEW
    assert rows_if_as_fitted(link, tapered, batched=True, tolerance=1e-4) < FITTED / 10


@pytest.mark.parametrize("code", [loaded, tapered])
@pytest.mark.parametrize("options", [{"pilots": 2}, {"noise_error_db": -10}], ids=str)
def test_it_goes_by_what_the_receiver_believes(code, options):
    rows = rows_if_as_fitted(fading(channel=rayleigh(4)), code, **options)
    assert rows == 4 + 2 + (SAMPLES if code is tapered else 0)


@both_kinds
@pytest.mark.parametrize("modulation", ["qpsk", MIXED], ids=["qpsk", "mixed"])
def test_any_other_filter_takes_a_row_for_each_input(modulation, batched):
    link = fading(modulation)
    assert rows_if_as_fitted(link, tapered, batched) == FEW + SAMPLES
    # Without real streams, the fit takes a conjugate for noise, and only samples its power.
    if modulation == MIXED:
        assert rows_if_as_fitted(link, mirrored, batched) == FEW + 2 * SAMPLES


def test_a_filter_can_be_read_off_in_pieces(monkeypatch):
    monkeypatch.setattr(survey, "VALUES_AT_ONCE", 3 * FADES * SAMPLES)
    assert rows_if_as_fitted(fading(MIXED), in_rare_fades(mirrored), batched=True) < 3 * SAMPLES


@pytest.mark.parametrize("snr_db", [-40, 10, 80])
def test_closed_forms(snr_db):
    link = fading(snr_db=snr_db, channel=rayleigh(1, antennas=2))
    noise = link.noise_variance
    h = one_pass(link, matched).matrix
    gram = hermitian(h) @ h
    energies = np.einsum("bmm->bm", gram).real
    errors = np.einsum("bmm->bm", np.linalg.inv(np.eye(STREAMS) + gram / noise)).real
    closed_forms = {
        matched: (np.sum(np.abs(gram) ** 2, axis=2) + noise * energies) / energies**2 - 1,
        zero_forcing: noise * np.einsum("bmm->bm", np.linalg.inv(gram)).real,
        loaded: errors / (1 - errors),
    }
    for code, variances in closed_forms.items():
        outcome = one_pass(link, code)
        assert outcome.rows == FEW
        assert_allclose(outcome.variances[:, 0], variances, rtol=1e-6)


def test_a_conjugate_counts_as_interference_for_qpsk():
    link = fading(built=design.optimal([1], 1, 1))
    outcome = one_pass(link, lambda chips, state: chips + 0.5 * chips.conj())
    snrs = np.abs(outcome.matrix) ** 2 / link.noise_variance
    assert_allclose(outcome.variances, 0.25 + 1.25 / snrs)


@pytest.mark.parametrize("snr_db", [-20, 10, 30])
def test_single_precision_is_recognised(snr_db):
    link = fading(snr_db=snr_db, arithmetic="single")
    assert rows_if_as_fitted(link, calling(Receiver("lmmse")), True, tolerance=1e-3) == FEW


def test_rounding_that_matters_is_left_to_the_fit():
    def rounded(chips, state):
        return zero_forcing(chips, state).astype(np.complex64) + np.float32(1e4) - np.float32(1e4)

    rows_if_left_to_the_fit(LINKS["80 dB"], rounded, batched=True)


@pytest.mark.parametrize("loading", [0.9, 1.02, 1.1])
def test_a_filter_near_to_lmmse_is_not_taken_for_it(loading):
    def near(chips, state):
        return loaded(chips, state, loading * np.linspace(1, 1.01, SAMPLES))

    assert rows_if_as_fitted(fading(), near, batched=True, tolerance=1e-3) > FEW


@pytest.mark.parametrize("code", [loaded, zero_forcing, tapered])
def test_singular_matrices_and_silent_streams(code):
    def draw(fades, users, rng):
        return rng.integers(0, 3, (fades, users)).astype(float)

    signs = design.from_family("random", [1] * 3, 2, 1, rng=np.random.default_rng(1))
    link = fading("bpsk", signs, channel=Channel(draw, 1), long_codes=True, measure_channel=False)
    quick, fitted = (one_pass(link, code, True, fades=64, fit=fit) for fit in (False, True))
    is_silent = ~quick.matrix.any(axis=1)[:, None]
    assert is_silent.any() and quick.rows < FITTED / 10
    assert np.all(quick.variances[is_silent] > 1e29) and not quick.estimates[is_silent].any()
    assert_allclose(1 / quick.variances, 1 / fitted.variances, rtol=1e-5, atol=1e-12)


def test_a_stream_without_estimates_is_erased():
    outcome = one_pass(fading(), lambda chips, state: loaded(chips, state) * [1, 1, 0, 1, 1])
    assert outcome.rows == FEW
    assert_array_equal(outcome.variances[:, 0] > 1e29, np.tile(np.arange(STREAMS) == 2, (FADES, 1)))


@both_kinds
def test_a_receiver_may_change_its_filter_from_fade_to_fade(batched):
    assert rows_if_as_fitted(fading(), in_rare_fades(matched), batched) == FEW
    assert FEW < rows_if_as_fitted(fading(), in_rare_fades(tapered), batched) < FEW + SAMPLES


def hard(chips, state):
    return np.sign(loaded(chips, state).real) + 0j


def limited(chips, state):
    """Measured rows hardly ever reach the limit."""
    estimates = loaded(chips, state)
    return estimates / np.maximum(np.abs(estimates) / 4, 1)


def overflowing(chips, state):
    likelihoods = np.exp(-(np.abs(loaded(chips, state)) ** 4))
    return loaded(chips, state) * likelihoods / likelihoods


def levelled(chips, state):
    return loaded(chips, state) / np.std(chips)


def dithered(chips, state):
    """Too seldom for a probe to show."""
    return loaded(chips, state) + (state.rng.random((*chips.shape[:-1], 1)) < 1e-3)


def with_a_dead_zone(chips, state):
    estimates = loaded(chips, state)
    return estimates * (np.abs(estimates) > 0.15)


NOT_LINEAR = {
    "hard": hard,
    "soft": lambda chips, state: np.tanh(loaded(chips, state).real),
    "offset": lambda chips, state: loaded(chips, state) + 0.01,
    "homogeneous": lambda chips, state: hard(chips, state) * np.abs(chips[..., :1]),
    "limited": limited,
    "overflowing": overflowing,
    "levelled": levelled,
    "dithered": dithered,
    "dead zone": with_a_dead_zone,
    "hard in rare fades": in_rare_fades(hard),
    "limited in rare fades": in_rare_fades(limited),
}


@both_kinds
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", NOT_LINEAR)
def test_what_is_not_linear_gets_exactly_the_fit(name, batched):
    assert rows_if_left_to_the_fit(fading(), NOT_LINEAR[name], batched) > FITTED


@both_kinds
def test_decisions_cost_one_row_more_and_meet_no_strange_one(batched):
    assert rows_if_left_to_the_fit(fading(), hard, batched) <= 1 + FITTED + 1


def test_statistics_of_the_rows_are_not_taken_for_a_filter():
    def centred(chips, state):
        return loaded(chips - chips.mean(axis=-2, keepdims=True), state)

    rows_if_left_to_the_fit(fading(channel=rayleigh(16)), centred, batched=True)


def test_ideal_receivers_and_stages_are_not_surveyed():
    class Ideal:
        ideal = True

        def detect(self, chips, state, sent):
            return loaded(chips, state) + sent

    assert one_pass(fading(), Ideal, fades=4).rows == 1 + FITTED
    clipped = with_stage(fading(), Clipper("receiver", 3))
    assert rows_if_left_to_the_fit(clipped, loaded, batched=True, fades=4) > FITTED


@both_kinds
def test_a_receiver_that_trains_is_read_off_as_it_was_trained(batched):
    learnt = []

    class Learner:
        training_rows = 12

        def train(self, chips, symbols, state):
            self.weights = np.linalg.pinv(chips) @ symbols
            learnt.append(self.weights)

        def detect(self, chips, state):
            return chips @ self.weights

    link = fading()
    outcome = one_pass(link, Learner, batched)
    weights = np.reshape(learnt, (FADES, SAMPLES, STREAMS))
    powers = np.abs(outcome.matrix.mT @ weights) ** 2
    all_power = powers.sum(axis=1) + link.noise_variance * np.sum(np.abs(weights) ** 2, axis=1)
    assert outcome.rows == FEW + SAMPLES
    assert_allclose(outcome.variances[:, 0], all_power / np.einsum("bmm->bm", powers) - 1)


def gambler(rare, draws):
    """LMMSE, unless `prepare` draws `rare`. It notes each draw."""

    class Gambler:
        prepared = 0

        def prepare(self, state):
            self.prepared += 1
            self.is_unlucky = self.prepared > 1 and state.rng.random() < 0.3
            draws.append(self.is_unlucky)

        def detect(self, chips, state):
            return (rare if self.is_unlucky else loaded)(chips, state)

    return Gambler


def test_a_random_set_up_is_not_drawn_again_when_it_fails():
    rows_if_left_to_the_fit(fading(), gambler(hard, []))
    draws = []
    outcome = one_pass(fading(), gambler(tapered, draws))
    unlucky, again = np.reshape(draws, (2, FADES))
    assert unlucky.any() and np.all(again == unlucky)
    assert_allclose(outcome.variances[~unlucky], one_pass(fading(), loaded).variances[~unlucky])
    assert_allclose(outcome.variances[unlucky], one_pass(fading(), tapered).variances[unlucky])


def test_only_the_bare_answers_of_a_pass_are_calibrated():
    def sometimes(chips, state):
        estimates = loaded(chips, state)
        return (estimates, 123.0) if state.matrix[0, 0].real > 0 else estimates

    outcome = one_pass(fading(), sometimes)
    has_own = outcome.matrix[:, 0, 0].real > 0
    assert 1 < outcome.rows < FEW and np.all(outcome.variances[has_own] == 123)
    assert_allclose(outcome.variances[~has_own], one_pass(fading(), loaded).variances[~has_own])


def test_a_receiver_may_reuse_its_output():
    buffers = {}

    def thrifty(chips, state):
        buffer = buffers.setdefault(len(chips), np.empty((len(chips), STREAMS), complex))
        buffer[:] = loaded(chips, state)
        return buffer

    assert rows_if_as_fitted(fading(), thrifty) == FEW


def test_a_receiver_that_always_fails_on_probes_is_still_named():
    def one_row_only(chips, state):
        return loaded(chips.reshape(1, SAMPLES), state)

    with pytest.raises(ReceiverError, match="raised in detect"):
        one_pass(fading(), one_row_only)


def test_a_pass_of_one_fade_takes_three_rows_too():
    assert rows_if_as_fitted(fading(built=TWO_ORTHOGONAL), loaded, fades=1) == FEW


def test_a_batch_does_not_depend_on_those_before_it():
    chain = Chain(Simulation(layout_of(fading()), [Receiver(in_rare_fades(tapered))], seed=1))
    seen = []
    for batch in (1, 0, 1):
        chain.start_batch(batch)
        chain.run(0, FADES, lambda _, __, reception: seen.append(reception.detection.variances))
    assert_array_equal(seen[0], seen[2])


def test_a_whole_run_ties_the_built_in():
    link = Link(FIVE_USERS, "16qam", channel=rayleigh(1))
    built_in, own = simulate(link, ["lmmse", detect], symbols=600)
    assert own.information == pytest.approx(built_in.information, rel=1e-5)
    assert own.sinr_db == pytest.approx(built_in.sinr_db, abs=1e-4)
    assert own.bit_errors == built_in.bit_errors


@both_kinds
def test_a_long_fade_takes_two_probes_too(batched):
    link = fading(channel=rayleigh(300))
    assert rows_if_as_fitted(link, loaded, batched, fades=2) == 300 + 2


@pytest.mark.slow
@pytest.mark.parametrize("can_be_copied", [True, False])
def test_what_a_receiver_has_learnt_in_earlier_passes_is_kept(can_be_copied):
    class Learner:
        """Its filter is a textbook one in the first fade of a pass, but not in all."""

        fades = 0

        def __init__(self, gives_variances):
            self.gives_variances = gives_variances

        def prepare(self, state):
            self.fades += 1
            self.lock = None if can_be_copied else threading.Lock()
            h = state.matrix
            loading = (1 + 1000 / self.fades) * state.noise
            self.weights = np.linalg.solve(h @ h.conj().T + loading * np.eye(len(h)), h).conj()

        def detect(self, chips, state):
            estimates = chips @ self.weights
            return (estimates, 1) if self.gives_variances else estimates

    built = design.from_family("gaussian", [1] * 24, 32, 1, rng=0)
    link = Link(built, "qpsk", snr_db=12, channel=Channel("rayleigh", 200))
    receivers = [Receiver(Learner, gives_variances=each) for each in (False, True)]
    bare, own = simulate(link, receivers, symbols=100_000 if can_be_copied else 30_000)
    assert bare.bit_errors == pytest.approx(own.bit_errors, rel=1e-4)
