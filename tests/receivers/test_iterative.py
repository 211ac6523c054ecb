"""PIC and EP against a plain form of them, which takes one frame at a time."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ONE
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

from channel import white_noise
from txrx import Modem, Receiver
from txrx.modulation.bitwise import log_priors_of_parts, log_weights_of
from txrx.numerics import soft_cancellation
from txrx.receivers.decoding import SURE_LLR
from txrx.receivers.interface import RealModelState, State, alphabets_of
from txrx.receivers.joint import iterative, lane_group
from txrx.receivers.joint.extrinsic import HIGHEST_SNR, Moments, extrinsic
from txrx.receivers.joint.iterative import LOCKED_SHARE, Ep, Pic
from txrx.receivers.joint.linear_steps import BandedStep
from txrx.receivers.linear import Lmmse, lines_of
from txrx.receivers.priors import priors_by_column

pytestmark = pytest.mark.slow


def log_priors_of_points(alphabet, llrs):
    return np.log(np.maximum(alphabet.probabilities, 1e-300)) + log_weights_of(llrs)


SHAPED = Modem("4pam", probabilities=[0.1, 0.4, 0.1, 0.4])
TILTED = Modem(np.exp(0.4j) * np.array([1, -1]))
OWN = Modem([2, -1 + 1j, 0.5j, -1 - 1.5j])
MIXED = ["16qam", "bpsk", "8psk", SHAPED, TILTED, OWN]


def dense(rng, samples, columns, dtype=complex, snapshots=2):
    return white_noise((snapshots, samples, columns), 1 / samples, rng, dtype).astype(dtype)


def in_a_band(rng, dtype):
    """36 columns, out of order, that each overlap a few others round a circle."""
    lags = (np.arange(30)[:, None] - np.arange(36) * 30 // 36) % 30
    return 3 * (dense(rng, 30, 36, dtype) * (lags < 3))[..., rng.permutation(36)]


def with_a_common_phase(rng):
    return dense(rng, 3, 4, float) * np.exp(1j * rng.normal(size=(2, 3, 1)))


# The matrices, the columns' alphabets in turn, the baseband, and whether the axes split.
CASES = {
    "split": (lambda rng: dense(rng, 4, 5, float), ["qpsk", "16qam"], "complex", True),
    "split, turned": (with_a_common_phase, ["qpsk", "64qam"], "complex", True),
    "complex": (lambda rng: dense(rng, 4, 5), ["qpsk", "16qam"], "complex", False),
    "real": (lambda rng: dense(rng, 4, 5, float), ["bpsk", SHAPED], "real", False),
    "mixed": (lambda rng: dense(rng, 5, 6), MIXED, "complex", False),
    "mixed, real matrix": (lambda rng: dense(rng, 5, 6, float), MIXED, "complex", False),
    "tall": (lambda rng: dense(rng, 9, 6), MIXED, "complex", False),
    "one chip": (lambda rng: dense(rng, 1, 40), ["bpsk"], "complex", False),
    "banded": (lambda rng: in_a_band(rng, complex), ["qpsk", "8psk"], "complex", False),
    "banded, split": (lambda rng: in_a_band(rng, float), ["16qam"], "complex", True),
    "banded, real": (lambda rng: in_a_band(rng, float), ["bpsk"], "real", False),
}
BANDED_LINES = (lambda rng: in_a_band(rng, complex), ["bpsk", TILTED], "complex", False)


def link_of(case, rng, snr_db=10, frames=3, with_priors=False):
    """The state, the chips, and the labels that were sent."""
    draw, names, baseband, _ = case
    matrix = draw(rng)
    snapshots, samples, columns = matrix.shape
    modems = tuple(Modem(names[column % len(names)]) for column in range(columns))
    streams, noise = np.arange(columns), 10 ** (-snr_db / 10)
    state = State(matrix, noise, baseband, modems, streams, streams, streams + 1, ONE, None, rng)
    bits = [rng.integers(0, 2, (snapshots, frames, modem.bits)) for modem in modems]
    labels = [own @ (1 << np.arange(own.shape[2]))[::-1] for own in bits]
    sent = np.stack([m.points[own] for m, own in zip(modems, labels, strict=True)], axis=-1)
    dtype = float if baseband == "real" else complex
    chips = sent @ matrix.swapaxes(1, 2) + white_noise(
        (snapshots, frames, samples), noise, rng, dtype
    )
    signs = 1.0 - 2 * np.concatenate(bits, axis=-1)
    if with_priors:
        state.priors = rng.normal(2 * signs, 2)
    return state, chips.astype(dtype), sent, signs


def detected(receiver, chips, state):
    receiver.prepare(state)
    detection = receiver.detect(chips, state)
    return detection.estimates, detection.variances


def moments_of(points, log_weights):
    """From each column's points and their log-weights."""
    weights = [softmax(each) for each in log_weights]
    means = np.array([w @ s for w, s in zip(weights, points, strict=True)])
    spreads = zip(weights, points, means, strict=True)
    return Moments(means, np.array([w @ np.abs(s - mean) ** 2 for w, s, mean in spreads]))


