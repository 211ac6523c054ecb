"""Pictures of a design. Each draws on `ax`, or on new axes, and returns them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from design import Design
from design.signatures import check_design
from txrx.output.style import COLOURS, axes_or_new, finish

MOST_SHOWN = 256


def plot_allocation(design: Design, ax: Axes | None = None) -> Axes:
    """Each user as a block: as wide as its dimensions d, as high as its power per dimension.

    It draws the `design` on `ax`, or on new axes, and returns them.

    >>> import design
    >>> ax = plot_allocation(design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2))
    """
    check_design(design)
    ax, allocation = axes_or_new(ax), design.allocation
    widths, sizes = allocation.dimensions, allocation.sizes
    starts, heights = (
        np.cumsum(widths) - widths,
        allocation.powers / np.where(widths > 0, widths, 1),
    )
    few = len(widths) <= 24
    for size, colour, hatch in zip(
        ("oversized", "critical", "undersized"), COLOURS, ("//", "", ".."), strict=False
    ):
        own = np.flatnonzero(sizes == size)
        if len(own):
            style = {
                "color": colour,
                "alpha": 0.6,
                "hatch": hatch,
                "edgecolor": "black",
                "lw": 0.8 * few,
            }
            bars = ax.bar(starts[own], heights[own], widths[own], align="edge", label=size, **style)  # type: ignore[arg-type]
            if few:
                ax.bar_label(bars, [str(user) for user in own])
    ax.set_xlim(0, allocation.gain)
    return finish(ax, "dimensions (chips), by user", "power per dimension")


def plot_correlations(design: Design, ax: Axes | None = None) -> Axes:
    """The correlations `|s_iᴴ s_j|/N` of the first 256 streams.

    It draws the `design` on `ax`, or on new axes, and returns them.

    >>> import design
    >>> ax = plot_correlations(design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2))
    """
    check_design(design)
    ax, shown = axes_or_new(ax), design.sequences[:, :MOST_SHOWN]
    image = ax.imshow(np.abs(shown.conj().T @ shown) / design.gain, vmin=0, vmax=1, cmap="Greys")
    ax.figure.colorbar(image, ax=ax, label="|correlation|")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="stream", ylabel="stream")
    return ax
