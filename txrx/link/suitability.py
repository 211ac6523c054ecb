"""Receivers that cannot run on a link, or that would give another answer than it asks for."""

from design import checks
from txrx.coding.families.family import SingleCode
from txrx.errors import no_effect, notice
from txrx.frames.accuracy import (
    check_frame_for_cancelling,
    check_frame_for_widely_linear,
    check_frame_for_zero_forcing,
)
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.receivers.real_model import has_real_streams
from txrx.receivers.receiver import GO_BY_POINTS, Receiver, rate_setter, traits_of


def check_can_run(receiver: Receiver, layout: Layout, mcs: Mcs) -> None:
    """Refuse options that need something of the link that it does not have."""
    if traits_of(receiver).has_own_schedule:
        what = f"receiver {receiver.name!r}"
        if layout.long_codes:
            raise ValueError(f"{what} needs fixed sequences, not long_codes")
        if not layout.matrix_is_exact:
            raise ValueError(f"{what} plans by the matrix, which leaves out this link's stages")
    if receiver.pilots:
        _check_pilots(receiver, layout)
    if layout.timing.matrix_varies and traits_of(receiver).by_fade:
        _check_order_by_fade(receiver, layout, mcs)


def check_suitable(receiver: Receiver, layout: Layout) -> None:
    """Refuse a receiver whose numbers would mislead, or say what they mean."""
    traits = traits_of(receiver)
    chooses_rates = layout.adaptation.chooses_rates
    setter = rate_setter(receiver) if chooses_rates else receiver
    if not layout.matrix_is_exact:
        _check_with_stages(receiver, layout)
    if layout.schedule:
        _check_follows_the_schedule(receiver, setter, layout)
    if (layout.schedule or traits.has_own_schedule) and has_real_streams(layout):
        notice(
            f"receiver {receiver.name!r}: the users' shares are planned for complex streams, but "
            "BPSK and PAM use one axis, so users will miss them. With real sequences and taps, "
            "baseband='real' plans for that axis"
        )
    if chooses_rates and traits.can_trail_lmmse:
        _note_borrowed_rates(receiver, layout)
    if traits.built_in == "idd":
        _note_shared_interleaver(receiver, layout)
    if layout.frame > 1:
        _check_frame(receiver, setter, layout)
    if traits.widely_linear and traits.built_in in GO_BY_POINTS and not chooses_rates:
        no_effect(f"widely_linear on {traits.built_in!r}", "unless code rates are chosen")
    if layout.options.outage_rate and layout.timing.frame_spans_fades and traits.cancels:
        notice(
            f"receiver {receiver.name!r} has no outage here, as it cancels across the fades of a "
            f"frame of {layout.frame} intervals; give the channel a frame within one fade"
        )


def _check_frame(receiver: Receiver, setter: Receiver, layout: Layout) -> None:
    """A link's frame is sized for LMMSE, and other filters may reach further."""
    traits = traits_of(receiver)
    cancels = traits.cancels_decisions or traits_of(setter).cancels_decisions
    widely_linear = traits.widely_linear and has_real_streams(layout)
    if traits.forces_zeros:
        check_frame_for_zero_forcing(layout, receiver.name, widely_linear)
    elif widely_linear:
        check_frame_for_widely_linear(layout, receiver.name, cancels)
    if cancels and not widely_linear:
        check_frame_for_cancelling(layout, receiver.name)


def _check_pilots(receiver: Receiver, layout: Layout) -> None:
    if not layout.fades:
        raise ValueError(f"receiver {receiver.name!r}: pilots need a fading channel")
    coherence = layout.channel.coherence
    rule = f"fewer than the coherence, {coherence}"
    checks.require(receiver.pilots < coherence, "pilots", rule, receiver.pilots)


def _check_order_by_fade(receiver: Receiver, layout: Layout, mcs: Mcs) -> None:
    coherence = layout.channel.coherence
    needs = f"receiver {receiver.name!r}: an order for each fade needs"
    if layout.timing.frame_spans_fades:
        raise ValueError(
            f"{needs} frames within a fade; the frame, {layout.frame}, is above coherence, "
            f"{coherence}. Use a fixed order or a longer coherence. A frame that divides the "
            "coherence runs too, but never meets the edge between two fades"
        )
    if receiver.ideal or not mcs.coders:
        return
    if layout.long_codes:
        raise ValueError(
            f"{needs} one matrix for a whole code block, but long_codes change it in each "
            "interval; use a fixed order"
        )
    for coder in mcs.coders:
        if coherence % coder.span:
            raise ValueError(
                f"{needs} whole blocks in a fade; "
                f"block_symbols, {coder.span}, must divide coherence, {coherence}"
            )


def _check_with_stages(receiver: Receiver, layout: Layout) -> None:
    """Estimates can be calibrated through the stages. Likelihoods of single samples cannot."""
    name = traits_of(receiver).built_in
    decodes_by_itself = layout.code is not None and name in ("sic", "idd")
    if name in ("map", "mpa", "pic", "ep") or decodes_by_itself:
        raise ValueError(
            f"receiver {receiver.name!r} works out likelihoods from the matrix, which leaves out "
            "this link's stages; use a receiver whose estimates can be calibrated, such as 'lmmse'"
        )
    if receiver.pilots:
        notice(
            f"receiver {receiver.name!r}: its pilots pass through this link's stages. The "
            "channel estimator allows for their mean gain, but not for their distortion, so the "
            "rates are achievable but may be far from the best"
        )


def _check_follows_the_schedule(receiver: Receiver, setter: Receiver, layout: Layout) -> None:
    """Users get their shares only from SIC in the link's orders, or from rates chosen for it."""
    traits = traits_of(setter)
    what = f"receiver {receiver.name!r}"
    if not traits.built_in:
        if not traits.cancels:
            notice(
                f"{what} gives users the rates that sharing asks for only if it cancels streams in "
                "the order state.order; if it does, say so with cancels = True"
            )
    elif traits.has_own_schedule:
        notice(f"{what} aims at the FDMA rates by a schedule of its own, whatever sharing asks for")
    elif not traits.cancels:
        sic = "'sic'" if layout.code else "'sic-ideal'"
        raise ValueError(f"{what} cannot give users the rates that sharing asks for; use {sic}")
    elif traits.has_own_order:
        raise ValueError(f"{what}: sharing sets the order of decoding, so leave the order out")


def _note_borrowed_rates(receiver: Receiver, layout: Layout) -> None:
    """On orthogonal streams such a receiver is LMMSE, and the rates suit it."""
    if _streams_stay_orthogonal(layout):
        return
    notice(
        f"receiver {receiver.name!r} has no formula for its SINR, and gets the rates of "
        f"{rate_setter(receiver).name!r}. Where a few strong streams collide it does worse, "
        "and can miss target_bler; use 'sic' or 'idd', or fix the code rate"
    )


def _note_shared_interleaver(receiver: Receiver, layout: Layout) -> None:
    code = layout.code
    if not isinstance(code, SingleCode) or code.interleave or layout.streams == 1:
        return
    is_classical = code.codec.has_soft_output and not code.codec.is_ldpc
    if is_classical and not _streams_stay_orthogonal(layout):
        notice(
            f"receiver {receiver.name!r}: all streams share one interleaver, so their errors feed "
            "each other and iterating gains far less; set interleave = true"
        )


def _streams_stay_orthogonal(layout: Layout) -> bool:
    if layout.frame > 1 or layout.adaptation.adapts_design or layout.long_codes:
        return False
    return layout.structure.is_orthogonal