def plain_ep_prior(prior, means, variances, posterior, damping):
    most_precision = (1 + 1 / damping) / prior.variances
    posterior_variances = np.maximum(posterior.variances, 1 / (1 / variances + most_precision))
    precision = 1 / posterior_variances - 1 / variances
    weighted_mean = posterior.means / posterior_variances - means / variances
    share = np.where(precision > 0, damping, 0)
    mixed_precision = (1 - share) / prior.variances + share * precision
    mixed_mean = (1 - share) * prior.means / prior.variances + share * weighted_mean
    return Moments(mixed_mean / mixed_precision, 1 / mixed_precision)


def plain_iterations(receiver, gram, matched, prior, points, log_priors, lines):
    """The last estimates, their variances, and the first variances, for one frame or axis."""
    factor = 1 if np.iscomplexobj(matched) else 0.5
    history = []
    for _ in range(receiver.iterations + 1):
        one_frame = Moments(prior.means[:, None], prior.variances)
        means, variances, on_lines = extrinsic(gram, matched[:, None], one_frame, lines)
        means = means[:, 0]
        history.append(on_lines)
        columns = zip(points, log_priors, means, on_lines, strict=True)
        posterior = moments_of(points, [p - factor * abs(r - s) ** 2 / w for s, p, r, w in columns])
        if isinstance(receiver, Ep):
            prior = plain_ep_prior(prior, means, variances, posterior, receiver.damping)
        else:
            prior = posterior
    return np.array([means, history[-1], history[0]])


def symbol_priors(state, place):
    """A frame's LLRs by column, the log-priors of the points, and their moments."""
    alphabets = alphabets_of(state)
    llrs = [np.zeros(alphabet.bits) for alphabet in alphabets]
    if state.priors is not None:
        llrs = [own[place] for own in priors_by_column(state)]
    log_priors = list(map(log_priors_of_points, alphabets, llrs))
    return llrs, log_priors, moments_of([each.points for each in alphabets], log_priors)


def plainly_detected(receiver, chips, state, split):
    alphabets, lines = alphabets_of(state), lines_of(state)
    results = np.empty((3, *chips.shape[:2], len(alphabets)), complex)
    for place in np.ndindex(chips.shape[:2]):
        h = state.matrix[place[0]]
        gram, matched = h.conj().T @ h / state.noise, h.conj().T @ chips[place] / state.noise
        llrs, log_priors, prior = symbol_priors(state, place)
        if not split:
            points = [alphabet.points for alphabet in alphabets]
            found = plain_iterations(receiver, gram, matched, prior, points, log_priors, lines)
        else:
            levels = [alphabet.levels for alphabet in alphabets]
            by_part = list(map(log_priors_of_parts, alphabets, llrs))
            found = 0
            for axis, (part, unit) in enumerate([(np.real, 1), (np.imag, 1j)]):
                start = Moments(part(prior.means), prior.variances / 2)
                system = (2 * gram.real, 2 * part(matched), start, levels)
                on_axis = plain_iterations(receiver, *system, [p[axis] for p in by_part], lines)
                found = found + on_axis * np.array([[unit], [1], [1]])
        results[:, *place] = found
    estimates, last, first = results[0], results[1].real, results[2].real
    overstates_noise = np.sum(np.abs(state.matrix) ** 2, axis=1).max() > HIGHEST_SNR * state.noise
    if overstates_noise and state.priors is None:
        lmmse = Lmmse()
        lmmse.prepare(state)
        first = lmmse.variances[:, None]
    if lines.any() or isinstance(state, RealModelState):
        return estimates, (1 - LOCKED_SHARE) * last + LOCKED_SHARE * first
    return estimates, np.sqrt(last * first)


