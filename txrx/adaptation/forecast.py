"""The SINRs that a receiver is expected to have, from which rates are chosen."""

from copy import copy
from typing import NamedTuple

import numpy as np

from design.algebra import energy, response
from design.checks import Array
from txrx.coding.families.family import RateCompatible
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import AUTO, Layout
from txrx.model.mcs import Mcs
from txrx.numerics.batch_filters import lmmse_filters
from txrx.numerics.groups import groups_by_snapshot
from txrx.receivers.host.csi import Csi
from txrx.receivers.host.host import Host
from txrx.receivers.improper import excess_on, lines, pseudo_powers, with_excess
from txrx.receivers.receiver import Receiver, traits_of


class Forecast(NamedTuple):
    """`snrs` (snapshots, frame, M), as for complex noise, less (M,) `withheld` bits."""

    snrs: Array
    withheld: Array


class Forecaster:
    def __init__(self, layout: Layout, family: RateCompatible, receiver: Receiver) -> None:
        self._layout = layout
        self._family = family
        self._cancels = traits_of(receiver).cancels_decisions
        self.name = receiver.name
        # What SIC has yet to cancel is shaped if it is strong. Others can meet strong BPSK.
        is_shaped = self._cancels and family.shaping and set(layout.names) == {AUTO}
        self._margin_db = family.shaped_margin_db if is_shaped else family.interference_margin_db
        # Rates go by the noise there is, not by the noise the receiver is told.
        receiver = copy(receiver)
        receiver.noise_error_db = 0.0
        self._host = Host(receiver, layout)

    def __call__(self, channel: EffectiveChannel, trial: Mcs, rng: np.random.Generator) -> Forecast:
        layout, known = self._layout, self._host.estimator(channel, rng)
        sinrs = self._host.sinrs(trial, known, rng)
        # Symbols as interference can hurt a little more than the Gaussian noise that rates assume.
        interfered = 1 - sinrs * known.noise / np.maximum(_energies(known), 1e-300)
        interfered = np.clip(interfered, 0, 1)
        in_phase, lopsided = self._improper_factors(sinrs, interfered, known, trial, rng)
        if known.whitener is not None:
            sinrs = _with_estimation_error(sinrs, known, channel.matrix, layout.noise)
        sinrs = sinrs / in_phase
        safe = sinrs * 10 ** (-self._margin_db * interfered / 10) / lopsided
        withheld = np.log2((1 + sinrs) / (1 + safe)).reshape(-1, layout.streams).mean(axis=0)
        snrs = safe.reshape(len(safe), layout.frame, -1)
        return Forecast(snrs * layout.axes / 2, withheld * layout.axes / 2)

    def _improper_factors(
        self,
        sinrs: Array,
        interfered: Array,
        known: Csi,
        trial: Mcs,
        rng: np.random.Generator,
    ) -> tuple[Array | float, Array | float]:
        """What interference that is not circular does to the variances of streams.

        Let κ be the pseudo-variance over the variance. A real stream meets exactly 1 + Re κ times
        as much, and likewise one on any other line. The rest are demapped as if both axes had the
        same share. For QAM a margin of 1 + |κ|² covers that. Points that are wider than they are
        high may rest on the worse axis, so with p = |E x²| their margin is 1 + p|κ| + (1 − p)|κ|².
        """
        layout, alphabets = self._layout, list(trial.alphabets * self._layout.frame)
        powers = pseudo_powers(alphabets, layout.baseband)
        if not powers.any():
            return 1.0, 1.0
        pseudo_variances = self._host.pseudo_variances(trial, known, rng)
        own_lines = lines(powers)
        if pseudo_variances is None:
            # For a plug-in, the worst is assumed: all interference falls on the stream's own line.
            kappa = interfered * np.exp(1j * np.angle(own_lines))
        else:
            kappa = pseudo_variances * sinrs
        in_phase = with_excess(np.ones(sinrs.shape), excess_on(own_lines, kappa))
        flatness, size = np.abs(powers), np.abs(kappa)
        margin = flatness * size + (1 - flatness) * size**2
        return in_phase, 1 + (own_lines == 0) * margin

    def targets(self, channel: EffectiveChannel) -> Array:
        """(M,) BLERs. A failure spoils the streams decoded after it, so a group shares one."""
        streams, target = self._layout.streams, self._family.target_bler
        if not self._cancels:
            return np.full(streams, target)
        if self._layout.frame > 1:
            return np.full(streams, target / streams)
        if channel.structure.is_fixed and (groups := channel.structure.groups):
            targets = np.empty(streams)
            for columns, _ in groups:
                targets[columns] = target / len(columns)
            return targets
        sizes = np.ones((channel.snapshots, streams))
        for snapshots, columns in groups_by_snapshot(channel.matrix):
            sizes[np.ix_(snapshots, columns)] = len(columns)
        return np.asarray(target / sizes.mean(axis=0))


def _energies(known: Csi) -> Array:
    """Of each column, (snapshots, columns)."""
    channel = known.channel
    if channel.is_flat and known.whitener is None:
        return np.asarray(
            channel.realisation.power_gains[:, 0, channel.users] * channel.structure.energies.T
        )
    return energy(known.matrix, -2)


def _with_estimation_error(sinrs: Array, known: Csi, true: Array, noise: float) -> Array:
    """The SINR that carries as much as the receiver gets, with the error that its estimate has.

    A Gaussian metric that expects SINR s, and meets a gain of 1 + δ and r times the noise,
    carries ln(1 + s) + (2 Re δ + 1 − r) s/(1 + s). The LMMSE filter stands in to give δ and r.
    """
    weights, gain, _ = lmmse_filters(known.matrix / np.sqrt(known.noise))
    weights, whitener = weights / np.sqrt(known.noise), np.asarray(known.whitener)
    error = whitener @ true - known.matrix
    met = energy(weights @ error, -1) + noise * energy(weights @ whitener, -1)
    ratio = met / np.maximum(known.noise * energy(weights, -1), 1e-300)
    slip = response(weights, error) / np.maximum(gain, 1e-300)
    nats = np.log1p(sinrs) + (2 * slip + 1 - ratio) * sinrs / (1 + sinrs)
    return np.asarray(np.where(sinrs > 1e-20, np.expm1(np.maximum(nats, 1e-9)), 0))
