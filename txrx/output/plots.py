"""Plots of results. Each draws on `ax` or new axes, and returns them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from design import checks
from design.checks import Array
from txrx.output.curves import (
    Curve,
    as_one_row,
    bars_from_limits,
    bars_from_standard_error,
    rate_bars,
    split_into_curves,
    values_of,
)
from txrx.output.row_plots import draw_budget, draw_users
from txrx.output.style import DASHES, axes_or_new, curve_style, finish, literal
from txrx.results.record import Record
from txrx.results.tables import is_maximum, point_label, rate_field

X_LABELS = {"snr_db": "SNR (dB)", "ebn0_db": "Eb/N0 (dB)"}
ERROR_RATE_LABELS = {
    "ber": "bit error rate",
    "bler": "block error rate",
    "ser": "symbol error rate",
    "outage": "outage probability",
}
# A line through one point cannot be seen, so it is drawn as a dash this wide, in points.
LONE_DASH_POINTS = 40
# An upper limit over this is the length of its arrow, so all arrows are as long on a log scale.
LIMIT_PER_ARROW = 3
# A pale band, since the theory of a finite system lies almost on top of it.
LARGE_SYSTEM_STYLE = {"ls": "-", "lw": 4, "alpha": 0.25}


def plot_rates(results: Iterable[Record], ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Plot the measured information, or the goodput if coded, as points on the analytic curves.

    Rates are in bit/chip, and bars are 95% confidence intervals.

    Args:
        results: `Results`, or some of their rows.
        ax: The Matplotlib axes to draw on; by default those of a new figure.
        x: The x axis: "snr_db", "ebn0_db" or a swept key. By default it follows the sweep.

    Returns:
        The axes.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2, max_codes=1), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> ax = plot_rates(results)
    """
    ax = axes_or_new(ax)
    x, curves = split_into_curves(results, x)
    lines = _AnalyticLines(ax)
    if _sum_rate_is_maximum(curves):
        sum_rate_name = "maximum sum rate"
    else:
        sum_rate_name = "flat-channel formula (no bound here)"
    _draw_reference(lines, curves, "sum_rate", sum_rate_name, dashes="-")
    _draw_reference(lines, curves, "capacity", "MAC capacity", dashes=":")
    _draw_reference(lines, curves, "sequence_bound", "bound for any sequences", dashes="-.")
    for index, curve in enumerate(curves):
        style = curve_style(index)
        theory = values_of(curve.rows, "theory")
        dashes = DASHES[index % len(DASHES)]
        label = f"theory: {curve.label}"
        lines.draw(curve.x_values, theory, label, color=style["color"], ls=dashes, lw=1)
        limit = values_of(curve.rows, "large_system_rate")
        label = f"large system: {curve.label}"
        lines.draw(curve.x_values, limit, label, color=style["color"], **LARGE_SYSTEM_STYLE)
        _draw_measured_rates(ax, curve, style)
    ax.set_ylim(bottom=0)
    return finish(ax, X_LABELS.get(x, x), "rate (bit/chip)")


