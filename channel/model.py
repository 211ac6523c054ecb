"""What a channel is like, and how to draw one."""

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from os import PathLike
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from channel import checks, fading
from channel.checks import Array
from channel.frames import checked_frame, usual_frame
from channel.paths import Paths, band_limited, chip_spaced, tap_rows, unit_taps
from channel.profiles import PROFILES
from channel.pulse import Pulse, usual_span
from channel.realisation import Realisation

MODELS = ("awgn", "rayleigh", "rician", "nakagami")


class _Usual(str):
    """The default model, which a delay profile replaces with fading."""


AWGN = _Usual("awgn")
MOST_ANTENNAS, MOST_RESPONSE_VALUES = 1024, 2**26


@dataclass(frozen=True, eq=False)
class Channel:
    """y[n] = Σ_k Σ_l h_kl x_k[n − τ_k − l] + w[n] at each receive antenna, in chips.

    Args:
        model: "awgn"; or "rayleigh", "rician" or "nakagami", under which each path has a
            unit-power fade of its own. Or your own: draw(fades, users, rng), a class with that
            method, or measured gains to draw from. These are (fades, users) or (fades, antennas,
            users, taps), and are used as they are.
        coherence: The symbol intervals that a fade lasts.
        k_factor: For "rician", the first path's line of sight over its scattered power, linear.
        delays: The τ_k, (K,), in chips below the gain; whole ones unless there is a `roll_off`.
        taps: Chip-spaced amplitudes, (L,) or (K, L). Each user's are scaled to unit energy.
        frame: The intervals that a receiver takes together when symbols overlap.
        m_factor: For "nakagami", the shape of the gamma law of a fade's power.
        gains_db: Fixed power gains, (K,).
        feedback_correlation: Of the outdated fade that transmitters adapt to, with the true one.
        antennas: Receive antennas.
        antenna_correlation: Of neighbouring antennas' fades; ρ^d for antennas d apart.
        profile: In place of `taps`: "ped-a", "ped-b", "veh-a", "veh-b" or "tdl-a" to "tdl-e". It
            fades, by default as "rayleigh".
        chip_rate: For a profile, in chip/s.
        delay_spread: For a TDL profile, in s.
        roll_off: Of root-raised-cosine chips, from 0 to 1. The receiver then samples twice a chip.
        pulse_span: The chips either side of its peak at which the pulse is cut off.

    >>> Channel("rayleigh", antennas=2, taps=[1, 0.5]).draw(users=3, gain=8, rng=0).taps.shape
    (1, 1, 2, 3, 2)
    """

    model: Any = AWGN
    coherence: int = 100
    k_factor: float = 10.0
    delays: ArrayLike | None = None
    taps: ArrayLike | None = None
    frame: int | None = None
    _: KW_ONLY
    m_factor: float = 2.0
    gains_db: ArrayLike | None = None
    feedback_correlation: float = 1.0
    antennas: int = 1
    antenna_correlation: float = 0.0
    profile: str | None = None
    chip_rate: float | None = None
    delay_spread: float | None = None
    roll_off: float | None = None
    pulse_span: int | None = None
    # Set for each channel, but no field: channels that differ only in this are the same.
    _model_is_usual: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "_model_is_usual", self.model is AWGN)
        if self.model is AWGN:
            object.__setattr__(self, "model", "awgn" if self.profile is None else "rayleigh")
        for field in ("coherence", "antennas", "frame", "pulse_span"):
            if getattr(self, field) is not None or field in ("coherence", "antennas"):
                object.__setattr__(self, field, checks.count(getattr(self, field), field))
        self._check_fading()
        self._check_paths()
        if self.profile is not None:
            self._check_profile()

    def _check_fading(self) -> None:
        is_own = callable(getattr(self.model, "draw", self.model)) or _names_a_file(self.model)
        if not (self._is_built_in or is_own or isinstance(self.model, np.ndarray)):
            raise ValueError(
                f"model must be one of {', '.join(MODELS)}, a function, 'file.py:name' or "
                f"measured taps, got {checks.shown(self.model)}"
            )
        checks.within(self.k_factor, "k_factor", 0, 1e300)
        checks.within(self.m_factor, "m_factor", 0.5, 1e300)
        checks.within(self.antennas, "antennas", 1, MOST_ANTENNAS)
        is_gaussian = self._is_built_in and self.model != "nakagami"
        for field, usual in (("feedback_correlation", 1), ("antenna_correlation", 0)):
            if checks.within(getattr(self, field), field, 0, 1) != usual and not is_gaussian:
                raise ValueError(f"{field} needs Gaussian fades: 'rayleigh' or 'rician'")
        given = {"taps": self.taps is not None, "profile": self.profile is not None}
        for field, is_given in (given | {"antennas": self.antennas > 1}).items():
            if is_given and not self._is_built_in:
                raise ValueError(
                    f"{field} must be left out with a model of your own, whose gains' shape says it"
                )

    def _check_paths(self) -> None:
        if not _names_a_file(self.taps):
            tap_rows(self.taps)
        if self.delays is not None:
            checks.numbers(self.delays, "delays")
        if self.gains_db is not None:
            for gain_db in checks.numbers(self.gains_db, "gains_db").ravel():
                checks.within(gain_db, "gains_db", -200, 200)
        limits = {
            "roll_off": (0, 1),
            "chip_rate": (1, 1e12),
            "delay_spread": (0, 0.01),
            "pulse_span": (1, 1024),
        }
        for field, (low, high) in limits.items():
            if getattr(self, field) is not None:
                checks.within(getattr(self, field), field, low, high)

    def _check_profile(self) -> None:
        if not isinstance(self.profile, str) or self.profile.lower() not in PROFILES:
            raise ValueError(
                f"profile must be one of {', '.join(PROFILES)}, got {checks.shown(self.profile)}"
            )
        object.__setattr__(self, "profile", self.profile.lower())
        if self.taps is not None:
            raise ValueError("give only one of taps and profile")
        if not self.fades or (PROFILES[self.profile].k_factor and self.model != "rayleigh"):
            raise ValueError(f"profile {self.profile!r} needs model 'rayleigh', got {self.model!r}")
        if self.chip_rate is None:
            raise ValueError("profile needs chip_rate, in chip/s")
        if self.delay_spread is None and self.profile.startswith("tdl"):
            raise ValueError(f"profile {self.profile!r} needs delay_spread, in seconds")

    @property
    def fades(self) -> bool:
        """Whether the channel changes from block to block."""
        return not (self._is_built_in and self.model == "awgn")

    @property
    def is_complex(self) -> bool:
        """Whether the channel calls for complex baseband."""
        return self.fades or np.iscomplexobj(tap_rows(self.taps))

    def draw(
        self, users: int, gain: int, blocks: int = 1, rng: np.random.Generator | None = None
    ) -> Realisation:
        """`blocks` independent channel states, for K `users` and intervals of `gain` chips."""
        mean, blocks = self.mean(users, gain), checks.count(blocks, "blocks")
        if not self.fades:
            return mean
        paths, fades = self._paths(users, gain), max(1, mean.frame // self.coherence)
        shape = (blocks * fades, self._antennas(users), *paths.responses.shape[:2])
        rng = checks.generator(rng)
        gains = fading.correlate(self._law(shape, rng), self.antenna_correlation, rng)
        sight = 0.0 if gains.sight is None else _by_state(paths.taps(gains.sight), blocks)
        return replace(mean, taps=_by_state(paths.taps(gains.values), blocks), sight=sight)

    def mean(self, users: int, gain: int) -> Realisation:
        """The channel without its fading."""
        users, gain = checks.count(users, "users"), checks.count(gain, "gain")
        paths = self._paths(users, gain)
        if isinstance(self._law, fading.OwnLaw):
            gains = np.sqrt(np.mean(np.abs(self._law.probe(users)) ** 2, axis=0, keepdims=True))
        else:
            gains = np.ones((1, self._antennas(users), *paths.responses.shape[:2]))
        spill = -(-(int(paths.delays.max()) + paths.responses.shape[-1] - 1) // gain)
        return Realisation(_by_state(paths.taps(gains), 1), paths.delays, self._frame(gain, spill))

    @property
    def _is_built_in(self) -> bool:
        return isinstance(self.model, str) and self.model in MODELS

    @cached_property
    def _law(self) -> Callable[[fading.Shape, np.random.Generator], fading.Gains]:
        for field in ("model", "taps"):
            if _names_a_file(getattr(self, field)):
                raise ValueError(
                    f"{field} names a file, which only txrx.Link reads, and only as a table "
                    "or a .npy, .npz or .mat file; pass what it holds"
                )
        if not self._is_built_in:
            return fading.OwnLaw(self.model)
        if self.model == "nakagami":
            return partial(fading.nakagami, m_factor=self.m_factor)
        return partial(fading.rician, k_factor=self._sight) if self._sight else fading.rayleigh

    @property
    def _sight(self) -> float:
        """The first path's line of sight over its scattered power."""
        if self._is_built_in and self.model == "rician":
            return max(self.k_factor, 1e-300)
        return PROFILES[self.profile].k_factor if self.profile else 0.0

    def _antennas(self, users: int) -> int:
        return (
            self._law.probe(users).shape[1]
            if isinstance(self._law, fading.OwnLaw)
            else self.antennas
        )

    def _paths(self, users: int, gain: int) -> Paths:
        if (users, gain) not in self._known_paths:
            self._known_paths[users, gain] = self._new_paths(users, gain)
        return self._known_paths[users, gain]

    @cached_property
    def _known_paths(self) -> dict[tuple[int, int], Paths]:
        return {}

    def _new_paths(self, users: int, gain: int) -> Paths:
        amplitudes, lags = self._amplitudes_and_lags(users)
        gains_db = checks.per_user(0 if self.gains_db is None else self.gains_db, "gains_db", users)
        amplitudes, pulse = amplitudes * 10 ** (gains_db[:, None] / 20), pulse_of(self)
        length = lags.max() + (2 * pulse.span if pulse else 1)
        if users * len(lags) * length > MOST_RESPONSE_VALUES:
            raise ValueError(
                f"users × paths × their spread in chips must be at most {MOST_RESPONSE_VALUES}, "
                f"got {users} × {len(lags)} × {length:.0f}; lower chip_rate, or use fewer taps"
            )
        if pulse:
            return band_limited(amplitudes, lags, self._delays(users, gain), pulse)
        return chip_spaced(amplitudes, np.rint(lags).astype(int), self._delays(users, gain))

    def _amplitudes_and_lags(self, users: int) -> tuple[Array, Array]:
        """(K, paths) and (paths,), in chips."""
        if self.profile and self.chip_rate:
            profile = PROFILES[self.profile]
            seconds = (self.delay_spread or 0) if self.profile.startswith("tdl") else 1e-9
            lags = np.array(profile.delays) * seconds * self.chip_rate
            return np.tile(profile.amplitudes, (users, 1)), lags
        if isinstance(self._law, fading.OwnLaw):
            amplitudes = np.ones((users, self._law.probe(users).shape[-1]))
        else:
            amplitudes = unit_taps(self.taps, users)
        return amplitudes, np.arange(amplitudes.shape[1])

    def _frame(self, gain: int, spill: int) -> int:
        coherence = self.coherence if self.fades else None
        if not spill:
            return 1
        if self.frame is None:
            # The last taps of a pulse, a profile or a measurement are weak, and need less room.
            has_tails = self.profile or self.roll_off is not None or not self._is_built_in
            least = spill + 1 if has_tails else 4 * spill
            return usual_frame(gain, least, coherence)
        return checked_frame(self.frame, spill, coherence)

    def _delays(self, users: int, gain: int) -> Array:
        delays = checks.per_user(0 if self.delays is None else self.delays, "delays", users)
        valid = (delays >= 0) & (delays < gain)
        valid &= (delays == np.floor(delays)) | (self.roll_off is not None)
        if not valid.all():
            raise ValueError(
                f"delays must be from 0 to below the gain, {gain}, and whole chips unless there "
                f"is a roll_off; got {delays[~valid].flat[0]:g}"
            )
        return delays


def changed(channel: Channel, **arguments: Any) -> Channel:
    """The channel as if it had been made with these arguments: a model left out stays left out."""
    if channel._model_is_usual:
        arguments.setdefault("model", AWGN)
    return replace(channel, **arguments)


def pulse_of(channel: Channel) -> Pulse | None:
    if channel.roll_off is None:
        return None
    return Pulse(channel.roll_off, channel.pulse_span or usual_span(channel.roll_off))


def has_complex_taps(channel: Channel, users: int) -> bool:
    """Unlike `Channel.is_complex`, this is false for a user's own real fades."""
    if isinstance(channel._law, fading.OwnLaw):
        return np.iscomplexobj(channel._law.probe(users))
    return channel.is_complex


def mean_power_gains(channel: Channel, users: int, gain: int) -> Array:
    """(K,): E Σ `|h|²` over taps and branches."""
    paths = channel._paths(users, gain)
    if isinstance(channel._law, fading.OwnLaw):
        taps = paths.taps(channel._law.probe(users))
        return np.asarray(np.sum(np.abs(taps) ** 2, axis=(1, 3)).mean(axis=0))
    if not channel.fades:
        return np.asarray(channel.mean(users, gain).power_gains[0, 0])
    # Paths fade independently, so their powers add.
    return np.asarray(channel.antennas * np.sum(np.abs(paths.responses) ** 2, axis=(1, 2, 3)))


def fading_sources(channel: Channel, users: int, gain: int) -> int:
    """The most uncorrelated gains that a user's taps can rest on: the first axis of `tap_roots`."""
    sources: int = channel._antennas(users) * channel._paths(users, gain).responses.shape[1]
    if isinstance(channel._law, fading.OwnLaw):
        return min(sources, len(channel._law.probe(users)))
    return sources


def tap_roots(channel: Channel, users: int, gain: int) -> Array:
    """(sources, branches, K, L): uncorrelated unit gains on these give the taps' second moments."""
    paths, antennas = channel._paths(users, gain), channel._antennas(users)
    count = paths.responses.shape[1]
    if isinstance(channel._law, fading.OwnLaw):
        draws = np.moveaxis(channel._law.probe(users), 2, 0).reshape(users, -1, antennas * count)
        roots = np.asarray(np.linalg.qr(draws / np.sqrt(draws.shape[1]), mode="r"))
    else:
        mixer = fading.antenna_mixer(antennas, channel.antenna_correlation)
        roots = np.broadcast_to(np.kron(mixer, np.eye(count)), (users, *2 * [antennas * count]))
    return paths.taps(np.moveaxis(roots.reshape(*roots.shape[:2], antennas, -1), 0, 2))


def _by_state(taps: Array, states: int) -> Array:
    """(fades, branches, K, L) as a Realisation holds them."""
    return taps.reshape(states, -1, *taps.shape[1 if taps.shape[1] > 1 else 2 :])


def _names_a_file(value: Any) -> bool:
    is_name = isinstance(value, str) and re.search(r"\.[A-Za-z]{2,}|:", value)
    return isinstance(value, PathLike) or bool(is_name)
