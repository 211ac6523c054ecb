"""What a channel is like, and how to draw one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from channel.noise import Array, white_noise
from channel.realisation import Realisation

MODELS = ("awgn", "rayleigh", "rician")


@dataclass(frozen=True, eq=False)
class Channel:
    """y[n] = Σ_k Σ_l h_kl x_k[n − τ_k − l] + w[n], in chips.

    `delays` (K,) are the τ_k. `taps`, (L,) for all users or (K, L), are the chip-spaced h_kl;
    each user's are scaled to unit energy. Under "rayleigh" or "rician" every tap is multiplied by
    a unit-power fade of its own, drawn anew each `coherence` symbol intervals. In "rician" the
    first tap has a line of sight of random phase, `k_factor` (linear) times the scattered power.
    `frame` is the number of intervals that a receiver takes together when symbols overlap.
    """

    model: str = "awgn"
    coherence: int = 100
    k_factor: float = 10.0
    delays: ArrayLike | None = None
    taps: ArrayLike | None = None
    frame: int | None = None

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise ValueError(f"model must be one of {', '.join(MODELS)}, got {self.model!r}")
        for name, value in (("coherence", self.coherence), ("frame", self.frame)):
            if value is not None and not (isinstance(value, int | np.integer) and value >= 1):
                raise ValueError(f"{name} must be a whole number from 1 up, got {value!r}")
        if not 0 <= self.k_factor < np.inf:
            raise ValueError(f"k_factor must be finite and at least 0, got {self.k_factor}")

    @property
    def fades(self) -> bool:
        """Whether the channel changes from block to block."""
        return self.model != "awgn"

    @property
    def is_complex(self) -> bool:
        """Whether the channel needs complex baseband."""
        return self.fades or (self.taps is not None and np.iscomplexobj(self._tap_rows()))

    def draw(
        self, users: int, gain: int, blocks: int = 1, rng: np.random.Generator | None = None
    ) -> Realisation:
        """`blocks` independent channel states, for K `users` and intervals of `gain` chips."""
        mean = self.mean(users, gain)
        if not self.fades:
            return mean
        if rng is None:
            raise ValueError(f"rng must be a numpy.random.Generator for {self.model}, got None")
        shape = (blocks, max(1, mean.frame // self.coherence), *mean.taps.shape[2:])
        fades = white_noise(shape, 1.0, rng, complex)
        if self.model == "rician":
            sight = np.sqrt(self.k_factor) * np.exp(2j * np.pi * rng.random(shape[:-1]))
            fades[..., 0] = (fades[..., 0] + sight) / np.sqrt(self.k_factor + 1)
        return Realisation(mean.taps * fades, mean.delays, mean.frame)

    def mean(self, users: int, gain: int) -> Realisation:
        """The channel without its fading."""
        taps, delays = self._unit_taps(users), self._delays(users, gain)
        spill = int(delays.max()) + taps.shape[1] - 1
        frame = self._frame(gain, -(-spill // gain)) if spill else 1
        return Realisation(taps[None, None], delays, frame)

    def _frame(self, gain: int, periods: int) -> int:
        """A frame that holds whole fades, or that divides a fade evenly."""
        if self.frame is not None:
            if self.frame <= periods:
                raise ValueError(
                    f"frame must be above the {periods} intervals by which symbols spill over, "
                    f"got {self.frame}"
                )
            if self.fades and self.coherence % self.frame and self.frame % self.coherence:
                raise ValueError(
                    f"frame must divide coherence, {self.coherence}, or be a multiple of it, "
                    f"got {self.frame}"
                )
            return self.frame
        least = 4 * periods
        wanted = max(least, min(8 if self.fades else 32, 512 // gain))
        if not self.fades:
            return wanted
        if self.coherence <= wanted:
            return self.coherence * -(-wanted // self.coherence)
        sizes = np.arange(least, min(self.coherence, 10**6) + 1)
        divisors = np.append(sizes[self.coherence % sizes == 0], self.coherence)
        return int(divisors[np.argmin(np.abs(np.log(divisors / wanted)))])

    def _tap_rows(self) -> Array:
        try:
            taps = np.atleast_2d(np.asarray(1.0 if self.taps is None else self.taps, complex))
        except (TypeError, ValueError):
            raise ValueError(
                f"taps must be numbers, in rows of one length, got {self.taps!r}"
            ) from None
        return taps if taps.imag.any() else taps.real

    def _unit_taps(self, users: int) -> Array:
        taps = self._tap_rows()
        if taps.ndim != 2 or len(taps) not in (1, users):
            raise ValueError(
                f"taps must be one row, or one for each of the {users} users, "
                f"got shape {taps.shape}"
            )
        norms = np.linalg.norm(taps, axis=1, keepdims=True)
        if not np.all(np.isfinite(norms) & (norms > 0)):
            raise ValueError(f"taps must be finite and not all 0 for a user, got {self.taps!r}")
        return np.broadcast_to(taps / norms, (users, taps.shape[1]))

    def _delays(self, users: int, gain: int) -> Array:
        delays = np.asarray(0 if self.delays is None else self.delays, float)
        if delays.shape not in ((), (users,)):
            raise ValueError(
                f"delays must have one value for each of the {users} users, "
                f"got {delays.size} values"
            )
        valid = (delays >= 0) & (delays < gain) & (delays == np.floor(delays))
        if not valid.all():
            raise ValueError(
                f"delays must be whole chips from 0 to gain - 1 = {gain - 1}, "
                f"got {delays[~valid].flat[0]:g}"
            )
        return np.broadcast_to(delays.astype(int), users)