def wang_and_poor(chips, state):
    """For each column: cancel the others' means, filter, and add up the error on its own axes."""
    lines = lines_of(state)
    estimates = np.empty((*chips.shape[:2], len(lines)), complex)
    variances = np.empty(estimates.shape)
    for place in np.ndindex(chips.shape[:2]):
        h = state.matrix[place[0]]
        prior = symbol_priors(state, place)[2]
        for column, line in enumerate(lines):
            means, spreads = (each * (np.arange(len(lines)) != column) for each in prior)
            covariance = (h * spreads) @ h.conj().T + state.noise * np.eye(len(h))
            weights = np.linalg.solve(covariance, h[:, column]).conj()
            weights /= weights @ h[:, column]
            estimates[*place, column] = weights @ (chips[place] - h @ means)
            pseudo_variance = (weights @ h) ** 2 @ (spreads * lines)
            variance = weights @ covariance @ weights.conj() + pseudo_variance * line.conj()
            variances[*place, column] = variance.real
    return estimates, variances


def assert_same(found, expected, tolerance):
    """Estimates to a share of their deviation, and variances to that share of themselves."""
    assert np.max(np.abs(found[0] - expected[0]) / np.sqrt(expected[1])) < tolerance
    assert_allclose(found[1], expected[1], rtol=tolerance)


def tolerance_of(name):
    """The banded step gives each symbol a variance of at least 10⁻⁶ of the noise."""
    return 1e-3 if "banded" in name else 1e-8


@pytest.mark.parametrize("with_priors", [False, True])
@pytest.mark.parametrize("receiver", [Pic(2), Ep(3, 0.3)], ids=["pic", "ep"])
@pytest.mark.parametrize("name", CASES)
def test_kernels_equal_the_plain_form(name, receiver, with_priors, rng):
    state, chips, *_ = link_of(CASES[name], rng, frames=2, with_priors=with_priors)
    expected = plainly_detected(receiver, chips, state, split=CASES[name][3])
    assert_same(detected(receiver, chips, state), expected, tolerance_of(name))
    (group,) = receiver._groups
    assert isinstance(group.step, BandedStep) == ("banded" in name)


@pytest.mark.parametrize("name", ["real", "complex", "mixed"])
def test_large_systems_equal_the_plain_form(name, rng, monkeypatch):
    monkeypatch.setattr(soft_cancellation, "LARGEST_IN_LANES", 1)
    state, chips, *_ = link_of(CASES[name], rng, with_priors=True)
    expected = plainly_detected(Ep(3), chips, state, split=False)
    assert_same(detected(Ep(3), chips, state), expected, 1e-8)


@pytest.mark.parametrize("snr_db", [-40, 45, 75, 130])
@pytest.mark.parametrize("name", ["split", "mixed", "tall"])
def test_any_snr(name, snr_db, rng):
    state, chips, *_ = link_of(CASES[name], rng, snr_db)
    expected = plainly_detected(Ep(3), chips, state, split=CASES[name][3])
    assert_same(detected(Ep(3), chips, state), expected, 1e-4)


def test_the_real_model_claims_as_real_streams_do(rng):
    state, chips, *_ = link_of(CASES["real"], rng)
    state = RealModelState(**vars(state))
    assert_same(detected(Pic(2), chips, state), plainly_detected(Pic(2), chips, state, False), 1e-8)


@pytest.mark.parametrize("name", [*CASES, "banded lines"])
def test_with_priors_pic_is_wang_and_poors_detector(name, rng):
    state, chips, *_ = link_of(CASES.get(name, BANDED_LINES), rng, frames=2, with_priors=True)
    assert_same(detected(Pic(), chips, state), wang_and_poor(chips, state), tolerance_of(name))


@pytest.mark.parametrize("name", ["split", "mixed", "one chip", "banded"])
def test_without_renewals_a_symbols_own_prior_does_not_matter(name, rng):
    state, chips, *_ = link_of(CASES[name], rng, with_priors=True)
    before = detected(Pic(0), chips, state)
    own = priors_by_column(state)[1]
    own[:] = rng.choice([-SURE_LLR, 0, SURE_LLR], own.shape)
    after = detected(Pic(0), chips, state)
    assert_same(*([each[..., 1] for each in result] for result in (before, after)), 1e-7)
    assert not np.allclose(before[0], after[0])


