"""Pictures of what users send. Each draws on `ax`, or on new axes, and returns them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from design import checks
from design.checks import Array
from txrx.link import waveforms
from txrx.link.simulation import Simulation
from txrx.link.spec import Link, layout_of
from txrx.output.style import COLOURS, DASHES, axes_or_new, finish
from txrx.receivers.receiver import Receiver

# Each user that is shown has a colour of its own.
MOST_USERS = len(COLOURS)
LINE_STYLES = ("-", *DASHES)
# Powers are raised to this, −300 dB, so that a power of 0 has a logarithm.
LEAST_POWER = 1e-30

# The plot of peaks starts this far from the mean power, in dB. Lower levels say nothing of peaks.
LOWEST_LEVEL_DB = -3
# Its axis of shares ends at about 5 of the instants that are sampled; below that it is chance.
LEAST_SHARE = 3e-4
# It reaches a little above a share of 1, to keep the curves clear of the edge.
TOP_SHARE = 1.2

# The chips in a segment of Welch's method. Longer segments resolve finer detail, but there are
# fewer of them to average.
SEGMENT_CHIPS = 128
# In cycles per chip. A pulse's band ends by 1, so this shows some of the side lobes too.
HIGHEST_FREQUENCY = 1.25
# The spectrum is shown down to this far under its peak, so that its nulls do not set the scale.
SPECTRUM_RANGE_DB = 70
# The room above and below the spectrum's curves.
MARGIN_DB = 3


def plot_peaks(link: Link, ax: Axes | None = None) -> Axes:
    """Plot how often each user's power exceeds a level, in dB over its mean.

    This is the complementary cumulative distribution (CCDF) of the instantaneous power, for the
    first seven users.

    Args:
        link: The `Link` whose transmitted waveforms are sampled.
        ax: The Matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    >>> import design, txrx
    >>> ax = plot_peaks(txrx.Link(design.optimal([3, 1], gain=4), "16qam"))
    """
    return draw_peaks(_simulation(link), axes_or_new(ax))


def plot_spectrum(link: Link, ax: Axes | None = None) -> Axes:
    """Plot each user's power spectral density, in dB per unit of the chip rate.

    It is estimated by Welch's method of averaged periodograms, for the first seven users.

    Args:
        link: The `Link` whose transmitted waveforms are sampled.
        ax: The Matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    >>> import design, txrx
    >>> ax = plot_spectrum(txrx.Link(design.fdma([3, 1], gain=4), "qpsk"))
    """
    return draw_spectrum(_simulation(link), axes_or_new(ax))


def draw_peaks(simulation: Simulation, ax: Axes) -> Axes:
    """Draw what `plot_peaks` describes, with the MCS of the simulation's first receiver."""
    powers = waveforms.instant_powers(simulation, 0)
    for index, user in enumerate(_shown_users(simulation)):
        levels_db = _decibels(np.sort(powers[user]))
        # Of n levels in rising order, n − i are at or above level i.
        instants = len(levels_db)
        shares_above = np.arange(instants, 0, -1) / instants
        ax.semilogy(levels_db, shares_above, **_line_style(index, user))
    ax.set(xlim=(LOWEST_LEVEL_DB, None), ylim=(LEAST_SHARE, TOP_SHARE))
    return finish(ax, "power over its mean (dB)", "share of the time above that level")


def draw_spectrum(simulation: Simulation, ax: Axes) -> Axes:
    """Draw what `plot_spectrum` describes, with the MCS of the simulation's first receiver."""
    from scipy.signal import welch

    for index, user in enumerate(_shown_users(simulation)):
        signal, samples_per_chip = waveforms.waveform(simulation, 0, user)
        frequencies, density = welch(
            signal,
            samples_per_chip,
            nperseg=SEGMENT_CHIPS * samples_per_chip,
            detrend=False,
            return_onesided=False,
        )
        # The FFT gives the negative frequencies last.
        frequencies = np.fft.fftshift(frequencies)
        density_db = _decibels(np.fft.fftshift(density))
        ax.plot(frequencies, density_db, **_line_style(index, user))
    band_edge = min(samples_per_chip / 2, HIGHEST_FREQUENCY)
    peak_db = ax.dataLim.ymax
    bottom_db = max(peak_db - SPECTRUM_RANGE_DB, ax.dataLim.ymin - MARGIN_DB)
    ax.set(xlim=(-band_edge, band_edge), ylim=(bottom_db, peak_db + MARGIN_DB))
    return finish(ax, "frequency (cycles per chip)", "power spectral density (dB)")


def _simulation(link: Link) -> Simulation:
    """A simulation that is never run. It needs a receiver, because rates are chosen for one."""
    checks.instance(link, "link", Link, "a txrx.Link")
    layout = layout_of(link)
    receiver = Receiver("sic" if layout.code else "lmmse")
    simulation = Simulation(layout, [receiver], seed=1)
    if not waveforms.can_be_sampled(simulation, 0):
        raise ValueError(
            f"link must keep its constellations, and have at most {waveforms.MOST_STREAMS} streams"
        )
    return simulation


def _shown_users(simulation: Simulation) -> list[int]:
    users_with_streams = np.unique(simulation.layout.users)
    return list(users_with_streams[:MOST_USERS])


def _decibels(powers: Array) -> Array:
    levels_db: Array = 10 * np.log10(np.maximum(powers, LEAST_POWER))
    return levels_db


def _line_style(index: int, user: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index],
        "ls": LINE_STYLES[index % len(LINE_STYLES)],
        "lw": 1.2,
        "label": f"user {user}",
    }
