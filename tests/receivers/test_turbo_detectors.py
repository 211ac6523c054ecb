"""Detectors with priors, and the turbo receiver that feeds them, against plain loops."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import HAMMING, SCMA, THREE, notices_are_ignored
from pytest import approx
from reference import turbo
from reference.alphabets import Constellation, normal

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Modem, Receiver, ReceiverError, simulate
from txrx.errors import Notice
from txrx.receivers.interface import State

pytestmark = [pytest.mark.slow, notices_are_ignored]

CODE = Coding("convolutional", generators=["7", "5"], block_length=192, crc=False, interleave=True)
PLAIN_CODE = turbo.Convolutional(94, (0o7, 0o5))
SHAPED = Modem([-3, -1, 1, 3], labels=[0, 1, 3, 2], probabilities=[0.1, 0.4, 0.4, 0.1])
TRIANGLE = design.even([1, 1, 1], 2, 1)


def constellation_of(modem):
    labels = np.arange(2**modem.bits)
    bits = (labels[:, None] >> np.arange(modem.bits)[::-1]) & 1
    return Constellation(modem.points, bits, modem.probabilities)


def plain_detector(chips, state, rule=turbo.soft_cancellation):
    """The reference's detector as a plug-in, for streams of one constellation."""
    priors = state.priors.astype(float).reshape(len(chips), len(state.modems), -1)
    matrices = np.broadcast_to(state.matrix, (len(chips), *state.matrix.shape))
    llrs = rule(chips, matrices, state.noise, priors, constellation_of(state.modems[0]))
    return {"llrs": llrs.reshape(len(chips), -1)}


def plain_optimum(chips, state):
    return plain_detector(chips, state, turbo.optimum)


def errors_by_iteration(row):
    return np.array([step.bit_errors for step in row.by_iteration])


def assert_alike(row, other):
    """Rounding may tip a few decisions, and later iterations then carry them on."""
    assert errors_by_iteration(row) == approx(errors_by_iteration(other), rel=0.02, abs=4)


@pytest.mark.parametrize("use", ["map", "mpa"])
@pytest.mark.parametrize(
    ("modem", "is_complex"),
    [(Modem("16qam"), False), (Modem("qpsk"), True), (Modem("8psk"), True), (SHAPED, True)],
)
def test_posteriors_with_priors_are_exact(use, modem, is_complex, rng):
    # A chain has no cycle. The last column is orthogonal to the rest in the first snapshot alone.
    pattern = np.array([[[1, 1, 0], [0, 1, 0], [0, 0, 1]], [[1, 1, 0], [0, 1, 1], [0, 0, 1]]])
    matrix = pattern * normal(pattern.shape, is_complex, rng)
    chips = normal((2, 20, 3), True, rng)
    priors = rng.normal(0, 3, (2, 20, 3, modem.bits))
    columns = np.arange(3)
    state = State(
        matrix, 0.5, "complex", (modem,) * 3, columns, columns, np.ones(3), THREE, None, rng
    )
    answer = Receiver(use).detect(chips, replace(state, priors=priors.reshape(2, 20, -1)))

    constellation = constellation_of(modem)
    expected = turbo.optimum(chips, matrix[:, None], 0.5, priors, constellation) + priors
    for column in columns:
        found = turbo.bit_llrs(answer.log_posteriors[column], constellation.bits)
        assert found == approx(expected[:, :, column], abs=2e-3)


@pytest.mark.parametrize(
    ("modulation", "channel", "snr_db"),
    [
        ("bpsk", Channel(), 5),
        ("4pam", Channel(), 15),
        ("8psk", Channel("rayleigh", 16), 14),
        ("qpsk", Channel("rayleigh", 32, antennas=2), 3),
    ],
)
def test_built_in_detectors_make_the_errors_of_the_plain_ones(modulation, channel, snr_db):
    link = Link(TRIANGLE, modulation, snr_db=snr_db, channel=channel, coding=CODE)
    detectors = ["pic", plain_detector, "map", plain_optimum]
    receivers = [Receiver("idd", detector=each, iterations=3) for each in detectors]
    pic, plain_pic, optimum, plain_map = simulate(link, receivers, symbols=960)
    assert_alike(pic, plain_pic)
    assert_alike(optimum, plain_map)
    assert pic.by_iteration[0].bit_errors > max(20, pic.bit_errors)


