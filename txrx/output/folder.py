"""The files of an output folder: tables, plots and the report."""

import base64
import io
import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.resources import files

from jinja2 import Environment
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from txrx.link.simulation import Simulation
from txrx.link.waveforms import can_be_sampled
from txrx.model.layout import Layout
from txrx.output.design_plots import plot_allocation, plot_correlations
from txrx.output.plots import plot_budget, plot_errors, plot_gaps, plot_rates, plot_users
from txrx.output.style import FIGURE_INCHES
from txrx.output.turbo_plots import plot_iterations
from txrx.output.waveform_plots import draw_peaks, draw_spectrum
from txrx.results import tables
from txrx.results.record import Record
from txrx.results.results import Results, as_bytes

ERROR_RATES = ("ber", "bler", "outage")
# If the tables of users would have more lines than this in all, the report has only the featured
# row's, so that it stays small enough to open.
MOST_USER_LINES = 5000
# A picture's height without its legend, and what each entry adds: about half a line of small text.
BASE_HEIGHT_INCHES = 5
LEGEND_ENTRY_INCHES = 0.09
# It trades sharpness against the size of the report, which holds a copy of each picture.
DOTS_PER_INCH = 110

Drawing = Callable[[Axes], Axes]


def file_names(layouts: list[Layout]) -> list[str]:
    """The files that a run of these links needs. Any other is left out if its name is taken."""
    plots = ["allocation", "correlations", "rates", "users"]
    if any(not layout.is_gaussian for layout in layouts):
        plots.append("ber")
    if any(layout.code for layout in layouts):
        plots += ["bler", "budget"]
    if any(layout.fades for layout in layouts):
        plots.append("outage")
    if layouts[0].channel.roll_off is not None:
        plots += ["peaks", "spectrum"]
    documents = ["results.json", "results.csv", "results_by_user.csv", "report.html"]
    return documents + [f"{name}.png" for name in plots]


def contents(results: Results, first: Simulation, figures: str) -> Iterator[tuple[str, bytes]]:
    """Make the files one by one. The numbers come first, so that a failing plot cannot lose them.

    Args:
        results: The run's rows.
        first: The first point's simulation, whose design and waveforms are drawn.
        figures: The format in which figures are made besides PNG.

    Yields:
        Each file's name and what it holds.
    """
    yield "results.json", results.to_json().encode()
    yield "results.csv", results.to_csv("rows").encode()
    yield "results_by_user.csv", results.to_csv("users").encode()
    if _has_iterations(results):
        yield "results_by_iteration.csv", results.to_csv("by_iteration").encode()
    yield "results.mat", as_bytes(results, ".mat")
    featured = _featured(results)
    pngs = {}
    for name, draw in _drawings(results, featured, first).items():
        pictures = _pictures(draw, {"png", figures})
        pngs[name] = pictures["png"]
        for suffix, picture in pictures.items():
            yield f"{name}.{suffix}", picture
    yield "report.html", _report(results, featured, pngs).encode()


def _has_iterations(results: Results) -> bool:
    return any(row.by_iteration for row in results)


def _featured(results: Results) -> Record:
    """The row that gets pictures of its own: a coded one if there is any, mid-way in SNR."""
    coded_rows = [row for row in results if row.budget]
    rows_that_ran = [row for row in results if row.symbols]
    return tables.middle_row(coded_rows or rows_that_ran)


def _drawings(results: Results, featured: Record, first: Simulation) -> dict[str, Drawing]:
    """The plots that apply to these results, by the stem of their file's name."""
    design = first.layout.design
    drawings: dict[str, Drawing] = {
        "allocation": partial(plot_allocation, design),
        "correlations": partial(plot_correlations, design),
        "rates": partial(plot_rates, results),
        "gaps": partial(plot_gaps, results),
        "users": partial(plot_users, featured),
    }
    if first.layout.channel.roll_off is not None and can_be_sampled(first, 0):
        drawings["peaks"] = partial(draw_peaks, first)
        drawings["spectrum"] = partial(draw_spectrum, first)
    for field in ERROR_RATES:
        if any(row[field] is not None for row in results):
            drawings[field] = partial(plot_errors, results, field=field)
    if _has_iterations(results):
        drawings["iterations"] = partial(plot_iterations, results)
    if any(row.budget is not None for row in results):
        drawings["budget"] = partial(plot_budget, featured)
    return drawings


@style.context("default")  # a user's own settings may need fonts or LaTeX that are not there
def _pictures(draw: Drawing, formats: Iterable[str]) -> dict[str, bytes]:
    """One plot's file in each of the formats."""
    figure = Figure(figsize=FIGURE_INCHES, layout="constrained")
    pictures = {}
    with warnings.catch_warnings():
        # Names in other scripts lack glyphs in the default font; the tables still show them.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        ax = draw(figure.add_subplot())
        legend = ax.get_legend()
        legend_entries = len(legend.texts) if legend else 0
        figure.set_figheight(BASE_HEIGHT_INCHES + LEGEND_ENTRY_INCHES * legend_entries)
        for file_format in formats:
            buffer = io.BytesIO()
            figure.savefig(buffer, format=file_format, dpi=DOTS_PER_INCH)
            pictures[file_format] = buffer.getvalue()
    return pictures


def _report(results: Results, featured: Record, pngs: dict[str, bytes]) -> str:
    """One HTML page that needs no other file."""
    source = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    template = Environment(autoescape=True).from_string(source)
    detailed_rows = [row for row in results if row.symbols]
    if sum(len(row.users) for row in detailed_rows) > MOST_USER_LINES:
        detailed_rows = [featured]
    return template.render(
        scenario=json.dumps(results.scenario, indent=2, ensure_ascii=False),
        seed=results.scenario.get("seed"),
        versions=results.versions,
        images={name: base64.b64encode(png).decode() for name, png in pngs.items()},
        legend=tables.LEGEND,
        summary=tables.summary_grid(results.rows),
        curves=tables.curve_grids(results.rows),
        comparison=tables.comparison_grid(results.rows, results.seconds_per_symbol),
        iterations=tables.iteration_grid(results.rows),
        budget=tables.budget_grid(results.rows),
        featured=tables.user_grid(featured),
        users=[tables.user_grid(row) for row in detailed_rows],
    )
