"""What each table of results holds, for the terminal, a notebook and the report."""

from collections.abc import Iterable

from txrx.link.sweeps import NOISE_LEVELS
from txrx.results.budget import STEPS
from txrx.results.cells import (
    Cell,
    Grid,
    grid,
    number,
    with_confidence_interval,
    with_standard_error,
)
from txrx.results.record import Record

# In bit/chip. A smaller loss of the sequences would be printed as 0.0000, so it gets no note.
LEAST_NOTED_LOSS = 5e-5
MICROSECONDS_PER_SECOND = 1e6
MOST_ITERATION_COLUMNS = 10  # so that the table fits a terminal
LEGEND = (
    "Rates are bit/chip. sum rate: the analytic maximum. theory: analytic, for this receiver with\n"
    "Gaussian streams. The rest is measured: ± one standard error, [ ] a 95% interval."
)


def point_label(row: Record) -> str:
    """What sets a row's curve apart, the receiver and the noise level aside."""
    parts = []
    for key, value in row.point.items():
        if key in NOISE_LEVELS:
            continue
        # A name speaks for itself. A number needs its key, and rows keep infinity as text.
        if isinstance(value, str) and value != "inf":
            parts.append(value)
        else:
            short_key = key.rpartition(".")[2]
            parts.append(f"{short_key} {value}")
    return ", ".join(parts)


def with_commas(*parts: str | None) -> str:
    """The parts that are not empty, with commas between them."""
    return ", ".join(part for part in parts if part)


def is_maximum(row: Record) -> bool:
    """Whether the paper's formula is the most that sequences can reach; older rows do not say."""
    return bool(row.get("sum_rate_is_maximum", True))


def rate_field(row: Record) -> str:
    """The field that holds the rate that a row achieved."""
    return "goodput" if row.code else "information"


def by_curve(results: list[Record]) -> dict[tuple[str, str], list[Record]]:
    """The rows that ran, by their curve's label and their receiver."""
    curves: dict[tuple[str, str], list[Record]] = {}
    for row in results:
        if row.symbols:
            curves.setdefault((point_label(row), row.receiver), []).append(row)
    return curves