@pytest.mark.parametrize(
    ("modulation", "detector", "coherence", "snr_db"),
    [("bpsk", "map", 0, 4), ("qpsk", "pic", 8, 7), ("16qam", "pic", 0, 15)],
)
def test_iterations_agree_with_the_reference_simulator(
    modulation, detector, coherence, snr_db, rng
):
    channel = Channel("rayleigh", coherence) if coherence else Channel()
    link = Link(TRIANGLE, modulation, snr_db=snr_db, channel=channel, coding=CODE)
    trials = 200
    plain = turbo.bit_error_rates(
        TRIANGLE.matrix, link.noise_variance, modulation, PLAIN_CODE, detector, coherence, 3,
        trials, rng,
    )  # fmt: skip
    symbols = 4 * trials * 192 // Modem(modulation).bits
    row = simulate(link, Receiver("idd", detector=detector, iterations=3), symbols=symbols)[0]
    ours = np.array([step.ber for step in row.by_iteration])
    standard_error = plain.std(axis=1) * np.sqrt(1 / trials + 1 / (4 * trials))
    assert np.all(np.abs(ours - plain.mean(axis=1)) < 4 * standard_error)
    assert ours[2] < ours[0] - 4 * standard_error[0]


class OwnLoop:
    """A turbo receiver written against the public interface."""

    batched = True

    def detect(self, chips, state):
        bits = state.modems[0].bits
        priors = np.zeros((*chips.shape[:2], len(state.modems) * bits))
        streams = state.streams.max() + 1
        for _ in range(3):
            answer = Receiver("pic").detect(chips, replace(state, priors=priors))
            llrs = state.modems[0].llrs(answer.estimates, answer.variances)
            llrs = llrs.reshape(-1, streams, bits)
            decoded = [state.decoder.decode_llrs(each, llrs[:, each]) for each in range(streams)]
            priors = np.stack([each.llrs for each in decoded], axis=1).reshape(priors.shape)
        return {"decoded": decoded}


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"channel": Channel(delays=[0, 1, 1]), "snr_db": 4}, {}),
        ({"channel": Channel("rayleigh", 35), "snr_db": 8}, {"pilots": 4}),
        ({"channel": Channel("rayleigh", 1065), "snr_db": 6}, {}),
        ({"channel": Channel("rayleigh", 96), "snr_db": 4, "adapt": True}, {}),
    ],
)
def test_a_plug_in_can_run_the_same_loop(options, told):
    link = Link(THREE, "qpsk", coding=CODE, **options)
    receivers = [Receiver("idd", iterations=3, **told), Receiver(OwnLoop, **told)]
    built_in, own = simulate(link, receivers, symbols=5000)
    assert own.bit_errors == approx(built_in.bit_errors, rel=0.01)
    assert built_in.by_iteration[0].bit_errors > built_in.bit_errors > 0
    assert own.by_iteration is None


def test_an_iteration_is_reported_as_a_shorter_run_would_be():
    link = Link(THREE, "qpsk", snr_db=8, coding=Coding(rate=0.5, block_symbols=200))
    for detector in (None, "ep"):
        receivers = [Receiver("idd", detector=detector, iterations=count) for count in (2, 4)]
        short, long = simulate(link, receivers, symbols=4000)
        for scope, of_long in zip([short, *short.users], [long, *long.users], strict=True):
            step = of_long.by_iteration[1]
            assert step == {"iteration": 2} | {name: scope[name] for name in list(step)[1:]}
        assert long.block_errors < long.by_iteration[0].block_errors


