"""Pictures of a design. Each draws on `ax`, or on new axes, and returns them."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from design import Design
from design.signatures import check_design
from txrx.output.style import COLOURS, axes_or_new, finish

# The correlations of more streams than this would each get only a pixel or so.
MOST_STREAMS_SHOWN = 256
# With more users than this, bars get no outline and no number, which would crowd them out.
MOST_OUTLINED_USERS = 24
# In points.
OUTLINE_WIDTH = 0.8
# The colour and the hatching of each class of users.
CLASS_STYLES = {
    "oversized": (COLOURS[0], "//"),
    "critical": (COLOURS[1], ""),
    "undersized": (COLOURS[2], ".."),
}


def plot_allocation(design: Design, ax: Axes | None = None) -> Axes:
    """Plot each user as a bar: as wide as its dimensions d, as high as its power per dimension.

    So a bar's area is its user's power.

    Args:
        design: The `Design` whose allocation is drawn.
        ax: The Matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    >>> import design
    >>> ax = plot_allocation(design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2))
    """
    check_design(design)
    ax = axes_or_new(ax)
    allocation = design.allocation
    widths = allocation.dimensions
    left_edges = np.cumsum(widths) - widths
    # A user without power has no dimensions, which must not be divided by.
    heights = allocation.powers / np.where(widths > 0, widths, 1)
    is_outlined = len(widths) <= MOST_OUTLINED_USERS
    for user_class, (colour, hatch) in CLASS_STYLES.items():
        users = np.flatnonzero(allocation.sizes == user_class)
        if len(users) == 0:
            continue
        bars = ax.bar(
            left_edges[users],
            heights[users],
            widths[users],
            align="edge",
            label=user_class,
            color=colour,
            alpha=0.6,
            hatch=hatch,
            edgecolor="black",
            lw=OUTLINE_WIDTH if is_outlined else 0.0,
        )
        if is_outlined:
            ax.bar_label(bars, [str(user) for user in users])
    ax.set_xlim(0, allocation.gain)
    return finish(ax, "dimensions (chips), by user", "power per dimension")


def plot_correlations(design: Design, ax: Axes | None = None) -> Axes:
    """Plot the correlations `|s_iᴴ s_j|/N` between the sequences of the first 256 streams.

    Args:
        design: The `Design` whose sequences are drawn.
        ax: The Matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    >>> import design
    >>> ax = plot_correlations(design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2))
    """
    check_design(design)
    ax = axes_or_new(ax)
    sequences = design.sequences[:, :MOST_STREAMS_SHOWN]
    correlations = np.abs(sequences.conj().T @ sequences) / design.gain
    image = ax.imshow(correlations, vmin=0, vmax=1, cmap="Greys")
    ax.figure.colorbar(image, ax=ax, label="|correlation|")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="stream", ylabel="stream")
    return ax
