"""The SINRs that a receiver is expected to have, from which rates are chosen.

The codes' thresholds hold for circular Gaussian noise and a known channel. A receiver's analytic
SINR is therefore corrected in three ways, each derived at its function:

- for the error that an estimate of the channel has, in `_with_estimation_error`;
- for interference that is not circular, in `Forecaster._improper_factors`;
- for interference that is not Gaussian, in `_interference_shares`.

Some corrections predict what a stream meets. The others are *margins*, which only make it safer. A
margin that lowers an SINR from s to s′ withholds log2((1 + s)/(1 + s′)) bits from a complex symbol,
and half of that from a real one.
"""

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

# An energy or gain of 0, as of a stream that is off, is raised to this so it can be divided by.
LEAST_DIVISOR = 1e-300
# An SINR up to this is only rounding: the stream is off, and its forecast is 0.
NEGLIGIBLE_SINR = 1e-20
# In nats per symbol. A stream that is on keeps this much, even if its estimate is so poor that the
# formula for its information is negative.
LEAST_INFORMATION = 1e-9


class Forecast(NamedTuple):
    """What streams are expected to meet.

    Attributes:
        snrs: (snapshots, frame, M), after the margins. They are as for complex noise, of which a
            real symbol meets only half, so in real baseband they are half the SINRs.
        withheld: (M,) the mean bits per symbol that the margins cost.
    """

    snrs: Array
    withheld: Array


class Forecaster:
    """Forecasts the SINRs of one receiver, and sets the BLER that each stream must meet with it.

    Attributes:
        name: The receiver's.
    """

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
        """The forecast for each snapshot.

        Args:
            channel: Taken to be the true one.
            trial: Stand-ins for the alphabets that will be chosen, and the order of decoding.
            rng: Draws the noise on the pilots, and whatever the receiver draws.
        """
        layout = self._layout
        csi = self._host.estimator(channel, rng)
        sinrs = self._host.sinrs(trial, csi, rng)  # (snapshots, columns)
        interference_shares = _interference_shares(sinrs, csi)
        line_factors, improper_margins = self._improper_factors(
            sinrs, interference_shares, csi, trial, rng
        )
        if csi.whitener is not None:
            sinrs = _with_estimation_error(sinrs, csi, channel.matrix, layout.noise)
        sinrs = sinrs / line_factors

        safe_sinrs = sinrs * 10 ** (-self._margin_db * interference_shares / 10) / improper_margins
        withheld = np.log2((1 + sinrs) / (1 + safe_sinrs))
        withheld = withheld.reshape(-1, layout.streams).mean(axis=0)
        snrs = safe_sinrs.reshape(len(safe_sinrs), layout.frame, -1)
        return Forecast(snrs * layout.axes / 2, withheld * layout.axes / 2)

    def _improper_factors(
        self,
        sinrs: Array,
        interference_shares: Array,
        csi: Csi,
        trial: Mcs,
        rng: np.random.Generator,
    ) -> tuple[Array | float, Array | float]:
        """What interference that is not circular does to the variances of streams.

        Let κ be the disturbance's pseudo-variance over its variance. The line at the angle φ gets
        1 + Re κ e^(−2jφ) times the half that circular noise would put on it, as is shown in
        txrx/receivers/improper.py. For a stream whose points lie on that line, the factor is exact.

        Other streams are demapped as if both axes had the same share, and get a margin. The axes
        have at worst 1 + |κ| and 1 − |κ| times that share. Square QAM uses both alike, so the terms
        of first order cancel, and its margin is 1 + |κ|². The weight of |κ|² is a safe choice: at
        |κ| = 1, the margin is all that the worse axis meets. Points that are wider than they are
        high may rest on the worse axis, and need up to 1 + |κ|. With p = |E x²|, which is 0 for
        square QAM and 1 on a line, the margin goes from one to the other: 1 + p|κ| + (1 − p)|κ|².

        Returns:
            The exact factors and the margins, each (snapshots, columns) or a plain 1. A column
            has 1 for whichever does not apply to it.
        """
        layout = self._layout
        column_alphabets = list(trial.alphabets * layout.frame)
        symbol_pseudo_powers = pseudo_powers(column_alphabets, layout.baseband)
        if not symbol_pseudo_powers.any():
            return 1.0, 1.0
        pseudo_variances = self._host.pseudo_variances(trial, csi, rng)
        symbol_lines = lines(symbol_pseudo_powers)
        if pseudo_variances is None:
            # For a plug-in, the worst is assumed: all interference falls on the stream's own line.
            kappa = interference_shares * np.exp(1j * np.angle(symbol_lines))
        else:
            kappa = pseudo_variances * sinrs  # an unbiased estimate's variance is 1/SINR
        line_factors = with_excess(np.ones(sinrs.shape), excess_on(symbol_lines, kappa))

        flatness = np.abs(symbol_pseudo_powers)  # p
        impropriety = np.abs(kappa)
        extra_variance = flatness * impropriety + (1 - flatness) * impropriety**2
        is_off_a_line = symbol_lines == 0
        return line_factors, 1 + is_off_a_line * extra_variance

    def targets(self, channel: EffectiveChannel) -> Array:
        """(M,) the BLER that each stream's own code must meet.

        If decisions are cancelled, a failure spoils the streams decoded after it. So the n streams
        of a group that interfere with each other get 1/n of the target each. By the union bound,
        the chance that any of them fails is then within the target.
        """
        streams = self._layout.streams
        target = self._family.target_bler
        if not self._cancels:
            return np.full(streams, target)
        if self._layout.frame > 1:
            # Where symbols overlap, all streams are taken as one group.
            return np.full(streams, target / streams)

        fixed_groups = channel.structure.groups if channel.structure.is_fixed else None
        if fixed_groups:
            targets = np.empty(streams)
            for columns, _ in fixed_groups:
                targets[columns] = target / len(columns)
            return targets

        # The groups change with the snapshot, so a stream goes by the mean size of its own.
        group_sizes = np.ones((channel.snapshots, streams))
        for snapshots, columns in groups_by_snapshot(channel.matrix):
            group_sizes[np.ix_(snapshots, columns)] = len(columns)
        return np.asarray(target / group_sizes.mean(axis=0))


