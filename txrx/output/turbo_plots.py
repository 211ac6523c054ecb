"""Plots of turbo receivers. Each draws on `ax` or new axes, and returns them."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from design import checks
from txrx.output.curves import STANDARD_ERRORS_95, Curve, as_rows, split_into_curves
from txrx.output.plots import ERROR_RATE_LABELS, X_LABELS, draw_error_rates
from txrx.output.style import axes_or_new, curve_style, finish, literal
from txrx.results.record import Record
from txrx.results.tables import point_label, spread_iterations, with_commas

# Against the SNR, a receiver gets curves for at most so many iterations, or none could be read.
MOST_ITERATIONS = 6
# It gets fewer if the plot would have more curves than this, but always its first and its last.
MOST_CURVES = 12
# Information runs from 0 to 1, and the axes reach this much further, to show markers at the ends.
MARGIN = 0.02
CHART_KEYS = {"receiver", "snr_db", "ebn0_db", "prior", "detector", "decoder", "trajectory"}


def plot_iterations(
    results: Iterable[Record], ax: Axes | None = None, *, x: str | None = None, field: str = "ber"
) -> Axes:
    """Plot the error rate of `idd` after each iteration, on a log scale.

    Against the SNR or a swept key, up to six iterations get a curve each. Other receivers are drawn
    beside them. Bars are 95% confidence intervals, and an arrow marks the upper limit where no
    error was seen.

    Args:
        results: `Results`, or some of their rows.
        ax: The Matplotlib axes to draw on; by default those of a new figure.
        x: The x axis: "iteration", "snr_db", "ebn0_db" or a swept key. By default it follows the
            sweep, and is "iteration" if there is none.
        field: The error rate: "ber" or "bler".

    Returns:
        The axes.

    >>> import design, txrx
    >>> coding = txrx.Coding("repetition", rate=1 / 8, crc=False, interleave=True)
    >>> link = txrx.Link(design.optimal([1] * 8, gain=1), "bpsk", ebn0_db=6, coding=coding)
    >>> ax = plot_iterations(txrx.simulate(link, "idd", symbols=2048))
    """
    checks.one_of(field, "field", ("ber", "bler"))
    rows = as_rows(results)
    if not any(row.get("by_iteration") for row in rows):
        raise ValueError("results must have a row of the receiver 'idd', which iterates")
    x_key, curves = split_into_curves(rows, None if x == "iteration" else x)
    is_swept = any(len(curve.rows) > 1 for curve in curves)
    ax = axes_or_new(ax)
    if x == "iteration" or (x is None and not is_swept):
        x_key = "iteration"
        curves = _against_iterations(rows)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    else:
        most = min(max(MOST_CURVES // len(curves), 2), MOST_ITERATIONS)
        curves = [each for curve in curves for each in _by_iteration(curve, most)]
    for index, curve in enumerate(curves):
        draw_error_rates(ax, curve, field, curve_style(index))
    ax.set_yscale("log")
    return finish(ax, X_LABELS.get(x_key, x_key), ERROR_RATE_LABELS[field])


def plot_exit_chart(chart: Record, ax: Axes | None = None) -> Axes:
    """Plot an EXIT chart: the detector's curve, the decoders' with its axes swapped, and the run.

    The iterations climb between the two curves, and stall where those meet. Bars are 95% confidence
    intervals. Information below 0, from LLRs that are far too sure, is drawn at 0.

    Args:
        chart: What `exit_chart` returned.
        ax: The Matplotlib axes to draw on; by default those of a new figure.

    Returns:
        The axes.

    >>> import design, txrx
    >>> coding = txrx.Coding("repetition", rate=1 / 8, crc=False, interleave=True)
    >>> link = txrx.Link(design.optimal([1] * 8, gain=1), "bpsk", ebn0_db=8, coding=coding)
    >>> ax = plot_exit_chart(txrx.exit_chart(link, points=5, symbols=2048))
    """
    if not (isinstance(chart, Record) and chart.keys() >= CHART_KEYS):
        raise ValueError(f"chart must be from txrx.exit_chart, got {checks.shown(chart)}")
    ax = axes_or_new(ax)
    detector, decoder, trajectory = (
        np.maximum(chart[name], 0) for name in ("detector", "decoder", "trajectory")
    )
    label = f"detector, {_level_of(chart, as_ebn0=chart.ebn0_db is not None)}"
    bars = STANDARD_ERRORS_95 * chart.detector_se
    ax.errorbar(chart.prior, detector, yerr=bars, label=label, lw=1, ms=4, **curve_style(0))
    bars = STANDARD_ERRORS_95 * chart.decoder_se
    ax.errorbar(decoder, chart.prior, xerr=bars, label="decoders", lw=1, ms=4, **curve_style(1))
    # The detector's turn goes up, and the decoders' turn to the right.
    from_detector, from_decoders = trajectory.T
    x_values = np.append(0, from_decoders)
    y_values = np.append(0, from_detector)
    label = literal(f"trajectory of {chart.receiver}")
    ax.step(x_values, y_values, where="pre", color="black", lw=1, label=label)
    ax.set(xlim=(-MARGIN, 1 + MARGIN), ylim=(-MARGIN, 1 + MARGIN))
    x_label = "information from the decoders to the detector (bit)"
    return finish(ax, x_label, "from the detector to the decoders (bit)")


def _against_iterations(rows: list[Record]) -> list[Curve]:
    """A curve for each row. That of a receiver that does not iterate is one point, at 1."""
    rows = [row for row in rows if row.symbols]
    snrs_differ = len({row.snr_db for row in rows}) > 1
    curves = []
    for row in rows:
        level = _level_of(row, as_ebn0="ebn0_db" in row.point) if snrs_differ else ""
        steps = row.get("by_iteration") or [row]
        label = with_commas(point_label(row), level, row.receiver)
        curves.append(Curve(label, np.arange(1, len(steps) + 1), steps))
    return curves


def _level_of(row: Record, as_ebn0: bool) -> str:
    if as_ebn0:
        return f"Eb/N0 {row.ebn0_db:.3g} dB"
    return f"SNR {row.snr_db:.3g} dB"


def _by_iteration(curve: Curve, most: int) -> list[Curve]:
    """Curves for the first and the last iteration, and for some between, closest at the start."""
    count = min(len(row.get("by_iteration") or ()) for row in curve.rows)
    if not count:
        return [curve]
    curves = []
    for number in spread_iterations(count, most):
        steps = [row.by_iteration[number - 1] for row in curve.rows]
        curves.append(Curve(f"{curve.label}: iteration {number}", curve.x_values, steps))
    return curves
