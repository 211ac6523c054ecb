"""Plots of results. Each draws on `ax` or new axes, and returns them. Bars are 95% intervals."""

from collections.abc import Iterable
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes

from design import checks
from design.checks import Array
from txrx.link.sweeps import LEVELS
from txrx.output.style import COLOURS, DASHES, axes_or_new, finish, literal, marks
from txrx.results.record import Record
from txrx.results.tables import is_maximum, point_label

X_LABELS = {"snr_db": "SNR (dB)", "ebn0_db": "Eb/N0 (dB)"}


def plot_rates(results: Iterable[Record], ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """Measured information, or goodput if coded, as points on the analytic curves.

    `x` is "snr_db", "ebn0_db" or a swept key; by default it follows the sweep.

    It draws `results` on `ax`, or on new axes, and returns them. Bars are 95% intervals.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> ax = plot_rates(results)
    """
    ax, (x, curves) = axes_or_new(ax), _curves(results, x)
    drawn: list[Array] = []

    def analytic(xs: Array, ys: Array, label: str, **style: object) -> None:
        line = np.array([xs, ys])
        if np.isfinite(ys).any() and not any(
            each.shape == line.shape and np.allclose(each, line) for each in drawn
        ):
            drawn.append(line)
            lone = {"marker": "_", "markersize": 40} if len(xs) == 1 else {}
            ax.plot(xs, ys, label=literal(label), **lone, **style)  # type: ignore[arg-type]

    is_flat = all(is_maximum(rows[0]) for _, rows in curves.values())
    references = [
        ("sum_rate", "maximum sum rate" if is_flat else "flat-channel formula (no bound here)", "-")
    ]
    references += [
        ("capacity", "MAC capacity", ":"),
        ("sequence_bound", "bound for any sequences", "-."),
    ]
    for field, name, dashes in references:
        first = _values(next(iter(curves.values()))[1], field) if curves else np.empty(0)
        for xs, rows in curves.values():
            own = _values(rows, field)
            is_first = own.shape == first.shape and np.allclose(own, first, equal_nan=True)
            analytic(
                xs,
                own,
                name if is_first else f"{name}, {point_label(rows[0])}",
                color="black" if is_first else "grey",
                ls=dashes,
                lw=1.2,
            )
    for index, (label, (xs, rows)) in enumerate(curves.items()):
        style, field = marks(index), "goodput" if rows[0].code else "information"
        analytic(
            xs,
            _values(rows, "theory"),
            f"theory: {label}",
            color=style["color"],
            ls=DASHES[index % len(DASHES)],
            lw=1,
        )
        values = _values(rows, field)
        errors = _spans(rows, field) if rows[0].code else 1.96 * _values(rows, "information_se")
        line = {"ls": "none"} if rows[0].modulation == "gaussian" else {"lw": 0.6}
        ax.errorbar(xs, values, errors, label=literal(f"{field}: {label}"), **style, **line)
    ax.set_ylim(bottom=0)
    return finish(ax, X_LABELS.get(x, x), "rate (bit/chip)")


def plot_gaps(results: Iterable[Record], ax: Axes | None = None, *, x: str | None = None) -> Axes:
    """The extra SNR that each link needs to reach its reference rate, in dB.

    `results`, `ax` and `x` are as in `plot_rates`.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> ax = plot_gaps(results)
    """
    ax, (x, curves) = axes_or_new(ax), _curves(results, x)
    for index, (label, (xs, rows)) in enumerate(curves.items()):
        gaps, spans = _values(rows, "gap_db"), _spans(rows, "gap_db")
        spans = np.where(np.isnan(spans), 1.96 * _values(rows, "gap_db_se"), spans)
        ax.errorbar(xs, gaps, spans, label=literal(label), lw=1, **marks(index))
    ax.axhline(0, color="black", lw=1)
    is_flat = all(is_maximum(rows[0]) for _, rows in curves.values())
    reference = "maximum sum rate" if is_flat else "reference rate"
    return finish(ax, X_LABELS.get(x, x), f"gap to the {reference} (dB)")


def plot_errors(
    results: Iterable[Record], ax: Axes | None = None, *, x: str | None = None, field: str = "ber"
) -> Axes:
    """`field`, "ber", "ser", "bler" or "outage", on a log scale. An arrow is an upper limit.

    `results`, `ax` and `x` are as in `plot_rates`.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> ax = plot_errors(results)
    """
    names = {
        "ber": "bit error rate",
        "bler": "block error rate",
        "ser": "symbol error rate",
        "outage": "outage probability",
    }
    checks.one_of(field, "field", names)
    ax, (x, curves) = axes_or_new(ax), _curves(results, x)
    for index, (label, (xs, rows)) in enumerate(curves.items()):
        values, style = _values(rows, field), marks(index)
        if np.isnan(values).all():
            continue
        ax.errorbar(
            xs,
            np.where(values > 0, values, np.nan),
            _spans(rows, field),
            label=literal(label),
            lw=1,
            **style,
        )
        limits = np.where(values == 0, _values(rows, f"{field}_high"), np.nan)
        ax.errorbar(
            xs, limits, limits / 3, uplims=True, ls="none", marker="_", color=style["color"]
        )
    ax.set_yscale("log")
    return finish(ax, X_LABELS.get(x, x), names[field])


def plot_users(row: Record, ax: Axes | None = None) -> Axes:
    """One row's measured rate for each user, beside its FDMA-equivalent rate.

    It draws the `row` on `ax`, or on new axes, and returns them.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> ax = plot_users(results[0])
    """
    row = _one_row(row)
    ax, field = axes_or_new(ax), "goodput" if row.code else "information"
    places = np.arange(len(row.users))
    errors = _spans(row.users, field) if row.code else 1.96 * _values(row.users, "information_se")
    ax.bar(
        places - 0.2,
        _values(row.users, "fdma_rate"),
        0.4,
        color="0.8",
        label="FDMA rate (analytic)",
    )
    ax.bar(
        places + 0.2,
        _values(row.users, field),
        0.4,
        yerr=errors,
        color=COLOURS[0],
        label=literal(f"{field}: {row.receiver}"),
    )
    if len(places) <= 16:
        ax.set_xticks(places, [literal(user.name or str(user.user)) for user in row.users])
    return finish(ax, "user", "rate (bit/chip)")


def plot_budget(row: Record, ax: Axes | None = None) -> Axes:
    """One coded row's losses as a waterfall, from the MAC capacity down to the goodput.

    It draws the `row` on `ax`, or on new axes, and returns them.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2), "auto", coding="ldpc")
    >>> ax = plot_budget(txrx.simulate(link, "sic", symbols=8192)[0])
    """
    row = _one_row(row)
    if not row.budget:
        raise ValueError(
            f"row must be from a coded link to have a budget, got {row.receiver} uncoded"
        )
    ax, steps = axes_or_new(ax), row.budget
    levels = [steps[0].rate + steps[0].bits, *(step.rate for step in steps)]
    span = max(levels) - min(levels)
    room = 72 * ax.get_position().width * ax.figure.figure.get_figwidth() / (len(levels) + 1)
    ends = ax.bar([0, len(levels)], [levels[0], row.goodput], color="0.75")
    ax.bar_label(ends, fmt="%.3f", fontsize=min(10, room / 4.6))
    for place, step in enumerate(steps, 1):
        error = 1.96 * (step.rate_se or 0)
        ax.bar(place, step.bits, bottom=step.rate, color=COLOURS[1])
        ax.errorbar(place, step.rate, error, color="black", lw=1)
        label = f"{step.bits:z.3f}" + ("" if step.db is None else f"\n{step.db:z.2f} dB")
        ax.annotate(
            label,
            (place, max(step.rate, levels[place - 1])),
            (0, 3),
            textcoords="offset points",
            ha="center",
            fontsize=min(10, room / 4.6),
        )
    ax.hlines(
        levels, np.arange(len(levels)) - 0.4, np.arange(len(levels)) + 1.4, color="black", lw=0.6
    )
    start = "MAC capacity" if row.capacity else row.reference.replace("_", " ")
    names = [start, *(step.step for step in steps), "goodput"]
    ax.set_xticks(
        range(len(names)),
        [fill(name, 10) for name in names],
        fontsize=min(9, room / 5.6),
    )
    ax.set_ylim(max(0, min(levels) - 0.4 * span), max(levels) + 0.2 * span)
    return finish(ax, "", "rate (bit/chip)")


def _rows(given: object, field: str = "results") -> list[Record]:
    rows = [given] if isinstance(given, Record) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(row, Record) for row in rows):
        raise ValueError(
            f"{field} must be from txrx.simulate, run or load, got {checks.shown(given)}"
        )
    return rows  # type: ignore[return-value]


