"""A link made ready to run with its receivers: plans, batch sizes and seeds."""

import hashlib
from math import lcm

import numpy as np

from design import checks
from design.algebra import energy
from design.checks import Array
from txrx.link.plan import Plan, chosen_plan, fixed_plan
from txrx.link.scene import Scene
from txrx.link.spec import Link
from txrx.numerics.groups import group_labels
from txrx.receivers.host.host import Host
from txrx.receivers.receiver import Receiver

SAMPLES_PER_PASS = 2**18  # stays in the last-level cache
ENTRIES_PER_PASS = 2**18
LEAST_ROWS = 128
FIRST_PASSES, MOST_PASSES = 1 / 32, 64
STATES_FOR_RATES = 4096
# Symbols as interference can hurt a little more than the Gaussian noise that rates assume.
INTERFERENCE_MARGIN_DB = 0.15


class Simulation:
    """Everything that can be refused is refused here, before any batch runs.

    `period` is the shortest run of intervals that holds whole fades, frames and code blocks.
    """

    def __init__(self, link: Link, receivers: list[Receiver], seed: int) -> None:
        self.link, self.receivers = link, receivers
        self._entropy = [seed, _point_number(link)]
        frame, fades = link._frame, link.channel.fades
        self._entries = frame**2 * link.design.gain * len(link._users)
        field = f"gain × streams × frame² (the frame is {frame} intervals)"
        checks.require(
            self._entries <= checks.MAX_ENTRIES,
            field,
            f"at most {checks.MAX_ENTRIES}",
            self._entries,
        )
        trial = fixed_plan(link)
        self.period = lcm(link._state_length, *(coder.span for coder in trial.coders))
        width = max(link.design.gain, len(link._users))
        held = max(self.period * width, fades * self.period // link._state_length * self._entries)
        field = f"the values held for {self.period} intervals (whole fades and code blocks)"
        checks.require(held <= checks.MAX_ENTRIES, field, f"at most {checks.MAX_ENTRIES}", held)
        wanted = SAMPLES_PER_PASS // width
        if fades:
            wanted = min(wanted, ENTRIES_PER_PASS // self._entries * link._state_length)
        else:
            wanted = max(wanted // LEAST_ROWS // frame, 1) * LEAST_ROWS * frame
        self.pass_length = max(1, wanted // self.period) * self.period
        for receiver in receivers:
            self._check(receiver, trial)
        self.plans = [trial] * len(receivers)
        if link._chooses_rates:
            shared: dict[str, Plan] = {}
            self.plans = [self._plan(each, trial, shared) for each in receivers]
            for receiver, plan in zip(receivers, self.plans, strict=True):
                self._check(receiver, plan)

    @property
    def peak_bytes(self) -> int:
        """A rough bound on one worker's memory, most of it for designing the filters."""
        columns = self.link._frame * len(self.link._users)
        return 2**28 + 8 * (10 * self._entries + 5 * columns**2) * len(self.receivers)

    def generator(self, *key: int) -> np.random.Generator:
        """Random numbers that depend only on the seed, the point and `key`."""
        sequence = np.random.SeedSequence(self._entropy, spawn_key=key)
        # Hashed, so that one generator says nothing of the seed behind the others.
        return np.random.Generator(np.random.SFC64(sequence.generate_state(4)))

    def batch_length(self, index: int) -> int:
        """Short at first, so that a point can stop early, and then longer, to save overhead."""
        passes = min(FIRST_PASSES * 2 ** min(index // 3, 30), MOST_PASSES)
        return max(1, int(passes * self.pass_length) // self.period) * self.period

    def efficiency(self, receiver: Receiver) -> float:
        """The share of the intervals that pilots leave for data."""
        return 1 - receiver.pilots / self.link.channel.coherence

    def _check(self, receiver: Receiver, plan: Plan) -> None:
        link, channel = self.link, self.link.channel
        if receiver.pilots:
            if not channel.fades:
                raise ValueError(f"receiver {receiver.name!r}: pilots need a fading channel")
            rule = f"fewer than the coherence, {channel.coherence}"
            checks.require(receiver.pilots < channel.coherence, "pilots", rule, receiver.pilots)
        rng = self.generator(0)
        state = plan.state(Scene.draw(link, 1, rng).matrix, link.noise_variance, rng)
        Host(receiver, link._dtype, channel.fades).check(state)

    def _plan(self, receiver: Receiver, trial: Plan, shared: dict[str, Plan]) -> Plan:
        link = self.link
        if receiver.rates or not receiver._has_sinr:
            stand_in = receiver.rates or "lmmse"
            receiver = Receiver(
                stand_in, pilots=receiver.pilots, noise_error_db=receiver.noise_error_db
            )
        if receiver.name not in shared and link.coding:
            sinrs, chain = self._sample_sinrs(receiver, trial)
            # One failure spoils the streams decoded after it, so a group shares the target.
            cancels = getattr(receiver._code, "cancels", False) and not receiver.ideal
            targets = link.coding.target_bler / (chain if cancels else np.ones_like(chain))
            shared[receiver.name] = chosen_plan(
                trial, link.coding, sinrs, targets, receiver.name, self.generator(1)
            )
        return shared[receiver.name]

    def _sample_sinrs(self, receiver: Receiver, trial: Plan) -> tuple[Array, Array]:
        """SINRs (states, columns), and the size (M,) of each stream's group."""
        link, rng = self.link, self.generator(2)
        states = (
            max(256, min(STATES_FOR_RATES, 2**25 // self._entries)) if link.channel.fades else 1
        )
        at_once = min(states, max(1, ENTRIES_PER_PASS // self._entries))
        host, sinrs = Host(receiver, link._dtype, link.channel.fades), []
        for _ in range(-(-states // at_once)):
            scene = Scene.draw(link, at_once, rng)
            matrix, noise = scene.as_known_to(receiver, rng)
            # Rates go by the noise there is, not by the noise the receiver is told.
            noise += link.noise_variance * (1 - 10 ** (receiver.noise_error_db / 10))
            found = host.sinrs(trial.state(matrix, noise, rng))
            interference = 1 - found * noise / np.maximum(energy(matrix, -2), 1e-300)
            sinrs.append(found * 10 ** (-INTERFERENCE_MARGIN_DB * np.clip(interference, 0, 1) / 10))
        streams = len(link._users)
        if link._frame > 1:
            return np.concatenate(sinrs), np.full(streams, streams)
        labels = group_labels(scene.matrix)
        return np.concatenate(sinrs), np.bincount(labels)[labels]


def _point_number(link: Link) -> int:
    """Tells points apart by values that do not depend on a machine's rounding."""
    channel, design = link.channel, link.design
    traits = (
        f"{link._snr_db:.6f}",
        link._baseband,
        link._names,
        design.gain,
        design.users.tolist(),
        channel.model,
    )
    return int.from_bytes(hashlib.sha256(repr(traits).encode()).digest()[:8])
