"""One constellation and code rate for each stream, from the SINRs that it meets in the long run."""

from dataclasses import replace

import numpy as np

from design import checks
from design.checks import Array
from txrx.adaptation.block_snrs import BlockSnrs
from txrx.adaptation.forecast import Forecaster
from txrx.adaptation.rate_choice import Choice, candidates, choose, losses
from txrx.adaptation.transmitter_knowledge import draw_channel
from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.stream_coder import StreamCoder
from txrx.errors import notice
from txrx.model.layout import Layout
from txrx.model.mcs import Losses, Mcs

MOST_SLOTS, LEAST_SLOTS, ENTRIES_IN_ALL, ENTRIES_AT_ONCE = 2**15, 256, 2**22, 2**18
RATE_SEED = 2  # the rates are part of the link, and must not vary with a run's seed


def steady_mcs(layout: Layout, family: RateCompatible, forecaster: Forecaster, trial: Mcs) -> Mcs:
    rng, length = np.random.default_rng(RATE_SEED), layout.timing.slot
    slots_per_block = [coder.span / length for coder in trial.coders]
    slots = _sampled_slots(layout, min(slots_per_block))
    at_once, forecasts = min(slots, max(1, ENTRIES_AT_ONCE // layout.entries)), []
    active = []
    for _ in range(-(-slots // at_once)):
        channel = draw_channel(layout, at_once, rng)
        forecasts.append(forecaster(channel, trial, rng))
        active.append(np.broadcast_to(channel.active, (layout.streams, at_once)))
    on = np.concatenate(active, axis=1)[:, :slots]
    snrs = np.concatenate([each.snrs for each in forecasts])[:slots]
    withheld = np.mean([each.withheld for each in forecasts], axis=0)
    found: dict[tuple[object, ...], tuple[Choice, Losses]] = {}
    coders: dict[Format, StreamCoder] = {}
    chosen = []
    for stream, target in enumerate(forecaster.targets(channel)):
        own = BlockSnrs(snrs[..., stream], slots_per_block[stream], on[stream])
        key = (layout.alphabets[stream], own.key, target)
        if key not in found:
            alphabets = candidates(layout.alphabets[stream], layout.baseband)
            choice = choose(alphabets, own, target, family, length)
            found[key] = choice, losses(choice.format, own, target, family, layout.axes)
            if choice.format not in coders:
                coders[choice.format] = family.coder(choice.format, layout.timing.sinr_varies)
        chosen.append(found[key])
    mcs = Mcs.coded([coders[choice.format] for choice, _ in chosen])
    lost = [
        own._replace(margin=own.margin + bits)
        for (_, own), bits in zip(chosen, withheld, strict=True)
    ]
    # A hopeless stream of a fixed design still sends, as sturdily as it can.
    hopeless = np.array([not choice.payload for choice, _ in chosen])
    silent = hopeless if layout.redesign and hopeless.any() else None
    _note_hopeless(layout, family, forecaster, hopeless)
    is_hopeless = bool(hopeless.any()) and silent is None
    return replace(
        mcs, order=trial.order, silent=silent, losses=tuple(lost), is_hopeless=is_hopeless
    )


def _note_hopeless(
    layout: Layout, family: RateCompatible, forecaster: Forecaster, hopeless: Array
) -> None:
    users, outcome = np.unique(layout.users[hopeless]), "send their sturdiest blocks anyway"
    if layout.redesign:
        # A code that a user gets only now and then is no loss; a user with no code at all is.
        users, outcome = np.setdiff1d(users, layout.users[~hopeless]), "stay silent"
    if not len(users):
        return
    remedy = "Raise the SNR or target_bler"
    if layout.fades:
        remedy = "Their deep fades forbid it: use adapt_rates, or blocks that span more fades"
    notice(
        f"at {layout.snr_db:.1f} dB with {forecaster.name!r}, no rate can meet target_bler "
        f"{family.target_bler:g} for streams of users {checks.shown(users.tolist())}, which "
        f"{outcome}. {remedy}"
    )


def _sampled_slots(layout: Layout, slots_per_block: float) -> int:
    """Many where a block's fate hangs on the rare deep fade, and fewer where it averages."""
    if not layout.fades:
        return 1
    wanted = MOST_SLOTS if slots_per_block < 16 else max(4096, int(4 * slots_per_block))
    affordable = ENTRIES_IN_ALL * (8 if slots_per_block < 16 else 1) // layout.entries
    return max(LEAST_SLOTS, min(wanted, affordable, MOST_SLOTS))
