"""Tries a receiver on small links, and says in plain words what is wrong with it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import design
from channel import Channel
from design.checks import Array
from txrx.coding.settings import Coding
from txrx.errors import ReceiverError
from txrx.link.chain import Chain, receiver_rngs
from txrx.link.simulation import Simulation
from txrx.link.spec import Link, layout_of
from txrx.metrics.scoring.scores import score
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import Transmission
from txrx.receivers.host.host import Host, Reception
from txrx.receivers.interface import Detection
from txrx.receivers.receiver import Receiver, as_receivers

# The length of each trial. A longer one measures more finely, but makes the check slower.
INTERVALS = 2048
# In dB: an ordinary SNR, and two extremes that bring out numerical faults.
USUAL_SNR_DB = 10
LOW_SNR_DB = -40
HIGH_SNR_DB = 80
# The users and the chips in an interval. Each user has one stream.
LOADS = {"underloaded": (3, 16), "overloaded": (4, 3)}
# The first user's modulation, and that of the others. They differ, so that a mix-up shows.
MODULATIONS = {"real": ("4pam", "bpsk"), "complex": ("16qam", "qpsk")}

# The limits below are wide, so that a receiver that is only approximate still passes.

# The factor by which variances may be too small, or LLRs too large.
OVERCONFIDENT = 3.0
# In bits per symbol: what LLRs must gain by being scaled down, to count as too large.
LEAST_INFORMATION_GAIN = 0.02
# Bit error rates on an easy link: clearly worse than guessing, and hardly better than it.
INVERTED_BER = 0.6
USELESS_BER = 0.35
# Two outputs differ if they are further apart than this fraction of their size.
OUTPUT_TOLERANCE = 1e-3
# The fraction of the outputs that may differ, because rounding may tip a few decisions.
MOST_DIFFERING = 0.02


@dataclass
class Findings:
    """What came of trying a receiver on the test links, each of which is a named *case*.

    Attributes:
        name: The receiver's name.
        problems: Each problem in plain words, with the cases that showed it.
        passed: The cases without a problem.
        refused: Each reason that the receiver gave for refusing a link, with those cases.
    """

    name: str
    problems: dict[str, list[str]] = field(default_factory=dict)
    passed: list[str] = field(default_factory=list)
    refused: dict[str, list[str]] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Whether there was no problem, and at least one case was not refused."""
        return bool(self.passed) and not self.problems

    def __str__(self) -> str:
        verdict = "passed" if self.ok else "FAILED; passed"
        lines = [f"{self.name}: {verdict} {len(self.passed)} cases"]
        for heading, cases_by_text in (("Problem", self.problems), ("Refused", self.refused)):
            for text, cases in cases_by_text.items():
                where = cases[0]
                if len(cases) > 1:
                    where += f", and {len(cases) - 1} more"
                lines.append(f"\n{heading} ({where}):\n{text}")
        return "\n".join(lines)


class _Case(NamedTuple):
    """A test link. It `is_easy` if any working receiver gets most of its bits right."""

    name: str
    link: Link
    is_easy: bool = False


def check_receiver(receiver: Any) -> None:
    """Check that a receiver behaves on a set of small test links.

    The links are real and complex, under- and overloaded, from −40 to 80 dB, and one each with
    fading, delays and a code. A link that the receiver's own `check` refuses is skipped.

    Args:
        receiver: A `Receiver`, or anything that it takes: a name, function, class or object.

    Raises:
        AssertionError: If the receiver has a problem, or refuses every link. The message says what
            is wrong, and on which links.

    >>> check_receiver("matched")
    """
    findings = examine(as_receivers(receiver)[0])
    if not findings.ok:
        raise AssertionError(str(findings))


def examine(receiver: Receiver) -> Findings:
    """Try the receiver on every test link."""
    findings = Findings(receiver.name)
    for case in _cases():
        try:
            simulation = Simulation(layout_of(case.link), [receiver], seed=1)
            problems = list(_problems(simulation, case.is_easy))
        except ReceiverError as error:
            problems = [str(error)]
        except ValueError as error:
            findings.refused.setdefault(str(error), []).append(case.name)
            continue
        for problem in problems:
            findings.problems.setdefault(problem, []).append(case.name)
        if not problems:
            findings.passed.append(case.name)
    return findings


def _cases() -> Iterator[_Case]:
    rng = np.random.default_rng(1)
    snrs_db = (USUAL_SNR_DB, LOW_SNR_DB, HIGH_SNR_DB)
    for baseband, load, snr_db in product(MODULATIONS, LOADS, snrs_db):
        users, gain = LOADS[load]
        powers = np.arange(users, 0, -1)
        random_design = design.from_family("gaussian", powers, gain, 1, baseband=baseband, rng=rng)
        of_first_user, of_others = MODULATIONS[baseband]
        modulations = [of_first_user] + [of_others] * (users - 1)
        link = Link(random_design, modulations, snr_db=snr_db, baseband=baseband)
        is_easy = load == "underloaded" and snr_db == HIGH_SNR_DB
        yield _Case(f"{baseband}, {load}, {snr_db} dB", link, is_easy)

    small_design = design.optimal([3, 2, 2], gain=2, max_codes=1)
    fading = Channel("rayleigh", coherence=256)
    yield _Case("Rayleigh fading", Link(small_design, "qpsk", snr_db=USUAL_SNR_DB, channel=fading))
    delayed = Channel(delays=[0, 1, 1], frame=8)
    yield _Case("delays", Link(small_design, "bpsk", snr_db=USUAL_SNR_DB, channel=delayed))
    coding = Coding(rate=0.4, block_symbols=256)
    yield _Case("LDPC", Link(small_design, "qpsk", snr_db=USUAL_SNR_DB, coding=coding))