@pytest.mark.parametrize("modulation", ["bpsk", ["bpsk", "16qam", "qpsk"]])
def test_widely_linear_detectors_get_each_bits_prior(modulation):
    link = Link(TRIANGLE, modulation, snr_db=16, channel=Channel("rayleigh", 4), coding=CODE)
    usual, named, optimum = simulate(
        link.sweep(snr_db=[2 if modulation == "bpsk" else 11]),
        [Receiver("idd", widely_linear=True, detector=each) for each in (None, "pic", "map")],
        symbols=9600,
    )
    assert errors_by_iteration(usual) == approx(errors_by_iteration(named), abs=2)
    assert named.bit_errors == approx(optimum.bit_errors, rel=0.4)
    assert named.bit_errors < 0.8 * named.by_iteration[0].bit_errors


def test_message_passing_gains_from_the_decoders_as_map_does():
    link = Link(SCMA, "bpsk", ebn0_db=4, channel=Channel("rayleigh", 1), coding=CODE)
    receivers = [Receiver("idd", detector=each, iterations=3) for each in ("mpa", "map")]
    mpa, optimum = simulate(link, receivers, symbols=768)
    assert mpa.bit_errors == approx(optimum.bit_errors, rel=0.3)
    assert mpa.bit_errors < mpa.by_iteration[0].bit_errors / 2


@pytest.mark.parametrize("detector", ["pic", "map"])
def test_shaped_streams_with_chosen_rates_meet_their_target(detector):
    pair = design.optimal([1, 1], 2, 1)
    coding = Coding(shaping=True, block_symbols=1024, interleave=True)
    link = Link(pair, "16qam", snr_db=9, channel=Channel(taps=[1, 0.3]), coding=coding)
    receiver = Receiver("idd", detector="pic")
    if detector == "map":
        link = Link(TRIANGLE, "16qam", snr_db=30, coding=coding)
        receiver = Receiver("idd", detector="map")
    lmmse, idd = simulate(link, ["lmmse", receiver], symbols=8192)
    assert idd.block_errors <= lmmse.block_errors <= 1
    assert idd.goodput >= lmmse.goodput > 0


def test_a_few_parity_checks_do_not_settle_a_block():
    link = Link(TRIANGLE, "bpsk", snr_db=7, coding=Coding(HAMMING, interleave=True))
    row = simulate(link, Receiver("idd", detector="pic"), symbols=7000)[0]
    assert row.bit_errors < row.by_iteration[0].bit_errors / 2


def test_a_code_without_soft_output_cancels_the_blocks_that_pass():
    coding = Coding("polar", block_length=128)
    link = Link(design.optimal([8, 1], 1, 1), "bpsk", snr_db=16, coding=coding)
    row = simulate(link, Receiver("idd", detector="pic", iterations=2), symbols=2560)[0]
    assert [step.block_errors for step in row.users[1].by_iteration] == [20, 0]


def posterior_llrs(chips, state):
    return {"llrs": plain_detector(chips, state)["llrs"] + state.priors}


def decisions(chips, state):
    llrs = posterior_llrs(chips, state)["llrs"]
    means, variances = state.modems[0].prior_moments(np.clip(llrs, -20, 20))
    return means, variances


def likelihoods_alone(chips, state):
    return Receiver("map").detect(chips, replace(state, priors=None))


def bare(chips, state):
    return chips @ state.matrix


def raises(chips, state):
    raise KeyError("mine")


