"""The description of a link at one operating point."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from math import ceil, log10

import numpy as np

from channel import Channel
from design import Design, checks
from design.checks import Array
from txrx.coding.settings import Coding
from txrx.link.ebn0 import snr_for_ebn0
from txrx.modulation import constellations
from txrx.modulation.modem import Modem
from txrx.transmit.transmitter import Transmitter

Modulation = str | Sequence[str | Sequence[str]]

LOWEST_SNR_DB, HIGHEST_SNR_DB = -100.0, 140.0


@dataclass(frozen=True, eq=False)
class Link:
    """A `design` with its modulation, code and channel, at one noise level.

    `modulation` is a name, or a list of them per user or per stream; a user's entry may itself
    list its streams. Give one of `noise` (σ² per chip; default 1), `snr_db` (Σp/σ²) and `ebn0_db`
    (SNR/R, halved if real). `baseband` by default follows the modulation and channel. `adapt`
    redoes the design for each fade. `outage_rate`, in bit/chip, defaults to half the unfaded
    maximum sum rate. `arithmetic` is "single", "double", or "auto": single where that is harmless.
    """

    design: Design
    modulation: Modulation = "gaussian"
    _: KW_ONLY
    noise: float | None = None
    snr_db: float | None = None
    ebn0_db: float | None = None
    baseband: str | None = None
    channel: Channel = field(default_factory=Channel)
    coding: Coding | None = None
    adapt: bool = False
    max_log: bool = False
    outage_rate: float | None = None
    measure_channel: bool = True
    arithmetic: str = "auto"

    def __post_init__(self) -> None:
        if not isinstance(self.design, Design):
            raise ValueError(f"design must be a design.Design, got {self.design!r}")
        checks.one_of(self.arithmetic, "arithmetic", ("auto", "single", "double"))
        levels = [
            name for name in ("noise", "snr_db", "ebn0_db") if getattr(self, name) is not None
        ]
        if len(levels) > 1:
            raise ValueError(
                f"give only one of noise, snr_db and ebn0_db, got {' and '.join(levels)}"
            )
        if self.outage_rate is not None:
            checks.positive(self.outage_rate, "outage_rate")
        self._check_adapt()
        self._check_coding()
        self._check_baseband()
        self._check_snr(self._snr_db)

    @cached_property
    def noise_variance(self) -> float:
        """σ² per chip, however it was given."""
        if self.ebn0_db is not None:
            return self._power / snr_for_ebn0(self, self.ebn0_db)
        if self.snr_db is not None:
            self._check_snr(self.snr_db)
            return float(self._power / 10 ** (self.snr_db / 10))
        return checks.positive(1.0 if self.noise is None else self.noise, "noise")

    @property
    def transmitters(self) -> list[Transmitter]:
        """One for each user, to send uncoded symbols by hand."""
        if self.adapt or "auto" in self._names:
            raise ValueError(
                "transmitters depend on the run when adapt is on or modulation is 'auto'"
            )
        return self._transmitters(self.design.matrix, self._fixed_modems)

    def _transmitters(
        self, signatures: Array, modems: tuple[Modem | None, ...]
    ) -> list[Transmitter]:
        bounds = np.searchsorted(self._users, np.arange(self.design.user_count + 1))
        own = [slice(*bounds[user : user + 2]) for user in range(self.design.user_count)]
        return [
            Transmitter(user, signatures[..., streams], modems[streams], self._baseband)
            for user, streams in enumerate(own)
        ]

    @property
    def _power(self) -> float:
        return float(self.design.allocation.powers.sum())

    @property
    def _snr_db(self) -> float:
        if self.snr_db is not None:
            return float(self.snr_db)
        return 10 * (log10(self._power) - log10(self.noise_variance))

    @cached_property
    def _users(self) -> Array:
        """Each stream's owner. An adaptive link has one for every code a user may come to use."""
        if not self.adapt:
            return self.design.users
        allocation, chips = self.design.allocation, self.design.gain
        most = np.where(
            np.isinf(allocation.max_codes), chips, allocation.max_codes * chips / allocation.gain
        )
        counts = [
            ceil(each - 1e-9) if power else 0
            for each, power in zip(most, allocation.powers, strict=True)
        ]
        checks.matrix_size(chips, sum(counts))
        return np.repeat(np.arange(len(counts)), counts)

    @property
    def _powers(self) -> Array:
        if not self.adapt:
            return self.design.powers
        return np.asarray(
            self.design.allocation.powers[self._users] / np.bincount(self._users)[self._users]
        )

    @cached_property
    def _names(self) -> tuple[str, ...]:
        given, users = self.modulation, self.design.user_count
        counts = np.bincount(self._users, minlength=users).tolist()
        if isinstance(given, str):
            names = [given] * len(self._users)
        elif len(given) == users:
            lists = [
                [own] * n if isinstance(own, str) else own
                for own, n in zip(given, counts, strict=True)
            ]
            if [len(own) for own in lists] != counts:
                raise ValueError(f"modulation must list {counts} streams by user, got {given!r}")
            names = [name for own in lists for name in own]
        elif len(given) == len(self._users):
            names = [str(name) for name in given]
        else:
            raise ValueError(
                f"modulation must have an entry for each of the {users} users or "
                f"{len(self._users)} streams, got {len(given)}"
            )
        known = {name: constellations.canonical(name, ("gaussian", "auto")) for name in set(names)}
        return tuple(known[name] for name in names)

    @cached_property
    def _fixed_modems(self) -> tuple[Modem | None, ...]:
        modems = {name: Modem(name) for name in set(self._names) - {"gaussian", "auto"}}
        return tuple(modems.get(name) for name in self._names)

    @cached_property
    def _baseband(self) -> str:
        return self.baseband or (
            "complex" if self._needs_complex() or "auto" in self._names else "real"
        )

    @property
    def _chooses_rates(self) -> bool:
        coding = self.coding
        return bool(coding and coding._is_nr and (coding.rate is None or "auto" in self._names))

    @cached_property
    def _frame(self) -> int:
        return self.channel.mean(self.design.user_count, self.design.gain).frame

    @property
    def _state_length(self) -> int:
        """Intervals in one channel state or, without fading, in one frame."""
        return max(self._frame, self.channel.coherence if self.channel.fades else 1)

    @cached_property
    def _dtype(self) -> np.dtype[np.inexact]:
        noise = self.noise_variance
        snrs = self.design.gain * self._powers / noise
        harmless = snrs.min() > 1e-4 and max(snrs.max(), self._power / noise) < 1e6
        single = self.arithmetic == "single" or (self.arithmetic == "auto" and harmless)
        real = np.float32 if single and 1e-15 < noise < 1e15 else np.float64
        return np.result_type(real, np.complex64 if self._baseband == "complex" else real)

    def _needs_complex(self) -> str | None:
        """What needs complex baseband, if anything does."""
        for name in dict.fromkeys(self._names):
            if constellations.is_complex(name):
                return f"modulation {name!r} (or use 'bpsk' or a PAM such as '4pam')"
        if self.channel.is_complex:
            return "fading or complex taps"
        return "complex sequences" if np.iscomplexobj(self.design.sequences) else None

    def _check_baseband(self) -> None:
        if checks.axes(self._baseband) == 1 and (reason := self._needs_complex()):
            raise ValueError(f"baseband must be 'complex' for {reason}, got 'real'")

    def _check_snr(self, snr_db: float) -> None:
        name = "snr_db" if self.snr_db is not None else "the SNR that powers and noise give"
        rule = f"from {LOWEST_SNR_DB:g} to {HIGHEST_SNR_DB:g} dB"
        checks.require(LOWEST_SNR_DB <= snr_db <= HIGHEST_SNR_DB, name, rule, snr_db)

    def _check_adapt(self) -> None:
        frame = self._frame
        if not self.adapt:
            return
        if not self.channel.fades or self.design.redesign is None:
            raise ValueError(
                "adapt needs a fading channel, and optimal sequences with split 'fewest' or "
                "'equal', FDMA or TDMA"
            )
        rule = f"at least the frame, {frame}, with adapt"
        checks.require(self.channel.coherence >= frame, "coherence", rule, self.channel.coherence)

    def _check_coding(self) -> None:
        if self.coding and "gaussian" in self._names:
            raise ValueError(
                "modulation must be 'auto' or a constellation with a code, got 'gaussian'"
            )
        if "auto" in self._names and not (self.coding and self.coding._is_nr):
            raise ValueError("modulation 'auto' needs code 'ldpc'")
        if "auto" in self._names and self.coding and self.coding.block_length:
            raise ValueError("modulation 'auto' needs block_symbols in place of block_length")