def _problems(simulation: Simulation, is_easy: bool) -> Iterator[str]:
    """Run one pass, and describe each thing that is wrong with the receiver's answer."""
    layout = simulation.layout
    transmission, detection = _one_pass(simulation)
    llrs = detection.llrs
    if not layout.fades and _differ(detection, _detect_first_quarter(simulation, transmission)):
        yield (
            "The result for an interval changes with the size of the batch. Treat each row of "
            "chips alone, and take statistics from state or in train, not from the batch."
        )
    if llrs is not None and _are_hard_bits(llrs):
        yield "The llrs look like hard bits. Return ln P(0)/P(1), or return estimates instead."
        return

    scores = score(detection, transmission, layout, units=1)
    if is_easy and scores.bit_errors is not None:
        bits_sent = transmission.mcs.bits.sum() * INTERVALS
        yield from _error_problems(scores.bit_errors.sum() / bits_sent, detection)
    weighted_errors = scores.weighted_error
    if weighted_errors is not None and weighted_errors.mean() / INTERVALS > OVERCONFIDENT:
        yield (
            f"The variances are overconfident: errors are over {OVERCONFIDENT:g} times what they "
            "claim. They must be those of unbiased estimates; leave them out to have them fitted."
        )
    if llrs is not None and _are_overconfident(llrs, transmission, layout):
        yield "The llrs are overconfident: they would carry more information at a third the size."


def _error_problems(ber: float, detection: Detection) -> Iterator[str]:
    """What the bit error rate on an easy link shows."""
    if ber > INVERTED_BER and detection.llrs is not None:
        yield "The llrs have the wrong sign. An LLR is ln P(0)/P(1): positive means bit 0."
    elif ber > USELESS_BER:
        yield (
            f"The bit error rate is {ber:.2f} on an easy link. Check the order of the streams, "
            "the sign, and for a missing complex conjugate."
        )


def _one_pass(simulation: Simulation) -> tuple[Transmission, Detection]:
    """What is sent in a pass of INTERVALS intervals, and what the only receiver makes of it."""
    outcomes = []

    def keep(_: object, transmission: Transmission, reception: Reception) -> None:
        outcomes.append((transmission, reception.detection))

    chain = Chain(simulation)
    chain.start_batch(0)
    chain.run(0, INTERVALS, keep)
    (outcome,) = outcomes
    return outcome


def _detect_first_quarter(simulation: Simulation, whole: Transmission) -> Detection:
    """What a fresh copy of the receiver makes of the first quarter of the same samples."""
    host = Host(simulation.receivers[0], simulation.layout)
    frames = whole.received.shape[1]
    quarter = whole.part(slice(1), frames // 4)
    rngs = receiver_rngs(simulation.layout, simulation.seeds, 0)
    return host.receive(quarter, rngs).detection


def _are_hard_bits(llrs: Array) -> bool:
    """Whether they are all 0 or ±1. LLRs that are all 0 are honest: they claim to know nothing."""
    return bool(np.isin(llrs, (-1, 0, 1)).all() and llrs.any())


def _are_overconfident(llrs: Array, transmission: Transmission, layout: Layout) -> bool:
    """Whether smaller LLRs would carry more information. True ones lose by any scaling."""
    uncoded = replace(transmission, mcs=Mcs(transmission.mcs.alphabets))  # saves the decoding

    def information(scale: float) -> float:
        """In bits per symbol, as a mean over the streams."""
        scores = score(Detection(llrs=llrs * scale), uncoded, layout, units=1)
        return float(np.mean(np.asarray(scores.bit_information))) / INTERVALS

    scaled_down = information(1 / OVERCONFIDENT)
    gains_by_scaling = scaled_down > information(1) + LEAST_INFORMATION_GAIN
    # LLRs of the wrong sign also gain by being scaled down, but that is another problem.
    return gains_by_scaling and scaled_down > information(-1 / OVERCONFIDENT)


def _differ(whole: Detection, part: Detection) -> bool:
    """Whether the answers for all frames and for the first few disagree on those few."""
    for name in ("estimates", "variances", "llrs"):
        of_whole = getattr(whole, name)
        of_part = getattr(part, name)
        if of_whole is None or of_part is None:
            continue
        expected = of_whole[:, : of_part.shape[1]]
        magnitudes = np.abs(expected)
        # With the mean added, an output near 0 is not held to a tolerance near 0.
        tolerances = OUTPUT_TOLERANCE * (magnitudes + magnitudes.mean())
        differs = np.abs(expected - of_part) > tolerances
        if differs.mean() > MOST_DIFFERING:
            return True
    return False
