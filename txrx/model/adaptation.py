"""Which of the transmitters' decisions are left open, and which of them follow the fades."""

from math import lcm
from typing import NamedTuple

from txrx.coding.families.family import CodeFamily, RateCompatible
from txrx.model.timing import Timing


class Adaptation(NamedTuple):
    """The facts from which a link's policies are picked.

    Attributes:
        adapts_design: Signatures and stream powers are made anew for each fade.
        chooses_rates: txrx picks each stream's constellation or code rate.
        adapts_rates: It picks them anew for each fade.
        blocks_fit: Each fade holds whole code blocks, so that their rates could follow it.
        is_outdated: Transmitters know only an earlier fade, correlated with the true one.
    """

    adapts_design: bool
    chooses_rates: bool
    adapts_rates: bool
    blocks_fit: bool
    is_outdated: bool

    @property
    def follows_fades(self) -> bool:
        return self.adapts_design or self.adapts_rates


def adaptation_of(
    code: CodeFamily | None,
    timing: Timing,
    *,
    adapts_design: bool,
    has_open_modulation: bool,
    feedback_correlation: float,
) -> Adaptation:
    """Unless the coding says otherwise, rates follow each fade where the design does."""
    chooses_rates = code is not None and (code.is_open or has_open_modulation)
    is_outdated = timing.fade is not None and feedback_correlation < 1
    blocks_fit = adapts_rates = False
    if isinstance(code, RateCompatible):
        blocks_fit = _blocks_fit(code, timing)
        is_wanted = adapts_design if code.adapt_rates is None else code.adapt_rates
        adapts_rates = bool(chooses_rates and blocks_fit and is_wanted)
    return Adaptation(adapts_design, chooses_rates, adapts_rates, blocks_fit, is_outdated)


def _blocks_fit(code: RateCompatible, timing: Timing) -> bool:
    # A length in bits takes another number of symbols with each constellation.
    if timing.fade is None or code.block_length:
        return False
    return timing.fade % lcm(timing.frame, code.span(timing.slot)) == 0
