"""Notice of settings that a link does not use."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from txrx.adaptation.rate_choice import candidates
from txrx.coding.code import Code
from txrx.coding.families.family import SingleCode
from txrx.coding.ldpc.alist import ParityCheckCodec
from txrx.coding.settings import Coding
from txrx.coding.shaping.amplitudes import is_gray_grid
from txrx.errors import no_effect
from txrx.model.layout import Layout


def note_unused(layout: Layout, coding: Coding | None) -> None:
    for name, reason in _idle_in_channel(layout):
        if _was_set(layout.channel, name):
            no_effect(name, reason)
    for name, reason in _idle_in_coding(layout, coding) if coding else ():
        if _was_set(coding, name):
            no_effect(name, reason)
    if layout.options.outage_rate and not layout.fades:
        no_effect("outage_rate", "without fading")
    if layout.options.outage_rate and not layout.matrix_is_exact:
        no_effect("outage_rate", "with stages, as no receiver has a theory then")
    if layout.options.max_log and layout.is_gaussian:
        no_effect("max-log demapping", "on Gaussian streams")


def _was_set(settings: Any, name: str) -> bool:
    return any(
        key.name == name and getattr(settings, name) != key.default for key in fields(settings)
    )


def _idle_in_channel(layout: Layout) -> Iterator[tuple[str, str]]:
    model = layout.channel.model if isinstance(layout.channel.model, str) else None
    for name, its_model in (("k_factor", "rician"), ("m_factor", "nakagami")):
        if model != its_model:
            yield name, f"unless the model is {its_model!r}"
    if not layout.fades:
        yield "coherence", "without fading"
    if not layout.fades or layout.channel.antennas == 1:
        yield "antenna_correlation", "without several antennas that fade"
    if layout.channel.roll_off is None:
        yield "pulse_span", "without a roll_off"
    if layout.channel.profile is None:
        yield "chip_rate", "without a profile"
    if not (layout.channel.profile or "").startswith("tdl"):
        yield "delay_spread", "without a TDL profile"
    if layout.frame == 1:
        yield "frame", "when no symbols overlap"
    if not (layout.redesign or layout.adaptation.adapts_rates):
        yield "feedback_correlation", "when neither the design nor the rates adapt"


def _idle_in_coding(layout: Layout, coding: Coding) -> Iterator[tuple[str, str]]:
    code = layout.code
    if not layout.adaptation.chooses_rates:
        yield "target_bler", "when the modulation and code rate are fixed"
    if isinstance(code, SingleCode):
        is_ours = isinstance(code.codec, ParityCheckCodec) and not isinstance(coding.code, Code)
        for name in () if is_ours else ("decoder", "iterations"):
            yield name, f"on the code {code.name!r}"
    usable = {
        each for given in set(layout.alphabets) for each in candidates(given, layout.baseband)
    }
    if not any(is_gray_grid(each) and each.part_bits > 1 for each in usable):
        yield "shaping", "on this modulation; it needs 'auto', or uniform PAM or square QAM"
