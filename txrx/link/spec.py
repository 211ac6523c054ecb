"""What the user asked for, checked and resolved."""

from dataclasses import KW_ONLY, dataclass, field, replace
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channel import Channel
from channel.model import has_complex_taps
from design import Design, checks
from design.checks import Array
from design.display import html_table
from design.families import RandomDesign
from txrx.adaptation.design_rules import design_rule
from txrx.adaptation.sharing import with_sharing
from txrx.coding.families.family import CodeFamily, RateCompatible
from txrx.coding.settings import Coding, family_of
from txrx.errors import notice
from txrx.files.plugins import is_plugin
from txrx.frames.accuracy import with_accurate_frame
from txrx.link.cautions import note_likely_slips
from txrx.link.channel_files import loaded_channel
from txrx.link.description import describe
from txrx.link.ebn0 import snr_for_ebn0
from txrx.link.footprint import check_frame_size
from txrx.link.modulations import baseband_for, by_stream
from txrx.link.sweeps import NOISE_LEVELS, variations
from txrx.link.unused import note_unused
from txrx.model.layout import AUTO, GAUSSIAN, Layout, Options
from txrx.model.stage import Stage
from txrx.modulation.alphabet import Alphabet
from txrx.path.stages import check_stage
from txrx.path.transmitter import Transmitter, transmitters_of

LOWEST_SNR_DB, HIGHEST_SNR_DB = -100.0, 140.0
MOST_ARRAY_GAIN_DB = 31.0  # what the most antennas add, which double precision has room for


@dataclass(frozen=True, eq=False, repr=False)
class Link:
    """A design with its modulation, code and channel, at one noise level.

    Args:
        design: A `design.Design`.
        modulation: "gaussian", a name such as "16qam", a `Modem`, or "auto" with a code. A list
            gives one per user or per stream; a user's entry may itself list its streams.
        noise: σ² per chip. Give one of this, `snr_db` and `ebn0_db`; the default is noise 1.
        snr_db: Σp/σ², in dB.
        ebn0_db: SNR/R for R bit/chip, halved in real baseband, in dB.
        baseband: "real" or "complex"; by default complex only if something needs it.
        channel: A `channel.Channel`, or its model. The default only adds noise.
        coding: A `Coding`, or its code.
        adapt: True to design anew for each fade, or your own function from received powers to a
            design. It is handed a generator if it has an argument `rng`.
        max_log: Whether LLRs use the max-log approximation.
        outage_rate: In bit/chip; by default half the unfaded maximum sum rate.
        measure_channel: Whether to measure the channel's information, on a share of the samples
            or on "all".
        arithmetic: "single", "double", or "auto": single where that is harmless.
        sharing: "time-sharing" or "rate-splitting", to give the users chosen `rates`.
        rates: (K,), in bit/chip, on the sum-rate face; by default the FDMA rate point.
        long_codes: Whether to draw the sequences anew for each interval. The design must be of a
            random family, from `design.from_family`.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> Link(five, "qpsk", snr_db=10)
    <Link: 5 users, gain 8; qpsk, uncoded; awgn; SNR 10.00 dB, complex baseband>
    """

    design: Design
    modulation: Any = "gaussian"
    _: KW_ONLY
    noise: float | None = None
    snr_db: float | None = None
    ebn0_db: float | None = None
    baseband: str | None = None
    channel: Channel = field(default_factory=Channel)
    coding: Coding | None = None
    adapt: Any = False
    max_log: bool = False
    outage_rate: float | None = None
    measure_channel: bool | str = True
    arithmetic: str = "auto"
    sharing: str | None = None
    rates: ArrayLike | None = None
    long_codes: bool = False
    # Internal, and set by `with_stage`. It is an argument so that copies of a link keep it.
    _stages: tuple[Stage, ...] = ()
    _at_any_level: Layout = field(init=False, repr=False)
    _layout: Layout = field(init=False, repr=False)
    _point: dict[str, Any] = field(init=False, repr=False, default_factory=dict)

    def __post_init__(self) -> None:
        _accept_shorthands(self)
        object.__setattr__(self, "_at_any_level", _resolved(self))
        rough = _at_level(self._at_any_level, self)
        layout = with_accurate_frame(rough)
        # Blocks are fitted to the frame, which can move the noise that an Eb/N0 stands for.
        layout = layout if layout.frame == rough.frame else _at_level(layout, self)
        _check_rate_adaptation(layout)
        note_unused(layout, self.coding)
        note_likely_slips(layout)
        object.__setattr__(self, "_layout", with_sharing(layout, self.sharing, self.rates))

    @property
    def noise_variance(self) -> float:
        """σ² per chip, however it was given."""
        return self._layout.noise

    @property
    def transmitters(self) -> list[Transmitter]:
        """One for each user, to send uncoded symbols by hand."""
        layout = self._layout
        if layout.redesign or AUTO in layout.names:
            raise ValueError(
                "transmitters depend on the run when adapt is on or modulation is 'auto'"
            )
        if layout.long_codes:
            raise ValueError("transmitters depend on the run with long_codes; use txrx.samples")
        return transmitters_of(layout)

    def sweep(self, **values: Any) -> "list[Link]":
        """Copies of the link for all combinations of `values`, which label their result rows.

        Each keyword is an argument of the link, its channel or its coding, with a list of values
        or a dict from labels to values.

        >>> import design
        >>> link = Link(design.optimal([3, 1], gain=2))
        >>> len(link.sweep(modulation=["qpsk", "16qam"], snr_db=[0, 10, 20]))
        6
        """
        links = []
        for labels, changes in variations(self, values):
            links.append(replace(self, **changes))
            kept = {key: each for key, each in self._point.items() if key not in changes}
            links[-1]._point.update(kept | labels)
        return links

    def __repr__(self) -> str:
        return f"<Link: {'; '.join(describe(self._layout, self.sharing).values())}>"

    def _repr_html_(self) -> str:
        facts = describe(self._layout, self.sharing)
        return html_table("Link", list(facts), [list(facts.values())])


