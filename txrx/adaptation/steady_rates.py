"""One constellation and code rate for each stream, from the SINRs that it meets in the long run."""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from design import checks
from design.checks import Array
from txrx.adaptation.block_snrs import BlockSnrs
from txrx.adaptation.channel_draws import draw_channel
from txrx.adaptation.expected_losses import losses
from txrx.adaptation.forecast import Forecaster
from txrx.adaptation.rate_choice import Choice, candidates, choose
from txrx.coding.families.family import RateCompatible
from txrx.errors import notice
from txrx.model.layout import Layout
from txrx.model.mcs import Losses, Mcs

RATE_SEED = 2  # the rates are part of the link, and must not vary with a run's seed

# The slots to sample. A block of fewer than AVERAGING_SLOTS hangs on the rare deep fade, and needs
# the most. A longer one averages, and needs only its mean: a few blocks' worth, or this many.
MOST_SLOTS = 2**15
LEAST_SLOTS = 256
AVERAGING_SLOTS = 16
SLOTS_FOR_A_MEAN = 4096
BLOCKS_FOR_A_MEAN = 4
# A block that spans more slots than that sample would have a margin mostly for the sample's own
# error. It gets a larger sample, of up to this many slots, at the cost allowed for deep fades.
MOST_SLOTS_FOR_LONG_BLOCKS = 2**18
# The matrix entries that the sample may cost, which keeps it to seconds, and those held at once.
ENTRIES_FOR_A_MEAN = 2**22
ENTRIES_FOR_DEEP_FADES = 2**25
ENTRIES_AT_ONCE = 2**18
# With long codes, the intervals to sample in each fade. Large matrices vary less from one draw of
# the sequences to the next, so fewer do: about as many as fit in this many entries.
ENTRIES_IN_A_FADE = 2**13
LEAST_IN_A_FADE = 4
MOST_IN_A_FADE = 64


class _Sample(NamedTuple):
    """What streams meet in the sampled slots.

    Attributes:
        snrs: (slots, intervals of a slot, M), as forecast.
        is_on: (M, slots), false where the design leaves a stream out.
        withheld: (M,) bits per symbol that the forecast's margins cost.
        targets: (M,) BLERs.
    """

    snrs: Array
    is_on: Array
    withheld: Array
    targets: Array


class Plan(NamedTuple):
    """Chosen formats, whose coders are not yet built.

    Attributes:
        choices: Each stream's.
        losses: What each is expected to leave unused.
        order: (M,) the order of decoding that they rely on; None for the link's own.
    """

    choices: list[Choice]
    losses: list[Losses]
    order: Array | None

    @property
    def bits(self) -> float:
        """Of all messages in an interval."""
        return sum(choice.payload / choice.format.span for choice in self.choices)

    @property
    def hopeless(self) -> Array:
        """(M,) true for the streams at which no rate meets the target."""
        return np.array([not choice.payload for choice in self.choices])


def steady_plan(layout: Layout, family: RateCompatible, forecaster: Forecaster, trial: Mcs) -> Plan:
    """`trial` has stand-in coders, whose blocks are as long as the chosen ones will be."""
    spans = [coder.span for coder in trial.coders]
    sample = _sample(layout, forecaster, trial, min(spans))
    choices, expected_losses = _choose(layout, family, sample, spans)
    return Plan(choices, expected_losses, trial.order)


def steady_mcs(layout: Layout, family: RateCompatible, plan: Plan, receiver_name: str) -> Mcs:
    """The coders of a plan that was made for the receiver of that name."""
    formats = [choice.format for choice in plan.choices]
    coders = {each: family.coder(each, layout.timing.sinr_varies) for each in set(formats)}
    mcs = Mcs.coded([coders[each] for each in formats], family.interleave)

    # A hopeless stream of a fixed design still sends, as sturdily as it can.
    hopeless = plan.hopeless
    _note_hopeless(layout, family, receiver_name, hopeless)
    mcs = replace(mcs, order=plan.order, losses=tuple(plan.losses))
    if hopeless.any() and layout.adaptation.adapts_design:
        return replace(mcs, silent=hopeless)
    return replace(mcs, is_hopeless=bool(hopeless.any()))


