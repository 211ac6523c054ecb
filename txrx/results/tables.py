"""Results as tables of plain text cells, for the terminal and the report."""

import io
import sys
from collections.abc import Callable, Iterable
from html import escape
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from design.display import NO_MATHJAX, html_table
from txrx.errors import printable
from txrx.link.sweeps import LEVELS
from txrx.results.budget import STEPS
from txrx.results.record import Record

Cell = Callable[[Record], str | None]


RULED = box.Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)


class Grid(NamedTuple):
    title: str
    header: list[str]
    lines: list[list[str]]
    notes: list[str]


def number(field: str, style: str = ".4f") -> Cell:
    return lambda row: None if row.get(field) is None else format(row[field], style)


def measured(field: str, digits: int = 4) -> Cell:
    def cell(row: Record) -> str | None:
        if row.get(field) is None:
            return None
        error = "?" if row[f"{field}_se"] is None else f"{row[f'{field}_se']:.{digits}f}"
        return f"{row[field]:z.{digits}f} ± {error}"

    return cell


def interval(field: str, style: str = ".2e") -> Cell:
    def cell(row: Record) -> str | None:
        values = [row[f"{field}{end}"] for end in ("", "_low", "_high")]
        if None in values:
            return None
        value, low, high = (format(each, style) if each else "0" for each in values)
        return f"{value} [{low}, {high}]"

    return cell


def point_label(row: Record) -> str:
    """What sets a row's curve apart, the receiver and the noise level aside."""
    return ", ".join(
        str(value)
        if isinstance(value, str) and value != "inf"
        else f"{key.rpartition('.')[2]} {value}"
        for key, value in row.point.items()
        if key not in LEVELS
    )


def grid(title: str, columns: dict[str, Cell], rows: list[Record], notes: list[str]) -> Grid:
    cells = {name: [cell(row) for row in rows] for name, cell in columns.items()}
    used = {name: column for name, column in cells.items() if any(column)}
    return Grid(
        title,
        list(used),
        [[cell or "-" for cell in line] for line in zip(*used.values(), strict=True)],
        notes,
    )


WHERE: dict[str, Cell] = {
    "SNR dB": number("snr_db", ".2f"),
    "Eb/N0 dB": lambda row: number("ebn0_db", ".2f")(row) if "ebn0_db" in row.point else None,
    "receiver": lambda row: row.receiver,
}
MEASURES: dict[str, Cell] = {
    "theory": number("theory"),
    "information": measured("information"),
    "goodput": measured("goodput", 3),
}


def curve_grids(results: list[Record]) -> list[Grid]:
    """A table for each curve."""
    curves: dict[str, list[Record]] = {}
    for row in results:
        curves.setdefault(point_label(row), []).append(row)
    grids = []
    for label, rows in curves.items():
        errors = "bler" if rows[0].code else "ber"
        columns = WHERE | _reference_columns(rows[0]) | MEASURES
        columns |= {"bit/s/Hz": measured("spectral_efficiency", 3)}
        columns |= {"gap dB": measured("gap_db", 2), errors.upper(): interval(errors)}
        columns |= {
            "outage": interval("outage"),
            "": lambda row: None if row.symbols else row.status,
        }
        what = ", ".join(
            filter(None, [rows[0].modulation, rows[0].code, f"{rows[0].baseband} baseband"])
        )
        grids.append(grid(f"{label}: {what}" if label else what, columns, rows, _notes(rows)))
    return grids


