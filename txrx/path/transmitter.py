"""One user's transmitter, for those who put a link together by hand."""

from dataclasses import dataclass

import numpy as np

from design.checks import Array
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.modulation.modem import Modem, alphabet_of
from txrx.path import signal_path
from txrx.path.source import random_symbols


@dataclass(frozen=True, eq=False)
class Transmitter:
    """Spreads n streams: chips = Σ_m √P_m s_m x_m, for unit-power symbols x_m.

    Attributes:
        user: Its number, from 0.
        signatures: (N, n), the √P_m s_m.
        modems: Each stream's constellation; None for a Gaussian stream.
        baseband: "real" or "complex".
    """

    user: int
    signatures: Array
    modems: tuple[Modem | None, ...]
    baseband: str

    def draw(self, intervals: int, rng: np.random.Generator) -> Array:
        """Random unit-power symbols.

        Args:
            intervals: T, the symbols for each stream.
            rng: The generator to draw from.

        Returns:
            (T, n) symbols.
        """
        dtype = complex if self.baseband == "complex" else float
        streams = []
        for modem in self.modems:
            alphabet = alphabet_of(modem) if modem else None
            symbols, _ = random_symbols(alphabet, (intervals,), dtype, rng)
            streams.append(symbols)
        return np.array(streams, dtype).reshape(-1, intervals).T

    def spread(self, symbols: Array) -> Array:
        """Put symbols on their signatures, and add the streams up.

        Args:
            symbols: (..., T, n).

        Returns:
            (..., T, N) chips.
        """
        if np.shape(symbols)[-1:] != (len(self.modems),):
            raise ValueError(f"symbols must be (T, {len(self.modems)}), got {np.shape(symbols)}")
        symbols = np.asarray(symbols)
        floating = symbols.astype(np.result_type(symbols, np.float32), copy=False)
        return signal_path.spread(self.signatures, floating)


def transmitters_of(layout: Layout) -> list[Transmitter]:
    """For the nominal design, with the link's own constellations."""
    signatures = layout.design.matrix
    modems = Mcs(layout.alphabets).modems
    return [
        Transmitter(user, signatures[:, streams], modems[streams], layout.baseband)
        for user, streams in enumerate(signal_path.streams_by_user(layout))
    ]