def _sample(layout: Layout, forecaster: Forecaster, trial: Mcs, shortest_span: int) -> _Sample:
    rng = np.random.default_rng(RATE_SEED)
    snapshots = _snapshots_in_a_slot(layout, shortest_span)
    entries = snapshots * layout.entries
    slots = _slots_to_sample(layout, shortest_span / layout.timing.slot, entries)
    at_once = min(slots, max(1, ENTRIES_AT_ONCE // entries))

    snrs = []
    is_on = []
    withheld = []
    for _ in range(ceil(slots / at_once)):
        channel = draw_channel(layout, at_once, rng, snapshots)
        forecast = forecaster(channel, trial, rng)
        snrs.append(forecast.snrs.reshape(at_once, -1, layout.streams))
        is_on.append(np.broadcast_to(channel.active[:, ::snapshots], (layout.streams, at_once)))
        withheld.append(forecast.withheld)
    return _Sample(
        snrs=np.concatenate(snrs)[:slots],
        is_on=np.concatenate(is_on, axis=1)[:, :slots],
        withheld=np.mean(withheld, axis=0),
        targets=forecaster.targets(channel),
    )


def _choose(
    layout: Layout, family: RateCompatible, sample: _Sample, spans: list[int]
) -> tuple[list[Choice], list[Losses]]:
    """Streams that meet the same SNRs share one search."""
    slot_length = layout.timing.slot
    searched: dict[tuple[object, ...], tuple[Choice, Losses]] = {}
    choices = []
    expected_losses = []
    for stream, target in enumerate(sample.targets):
        slots_per_block = spans[stream] / slot_length
        snrs = BlockSnrs(sample.snrs[..., stream], slots_per_block, sample.is_on[stream])
        key = (layout.alphabets[stream], snrs.key, target)
        if key not in searched:
            alphabets = candidates(layout.alphabets[stream], layout.baseband)
            choice = choose(alphabets, snrs, target, family, slot_length)
            searched[key] = choice, losses(choice.format, snrs, target, family, layout.axes)
        choice, lost = searched[key]
        choices.append(choice)
        expected_losses.append(lost._replace(margin=lost.margin + sample.withheld[stream]))
    return choices, expected_losses


def _snapshots_in_a_slot(layout: Layout, span: int) -> int:
    """Never more than a block meets, as it would then seem to average better than it does."""
    affordable = int(np.clip(ENTRIES_IN_A_FADE // layout.entries, LEAST_IN_A_FADE, MOST_IN_A_FADE))
    return min(layout.timing.snapshots_per_slot, span, affordable)


def _slots_to_sample(layout: Layout, slots_per_block: float, entries_in_a_slot: int) -> int:
    if not layout.timing.matrix_varies:
        return 1
    if slots_per_block > MOST_SLOTS:
        wanted = min(int(BLOCKS_FOR_A_MEAN * slots_per_block), MOST_SLOTS_FOR_LONG_BLOCKS)
        return max(LEAST_SLOTS, min(wanted, ENTRIES_FOR_DEEP_FADES // entries_in_a_slot))
    if slots_per_block < AVERAGING_SLOTS:
        wanted = MOST_SLOTS
        affordable = ENTRIES_FOR_DEEP_FADES // entries_in_a_slot
    else:
        wanted = max(SLOTS_FOR_A_MEAN, int(BLOCKS_FOR_A_MEAN * slots_per_block))
        affordable = ENTRIES_FOR_A_MEAN // entries_in_a_slot
    return max(LEAST_SLOTS, min(wanted, affordable, MOST_SLOTS))


def _note_hopeless(
    layout: Layout, family: RateCompatible, receiver_name: str, hopeless: Array
) -> None:
    users = np.unique(layout.users[hopeless])
    outcome = "send their sturdiest blocks anyway"
    if layout.adaptation.adapts_design:
        # A code that a user gets only now and then is no loss; a user with no code at all is.
        users = np.setdiff1d(users, layout.users[~hopeless])
        outcome = "stay silent"
    if not len(users):
        return
    remedy = "Raise the SNR or target_bler"
    if layout.fades and layout.long_codes:
        remedy = "Their deep fades forbid it: use blocks that span more fades"
    elif layout.fades:
        remedy = "Their deep fades forbid it: use adapt_rates, or blocks that span more fades"
    notice(
        f"at {layout.snr_db:.1f} dB with {receiver_name!r}, no rate can meet target_bler "
        f"{family.target_bler:g} for streams of users {checks.shown(users.tolist())}, which "
        f"{outcome}. {remedy}"
    )