def layout_of(link: Link) -> Layout:
    return link._layout


def with_stage(link: Link, stage: Stage) -> Link:
    """A copy of the link whose signal path has that stage, after those at the same place."""
    staged = replace(link, _stages=(*link._stages, stage))
    staged._point.update(link._point)
    return staged


def swept_values(link: Link) -> dict[str, Any]:
    return dict(link._point)


def all_but_the_level(link: Link) -> tuple[object, ...]:
    """What links that differ only in their noise have in common."""
    return link._at_any_level, link.sharing, link.rates


def _accept_shorthands(link: Link) -> None:
    """A model stands for its Channel, and a code for its Coding."""
    if not isinstance(link.channel, Channel):
        try:
            channel = Channel() if link.channel is None else Channel(link.channel)
            object.__setattr__(link, "channel", channel)
        except ValueError as error:
            raise ValueError(f"channel must be a channel.Channel, or its model: {error}") from None
    if not isinstance(link.coding, Coding | None):
        try:
            object.__setattr__(link, "coding", Coding(link.coding))
        except ValueError as error:
            raise ValueError(f"coding must be a txrx.Coding, or its code: {error}") from None
    if not (callable(getattr(link.adapt, "design", link.adapt)) or is_plugin(link.adapt)):
        object.__setattr__(
            link, "adapt", checks.flag(link.adapt, "adapt (unless it is a design rule)")
        )


def _resolved(link: Link) -> Layout:
    """All but the noise level."""
    design, channel = link.design, loaded_channel(link.channel)
    if not isinstance(design, Design):
        raise ValueError(f"design must be a design.Design, got {checks.shown(design)}")
    checks.instance(link._stages, "_stages", tuple, "left to with_stage")
    unfaded = channel.mean(design.user_count, design.gain)
    if link.adapt:
        _check_adapt(channel, unfaded.frame)
    users = _adaptive_streams(design) if link.adapt else design.users
    modulations = by_stream(link.modulation, users, design.user_count)
    code = family_of(link.coding) if link.coding else None
    _check_code(code, modulations)
    if link.adapt and isinstance(code, RateCompatible) and (code.is_open or AUTO in modulations):
        code = code.for_adaptive_design(channel.coherence)
    layout = Layout(
        design=design,
        channel=channel,
        users=users,
        modulations=modulations,
        code=code,
        redesign=design_rule(link.adapt, design, users) if link.adapt else None,
        baseband=baseband_for(
            link.baseband,
            modulations,
            channel.fades,
            taps=has_complex_taps(channel, design.user_count),
            sequences=np.iscomplexobj(design.sequences),
        ),
        unfaded=unfaded,
        noise=1.0,
        options=_options(link),
        long_codes=checks.flag(link.long_codes, "long_codes"),
        stages=link._stages,
    )
    if layout.long_codes:
        _check_long_codes(layout, link.sharing)
    if not layout.matrix_is_exact:
        _check_stages(layout, link.sharing)
    check_frame_size(layout)
    return layout


def _options(link: Link) -> Options:
    outage_rate = link.outage_rate
    if outage_rate is not None:
        outage_rate = checks.positive(outage_rate, "outage_rate")
    return Options(
        max_log=checks.flag(link.max_log, "max_log"),
        measure_channel=_how_to_measure(link.measure_channel),
        arithmetic=checks.one_of(link.arithmetic, "arithmetic", ("auto", "single", "double")),
        outage_rate=outage_rate,
        is_frame_given=link.channel.frame is not None,
    )


def _at_level(layout: Layout, link: Link) -> Layout:
    given = [name for name in NOISE_LEVELS if getattr(link, name) is not None]
    if len(given) > 1:
        raise ValueError(f"give only one of noise, snr_db and ebn0_db, got {' and '.join(given)}")
    if (
        given
        and isinstance(getattr(link, given[0]), list | tuple | range | np.ndarray)
        and np.ndim(getattr(link, given[0]))
    ):
        raise ValueError(
            f"{given[0]} must be one number; for several, write "
            f"[Link(..., {given[0]}=x) for x in values]"
        )
    if link.ebn0_db is not None:
        noise = layout.power / snr_for_ebn0(layout, checks.number(link.ebn0_db, "ebn0_db"))
    elif link.snr_db is not None:
        asked_db = checks.number(link.snr_db, "snr_db")
        _check_snr(layout, asked_db, "snr_db")
        noise = layout.power / 10 ** (asked_db / 10)
    else:
        noise = checks.positive(1.0 if link.noise is None else link.noise, "noise")
    snr_db, ebn0_db = (None if x is None else float(x) for x in (link.snr_db, link.ebn0_db))
    options = replace(layout.options, snr_db=snr_db, ebn0_db=ebn0_db)
    layout = replace(layout, noise=noise, options=options)
    _check_snr(layout, layout.snr_db, "the SNR that powers and noise give")
    return layout