def _interference_shares(sinrs: Array, csi: Csi) -> Array:
    """The share of each column's disturbance that other symbols cause, (snapshots, columns).

    Alone, a column of energy E would have an estimate of variance σ²/E. It has 1/SINR, so the share
    1 − SINR · σ²/E is due to the others. That is 1 minus the multiuser efficiency.

    Symbols as interference can hurt a little more than the Gaussian noise that rates assume. The
    code family has a tuned margin in dB for that, which is applied in proportion to this share:
    not at all to an orthogonal stream, and in full to one that interference limits.
    """
    efficiencies = sinrs * csi.noise / np.maximum(_column_energies(csi), LEAST_DIVISOR)
    return np.asarray(np.clip(1 - efficiencies, 0, 1))


def _column_energies(csi: Csi) -> Array:
    """(snapshots, columns)."""
    channel = csi.channel
    if channel.is_flat and csi.whitener is None:
        # Each column is a scaled signature, so the matrix need not be built.
        power_gains = channel.realisation.power_gains[:, 0, channel.users]
        return np.asarray(power_gains * channel.structure.energies.T)
    return energy(csi.matrix, -2)


def _with_estimation_error(sinrs: Array, csi: Csi, true_matrix: Array, noise: float) -> Array:
    """The SINR that carries as much as the receiver gets, with the error that its estimate has.

    The receiver expects y = x + n at the SINR s, and so decodes with the metric
    q(x, y) = exp(−s|y − x|²). In truth, x has the gain 1 + δ, and E|y − x|² is r/s in place of 1/s.
    A mismatched decoder achieves E ln(q(x, y)/E′q(x′, y)), where E′ is over an independent symbol
    x′. This is the generalised mutual information, with the metric's exponent left at 1. For
    Gaussian symbols of unit power,

        E′q(x′, y) = exp(−s|y|²/(1 + s))/(1 + s)    and    E|y|² = 1 + 2 Re δ + r/s.

    The rate in nats is therefore

        ln(1 + s) − r + s E|y|²/(1 + s) = ln(1 + s) + (2 Re δ + 1 − r) s/(1 + s).

    The LMMSE filter stands in for the receiver's own to give δ and r. For r, it compares the noise
    and the estimate's error that pass the filter with what the receiver expects of those two.

    Args:
        sinrs: s, (snapshots, columns).
        csi: The estimate, which has a whitener.
        true_matrix: (snapshots, samples, columns), not whitened.
        noise: The true σ² per sample.
    """
    weights, gain, _ = lmmse_filters(csi.matrix / np.sqrt(csi.noise))
    weights = weights / np.sqrt(csi.noise)
    whitener = np.asarray(csi.whitener)
    matrix_error = whitener @ true_matrix - csi.matrix

    error_variance = energy(weights @ matrix_error, -1)
    noise_variance = noise * energy(weights @ whitener, -1)
    expected_variance = np.maximum(csi.noise * energy(weights, -1), LEAST_DIVISOR)
    variance_ratio = (error_variance + noise_variance) / expected_variance  # r
    gain_error = response(weights, matrix_error) / np.maximum(gain, LEAST_DIVISOR)  # Re δ

    nats = np.log1p(sinrs) + (2 * gain_error + 1 - variance_ratio) * sinrs / (1 + sinrs)
    equivalent_sinrs = np.expm1(np.maximum(nats, LEAST_INFORMATION))
    return np.asarray(np.where(sinrs > NEGLIGIBLE_SINR, equivalent_sinrs, 0))
