"""What a channel is like, and how to draw one."""

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from channel import checks, fading
from channel.checks import Array
from channel.frames import checked_frame, usual_frame
from channel.paths import Paths, chip_spaced, tap_rows, unit_taps
from channel.realisation import Realisation

MODELS = ("awgn", "rayleigh", "rician", "nakagami")


@dataclass(frozen=True, eq=False)
class Channel:
    """y[n] = Σ_k Σ_l h_kl x_k[n − τ_k − l] + w[n], in chips.

    `delays` (K,) are the τ_k. `taps`, (L,) for all users or (K, L), are the chip-spaced h_kl;
    each user's are scaled to unit energy. Under "rayleigh", "rician" or "nakagami" every tap is
    multiplied by a unit-power fade of its own, drawn anew each `coherence` symbol intervals. In
    "rician" the first tap has a line of sight of random phase, `k_factor` (linear) times the
    scattered power. In "nakagami" a fade's power has a gamma law of shape `m_factor`.
    `frame` is the number of intervals that a receiver takes together when symbols overlap.
    `gains_db` (K,) are fixed power gains. Transmitters that adapt go by an outdated fade, which
    has a `feedback_correlation` with the true one.

    `model` may also be draw(fades, users, rng), a class with such a method, or an array of
    measured gains to draw from. Gains are (fades, users) or (fades, antennas, users, taps), and
    are used as they are.
    """

    model: Any = "awgn"
    coherence: int = 100
    k_factor: float = 10.0
    delays: ArrayLike | None = None
    taps: ArrayLike | None = None
    frame: int | None = None
    _: KW_ONLY
    m_factor: float = 2.0
    gains_db: ArrayLike | None = None
    feedback_correlation: float = 1.0

    def __post_init__(self) -> None:
        is_own = callable(getattr(self.model, "draw", self.model)) or _names_a_file(self.model)
        if not (self._is_built_in or is_own or isinstance(self.model, np.ndarray)):
            raise ValueError(
                f"model must be one of {', '.join(MODELS)}, a function, 'file.py:name' or "
                f"measured taps, got {checks.shown(self.model)}"
            )
        object.__setattr__(self, "coherence", checks.count(self.coherence, "coherence"))
        if self.frame is not None:
            object.__setattr__(self, "frame", checks.count(self.frame, "frame"))
        checks.within(self.k_factor, "k_factor", 0, 1e300)
        checks.within(self.m_factor, "m_factor", 0.5, 1e300)
        is_outdated = checks.within(self.feedback_correlation, "feedback_correlation", 0, 1) < 1
        if is_outdated and not (self._is_built_in and self.model != "nakagami"):
            raise ValueError("feedback_correlation needs Gaussian fades: 'rayleigh' or 'rician'")
        if self.taps is not None and not self._is_built_in:
            raise ValueError("taps must be left out with a model of your own, which gives them")
        if not _names_a_file(self.taps):
            tap_rows(self.taps)
        if self.delays is not None:
            checks.numbers(self.delays, "delays")
        if self.gains_db is not None:
            for gain_db in checks.numbers(self.gains_db, "gains_db").ravel():
                checks.within(gain_db, "gains_db", -200, 200)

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
        gains = self._law(shape, checks.generator(rng))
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
                    f"{field} names a file, which only txrx.Link reads; pass what it holds"
                )
        if not self._is_built_in:
            return fading.OwnLaw(self.model)
        if self.model == "nakagami":
            return partial(fading.nakagami, m_factor=self.m_factor)
        if self.model == "rician":
            return partial(fading.rician, k_factor=self.k_factor)
        return fading.rayleigh

    def _antennas(self, users: int) -> int:
        return self._law.probe(users).shape[1] if isinstance(self._law, fading.OwnLaw) else 1

    def _paths(self, users: int, gain: int) -> Paths:
        if isinstance(self._law, fading.OwnLaw):
            amplitudes = np.ones((users, self._law.probe(users).shape[-1]))
        else:
            amplitudes = unit_taps(self.taps, users)
        gains_db = checks.per_user(0 if self.gains_db is None else self.gains_db, "gains_db", users)
        amplitudes = amplitudes * 10 ** (gains_db[:, None] / 20)
        return chip_spaced(amplitudes, np.arange(amplitudes.shape[1]), self._delays(users, gain))

    def _frame(self, gain: int, spill: int) -> int:
        coherence = self.coherence if self.fades else None
        if not spill:
            return 1
        if self.frame is None:
            return usual_frame(gain, 4 * spill, coherence)
        return checked_frame(self.frame, spill, coherence)

    def _delays(self, users: int, gain: int) -> Array:
        delays = checks.per_user(0 if self.delays is None else self.delays, "delays", users)
        valid = (delays >= 0) & (delays < gain) & (delays == np.floor(delays))
        if not valid.all():
            raise ValueError(
                f"delays must be whole chips from 0 to gain - 1 = {gain - 1}, "
                f"got {delays[~valid].flat[0]:g}"
            )
        return delays


def tap_roots(channel: Channel, users: int, gain: int) -> Array:
    """(sources, branches, K, L): uncorrelated unit gains on these give the taps' second moments."""
    paths, antennas = channel._paths(users, gain), channel._antennas(users)
    sources = antennas * paths.responses.shape[1]
    roots = np.broadcast_to(np.eye(sources), (users, sources, sources))
    if isinstance(channel._law, fading.OwnLaw):
        draws = np.moveaxis(channel._law.probe(users), 2, 0).reshape(users, -1, sources)
        roots = np.asarray(np.linalg.qr(draws / np.sqrt(draws.shape[1]), mode="r"))
    return paths.taps(np.moveaxis(roots.reshape(*roots.shape[:2], antennas, -1), 0, 2))


def _by_state(taps: Array, states: int) -> Array:
    """(fades, branches, K, L) as a Realisation holds them."""
    return taps.reshape(states, -1, *taps.shape[1 if taps.shape[1] > 1 else 2 :])


def _names_a_file(value: Any) -> bool:
    is_name = isinstance(value, str) and re.search(r"\.[A-Za-z]{2,}|:", value)
    return isinstance(value, PathLike) or bool(is_name)