def middle_row(rows: list[Record]) -> Record:
    """The row with the median SNR; of two in the middle, the higher."""
    by_snr = sorted(rows, key=lambda row: row.snr_db)
    return by_snr[len(rows) // 2]


def _swept_ebn0(row: Record) -> str | None:
    if "ebn0_db" not in row.point:
        return None
    return number("ebn0_db", ".2f")(row)


def _status_if_not_run(row: Record) -> str | None:
    return None if row.symbols else str(row.status)


POINT_COLUMNS: dict[str, Cell] = {
    "SNR dB": number("snr_db", ".2f"),
    "Eb/N0 dB": _swept_ebn0,
    "receiver": lambda row: row.receiver,
}
RATE_COLUMNS: dict[str, Cell] = {
    "large system": number("large_system_rate"),
    "theory": number("theory"),
    "information": with_standard_error("information"),
    "goodput": with_standard_error("goodput", digits=3),
}


def curve_grids(results: list[Record]) -> list[Grid]:
    """A table for each curve, with a line for each point and receiver."""
    curves: dict[str, list[Record]] = {}
    for row in results:
        curves.setdefault(point_label(row), []).append(row)
    return [_curve_grid(label, rows) for label, rows in curves.items()]


def _curve_grid(label: str, rows: list[Record]) -> Grid:
    first = rows[0]
    error_rate = "bler" if first.code else "ber"
    columns = {
        **POINT_COLUMNS,
        **_reference_columns(first),
        **RATE_COLUMNS,
        "bit/s/Hz": with_standard_error("spectral_efficiency", digits=3),
        "gap dB": with_standard_error("gap_db", digits=2),
        error_rate.upper(): with_confidence_interval(error_rate),
        "outage": with_confidence_interval("outage"),
        "": _status_if_not_run,
    }
    title = with_commas(first.modulation, first.code, f"{first.baseband} baseband")
    if label:
        title = f"{label}: {title}"
    return grid(title, columns, rows, _notes(rows))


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
    """What a reader must know to compare one curve's rows, each said once."""
    notes = [f"{row.receiver} is handed the sent symbols." for row in rows if row.ideal]
    for row in rows:
        if row.rates_for not in (None, row.receiver):
            notes.append(f"{row.receiver} uses the code rates chosen for {row.rates_for}.")
    if any(row.get("large_system_rate") is not None for row in rows):
        notes.append("large system: Tse and Hanly's limit of theory, for many chips at this load.")
    truncation_errors = [
        abs(row.truncation_error) for row in rows if row.get("truncation_error") is not None
    ]
    if truncation_errors:
        largest = max(truncation_errors)
        notes.append(
            f"Cutting the pulse short moves the joint rate by up to {largest:.1e} bit/chip."
        )
    sequence_loss = max(row.sequence_loss or 0 for row in rows)
    if not is_maximum(rows[0]):
        reference = "joint rate" if rows[0].reference == "sequence_rate" else "flat formula"
        notes.append("The paper's formula is for a flat channel, and is not the maximum here.")
        notes.append(f"The gap and the budget's decibels are measured from the {reference}.")
    elif sequence_loss > LEAST_NOTED_LOSS:
        notes.append(
            "On this channel the sequences, or rounding to whole subcarriers or slots, "
            f"cost up to {sequence_loss:.4f} bit/chip."
        )
    return list(dict.fromkeys(notes))


def summary_grid(results: list[Record]) -> Grid:
    """For each curve and receiver, the least and the most that was measured."""
    header = ["curve", "receiver", "SNR dB", "gap dB", "± at most", "share", "measured as"]
    lines = []
    for (label, receiver), rows in by_curve(results).items():
        largest_standard_error = max(row.gap_db_se or 0 for row in rows)
        line = [
            label or rows[0].modulation,
            receiver,
            _range_text((row.snr_db for row in rows), ".3g"),
            _range_text((row.gap_db for row in rows), "z.1f"),
            _range_text([largest_standard_error or None], ".2f"),
            _range_text(map(_share_of_reference, rows), ".0%"),
            "decoded bits" if rows[0].code else "information",
        ]
        lines.append(line)
    if all(map(is_maximum, results)):
        title = "Distance from the maximum sum rate"
    else:
        title = "Distance from the reference rate, which the notes below name"
    note = "gap: the extra SNR that the link needs. share: of the rate, at the same SNR."
    return Grid(title, header, lines, [note])


def _range_text(values: Iterable[float | None], style: str) -> str:
    """The least and the most of the known values, or just one if they print the same."""
    known = [value for value in values if value is not None]
    if not known:
        return "-"
    least = format(min(known), style)
    most = format(max(known), style)
    if least == most:
        return least
    return f"{least} to {most}"


def _share_of_reference(row: Record) -> float | None:
    rate = row[rate_field(row)]
    reference_rate = row[row.get("reference", "sum_rate")]
    if rate is None or not reference_rate:
        return None
    return float(rate / reference_rate)


def comparison_grid(results: list[Record], row_seconds: list[float | None]) -> Grid:
    """Each receiver's time, and its differences from the first receiver on the same samples.

    `row_seconds` has each row's receiver time per interval, and may be empty.
    """
    seconds_by_row = {id(row): seconds for row, seconds in zip(results, row_seconds, strict=False)}

    def microseconds(row: Record) -> str | None:
        seconds = seconds_by_row.get(id(row))
        if not seconds:
            return None
        return f"{MICROSECONDS_PER_SECOND * seconds:.3g}"

    columns: dict[str, Cell] = {
        "curve": point_label,
        **POINT_COLUMNS,
        "µs/interval": microseconds,
        "versus": lambda row: row.versus,
        "information diff": with_confidence_interval("information_diff", "+.4f"),
        "goodput diff": with_confidence_interval("goodput_diff", "+.3f"),
        "ber diff": with_confidence_interval("ber_diff", "+.1e"),
    }
    return grid("Receivers on the same samples", columns, results, [])


def iteration_grid(results: list[Record]) -> Grid:
    """The bit error rates of the rows that iterate, with a column for each of some iterations."""
    rows = [row for row in results if row.get("by_iteration")]
    columns: dict[str, Cell] = {
        "": lambda row: f"{point_label(row)} {row.receiver}".strip(),
        "SNR dB": POINT_COLUMNS["SNR dB"],
        "Eb/N0 dB": POINT_COLUMNS["Eb/N0 dB"],
    }
    most = max((len(row.by_iteration) for row in rows), default=0)
    for iteration in spread_iterations(most, MOST_ITERATION_COLUMNS):
        columns[f"after {iteration}"] = _iteration_cell(iteration)
    note = "Intervals and block error rates are in each row's by_iteration."
    return grid("Bit error rate after each iteration", columns, rows, [note])


def spread_iterations(count: int, most: int) -> list[int]:
    """The numbers from 1 to `count`, or the first, the last and some between, closest at first."""
    if count <= most:
        return list(range(1, count + 1))
    return [max(place + 1, round(count ** (place / (most - 1)))) for place in range(most)]


def _iteration_cell(iteration: int) -> Cell:
    def cell(row: Record) -> str | None:
        if iteration > len(row.by_iteration):
            return None
        return number("ber", ".1e")(row.by_iteration[iteration - 1])

    return cell


def budget_grid(results: list[Record]) -> Grid:
    """The loss budgets of the coded rows, with a column for each step that any of them has."""
    rows = [row for row in results if row.budget]
    columns: dict[str, Cell] = {
        "": lambda row: f"{point_label(row)} {row.receiver}".strip(),
        "SNR dB": POINT_COLUMNS["SNR dB"],
    }
    step_names = dict.fromkeys(step.step for row in rows for step in row.budget)
    for name in sorted(step_names, key=_place_in_budget):
        columns[name] = _step_cell(name)
    columns["total"] = lambda row: _loss_text(row.budget)
    if all(row.capacity for row in rows):
        start = "capacity"
    else:
        start = "capacity, or else the gap's reference,"
    return grid(f"Loss from {start} to goodput, bit/chip | dB", columns, rows, [])


def _place_in_budget(step_name: str) -> int:
    """Steps that were merged into one take the place of the first."""
    first_name = step_name.split(", ")[0]
    return STEPS.index(first_name)


def _step_cell(name: str) -> Cell:
    return lambda row: _loss_text([step for step in row.budget if step.step == name])


def _loss_text(steps: list[Record]) -> str | None:
    """What these steps lose together, as "bit/chip | dB"."""
    if not steps:
        return None
    bits = sum(step.bits for step in steps)
    if any(step.db is None for step in steps):
        return f"{bits:z.3f} | ?"
    decibels = sum(step.db for step in steps)
    return f"{bits:z.3f} | {decibels:z.2f}"


def user_grid(row: Record) -> Grid:
    """One row's results, with a line for each user."""
    columns: dict[str, Cell] = {
        "user": lambda user: user.name or str(user.user),
        "power": number("power", "g"),
        "FDMA rate": number("fdma_rate"),
        **RATE_COLUMNS,
        "SINR dB": with_standard_error("sinr_db", digits=2),
        "large-system SINR dB": number("large_system_sinr_db", ".2f"),
        "BER": with_confidence_interval("ber"),
        "BLER": with_confidence_interval("bler"),
        "PAPR dB": with_standard_error("papr_db", digits=1),
    }
    title = with_commas(point_label(row), row.receiver, f"SNR {row.snr_db:.2f} dB")
    return grid(title, columns, row.users, [])
