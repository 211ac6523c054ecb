"""Pictures of what users send. Each draws on `ax`, or on new axes, and returns them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from design import checks
from txrx.link import waveforms
from txrx.link.simulation import Simulation
from txrx.link.spec import Link, layout_of
from txrx.output.style import COLOURS, DASHES, axes_or_new, finish
from txrx.receivers.receiver import Receiver

MOST_USERS = len(COLOURS)


def plot_peaks(link: Link, ax: Axes | None = None) -> Axes:
    """How often the power of each of the first seven users exceeds a level, in dB over its mean.

    It draws the `link`'s waveforms on `ax`, or on new axes, and returns them.

    >>> import design, txrx
    >>> ax = plot_peaks(txrx.Link(design.optimal([3, 1], gain=4), "16qam"))
    """
    return draw_peaks(_simulation(link), axes_or_new(ax))


def plot_spectrum(link: Link, ax: Axes | None = None) -> Axes:
    """The power spectral density of each of the first seven users, per unit of the chip rate.

    It draws the `link`'s waveforms on `ax`, or on new axes, and returns them.

    >>> import design, txrx
    >>> ax = plot_spectrum(txrx.Link(design.fdma([3, 1], gain=4), "qpsk"))
    """
    return draw_spectrum(_simulation(link), axes_or_new(ax))


def draw_peaks(simulation: Simulation, ax: Axes) -> Axes:
    powers = waveforms.instant_powers(simulation, 0)
    for look, user in enumerate(_users(simulation)):
        levels = 10 * np.log10(np.maximum(np.sort(powers[user]), 1e-30))
        ax.semilogy(levels, np.arange(len(levels), 0, -1) / len(levels), **_style(look, user))
    ax.set(xlim=(-3, None), ylim=(3e-4, 1.2))
    return finish(ax, "power over its mean (dB)", "share of the time above that level")


def draw_spectrum(simulation: Simulation, ax: Axes) -> Axes:
    from scipy.signal import welch

    for look, user in enumerate(_users(simulation)):
        signal, rate = waveforms.waveform(simulation, 0, user)
        options = {"nperseg": 128 * rate, "detrend": False, "return_onesided": False}
        frequencies, density = map(np.fft.fftshift, welch(signal, rate, **options))
        ax.plot(frequencies, 10 * np.log10(np.maximum(density, 1e-30)), **_style(look, user))
    edge, top = min(rate / 2, 1.25), ax.dataLim.ymax
    ax.set(xlim=(-edge, edge), ylim=(max(top - 70, ax.dataLim.ymin - 3), top + 3))
    return finish(ax, "frequency (cycles per chip)", "power spectral density (dB)")


def _simulation(link: Link) -> Simulation:
    checks.instance(link, "link", Link, "a txrx.Link")
    layout = layout_of(link)
    simulation = Simulation(layout, [Receiver("sic" if layout.code else "lmmse")], seed=1)
    if not waveforms.can_be_sampled(simulation, 0):
        raise ValueError(
            f"link must keep its constellations, and have at most {waveforms.MOST_STREAMS} streams"
        )
    return simulation


def _users(simulation: Simulation) -> list[int]:
    return list(np.unique(simulation.layout.users)[:MOST_USERS])


def _style(look: int, user: int) -> dict[str, Any]:
    return {
        "color": COLOURS[look],
        "ls": ("-", *DASHES)[look % 6],
        "lw": 1.2,
        "label": f"user {user}",
    }
