"""The one link loop. A batch goes from its seed to a tally that adds to any other."""

from math import gcd

import numpy as np

from channel import white_noise
from design import checks
from design.checks import Array
from txrx.link.plan import Plan
from txrx.link.scene import Scene
from txrx.link.simulation import Simulation
from txrx.metrics.channel_information import ChannelMeter
from txrx.metrics.scores import Scorer, Sent
from txrx.metrics.tally import Ratio, Tally, Totals
from txrx.receivers.host.host import Host

LONGEST_UNIT, LEAST_UNITS = 128, 64
COMPARED = ("information", "bit_information", "ber", "bler", "goodput")

# A measure's amounts (·, units) and the sizes that they are out of.
Samples = dict[str, tuple[Array, Array]]


def outage_rate(simulation: Simulation) -> float:
    link = simulation.link
    unfaded = float(link.design.allocation.sum_rate(link.noise_variance, link._baseband))
    return link.outage_rate or unfaded / 2


class Loop:
    """Holds what can be reused between batches: without fading, the scene and the filters.

    Tally names are "measure" for the point and "index.measure" for a receiver. Measures that are
    kept in detail have a column for each stream, then each user, then the total.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._link = simulation, simulation.link
        self._fades = self._link.channel.fades
        self._detailed = Totals(self._link._users, self._link.design.user_count)
        self._hosts: list[Host] = []
        self._scene: Scene | None = None
        self._meters: dict[Plan, ChannelMeter] = {}
        # Freeing one large block makes glibc keep smaller ones, rather than map and fault in
        # fresh pages for every array of every pass.
        np.empty(30 * 2**20, np.uint8)

    def run(self, index: int, intervals: int) -> Tally:
        simulation, link, tally = self._simulation, self._link, Tally()
        if self._fades or not self._hosts:
            self._hosts = [Host(each, link._dtype, self._fades) for each in simulation.receivers]
        # Every plan and every receiver starts from the same numbers, so none affects another.
        self._world = simulation.generator(3, index)
        self._sources = {plan: simulation.generator(4, index) for plan in simulation.plans}
        self._own = [simulation.generator(5, index) for _ in simulation.receivers]
        self._pilots = [simulation.generator(6, index) for _ in simulation.receivers]
        self._setup = [simulation.generator(7, index * self._fades) for _ in simulation.receivers]
        for start in range(0, intervals, simulation.pass_length):
            length = min(simulation.pass_length, intervals - start)
            self._pass(tally, length, self._unit_count(length, intervals))
        if not self._fades and self._scene:
            self._tally_analytic(tally, self._scene, intervals, 1)
        return tally

    def _unit_count(self, length: int, batch: int) -> int:
        """Short periods are pooled into units, which costs less and loses nothing."""
        period = self._simulation.period
        most = min(LONGEST_UNIT, batch // LEAST_UNITS) // period
        pooled = 1 if self._fades else gcd(length // period, 1 << max(most.bit_length() - 1, 0))
        return length // period // pooled

    def _pass(self, tally: Tally, length: int, units: int) -> None:
        link, plans = self._link, self._simulation.plans
        blocks = length // link._state_length if self._fades else 1
        if self._fades or self._scene is None:
            self._scene, self._meters = Scene.draw(link, blocks, self._world), {}
        scene, intervals = self._scene, length // blocks
        shape = (blocks, link.design.gain, intervals)
        noise = white_noise(shape, link.noise_variance, self._world, link._dtype).swapaxes(1, 2)
        samples: dict[int, Samples] = {}
        for plan, source in self._sources.items():
            sent = plan.send(blocks, intervals, source)
            symbols = sent.symbols.transpose(1, 2, 0)
            chips = scene.superpose(symbols)
            chips += noise
            rows = (blocks, intervals // link._frame, -1)
            chips, symbols = chips.reshape(rows), symbols.reshape(rows)
            of_channel = self._measure_channel(scene, plan, chips, symbols, sent, units)
            for index in [index for index, own in enumerate(plans) if own is plan]:
                samples[index] = (
                    self._receive(index, scene, chips, symbols, sent, units) | of_channel
                )
        for index, own in samples.items():
            for name, (amounts, sizes) in own.items():
                tally.add(f"{index}.{name}", Ratio.of(amounts, sizes))
                if index and name in COMPARED and name in samples[0]:
                    tally.add(f"{index}.{name}_diff", _difference(own[name], samples[0][name]))
        if self._fades:
            self._tally_analytic(tally, scene, length, units)

    def _tally_analytic(self, tally: Tally, scene: Scene, length: int, units: int) -> None:
        for name, rates in scene.analytic.items():
            tally.add(name, Ratio.of(_unit_means(rates, units) * (length / units), length / units))

    def _measure_channel(
        self, scene: Scene, plan: Plan, chips: Array, symbols: Array, sent: Sent, units: int
    ) -> Samples:
        link = self._link
        if not link.measure_channel:
            return {}
        if plan not in self._meters:
            modems = plan.modems * link._frame
            self._meters[plan] = ChannelMeter(
                scene.matrix, link.noise_variance, modems, link._baseband, link._frame
            )
        meter = self._meters[plan]
        bits = meter.measure(chips, symbols, sent) if meter.feasible else np.full(units, np.nan)
        amounts = bits.reshape(1, units, -1).sum(axis=2)
        return {"channel_information": (amounts, np.array(chips.size / units))}

    def _receive(
        self, index: int, scene: Scene, chips: Array, symbols: Array, sent: Sent, units: int
    ) -> Samples:
        link, simulation = self._link, self._simulation
        receiver, plan = simulation.receivers[index], simulation.plans[index]
        state = plan.state(*scene.as_known_to(receiver, self._pilots[index]), self._own[index])
        truth = plan.state(scene.matrix, link.noise_variance, self._own[index])
        detection, sinrs, seconds = self._hosts[index].run(
            chips, symbols, state, truth, self._setup[index]
        )
        scorer = Scorer(detection, sent, plan.coders, link._frame, units, link.max_log)
        length = sent.symbols[0].size
        samples = self._sized(
            scorer.sums, scene, plan, length // units, simulation.efficiency(receiver)
        )
        if sinrs is not None and receiver._knows_channel:
            samples |= self._theory(sinrs, length, units)
        samples["seconds"] = np.array([[seconds + scorer.decoding_seconds]]), np.array(length)
        return samples

    def _sized(
        self, sums: dict[str, Array], scene: Scene, plan: Plan, intervals: int, efficiency: float
    ) -> Samples:
        """Each sum with what it is out of, in a unit of that many `intervals`."""
        link, samples = self._link, {}
        units = next(iter(sums.values())).shape[1]
        chips = np.array(intervals * link.design.gain / efficiency)
        for name in sums.keys() & {"information", "bit_information"}:
            samples[name] = self._detailed(sums[name]), chips
        if "weight" in sums:
            samples["error"] = (
                self._detailed(sums["weighted_error"]),
                self._detailed(sums["weight"]),
            )
        if "bit_errors" in sums:
            # A stream that an adaptive design switches off sends no bits, unless a code spans it.
            sending = _unit_means(scene.active, units) if link.adapt and not plan.coders else 1
            # Gaussian streams have no bits, and count for nothing.
            bits = np.rint(np.nan_to_num(plan.bits)[:, None] * intervals * sending)
            samples["ber"] = (
                self._detailed(np.where(bits > 0, sums["bit_errors"], 0)),
                self._detailed(bits),
            )
        if plan.coders:
            blocks = np.array([[intervals // coder.span] for coder in plan.coders])
            payloads = np.array([[coder.k] for coder in plan.coders])
            samples["bler"] = self._detailed(sums["block_errors"]), self._detailed(blocks)
            samples["lost"] = (
                self._detailed(payloads * sums["block_errors"]),
                self._detailed(payloads * blocks),
            )
            samples["goodput"] = samples["lost"][1] - samples["lost"][0], chips
        return samples

    def _theory(self, sinrs: Array, length: int, units: int) -> Samples:
        link = self._link
        per_column = np.log1p(sinrs) * (
            checks.axes(link._baseband) / (2 * np.log(2) * link.design.gain)
        )
        rates = self._detailed(per_column.reshape(len(sinrs), link._frame, -1).mean(axis=1).T)
        if not self._fades:
            return {"theory": (rates * length, np.array(length))}
        short = _unit_means(rates[-1:] < outage_rate(self._simulation), units)
        states = np.array(len(sinrs) / units)
        return {
            "theory": (_unit_means(rates, units) * states, states),
            "outage": (np.rint(short * states), states),
        }


def _unit_means(per_state: Array, units: int) -> Array:
    return np.asarray(per_state.reshape(len(per_state), units, -1).mean(axis=2))


def _difference(own: tuple[Array, Array], other: tuple[Array, Array]) -> Ratio:
    """Unit by unit, so that what the two receivers suffer in common cancels."""
    (x, n), (y, m) = ((a[-1], np.broadcast_to(sizes, a.shape)[-1]) for a, sizes in (own, other))
    return Ratio.of((x - y * n / m)[None], n[None])
