"""The information at a receiver's output, symbol by symbol and from its LLRs."""

from txrx.metrics.metric import Fields, Observation, Reading, Samples, measured


def observe(seen: Observation) -> dict[str, Samples]:
    found = {"information": seen.scores.information, "bit_information": seen.scores.bit_information}
    return {
        name: Samples(seen.columns.summed(bits), seen.chips)
        for name, bits in found.items()
        if bits is not None
    }


def report(reading: Reading) -> Fields:
    symbol_wise = measured("information", reading["information"])
    return symbol_wise | measured("bit_information", reading["bit_information"])
