"""The two best-known turbo receivers, from their scenario files, and an EXIT chart."""

import tomllib
from pathlib import Path

import numpy as np
from reference import turbo
from scipy.integrate import quad
from scipy.optimize import brentq

import design
import txrx
from validation.case import Case, Estimate, Subject
from validation.formulas import linear

NOTES = """
    Both systems run from their files in `experiments/scenarios`, with `idd` and the detector `pic`.
    Wang and Poor's (1999) has four users of correlation 0.7, the code (23, 35) and 128 bits a
    block. IDMA (Li Ping and others, 2006) has 16 users on one chip, 16 copies of each bit, and 256
    bits a block.

    The "quoted" values are not read from those papers, but come from plain loops that were written
    apart from txrx. They have two digits. Wang and Poor's rest on 51,200 bits, and get the standard
    errors of so short a run. The length of the IDMA run is not known, so it is allowed 10%. The
    reference simulator draws new interleavers for every block. Our standard errors are from the
    scatter of 20 runs.

    An EXIT chart's ends, and the curve of a repetition code, have closed forms in the information
    J(σ) of Gaussian LLRs (ten Brink, 2001).
"""
SCENARIOS = Path(__file__).parents[2] / "experiments" / "scenarios"
RUNS = 20
RESOLUTION = 0.3  # of a BER near 2e-4, which is about 0.15 dB on these curves
QUOTED = "quoted"
TWO_DIGITS = 0.05  # the relative error that rounding can bring
UNKNOWN_LENGTH = 0.1
QUOTED_TRIALS = 100  # blocks of each of Wang and Poor's users
CORRELATIONS = 0.3 * np.eye(4) + 0.7
CODE_23_35 = turbo.Convolutional(128, (0o23, 0o35))
COPIES = 16


def mean_over(samples):
    """Of (values, samples)."""
    error = np.std(samples, axis=1, ddof=1) / np.sqrt(samples.shape[1])
    return Estimate(np.mean(samples, axis=1), error, RESOLUTION)


def from_scenario(name, ebn0_db, iterations, symbols):
    """The BER after those iterations."""

    def measure(run):
        scenario = tomllib.loads((SCENARIOS / f"{name}.toml").read_text())
        if "design" in scenario:
            scenario["design"]["sequences"] = str(SCENARIOS / scenario["design"]["sequences"])
        scenario["run"]["symbols"] = run.size(symbols) // RUNS
        scenario["sweep"] = {"ebn0_db": [ebn0_db], "seed": [run.seed() for _ in range(RUNS)]}
        rows = txrx.run(scenario)
        rates = [[row.by_iteration[number - 1].ber for row in rows] for number in iterations]
        return mean_over(np.array(rates))

    return measure


def plain_wang_and_poor(trials, rng):
    """(5, trials) bit error rates at 4 dB."""
    matrix = np.linalg.cholesky(CORRELATIONS).T
    noise = 264 / 128 / (2 * linear(4))
    return turbo.bit_error_rates(matrix, noise, "bpsk", CODE_23_35, "pic", 0, 5, trials, rng)


def quoted_wang_and_poor(run):
    scatter = plain_wang_and_poor(run.size(400, least=QUOTED_TRIALS), run.rng).std(axis=1)
    return Estimate([6e-2, 1.2e-2, 1.3e-3, 5e-4, 5e-4], scatter / np.sqrt(QUOTED_TRIALS))


def reference_wang_and_poor(run):
    return mean_over(plain_wang_and_poor(run.size(1000, least=50), run.rng))


def information(deviation):
    """J(σ)."""

    def loss(z):
        return np.exp(-(z**2) / 2) * np.logaddexp(0, -(deviation**2) / 2 - deviation * z)

    return 1 - quad(loss, -12, 12)[0] / np.sqrt(2 * np.pi) / np.log(2)


def idma_chart(part, places):
    """Some of the 9 points of a curve, at 8 dB."""

    def measure(run):
        coding = txrx.Coding("repetition", rate=1 / COPIES, crc=False, interleave=True)
        link = txrx.Link(design.optimal([1] * 16, 1), "bpsk", ebn0_db=8, coding=coding)
        symbols = run.size(2**19, least=2**15)
        chart = txrx.exit_chart(link, iterations=1, points=9, symbols=symbols, seed=run.seed())
        return Estimate(chart[part][places], chart[f"{part}_se"][places], 0.05)

    return measure


def repetition_curve(place):
    """The LLRs of the other copies add up, and so do their variances."""
    prior = np.sin(place * np.pi / 16) ** 2
    deviation = brentq(lambda each: information(each) - prior, 0, 20)
    return information(np.sqrt(COPIES - 1) * deviation)


WANG_AND_POOR = from_scenario("wang_poor", 4, [1, 2, 3, 4, 5], 4_000_000)
CASES = [
    Case(
        "Wang and Poor, Eb/N0 4 dB, BER after iterations 1 to 5",
        QUOTED,
        quoted_wang_and_poor,
        WANG_AND_POOR,
        TWO_DIGITS,
        form=".2e",
    ),
    Case(
        "The same, against 512,000 bits of the reference simulator",
        "reference simulator",
        reference_wang_and_poor,
        WANG_AND_POOR,
        form=".2e",
    ),
    Case(
        "IDMA, Eb/N0 8 dB, BER after iterations 1, 5 and 10",
        QUOTED,
        [0.16, 9.7e-4, 2.2e-4],
        from_scenario("idma", 8, [1, 5, 10], 8_000_000),
        UNKNOWN_LENGTH,
        form=".2e",
    ),
    Case(
        "EXIT chart of IDMA: the detector, if all other bits are known",
        "J(√(8 Es/N0))",
        information(np.sqrt(8 * linear(8) / COPIES)),
        idma_chart("detector", [-1]),
    ),
    Case(
        "EXIT chart of IDMA: the decoders, given 0.04 and 0.15 bit",
        "J(√15 · J⁻¹(I))",
        [repetition_curve(1), repetition_curve(2)],
        idma_chart("decoder", [1, 2]),
    ),
]
SUBJECT = Subject("Turbo receivers", NOTES, CASES)
