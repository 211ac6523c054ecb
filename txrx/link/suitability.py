"""Receivers that would give another answer than the link asks for."""

from txrx.errors import notice
from txrx.frames.accuracy import check_frame_for_cancelling, check_frame_for_zero_forcing
from txrx.model.layout import Layout
from txrx.receivers.catalogue import is_built_in
from txrx.receivers.receiver import Receiver, cancels_decisions, code_of, is_successive, rate_setter


def check_suitable(receiver: Receiver, layout: Layout) -> None:
    sets_rates = rate_setter(receiver) if layout.adaptation.chooses_rates else receiver
    if layout.schedule:
        _check_follows_the_schedule(receiver, sets_rates, layout)
    if layout.adaptation.chooses_rates and getattr(code_of(receiver), "can_trail_lmmse", False):
        _note_borrowed_rates(receiver, layout)
    if layout.frame > 1 and getattr(code_of(receiver), "forces_zeros", False):
        check_frame_for_zero_forcing(layout, receiver.name)
    if layout.frame > 1 and (cancels_decisions(receiver) or cancels_decisions(sets_rates)):
        check_frame_for_cancelling(layout, receiver.name)
    if layout.options.outage_rate and layout.timing.frame_spans_fades and is_successive(receiver):
        notice(
            f"receiver {receiver.name!r} has no outage here, as it cancels across the fades of a "
            f"frame of {layout.frame} intervals; give the channel a frame within one fade"
        )


def _check_follows_the_schedule(receiver: Receiver, sets_rates: Receiver, layout: Layout) -> None:
    """Users get their shares only from SIC in the link's orders, or from rates chosen for it."""
    code, what = code_of(sets_rates), f"receiver {receiver.name!r}"
    if not is_built_in(code):
        if not is_successive(sets_rates):
            notice(
                f"{what} gives users the rates that sharing asks for only if it cancels streams in "
                "the order state.order; if it does, say so with cancels = True"
            )
    elif getattr(code, "has_own_schedule", False):
        notice(f"{what} aims at the FDMA rates by a schedule of its own, whatever sharing asks for")
    elif not is_successive(sets_rates):
        sic = "'sic'" if layout.code else "'sic-ideal'"
        raise ValueError(f"{what} cannot give users the rates that sharing asks for; use {sic}")
    elif code.has_own_order:
        raise ValueError(f"{what}: sharing sets the order of decoding, so leave the order out")


def _note_borrowed_rates(receiver: Receiver, layout: Layout) -> None:
    groups = layout.structure.groups
    is_orthogonal = groups is not None and all(len(each.columns) == 1 for each in groups)
    if layout.frame > 1 or layout.redesign or not is_orthogonal:
        notice(
            f"receiver {receiver.name!r} has no formula for its SINR, and gets the rates of "
            f"{rate_setter(receiver).name!r}. Where a few strong streams collide it does worse, "
            "and can miss target_bler; use 'sic' or 'idd', or fix the code rate"
        )