@pytest.mark.parametrize("case", [CASES["split"], CASES["mixed, real matrix"], BANDED_LINES])
@pytest.mark.parametrize(("plain", "given"), [(Pic(), Pic(2)), (Ep(), Ep())])
def test_priors_of_zero_are_no_priors(case, plain, given, rng):
    state, chips, _, signs = link_of(case, rng)
    with_zeros = replace(state, priors=np.zeros(signs.shape, np.float32))
    assert_same(detected(given, chips, with_zeros), detected(plain, chips, state), 1e-8)


@pytest.mark.parametrize("receiver", [Pic(), Pic(3), Ep(), Ep(200, 1)])
@pytest.mark.parametrize("snr_db", [-40, 10, 65])
@pytest.mark.parametrize("name", ["split", "mixed", "banded"])
def test_priors_may_be_certain_and_wrong(name, snr_db, receiver, rng):
    state, chips, sent, signs = link_of(CASES[name], rng, snr_db, frames=8)
    state.priors = SURE_LLR * signs
    estimates, variances = detected(receiver, chips, state)
    # The others are cancelled, which leaves each column alone in the noise.
    alone = state.noise / np.sum(np.abs(state.matrix) ** 2, axis=1, keepdims=True)
    assert_allclose(variances, np.broadcast_to(alone, variances.shape), rtol=1e-3)
    assert np.max(np.abs(estimates - sent) ** 2 / alone) < 15  # e⁻¹⁵ for each complex Gaussian

    state.priors = SURE_LLR * signs * rng.choice([1, 1, 0, -1], signs.shape)
    estimates, variances = detected(receiver, chips, state)
    assert np.isfinite(estimates).all() and np.isfinite(variances).all() and variances.min() > 0


def test_ep_lets_the_channel_overrule_a_certain_prior(rng):
    state, chips, sent, signs = link_of(CASES["complex"], rng, snr_db=40)
    state.priors = SURE_LLR * signs
    state.priors[..., :2] *= -1  # the first column's two bits
    state.priors[..., 2:] *= 1e6  # so that the others cannot be misled meanwhile
    assert np.abs(detected(Pic(), chips, state)[0] - sent).max() > 0.5
    assert np.abs(detected(Ep(30), chips, state)[0] - sent).max() < 0.1


def test_groups_may_differ_between_snapshots_and_leave_columns_out(rng, monkeypatch):
    monkeypatch.setattr(lane_group, "SYMBOLS_AT_ONCE", 1)
    monkeypatch.setattr(lane_group, "LEAST_FRAMES", 4)
    is_used = np.ones((4, 4, 6))
    is_used[::2, :2, 3:] = is_used[::2, 2:, :3] = 0  # two groups
    is_used[1, :, 2] = is_used[3, :, 0] = 0  # a silent column
    case = (lambda rng: dense(rng, 4, 6, snapshots=4) * is_used, ["qpsk", "8psk"], "complex", False)
    state, chips, *_ = link_of(case, rng, with_priors=True)
    found = detected(Ep(2), chips, state)
    assert_same(found, plainly_detected(Ep(2), chips, state, split=False), 1e-8)


@pytest.mark.parametrize("name", ["split", "mixed", "banded"])
def test_a_frame_does_not_depend_on_the_others(name, rng):
    state, chips, *_ = link_of(CASES[name], rng, frames=37, with_priors=True)
    together = detected(Ep(), chips, state)
    last = replace(state, matrix=state.matrix[-1:], priors=state.priors[-1:, -1:])
    alone = detected(Ep(), chips[-1:, -1:], last)
    assert_same(alone, [each[-1:, -1:] for each in together], 1e-10)


def test_detecting_again_needs_no_new_preparation(rng, monkeypatch):
    state, chips, *_ = link_of(CASES["tall"], rng, with_priors=True)
    receiver = Pic()
    first = detected(receiver, chips, state)
    monkeypatch.setattr(iterative, "DenseStep", None)
    other = receiver.detect(chips, replace(state, priors=-state.priors))
    assert not np.allclose(other.estimates, first[0])
    assert_array_equal(receiver.detect(chips, state).estimates, first[0])


@pytest.mark.parametrize("iterations", [-1, 1.5, np.inf, np.nan, "2"])
def test_pic_refuses_other_iterations(iterations):
    with pytest.raises(ValueError, match="iterations must be"):
        Receiver("pic", iterations=iterations)
