"""What all plots share."""

from typing import Any

from matplotlib.axes import Axes

from design import checks
from txrx.errors import printable

# Okabe and Ito's colours. Markers and dashes differ too, for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
MARKERS = "os^Dv<>PX*"
DASHES = ("--", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (2, 2)))
LETTERS_AN_INCH = 18


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        checks.instance(ax, "ax", Axes, "Matplotlib axes")
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(7.5, 5.5), layout="constrained")[1]


def marks(index: int) -> dict[str, Any]:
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
    return f" {plain}" if plain.startswith("_") else plain


def finish(ax: Axes, x_label: str, y_label: str) -> Axes:
    ax.set(xlabel=literal(x_label), ylabel=y_label)
    ax.grid(alpha=0.3)
    ax.set_axisbelow(True)
    labels = ax.get_legend_handles_labels()[1]
    figure = ax.figure.figure
    if labels and figure.get_layout_engine():
        # Below the axes it hides nothing, and the layout makes room for it.
        width = ax.get_position().width * figure.get_figwidth()
        columns = max(1, int(LETTERS_AN_INCH * width) // (max(map(len, labels)) + 7))
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
        ax.legend(fontsize="small", ncols=columns, borderaxespad=4.5, frameon=False, **place)
    elif labels:
        ax.legend(fontsize="small")
    return ax
