"""What all plots share."""

from typing import Any

from matplotlib.axes import Axes

from design import checks
from txrx.errors import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart, and a grey. Markers and dashes
# differ too, for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
MARKERS = "os^Dv<>PX*"
DASHES = ("--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (2, 2)))
# The width and height of a figure in inches, with room for a legend under the axes.
FIGURE_INCHES = (7.5, 5.5)
# About how many letters of the legend's small font fit in an inch.
LETTERS_PER_INCH = 18
# The width, in letters, that a legend entry takes besides its label: its line, and the gaps.
LEGEND_KEY_LETTERS = 7
# From the axes down to the legend, in font sizes. It clears the ticks and the x label.
LEGEND_DROP = 4.5


def axes_or_new(ax: Axes | None) -> Axes:
    """The user's axes, or else those of a new pyplot figure."""
    if ax is not None:
        checks.instance(ax, "ax", Axes, "Matplotlib axes")
        return ax
    from matplotlib import pyplot

    _, new_axes = pyplot.subplots(figsize=FIGURE_INCHES, layout="constrained")
    return new_axes


def curve_style(index: int) -> dict[str, Any]:
    """The arguments of `Axes.errorbar` that give the curve with this index a look of its own."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "markerfacecolor": "none",
        "capsize": 2,
    }


def literal(text: str) -> str:
    """Text that Matplotlib will neither typeset as a formula nor leave out of a legend.

    Control codes would make an SVG file unreadable.
    """
    plain = printable(text).replace("$", r"\$")
    if plain.startswith("_"):
        return f" {plain}"
    return plain


def width_inches(ax: Axes) -> float:
    """The width of the axes on their figure."""
    return ax.get_position().width * ax.figure.figure.get_figwidth()


def finish(ax: Axes, x_label: str, y_label: str) -> Axes:
    """Give the axes their labels, a grid and, if any curve has a label, a legend."""
    ax.set(xlabel=literal(x_label), ylabel=y_label)
    ax.grid(alpha=0.3)
    ax.set_axisbelow(True)
    _, labels = ax.get_legend_handles_labels()
    if labels and ax.figure.figure.get_layout_engine():
        # Below the axes it hides nothing, and the layout makes room for it.
        _add_legend_below(ax, labels)
    elif labels:
        ax.legend(fontsize="small")
    return ax


def _add_legend_below(ax: Axes, labels: list[str]) -> None:
    """It has as many columns as fit the width of the axes."""
    letters_per_line = int(LETTERS_PER_INCH * width_inches(ax))
    letters_per_entry = max(map(len, labels)) + LEGEND_KEY_LETTERS
    ax.legend(
        fontsize="small",
        ncols=max(1, letters_per_line // letters_per_entry),
        borderaxespad=LEGEND_DROP,
        frameon=False,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
    )
