"""What a channel is like, and how to draw one.

Each user has fixed *paths*, and a fading *law* draws a gain for each path in each fade. The taps
are the sum over the paths of gain × response.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from math import ceil
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from channel import argument_checks, checks, fading
from channel.argument_checks import is_built_in
from channel.checks import Array
from channel.frames import checked_frame, usual_frame
from channel.paths import Paths, band_limited, chip_spaced, tap_rows, unit_taps
from channel.profiles import PROFILES
from channel.pulse import Pulse, usual_span
from channel.realisation import Realisation

# In s: the unit of the delays of the ITU profiles.
NANOSECOND = 1e-9
# It stands in for a K-factor of 0, so that "rician" makes the same random draws at every K.
LEAST_K_FACTOR = 1e-300
# The shortest default frame, in multiples of the intervals by which symbols spill over. A longer
# one is closer to a continuous transmission, but slower.
SPILLS_IN_A_FRAME = 4


class _Usual(str):
    """The default model, which a delay profile replaces with fading."""


AWGN = _Usual("awgn")


@dataclass(frozen=True, eq=False)
class Channel:
    """The propagation from the users to the receiver: delays, multipath and block fading.

    Chip n arrives at each antenna as y[n] = Σ_k Σ_l h_kl x_k[n − τ_k − l] + w[n]. User k sends the
    chips x_k, and has the delay τ_k and the taps h_kl. The link adds the noise w.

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
            value = getattr(self, field)
            is_left_out = value is None and field in ("frame", "pulse_span")
            if not is_left_out:
                object.__setattr__(self, field, checks.count(value, field))
        argument_checks.check_fading(self)
        argument_checks.check_paths(self)
        if self.profile is not None:
            object.__setattr__(self, "profile", argument_checks.profile_name(self.profile))
            argument_checks.check_profile(self)

    @property
    def fades(self) -> bool:
        """Whether the taps are random, and drawn anew for each fade."""
        return not (is_built_in(self.model) and self.model == "awgn")

    @property
    def is_complex(self) -> bool:
        """Whether the channel calls for complex baseband: it fades, or has complex taps."""
        return self.fades or np.iscomplexobj(tap_rows(self.taps))

    def draw(
        self, users: int, gain: int, blocks: int = 1, rng: np.random.Generator | None = None
    ) -> Realisation:
        """Draw independent snapshots of the channel.

        A snapshot is one fade, or the several fades of a frame that is longer than `coherence`.

        Args:
            users: K, the number of users.
            gain: N, the chips in a symbol interval.
            blocks: B, the number of snapshots.
            rng: A generator or a seed. It may be left out if the channel does not fade.

        Returns:
            A `Realisation` of B snapshots, or of only one if the channel does not fade.

        >>> Channel("rayleigh").draw(users=3, gain=8, blocks=5, rng=0).taps.shape
        (5, 1, 3, 1)
        """
        unfaded = self.mean(users, gain)
        snapshots = checks.count(blocks, "blocks")
        if not self.fades:
            return unfaded
        paths = self._paths(users, gain)
        fades_per_snapshot = max(1, unfaded.frame // self.coherence)
        shape = self._gains_shape(snapshots * fades_per_snapshot, paths)
        rng = checks.generator(rng)
        gains = fading.correlate(self._law(shape, rng), self.antenna_correlation, rng)

        line_of_sight: Array | float = 0.0
        if gains.line_of_sight is not None:
            line_of_sight = _by_snapshot(paths.taps(gains.line_of_sight), snapshots)
        taps = _by_snapshot(paths.taps(gains.values), snapshots)
        return replace(unfaded, taps=taps, sight=line_of_sight)

    def mean(self, users: int, gain: int) -> Realisation:
        """The channel without its fading: each path's gain is its root mean square.

        Args:
            users: K, the number of users.
            gain: N, the chips in a symbol interval.

        Returns:
            A `Realisation` of one snapshot, with the delays and the frame that every draw has.

        >>> Channel("rayleigh", taps=[4, 3]).mean(users=1, gain=8).taps.ravel().tolist()
        [0.8, 0.6]
        """
        users = checks.count(users, "users")
        gain = checks.count(gain, "gain")
        paths = self._paths(users, gain)
        if isinstance(self._law, fading.OwnLaw):
            mean_powers = np.mean(np.abs(self._law.probe(users)) ** 2, axis=0, keepdims=True)
            rms_gains = np.sqrt(mean_powers)
        else:
            rms_gains = np.ones(self._gains_shape(1, paths))
        taps = _by_snapshot(paths.taps(rms_gains), 1)
        return Realisation(taps, paths.delays, self._frame(gain, paths))

    @cached_property
    def _law(self) -> Callable[[fading.Shape, np.random.Generator], fading.Gains]:
        argument_checks.check_files_are_read(self)
        if not is_built_in(self.model):
            return fading.OwnLaw(self.model)
        if self.model == "nakagami":
            return partial(fading.nakagami, m_factor=self.m_factor)
        if self.model == "rician":
            return partial(fading.rician, k_factor=max(self.k_factor, LEAST_K_FACTOR))
        if self.profile and PROFILES[self.profile].k_factor:
            return partial(fading.rician, k_factor=PROFILES[self.profile].k_factor)
        return fading.rayleigh

    def _gains_shape(self, fades: int, paths: Paths) -> fading.Shape:
        """(fades, antennas, K, paths)."""
        users, path_count = paths.responses.shape[:2]
        antennas = self.antennas
        if isinstance(self._law, fading.OwnLaw):
            antennas = self._law.probe(users).shape[1]
        return fades, antennas, users, path_count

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
        amplitudes = amplitudes * 10 ** (gains_db[:, None] / 20)
        pulse = pulse_of(self)
        pulse_chips = 2 * pulse.span if pulse else 1
        argument_checks.check_response_size(users, lags, pulse_chips)
        delays = argument_checks.checked_delays(self, users, gain)
        if pulse:
            return band_limited(amplitudes, lags, delays, pulse)
        return chip_spaced(amplitudes, np.rint(lags).astype(int), delays)

    def _amplitudes_and_lags(self, users: int) -> tuple[Array, Array]:
        """Each path's RMS amplitude, (K, paths), and its delay, (paths,), in chips."""
        if self.profile and self.chip_rate:
            amplitudes = np.tile(PROFILES[self.profile].amplitudes, (users, 1))
            return amplitudes, profile_lags(self.profile, self.chip_rate, self.delay_spread)
        if isinstance(self._law, fading.OwnLaw):
            path_count = self._law.probe(users).shape[-1]
            amplitudes = np.ones((users, path_count))
        else:
            amplitudes = unit_taps(self.taps, users)
        return amplitudes, np.arange(amplitudes.shape[1])

    def _frame(self, gain: int, paths: Paths) -> int:
        """The intervals that a receiver takes together."""
        longest_delay = int(paths.delays.max()) + paths.responses.shape[-1] - 1  # in chips
        spill = ceil(longest_delay / gain)  # in intervals
        if not spill:
            return 1
        coherence = self.coherence if self.fades else None
        if self.frame is not None:
            return checked_frame(self.frame, spill, coherence)
        # The last taps of a pulse, a profile or a measurement are weak, and need less room.
        has_tails = self.profile or self.roll_off is not None or not is_built_in(self.model)
        least = spill + 1 if has_tails else SPILLS_IN_A_FRAME * spill
        return usual_frame(gain, least, coherence)


def changed(channel: Channel, **arguments: Any) -> Channel:
    """The channel as if it had been made with these arguments: a model left out stays left out."""
    if channel._model_is_usual:
        arguments.setdefault("model", AWGN)
    return replace(channel, **arguments)


def pulse_of(channel: Channel) -> Pulse | None:
    """The shape of a chip, or None if the channel is modelled at one sample a chip."""
    if channel.roll_off is None:
        return None
    return Pulse(channel.roll_off, channel.pulse_span or usual_span(channel.roll_off))


def profile_lags(profile: str, chip_rate: float, delay_spread: float | None) -> Array:
    """The delays of a profile's paths, (paths,), in chips. `delay_spread` is in s."""
    seconds_per_unit = NANOSECOND
    if profile.startswith("tdl"):
        seconds_per_unit = delay_spread or 0
    lags: Array = np.array(PROFILES[profile].delays) * seconds_per_unit * chip_rate
    return lags


def has_complex_taps(channel: Channel, users: int) -> bool:
    """Unlike `Channel.is_complex`, this is false for a user's own real fades."""
    if isinstance(channel._law, fading.OwnLaw):
        return np.iscomplexobj(channel._law.probe(users))
    return channel.is_complex


def mean_power_gains(channel: Channel, users: int, gain: int) -> Array:
    """Each user's E Σ `|h|²` over taps and branches, (K,)."""
    paths = channel._paths(users, gain)
    if isinstance(channel._law, fading.OwnLaw):
        taps = paths.taps(channel._law.probe(users))  # (fades, branches, K, L)
        power_gains = np.sum(np.abs(taps) ** 2, axis=(1, 3))
        return np.asarray(power_gains.mean(axis=0))
    if not channel.fades:
        return np.asarray(channel.mean(users, gain).power_gains[0, 0])
    # Paths fade independently, so their powers add.
    per_antenna = np.sum(np.abs(paths.responses) ** 2, axis=(1, 2, 3))
    return np.asarray(channel.antennas * per_antenna)


def fading_sources(channel: Channel, users: int, gain: int) -> int:
    """The most uncorrelated gains that a user's taps can rest on: the first axis of `tap_roots`."""
    _, antennas, _, path_count = channel._gains_shape(1, channel._paths(users, gain))
    sources = antennas * path_count
    if isinstance(channel._law, fading.OwnLaw):
        # The rank of a sample's second moments is at most the number of its fades.
        return min(sources, len(channel._law.probe(users)))
    return sources


def tap_roots(channel: Channel, users: int, gain: int) -> Array:
    """A square root of the second moments of each user's taps, for the channel estimator.

    For uncorrelated sources u_i of unit power, Σ u_i · root_i has the same E h hᴴ as the taps h.
    Taps are linear in the paths' gains, so the roots are found for those, and then made into taps.

    Returns:
        (sources, branches, K, L).
    """
    paths = channel._paths(users, gain)
    _, antennas, _, path_count = channel._gains_shape(1, paths)
    gain_count = antennas * path_count
    # Either way, the roots are (K, sources, antennas · paths).
    if isinstance(channel._law, fading.OwnLaw):
        # Let D have a row for each of n fades. With D/√n = QR, the moments DᴴD/n equal RᴴR.
        by_user = np.moveaxis(channel._law.probe(users), 2, 0)
        draws = by_user.reshape(users, -1, gain_count)
        roots = np.asarray(np.linalg.qr(draws / np.sqrt(draws.shape[1]), mode="r"))
    else:
        # Only the same path at different antennas is correlated.
        mixer = fading.antenna_mixer(antennas, channel.antenna_correlation)
        common_roots = np.kron(mixer, np.eye(path_count))
        roots = np.broadcast_to(common_roots, (users, gain_count, gain_count))
    by_antenna = roots.reshape(users, -1, antennas, path_count)
    return paths.taps(np.moveaxis(by_antenna, 0, 2))  # from (sources, antennas, K, paths)


def _by_snapshot(taps: Array, snapshots: int) -> Array:
    """From (B · F, branches, K, L) to a Realisation's taps, which have no axis for one branch."""
    _, branches, users, tap_count = taps.shape
    if branches == 1:
        return taps.reshape(snapshots, -1, users, tap_count)
    return taps.reshape(snapshots, -1, branches, users, tap_count)
