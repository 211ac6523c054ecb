"""A batch goes from its seed, pass by pass, to a tally that adds to any other."""

from math import gcd

import numpy as np

from txrx.link.chain import Chain
from txrx.link.simulation import POOLED, Simulation
from txrx.metrics.meter import Meter
from txrx.metrics.statistics.tally import Tally

LEAST_UNITS = 64


class Batches:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._chain = simulation, Chain(simulation)
        self._meter = Meter(simulation.layout)
        # Freeing one large block makes glibc keep smaller ones, rather than map and fault in
        # fresh pages for every array of every pass.
        np.empty(30 * 2**20, np.uint8)

    def run(self, batch: int, intervals: int) -> Tally:
        simulation, tally = self._simulation, Tally()
        step, before = simulation.pass_length, simulation.batch_start(batch)
        self._chain.start_batch(batch)
        self._meter.start_batch(intervals, -(-intervals // step), simulation.policies[0].is_steady)
        for start in range(0, intervals, step):
            length = min(step, intervals - start)
            self._meter.start_pass(length, self._units(length, intervals))
            period = (before + start) // simulation.period
            channel = self._chain.run(period, length, self._meter.measure)
            self._meter.end_pass(channel, tally)
        return tally

    def _units(self, length: int, batch_length: int) -> int:
        """Short periods are pooled into units, which costs less and loses nothing."""
        period = self._simulation.period
        most = min(POOLED, batch_length // LEAST_UNITS) // period
        return length // period // gcd(length // period, 1 << max(most.bit_length() - 1, 0))