def _how_to_measure(given: object) -> bool | str:
    is_all = isinstance(given, str) and given == "all"
    return "all" if is_all else checks.flag(given, "measure_channel, unless it is 'all',")


def _check_snr(layout: Layout, snr_db: float, name: str) -> None:
    """The range is for what arrives, so gains in physical units can go with any noise level."""
    received_db = snr_db + layout.mean_gain_db
    is_in_range = LOWEST_SNR_DB <= received_db <= HIGHEST_SNR_DB
    if LOWEST_SNR_DB <= snr_db <= HIGHEST_SNR_DB:
        is_in_range = received_db <= HIGHEST_SNR_DB + MOST_ARRAY_GAIN_DB
    rule = f"from {LOWEST_SNR_DB:g} to {HIGHEST_SNR_DB:g} dB"
    if abs(layout.mean_gain_db) > 0.5:
        rule += f" once the channel's mean gain, {layout.mean_gain_db:.1f} dB, is added"
    checks.require(is_in_range, name, rule, snr_db)


def _adaptive_streams(design: Design) -> Array:
    """The owners of a stream for every code that a user may come to use."""
    allocation, chips = design.allocation, design.gain
    limits = allocation.max_codes
    most = np.where(np.isinf(limits), chips, limits * chips / allocation.gain)
    counts = [
        ceil(each - 1e-9) if power else 0
        for each, power in zip(most, allocation.powers, strict=True)
    ]
    checks.matrix_size(chips, sum(counts))
    return np.repeat(np.arange(len(counts)), counts)


def _check_adapt(channel: Channel, frame: int) -> None:
    if not channel.fades:
        raise ValueError("adapt needs a fading channel")
    rule = f"at least the frame, {frame}, with adapt"
    checks.require(channel.coherence >= frame, "coherence", rule, channel.coherence)


def _check_long_codes(layout: Layout, sharing: str | None) -> None:
    if not isinstance(layout.design, RandomDesign):
        raise ValueError(
            "long_codes need sequences of the family 'random', 'gaussian' or 'isometric', as "
            "design.from_family makes them; a design from a file or a matrix has no family"
        )
    if layout.frame > 1:
        raise ValueError(
            "long_codes need symbols that do not overlap: leave out delays, taps, a profile and "
            "roll_off"
        )
    if layout.redesign:
        raise ValueError("give only one of long_codes and adapt, as each sets the sequences")
    if sharing:
        raise ValueError("sharing needs fixed sequences, not long_codes")
    if isinstance(layout.code, RateCompatible) and layout.code.adapt_rates:
        raise ValueError(
            "adapt_rates needs SINRs that stay the same for a fade, and with long_codes they do "
            "not; leave it out, and rates are chosen once for the whole run"
        )


def _check_stages(layout: Layout, sharing: str | None) -> None:
    for stage in layout.stages:
        check_stage(stage)
    leaves_out = "from the matrix, which leaves out this link's stages"
    if layout.adaptation.chooses_rates:
        raise ValueError(f"rates are chosen {leaves_out}; give a modulation and a code rate")
    if sharing:
        raise ValueError(f"sharing works out each user's rate {leaves_out}")


def _check_rate_adaptation(layout: Layout) -> None:
    family, coherence = layout.code, layout.channel.coherence
    asked = family.adapt_rates if isinstance(family, RateCompatible) else None
    if asked and not layout.fades:
        raise ValueError("adapt_rates needs a fading channel")
    if asked and not layout.adaptation.blocks_fit:
        raise ValueError(
            f"adapt_rates needs whole blocks and frames in a fade: block_symbols and the frame, "
            f"{layout.frame}, must divide coherence, {coherence}"
        )
    if (
        layout.redesign
        and layout.adaptation.chooses_rates
        and asked is None
        and not layout.adaptation.blocks_fit
    ):
        notice(
            f"code blocks do not fit in fades of {coherence} intervals, so the design adapts but "
            "the rates do not; adapt_rates shortens the blocks to fit"
        )


def _check_code(code: CodeFamily | None, modulations: tuple[Alphabet | str, ...]) -> None:
    if code and GAUSSIAN in modulations:
        raise ValueError("modulation must be 'auto' or a constellation with a code, got 'gaussian'")
    if AUTO in modulations:
        if not isinstance(code, RateCompatible):
            raise ValueError("modulation 'auto' needs code 'ldpc' or 'long-ldpc'")
        if code.block_length:
            raise ValueError("modulation 'auto' needs block_symbols in place of block_length")