@pytest.mark.parametrize(
    ("options", "failure", "message"),
    [
        ({"detector": posterior_llrs}, ValueError, "counts a bit's own prior"),
        ({"detector": decisions}, ValueError, "before any decision"),
        ({"detector": likelihoods_alone}, ValueError, "must include state.priors"),
        ({"detector": bare}, ReceiverError, "bare estimates"),
        ({"detector": raises}, ReceiverError, "detector 'raises' raised in detect"),
        ({"detector": "lmmse"}, ValueError, "takes no priors"),
        ({"detector": "mapp"}, ValueError, "Did you mean 'map'"),
        ({"detector": {"iterations": 2}}, ValueError, "must have use"),
        ({"detector": {"use": "map", "max_points": 2}}, ValueError, "hypotheses"),
        ({"detector": Receiver("pic", pilots=2)}, ValueError, "belong on idd itself"),
        ({"detector": bare, "widely_linear": True}, ValueError, "the attribute widely_linear"),
    ],
)
def test_a_detector_that_would_mislead_is_refused(options, failure, message):
    link = Link(TRIANGLE, "bpsk", snr_db=35, coding=CODE)
    with pytest.raises(failure, match=message):
        simulate(link, Receiver("idd", **options), symbols=192)


def test_a_detector_cannot_spoil_the_next_iteration():
    def vandal(chips, state):
        answer = plain_detector(chips, state)
        for array in (chips, state.matrix, state.priors):
            array[...] = 0
        return answer

    link = Link(TRIANGLE, "bpsk", snr_db=5, coding=CODE)
    receivers = [Receiver("idd", detector=each) for each in (vandal, plain_detector)]
    assert_alike(*simulate(link, receivers, symbols=1920))


def test_a_scenario_finds_its_detector_beside_it_and_stores_each_iteration(tmp_path):
    detector = "import txrx\ndef detect(chips, state):\n"
    detector += "    return txrx.Receiver('map').detect(chips, state)\n"
    (tmp_path / "mine.py").write_text(detector)
    (tmp_path / "run.toml").write_text(
        "[system]\ngain = 1\npowers = [2, 1]\nsnr_db = 4\n"
        "[transmitter]\nmodulation = 'bpsk'\ncode = 'repetition'\ncode_rate = '1/4'\n"
        "crc = false\ninterleave = true\n"
        "[run]\nsymbols = 4096\nreceivers = [{ use = 'idd', detector = 'mine.py:detect' },"
        "{ use = 'idd', detector = { use = 'map', max_points = 4 } }]\n"
    )
    own, built_in = txrx.run(tmp_path / "run.toml", out=tmp_path / "out")
    assert own.by_iteration == built_in.by_iteration
    assert txrx.load(tmp_path / "out")[0].by_iteration == own.by_iteration
    lines = (tmp_path / "out" / "results_by_iteration.csv").read_text().splitlines()
    assert len(lines) == 1 + 2 * 5
    assert "Bit error rate after each iteration" in (tmp_path / "out" / "report.html").read_text()


def test_a_trace_of_the_prior_or_a_shared_interleaver_gets_a_notice():
    def leaks(chips, state):
        return {"llrs": plain_detector(chips, state)["llrs"] - 0.03 * state.priors}

    link = Link(TRIANGLE, "bpsk", coding=CODE)
    with pytest.warns(Notice, match="moves by -3%"):
        simulate(link, Receiver("idd", detector=leaks), symbols=192)
    with pytest.warns(Notice, match="share one interleaver"):
        simulate(link.sweep(interleave=[False]), "idd", symbols=192)


@pytest.mark.parametrize("options", [{}, {"widely_linear": True}])
def test_the_quick_form_converges_with_an_ldpc_code_that_repeats_bits(options):
    coding = Coding(rate=1 / 16, interleave=True)
    baseband = "complex" if options else "real"
    snr_db = 0.25 if options else 3.25
    eight = design.optimal([1] * 8, 1)
    link = Link(eight, "bpsk", snr_db=snr_db, baseband=baseband, coding=coding)
    row = simulate(link, Receiver("idd", iterations=10, **options), symbols=8192)[0]
    assert row.by_iteration[0].bler > 0.9 and row.block_errors == 0
