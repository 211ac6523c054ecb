"""How one row is drawn: its users' rates as pairs of bars, and its loss budget as a waterfall."""

from textwrap import fill

import numpy as np
from matplotlib.axes import Axes

from txrx.output.curves import STANDARD_ERRORS_95, rate_bars, values_of
from txrx.output.style import COLOURS, finish, literal, width_inches
from txrx.results.record import Record
from txrx.results.tables import rate_field

# Half the width of Matplotlib's usual bar, where neighbouring bars stand 1 apart.
HALF_BAR = 0.4
# With more users than this, their names would overlap, so the axis keeps its usual ticks.
MOST_NAMED_USERS = 16

# A point is the unit of font sizes.
POINTS_PER_INCH = 72
# Fonts in the waterfall shrink so that their text fits a bar's place. These are the largest sizes,
# in points, and the room that each text is given, in font sizes.
LARGEST_VALUE_FONT = 10
VALUE_WIDTH = 4.6
LARGEST_NAME_FONT = 9
NAME_WIDTH = 5.6
# A step's name is wrapped into lines of at most this many letters.
NAME_LETTERS = 10
# In points, from the top of a step's bar up to its label.
LABEL_GAP = 3
# The margins of the y axis, as shares of the range of the levels. The lower one keeps some of the
# goodput's bar in view, and the upper one makes room for the labels.
MARGIN_BELOW = 0.4
MARGIN_ABOVE = 0.2


def draw_users(row: Record, ax: Axes) -> Axes:
    """Draw what `plot_users` describes."""
    field = rate_field(row)
    places = np.arange(len(row.users))
    ax.bar(
        places - HALF_BAR / 2,
        values_of(row.users, "fdma_rate"),
        width=HALF_BAR,
        color="0.8",
        label="FDMA rate (analytic)",
    )
    ax.bar(
        places + HALF_BAR / 2,
        values_of(row.users, field),
        width=HALF_BAR,
        yerr=rate_bars(row.users, field),
        color=COLOURS[0],
        label=literal(f"{field}: {row.receiver}"),
    )
    if len(places) <= MOST_NAMED_USERS:
        ax.set_xticks(places, [literal(user.name or str(user.user)) for user in row.users])
    return finish(ax, "user", "rate (bit/chip)")


def draw_budget(row: Record, ax: Axes) -> Axes:
    """Draw what `plot_budget` describes: a bar for the start, for each step and for the goodput."""
    steps = row.budget
    start_rate = steps[0].rate + steps[0].bits
    # Level i is the rate between bar i and bar i + 1.
    levels = [start_rate, *(step.rate for step in steps)]
    goodput_place = len(levels)
    points_per_bar = POINTS_PER_INCH * width_inches(ax) / (goodput_place + 1)
    value_font = min(LARGEST_VALUE_FONT, points_per_bar / VALUE_WIDTH)
    name_font = min(LARGEST_NAME_FONT, points_per_bar / NAME_WIDTH)

    end_bars = ax.bar([0, goodput_place], [start_rate, row.goodput], color="0.75")
    ax.bar_label(end_bars, fmt="%.3f", fontsize=value_font)
    for place, step in enumerate(steps, start=1):
        _draw_step(ax, step, place, levels[place - 1], value_font)
    # Each level is a line from the left edge of one bar to the right edge of the next.
    places = np.arange(len(levels))
    ax.hlines(levels, places - HALF_BAR, places + (1 + HALF_BAR), color="black", lw=0.6)

    start_name = "MAC capacity" if row.capacity else row.reference.replace("_", " ")
    names = [start_name, *(step.step for step in steps), "goodput"]
    wrapped_names = [fill(name, NAME_LETTERS) for name in names]
    ax.set_xticks(range(len(names)), wrapped_names, fontsize=name_font)
    level_range = max(levels) - min(levels)
    bottom = max(0, min(levels) - MARGIN_BELOW * level_range)
    top = max(levels) + MARGIN_ABOVE * level_range
    ax.set_ylim(bottom, top)
    return finish(ax, "", "rate (bit/chip)")


def _draw_step(ax: Axes, step: Record, place: int, rate_before: float, font_size: float) -> None:
    ax.bar(place, step.bits, bottom=step.rate, color=COLOURS[1])
    half_width = STANDARD_ERRORS_95 * (step.rate_se or 0)
    ax.errorbar(place, step.rate, half_width, color="black", lw=1)
    label = f"{step.bits:z.3f}"
    if step.db is not None:
        label += f"\n{step.db:z.2f} dB"
    # A step may be a gain, and then its end is the top of its bar.
    top = max(step.rate, rate_before)
    ax.annotate(
        label,
        xy=(place, top),
        xytext=(0, LABEL_GAP),
        textcoords="offset points",
        ha="center",
        fontsize=font_size,
    )
