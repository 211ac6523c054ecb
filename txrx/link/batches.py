"""A batch goes from its seed, pass by pass, to a tally that adds to any other."""

import numpy as np

from txrx.link.chain import Chain
from txrx.link.simulation import Simulation
from txrx.metrics.meter import Meter
from txrx.metrics.metric import Pass
from txrx.metrics.statistics.tally import Tally

# Freeing one large array makes glibc keep smaller ones, rather than map and fault in fresh pages
# for every array of every pass. It learns from sizes of up to 32 MiB.
LARGE_ARRAY_BYTES = 30 * 2**20


class Batches:
    """Runs the batches of one simulation, in any order."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._chain = Chain(simulation)
        self._meter = Meter(simulation.layout)
        np.empty(LARGE_ARRAY_BYTES, np.uint8)

    def run(self, batch: int, intervals: int) -> Tally:
        simulation = self._simulation
        pacing = simulation.pacing
        earlier_intervals = pacing.batch_start(batch)
        starts = range(0, intervals, pacing.pass_length)
        tally = Tally()
        self._chain.start_batch(batch)
        for number, start in enumerate(starts):
            length = min(pacing.pass_length, intervals - start)
            this_pass = Pass(
                number=number,
                units=pacing.units(length, intervals),
                batch_passes=len(starts),
                batch_intervals=intervals,
                is_steady=simulation.rate_policies[0].is_steady,
            )
            self._meter.start_pass(this_pass, tally)
            period_number = (earlier_intervals + start) // simulation.period
            self._chain.run(period_number, length, self._meter.measure)
        return tally