def plot_gaps(results: Iterable[Record], ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Plot the extra SNR that each link needs to reach its reference rate, in dB.

    Bars are 95% confidence intervals.

    Args:
        results: `Results`, or some of their rows.
        ax: The Matplotlib axes to draw on; by default those of a new figure.
        x: The x axis: "snr_db", "ebn0_db" or a swept key. By default it follows the sweep.

    Returns:
        The axes.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2, max_codes=1), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> ax = plot_gaps(results)
    """
    ax = axes_or_new(ax)
    x, curves = split_into_curves(results, x)
    for index, curve in enumerate(curves):
        gaps = values_of(curve.rows, "gap_db")
        bars = bars_from_limits(curve.rows, "gap_db")
        # Where a row has no confidence limits, its standard error stands in.
        bars = np.where(np.isnan(bars), bars_from_standard_error(curve.rows, "gap_db"), bars)
        label = literal(curve.label)
        ax.errorbar(curve.x_values, gaps, bars, label=label, lw=1, **curve_style(index))
    ax.axhline(0, color="black", lw=1)
    reference = "maximum sum rate" if _sum_rate_is_maximum(curves) else "reference rate"
    return finish(ax, X_LABELS.get(x, x), f"gap to the {reference} (dB)")


def plot_errors(
    results: Iterable[Record], ax: Axes | None = None, *, x: str | None = None, field: str = "ber"
) -> Axes:
    """Plot an error rate on a log scale.

    Bars are 95% confidence intervals. Where no error was seen, an arrow marks the upper limit.

    Args:
        results: `Results`, or some of their rows.
        ax: The Matplotlib axes to draw on; by default those of a new figure.
        x: The x axis: "snr_db", "ebn0_db" or a swept key. By default it follows the sweep.
        field: The error rate: "ber", "ser", "bler" or "outage".

    Returns:
        The axes.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2, max_codes=1), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> ax = plot_errors(results)
    """
    checks.one_of(field, "field", ERROR_RATE_LABELS)
    ax = axes_or_new(ax)
    x, curves = split_into_curves(results, x)
    for index, curve in enumerate(curves):
        draw_error_rates(ax, curve, field, curve_style(index))
    ax.set_yscale("log")
    return finish(ax, X_LABELS.get(x, x), ERROR_RATE_LABELS[field])


def plot_users(row: Record, ax: Axes | None = None) -> Axes:
    """Plot each user's measured rate beside its FDMA-equivalent rate, in bit/chip.

    Args:
        row: One row of `Results`.
        ax: The Matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2, max_codes=1), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> ax = plot_users(results[0])
    """
    return draw_users(as_one_row(row), axes_or_new(ax))


def plot_budget(row: Record, ax: Axes | None = None) -> Axes:
    """Plot a coded link's losses as a waterfall, from the MAC capacity down to the goodput.

    Args:
        row: One row of `Results`, from a coded link.
        ax: The Matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2, max_codes=1), "auto", coding="ldpc")
    >>> ax = plot_budget(txrx.simulate(link, "sic", symbols=8192)[0])
    """
    row = as_one_row(row)
    if not row.budget:
        raise ValueError(
            f"row must be from a coded link to have a budget, got {row.receiver} uncoded"
        )
    return draw_budget(row, axes_or_new(ax))


class _AnalyticLines:
    """Draws lines, but not one that is already there: many curves share their analytic rates."""

    def __init__(self, ax: Axes) -> None:
        self._ax = ax
        self._drawn: list[Array] = []

    def draw(self, x_values: Array, rates: Array, label: str, **style: Any) -> None:
        line = np.array([x_values, rates])
        if not np.isfinite(rates).any() or self._is_drawn(line):
            return
        self._drawn.append(line)
        if len(x_values) == 1:
            style |= {"marker": "_", "markersize": LONE_DASH_POINTS}
        self._ax.plot(x_values, rates, label=literal(label), **style)

    def _is_drawn(self, line: Array) -> bool:
        return any(drawn.shape == line.shape and np.allclose(drawn, line) for drawn in self._drawn)


def _sum_rate_is_maximum(curves: list[Curve]) -> bool:
    return all(is_maximum(curve.rows[0]) for curve in curves)


def _draw_reference(
    lines: _AnalyticLines, curves: list[Curve], field: str, name: str, dashes: str
) -> None:
    """Draw a reference rate in black for the first curve, and in grey for any that differs."""
    if not curves:
        return
    first_rates = values_of(curves[0].rows, field)
    for curve in curves:
        rates = values_of(curve.rows, field)
        if rates.shape == first_rates.shape and np.allclose(rates, first_rates, equal_nan=True):
            label = name
            colour = "black"
        else:
            label = f"{name}, {point_label(curve.rows[0])}"
            colour = "grey"
        lines.draw(curve.x_values, rates, label, color=colour, ls=dashes, lw=1.2)


def _draw_measured_rates(ax: Axes, curve: Curve, style: dict[str, Any]) -> None:
    field = rate_field(curve.rows[0])
    rates = values_of(curve.rows, field)
    bars = rate_bars(curve.rows, field)
    label = literal(f"{field}: {curve.label}")
    if curve.rows[0].modulation == "gaussian":
        # These points should lie on the theory's line, so they get no line of their own.
        ax.errorbar(curve.x_values, rates, bars, label=label, **style, ls="none")
    else:
        ax.errorbar(curve.x_values, rates, bars, label=label, **style, lw=0.6)


def draw_error_rates(ax: Axes, curve: Curve, field: str, style: dict[str, Any]) -> None:
    """One curve's error rates, with their intervals."""
    error_rates = values_of(curve.rows, field)
    if np.isnan(error_rates).all():
        return
    # A log scale has no place for 0, so such a point is shown by its upper limit alone.
    positive_rates = np.where(error_rates > 0, error_rates, np.nan)
    upper_limits = np.where(error_rates == 0, values_of(curve.rows, f"{field}_high"), np.nan)
    bars = bars_from_limits(curve.rows, field)
    ax.errorbar(curve.x_values, positive_rates, bars, label=literal(curve.label), lw=1, **style)
    ax.errorbar(
        curve.x_values,
        upper_limits,
        upper_limits / LIMIT_PER_ARROW,
        uplims=True,
        ls="none",
        marker="_",
        color=style["color"],
    )
