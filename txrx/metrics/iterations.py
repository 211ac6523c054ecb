"""How a turbo receiver stands after each of its iterations."""

import numpy as np

from design.checks import Array
from txrx.metrics.error_rates import bit_and_block_fields
from txrx.metrics.metric import Fields, Metric, Observation, Observed, Reading, UnitSums
from txrx.metrics.scoring import soft_output
from txrx.metrics.scoring.scores import LN2, block_errors
from txrx.metrics.statistics.tally import NOT_MEASURED
from txrx.receivers.interface import IteratedDetection, Step


class Iterations(Metric):
    """Error rates. The sums have a ratio for each scope of the first step, then of the next."""

    keys = ("ber_by_iteration", "bler_by_iteration")

    def observe(self, seen: Observation) -> Observed:
        steps = _steps_of(seen)
        if not steps:
            return {}
        streams = range(seen.layout.streams)
        is_sent = [seen.transmission.blocks_sent(stream) for stream in streams]
        bit_errors, failures = zip(*(_errors(seen, step, is_sent) for step in steps), strict=True)
        return {
            "ber_by_iteration": _stacked(bit_errors, seen.earlier["ber"], seen),
            "bler_by_iteration": _stacked(failures, seen.earlier["bler"], seen),
        }

    def report(self, reading: Reading) -> Fields:
        bits = reading.all_scopes("ber_by_iteration")
        blocks = reading.all_scopes("bler_by_iteration")
        if bits is NOT_MEASURED:
            return {"by_iteration": None}
        scopes = len(reading.all_scopes("ber").size)
        own = range(reading.scope % scopes, len(bits.size), scopes)
        by_iteration = [
            {"iteration": number} | bit_and_block_fields(bits[index], blocks[index], reading.burst)
            for number, index in enumerate(own, start=1)
        ]
        return {"by_iteration": by_iteration}


class ExtrinsicInformation(Metric):
    """What LLRs L carry, 1 − E log2(1 + e^∓L) bit for each coded bit, with a ratio for each step.

    Only the receivers of an EXIT chart keep their LLRs, and the chart reads these sums itself.
    """

    keys = ("detector_information", "decoder_information")

    def observe(self, seen: Observation) -> Observed:
        steps = _steps_of(seen)
        if not steps or steps[0].detector_llrs is None:
            return {}
        bits = seen.intervals * sum(coder.alphabet.bits for coder in seen.transmission.mcs.coders)
        detector_losses = np.array([_loss(seen, step.detector_llrs) for step in steps])
        decoder_losses = np.array([_loss(seen, step.decoder_llrs) for step in steps])
        # An LLR of 0 loses exactly one bit, and so adds nothing to these amounts.
        detected_bits = bits * steps[0].detected_share
        return {
            "detector_information": UnitSums(bits - detector_losses, detected_bits),
            "decoder_information": UnitSums(bits - decoder_losses, bits),
        }


def _steps_of(seen: Observation) -> list[Step]:
    detection = seen.reception.detection
    return detection.steps if isinstance(detection, IteratedDetection) else []


def _errors(seen: Observation, step: Step, is_sent: list[Array]) -> tuple[Array, Array]:
    """(M, units) wrong message bits, and failed blocks, among the blocks that are sent."""
    counts = np.empty((2, seen.layout.streams, seen.units))
    for stream, (bits, ok) in enumerate(step.blocks):
        by_block = np.array(block_errors(bits, ok, seen.transmission.sent.messages[stream]))
        counts[:, stream] = (by_block * is_sent[stream]).reshape(2, seen.units, -1).sum(axis=2)
    return counts[0], counts[1]


def _stacked(by_step: tuple[Array, ...], at_the_end: UnitSums, seen: Observation) -> UnitSums:
    """Each step's (M, units) errors for all scopes, out of the same trials as those at the end."""
    amounts = np.concatenate([seen.scopes.summed(errors) for errors in by_step])
    return UnitSums(amounts, np.tile(at_the_end.sizes, (len(by_step), 1)))


def _loss(seen: Observation, llrs: Array | None) -> Array:
    """(units,): Σ −log2 P(sent bit) over the bits of all streams."""
    mcs = seen.transmission.mcs
    nats = np.zeros(seen.units)
    for alphabet, streams in mcs.by_alphabet.items():
        if alphabet:
            planes = soft_output.planes_of(np.asarray(llrs), mcs, alphabet)
            _, losses = soft_output.score_llrs(planes, seen.transmission.sent.labels[alphabet])
            nats += losses.reshape(len(streams), seen.units, -1).sum(axis=(0, 2))
    return nats / LN2