def summary_grid(results: list[Record]) -> Grid:
    """For each curve and receiver, the least and the most that was measured."""

    def span(values: Iterable[float | None], style: str) -> str:
        known = [each for each in values if each is not None]
        ends = dict.fromkeys(format(end(known), style) for end in (min, max) if known)
        return " to ".join(ends) or "-"

    def share(row: Record) -> float | None:
        rate, most = (
            row.goodput if row.code else row.information,
            row[row.get("reference", "sum_rate")],
        )
        return rate / most if rate is not None and most else None

    lines = [
        [
            label or rows[0].modulation,
            receiver,
            span((row.snr_db for row in rows), ".3g"),
            span((row.gap_db for row in rows), "z.1f"),
            span([max((row.gap_db_se or 0) for row in rows) or None], ".2f"),
            span(map(share, rows), ".0%"),
            "decoded bits" if rows[0].code else "information",
        ]
        for (label, receiver), rows in _by_curve(results).items()
    ]
    header = ["curve", "receiver", "SNR dB", "gap dB", "± at most", "share", "measured as"]
    is_flat = all(map(is_maximum, results))
    reference = "maximum sum rate" if is_flat else "reference rate, which the notes below name"
    note = "gap: the extra SNR that the link needs. share: of the rate, at the same SNR."
    return Grid(f"Distance from the {reference}", header, lines, [note])


def is_maximum(row: Record) -> bool:
    """Whether the paper's formula is the most that sequences can reach; older rows do not say."""
    return bool(row.get("sum_rate_is_maximum", True))


def _reference_columns(row: Record) -> dict[str, Cell]:
    if is_maximum(row):
        return {"sum rate": number("sum_rate")}
    return {
        "capacity": number("capacity"),
        "bound": number("sequence_bound"),
        "joint rate": number("sequence_rate"),
        "flat formula": number("sum_rate"),
    }


def _notes(rows: list[Record]) -> list[str]:
    notes = [f"{row.receiver} is handed the sent symbols." for row in rows if row.ideal]
    notes += [
        f"{row.receiver} uses the code rates chosen for {row.rates_for}."
        for row in rows
        if row.rates_for not in (None, row.receiver)
    ]
    loss = max(row.sequence_loss or 0 for row in rows)
    if cuts := [
        abs(row.truncation_error) for row in rows if row.get("truncation_error") is not None
    ]:
        notes.append(
            f"Cutting the pulse short moves the joint rate by up to {max(cuts):.1e} bit/chip."
        )
    if not is_maximum(rows[0]):
        reference = "joint rate" if rows[0].reference == "sequence_rate" else "flat formula"
        notes.append("The paper's formula is for a flat channel, and is not the maximum here.")
        notes.append(f"The gap and the budget's decibels are measured from the {reference}.")
    elif loss > 5e-5:
        notes.append(
            "On this channel the sequences, or rounding to whole subcarriers or slots, "
            f"cost up to {loss:.4f} bit/chip."
        )
    return list(dict.fromkeys(notes))


def comparison_grid(results: list[Record], row_seconds: list[float | None]) -> Grid:
    times = {id(row): seconds for row, seconds in zip(results, row_seconds, strict=False)}
    columns: dict[str, Cell] = {"curve": point_label} | WHERE
    columns |= {
        "µs/interval": lambda row: (
            f"{1e6 * seconds:.3g}" if (seconds := times.get(id(row))) else None
        )
    }
    columns |= {"versus": lambda row: row.versus}
    for name, style in (("information", "+.4f"), ("goodput", "+.3f"), ("ber", "+.1e")):
        columns[f"{name} diff"] = interval(f"{name}_diff", style)
    return grid("Receivers on the same samples", columns, results, [])


def budget_grid(results: list[Record]) -> Grid:
    def step(name: str) -> Cell:
        def cell(row: Record) -> str | None:
            own = [each for each in row.budget if name in (each.step, "total")]
            if not own:
                return None
            decibels = (
                "?"
                if any(each.db is None for each in own)
                else f"{sum(each.db for each in own):z.2f}"
            )
            return f"{sum(each.bits for each in own):z.3f} | {decibels}"

        return cell

    rows = [row for row in results if row.budget]
    start = (
        "capacity"
        if all(row.capacity for row in rows)
        else "capacity, or else the gap's reference,"
    )
    found = dict.fromkeys(each.step for row in rows for each in row.budget)
    names = [*sorted(found, key=lambda name: STEPS.index(name.split(", ")[0])), "total"]
    columns: dict[str, Cell] = {"": lambda row: f"{point_label(row)} {row.receiver}".strip()}
    columns |= {"SNR dB": WHERE["SNR dB"]}
    return grid(
        f"Loss from {start} to goodput, bit/chip | dB",
        columns | {name: step(name) for name in names},
        rows,
        [],
    )


