"""Tries a receiver on small links, and says in plain words what is wrong with it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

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
from txrx.receivers.host.host import Host
from txrx.receivers.interface import Detection
from txrx.receivers.receiver import Receiver, as_receivers

INTERVALS = 2048
OVERCONFIDENT = 3.0


@dataclass
class Findings:
    """Problems, each with the cases that showed it, and the cases passed and refused."""

    name: str
    problems: dict[str, list[str]] = field(default_factory=dict)
    passed: list[str] = field(default_factory=list)
    refused: dict[str, list[str]] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return bool(self.passed) and not self.problems

    def __str__(self) -> str:
        lines = [
            f"{self.name}: {'passed' if self.ok else 'FAILED; passed'} {len(self.passed)} cases"
        ]
        for label, found in (("Problem", self.problems), ("Refused", self.refused)):
            for text, cases in found.items():
                others = f", and {len(cases) - 1} more" if len(cases) > 1 else ""
                lines.append(f"\n{label} ({cases[0]}{others}):\n{text}")
        return "\n".join(lines)


def check_receiver(receiver: Any) -> None:
    """Raise AssertionError, saying what is wrong, unless the receiver behaves on every test link.

    The links are real and complex, under- and overloaded, from −40 to 80 dB, and one each with
    fading, delays and a code. A link that the receiver's own `check` refuses is skipped.

    `receiver` is anything that `Receiver` takes.

    >>> check_receiver("matched")
    """
    findings = examine(as_receivers(receiver)[0])
    if not findings.ok:
        raise AssertionError(str(findings))


def examine(receiver: Receiver) -> Findings:
    findings = Findings(receiver.name)
    for case, link in _links():
        try:
            simulation = Simulation(layout_of(link), [receiver], seed=1)
            problems = list(_problems(simulation, is_easy="underloaded, 80" in case))
        except ReceiverError as error:
            problems = [str(error)]
        except ValueError as error:
            findings.refused.setdefault(str(error), []).append(case)
            continue
        for problem in problems:
            findings.problems.setdefault(problem, []).append(case)
        findings.passed += [] if problems else [case]
    return findings


def _links() -> Iterator[tuple[str, Link]]:
    rng = np.random.default_rng(1)
    alphabets = {"real": ["bpsk", "4pam"], "complex": ["qpsk", "16qam"]}
    loads = {"underloaded": (3, 16), "overloaded": (4, 3)}
    for baseband, load, snr_db in product(alphabets, loads, (10, -40, 80)):
        users, gain = loads[load]
        built = design.from_family(
            "gaussian", np.arange(users, 0, -1), gain, 1, baseband=baseband, rng=rng
        )
        modulation = [alphabets[baseband][user == 0] for user in range(users)]
        yield (
            f"{baseband}, {load}, {snr_db} dB",
            Link(built, modulation, snr_db=snr_db, baseband=baseband),
        )
    built = design.optimal([3, 2, 2], 2, 1)
    yield (
        "Rayleigh fading",
        Link(built, "qpsk", snr_db=10, channel=Channel("rayleigh", coherence=256)),
    )
    yield "delays", Link(built, "bpsk", snr_db=10, channel=Channel(delays=[0, 1, 1], frame=8))
    yield "LDPC", Link(built, "qpsk", snr_db=10, coding=Coding(rate=0.4, block_symbols=256))


def _problems(simulation: Simulation, is_easy: bool) -> Iterator[str]:
    layout, heard = simulation.layout, []
    chain = Chain(simulation)
    chain.start_batch(0)
    chain.run(0, INTERVALS, lambda _, sent, reception: heard.append((sent, reception.detection)))
    ((transmission, detection),) = heard
    if not layout.fades and _differ(detection, _on_a_part(simulation, transmission)):
        yield (
            "The result for an interval changes with the size of the batch. Treat each row of "
            "chips alone, and take statistics from state or in train, not from the batch."
        )
    if (
        detection.llrs is not None
        and np.isin(detection.llrs, (-1, 0, 1)).all()
        and detection.llrs.any()
    ):
        yield "The llrs look like hard bits. Return ln P(0)/P(1), or return estimates instead."
        return
    scores = score(detection, transmission, layout, 1)
    if is_easy and scores.bit_errors is not None:
        ber = scores.bit_errors.sum() / (transmission.mcs.bits.sum() * INTERVALS)
        yield from _error_problems(ber, detection)
    errors = scores.weighted_error
    if errors is not None and errors.mean() / INTERVALS > OVERCONFIDENT:
        yield (
            f"The variances are overconfident: errors are over {OVERCONFIDENT:g} times what they "
            "claim. They must be those of unbiased estimates; leave them out to have them fitted."
        )
    if detection.llrs is not None and _too_sure(detection.llrs, transmission, layout):
        yield "The llrs are overconfident: they would carry more information at a third the size."


def _error_problems(ber: float, detection: Detection) -> Iterator[str]:
    if ber > 0.6 and detection.llrs is not None:
        yield "The llrs have the wrong sign. An LLR is ln P(0)/P(1): positive means bit 0."
    elif ber > 0.35:
        yield (
            f"The bit error rate is {ber:.2f} on an easy link. Check the order of the streams, "
            "the sign, and for a missing complex conjugate."
        )


def _on_a_part(simulation: Simulation, whole: Transmission) -> Detection:
    """What a fresh copy of the receiver makes of the first quarter of the same samples."""
    host = Host(simulation.receivers[0], simulation.layout)
    part = whole.part(slice(1), whole.received.shape[1] // 4)
    return host.receive(part, receiver_rngs(simulation.layout, simulation.seeds, 0)).detection


def _too_sure(llrs: Array, transmission: Transmission, layout: Layout) -> bool:
    uncoded = replace(transmission, mcs=Mcs(transmission.mcs.alphabets))

    def information(scale: float) -> float:
        bits = score(Detection(llrs=llrs * scale), uncoded, layout, 1).bit_information
        return float(np.mean(np.asarray(bits))) / INTERVALS

    tempered = information(1 / OVERCONFIDENT)
    return tempered > information(1) + 0.02 and tempered > information(-1 / OVERCONFIDENT)


def _differ(whole: Detection, part: Detection) -> bool:
    for name in ("estimates", "variances", "llrs"):
        long, short = getattr(whole, name), getattr(part, name)
        if long is not None and short is not None:
            long = long[:, : short.shape[1]]
            # Rounding may tip a few decisions.
            if np.mean(np.abs(long - short) > 1e-3 * (np.abs(long) + np.abs(long).mean())) > 0.02:
                return True
    return False
