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
from txrx.coding.trellis.turbo import TurboCodec
from txrx.errors import no_effect
from txrx.model.layout import Layout


def note_unused(layout: Layout, coding: Coding | None) -> None:
    """Give a notice for each setting that is not at its default, but has no effect."""
    for name, reason in _unused_in_channel(layout):
        if _was_set(layout.channel, name):
            no_effect(name, reason)
    if coding:
        for name, reason in _unused_in_coding(layout, coding):
            if _was_set(coding, name):
                no_effect(name, reason)
    if layout.options.outage_rate and not layout.fades:
        no_effect("outage_rate", "without fading")
    if layout.options.outage_rate and not layout.matrix_is_exact:
        no_effect("outage_rate", "with stages, as no receiver has a theory then")
    if layout.options.max_log and layout.is_gaussian:
        no_effect("max-log demapping", "on Gaussian streams")


def _was_set(settings: Any, name: str) -> bool:
    """Whether a field of a dataclass differs from its default."""
    for field in fields(settings):
        if field.name == name:
            return bool(getattr(settings, name) != field.default)
    return False


def _unused_in_channel(layout: Layout) -> Iterator[tuple[str, str]]:
    """The channel's arguments that this link ignores, each with the end of its notice."""
    channel = layout.channel
    model = channel.model if isinstance(channel.model, str) else None
    if model != "rician":
        yield "k_factor", "unless the model is 'rician'"
    if model != "nakagami":
        yield "m_factor", "unless the model is 'nakagami'"
    if not layout.fades:
        yield "coherence", "without fading"
    if not layout.fades or channel.antennas == 1:
        yield "antenna_correlation", "without several antennas that fade"
    if channel.roll_off is None:
        yield "pulse_span", "without a roll_off"
    if channel.profile is None:
        yield "chip_rate", "without a profile"
    if channel.profile is None or not channel.profile.startswith("tdl"):
        yield "delay_spread", "without a TDL profile"
    if layout.frame == 1:
        yield "frame", "when no symbols overlap"
    if not layout.adaptation.follows_fades:
        yield "feedback_correlation", "when neither the design nor the rates adapt"


def _unused_in_coding(layout: Layout, coding: Coding) -> Iterator[tuple[str, str]]:
    """The same for the coding's arguments."""
    code = layout.code
    if not layout.adaptation.chooses_rates:
        yield "target_bler", "when the modulation and code rate are fixed"
    if isinstance(code, SingleCode):
        # A `Code` object comes with its decoder's settings.
        has_own_settings = isinstance(coding.code, Code)
        if has_own_settings or not isinstance(code.codec, ParityCheckCodec):
            yield "decoder", f"on the code {code.name!r}"
        if has_own_settings or not isinstance(code.codec, ParityCheckCodec | TurboCodec):
            yield "iterations", f"on the code {code.name!r}"
    if not _can_be_shaped(layout):
        yield "shaping", "on this modulation; it needs 'auto', or uniform PAM or square QAM"


def _can_be_shaped(layout: Layout) -> bool:
    """Whether some stream may use a grid of points with more than one amplitude on an axis."""
    for stream_alphabet in set(layout.alphabets):
        for alphabet in candidates(stream_alphabet, layout.baseband):
            if is_gray_grid(alphabet) and alphabet.part_bits > 1:
                return True
    return False
