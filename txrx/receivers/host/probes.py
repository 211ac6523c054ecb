"""Fresh symbols through the signal path, for training and calibration. They are never scored."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from channel import white_noise
from design.checks import Array
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.path.signal_path import SignalPath
from txrx.path.source import random_symbols
from txrx.receivers.host.csi import Csi


class Probe(NamedTuple):
    """Each is (snapshots, rows, ·): `symbols`, noise of unit variance, and their `chips`."""

    symbols: Array
    unit_noise: Array
    chips: Array


@dataclass(frozen=True, eq=False)
class Prober:
    """Probes for the snapshots that a receiver is shown at once, of which it has the `csi`."""

    layout: Layout
    path: SignalPath
    mcs: Mcs
    csi: Csi

    def through(self, truth: EffectiveChannel, rows: int, rng: np.random.Generator) -> Probe:
        """With the true taps and noise."""
        symbols, unit_noise = self._draw(rows, rng)
        noise = float(self.layout.noise) ** 0.5 * unit_noise
        return Probe(symbols, unit_noise, self._sent(symbols, truth, noise, rng))

    def as_believed(self, rows: int, rng: np.random.Generator) -> Probe:
        """With the taps and the noise of the CSI, so that nothing of the true channel leaks.

        The stages are the true ones: they stand for hardware, which can be measured beforehand.
        """
        symbols, unit_noise = self._draw(rows, rng)
        return Probe(symbols, unit_noise, self._sent_as_believed(symbols, unit_noise, rng))

    def gaussian_chips(self, rows: int, rng: np.random.Generator) -> Array:
        """The chips of `as_believed` for Gaussian symbols, of which no two rows are alike."""
        layout = self.layout
        leading_shape = (self.csi.channel.snapshots, rows)
        columns = layout.frame * layout.streams
        width = layout.frame * layout.samples
        symbols = white_noise((*leading_shape, columns), 1.0, rng, layout.dtype)
        unit_noise = white_noise((*leading_shape, width), 1.0, rng, layout.dtype)
        return self._sent_as_believed(symbols, unit_noise, rng)

    def transmit_gains(self, probe: Probe, rng: np.random.Generator) -> Array:
        """(snapshots, columns): the power gain of the transmit stages that each column meets."""
        layout = self.layout
        if layout.matrix_is_exact:
            return np.ones(())
        symbols = probe.symbols.reshape(len(probe.symbols), -1, layout.streams)
        by_user = self.path.transmit_gains(symbols, self.csi.channel.signatures, rng)
        return np.tile(by_user[:, layout.users], layout.frame)

    def _draw(self, rows: int, rng: np.random.Generator) -> tuple[Array, Array]:
        layout = self.layout
        snapshots = self.csi.channel.snapshots
        by_column = np.empty((layout.frame * layout.streams, snapshots, rows), layout.dtype)
        first_columns = layout.streams * np.arange(layout.frame)
        for alphabet, streams in self.mcs.by_alphabet.items():
            columns = np.add.outer(first_columns, streams).ravel()
            shape = (len(columns), snapshots, rows)
            by_column[columns], _ = random_symbols(alphabet, shape, layout.dtype, rng)
        width = layout.frame * layout.samples
        unit_noise = white_noise((snapshots, rows, width), 1.0, rng, layout.dtype)
        return by_column.transpose(1, 2, 0), unit_noise

    def _sent_as_believed(
        self, symbols: Array, unit_noise: Array, rng: np.random.Generator
    ) -> Array:
        noise = self.csi.coloured(float(self.csi.noise) ** 0.5 * unit_noise)
        return self._sent(symbols, self.csi.channel, noise, rng)

    def _sent(
        self, symbols: Array, channel: EffectiveChannel, noise: Array, rng: np.random.Generator
    ) -> Array:
        """A receiver's rows are frames, but the path takes intervals."""
        layout = self.layout
        snapshots = len(symbols)
        samples = self.path.send(
            symbols.reshape(snapshots, -1, layout.streams),
            channel,
            noise.reshape(snapshots, -1, layout.samples),
            rng,
            has_matrix=True,
        )
        return self.csi.whitened(samples.reshape(noise.shape))