def user_grid(row: Record) -> Grid:
    columns: dict[str, Cell] = {"user": lambda user: user.name or str(user.user)}
    columns |= {"power": number("power", "g"), "FDMA rate": number("fdma_rate")} | MEASURES
    columns |= {"SINR dB": measured("sinr_db", 2), "BER": interval("ber"), "BLER": interval("bler")}
    columns |= {"PAPR dB": measured("papr_db", 1)}
    title = ", ".join(filter(None, [point_label(row), row.receiver, f"SNR {row.snr_db:.2f} dB"]))
    return grid(title, columns, row.users, [])


LEGEND = (
    "Rates are bit/chip. sum rate: the analytic maximum. theory: analytic, for this receiver with\n"
    "Gaussian streams. The rest is measured: ± one standard error, [ ] a 95% interval."
)


def _mid_way(results: list[Record]) -> list[Record]:
    """Each curve's row at its middle SNR."""
    return [
        sorted(rows, key=lambda row: row.snr_db)[len(rows) // 2]
        for rows in _by_curve(results).values()
    ]


def _by_curve(results: list[Record]) -> dict[tuple[str, str], list[Record]]:
    curves: dict[tuple[str, str], list[Record]] = {}
    for row in results:
        if row.symbols:
            curves.setdefault((point_label(row), row.receiver), []).append(row)
    return curves


def _transposed(table: Grid) -> Grid:
    """If that makes it narrower."""
    if not 0 < len(table.lines) < len(table.header) / 2:
        return table
    header, *lines = map(list, zip(table.header, *table.lines, strict=True))
    return table._replace(header=header, lines=lines)


def _shown_grids(results: list[Record], row_seconds: list[float | None]) -> list[Grid]:
    summary = summary_grid(results)
    grids = [summary] * (2 * len(summary.lines) <= len(results))
    grids += [*curve_grids(results), _transposed(budget_grid(_mid_way(results)))]
    if len({repr(row.point) + str(row.snr_db) for row in results}) == 1 < len(results):
        grids.append(comparison_grid(results, row_seconds))
    return [each for each in grids if each.lines]


def as_html(results: list[Record], row_seconds: list[float | None]) -> str:
    def small(notes: list[str]) -> str:
        return f"<p {NO_MATHJAX}><small>{escape(' '.join(notes))}</small></p>" if notes else ""

    grids = _shown_grids(results, row_seconds)
    return "".join(html_table(*each[:3]) + small(each.notes) for each in grids) + small([LEGEND])


def as_text(results: list[Record], row_seconds: list[float | None]) -> str:
    console = Console(
        file=io.StringIO(), width=250, color_system=None, emoji=False, force_jupyter=False
    )
    for title, header, lines, notes in _shown_grids(results, row_seconds):
        table = Table(box=RULED, show_edge=False, pad_edge=False, collapse_padding=True)
        for name in header:
            table.add_column(
                Text(printable(name)), justify="left" if name in ("receiver", "curve") else "right"
            )
        for line in lines:
            table.add_row(*(Text(printable(cell)) for cell in line))
        console.print(
            Text(printable(title)), table, *(Text(printable(note)) for note in notes), sep="\n"
        )
        console.print()
    printed: str = console.file.getvalue()  # type: ignore[attr-defined]
    return _encodable("\n".join(line.rstrip() for line in (printed + LEGEND).split("\n")))


def _encodable(text: str) -> str:
    """What standard output can print, which on Windows may not be all of Unicode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "±µ".encode(encoding, "ignore"):
        text = text.replace(" ± ", "+/-").replace("±", "+/-").replace("µ", "u")
    return text.encode(encoding, "replace").decode(encoding)