def _one_row(given: object) -> Record:
    rows = _rows(given, "row")
    if len(rows) != 1:
        raise ValueError(f"row must be one of the {len(rows)} rows, such as results[0]")
    return rows[0]


def _curves(
    results: Iterable[Record], x: str | None
) -> tuple[str, dict[str, tuple[Array, list[Record]]]]:
    """The x axis's key, and for each curve its x values and its rows that ran."""
    rows = [row for row in _rows(results) if row.symbols]
    x = _swept(rows) if x is None else x
    if rows:
        numeric = [k for k, each in (rows[0] | rows[0].point).items() if type(each) in (int, float)]
        if not (isinstance(x, str) and (x in numeric or x in rows[0].point)):
            raise ValueError(f"x must be snr_db, ebn0_db or a swept key, got {checks.shown(x)}")
    curves: dict[str, list[tuple[float, Record]]] = {}
    for row in rows:
        rest = Record(point={key: value for key, value in row.point.items() if key != x})
        label = ", ".join(filter(None, [point_label(rest), row.receiver]))
        curves.setdefault(label, []).append((row.point.get(x, row.get(x)), row))
    ordered = {label: sorted(pairs, key=lambda pair: pair[0]) for label, pairs in curves.items()}
    return x, {
        label: (np.array([p[0] for p in pairs], float), [p[1] for p in pairs])
        for label, pairs in ordered.items()
    }


def _swept(rows: list[Record]) -> str:
    keys = list(rows[0].point) if rows else []
    if any(level in keys for level in LEVELS):
        return "ebn0_db" if "ebn0_db" in keys else "snr_db"
    numeric = [
        key
        for key in keys
        if key != "link" and all(type(row.point.get(key)) in (int, float) for row in rows)
    ]
    return numeric[-1] if numeric else "snr_db"


def _values(rows: list[Record], field: str) -> Array:
    return np.array([row.get(field) for row in rows], float)


def _spans(rows: list[Record], field: str) -> Array:
    return np.abs(
        [_values(rows, f"{field}_{end}") - _values(rows, field) for end in ("low", "high")]
    )
